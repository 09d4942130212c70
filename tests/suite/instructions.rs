//! Single instructions run on the whole simulator, against the RTL's recording and against QEMU.

use std::collections::BTreeMap;
use std::os::unix::fs::PermissionsExt;
use std::process::Command;

use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;
use snitchsim::{Cluster, Config, Program, Stop};

use crate::support::{CODE, Scratch, assemble, project_path};

const TABLE: u32 = 0x1000_0000;
const RECORD_BYTES: usize = 32;
const ILLEGAL: u32 = u32::MAX;
const NX: u32 = 1;
const UF: u32 = 2;
const OF: u32 = 4;
const NV: u32 = 16;

/// An instruction on f6, f7 and f28, or x6 and x7, that writes f28 or x28.
#[derive(Debug, Clone)]
struct Vector {
    instruction: String,
    fcsr: u32,
    operands: [u64; 3],
}

#[derive(Debug, Clone, Copy, PartialEq)]
struct Outcome {
    f28: u64,
    x28: u32,
    flags: u32,
}

/// A program that runs each record of a table in place, and the table.
fn harness(vectors: &[Vector], prologue: &str, epilogue: &str) -> (Vec<u8>, Vec<u8>) {
    let mut stubs: BTreeMap<&str, u32> = vectors.iter().map(|vector| (&*vector.instruction, 0)).collect();
    stubs.values_mut().zip(1..).for_each(|(address, index)| *address = CODE + 32 * index);
    let source = format!(
        "j start; {}
        start: {prologue}; li s0, {TABLE}
        next: lw t0, 28(s0); beqz t0, done
        fld f6, 0(s0); fld f7, 8(s0); fld f28, 16(s0); lw x6, 0(s0); lw x7, 8(s0); li x28, 0x5a5a5a5a
        lw a0, 24(s0); csrw fcsr, a0; jalr ra, 0(t0)
        fsd f28, 16(s0); sw x28, 0(s0); fence; csrr a0, fflags
        record: sw a0, 24(s0); addi s0, s0, {RECORD_BYTES}; j next
        illegal: li a0, -1; j record
        done: {epilogue}",
        stubs.keys().map(|instruction| format!(".align 32; {instruction}; ret; ")).collect::<String>()
    );
    let record = |vector: &Vector| {
        let [a, b, c] = vector.operands;
        [a, b, c, u64::from(stubs[&*vector.instruction]) << 32 | u64::from(vector.fcsr)]
    };
    (assemble(&source), vectors.iter().flat_map(record).flat_map(u64::to_le_bytes).collect())
}

fn outcomes(table: &[u8]) -> Vec<Outcome> {
    let words: Vec<u64> = table.as_chunks().0.iter().map(|&bytes| u64::from_le_bytes(bytes)).collect();
    words.chunks(4).map(|record| Outcome { f28: record[2], x28: record[0] as u32, flags: record[3] as u32 }).collect()
}

fn simulate(vectors: &[Vector], settings: &[&str]) -> Vec<Outcome> {
    let (elf, mut table) = harness(vectors, "only_hart 0; la t0, illegal; csrw mtvec, t0", "exit");
    let settings: Vec<String> =
        settings.iter().chain(&["cores=1", "tcdm.size_kib=4096"]).map(|&it| it.into()).collect();
    let config = Config::load("snitch", &settings).unwrap();
    let mut cluster = Cluster::new(&config, &Program::from_bytes(elf).unwrap()).unwrap();
    cluster.write(TABLE, &[&table[..], &[0; RECORD_BYTES]].concat());
    assert_eq!(cluster.run(2000 + 200 * vectors.len() as u64), Stop::Exited(0));
    cluster.read(TABLE, &mut table);
    outcomes(&table)
}

#[test]
fn the_recorded_fp_vectors_match_when_run_as_a_program() {
    let mut text = Vec::new();
    let compressed = std::fs::read(project_path("tests/corpus/snitch/fp_vectors.txt.xz")).unwrap();
    lzma_rs::xz_decompress(&mut compressed.as_slice(), &mut text).unwrap();
    let text = String::from_utf8(text).unwrap();
    let lines: Vec<Vec<&str>> = text.lines().map(|line| line.splitn(7, ' ').collect()).collect();
    let vector = |columns: &Vec<&str>| {
        let hex = |index: usize| u64::from_str_radix(columns[index], 16).unwrap();
        Vector { instruction: format!(".word 0x{}", columns[1]), fcsr: hex(2) as u32, operands: [3, 4, 5].map(hex) }
    };
    let outcomes = simulate(&lines.iter().map(vector).collect::<Vec<_>>(), &[]);
    assert_eq!(outcomes.len(), 6177);
    for (columns, Outcome { f28, x28, flags }) in lines.iter().zip(outcomes) {
        let ours = if flags == ILLEGAL { "illegal".into() } else { format!("{f28:016x} {x28:08x} {flags:02x}") };
        assert_eq!(ours, columns[6], "{columns:?}");
    }
}

/// Exponent and fraction bits; none for an integer.
fn layout(format: &str) -> Option<(u32, u32)> {
    [("s", (8, 23)), ("d", (11, 52)), ("h", (5, 10))].into_iter().find(|it| it.0 == format).map(|it| it.1)
}

/// Operands that often lie at the edges of a format or of the integers, or cancel.
fn operand(random: &mut ChaCha8Rng, layout: Option<(u32, u32)>) -> u64 {
    let (bits, choices) = (random.next_u64(), random.next_u64().to_le_bytes());
    let pick = |options: &[u64], choice: usize| options[usize::from(choices[choice]) % options.len()];
    let Some((exponent_bits, fraction_bits)) = layout else {
        return pick(&[0, 1, u64::MAX, 1 << 31, (1 << 31) - 1, bits, bits, bits >> (32 + choices[1] % 32)], 0);
    };
    let (top, sign) = ((1 << exponent_bits) - 1, 1 << (exponent_bits + fraction_bits));
    let (one, any) = (top / 2, random.next_u64());
    let exponent =
        pick(&[0, 1, top, top - 1, one, one, one - 1, one + 1, one + 30 + any % 3, one + any % 32, any, any], 0);
    let fraction = pick(&[0, 1, u64::MAX, bits << (fraction_bits - 2), bits, bits, bits], 1);
    let boxing = if choices[2] < 4 { 0 } else { !(sign | (sign - 1)) };
    boxing | any >> 1 & sign | (exponent & top) << fraction_bits | fraction & ((1 << fraction_bits) - 1)
}

/// Vectors for each computing instruction of the standard extensions.
fn random_vectors(each: usize) -> Vec<Vector> {
    let mut random = ChaCha8Rng::seed_from_u64(4);
    let tables = ["i", "m", "a", "f", "d", "xf16"].map(|name| project_path(&format!("isa/{name}.txt")));
    let text: String = tables.iter().map(|path| std::fs::read_to_string(path).unwrap()).collect();
    let mut vectors = Vec::new();
    for row in text.lines().map(|line| line.split_whitespace().collect::<Vec<_>>()).filter(|row| row[0] != "#") {
        for _ in 0..each {
            let choice = random.next_u32();
            let text = |kind| match kind {
                "rd" | "fd" | "fs3" => Some(format!("{}28", if kind == "rd" { 'x' } else { 'f' })),
                "rs1" | "rs2" | "fs1" | "fs2" => {
                    Some(kind.replace("rs", "x").replace("fs", "f").replace('1', "6").replace('2', "7"))
                }
                "rm" => Some(["rne", "rtz", "rdn", "rup", "rmm", "dyn", "dyn", "dyn"][choice as usize % 8].into()),
                "imm" => Some(["-2048", "-1", "0", "2047"][choice as usize % 4].into()),
                "shift" => Some(["0", "1", "17", "31"][choice as usize % 4].into()),
                "(rs1)" if row[0].starts_with("amo") => Some("(s0)".into()),
                "branch" => Some(".+8; ret; li x28, 1".into()),
                _ => None,
            };
            let Some(fields) = row[3].split(',').map(text).collect::<Option<Vec<_>>>() else { break };
            let source = row.get(8).filter(|_| !row[3].contains("rs1")).and_then(|format| layout(format));
            let (frm, accrued) = ([0, 0, 0, 1, 2, 3, 4][(choice >> 8) as usize % 7], choice >> 31);
            // What an atomic leaves in memory is read back.
            let tail =
                if row[0].starts_with("amo") { "; lw x7, 0(s0); slli x28, x28, 1; xor x28, x28, x7" } else { "" };
            let instruction = format!("{} {}{tail}", row[0], fields.join(", "));
            vectors.push(Vector {
                instruction,
                fcsr: frm << 5 | accrued,
                operands: [(); 3].map(|()| operand(&mut random, source)),
            });
        }
    }
    vectors
}

/// Linux maps a segment from the file, so this moves the one segment to a page boundary.
fn page_aligned(mut elf: Vec<u8>) -> Vec<u8> {
    const OFFSET_FIELD: std::ops::Range<usize> = 56..60;
    let (start, end) = (u32::from_le_bytes(elf[OFFSET_FIELD].try_into().unwrap()) as usize, elf.len());
    let page = end.next_multiple_of(4096);
    elf.resize(page, 0);
    elf.extend_from_within(start..end);
    elf[OFFSET_FIELD].copy_from_slice(&(page as u32).to_le_bytes());
    elf
}

fn emulate(vectors: &[Vector]) -> Vec<Outcome> {
    let bytes = vectors.len() * RECORD_BYTES;
    let transfer = |file, call| format!("li a0, {file}; li a1, {TABLE}; li a2, {bytes}; li a7, {call}; ecall");
    let map =
        format!("li a0, {TABLE}; li a1, {bytes}+32; li a2, 3; li a3, 0x32; li a4, -1; li a5, 0; li a7, 222; ecall");
    let (elf, table) = harness(
        vectors,
        &format!("{map}; {}", transfer(0, 63)),
        &format!("{}; li a0, 0; li a7, 93; ecall", transfer(1, 64)),
    );
    let scratch = Scratch::default();
    let program = scratch.write("program", page_aligned(elf));
    std::fs::set_permissions(&program, std::fs::Permissions::from_mode(0o700)).unwrap();
    let input = std::fs::File::open(scratch.write("table", table)).unwrap();
    let output = Command::new("qemu-riscv32").args(["-cpu", "rv32,Zfh=true", &program]).stdin(input).output().unwrap();
    assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
    outcomes(&output.stdout)
}

/// The departures of the RTL from the standard, which docs/isa.md lists.
fn is_known_departure(vector: &Vector, ours: Outcome, theirs: Outcome) -> bool {
    let name = vector.instruction.split(' ').next().unwrap();
    let parts: Vec<&str> = name.split('.').collect();
    let magnitude = |bits: u64, (exponent, fraction): (u32, u32)| bits & ((1 << (exponent + fraction)) - 1);
    let (same_value, flags) = ((ours.f28, ours.x28) == (theirs.f28, theirs.x28), ours.flags ^ theirs.flags);
    let smallest_normal =
        parts.get(1).and_then(|dst| layout(dst)).is_some_and(|dst| magnitude(ours.f28, dst) == 1 << dst.1);
    let [a, b, _] = vector.operands;
    match parts[..] {
        _ if same_value && flags == UF && smallest_normal => true,
        ["fcvt", "w", _] => same_value && ours.x28 == 1 << 31 && ours.flags & NV != 0,
        ["fcvt", "wu", "d"] => same_value && (-2f64.powi(32)..1.0 - 2f64.powi(32)).contains(&f64::from_bits(a)),
        ["fcvt", "h", "w" | "wu"] => same_value && ours.flags == NV | NX && (theirs.flags & OF != 0 || a as u32 == 0),
        ["fcvt", _, src] => layout(src).is_some_and(|src| magnitude(a, src) == ((1 << src.0) - 1) << src.1),
        ["fdiv" | "fsqrt", "s" | "h"] => a >> 32 == 0 || b >> 32 == 0,
        _ => false,
    }
}

#[test]
#[ignore = "needs qemu-user"]
fn random_operands_agree_with_qemu() {
    let vectors = random_vectors(600);
    let (ours, theirs) = (simulate(&vectors, &["core.div_sqrt=true"]), emulate(&vectors));
    assert!(vectors.len() > 70_000 && theirs.len() == vectors.len());
    let differing: Vec<_> = (0..vectors.len()).filter(|&index| ours[index] != theirs[index]).collect();
    for &index in &differing {
        let (vector, ours, theirs) = (&vectors[index], ours[index], theirs[index]);
        assert!(is_known_departure(vector, ours, theirs), "{vector:x?}\nours {ours:x?}\nQEMU {theirs:x?}");
    }
    println!("{} of {} vectors show a known departure", differing.len(), vectors.len());
    // The operands favour the edges where these occur, but the exceptions must stay exceptions.
    assert!(differing.len() < vectors.len() / 50);
}
