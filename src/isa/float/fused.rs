//! Additions, multiplications and fused operations, all as `a * b + c`.

use super::format::{Format, Number};
use super::round::{DOWN, round_real, shift_right_sticky, special_sum, zero};
use super::{Flagged, Job, Kind};

pub(super) fn lane(job: &Job, lane: u32) -> Flagged {
    // Constant formats let the compiler fold the field widths of the common cases.
    match job.dst {
        Format::Double => in_formats(job, lane, Format::Double, Format::Double),
        Format::Single => in_formats(job, lane, Format::Single, Format::Single),
        dst => in_formats(job, lane, job.src, dst),
    }
}

#[inline(always)]
fn in_formats(job: &Job, lane: u32, src: Format, dst: Format) -> Flagged {
    let a = if matches!(job.kind, Kind::Add | Kind::Sub) { src.one() } else { job.number(0, src, lane) };
    let b = job.number(1, src, lane);
    // This zero leaves the sign of a zero product alone.
    let neutral = Number { format: dst, bits: dst.sign_bit(job.rounding_mode != DOWN) };
    let c = if job.kind == Kind::Mul { neutral } else { job.number(2, dst, lane) };
    let a = a.negate_if(matches!(job.kind, Kind::Nmsub | Kind::Nmadd));
    let c = c.negate_if(matches!(job.kind, Kind::Sub | Kind::Msub | Kind::Nmadd));
    if !(a.is_finite() && b.is_finite() && c.is_finite())
        && let Some(special) = special_sum(dst, &[(a, b), (c, dst.one())])
    {
        return special;
    }
    let significand = u128::from(a.significand()) * u128::from(b.significand());
    let product = Term::new(a.is_negative() != b.is_negative(), significand, a.scale() + b.scale());
    let addend = Term::new(c.is_negative(), c.significand().into(), c.scale());
    add(dst, product, addend, job.rounding_mode)
}

/// `significand * 2^scale`, with the leading one at bit 125.
#[derive(Clone, Copy)]
struct Term {
    negative: bool,
    significand: u128,
    scale: i32,
}

impl Term {
    #[inline(always)]
    fn new(negative: bool, significand: u128, scale: i32) -> Self {
        const BELOW_ALL_OTHERS: i32 = -1 << 20;
        let shift = significand.leading_zeros() - 2;
        let scale = if significand == 0 { BELOW_ALL_OTHERS } else { scale - shift as i32 };
        Self { negative, significand: significand << shift, scale }
    }
}

#[inline(always)]
fn add(format: Format, x: Term, y: Term, mode: u8) -> Flagged {
    let (large, small) = if (x.scale, x.significand) >= (y.scale, y.significand) { (x, y) } else { (y, x) };
    let aligned = shift_right_sticky(small.significand, (large.scale - small.scale) as u32);
    let subtract = large.negative != small.negative;
    let sum = if subtract { large.significand - aligned } else { large.significand + aligned };
    if sum == 0 {
        return zero(format, if subtract { mode == DOWN } else { large.negative }, mode);
    }
    round_real(format, large.negative, sum, large.scale, mode)
}
