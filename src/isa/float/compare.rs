//! Operations that do not round: signs, minimum and maximum, comparisons, classes and moves.

use super::format::{Number, ones};
use super::{Flagged, INVALID, Job, Kind, Traits, pack_lanes};

pub(super) fn execute(job: &Job) -> Flagged {
    let width = job.dst.width();
    let operands = |lane| (job.number(0, job.dst, lane), job.number(1, job.dst, lane));
    let fields = |bits, compute: &dyn Fn(u32) -> Flagged| {
        let (image, flags) = pack_lanes(job.lanes(), bits, compute);
        (image & ones(job.lanes() * bits), flags)
    };
    match job.kind {
        Kind::Sgnj | Kind::Sgnjn | Kind::Sgnjx => job.each_lane(|lane| (inject_sign(job.kind, operands(lane)), 0)),
        Kind::Min | Kind::Max => job.each_lane(|lane| extreme(job.kind, operands(lane))),
        Kind::MoveFromInt => job.each_lane(|lane| (job.raw(0, width, lane), 0)),
        Kind::MoveToInt if job.has(Traits::SIMD) => (job.operands[0], 0),
        Kind::MoveToInt => (((job.operands[0] << (64 - width)) as i64 >> (64 - width)) as u64, 0),
        Kind::Class if job.has(Traits::SIMD) => fields(8, &|lane| (lane_class(operands(lane).0), 0)),
        Kind::Class => (scalar_class(operands(0).0), 0),
        _ => fields(1, &|lane| compare(job.kind, operands(lane))),
    }
}

fn inject_sign(kind: Kind, (a, b): (Number, Number)) -> u64 {
    let negative = match kind {
        Kind::Sgnj => b.is_negative(),
        Kind::Sgnjn => !b.is_negative(),
        _ => a.is_negative() != b.is_negative(),
    };
    a.magnitude() | a.format.sign_bit(negative)
}

/// Orders numbers other than NaN, with the two zeros equal.
fn rank(number: Number) -> i64 {
    if number.is_negative() { -(number.magnitude() as i64) } else { number.magnitude() as i64 }
}

fn extreme(kind: Kind, (a, b): (Number, Number)) -> Flagged {
    let a_is_less = (rank(a), !a.is_negative()) < (rank(b), !b.is_negative());
    let bits = match (a.is_nan(), b.is_nan()) {
        (true, true) => a.format.quiet_nan(),
        (true, false) => b.bits,
        (false, false) if a_is_less != (kind == Kind::Min) => b.bits,
        (false, _) => a.bits,
    };
    (bits, if a.is_signalling() || b.is_signalling() { INVALID } else { 0 })
}

fn compare(kind: Kind, (a, b): (Number, Number)) -> Flagged {
    if a.is_nan() || b.is_nan() {
        let quiet = matches!(kind, Kind::Eq | Kind::Ne) && !a.is_signalling() && !b.is_signalling();
        return if quiet { (u64::from(kind == Kind::Ne), 0) } else { (0, INVALID) };
    }
    let order = rank(a).cmp(&rank(b));
    let holds = match kind {
        Kind::Eq => order.is_eq(),
        Kind::Ne => order.is_ne(),
        Kind::Lt => order.is_lt(),
        Kind::Ge => order.is_ge(),
        Kind::Le => order.is_le(),
        _ => order.is_gt(),
    };
    (holds.into(), 0)
}

/// 0 infinite, 1 normal, 2 subnormal, 3 zero, 4 signalling NaN, 5 quiet NaN.
fn category(number: Number) -> u32 {
    match number {
        _ if number.is_nan() => 5 - u32::from(number.is_signalling()),
        _ if number.is_infinite() => 0,
        _ if number.is_normal() => 1,
        _ => 2 + u32::from(number.is_zero()),
    }
}

fn scalar_class(number: Number) -> u64 {
    match category(number) {
        nan @ 4.. => 1 << (nan + 4),
        category if number.is_negative() => 1 << category,
        category => 1 << (7 - category),
    }
}

fn lane_class(number: Number) -> u64 {
    1 << category(number) | if number.is_negative() && !number.is_nan() { 0x80 } else { 0x40 }
}
