//! Division and square root.

use super::format::{Format, Number};
use super::round::round_real;
use super::{DIVIDE_BY_ZERO, Env, Flagged, FpOp, INVALID, Job, Kind, Traits, pack_lanes};

/// A result before rounding: `significand * 2^scale`, with bit 0 set if there is a remainder.
enum Outcome {
    Special(Flagged),
    Real { negative: bool, significand: u128, scale: i32 },
}

pub(super) fn execute(job: &Job) -> Flagged {
    // All four lanes run whatever the format, so the two that FP32 leaves spare divide zero by zero.
    let lanes = if job.has(Traits::SIMD) { job.flen / 16 } else { 1 };
    pack_lanes(lanes, job.dst.width(), |index| lane(job, index))
}

fn lane(job: &Job, lane: u32) -> Flagged {
    match outcome(job, lane) {
        Outcome::Special(result) => result,
        Outcome::Real { negative, significand, scale } => {
            round_real(job.dst, negative, significand, scale, job.rounding_mode)
        }
    }
}

pub(in crate::isa) fn iterations(op: FpOp, operands: [u64; 3], env: Env) -> u32 {
    let job = Job::new(op, operands, env);
    (0..job.lanes()).map(|lane| lane_iterations(&job, lane)).max().unwrap_or(1)
}

fn lane_iterations(job: &Job, lane: u32) -> u32 {
    let Outcome::Real { significand, scale, .. } = outcome(job, lane) else { return 1 };
    let format = job.dst;
    // The place of the result's units digit, before the quotient of the two significands is normalised.
    let exponent = match (job.kind, operands(job, lane)) {
        (Kind::Sqrt, _) => scale + significand.ilog2() as i32,
        (_, (a, b)) => leading_exponent(a) - leading_exponent(b),
    };
    // FP16alt shares the exponent checks of FP32.
    let checked = if format == Format::AltHalf { Format::Single } else { format };
    if exponent > format.bias() + 1 || exponent < -format.bias() - checked.fraction_bits() as i32 {
        return 1;
    }
    // The first round yields two fraction bits, each later one four; a zero remainder is seen a round later.
    let fraction_bits = (exponent - scale) as u32 - significand.trailing_zeros();
    (2 + (fraction_bits + 1) / 4).min((format.fraction_bits() + 3).div_ceil(4))
}

fn leading_exponent(number: Number) -> i32 {
    number.scale() + number.significand().ilog2() as i32
}

/// This unit does not check NaN boxing.
fn operands(job: &Job, lane: u32) -> (Number, Number) {
    let operand = |port| Number { format: job.dst, bits: job.raw(port, job.dst.width(), lane) };
    (operand(0), operand(1))
}

fn outcome(job: &Job, lane: u32) -> Outcome {
    let (a, b) = operands(job, lane);
    if job.kind == Kind::Sqrt { root(a) } else { quotient(a, b) }
}

fn quotient(a: Number, b: Number) -> Outcome {
    let format = a.format;
    let negative = a.is_negative() != b.is_negative();
    if a.is_nan() || b.is_nan() {
        return nan(a, a.is_signalling() || b.is_signalling());
    }
    if (a.is_infinite() && b.is_infinite()) || (a.is_zero() && b.is_zero()) {
        return nan(a, true);
    }
    if a.is_infinite() || b.is_zero() {
        let flags = if a.is_infinite() { 0 } else { DIVIDE_BY_ZERO };
        return Outcome::Special((format.sign_bit(negative) | format.infinity(), flags));
    }
    if a.is_zero() || b.is_infinite() {
        return Outcome::Special((format.sign_bit(negative), 0));
    }
    let shift = u128::from(a.significand()).leading_zeros() - 2;
    let (dividend, divisor) = (u128::from(a.significand()) << shift, u128::from(b.significand()));
    let significand = (dividend / divisor) | u128::from(!dividend.is_multiple_of(divisor));
    Outcome::Real { negative, significand, scale: a.scale() - shift as i32 - b.scale() }
}

fn root(a: Number) -> Outcome {
    if a.is_nan() {
        return nan(a, a.is_signalling());
    }
    if a.is_negative() && !a.is_zero() {
        return nan(a, true);
    }
    if a.is_zero() || a.is_infinite() {
        return Outcome::Special((a.bits, 0));
    }
    let room = u128::from(a.significand()).leading_zeros() as i32 - 2;
    let shift = room + (a.scale() - room).rem_euclid(2);
    let radicand = u128::from(a.significand()) << shift;
    let root = radicand.isqrt();
    let significand = root | u128::from(root * root != radicand);
    Outcome::Real { negative: false, significand, scale: (a.scale() - shift) / 2 }
}

fn nan(like: Number, invalid: bool) -> Outcome {
    Outcome::Special((like.format.quiet_nan(), if invalid { INVALID } else { 0 }))
}
