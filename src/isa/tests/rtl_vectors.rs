//! FP vectors recorded from the RTL, in the format of `tests/corpus/snitch/fp_vectors.txt.xz`.

use std::path::Path;

use crate::config::Config;
use crate::isa::float::{Env, execute};
use crate::isa::{Features, FpGroup, Op, Source, decode, disassemble};

/// What a recording's last columns should say: f28, x28, the flags and, of a division, its cycles.
fn outcome(word: u32, fcsr: u64, [a, b, c]: [u64; 3], features: Features) -> String {
    let env = Env { frm: (fcsr >> 5 & 7) as u8, fmode: (fcsr >> 8) as u8, flen64: features.flen() == 64 };
    let instruction = match decode(word, features) {
        Ok(instruction) if instruction.fp.is_legal(env.fmode) => instruction,
        _ => return "illegal".to_owned(),
    };
    if instruction.op == Op::Lui {
        return format!("{c:016x} {:08x} 00", instruction.imm);
    }
    let op = instruction.fp;
    let operands = op.sources().map(|source| match source {
        Source::None => 0,
        Source::Rs1 => a,
        Source::Integer => a & 0xffff_ffff,
        Source::Rs2 => b,
        Source::Rs3 | Source::Rd => c,
    });
    let (result, flags) = execute(op, operands, env);
    let (f28, x28) = if op.writes_integer() { (c, result) } else { (result, 0x5a5a_5a5a) };
    let columns = format!("{f28:016x} {x28:08x} {flags:02x}");
    if op.group() == FpGroup::DivSqrt {
        format!("{columns} {}", 6 + op.divider_iterations(operands, env))
    } else {
        columns
    }
}

/// Checks every line of a file, and counts them.
fn check(path: impl AsRef<Path>, features: Features) -> usize {
    let mut text = Vec::new();
    let compressed = std::fs::read(Path::new(env!("CARGO_MANIFEST_DIR")).join(path)).unwrap();
    lzma_rs::xz_decompress(&mut compressed.as_slice(), &mut text).unwrap();
    let text = String::from_utf8(text).unwrap();
    let mut wrong = Vec::new();
    for line in text.lines() {
        let columns: Vec<&str> = line.splitn(7, ' ').collect();
        let hex = |index: usize| u64::from_str_radix(columns[index], 16).unwrap();
        let ours = outcome(hex(1) as u32, hex(2), [hex(3), hex(4), hex(5)], features);
        let named = ours == "illegal" || disassemble(hex(1) as u32, 0).split(' ').next() == Some(columns[0]);
        if ours != columns[6] || !named {
            wrong.push(format!("{line}, not {ours}"));
        }
    }
    assert!(wrong.is_empty(), "{} differ:\n{}", wrong.len(), wrong.join("\n"));
    text.lines().count()
}

#[test]
fn the_default_cluster_matches() {
    let features = Features::of(&Config::preset("snitch").unwrap(), 0);
    assert_eq!(check("tests/corpus/snitch/fp_vectors.txt.xz", features), 6177);
}

/// Recorded from cvfpu alone, with every extension; docs/isa.md has the method.
#[test]
fn the_divider_and_32_bit_registers_match() {
    assert_eq!(check("tests/recordings/fpu_flen64.txt.xz", Features::all()), 4000);
    assert_eq!(check("tests/recordings/fpu_flen32.txt.xz", Features::all() - Features::D), 4000);
}
