use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;
use riscv_decode::Instruction as Theirs;

use super::random_words;
use crate::config::Config;
use crate::isa::table::{ROWS, rows_matching};
use crate::isa::{Features, Illegal, Op, decode, disassemble};

/// riscv-decode wants the reserved fields of a fence to be zero, where the ISA and the RTL ignore them.
fn is_fence(word: u32) -> bool {
    word & 0x7f == 0x0f
}

fn sign_extend(value: u32, bits: u32) -> i32 {
    (value << (32 - bits)) as i32 >> (32 - bits)
}

/// The immediate as riscv-decode finds it, for one instruction of each encoding.
fn their_immediate(instruction: Theirs) -> Option<i32> {
    Some(match instruction {
        Theirs::Lui(fields) | Theirs::Auipc(fields) => fields.imm() as i32,
        Theirs::Jal(fields) => sign_extend(fields.imm(), 21),
        Theirs::Beq(fields) | Theirs::Bgeu(fields) => sign_extend(fields.imm(), 13),
        Theirs::Jalr(fields) | Theirs::Lw(fields) | Theirs::Addi(fields) => sign_extend(fields.imm(), 12),
        Theirs::Sb(fields) | Theirs::Sw(fields) => sign_extend(fields.imm(), 12),
        Theirs::Csrrw(fields) => fields.csr() as i32,
        _ => return None,
    })
}

#[test]
fn integer_instructions_agree_with_riscv_decode() {
    let mut compared = 0;
    for (row, word) in random_words(200) {
        let Ok(ours) = decode(word, Features::M | Features::A) else { continue };
        if !["core", "lsu", "muldiv"].contains(&row.unit) || is_fence(word) {
            continue;
        }
        let theirs = riscv_decode::decode(word).unwrap_or_else(|_| panic!("{}", disassemble(word, 0)));
        assert_eq!(format!("{theirs:?}").split('(').next().unwrap(), format!("{:?}", ours.op));
        assert_eq!(their_immediate(theirs).unwrap_or(ours.imm), ours.imm, "{word:08x}");
        compared += 1;
    }
    assert_eq!(compared, 200 * 68);
}

#[test]
fn words_that_riscv_decode_rejects_are_illegal() {
    let mut random = ChaCha8Rng::seed_from_u64(2);
    for word in std::iter::repeat_with(|| random.next_u32() | 3).take(50_000) {
        // Without SIMD, the RTL runs some of its encodings as writes of zero.
        let is_simd = word & 0xc000_007f == 0x8000_0033;
        if riscv_decode::decode(word).is_err() && !is_simd && !is_fence(word) {
            assert!(decode(word, Features::M | Features::A).is_err(), "{word:08x}");
        }
    }
}

#[test]
fn rows_are_unambiguous_and_all_decode() {
    for (row, word) in random_words(20) {
        let first = rows_matching(word).next().unwrap().mnemonic;
        assert!(first == row.mnemonic || (first, row.mnemonic) == ("flt.d.copift", "scfgri"), "{first} {word:08x}");
        assert!(decode(word, Features::all()).is_ok(), "{first}");
    }
    assert!(ROWS.iter().all(|row| row.pattern & !row.mask == 0));
}

#[test]
fn a_missing_extension_is_told_from_an_unknown_word() {
    let config = Config::preset("controlpulp").unwrap();
    let cause = |word, hart| decode(word, Features::of(&config, hart)).unwrap_err().to_string();
    assert_eq!(cause(0x1873_7e53, 0), "`fdiv.s` needs `core.div_sqrt = true`");
    assert_eq!(cause(0x0273_7e53, 8), "`fadd.d` needs `d` in `dma_core.isa`");
    assert_eq!(cause(0x8273_2e33, 0), "`vfadd.h` needs `core.fp16 = true` and `core.simd = true`");
    assert_eq!(cause(0x0000_002b, 0), "`dmsrc` needs the DMA core, which is the last hart");
    assert_eq!(cause(0x0000_000b, 0), "`frep.i` needs `frep.inner = true`");
    assert_eq!(decode(0xffff_ffff, Features::all()), Err(Illegal::Unknown));
}

#[test]
fn scfgri_works_beside_copift() {
    let decoded = decode(0x0410_152b, Features::all()).unwrap();
    assert_eq!((decoded.op, decoded.rd, decoded.imm, decoded.reads_rs1), (Op::Scfgri, 10, 0x41, false));
    assert_eq!(disassemble(0xa210_11ab, 0), "flt.d.copift ft3, ft0, ft1");
    assert_eq!(disassemble(0x0032_b98b, 0), "frep.o t0, 4, 3, 9");
}
