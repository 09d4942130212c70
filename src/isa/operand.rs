//! The fields of an instruction word that the tables' `operands` column names.

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Operand {
    Rd,
    Rs1,
    Rs2,
    Fd,
    Fs1,
    Fs2,
    Fs3,
    RoundingMode,
    Immediate,
    Shift,
    Upper,
    Branch,
    Jump,
    LoadAddress,
    StoreAddress,
    AtomicAddress,
    Csr,
    CsrImmediate,
    StreamConfig,
    DmaImmediate,
    Length,
    StaggerMax,
    StaggerMask,
}

/// `count` bits of `word`, from bit `low` up.
pub(super) fn field(word: u32, low: u32, count: u32) -> u32 {
    (word >> low) & ((1 << count) - 1)
}

impl Operand {
    pub(super) fn named(name: &str) -> Option<Self> {
        Some(match name {
            "rd" => Self::Rd,
            "rs1" => Self::Rs1,
            "rs2" => Self::Rs2,
            "fd" => Self::Fd,
            "fs1" => Self::Fs1,
            "fs2" => Self::Fs2,
            "fs3" => Self::Fs3,
            "rm" => Self::RoundingMode,
            "imm" => Self::Immediate,
            "shift" => Self::Shift,
            "upper" => Self::Upper,
            "branch" => Self::Branch,
            "jump" => Self::Jump,
            "imm(rs1)" => Self::LoadAddress,
            "store(rs1)" => Self::StoreAddress,
            "(rs1)" => Self::AtomicAddress,
            "csr" => Self::Csr,
            "csr_imm" => Self::CsrImmediate,
            "config" => Self::StreamConfig,
            "dma_imm" => Self::DmaImmediate,
            "length" => Self::Length,
            "stagger_max" => Self::StaggerMax,
            "stagger_mask" => Self::StaggerMask,
            _ => return None,
        })
    }

    /// The register number or immediate that the operand stands for; of an address, its offset.
    pub(super) fn value(self, word: u32) -> i32 {
        let bits = |low, count| field(word, low, count) as i32;
        let sign = word as i32 >> 31;
        match self {
            Self::Rd | Self::Fd => bits(7, 5),
            Self::Rs1 | Self::Fs1 | Self::CsrImmediate => bits(15, 5),
            Self::Rs2 | Self::Fs2 | Self::Shift | Self::DmaImmediate => bits(20, 5),
            Self::Fs3 => bits(27, 5),
            Self::RoundingMode | Self::StaggerMax => bits(12, 3),
            Self::Immediate | Self::LoadAddress => word as i32 >> 20,
            Self::StoreAddress => (word as i32 >> 25) << 5 | bits(7, 5),
            Self::AtomicAddress => 0,
            Self::Upper => (word & 0xffff_f000) as i32,
            Self::Branch => sign << 12 | bits(7, 1) << 11 | bits(25, 6) << 5 | bits(8, 4) << 1,
            Self::Jump => sign << 20 | bits(12, 8) << 12 | bits(20, 1) << 11 | bits(21, 10) << 1,
            Self::Csr | Self::StreamConfig => bits(20, 12),
            Self::Length => bits(20, 11) + 1,
            Self::StaggerMask => bits(8, 4),
        }
    }

    pub(super) fn reads_rs1(self) -> bool {
        matches!(self, Self::Rs1 | Self::LoadAddress | Self::StoreAddress | Self::AtomicAddress)
    }

    /// Whether the operand's value is the instruction's `imm`.
    pub(super) fn is_immediate(self) -> bool {
        use Operand::*;
        matches!(self, Immediate | Shift | Upper | Branch | Jump | LoadAddress | StoreAddress | Csr | StreamConfig)
    }
}
