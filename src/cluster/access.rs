//! A core's memory request.

use crate::isa::Op;

/// With a tag of its own, which the host tests in one instruction.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
#[repr(u8)]
pub(crate) enum AccessKind {
    #[default]
    Load,
    Store,
    LoadReserved,
    StoreConditional,
    /// One of the `amo*.w` operations.
    Atomic(Op),
}

/// Naturally aligned. Data lies at bit 0 in both directions, and loads return it without extension.
#[derive(Debug, Clone, Copy, Default)]
pub(crate) struct Access {
    pub data: u64,
    pub address: u32,
    /// Address bits 47:32, from the `mseg` CSR.
    pub segment: u16,
    pub kind: AccessKind,
    /// log2 of the bytes.
    pub size: u8,
}

impl Access {
    pub fn full_address(&self) -> u64 {
        u64::from(self.segment) << 32 | u64::from(self.address)
    }

    pub fn bytes(&self) -> usize {
        1 << self.size
    }
}
