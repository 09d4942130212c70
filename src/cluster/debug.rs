//! What a debugger does to a hart. None of it is in the cycle loop.

use super::Cluster;
use super::core::State;
use super::core::csr::Clock;

const FCSR: u32 = 0x003;

/// What a program can change of a hart.
#[derive(Debug, Clone, Default, PartialEq)]
pub(crate) struct Registers {
    pub integer: [u32; 32],
    pub pc: u32,
    /// On a 32-bit FPU, boxed in a NaN.
    pub float: [u64; 32],
    pub fcsr: u32,
}

impl Cluster {
    pub(crate) fn pc(&self, hart: usize) -> u32 {
        self.complexes[hart].core.hart.pc
    }

    pub(crate) fn retired(&self, hart: usize) -> u64 {
        self.complexes[hart].core.hart.retired
    }

    /// Why the hart cannot run by itself, if it cannot.
    pub(crate) fn waits(&self, hart: usize) -> Option<&'static str> {
        match self.complexes[hart].core.hart.state {
            State::Running | State::Halted => None,
            State::Asleep => Some("asleep"),
            State::AtBarrier => Some("at the barrier"),
        }
    }

    pub(crate) fn tcdm_base(&self) -> u32 {
        self.shared.map.tcdm_base()
    }

    pub(crate) fn faulting_hart(&self) -> Option<usize> {
        self.shared.fault.as_ref().map(|(at, _)| at.hart)
    }

    /// Keeps a running hart from issuing, or lets it go. What it has issued carries on.
    pub(crate) fn halt(&mut self, hart: usize, halted: bool) {
        let (from, to) = if halted { (State::Running, State::Halted) } else { (State::Halted, State::Running) };
        let complex = &mut self.complexes[hart];
        if complex.core.hart.state == from {
            complex.wake(self.shared.now, &mut self.shared);
            complex.core.hart.state = to;
        }
    }

    /// Whether everything that the hart has issued has reached its registers and memory.
    pub(crate) fn has_settled(&self, hart: usize) -> bool {
        self.complexes[hart].is_drained()
    }

    /// Whether the hart awaits a load or a store, which always ends, however slow the memory.
    pub(crate) fn awaits_memory(&self, hart: usize) -> bool {
        !self.complexes[hart].lsu.is_empty()
    }

    pub(crate) fn csr(&self, hart: usize, address: u32) -> u32 {
        let hart = &self.complexes[hart].core.hart;
        hart.csrs.read(address, Clock { cycle: self.shared.now, retired: hart.retired }).unwrap_or(0)
    }

    pub(crate) fn registers(&self, hart: usize) -> Registers {
        let complex = &self.complexes[hart];
        Registers {
            integer: complex.core.hart.registers,
            pc: complex.core.hart.pc,
            float: std::array::from_fn(|index| complex.fp.registers[index] | !complex.fp.register_bits),
            fcsr: self.csr(hart, FCSR),
        }
    }

    pub(crate) fn set_registers(&mut self, hart: usize, registers: &Registers) {
        let complex = &mut self.complexes[hart];
        complex.wake(self.shared.now, &mut self.shared);
        complex.core.hart.pc = registers.pc & !1;
        complex.core.hart.csrs.write(FCSR, registers.fcsr);
        for index in 0..32 {
            complex.core.hart.write(index as u8, registers.integer[index]);
            complex.fp.registers[index] = registers.float[index] & complex.fp.register_bits;
        }
    }
}
