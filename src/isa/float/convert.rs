//! Conversions between FP formats, and to and from integers.

use super::format::{Format, Number, ones};
use super::round::{Truncated, overflow, round_real};
use super::{Flagged, INEXACT, INVALID, Job, Kind, OVERFLOW, Traits, pack_lanes};

pub(super) fn execute(job: &Job) -> Flagged {
    let integer_bits = if job.has(Traits::SIMD) { job.dst.width() } else { 32 };
    match job.kind {
        Kind::ToInt => pack_lanes(job.lanes(), integer_bits, |lane| to_integer(job, lane, integer_bits)),
        Kind::FromInt => job.each_lane(|lane| from_integer(job, job.raw(0, integer_bits, lane), integer_bits)),
        Kind::Convert if job.has(Traits::SIMD) => convert_lanes(job),
        Kind::Convert => job.each_lane(|_| reformat(job, job.number(0, job.src, 0))),
        _ => convert_and_pack(job),
    }
}

fn convert_lanes(job: &Job) -> Flagged {
    let (src_bits, dst_bits) = (job.src.width(), job.dst.width());
    let first = if job.has(Traits::UPPER) && dst_bits > src_bits { job.flen / 2 / src_bits } else { 0 };
    // Lane 1 has every format for the sake of `vfcpk`, so it runs, and raises flags, even if its result has no room.
    let lanes = (job.flen / src_bits.max(dst_bits)).max(2);
    pack_lanes(lanes, dst_bits, |lane| reformat(job, job.number(0, job.src, first + lane)))
}

fn convert_and_pack(job: &Job) -> Flagged {
    let pair_bits = 2 * job.dst.width();
    let (pair, flags) = pack_lanes(2, job.dst.width(), |port| reformat(job, job.number(port as usize, job.src, 0)));
    let place = (job.kind as u32 - Kind::PackA as u32) * pair_bits;
    if place + pair_bits > job.flen {
        return (0, flags);
    }
    let mask = ones(pair_bits) << place;
    (job.operands[2] & !mask | pair << place & mask, flags)
}

fn reformat(job: &Job, number: Number) -> Flagged {
    let (format, negative) = (job.dst, number.is_negative());
    if number.is_nan() {
        (format.quiet_nan(), if number.is_signalling() { INVALID } else { 0 })
    } else if number.is_infinite() {
        // cvfpu rounds infinity like an overflow: inexact, and finite when rounding towards zero.
        (overflow(format, negative, job.rounding_mode).0, INEXACT)
    } else if number.is_zero() {
        (format.sign_bit(negative), 0)
    } else {
        round_real(format, negative, number.significand().into(), number.scale(), job.rounding_mode)
    }
}

fn from_integer(job: &Job, raw: u64, bits: u32) -> Flagged {
    let negative = !job.has(Traits::UNSIGNED) && raw >> (bits - 1) != 0;
    let magnitude = if negative { (1 << bits) - raw } else { raw };
    if magnitude == 0 {
        return from_zero(job);
    }
    let (result, flags) = round_real(job.dst, negative, magnitude.into(), 0, job.rounding_mode);
    // cvfpu reports an integer too large for the format as invalid.
    (result, if flags & OVERFLOW != 0 { INVALID | INEXACT } else { flags })
}

/// With D, the normaliser takes an integer zero for 2^52, which overflows the formats of a short exponent.
fn from_zero(job: &Job) -> Flagged {
    let overflows = job.flen == 64 && 52 + job.dst.bias() >= job.dst.special_exponent();
    (0, if overflows { INVALID | INEXACT } else { 0 })
}

fn to_integer(job: &Job, lane: u32, bits: u32) -> Flagged {
    let number = job.number(0, job.src, lane);
    let (negative, unsigned) = (number.is_negative(), job.has(Traits::UNSIGNED));
    let value_bits = if unsigned { bits } else { bits - 1 };
    let largest = ones(value_bits);
    let saturated = (if negative && !number.is_nan() { !largest } else { largest }, INVALID);
    // The test is on the exponent, so the most negative integer is invalid too, though its bits come out right.
    if !number.is_finite() || leading_exponent(number, job.flen) >= value_bits as i32 {
        return saturated;
    }
    let truncated = Truncated::cut(u128::from(number.significand()) << 40, (40 - number.scale()).max(1) as u32);
    let magnitude = truncated.round(negative, job.rounding_mode);
    // A magnitude that rounds up to 2^32 wraps to zero in the RTL.
    let out_of_range = if negative { unsigned && magnitude & largest != 0 } else { magnitude > largest };
    if out_of_range {
        return saturated;
    }
    (if negative { magnitude.wrapping_neg() } else { magnitude }, if truncated.is_inexact() { INEXACT } else { 0 })
}

/// The power of two of a number's leading one. With D, the normaliser finds no leading zeros in a zero, which
/// makes FP8 zeros too large for an integer.
fn leading_exponent(number: Number, flen: u32) -> i32 {
    match number.significand().checked_ilog2() {
        Some(leading) => leading as i32 + number.scale(),
        None if flen == 64 => Format::Double.fraction_bits() as i32 + number.scale() - 1,
        None => -1,
    }
}
