//! From an instruction word to what the core must do.

use std::fmt;

use super::operand::{Operand, field};
use super::table::{Row, Support, rows_matching};
use super::{Features, FpOp, Op};

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) struct Instruction {
    pub op: Op,
    /// Bits 11:7, whatever they mean: the core waits for that register in any case.
    pub rd: u8,
    /// Bits 19:15, which are also the immediate of `csrrwi` and its kin.
    pub rs1: u8,
    /// Bits 24:20.
    pub rs2: u8,
    /// The immediate, CSR address or stream config address; for `frep` and DMA, the whole word.
    pub imm: i32,
    /// Whether the core reads the integer register `rs1`.
    pub reads_rs1: bool,
    pub reads_rs2: bool,
    /// Meaningful for `Op::Fp` alone.
    pub fp: FpOp,
}

/// Why a word traps.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Illegal {
    Unknown,
    /// An instruction of an extension that the core lacks.
    Missing {
        mnemonic: &'static str,
        missing: Features,
        present: Features,
    },
}

impl fmt::Display for Illegal {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Unknown => f.write_str("no Snitch instruction has this encoding"),
            Self::Missing { mnemonic, missing, present } => {
                write!(f, "`{mnemonic}` needs {}", missing.remedy(*present))
            }
        }
    }
}

pub(crate) fn decode(word: u32, features: Features) -> Result<Instruction, Illegal> {
    let mut illegal = Illegal::Unknown;
    for row in rows_matching(word) {
        match row.support(features) {
            Support::Legal { fmodes } => return Ok(Instruction::of(row, word, fmodes)),
            Support::WritesZero => return Ok(Instruction::bare(Op::Lui, word)),
            Support::Missing(missing) => {
                illegal = Illegal::Missing { mnemonic: row.mnemonic, missing, present: features }
            }
        }
    }
    Err(illegal)
}

impl Instruction {
    /// Stands in for an illegal word.
    pub(crate) fn trapping(word: u32) -> Self {
        Self::bare(Op::Ebreak, word)
    }

    fn bare(op: Op, word: u32) -> Self {
        let register = |low| field(word, low, 5) as u8;
        let (rd, rs1, rs2) = (register(7), register(15), register(20));
        Self { op, rd, rs1, rs2, imm: 0, reads_rs1: false, reads_rs2: false, fp: FpOp::NONE }
    }

    fn of(row: &Row, word: u32, fmodes: u8) -> Self {
        let mut instruction = Self::bare(row.op(), word);
        instruction.reads_rs1 = row.operands.iter().any(|operand| operand.reads_rs1());
        instruction.reads_rs2 = row.operands.contains(&Operand::Rs2);
        if let Some(operand) = row.operands.iter().find(|operand| operand.is_immediate()) {
            instruction.imm = operand.value(word);
        }
        match instruction.op {
            Op::FrepO | Op::FrepI | Op::Dma => instruction.imm = word as i32,
            Op::Fp => {
                instruction.fp = FpOp::of(row, word, fmodes).expect("the built-in tables name known FP operations");
                // The RTL selects no operand for the SIMD moves and conversions from an integer register.
                instruction.reads_rs1 &= !instruction.fp.is_simd();
            }
            _ => {}
        }
        instruction
    }
}
