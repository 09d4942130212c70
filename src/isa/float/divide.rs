//! Division and square root.

use super::format::Number;
use super::round::round_real;
use super::{DIVIDE_BY_ZERO, Env, Flagged, FpOp, INEXACT, INVALID, Job, Kind, UNDERFLOW};

/// A result before rounding: `significand * 2^scale`, with bit 0 set if there is a remainder.
enum Outcome {
    Special(Flagged),
    Real { negative: bool, significand: u128, scale: i32 },
}

pub(super) fn lane(job: &Job, lane: u32) -> Flagged {
    let (negative, significand, scale) = match outcome(job, lane) {
        Outcome::Special(result) => return result,
        Outcome::Real { negative, significand, scale } => (negative, significand, scale),
    };
    let round = |scale| round_real(job.dst, negative, significand, scale, job.rounding_mode);
    let (bits, flags) = round(scale);
    // Unlike the rest of the FPU, this unit detects tininess as RISC-V asks: with the exponent unbounded.
    let tiny = flags & INEXACT != 0 && Number { format: job.dst, bits: round(scale + 1).0 }.exponent_field() < 2;
    (bits, if tiny { flags | UNDERFLOW } else { flags })
}

pub(in crate::isa) fn iterations(op: FpOp, operands: [u64; 3], env: Env) -> u32 {
    let job = Job::new(op, operands, env);
    let format = job.dst;
    let of_lane = |lane| match outcome(&job, lane) {
        Outcome::Special(_) => 1,
        Outcome::Real { significand, scale, .. } => {
            let exponent = scale + significand.ilog2() as i32 + format.bias();
            let in_reach = (-(format.fraction_bits() as i32) - 1..=format.special_exponent()).contains(&exponent);
            if in_reach { (format.fraction_bits() + 3).div_ceil(4) } else { 1 }
        }
    };
    (0..job.lanes()).map(of_lane).max().unwrap_or(1)
}

fn outcome(job: &Job, lane: u32) -> Outcome {
    let (a, b) = (job.number(0, job.dst, lane), job.number(1, job.dst, lane));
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
