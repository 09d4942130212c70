//! A small assembler built from the tables in `isa/`, so that tests need no cross compiler.
//!
//! Statements end at a newline or `;`, comments start with `#`. Besides every instruction of the tables there are
//! labels, sums such as `data+8`, the usual aliases (see [`ALIASES`]) and `.word`, `.half`, `.dword`, `.float`,
//! `.double`, `.zero BYTES` and `.align BYTES`.

use std::collections::HashMap;
use std::sync::LazyLock;

use super::{CODE, TOHOST, elf, project_path};

/// Name, operand count and expansion. `exit REGISTER` ends the run with that code and uses t5 and t6; in
/// `only_hart N` all other harts go to sleep for good, so they reach no barrier.
const ALIASES: [(&str, usize, &str); 24] = [
    ("nop", 0, "addi zero, zero, 0"),
    ("mv", 2, "addi $0, $1, 0"),
    ("li", 2, "lui $0, %hi:$1; addi $0, $0, %lo:$1"),
    ("la", 2, "lui $0, %hi:$1; addi $0, $0, %lo:$1"),
    ("j", 1, "jal zero, $0"),
    ("jr", 1, "jalr zero, 0($0)"),
    ("call", 1, "jal ra, $0"),
    ("ret", 0, "jalr zero, 0(ra)"),
    ("beqz", 2, "beq $0, zero, $1"),
    ("bnez", 2, "bne $0, zero, $1"),
    ("csrr", 2, "csrrs $0, $1, zero"),
    ("csrw", 2, "csrrw zero, $0, $1"),
    ("csrs", 2, "csrrs zero, $0, $1"),
    ("csrc", 2, "csrrc zero, $0, $1"),
    ("csrwi", 2, "csrrwi zero, $0, $1"),
    ("csrsi", 2, "csrrsi zero, $0, $1"),
    ("csrci", 2, "csrrci zero, $0, $1"),
    ("fmv.s", 2, "fsgnj.s $0, $1, $1"),
    ("fmv.d", 2, "fsgnj.d $0, $1, $1"),
    ("barrier", 0, "csrrs zero, barrier, zero"),
    ("fp_sync", 0, "fmv.x.w t6, ft11; addi t6, t6, 0"),
    ("exit", 0, "exit zero"),
    ("exit", 1, "slli t5, $0, 1; ori t5, t5, 1; lui t6, %hi:tohost; fence; sw t5, 0(t6); jal zero, ."),
    ("only_hart", 1, "csrr t6, mhartid; xori t6, t6, $0; beqz t6, .+16; csrw mie, zero; wfi; j .-4"),
];

const INTEGER_REGISTERS: &str =
    "zero ra sp gp tp t0 t1 t2 s0 s1 a0 a1 a2 a3 a4 a5 a6 a7 s2 s3 s4 s5 s6 s7 s8 s9 s10 s11 t3 t4 t5 t6";
const FP_REGISTERS: &str = "ft0 ft1 ft2 ft3 ft4 ft5 ft6 ft7 fs0 fs1 fa0 fa1 fa2 fa3 fa4 fa5 fa6 fa7 \
                            fs2 fs3 fs4 fs5 fs6 fs7 fs8 fs9 fs10 fs11 ft8 ft9 ft10 ft11";

/// The columns of every line in `isa/`, by the first.
static TABLES: LazyLock<HashMap<String, Vec<String>>> = LazyLock::new(|| {
    let files = std::fs::read_dir(project_path("isa")).unwrap();
    let text: String = files.map(|file| std::fs::read_to_string(file.unwrap().path()).unwrap()).collect();
    let rows = text.lines().filter(|line| !line.starts_with('#'));
    let rows = rows.map(|line| line.split_whitespace().map(str::to_owned).collect::<Vec<_>>());
    rows.map(|columns| (columns[0].clone(), columns)).collect()
});

/// An ELF in which every hart starts at the first statement. Each label is a symbol that reaches to the next, so
/// `--load` and `--dump` work on it.
pub fn assemble(source: &str) -> Vec<u8> {
    assemble_with(source, &[])
}

/// Like [`assemble`], with more symbols as (name, address, size).
pub fn assemble_with(source: &str, more: &[(&str, u32, u32)]) -> Vec<u8> {
    let mut assembler = Assembler::default();
    assembler.pass(source);
    assembler.known = std::mem::take(&mut assembler.labels).into_iter().collect();
    assembler.final_pass = true;
    assembler.pass(source);
    assembler.bytes.resize(assembler.bytes.len().next_multiple_of(4), 0);
    assert!(assembler.here() <= TOHOST, "the program runs into tohost");
    let ends = assembler.labels.iter().skip(1).map(|label| label.1).chain([assembler.here()]);
    let symbols: Vec<_> = assembler.labels.iter().zip(ends).map(|((name, at), end)| (&**name, *at, end - at)).collect();
    let words: Vec<u32> = assembler.bytes.as_chunks().0.iter().map(|&word| u32::from_le_bytes(word)).collect();
    elf(&words, &[&symbols, more].concat())
}

#[derive(Default)]
struct Assembler {
    bytes: Vec<u8>,
    labels: Vec<(String, u32)>,
    known: HashMap<String, u32>,
    final_pass: bool,
}

impl Assembler {
    fn here(&self) -> u32 {
        CODE + self.bytes.len() as u32
    }

    fn pass(&mut self, source: &str) {
        self.bytes.clear();
        for line in source.lines() {
            self.statements(line.split('#').next().unwrap());
        }
    }

    fn statements(&mut self, text: &str) {
        for mut statement in text.split(';').map(str::trim) {
            while let Some((label, rest)) = statement.split_once(':').filter(|(label, _)| !label.contains(' ')) {
                assert!(self.labels.iter().all(|(known, _)| known != label), "label `{label}` is defined twice");
                self.labels.push((label.to_owned(), self.here()));
                statement = rest.trim();
            }
            let (name, rest) = statement.split_once(' ').unwrap_or((statement, ""));
            let operands: Vec<&str> = rest.split(',').map(str::trim).filter(|text| !text.is_empty()).collect();
            if !name.is_empty() {
                self.statement(name, &operands);
            }
        }
    }

    fn statement(&mut self, name: &str, operands: &[&str]) {
        if name.starts_with('.') {
            return operands.iter().for_each(|operand| self.directive(name, operand));
        }
        if name == "li" && operands[1].parse().is_ok_and(|value: i64| (-2048..2048).contains(&value)) {
            return self.statement("addi", &[operands[0], "zero", operands[1]]);
        }
        if let Some((.., expansion)) = ALIASES.iter().find(|alias| alias.0 == name && alias.1 == operands.len()) {
            let fill = |text: String, (index, operand): (usize, &&str)| text.replace(&format!("${index}"), operand);
            return self.statements(&operands.iter().enumerate().fold((*expansion).to_owned(), fill));
        }
        let row = TABLES.get(name).filter(|row| row.len() > 3).unwrap_or_else(|| panic!("no instruction `{name}`"));
        let kinds: Vec<&str> = row[3].split(',').filter(|&kind| kind != "-").collect();
        let dynamic = (kinds.last() == Some(&"rm") && operands.len() < kinds.len()).then_some(&"dyn");
        let operands: Vec<_> = operands.iter().chain(dynamic).collect();
        assert_eq!(operands.len(), kinds.len(), "`{name}` takes {kinds:?}");
        let fields = kinds.iter().zip(operands).map(|(kind, text)| self.encode(kind, text));
        let word = fields.fold(u32::from_str_radix(&row[1], 16).unwrap(), |word, field| word | field);
        self.bytes.extend(word.to_le_bytes());
    }

    fn directive(&mut self, name: &str, operand: &str) {
        let bytes = match name {
            ".half" => self.value(operand).to_le_bytes()[..2].to_vec(),
            ".word" => self.value(operand).to_le_bytes()[..4].to_vec(),
            ".dword" => self.value(operand).to_le_bytes().to_vec(),
            ".float" => operand.parse::<f32>().unwrap().to_le_bytes().to_vec(),
            ".double" => operand.parse::<f64>().unwrap().to_le_bytes().to_vec(),
            ".zero" => vec![0; self.value(operand) as usize],
            ".align" => vec![0; self.bytes.len().next_multiple_of(self.value(operand) as usize) - self.bytes.len()],
            _ => panic!("no directive `{name}`"),
        };
        self.bytes.extend(bytes);
    }

    fn encode(&self, kind: &str, text: &str) -> u32 {
        let place = |value: u32, from: u32, count: u32, to: u32| (value >> from & ((1 << count) - 1)) << to;
        let position = |names: &str| names.split(' ').position(|name| name == text).map(|index| index as u32);
        let register = |prefix, names| {
            let numbered = text.strip_prefix(prefix).and_then(|number| number.parse().ok());
            numbered.or(position(names)).unwrap_or_else(|| panic!("`{text}` is no register for {kind}"))
        };
        let number = |range: std::ops::Range<i64>, origin: u32| {
            let value = self.value(text) - i64::from(origin);
            assert!(!self.final_pass || range.contains(&value), "`{text}` is out of range for {kind}");
            value as u32
        };
        if let Some(offset_kind) = kind.strip_suffix("(rs1)") {
            let (offset, base) = text.trim_end_matches(')').split_once('(').unwrap();
            return self.encode("rs1", base) | if offset.is_empty() { 0 } else { self.encode(offset_kind, offset) };
        }
        let scatter = |value, fields: &[[u32; 3]]| fields.iter().map(|f| place(value, f[0], f[1], f[2])).sum();
        match kind {
            "rd" => register('x', INTEGER_REGISTERS) << 7,
            "rs1" => register('x', INTEGER_REGISTERS) << 15,
            "rs2" => register('x', INTEGER_REGISTERS) << 20,
            "fd" => register('f', FP_REGISTERS) << 7,
            "fs1" => register('f', FP_REGISTERS) << 15,
            "fs2" => register('f', FP_REGISTERS) << 20,
            "fs3" => register('f', FP_REGISTERS) << 27,
            "rm" => position("rne rtz rdn rup rmm rod rsr dyn").unwrap() << 12,
            "imm" => number(-2048..2048, 0) << 20,
            "store" => scatter(number(-2048..2048, 0), &[[0, 5, 7], [5, 7, 25]]),
            "upper" => number(0..1 << 20, 0) << 12,
            "branch" => scatter(number(-4096..4096, self.here()), &[[1, 4, 8], [5, 6, 25], [11, 1, 7], [12, 1, 31]]),
            "jump" => {
                scatter(number(-1 << 20..1 << 20, self.here()), &[[1, 10, 21], [11, 1, 20], [12, 8, 12], [20, 1, 31]])
            }
            "csr" if TABLES.contains_key(text) => u32::from_str_radix(&TABLES[text][1], 16).unwrap() << 20,
            "csr" | "config" => number(0..4096, 0) << 20,
            "shift" | "dma_imm" => number(0..32, 0) << 20,
            "csr_imm" => number(0..32, 0) << 15,
            "length" => number(0..2048, 1) << 20,
            "stagger_max" => number(0..8, 0) << 12,
            "stagger_mask" => number(0..16, 0) << 8,
            _ => panic!("no operand kind `{kind}`"),
        }
    }

    /// A sum of products of numbers and labels; `.` is the current address.
    fn value(&self, text: &str) -> i64 {
        if let Some(address) = text.strip_prefix("%hi:") {
            return (self.value(address) + 0x800) >> 12 & 0xf_ffff;
        }
        if let Some(address) = text.strip_prefix("%lo:") {
            return self.value(address) << 52 >> 52;
        }
        let terms = text.replace(' ', "").replace('-', "+-1*");
        let product = |term: &str| term.split('*').map(|factor| self.atom(factor)).product::<i64>();
        terms.split('+').filter(|term| !term.is_empty()).map(product).sum()
    }

    fn atom(&self, text: &str) -> i64 {
        let hex = text.strip_prefix("0x").map(|digits| u64::from_str_radix(&digits.replace('_', ""), 16).unwrap());
        let address = match text {
            "." => Some(self.here()),
            "tohost" => Some(TOHOST),
            "fromhost" => Some(TOHOST + 8),
            _ => self.known.get(text).copied(),
        };
        let value = hex.map(|bits| bits as i64).or(text.parse().ok()).or(address.map(i64::from));
        assert!(value.is_some() || !self.final_pass, "no label `{text}`");
        value.unwrap_or(0)
    }
}
