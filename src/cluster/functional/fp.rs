//! The FP subsystem without its timing. An instruction enters the sequencer only if it loops or must wait for a stream.

use super::Halt;
use crate::cluster::access::{Access, AccessKind};
use crate::cluster::complex::Complex;
use crate::cluster::core::Hart;
use crate::cluster::decoded::{FpAction, INTEGER_OPERAND, Offloaded, Target};
use crate::cluster::fp::{Candidate, FpSubsystem, evaluate};
use crate::cluster::lsu::nan_box;
use crate::cluster::shared::Shared;
use crate::cluster::streamer::{STREAMS, Streams};

impl Complex {
    /// Tells whether the instruction went into the sequencer.
    #[inline(always)]
    pub(super) fn offload_fp_now(&mut self, instruction: &Offloaded, shared: &mut Shared) -> Result<bool, Halt> {
        if self.sequencer.is_idle() && instruction.micro.target != Target::Frep {
            let (candidate, hart) = (Candidate::new(instruction, false), &mut self.core.hart);
            if self.fp.execute_now(candidate, instruction.micro.action, self.index, hart, &mut self.streams, shared) {
                return Ok(false);
            }
        }
        // Looking it up again keeps the common way from copying the whole instruction.
        let micro = shared.instructions.at(self.kind, instruction.pc).micro;
        self.enqueue(&Offloaded { micro, ..*instruction })?;
        Ok(true)
    }

    #[inline(never)]
    fn enqueue(&mut self, instruction: &Offloaded) -> Result<(), Halt> {
        let (micro, sequencer) = (&instruction.micro, &mut self.sequencer);
        let is_access = matches!(micro.action, FpAction::Load | FpAction::Store);
        let is_stream_controlled = micro.word >> 31 != 0;
        let accepted = match micro.target {
            Target::Frep => {
                !is_stream_controlled && sequencer.accepts_loop() && sequencer.configure(instruction).is_ok()
            }
            Target::Buffered if sequencer.has_room() && !micro.fp.writes_integer() => {
                let fits = !is_access || self.address_queue.has_room();
                if fits && is_access {
                    self.address_queue.push(instruction.a, micro.action == FpAction::Store);
                }
                if fits {
                    sequencer.push(instruction);
                }
                fits
            }
            _ => false,
        };
        sequencer.advance(false);
        if accepted { Ok(()) } else { Err(Halt::NeedsTiming) }
    }

    /// Runs what the sequencer holds, until an instruction must wait for a stream.
    #[inline(always)]
    pub(super) fn drain_sequencer(&mut self, shared: &mut Shared) {
        while self.sequencer.has_instruction() {
            if self.sequencer.runs_arithmetic_loop() {
                if self.run_arithmetic_loop(shared) { continue } else { return }
            }
            let (instruction, (mask, count)) = (self.sequencer.instruction(), self.sequencer.stagger());
            let micro = &instruction.micro;
            if mask & micro.opcode_fields != 0 {
                return shared.need_general_loop();
            }
            let candidate = Candidate::staggered(instruction, false, (mask, count));
            if !self.fp.execute_now(candidate, micro.action, self.index, &mut self.core.hart, &mut self.streams, shared)
            {
                return;
            }
            if matches!(micro.action, FpAction::Load | FpAction::Store) && !self.sequencer.is_repeating() {
                self.address_queue.release(u64::MAX);
            }
            self.sequencer.advance(true);
            self.sequencer.enter_inner_loop();
        }
    }

    /// Tells whether it reached the loop's end.
    #[inline(always)]
    fn run_arithmetic_loop(&mut self, shared: &mut Shared) -> bool {
        if self.run_bursts(shared) {
            return true;
        }
        loop {
            let candidate = Candidate::staggered(self.sequencer.instruction(), false, self.sequencer.stagger());
            let (hart, streams) = (&mut self.core.hart, &mut self.streams);
            if !self.fp.execute_now(candidate, FpAction::AddMul, self.index, hart, streams, shared) {
                return false;
            }
            if self.sequencer.advance_simple_loop() {
                return true;
            }
        }
    }
}

impl FpSubsystem {
    /// Tells whether the instruction could run, for which each stream that it names needs a job in that direction.
    #[inline(always)]
    fn execute_now(
        &mut self,
        Candidate { instruction, registers, masks, .. }: Candidate,
        action: FpAction,
        index: usize,
        hart: &mut Hart,
        streams: &mut Streams,
        shared: &mut Shared,
    ) -> bool {
        let (micro, rd) = (&instruction.micro, (registers >> 24) as u8);
        let writes_stream = masks.result & self.stream_registers != 0 && action != FpAction::Load;
        let written = || usize::from(rd).min(STREAMS - 1);
        if (writes_stream && !streams.lanes[written()].can_write_now())
            || !self.read_streams_now(masks.reads, streams, shared)
        {
            return false;
        }
        let value = match action {
            FpAction::AddMul | FpAction::Compute => {
                if action == FpAction::Compute {
                    self.registers[usize::from(INTEGER_OPERAND)] = instruction.a as i32 as u64;
                }
                let (value, flags) = evaluate(&micro.fp, &self.operands(registers), &hart.csrs.env, hart.csrs.flags);
                hart.csrs.flags |= flags.unwrap_or(0);
                self.results[micro.fp.energy_class() as usize] += 1;
                self.flops += u64::from(micro.flops);
                if action == FpAction::Compute && micro.fp.writes_integer() {
                    hart.write(micro.rd(), value as u32);
                }
                value
            }
            FpAction::Load | FpAction::Store => self.access_now(instruction, registers, index, shared),
            FpAction::Csr => {
                self.access_csr(instruction, shared);
                0
            }
        };
        self.registers[usize::from(rd)] = value;
        if writes_stream {
            streams.lanes[written()].write_now(value, shared);
        }
        true
    }

    /// Runs a load or a store with these `registers`, and returns what a load gives.
    #[inline(always)]
    pub(super) fn access_now(&self, instruction: &Offloaded, registers: u32, index: usize, shared: &mut Shared) -> u64 {
        let kind = if instruction.micro.action == FpAction::Load { AccessKind::Load } else { AccessKind::Store };
        let (address, segment, size) = (instruction.a, instruction.b as u16, instruction.micro.size);
        let access = Access { data: self.operand(registers >> 8), address, segment, kind, size };
        nan_box(shared.access_now(index, instruction.pc, &access), size, self.register_bits)
    }

    #[inline(always)]
    fn read_streams_now(&mut self, reads: u32, streams: &mut Streams, shared: &mut Shared) -> bool {
        let streamed = reads & self.stream_registers;
        if streamed == 0 {
            return true;
        }
        if !(0..STREAMS).all(|stream| streamed >> stream & 1 == 0 || streams.lanes[stream].can_read_now()) {
            return false;
        }
        // Spelled out, since the compiler does not unroll a loop of this size.
        self.read_stream_now::<0>(streamed, streams, shared);
        self.read_stream_now::<1>(streamed, streams, shared);
        self.read_stream_now::<2>(streamed, streams, shared);
        true
    }

    #[inline(always)]
    fn read_stream_now<const STREAM: usize>(&mut self, streamed: u32, streams: &mut Streams, shared: &mut Shared) {
        if streamed >> STREAM & 1 != 0 {
            self.set_element(STREAM, streams.lanes[STREAM].read_now(shared));
        }
    }
}
