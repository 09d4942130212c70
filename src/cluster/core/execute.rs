//! The issue rule and the common instructions.

use std::hint::select_unpredictable as select;

use super::csr::Trap;
use crate::cluster::access::{Access, AccessKind};
use crate::cluster::complex::Complex;
use crate::cluster::counters::Stall;
use crate::cluster::decoded::{Action, Decoded, Offloaded, compare};
use crate::cluster::lsu::{INTEGER, Transfer};
use crate::cluster::observer::{Effects, Probe};
use crate::cluster::shared::Shared;
use crate::isa::{Op, integer};

/// An instruction that retires says whether it takes the register file's write port.
pub(super) type Outcome = Result<bool, Stall>;

impl Complex {
    /// The integer core's cycle.
    #[inline(always)]
    pub(in crate::cluster) fn step_core<P: Probe>(&mut self, shared: &mut Shared, probe: &mut P) {
        // An instruction that has found the offload path full has nothing else to wait for.
        if !P::GENERAL && self.core.waits_to_offload & (self.outset.offloads_waiting == 2) {
            self.core.stalls[self.offload.stall() as usize] += 1;
            return self.write_back(false, shared.at(self.index, self.core.hart.pc), probe);
        }
        self.core.waits_to_offload = false;
        let at = shared.at(self.index, self.core.hart.pc);
        let registers = P::GENERAL.then_some(self.core.hart.registers);
        let outcome = self.issue::<P>(shared);
        match outcome {
            Ok(_) => self.core.hart.retired += 1,
            Err(cause) => self.core.stalls[cause as usize] += 1,
        }
        probe.emit(|observer| match (outcome, &registers) {
            (Ok(_), Some(registers)) => {
                let (fetched, hart) = (self.core.memo.at(at.pc), &self.core.hart);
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
        if !self.core.memo.holds(pc)
            && let Some(interrupt) = self.fetch(shared)?
        {
            return self.take_interrupt(interrupt, shared);
        }
        if P::GENERAL && self.core.hart.csrs.copift {
            return self.issue_with_queues(shared);
        }
        self.wait_for(self.core.memo.at(pc).decoded.waits_for)?;
        self.execute(shared)
    }

    #[inline(always)]
    pub(super) fn wait_for(&self, registers: u32) -> Result<(), Stall> {
        if self.core.busy & registers == 0 {
            return Ok(());
        }
        Err(select(self.core.loading & registers != 0, Stall::LoadUse, Stall::OffloadResult))
    }

    #[inline(always)]
    pub(super) fn execute(&mut self, shared: &mut Shared) -> Outcome {
        let hart = &mut self.core.hart;
        let (pc, instruction) = (hart.pc, &self.core.memo.at(hart.pc).decoded);
        let (a, b, imm) = (hart.read(instruction.rs1), hart.read(instruction.rs2), instruction.imm as u32);
        let mut next = pc.wrapping_add(instruction.length.into());
        let value = match instruction.action {
            Action::Add => a.wrapping_add(b).wrapping_add(imm),
            Action::ShiftLeft => integer::alu(Op::Sll, a, b | imm),
            Action::Alu => integer::alu(instruction.op, a, b | imm),
            Action::Branch => {
                hart.pc = select(instruction.detail >> compare(a, b) & 1 != 0, pc.wrapping_add(imm), next);
                return Ok(false);
            }
            Action::Jump => match instruction.op {
                Op::Auipc => pc.wrapping_add(imm),
                Op::Jal => std::mem::replace(&mut next, pc.wrapping_add(imm)),
                _ => std::mem::replace(&mut next, a.wrapping_add(imm) & !1),
            },
            Action::Access => return self.access(a.wrapping_add(imm), b, shared),
            Action::FpAccess => return self.fp_access(a.wrapping_add(imm), shared),
            Action::Offload => return self.offload(a, b | imm),
            Action::System => return self.execute_system(shared),
        };
        hart.pc = next;
        hart.write(instruction.rd, value);
        self.core.direct_writes += u64::from(instruction.rd != 0);
        Ok(instruction.rd != 0)
    }

    #[inline(always)]
    fn access(&mut self, address: u32, data: u32, shared: &mut Shared) -> Outcome {
        let instruction = self.core.memo.at(self.core.hart.pc).decoded;
        if is_misaligned(address, instruction.detail) {
            return self.trap(misaligned(&instruction, address), shared);
        }
        self.send_access(&instruction, address, data)?;
        let result = 1 << (instruction.rd % 32) & !1;
        self.core.busy |= result;
        self.core.loading |= result;
        self.core.hart.pc = self.core.hart.pc.wrapping_add(instruction.length.into());
        Ok(false)
    }

    #[inline(always)]
    pub(super) fn send_access(&mut self, instruction: &Decoded, address: u32, data: u32) -> Result<(), Stall> {
        let (kind, hart) = (instruction.kind, &self.core.hart);
        if self.address_queue.conflicts(address, kind != AccessKind::Load) {
            return Err(Stall::MemoryOrder);
        }
        let unit = &mut self.lsu.units[INTEGER];
        if !unit.accepts(kind != AccessKind::Store) {
            return Err(Stall::MemoryBusy);
        }
        let access = Access { data: data.into(), address, segment: hart.csrs.segment, kind, size: instruction.detail };
        unit.push(Transfer::new(access, hart.pc, instruction.rd, instruction.is_signed()));
        Ok(())
    }

    #[inline(always)]
    fn fp_access(&mut self, address: u32, shared: &mut Shared) -> Outcome {
        let instruction = self.core.memo.at(self.core.hart.pc).decoded;
        if is_misaligned(address, instruction.detail) {
            return self.trap_fp_access(misaligned(&instruction, address), address, shared);
        }
        self.wait_for_offload_path()?;
        if !self.address_queue.has_room() {
            return Err(Stall::FpQueue);
        }
        self.offload(address, self.core.hart.csrs.segment.into())?;
        self.address_queue.push(address, instruction.kind == AccessKind::Store);
        Ok(false)
    }

    #[inline(always)]
    fn wait_for_offload_path(&mut self) -> Result<(), Stall> {
        if self.outset.offloads_waiting < 2 {
            return Ok(());
        }
        self.core.waits_to_offload = self.core.memo.holds(self.core.hart.pc);
        Err(self.offload.stall())
    }

    #[inline(always)]
    pub(super) fn offload(&mut self, a: u32, b: u32) -> Outcome {
        self.wait_for_offload_path()?;
        let (pc, fetched) = (self.core.hart.pc, self.core.memo.at(self.core.hart.pc));
        self.offload.requests.push(Offloaded { micro: fetched.micro, a, b, pc });
        self.core.busy |= 1 << (fetched.decoded.rd % 32) & !1;
        self.core.hart.pc = pc.wrapping_add(fetched.decoded.length.into());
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
