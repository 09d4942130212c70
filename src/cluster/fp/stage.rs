//! The FP subsystem's issue stage: what an instruction waits for, and what it starts.

use super::pipeline::{Destination, Operation};
use super::{FIRST_STREAM_SLOT, FpSubsystem, chaining, stagger};
use crate::cluster::access::{Access, AccessKind};
use crate::cluster::core::{Queues, csr};
use crate::cluster::counters::FpuIdle;
use crate::cluster::decoded::{FpAction, INTEGER_OPERAND, Masks, Offloaded};
use crate::cluster::lsu::{FP, Lsu, Transfer};
use crate::cluster::observer::{Fast, Probe};
use crate::cluster::shared::Shared;
use crate::cluster::streamer::{STREAMS, Streams};
use crate::cluster::warning::Warning;
use crate::isa::Op;
use crate::isa::float::Env;

/// An instruction at the issue stage.
#[derive(Clone, Copy)]
pub(in crate::cluster) struct Candidate<'a> {
    pub instruction: &'a Offloaded,
    /// Its registers, and in the general loop its word, after staggering.
    pub registers: u32,
    pub masks: Masks,
    pub word: u32,
    pub is_repeat: bool,
}

impl<'a> Candidate<'a> {
    #[inline(always)]
    pub fn new(instruction: &'a Offloaded, is_repeat: bool) -> Self {
        let micro = &instruction.micro;
        Self { instruction, registers: micro.registers, masks: micro.masks, word: micro.word, is_repeat }
    }

    /// For a mask that touches no opcode field.
    #[inline(always)]
    pub fn staggered(instruction: &'a Offloaded, is_repeat: bool, (mask, count): (u8, u8)) -> Self {
        let plain = Self::new(instruction, is_repeat);
        if mask == 0 {
            return plain;
        }
        let registers = stagger::registers(&instruction.micro, mask, count);
        Self { registers, masks: Masks::of(registers), ..plain }
    }
}

/// The blocks that an issue draws on.
pub(super) struct Stage<'a> {
    pub hart: &'a usize,
    pub fp: &'a mut FpSubsystem,
    pub streams: &'a mut Streams,
    pub lsu: &'a mut Lsu,
    /// Present while COPIFT is on.
    pub queues: Option<&'a mut Queues>,
    pub env: &'a Env,
}

impl FpSubsystem {
    /// Whether every operand is there, for chaining's look ahead.
    pub(super) fn has_operands(&self, masks: Masks, streams: &Streams) -> bool {
        let streamed = masks.reads & self.stream_registers;
        !self.must_wait::<true>(masks) && (0..STREAMS).all(|s| streamed >> s & 1 == 0 || streams.lanes[s].is_ready())
    }

    #[inline(always)]
    fn must_wait<const CHAINING: bool>(&self, masks: Masks) -> bool {
        let (unreadable, unwritable) = if CHAINING { self.chaining.blocked(self.busy) } else { (self.busy, self.busy) };
        masks.reads & unreadable | masks.result & unwritable != 0
    }

    #[inline(always)]
    pub fn operands(&self, registers: u32) -> [u64; 3] {
        [self.operand(registers), self.operand(registers >> 8), self.operand(registers >> 16)]
    }

    /// Puts a stream's next element where the operands are read.
    #[inline(always)]
    pub fn set_element(&mut self, stream: usize, value: u64) {
        self.registers[FIRST_STREAM_SLOT + stream] = value;
    }

    #[inline(always)]
    pub fn access_csr(&mut self, instruction: &Offloaded, shared: &mut Shared) {
        let micro = &instruction.micro;
        let sets = matches!(micro.op, Op::Csrrs | Op::Csrrsi);
        if micro.word >> 20 != csr::STREAMS {
            self.chaining.mask =
                if sets { self.chaining.mask | instruction.a } else { self.chaining.mask & !instruction.a };
            shared.need_general_loop();
        } else if micro.word >> 15 & 1 != 0 {
            self.switch_streams(sets, shared.now);
        }
        self.csr_accesses += 1;
    }

    #[inline(always)]
    pub fn operand(&self, register: u32) -> u64 {
        self.registers[usize::from(self.slot_of[usize::from(register as u8)])]
    }
}

impl Stage<'_> {
    /// Tells whether the instruction issued.
    #[inline(always)]
    pub fn issue<P: Probe>(mut self, candidate: Candidate, shared: &mut Shared, probe: &mut P) -> bool {
        let outcome = self.try_issue(candidate, shared, probe);
        if P::GENERAL {
            let (micro, at) = (&candidate.instruction.micro, shared.at(*self.hart, candidate.instruction.pc));
            if outcome.is_ok() {
                self.fp.chaining.drain(chaining::read_ports(candidate.registers, candidate.word));
                if let Some(queues) = self.queues.filter(|_| micro.takes_integer()) {
                    queues.to_fp.drop_front();
                }
                probe.emit(|observer| observer.fp_issued(at, candidate.word));
            }
            if let Some(cause) = outcome.err().or((micro.op != Op::Fp).then_some(FpuIdle::LoadStore)) {
                probe.emit(|observer| observer.fpu_idle(at, cause));
            }
        }
        outcome.is_ok()
    }

    #[inline(always)]
    fn try_issue<P: Probe>(&mut self, candidate: Candidate, shared: &mut Shared, probe: &mut P) -> Result<(), FpuIdle> {
        self.wait_for_registers::<P>(candidate.masks, shared.now)?;
        let streamed = candidate.masks.reads & self.fp.stream_registers;
        self.start(candidate, candidate.instruction.micro.action, streamed, shared, probe)
    }

    /// The same for an addition or multiplication, with code of its own for a product of the first two streams.
    #[inline(always)]
    pub fn try_arithmetic(&mut self, candidate: Candidate, shared: &mut Shared) -> Result<(), FpuIdle> {
        self.wait_for_registers::<Fast>(candidate.masks, shared.now)?;
        match candidate.masks.reads & self.fp.stream_registers {
            0b011 => self.start(candidate, FpAction::AddMul, 0b011, shared, &mut Fast),
            streamed => self.start(candidate, FpAction::AddMul, streamed, shared, &mut Fast),
        }
    }

    /// Issues an instruction whose registers are ready, if its `streamed` operands and its unit are.
    #[inline(always)]
    fn start<P: Probe>(
        &mut self,
        candidate: Candidate,
        action: FpAction,
        streamed: u32,
        shared: &mut Shared,
        probe: &mut P,
    ) -> Result<(), FpuIdle> {
        let Candidate { instruction, registers, masks, .. } = candidate;
        if streamed != 0 {
            self.load_streams(streamed)?;
        }
        let (integer, segment) = match self.queues.as_ref().filter(|_| instruction.micro.takes_integer()) {
            None => (instruction.a, instruction.b as u16),
            Some(queues) => (*queues.to_fp.front().ok_or(FpuIdle::CopiftQueue)?, 0),
        };
        match action {
            FpAction::AddMul => self.compute::<true, P>(candidate, integer, shared.now)?,
            FpAction::Compute => self.compute::<false, P>(candidate, integer, shared.now)?,
            FpAction::Load | FpAction::Store => self.access_memory::<P>(candidate, integer, segment)?,
            FpAction::Csr => self.fp.access_csr(instruction, shared),
        }
        probe.emit(|observer| {
            let operands = self.fp.operands(registers);
            observer.fp_operands(shared.at(*self.hart, instruction.pc), operands, integer, self.env.fmode);
        });
        self.fp.busy |= masks.result & !self.fp.stream_registers;
        if streamed != 0 {
            self.consume(streamed, instruction, shared);
        }
        Ok(())
    }

    /// The busy bits of the stream registers fall in the first cycle with the streams on.
    #[inline(always)]
    fn wait_for_registers<P: Probe>(&mut self, masks: Masks, now: u64) -> Result<(), FpuIdle> {
        let fp = &mut *self.fp;
        let must_wait = |fp: &FpSubsystem| {
            if P::GENERAL { fp.must_wait::<true>(masks) } else { fp.must_wait::<false>(masks) }
        };
        if !must_wait(fp) {
            return Ok(());
        }
        if fp.busy & fp.stream_registers != 0 && now > fp.streams_enabled + 1 {
            fp.busy &= !fp.stream_registers;
            return if must_wait(fp) { Err(FpuIdle::Dependency) } else { Ok(()) };
        }
        Err(FpuIdle::Dependency)
    }

    #[inline(always)]
    fn load_streams(&mut self, streamed: u32) -> Result<(), FpuIdle> {
        for (stream, streamer) in self.streams.lanes.iter().enumerate() {
            if streamed >> stream & 1 != 0 {
                self.fp.set_element(stream, streamer.element().ok_or(FpuIdle::StreamData)?);
            }
        }
        Ok(())
    }

    /// One element of each stream, however many operands name it.
    #[inline(always)]
    fn consume(&mut self, streamed: u32, instruction: &Offloaded, shared: &mut Shared) {
        for (stream, streamer) in self.streams.lanes.iter_mut().enumerate() {
            if streamed >> stream & 1 == 0 || streamer.consume_plainly() {
                continue;
            }
            if streamer.is_writing() {
                shared.warn(shared.at(*self.hart, instruction.pc), Warning::ReadOfWriteStream { stream: stream as u8 });
                streamer.produce(0);
            } else {
                streamer.consume();
            }
        }
    }

    #[inline(always)]
    fn compute<const ADD_MUL: bool, P: Probe>(
        &mut self,
        candidate: Candidate,
        integer: u32,
        now: u64,
    ) -> Result<(), FpuIdle> {
        let (fp, Candidate { instruction, registers, masks, .. }) = (&mut *self.fp, candidate);
        let (micro, result) = (&instruction.micro, (registers >> 24) as u8);
        let (mut rd, mut destination) = (result, Destination::Register);
        if !ADD_MUL {
            fp.registers[usize::from(INTEGER_OPERAND)] = integer as i32 as u64;
            if masks.result == 0 {
                (rd, destination) = (micro.rd(), Destination::Integer);
            }
        }
        if masks.result & fp.stream_registers != 0 {
            destination = Destination::Stream;
        }
        let operands = fp.operands(registers);
        let (op, pc, env, flops) = (micro.fp, instruction.pc, *self.env, micro.flops);
        let operation = Operation { operands, op, ready: 0, pc, env, rd, destination, flops };
        if fp.fpu.start::<ADD_MUL, P>(operation, now) { Ok(()) } else { Err(FpuIdle::PipelineFull) }
    }

    #[inline(always)]
    fn access_memory<P: Probe>(&mut self, candidate: Candidate, address: u32, segment: u16) -> Result<(), FpuIdle> {
        let Candidate { instruction, registers, is_repeat, .. } = candidate;
        let (is_load, size) = (instruction.micro.action == FpAction::Load, instruction.micro.size);
        if !self.lsu.units[FP].accepts(is_load) {
            return Err(FpuIdle::MemoryBusy);
        }
        let kind = if is_load { AccessKind::Load } else { AccessKind::Store };
        // An address from the COPIFT queue has not been checked for alignment.
        let address = if P::GENERAL { address >> size << size } else { address };
        let access = Access { data: self.fp.operand(registers >> 8), address, segment, kind, size };
        self.lsu.push(FP, Transfer::new(access, instruction.pc, (registers >> 24) as u8, is_repeat));
        Ok(())
    }
}
