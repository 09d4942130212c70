//! The rare instructions: CSRs, fences, privilege changes, and everything that traps.

use super::csr::{Clock, Effect, Trap};
use super::execute::{Outcome, is_misaligned};
use super::{Hart, State};
use crate::cluster::access::AccessKind;
use crate::cluster::complex::Complex;
use crate::cluster::counters::Stall;
use crate::cluster::decoded::{Action, Fetched, compare};
use crate::cluster::diagnosis::Fault;
use crate::cluster::lsu::INTEGER;
use crate::cluster::semihosting;
use crate::cluster::shared::Shared;
use crate::isa::Op;

impl Hart {
    /// Runs an instruction of [`Action::System`] other than an FP operation. The caller sees to the fences' effects.
    ///
    /// Without a `cycle`, `mcycle` counts its own reads: a wait for it ends, and no difference looks like a measurement.
    pub(in crate::cluster) fn execute_system(&mut self, fetched: &Fetched, cycle: Option<u64>) -> Result<Effect, Trap> {
        let instruction = &fetched.decoded;
        let (a, b) = (self.read(instruction.rs1), self.read(instruction.rs2));
        let (mut next, mut effect) = (self.pc.wrapping_add(instruction.length.into()), Effect::None);
        match instruction.op {
            _ if !fetched.micro.is_legal => return Err(Trap::Illegal),
            Op::Ecall => return Err(Trap::EnvironmentCall),
            Op::Ebreak => return Err(Trap::Breakpoint),
            Op::Mret | Op::Sret => next = self.csrs.leave(instruction.op)?,
            Op::Wfi | Op::SfenceVma if self.csrs.is_user_mode() => return Err(Trap::Illegal),
            Op::Wfi => self.state = State::Asleep,
            Op::Fence | Op::FenceI | Op::SfenceVma => {}
            Op::Beq | Op::Bne | Op::Blt | Op::Bge | Op::Bltu | Op::Bgeu => {
                if instruction.detail >> compare(a, b) & 1 != 0 {
                    return Err(Trap::MisalignedBranch);
                }
            }
            op => {
                let clock = Clock { cycle: cycle.unwrap_or(self.clock_reads), retired: self.retired };
                let old;
                (old, effect) = self.csrs.execute(op, fetched.micro.word, a, clock)?;
                self.write(instruction.rd, old);
                self.clock_reads += u64::from(effect == Effect::CycleRead);
            }
        }
        if effect == Effect::Barrier {
            self.state = State::AtBarrier;
        }
        self.pc = next;
        Ok(effect)
    }

    /// Enters the trap handler. Without one of the program's own, the hardware would start over or run wild.
    pub(in crate::cluster) fn take_trap(&mut self, trap: Trap, bits: u32, index: usize, shared: &mut Shared) {
        let handler = self.csrs.trap_vector;
        let is_unhandled = !matches!(trap, Trap::Interrupt(_)) && (handler == 0 || shared.map.is_rom(handler));
        // A handler whose first instruction traps is none either.
        if is_unhandled || (handler == self.pc && !matches!(trap, Trap::Interrupt(_))) {
            shared.stop(shared.at(index, self.pc), Fault::Trap { trap, bits });
        } else {
            self.pc = self.csrs.enter(trap, self.pc);
        }
    }
}

impl Complex {
    #[inline(never)]
    pub(super) fn execute_system(&mut self, shared: &mut Shared) -> Outcome {
        let fetched = *self.fetched(shared);
        let (instruction, pc) = (&fetched.decoded, self.core.hart.pc);
        match instruction.op {
            Op::Fp if fetched.micro.fp.is_legal(self.core.hart.csrs.env.fmode) => {
                if self.offload.was_full(shared.now) {
                    return Err(self.offload.stall());
                }
                return self.offload(&fetched, self.core.hart.read(instruction.rs1), 0);
            }
            Op::Fp => return self.trap(Trap::Illegal, shared),
            Op::Fence => self.wait_for_memory(shared.now)?,
            Op::Ebreak if fetched.micro.is_legal && shared.is_semihosting(pc) => {
                self.wait_for(semihosting::ARGUMENT_REGISTERS)?;
                self.wait_for_memory(shared.now)?;
                shared.semihost(&mut self.core.hart, self.index);
                return Ok(true);
            }
            Op::FenceI => shared.icache.flush(self.index, shared.now),
            _ => {}
        }
        // An access to the flags sees and keeps them as they were before this cycle's result.
        if fetched.micro.is_legal && matches!(instruction.imm, 0x001 | 0x003) && fetched.micro.word & 0x7f == 0x73 {
            self.core.hart.csrs.flags = self.fp.flags_before(shared.now, self.core.hart.csrs.flags);
        }
        let effect = match self.core.hart.execute_system(&fetched, (!shared.is_functional).then_some(shared.now)) {
            Ok(effect) => effect,
            Err(trap) => return self.trap(trap, shared),
        };
        shared.apply(effect, shared.at(self.index, pc));
        let hart = &self.core.hart;
        if hart.csrs.copift {
            shared.need_general_loop();
        }
        if instruction.op == Op::FenceI {
            self.core.memo.forget();
        } else if hart.state != State::Running || hart.csrs.interrupt().is_some() {
            // The PC stays until the core runs again or takes the interrupt.
            self.core.memo.forget_at(hart.pc);
        }
        self.core.direct_writes += u64::from(instruction.rd != 0);
        Ok(instruction.rd != 0)
    }

    fn wait_for_memory(&self, now: u64) -> Result<(), Stall> {
        if self.lsu.units[INTEGER].is_empty() && self.address_queue.is_empty(now) { Ok(()) } else { Err(Stall::Fence) }
    }

    /// An interrupted integer access still goes to memory, and runs again afterwards.
    #[cold]
    pub(super) fn take_interrupt(&mut self, interrupt: Trap, shared: &mut Shared) -> Outcome {
        let (instruction, hart) = (self.fetched(shared).decoded, &self.core.hart);
        self.wait_for(instruction.waits_for)?;
        let (address, data) =
            (hart.read(instruction.rs1).wrapping_add_signed(instruction.imm), hart.read(instruction.rs2));
        match instruction.action {
            Action::Access if !is_misaligned(address, instruction.detail) => {
                self.send_access(&instruction, address, data, shared.now)?
            }
            Action::FpAccess => return self.trap_fp_access(interrupt, address, shared),
            Action::System if instruction.op == Op::Fence => self.wait_for_memory(shared.now)?,
            _ => {}
        }
        self.trap(interrupt, shared)
    }

    /// The access is not offloaded, but it takes an entry of the address queue, which nothing releases.
    #[cold]
    pub(super) fn trap_fp_access(&mut self, trap: Trap, address: u32, shared: &mut Shared) -> Outcome {
        if !self.address_queue.has_room() {
            return Err(Stall::FpQueue);
        }
        if !self.offload.was_full(shared.now) {
            self.address_queue.push(address, self.fetched(shared).decoded.kind == AccessKind::Store);
        }
        self.trap(trap, shared)
    }

    #[cold]
    pub(super) fn trap(&mut self, trap: Trap, shared: &mut Shared) -> Outcome {
        let bits = self.fetched(shared).bits;
        self.core.hart.take_trap(trap, bits, self.index, shared);
        Ok(false)
    }
}
