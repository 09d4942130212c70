//! The integer core without its timing.

use super::Halt;
use crate::cluster::access::{Access, AccessKind};
use crate::cluster::complex::Complex;
use crate::cluster::core::csr::Trap;
use crate::cluster::core::{State, is_misaligned, misaligned};
use crate::cluster::decoded::{Action, Offloaded, Target};
use crate::cluster::lsu::extend;
use crate::cluster::shared::Shared;
use crate::cluster::view;
use crate::isa::{Features, Op, integer};

/// A longer copy is left to the timed loop, which a cycle limit or Ctrl-C can stop.
const MOST_BYTES_AT_ONCE: u64 = 1 << 24;

impl Complex {
    /// Runs up to `instructions` instructions.
    #[inline(always)]
    pub(super) fn take_turn(&mut self, instructions: u64, shared: &mut Shared) -> Result<(), Halt> {
        let hart = &mut self.core.hart;
        if hart.state == State::Asleep && hart.csrs.has_pending_interrupt() {
            hart.state = State::Running;
        }
        if hart.state != State::Running || shared.has_ended() {
            return Ok(());
        }
        if let Some(interrupt) = hart.csrs.interrupt() {
            return Err(self.trap_now(interrupt, shared));
        }
        let end = hart.retired + instructions;
        while self.core.hart.retired < end {
            if self.run_until_fp_work(end, shared)? {
                self.drain_sequencer(shared);
            }
        }
        Ok(())
    }

    /// Tells whether it stopped because the sequencer may have something to run.
    #[inline(always)]
    fn run_until_fp_work(&mut self, end: u64, shared: &mut Shared) -> Result<bool, Halt> {
        let (mut pc, mut has_work) = (self.core.hart.pc, false);
        while !has_work && self.core.hart.retired < end {
            (pc, has_work) = self.execute_now(pc, shared)?;
            self.core.hart.pc = pc;
            self.core.hart.retired += 1;
        }
        Ok(has_work)
    }

    /// Returns the next PC, and whether the sequencer may have something to run. Its helpers return the latter.
    #[inline(always)]
    fn execute_now(&mut self, pc: u32, shared: &mut Shared) -> Result<(u32, bool), Halt> {
        let fetched = loop {
            match shared.instructions.fetched_from(self.kind, pc) {
                Some(fetched) => break fetched,
                None => self.fetch_now(shared),
            }
        };
        let (instruction, hart) = (&fetched.decoded, &mut self.core.hart);
        let operands @ (a, b, imm) = hart.operands(instruction);
        // A branch lets the host go on to the next instruction before it has read this one.
        let mut next = pc.wrapping_add(4);
        if instruction.length != 4 {
            std::hint::cold_path();
            next = std::hint::black_box(pc.wrapping_add(2));
        }
        let has_work = match instruction.action {
            Action::Add => return Ok((hart.compute(Action::Add, instruction, operands, (pc, next)), false)),
            Action::Alu => return Ok((hart.compute(Action::Alu, instruction, operands, (pc, next)), false)),
            Action::Branch => return Ok((hart.compute(Action::Branch, instruction, operands, (pc, next)), false)),
            Action::Jump => return Ok((hart.compute(Action::Jump, instruction, operands, (pc, next)), false)),
            Action::Access | Action::FpAccess if is_misaligned(a.wrapping_add(imm), instruction.detail) => {
                return Err(self.trap_now(misaligned(instruction, a.wrapping_add(imm)), shared));
            }
            Action::Access => {
                let (address, kind, size) = (a.wrapping_add(imm), instruction.kind, instruction.detail);
                let (rd, is_signed) = (instruction.rd, instruction.is_signed());
                if self.address_queue.conflicts(address, kind != AccessKind::Load, shared.now) {
                    return Err(Halt::NeedsTiming);
                }
                let access = Access { data: b.into(), address, segment: hart.csrs.segment, kind, size };
                hart.write(rd, extend(shared.access_now(self.index, pc, &access), size, is_signed));
                false
            }
            Action::FpAccess => {
                let (micro, segment) = (fetched.micro, hart.csrs.segment.into());
                let access = Offloaded { micro, a: a.wrapping_add(imm), b: segment, pc };
                if self.sequencer.is_idle() && self.fp.stream_registers == 0 {
                    let value = self.fp.access_now(&access, micro.registers, self.index, shared);
                    self.fp.registers[(micro.registers >> 24) as usize] = value;
                    false
                } else {
                    self.offload_fp_now(&access, shared)?
                }
            }
            Action::Offload => self.offload_now(&Offloaded { micro: fetched.micro, a, b: b | imm, pc }, shared)?,
            Action::System => self.execute_system_now(shared)?,
        };
        Ok((next, has_work))
    }

    #[cold]
    fn fetch_now(&self, shared: &mut Shared) {
        let pc = self.core.hart.pc;
        let word = |address: u32| view::instruction_word(&shared.map, &shared.tcdm, &shared.system, address & !3);
        let mut bits = word(pc);
        if shared.instructions.features(self.kind).contains(Features::C) {
            bits = view::instruction_bits(pc, bits, || word(pc.wrapping_add(4)));
        }
        shared.instructions.put(self.kind, pc, bits);
    }

    #[inline(always)]
    fn offload_now(&mut self, instruction: &Offloaded, shared: &mut Shared) -> Result<bool, Halt> {
        let Offloaded { ref micro, a, b, pc } = *instruction;
        let answer = match micro.target {
            Target::Buffered | Target::Direct | Target::Frep => return self.offload_fp_now(instruction, shared),
            Target::StreamWrite => {
                if !self.streams.is_ready_for(b) {
                    return Err(Halt::NeedsTiming);
                }
                self.streams.write_config(b, a, pc, shared);
                self.check_launch(b, pc, shared);
                self.streams.lanes.iter_mut().for_each(|streamer| streamer.start_now(shared));
                return Ok(self.sequencer.has_instruction());
            }
            // Whether a running job is done depends on how far it has read ahead.
            Target::StreamRead if self.streams.is_running(b) => return Err(Halt::NeedsTiming),
            Target::StreamRead => Some(self.streams.read_config(b, shared.now, |_| false)),
            Target::Multiplier => Some(integer::mul_div(micro.op, a, b)),
            Target::Dma if shared.system.dma_volume(micro.word, a, b) > MOST_BYTES_AT_ONCE => {
                return Err(Halt::NeedsTiming);
            }
            Target::Dma => {
                shared.check_transfer(shared.at(self.index, pc), micro.word, a, b);
                let answer = shared.system.dma_now(micro.word, a, b, &mut shared.tcdm);
                shared.tcdm.end_all_cycles();
                answer
            }
        };
        if let Some(value) = answer {
            self.core.hart.write(micro.rd(), value);
        }
        Ok(false)
    }

    /// Ends the turn unless the instruction is a plain one, so that the loop sees its effect.
    #[inline(never)]
    fn execute_system_now(&mut self, shared: &mut Shared) -> Result<bool, Halt> {
        let (pc, hart) = (self.core.hart.pc, &mut self.core.hart);
        let fetched = *shared.instructions.at(self.kind, pc);
        match fetched.decoded.op {
            Op::Fp if fetched.micro.fp.is_legal(hart.csrs.env.fmode) => {
                let instruction = Offloaded { micro: fetched.micro, a: hart.read(fetched.decoded.rs1), b: 0, pc };
                return self.offload_fp_now(&instruction, shared);
            }
            Op::Fp => return Err(self.trap_now(Trap::Illegal, shared)),
            Op::Fence if !self.address_queue.is_empty(shared.now) => return Err(Halt::NeedsTiming),
            Op::Ebreak if fetched.micro.is_legal && shared.is_semihosting(pc) => {
                shared.semihost(hart, self.index);
                hart.retired += 1;
                return Err(Halt::Yields);
            }
            Op::FenceI => shared.instructions.forget_addresses(),
            _ => {}
        }
        match hart.execute_system(&fetched, None) {
            Ok(effect) => shared.apply(effect, shared.at(self.index, pc)),
            Err(trap) => return Err(self.trap_now(trap, shared)),
        }
        if hart.csrs.copift {
            shared.need_general_loop();
        }
        hart.retired += 1;
        Err(Halt::Yields)
    }

    #[cold]
    fn trap_now(&mut self, trap: Trap, shared: &mut Shared) -> Halt {
        let bits = shared.instructions.at(self.kind, self.core.hart.pc).bits;
        self.core.hart.take_trap(trap, bits, self.index, shared);
        self.core.hart.retired += 1;
        Halt::Yields
    }
}

impl Shared {
    #[inline(always)]
    pub(super) fn access_now(&mut self, hart: usize, pc: u32, access: &Access) -> u64 {
        let is_plain = matches!(access.kind, AccessKind::Load | AccessKind::Store);
        if is_plain && self.map.is_tcdm(access.address) && access.segment == 0 {
            self.tcdm.access(hart, access)
        } else {
            self.access_rarely_now(hart, pc, *access)
        }
    }

    #[inline(never)]
    fn access_rarely_now(&mut self, hart: usize, pc: u32, access: Access) -> u64 {
        if !self.map.is_tcdm(access.address) || access.segment != 0 {
            self.check_external(self.at(hart, pc), &access);
            return self.system.access_now(hart, access);
        }
        let data = self.tcdm.access(hart, &access);
        self.tcdm.end_all_cycles();
        data
    }
}
