//! Chaining: a full/empty bit takes the scoreboard's place for the registers that a CSR names.

use super::bit;
use crate::cluster::decoded::NO_REGISTER;

#[derive(Debug, Clone, Copy, Default)]
pub(super) struct Chaining {
    pub mask: u32,
    full: u32,
}

impl Chaining {
    pub fn fill(&mut self, registers: u32) {
        self.full |= registers & self.mask;
    }

    /// Any issue empties the registers on the read ports, whether it uses them or not.
    pub fn drain(&mut self, ports: u32) {
        self.full &= !(ports & self.mask);
    }

    /// The registers that a reader must wait for, and those that a writer must.
    pub fn blocked(&self, busy: u32) -> (u32, u32) {
        (busy & !self.mask | self.mask & !self.full, busy & !self.mask)
    }

    pub fn is_full(&self, register: u8) -> bool {
        self.full & self.mask & bit(register) != 0
    }
}

/// The registers on the three read ports. A port without an operand shows its field of the word.
pub(super) fn read_ports(registers: u32, word: u32) -> u32 {
    let ports = registers.to_le_bytes().into_iter().zip([15, 20, 27]);
    ports.fold(0, |set, (register, low)| {
        set | bit(if register < NO_REGISTER { register } else { (word >> low & 31) as u8 })
    })
}
