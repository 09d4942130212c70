//! The FP subsystem's cycle: in-order issue from the sequencer or the direct path.

use super::fpu::{Destination, Operation};
use super::{FpSubsystem, Sequenced, bit, chaining, stagger};
use crate::cluster::access::{Access, AccessKind};
use crate::cluster::complex::Complex;
use crate::cluster::core::{Queues, csr};
use crate::cluster::counters::FpuIdle;
use crate::cluster::decoded::{FpAction, INTEGER_OPERAND, Offloaded, Target};
use crate::cluster::diagnosis::Fault;
use crate::cluster::lsu::{FP, Transfer, Unit};
use crate::cluster::observer::{At, Probe};
use crate::cluster::shared::Shared;
use crate::cluster::streamer::{STREAMS, Streams};
use crate::cluster::warning::Warning;
use crate::isa::Op;
use crate::isa::float::Env;

/// An instruction at the issue stage.
#[derive(Clone, Copy)]
struct Candidate<'a> {
    instruction: &'a Offloaded,
    /// Its registers, and its word, after staggering.
    registers: u32,
    word: u32,
    is_repeat: bool,
}

impl<'a> Candidate<'a> {
    fn plain(instruction: &'a Offloaded, is_repeat: bool) -> Self {
        Self { instruction, registers: instruction.micro.registers, word: instruction.micro.word, is_repeat }
    }
}

/// The blocks that an issue draws on.
struct Stage<'a> {
    hart: usize,
    fp: &'a mut FpSubsystem,
    streams: &'a mut Streams,
    lsu: &'a mut Unit,
    /// Present while COPIFT is on.
    queues: Option<&'a mut Queues>,
    env: Env,
    word_size: u8,
    /// The pipeline whose result leaves in this cycle.
    leaving: Option<usize>,
}

/// Whether an instruction issued, and if it did not start an FPU operation, why.
type Issue = (bool, Option<FpuIdle>);

macro_rules! stage {
    ($complex:ident, $leaving:expr, $probe:ident) => {
        Stage {
            hart: $complex.index,
            fp: &mut $complex.fp,
            streams: &mut $complex.streams,
            lsu: &mut $complex.lsu.units[FP],
            queues: ($probe::GENERAL && $complex.core.hart.csrs.copift).then_some(&mut $complex.queues),
            env: $complex.core.hart.csrs.env,
            word_size: $complex.word_size,
            leaving: $leaving,
        }
    };
}

impl Complex {
    /// Runs the offload path's far end and the FP subsystem. Tells whether the FPU claims the FP write port.
    #[inline(always)]
    pub(in crate::cluster) fn step_fp<P: Probe>(&mut self, shared: &mut Shared, probe: &mut P) -> bool {
        let offered = self.fp.fpu.offer::<P>(shared.now);
        let (mut for_integer, mut leaves) = (false, false);
        if let Some(pipeline) = offered {
            let result = self.fp.fpu.result(pipeline);
            for_integer = result.destination == Destination::Integer;
            leaves = !for_integer && self.can_write_result::<P>(result);
        }
        let to_queue = P::GENERAL && for_integer && self.core.hart.csrs.copift;
        if for_integer | (self.offload.answering != 0) {
            leaves |= self.collect_answer(for_integer && !to_queue, shared);
            leaves |= to_queue && !self.queues.from_fp.is_full();
        }
        let leaving = offered.filter(|_| leaves);
        if P::GENERAL && self.fp.sequenced.is_some() {
            self.issue_through_register(leaving, shared, probe);
        } else {
            self.issue_fp(leaving, shared, probe);
        }
        if P::GENERAL {
            self.fp.fpu.step_registers(leaving, shared.now);
        }
        if let Some(pipeline) = leaving {
            self.retire_result(pipeline, shared, probe);
        }
        offered.is_some() & !for_integer
    }

    #[inline(always)]
    fn issue_fp<P: Probe>(&mut self, leaving: Option<usize>, shared: &mut Shared, probe: &mut P) {
        let is_buffered = self.sequencer.has_instruction();
        let mut issued = false;
        if is_buffered && (!P::GENERAL || self.has_control_token()) {
            issued = self.issue_buffered(leaving, shared, probe);
        } else if P::GENERAL && (is_buffered || !self.has_direct_instruction()) {
            let at = shared.at(self.index, self.core.hart.pc);
            let cause = if is_buffered { FpuIdle::StreamData } else { FpuIdle::NoInstruction };
            probe.emit(|observer| observer.fpu_idle(at, cause));
        }
        if !is_buffered && self.has_direct_instruction() {
            self.issue_direct(leaving, shared, probe);
        } else if !self.offload.requests.is_empty() {
            self.dispatch(shared, probe);
        }
        self.advance_sequencer::<P>(is_buffered, issued);
    }

    #[inline(always)]
    fn has_direct_instruction(&self) -> bool {
        self.offload.requests.front().is_some_and(|head| head.micro.target == Target::Direct)
    }

    /// Under stream control, each issue needs a token that says to go on.
    fn has_control_token(&self) -> bool {
        !self.sequencer.is_stream_controlled() || self.streams.control_token() == Some(false)
    }

    #[inline(always)]
    fn advance_sequencer<P: Probe>(&mut self, offered: bool, issued: bool) {
        if P::GENERAL && offered && self.sequencer.is_stream_controlled() {
            let ended = self.streams.control_token() == Some(true) && self.sequencer.end_stream_controlled_loop();
            if issued || ended {
                self.streams.take_control_token();
            }
        }
        self.sequencer.advance(issued);
    }

    #[inline(always)]
    fn issue_buffered<P: Probe>(&mut self, leaving: Option<usize>, shared: &mut Shared, probe: &mut P) -> bool {
        let mut candidate = Candidate::plain(self.sequencer.instruction(), self.sequencer.is_repeating());
        let (micro, (mask, count)) = (&candidate.instruction.micro, self.sequencer.stagger());
        if mask != 0 {
            if mask & micro.opcode_fields != 0 {
                return self.issue_restaggered(leaving, shared, probe);
            }
            candidate.registers = stagger::registers(micro, mask, count);
            candidate.word = if P::GENERAL { stagger::word(micro.word, mask, count) } else { 0 };
        }
        stage!(self, leaving, P).issue(candidate, shared, probe)
    }

    /// The sequencer's instruction, decoded anew after staggering.
    #[cold]
    fn staggered(&self, shared: &mut Shared) -> Option<Sequenced> {
        let (mut instruction, (mask, count)) = (*self.sequencer.instruction(), self.sequencer.stagger());
        let word = stagger::word(instruction.micro.word, mask, count);
        if mask & instruction.micro.opcode_fields == 0 {
            instruction.micro.registers = stagger::registers(&instruction.micro, mask, count);
            instruction.micro.word = word;
        } else if let Some(micro) = stagger::decode(&instruction.micro, mask, count, self.fp.features) {
            instruction.micro = micro;
        } else {
            shared.stop(shared.at(self.index, instruction.pc), Fault::StaggeredOpcode { word: instruction.micro.word });
            return None;
        }
        Some(Sequenced { instruction, is_repeat: self.sequencer.is_repeating() })
    }

    #[cold]
    fn issue_restaggered<P: Probe>(&mut self, leaving: Option<usize>, shared: &mut Shared, probe: &mut P) -> bool {
        self.staggered(shared).is_some_and(|next| self.issue_rarely(&next, leaving, shared, probe))
    }

    #[inline(never)]
    fn issue_rarely<P: Probe>(
        &mut self,
        next: &Sequenced,
        leaving: Option<usize>,
        shared: &mut Shared,
        probe: &mut P,
    ) -> bool {
        stage!(self, leaving, P).issue(Candidate::plain(&next.instruction, next.is_repeat), shared, probe)
    }

    #[inline(always)]
    fn issue_direct<P: Probe>(&mut self, leaving: Option<usize>, shared: &mut Shared, probe: &mut P) {
        let next = Sequenced { instruction: *self.offload.requests.head_slot(), is_repeat: false };
        if self.issue_rarely(&next, leaving, shared, probe) {
            self.pass_direct(shared);
        }
    }

    #[inline(always)]
    fn pass_direct(&mut self, shared: &mut Shared) {
        let Offloaded { micro, pc, .. } = *self.offload.requests.head_slot();
        if self.sequencer.awaits_body() {
            let at = shared.at(self.index, pc);
            if micro.fp.writes_integer() {
                shared.stop(at, Fault::IntegerResultInLoop { word: micro.word });
            } else {
                shared.warn(at, Warning::UnbufferedInLoop { word: micro.word });
            }
        }
        self.offload.requests.drop_front();
        self.offload.to_fp += 1;
    }

    /// The same as `issue_fp`, with a spill register between the sequencer and the issue stage.
    #[cold]
    fn issue_through_register<P: Probe>(&mut self, leaving: Option<usize>, shared: &mut Shared, probe: &mut P) {
        let mut spill = self.fp.sequenced.unwrap_or_default();
        let (has_room, is_buffered) = (!spill.is_full(), self.sequencer.has_instruction());
        if let Some(next) = spill.front() {
            if self.issue_rarely(next, leaving, shared, probe) {
                spill.drop_front();
            }
        } else {
            let at = shared.at(self.index, self.core.hart.pc);
            probe.emit(|observer| observer.fpu_idle(at, FpuIdle::NoInstruction));
        }
        let buffered = if has_room && is_buffered && self.has_control_token() { self.staggered(shared) } else { None };
        if let Some(next) = buffered {
            spill.push(next);
        }
        if has_room && !is_buffered && self.has_direct_instruction() {
            spill.push(Sequenced { instruction: *self.offload.requests.head_slot(), is_repeat: false });
            self.pass_direct(shared);
        } else if !self.offload.requests.is_empty() {
            self.dispatch(shared, probe);
        }
        self.fp.sequenced = Some(spill);
        self.advance_sequencer::<P>(is_buffered, buffered.is_some());
    }

    /// The instruction at the issue stage, staggering applied, unless that changes its opcode.
    pub(in crate::cluster) fn next_fp_instruction(&self) -> Option<Offloaded> {
        if let Some(spill) = &self.fp.sequenced {
            return spill.front().map(|next| next.instruction);
        }
        if !self.sequencer.has_instruction() {
            return self.offload.requests.front().copied().filter(|_| self.has_direct_instruction());
        }
        let (mut instruction, (mask, count)) = (*self.sequencer.instruction(), self.sequencer.stagger());
        instruction.micro.registers = stagger::registers(&instruction.micro, mask, count);
        instruction.micro.word = stagger::word(instruction.micro.word, mask, count);
        Some(instruction)
    }

    /// Whether an instruction with all its operands ready has this register on a read port.
    #[cold]
    pub(super) fn is_about_to_read(&self, register: u8) -> bool {
        self.next_fp_instruction().is_some_and(|Offloaded { micro, .. }| {
            let has_integer = !(self.core.hart.csrs.copift && micro.takes_integer() && self.queues.to_fp.is_empty());
            let has_unit = match micro.action {
                FpAction::Compute => true,
                FpAction::Csr => false,
                action => self.lsu.units[FP].accepts(action == FpAction::Load),
            };
            chaining::read_ports(micro.registers, micro.word) & bit(register) != 0
                && self.fp.wait_for_operands::<true>(micro.registers, &self.streams).is_ok()
                && has_integer
                && has_unit
        })
    }
}

impl FpSubsystem {
    /// Returns the streams that the instruction reads.
    #[inline(always)]
    fn wait_for_operands<const CHAINING: bool>(&self, registers: u32, streams: &Streams) -> Result<u32, FpuIdle> {
        let [a, b, c, result] = registers.to_le_bytes();
        let reads = bit(a) | bit(b) | bit(c);
        let (unreadable, unwritable) = if CHAINING { self.chaining.blocked(self.busy) } else { (self.busy, self.busy) };
        if reads & unreadable | bit(result) & unwritable != 0 {
            return Err(FpuIdle::Dependency);
        }
        let streamed = reads & self.stream_registers;
        if streamed != 0 && streamed & !streams.ready() != 0 {
            return Err(FpuIdle::StreamData);
        }
        Ok(streamed)
    }
}

impl Stage<'_> {
    #[inline(always)]
    fn issue<P: Probe>(mut self, candidate: Candidate, shared: &mut Shared, probe: &mut P) -> bool {
        let at = shared.at(self.hart, candidate.instruction.pc);
        let (issued, idle) = self.try_issue(candidate, at, shared, probe);
        if P::GENERAL && issued {
            self.fp.chaining.drain(chaining::read_ports(candidate.registers, candidate.word));
            if let Some(queues) = self.queues.filter(|_| candidate.instruction.micro.takes_integer()) {
                queues.to_fp.drop_front();
            }
            probe.emit(|observer| observer.fp_issued(at, candidate.word));
        }
        if let Some(cause) = idle {
            probe.emit(|observer| observer.fpu_idle(at, cause));
        }
        issued
    }

    #[inline(always)]
    fn try_issue<P: Probe>(&mut self, candidate: Candidate, at: At, shared: &mut Shared, probe: &mut P) -> Issue {
        let Candidate { instruction, registers, .. } = candidate;
        let micro = &instruction.micro;
        let streamed = match self.wait::<P>(registers, shared.now) {
            Ok(streamed) => streamed,
            Err(cause) => return (false, Some(cause)),
        };
        let (integer, segment) = match self.queues.as_ref().filter(|_| micro.takes_integer()) {
            None => (instruction.a, instruction.b as u16),
            Some(queues) if queues.to_fp.is_empty() => return (false, Some(FpuIdle::CopiftQueue)),
            Some(queues) => (*queues.to_fp.head_slot(), 0),
        };
        let [a, b, c, rd] = registers.to_le_bytes();
        let idle = if micro.action == FpAction::Compute {
            self.fp.registers[usize::from(INTEGER_OPERAND)] = integer as i32 as u64;
            let operands = [a, b, c].map(|register| self.operand(register, streamed));
            let (rd, destination) = match bit(rd) {
                0 => (micro.rd(), Destination::Integer),
                result if result & self.fp.stream_registers != 0 => (rd, Destination::Stream),
                _ => (rd, Destination::Register),
            };
            let (op, pc, env, flops) = (micro.fp, instruction.pc, self.env, micro.flops);
            let operation = Operation { operands, op, ready: 0, pc, env, rd, destination, flops };
            if !self.fp.fpu.start::<P>(operation, self.leaving, shared.now) {
                return (false, Some(FpuIdle::PipelineFull));
            }
            None
        } else if micro.action == FpAction::Csr {
            self.access_csr(instruction, shared);
            Some(FpuIdle::LoadStore)
        } else {
            let is_load = micro.action == FpAction::Load;
            if !self.lsu.accepts(is_load) {
                return (false, Some(FpuIdle::MemoryBusy));
            }
            let (kind, size) =
                (if is_load { AccessKind::Load } else { AccessKind::Store }, micro.size.min(self.word_size));
            // An address from the COPIFT queue has not been checked for alignment.
            let address = if P::GENERAL { integer >> size << size } else { integer };
            let access = Access { data: self.operand(b, streamed), address, segment, kind, size };
            self.lsu.push(Transfer::new(access, instruction.pc, rd, candidate.is_repeat));
            Some(FpuIdle::LoadStore)
        };
        probe.emit(|observer| {
            observer.fp_operands(
                at,
                [a, b, c].map(|register| self.operand(register, streamed)),
                integer,
                self.env.fmode,
            )
        });
        self.fp.busy |= bit(rd) & !self.fp.stream_registers;
        if streamed != 0 {
            self.consume(streamed, at, shared);
        }
        (true, idle)
    }

    /// The busy bits of the stream registers fall in the first cycle with the streams on.
    #[inline(always)]
    fn wait<P: Probe>(&mut self, registers: u32, now: u64) -> Result<u32, FpuIdle> {
        if self.fp.busy & self.fp.stream_registers != 0 && now > self.fp.streams_enabled + 1 {
            self.fp.busy &= !self.fp.stream_registers;
        }
        if P::GENERAL {
            self.fp.wait_for_operands::<true>(registers, self.streams)
        } else {
            self.fp.wait_for_operands::<false>(registers, self.streams)
        }
    }

    #[inline(always)]
    fn operand(&self, register: u8, streamed: u32) -> u64 {
        if streamed & bit(register) == 0 {
            return self.fp.registers[usize::from(register) % 64];
        }
        let streamer = &self.streams.lanes[usize::from(register).min(STREAMS - 1)];
        if streamer.is_writing() { streamer.junk() } else { streamer.front() }
    }

    /// One element of each stream, however many operands name it.
    #[inline(always)]
    fn consume(&mut self, streamed: u32, at: At, shared: &mut Shared) {
        for (stream, streamer) in self.streams.lanes.iter_mut().enumerate() {
            if streamed >> stream & 1 == 0 {
                continue;
            }
            if streamer.is_writing() {
                shared.warn(at, Warning::ReadOfWriteStream { stream: stream as u8 });
                streamer.produce(0);
            } else {
                streamer.consume();
            }
        }
    }

    #[inline(always)]
    fn access_csr(&mut self, instruction: &Offloaded, shared: &mut Shared) {
        let (fp, micro) = (&mut *self.fp, &instruction.micro);
        let sets = matches!(micro.op, Op::Csrrs | Op::Csrrsi);
        if micro.word >> 20 != csr::STREAMS {
            fp.chaining.mask = if sets { fp.chaining.mask | instruction.a } else { fp.chaining.mask & !instruction.a };
            shared.need_general_loop();
        } else if micro.word >> 15 & 1 != 0 {
            fp.busy &= !fp.stream_registers;
            (fp.stream_registers, fp.streams_enabled) = (if sets { fp.possible_streams } else { 0 }, shared.now);
        }
        fp.csr_accesses += 1;
    }
}
