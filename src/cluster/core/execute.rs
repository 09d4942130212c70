//! The issue rule and the common instructions.

use std::hint::select_unpredictable as select;

use super::Hart;
use super::csr::Trap;
use crate::cluster::access::{Access, AccessKind};
use crate::cluster::complex::Complex;
use crate::cluster::counters::Stall;
use crate::cluster::decoded::{Action, Decoded, Fetched, compare};
use crate::cluster::lsu::{INTEGER, Transfer};
use crate::cluster::observer::{Effects, Probe};
use crate::cluster::shared::Shared;
use crate::isa::{Op, integer};

/// An instruction that retires says whether it takes the register file's write port.
pub(super) type Outcome = Result<bool, Stall>;

/// An instruction's two registers and its immediate.
pub(in crate::cluster) type Operands = (u32, u32, u32);

impl Hart {
    #[inline(always)]
    pub(in crate::cluster) fn operands(&self, instruction: &Decoded) -> Operands {
        (self.read(instruction.rs1), self.read(instruction.rs2), instruction.imm as u32)
    }

    /// Runs an instruction that needs nothing but the registers, given its address and the `next`. Returns the new PC.
    #[inline(always)]
    pub(in crate::cluster) fn compute(
        &mut self,
        action: Action,
        instruction: &Decoded,
        operands: Operands,
        (pc, mut next): (u32, u32),
    ) -> u32 {
        let (a, b, imm) = operands;
        let value = match action {
            Action::Add => a.wrapping_shl(instruction.detail.into()).wrapping_add(b).wrapping_add(imm),
            Action::Alu => integer::alu(instruction.op, a, b | imm),
            Action::Branch => return select(instruction.detail >> compare(a, b) & 1 != 0, pc.wrapping_add(imm), next),
            _ => match instruction.op {
                Op::Auipc => pc.wrapping_add(imm),
                Op::Jal => std::mem::replace(&mut next, pc.wrapping_add(imm)),
                _ => std::mem::replace(&mut next, a.wrapping_add(imm) & !1),
            },
        };
        self.write(instruction.rd, value);
        next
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
        if !self.core.memo.holds(self.core.hart.pc, self.fetched(shared).bits) {
            std::hint::cold_path();
            return self.fetch_and_issue::<P>(shared);
        }
        self.issue_fetched::<P>(!P::GENERAL, shared)
    }

    #[inline(never)]
    fn fetch_and_issue<P: Probe>(&mut self, shared: &mut Shared) -> Outcome {
        let outcome = match self.fetch(!P::GENERAL, shared) {
            Ok(None) => return self.issue_fetched::<P>(false, shared),
            Ok(Some(interrupt)) => self.take_interrupt(interrupt, shared),
            Err(cause) => Err(cause),
        };
        self.count(outcome)
    }

    /// With `is_steady`, a wait may skip the fetch from now on.
    #[inline(always)]
    fn issue_fetched<P: Probe>(&mut self, is_steady: bool, shared: &mut Shared) -> Outcome {
        if P::GENERAL && self.core.hart.csrs.copift {
            return self.issue_with_queues(shared);
        }
        if let Err(cause) = self.wait_for(self.fetched(shared).decoded.waits_for) {
            if is_steady {
                self.try_to_park(cause, shared.now);
            }
            return self.count(Err(cause));
        }
        self.execute(is_steady, shared)
    }

    /// Each way through a cycle calls this itself, which spares the host a second branch on the outcome.
    #[inline(always)]
    pub(super) fn count(&mut self, outcome: Outcome) -> Outcome {
        match outcome {
            Ok(_) => self.core.hart.retired += 1,
            Err(cause) => self.core.stalls[cause as usize] += 1,
        }
        outcome
    }

    #[inline(always)]
    pub(super) fn wait_for(&self, registers: u32) -> Result<(), Stall> {
        if self.core.busy & registers == 0 {
            return Ok(());
        }
        Err(select(self.core.loading & registers != 0, Stall::LoadUse, Stall::OffloadResult))
    }

    /// Issues an instruction whose registers are ready, and counts the outcome.
    #[inline(always)]
    pub(super) fn execute(&mut self, is_steady: bool, shared: &mut Shared) -> Outcome {
        let (fetched, now) = (self.fetched(shared), shared.now);
        let instruction = &fetched.decoded;
        let operands @ (a, b, imm) = self.core.hart.operands(instruction);
        let outcome = match instruction.action {
            Action::Add => return self.compute(Action::Add, instruction, operands),
            Action::Alu => return self.compute(Action::Alu, instruction, operands),
            Action::Branch => return self.compute(Action::Branch, instruction, operands),
            Action::Jump => return self.compute(Action::Jump, instruction, operands),
            Action::Access | Action::FpAccess if is_misaligned(a.wrapping_add(imm), instruction.detail) => {
                self.trap_misaligned(a.wrapping_add(imm), shared)
            }
            Action::Access => {
                if let Err(cause) = self.send_access(instruction, a.wrapping_add(imm), b, now) {
                    return self.count(Err(cause));
                }
                self.core.loading |= instruction.result_bit();
                let outcome = self.leave_pending(instruction);
                return self.count(outcome);
            }
            Action::FpAccess | Action::Offload if self.offload.was_full(now) => {
                self.core.waits_to_offload = is_steady;
                return self.count(Err(self.offload.stall()));
            }
            Action::FpAccess if !self.address_queue.has_room() => {
                if is_steady {
                    self.try_to_park(Stall::FpQueue, now);
                }
                return self.count(Err(Stall::FpQueue));
            }
            Action::FpAccess => {
                self.address_queue.push(a.wrapping_add(imm), instruction.kind == AccessKind::Store);
                let outcome = self.offload(fetched, a.wrapping_add(imm), self.core.hart.csrs.segment.into());
                return self.count(outcome);
            }
            Action::Offload => {
                let outcome = self.offload(fetched, a, b | imm);
                return self.count(outcome);
            }
            Action::System => self.execute_system(shared),
        };
        self.count(outcome)
    }

    #[inline(always)]
    fn compute(&mut self, action: Action, instruction: &Decoded, operands: Operands) -> Outcome {
        let (hart, writes) = (&mut self.core.hart, action != Action::Branch && instruction.rd != 0);
        hart.pc =
            hart.compute(action, instruction, operands, (hart.pc, hart.pc.wrapping_add(instruction.length.into())));
        self.core.direct_writes += u64::from(writes);
        self.count(Ok(writes))
    }

    #[cold]
    fn trap_misaligned(&mut self, address: u32, shared: &mut Shared) -> Outcome {
        let instruction = self.fetched(shared).decoded;
        let trap = misaligned(&instruction, address);
        if instruction.action == Action::Access {
            self.trap(trap, shared)
        } else {
            self.trap_fp_access(trap, address, shared)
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
    pub(super) fn offload(&mut self, fetched: &Fetched, a: u32, b: u32) -> Outcome {
        let request = self.offload.requests.push_slot();
        request.micro = fetched.micro;
        (request.a, request.b, request.pc) = (a, b, self.core.hart.pc);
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
