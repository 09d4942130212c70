//! Every FP vector recorded from the RTL.

use crate::config::Config;
use crate::isa::float::{Env, execute};
use crate::isa::{Features, Op, Source, decode, disassemble};

/// What the recording's three last columns should say.
fn outcome(word: u32, fcsr: u64, [a, b, c]: [u64; 3], features: Features) -> String {
    let env = Env { frm: (fcsr >> 5 & 7) as u8, fmode: (fcsr >> 8) as u8, flen64: true };
    let instruction = match decode(word, features) {
        Ok(instruction) if instruction.fp.is_legal(env.fmode) => instruction,
        _ => return "illegal".to_owned(),
    };
    if instruction.op == Op::Lui {
        return format!("{c:016x} {:08x} 00", instruction.imm);
    }
    let operands = instruction.fp.sources().map(|source| match source {
        Source::None => 0,
        Source::Rs1 => a,
        Source::Integer => a & 0xffff_ffff,
        Source::Rs2 => b,
        Source::Rs3 | Source::Rd => c,
    });
    let (result, flags) = execute(instruction.fp, operands, env);
    let (f28, x28) = if instruction.fp.writes_integer() { (c, result) } else { (result, 0x5a5a_5a5a) };
    format!("{f28:016x} {x28:08x} {flags:02x}")
}

#[test]
fn every_recorded_vector_matches() {
    let mut text = Vec::new();
    let compressed =
        std::fs::read(concat!(env!("CARGO_MANIFEST_DIR"), "/tests/corpus/snitch/fp_vectors.txt.xz")).unwrap();
    lzma_rs::xz_decompress(&mut compressed.as_slice(), &mut text).unwrap();
    let text = String::from_utf8(text).unwrap();
    let features = Features::of(&Config::preset("snitch").unwrap(), 0);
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
    assert_eq!(text.lines().count(), 6177);
    assert!(wrong.is_empty(), "{} differ:\n{}", wrong.len(), wrong.join("\n"));
}
