//! The FPU's output: whether its result can leave, and what becomes of it.

use super::fpu::{Destination, Operation};
use crate::cluster::complex::Complex;
use crate::cluster::observer::Probe;
use crate::cluster::offload::Answer;
use crate::cluster::shared::Shared;
use crate::cluster::streamer::STREAMS;
use crate::cluster::warning::Warning;
use crate::isa::FpOp;
use crate::isa::float::{self, Env};

/// Computes a result. Gives its flags as well, unless they would add nothing to those `accrued`.
#[inline(always)]
pub(in crate::cluster) fn evaluate(op: FpOp, operands: [u64; 3], env: Env, accrued: u8) -> (u64, Option<u8>) {
    if (accrued & float::INEXACT != 0) & (env.frm == 0)
        && let Some(value) = float::host(op.fast(), operands, env.flen64)
    {
        return (value, None);
    }
    let (value, flags) = evaluate_exactly(op, operands, env);
    (value, Some(flags))
}

#[inline(never)]
fn evaluate_exactly(op: FpOp, operands: [u64; 3], env: Env) -> (u64, u8) {
    float::execute(op, operands, env)
}

impl Complex {
    /// Whether the result for an FP register or a stream can leave in this cycle.
    #[inline(always)]
    pub(super) fn can_write_result<P: Probe>(&self, result: &Operation) -> bool {
        if result.destination == Destination::Stream {
            return self.streams.lanes[usize::from(result.rd).min(STREAMS - 1)].is_ready();
        }
        !(P::GENERAL && self.fp.chaining.is_full(result.rd)) || self.is_about_to_read(result.rd)
    }

    #[inline(always)]
    pub(super) fn retire_result<P: Probe>(&mut self, pipeline: usize, shared: &mut Shared, probe: &mut P) {
        let result = self.fp.fpu.result(pipeline);
        let Operation { op, rd, destination, flops, pc, .. } = *result;
        let csrs = &mut self.core.hart.csrs;
        let (value, flags) = evaluate(op, result.operands, result.env, csrs.flags);
        if let Some(flags) = flags {
            self.fp.earlier_flags = (csrs.flags, shared.now);
            csrs.flags |= flags;
        }
        self.fp.fpu.pop(pipeline, shared.now);
        self.fp.results[op.energy_class() as usize] += 1;
        self.fp.flops += u64::from(flops);
        let at = shared.at(self.index, pc);
        probe.emit(|observer| observer.fpu_result(at));
        if destination == Destination::Integer {
            if P::GENERAL && csrs.copift {
                return self.queues.from_fp.push(value as u32);
            }
            return self.offload.answers.push(Answer { rd, value: value as u32 });
        }
        self.fp.write::<P>(rd, value);
        probe.emit(|observer| observer.fp_written(at, rd, value));
        if destination == Destination::Stream {
            let streamer = &mut self.streams.lanes[usize::from(rd).min(STREAMS - 1)];
            if streamer.is_writing() {
                streamer.produce(value);
            } else {
                shared.warn(at, Warning::WriteToReadStream { stream: rd });
                // An instruction that issued in this cycle may have taken the element already.
                if streamer.is_ready() {
                    streamer.consume();
                }
            }
        }
    }
}
