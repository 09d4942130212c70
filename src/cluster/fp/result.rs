//! The FPU's output: whether its result can leave, and what becomes of it.

use super::fpu::ADD_MUL;
use super::pipeline::{Destination, Operation};
use crate::cluster::complex::Complex;
use crate::cluster::decoded::NO_REGISTER;
use crate::cluster::observer::Probe;
use crate::cluster::offload::Answer;
use crate::cluster::shared::Shared;
use crate::cluster::streamer::STREAMS;
use crate::cluster::warning::Warning;
use crate::isa::FpOp;
use crate::isa::float::{self, Env};

/// What the FP write port does at the end of a cycle.
#[derive(Debug, Clone, Copy)]
pub(in crate::cluster) struct Write {
    pub register: u8,
    pub value: u64,
}

impl Write {
    /// A result that waits still keeps loads from the port.
    const STALLED: Self = Self { register: NO_REGISTER, value: 0 };
}

/// The host rounds to nearest, and does not tell whether a result is inexact.
#[inline(always)]
pub(in crate::cluster) fn may_use_host(env: &Env, accrued: u8) -> bool {
    accrued & float::INEXACT != 0 && env.frm == 0
}

/// Computes a result. Gives its flags as well, unless they would add nothing to those `accrued`.
#[inline(always)]
pub(in crate::cluster) fn evaluate(op: &FpOp, operands: &[u64; 3], env: &Env, accrued: u8) -> (u64, Option<u8>) {
    if may_use_host(env, accrued)
        && let Some(value) = float::host(op.fast(), operands, &env.flen64)
    {
        return (value, None);
    }
    std::hint::cold_path();
    let (value, flags) = evaluate_exactly(*op, operands, env);
    (value, Some(flags))
}

#[inline(never)]
fn evaluate_exactly(op: FpOp, operands: &[u64; 3], env: &Env) -> (u64, u8) {
    float::execute(op, *operands, *env)
}

impl Complex {
    /// Raises what the sequencer and the FPU have noted.
    pub(in crate::cluster) fn warn_of_disorder(&mut self, shared: &mut Shared) {
        if let Some(pc) = self.sequencer.skipped_loop.take() {
            shared.warn(shared.at(self.index, pc), Warning::SkippedInnerLoop);
        }
        if let Some((pc, stream)) = self.fp.fpu.overtaker.take() {
            shared.warn(shared.at(self.index, pc), Warning::ReorderedResults { stream });
        }
    }

    /// Lets the FPU's result leave, and one answer return to the integer core.
    #[inline(always)]
    pub(in crate::cluster) fn take_results<P: Probe>(&mut self, shared: &mut Shared, probe: &mut P) -> Option<Write> {
        if P::GENERAL || !self.fp.fpu.only_adds_and_multiplies() {
            return self.take_any_result(shared, probe);
        }
        if self.offload.answering != 0 {
            self.collect_answer(false, shared);
        }
        self.take_lone_result(shared, probe)
    }

    /// The FPU's part of that, while only the add and multiply pipeline is in use.
    #[inline(always)]
    pub(in crate::cluster) fn take_lone_result<P: Probe>(
        &mut self,
        shared: &mut Shared,
        probe: &mut P,
    ) -> Option<Write> {
        let pipeline = self.fp.fpu.pipeline(ADD_MUL);
        if !pipeline.offers(shared.now) {
            return None;
        }
        if !self.can_write::<P>(pipeline.front()) {
            return Some(Write::STALLED);
        }
        let write = self.deliver_result(ADD_MUL, shared, probe);
        self.fp.fpu.pop_alone();
        Some(write)
    }

    #[inline(always)]
    fn take_any_result<P: Probe>(&mut self, shared: &mut Shared, probe: &mut P) -> Option<Write> {
        let offered = self.fp.fpu.offer::<P>(shared.now);
        let result = offered.map(|pipeline| self.fp.fpu.pipeline(pipeline).front());
        let for_integer = result.is_some_and(|result| result.destination == Destination::Integer);
        let to_queue = P::GENERAL && for_integer && self.core.hart.csrs.copift;
        let mut leaves = !for_integer && result.is_some_and(|result| self.can_write::<P>(result));
        if for_integer || self.offload.answering != 0 {
            leaves |= self.collect_answer(for_integer && !to_queue, shared);
            leaves |= to_queue && !self.queues.from_fp.is_full();
        }
        let pipeline = offered?;
        if !leaves {
            return (!for_integer).then_some(Write::STALLED);
        }
        let write = self.deliver_result(pipeline, shared, probe);
        self.fp.fpu.pop(pipeline, shared.now);
        if to_queue {
            self.queues.from_fp.push(write.value as u32);
        } else if for_integer {
            self.offload.push_answer(Answer { rd: write.register, value: write.value as u32 }, shared.now);
        }
        (!for_integer).then_some(write)
    }

    /// Whether the result for an FP register or a stream can leave in this cycle.
    #[inline(always)]
    fn can_write<P: Probe>(&self, result: &Operation) -> bool {
        if result.destination == Destination::Stream {
            return self.streams.lanes[usize::from(result.rd).min(STREAMS - 1)].is_ready();
        }
        !(P::GENERAL && self.fp.chaining.is_full(result.rd)) || self.is_about_to_read(result.rd)
    }

    /// Evaluates and counts the result at a pipeline's end, and gives it to its stream if it has one.
    #[inline(always)]
    fn deliver_result<P: Probe>(&mut self, pipeline: usize, shared: &mut Shared, probe: &mut P) -> Write {
        let (result, csrs) = (self.fp.fpu.pipeline(pipeline).front(), &mut self.core.hart.csrs);
        let (value, flags) = evaluate(&result.op, &result.operands, &result.env, csrs.flags);
        if let Some(flags) = flags {
            self.fp.earlier_flags = (csrs.flags, shared.now);
            csrs.flags |= flags;
        }
        self.fp.results[result.op.energy_class() as usize] += 1;
        self.fp.flops += u64::from(result.flops);
        probe.emit(|observer| {
            let at = shared.at(self.index, result.pc);
            observer.fpu_result(at);
            if result.destination != Destination::Integer {
                observer.fp_written(at, result.rd, value);
            }
        });
        if result.destination == Destination::Stream {
            let streamer = &mut self.streams.lanes[usize::from(result.rd).min(STREAMS - 1)];
            if streamer.is_writing() {
                streamer.produce(value);
            } else {
                shared.warn(shared.at(self.index, result.pc), Warning::WriteToReadStream { stream: result.rd });
                streamer.consume();
            }
        }
        Write { register: result.rd, value }
    }
}
