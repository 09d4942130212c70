//! What the FPU computes, bit for bit as cvfpu does, its departures from IEEE 754 included.

mod compare;
mod convert;
pub(super) mod divide;
mod dot;
mod format;
mod fused;
mod host;
mod round;

use super::fp_op::{FpGroup, FpOp, Kind, Traits};
pub(super) use format::Format;
use format::{Number, ones};
pub(crate) use host::{Fast, host};

/// The bits of `fflags`.
pub(crate) const INEXACT: u8 = 1;
const UNDERFLOW: u8 = 2;
const OVERFLOW: u8 = 4;
const DIVIDE_BY_ZERO: u8 = 8;
const INVALID: u8 = 16;

/// A result's bits and its exception flags.
type Flagged = (u64, u8);

/// The state besides its operands that an operation depends on.
#[derive(Debug, Clone, Copy)]
#[repr(align(4))]
pub(crate) struct Env {
    pub frm: u8,
    pub fmode: u8,
    pub flen64: bool,
}

/// Runs `op` on the operands that `op.sources()` names. Gives the destination register's new contents
/// (at most FLEN bits, 32 for an integer register) and the exception flags.
pub(crate) fn execute(op: FpOp, operands: [u64; 3], env: Env) -> (u64, u8) {
    let job = Job::new(op, operands, env);
    let (image, flags) = match op.group() {
        FpGroup::AddMul => job.each_lane(|lane| fused::lane(&job, lane)),
        FpGroup::DivSqrt => divide::execute(&job),
        FpGroup::NonComp => compare::execute(&job),
        FpGroup::Convert => convert::execute(&job),
        FpGroup::Dot => dot::execute(&job),
    };
    (image & ones(if op.writes_integer() { 32 } else { job.flen }), flags)
}

/// An operation as it enters the FPU.
struct Job {
    kind: Kind,
    traits: Traits,
    operands: [u64; 3],
    src: Format,
    dst: Format,
    rounding_mode: u8,
    flen: u32,
}

impl Job {
    #[inline(always)]
    fn new(op: FpOp, mut operands: [u64; 3], env: Env) -> Self {
        let (src, dst) = op.formats(env.fmode);
        let flen = if env.flen64 { 64 } else { 32 };
        if op.traits.contains(Traits::REPLICATE) {
            let port = if matches!(op.kind, Kind::Add | Kind::Sub | Kind::Dot) { 2 } else { 1 };
            let lane = ones(src.width());
            operands[port] = (operands[port] & lane) * (u64::MAX / lane);
        }
        if op.traits.contains(Traits::SIMD | Traits::READS_INTEGER) {
            // The core sends no operand with these.
            operands[0] = 0;
        }
        let operands = operands.map(|operand| operand & ones(flen));
        Self { kind: op.kind, traits: op.traits, operands, src, dst, rounding_mode: op.rounding_mode(env.frm), flen }
    }

    fn has(&self, traits: Traits) -> bool {
        self.traits.contains(traits)
    }

    fn lanes(&self) -> u32 {
        if self.has(Traits::SIMD) { self.flen / self.dst.width() } else { 1 }
    }

    /// A lane of an operand; zero beyond the register's end.
    #[inline(always)]
    fn raw(&self, port: usize, width: u32, lane: u32) -> u64 {
        self.operands[port].checked_shr(lane * width).unwrap_or(0) & ones(width)
    }

    /// As `raw`, but a scalar that is not NaN-boxed reads as the canonical NaN.
    #[inline(always)]
    fn number(&self, port: usize, format: Format, lane: u32) -> Number {
        let boxed = self.has(Traits::SIMD) || self.operands[port] | ones(format.width()) == ones(self.flen);
        Number { format, bits: if boxed { self.raw(port, format.width(), lane) } else { format.quiet_nan() } }
    }

    #[inline(always)]
    fn each_lane(&self, compute: impl Fn(u32) -> Flagged) -> Flagged {
        pack_lanes(self.lanes(), self.dst.width(), compute)
    }
}

/// Puts results of `width` bits side by side, with ones above them. A lane beyond bit 63 still raises its flags.
#[inline(always)]
fn pack_lanes(lanes: u32, width: u32, compute: impl Fn(u32) -> Flagged) -> Flagged {
    (0..lanes).fold((u64::MAX, 0), |(image, flags), lane| {
        let (bits, raised) = compute(lane);
        (image ^ (!bits & ones(width)).checked_shl(lane * width).unwrap_or(0), flags | raised)
    })
}
