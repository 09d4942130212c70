//! The issue rule and the common instructions.

use std::hint::select_unpredictable as select;

use super::Hart;
use super::csr::Trap;
use crate::cluster::access::{Access, AccessKind};
use crate::cluster::complex::Complex;
use crate::cluster::counters::Stall;
use crate::cluster::decoded::{Action, Decoded, Fetched, Offloaded, compare};
use crate::cluster::lsu::{INTEGER, Transfer};
use crate::cluster::observer::{Effects, Probe};
use crate::cluster::shared::Shared;
use crate::isa::{Op, integer};

/// An instruction that retires says whether it takes the register file's write port.
pub(super) type Outcome = Result<bool, Stall>;

impl Hart {
    /// Runs the instruction if it needs nothing but the registers, and tells whether it did.
    #[inline(always)]
    pub(in crate::cluster) fn compute(&mut self, instruction: &Decoded) -> bool {
        let (a, b, imm) = (self.read(instruction.rs1), self.read(instruction.rs2), instruction.imm as u32);
        let (pc, mut next) = (self.pc, self.pc.wrapping_add(instruction.length.into()));
        let value = match instruction.action {
            Action::Add => a.wrapping_add(b).wrapping_add(imm),
            Action::ShiftLeft => integer::alu(Op::Sll, a, b | imm),
            Action::Alu => integer::alu(instruction.op, a, b | imm),
            Action::Branch => {
                next = select(instruction.detail >> compare(a, b) & 1 != 0, pc.wrapping_add(imm), next);
                0
            }
            Action::Jump => match instruction.op {
                Op::Auipc => pc.wrapping_add(imm),
                Op::Jal => std::mem::replace(&mut next, pc.wrapping_add(imm)),
                _ => std::mem::replace(&mut next, a.wrapping_add(imm) & !1),
            },
            Action::Access | Action::FpAccess | Action::Offload | Action::System => return false,
        };
        self.pc = next;
        self.write(instruction.rd, value);
        true
    }
}

impl Complex {
    /// The integer core's cycle.
    #[inline(always)]
    pub(in crate::cluster) fn step_core<P: Probe>(&mut self, shared: &mut Shared, probe: &mut P) {
        let at = shared.at(self.index, self.core.hart.pc);
        // An instruction that has found the offload path full has nothing else to wait for.
        if !P::GENERAL && self.core.waits_to_offload {
            if self.offload.requests.is_full() {
                let cause = self.offload.stall();
                self.core.stalls[cause as usize] += 1;
                self.try_to_park(cause, at.cycle);
                return self.write_back(false, at, probe);
            }
            self.core.waits_to_offload = false;
        }
        let registers = P::GENERAL.then_some(self.core.hart.registers);
        let outcome = self.issue::<P>(shared);
        match outcome {
            Ok(_) => self.core.hart.retired += 1,
            Err(cause) => self.core.stalls[cause as usize] += 1,
        }
        probe.emit(|observer| match (outcome, &registers) {
            (Ok(_), Some(registers)) => {
                let (fetched, hart) = (shared.instructions.at(self.kind, at.pc), &self.core.hart);
                observer.retired(at, fetched.bits, registers);
                let result = (outcome == Ok(true)).then(|| hart.read(fetched.decoded.rd));
                let (privilege, traps) = (hart.csrs.privilege, hart.csrs.traps);
                observer.executed(at, Effects { next_pc: hart.pc, result, privilege, traps });
            }
            (Err(cause), _) => observer.stalled(at, cause),
            _ => {}
        });
        self.write_back(outcome == Ok(true), at, probe);
    }

    #[inline(always)]
    fn issue<P: Probe>(&mut self, shared: &mut Shared) -> Outcome {
        let pc = self.core.hart.pc;
        let is_steady = self.core.memo.holds(pc, self.fetched(shared).bits);
        if !is_steady && let Some(interrupt) = self.fetch(!P::GENERAL, shared)? {
            return self.take_interrupt(interrupt, shared);
        }
        if P::GENERAL && self.core.hart.csrs.copift {
            return self.issue_with_queues(shared);
        }
        if let Err(cause) = self.wait_for(shared.instructions.at(self.kind, pc).decoded.waits_for) {
            if is_steady && !P::GENERAL {
                self.try_to_park(cause, shared.now);
            }
            return Err(cause);
        }
        self.execute(pc, is_steady && !P::GENERAL, shared)
    }

    #[inline(always)]
    pub(super) fn wait_for(&self, registers: u32) -> Result<(), Stall> {
        if self.core.busy & registers == 0 {
            return Ok(());
        }
        Err(select(self.core.loading & registers != 0, Stall::LoadUse, Stall::OffloadResult))
    }

    /// With `is_steady`, a wait for the offload path may skip the fetch from now on.
    #[inline(always)]
    pub(super) fn execute(&mut self, pc: u32, is_steady: bool, shared: &mut Shared) -> Outcome {
        let (fetched, hart, now) = (shared.instructions.at(self.kind, pc), &mut self.core.hart, shared.now);
        let instruction = &fetched.decoded;
        if hart.compute(instruction) {
            self.core.direct_writes += u64::from(instruction.rd != 0);
            return Ok(instruction.rd != 0);
        }
        let (a, b, imm) = (hart.read(instruction.rs1), hart.read(instruction.rs2), instruction.imm as u32);
        let address = a.wrapping_add(imm);
        match instruction.action {
            Action::Access if is_misaligned(address, instruction.detail) => {
                self.trap(misaligned(instruction, address), shared)
            }
            Action::Access => {
                self.send_access(instruction, address, b, now)?;
                self.core.loading |= instruction.result_bit();
                self.leave_pending(instruction)
            }
            Action::FpAccess if is_misaligned(address, instruction.detail) => {
                self.trap_fp_access(misaligned(instruction, address), address, shared)
            }
            Action::FpAccess => {
                self.wait_for_offload_path(is_steady, now)?;
                if !self.address_queue.has_room() {
                    if is_steady {
                        self.try_to_park(Stall::FpQueue, now);
                    }
                    return Err(Stall::FpQueue);
                }
                self.address_queue.push(address, instruction.kind == AccessKind::Store);
                self.offload(fetched, address, self.core.hart.csrs.segment.into())
            }
            Action::Offload => {
                self.wait_for_offload_path(is_steady, now)?;
                self.offload(fetched, a, b | imm)
            }
            _ => self.execute_system(shared),
        }
    }

    #[inline(always)]
    pub(super) fn send_access(
        &mut self,
        instruction: &Decoded,
        address: u32,
        data: u32,
        now: u64,
    ) -> Result<(), Stall> {
        let (kind, hart) = (instruction.kind, &self.core.hart);
        if self.address_queue.conflicts(address, kind != AccessKind::Load, now) {
            return Err(Stall::MemoryOrder);
        }
        if !self.lsu.units[INTEGER].accepts(kind != AccessKind::Store) {
            return Err(Stall::MemoryBusy);
        }
        let access = Access { data: data.into(), address, segment: hart.csrs.segment, kind, size: instruction.detail };
        self.lsu.push(INTEGER, Transfer::new(access, hart.pc, instruction.rd, instruction.is_signed()));
        Ok(())
    }

    #[inline(always)]
    pub(super) fn wait_for_offload_path(&mut self, is_steady: bool, now: u64) -> Result<(), Stall> {
        if !self.offload.was_full(now) {
            return Ok(());
        }
        self.core.waits_to_offload = is_steady;
        Err(self.offload.stall())
    }

    #[inline(always)]
    pub(super) fn offload(&mut self, fetched: &Fetched, a: u32, b: u32) -> Outcome {
        self.offload.requests.push(Offloaded { micro: fetched.micro, a, b, pc: self.core.hart.pc });
        self.leave_pending(&fetched.decoded)
    }

    /// Retires an instruction whose result, if it has one, comes later.
    #[inline(always)]
    fn leave_pending(&mut self, instruction: &Decoded) -> Outcome {
        self.core.busy |= instruction.result_bit();
        self.core.hart.pc = self.core.hart.pc.wrapping_add(instruction.length.into());
        Ok(false)
    }
}

#[inline(always)]
pub(in crate::cluster) fn is_misaligned(address: u32, size: u8) -> bool {
    address & ((1 << (size & 3)) - 1) != 0
}

pub(in crate::cluster) fn misaligned(instruction: &Decoded, address: u32) -> Trap {
    if instruction.kind == AccessKind::Store { Trap::MisalignedStore(address) } else { Trap::MisalignedLoad(address) }
}
