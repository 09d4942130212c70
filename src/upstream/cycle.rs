//! What one hart did in one cycle, as upstream's tracer samples it.

use crate::cluster::observer::Effects;
use crate::isa::{Instruction, Op};

pub(super) const MCYCLE: i32 = 0xb00;
const STREAMS: i32 = 0x7c0;
const CHAINING: i32 = 0x7c3;
/// The testbench's clock runs this long before the tracer counts its first cycle.
const NANOSECONDS_OF_RESET: u64 = 3;

#[derive(Default)]
pub(super) struct Cycle {
    /// The tracer's count, which is one ahead of `mcycle`.
    pub number: u64,
    pub pc: u32,
    pub privilege: u32,
    pub issue: Option<Issue>,
    pub load_result: Option<(u8, u32)>,
    pub offload_result: Option<(u8, u32)>,
    pub fp_issue: Option<FpIssue>,
    pub has_fpu_result: bool,
    pub fp_write: Option<FpWrite>,
    /// A `frep` and its count register.
    pub accepted_loop: Option<(u32, u32)>,
}

pub(super) struct Issue {
    pub word: u32,
    pub instruction: Instruction,
    /// The registers that the fields `rs1` and `rs2` name.
    pub sources: [u32; 2],
    pub effects: Effects,
    pub trapped: bool,
}

pub(super) struct FpIssue {
    pub pc: u32,
    pub word: u32,
    pub instruction: Instruction,
    pub operands: [u64; 3],
    pub integer: u32,
    pub fmode: u8,
}

#[derive(Clone, Copy)]
pub(super) struct FpWrite {
    pub register: u8,
    pub value: u64,
    pub is_load: bool,
}

/// A memory access, with log2 of its bytes.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Access {
    None,
    Load(u8),
    Store(u8),
}

impl Access {
    pub fn of(op: Op) -> Self {
        match op {
            Op::Lb | Op::Lbu | Op::Flb => Self::Load(0),
            Op::Lh | Op::Lhu | Op::Flh => Self::Load(1),
            Op::Lw | Op::Flw => Self::Load(2),
            Op::Fld => Self::Load(3),
            Op::Sb | Op::Fsb => Self::Store(0),
            Op::Sh | Op::Fsh => Self::Store(1),
            Op::Sw | Op::Fsw => Self::Store(2),
            Op::Fsd => Self::Store(3),
            _ if is_atomic(op) => Self::Load(2),
            _ => Self::None,
        }
    }

    pub fn is_load(self) -> bool {
        matches!(self, Self::Load(_))
    }

    pub fn is_store(self) -> bool {
        matches!(self, Self::Store(_))
    }

    pub fn size(self) -> Option<u8> {
        match self {
            Self::None => None,
            Self::Load(size) | Self::Store(size) => Some(size),
        }
    }
}

pub(super) fn is_atomic(op: Op) -> bool {
    (Op::LrW as u8..=Op::AmomaxuW as u8).contains(&(op as u8))
}

impl Cycle {
    pub fn nanoseconds(&self) -> u64 {
        self.number + NANOSECONDS_OF_RESET
    }

    pub fn has_core_line(&self) -> bool {
        self.issue.is_some() || self.load_result.is_some() || self.offload_result.is_some()
    }

    pub fn has_fp_line(&self) -> bool {
        self.fp_issue.is_some() || self.has_fpu_result || self.fp_write.is_some()
    }
}

impl Issue {
    fn is_for_fp_subsystem(&self) -> bool {
        match self.instruction.op {
            Op::Csrrsi | Op::Csrrci => self.instruction.imm == STREAMS,
            Op::Csrrs | Op::Csrrc => self.instruction.imm == CHAINING,
            op => (Op::Flb as u8..=Op::FrepI as u8).contains(&(op as u8)),
        }
    }

    pub fn is_fp_offload(&self) -> bool {
        self.is_for_fp_subsystem() && !self.trapped
    }

    pub fn is_loop(&self) -> bool {
        matches!(self.instruction.op, Op::FrepO | Op::FrepI)
    }

    /// The CSR that feeds the ALU, as it does for the setting and clearing forms alone.
    pub fn csr_operand(&self) -> Option<i32> {
        let reads = matches!(self.instruction.op, Op::Csrrs | Op::Csrrc | Op::Csrrsi | Op::Csrrci);
        (reads && !self.is_for_fp_subsystem()).then_some(self.instruction.imm)
    }

    /// The access of the integer load/store unit.
    pub fn access(&self) -> Access {
        if self.is_for_fp_subsystem() { Access::None } else { Access::of(self.instruction.op) }
    }
}

impl FpIssue {
    /// The FP register that will be written.
    pub fn destination(&self) -> Option<u8> {
        let Instruction { op, rd, fp, .. } = self.instruction;
        ((op == Op::Fp && !fp.writes_integer()) || Access::of(op).is_load()).then_some(rd)
    }
}
