//! Three-term sums: dot products and lane sums. The unit is not exact in every case of cancellation, so this
//! follows its datapath: order by exponent, add the two largest, add the third, round once.

use std::cmp::Reverse;

use super::format::{Format, Number};
use super::round::{DOWN, Truncated, overflow, round_encoding, special_sum};
use super::{Flagged, Job, Kind, Traits, pack_lanes};

/// Significand bits of a lane's factors and of its addends.
#[derive(Clone, Copy)]
struct Datapath {
    factor: u32,
    addend: u32,
}

/// The lower half of the lanes reach FP32; the others only FP16.
const WIDE: Datapath = Datapath { factor: 11, addend: 24 };
const NARROW: Datapath = Datapath { factor: 4, addend: 11 };

/// An addend: not normalised, its exponent biased as the destination's.
#[derive(Clone, Copy)]
struct Term {
    negative: bool,
    significand: u128,
    exponent: i32,
}

/// The output of one of the two adders.
#[derive(Clone, Copy)]
struct Sum {
    negative: bool,
    magnitude: u128,
    subtracted: bool,
    /// Whether alignment lost bits of the smaller addend.
    sticky: bool,
}

pub(super) fn execute(job: &Job) -> Flagged {
    let lanes = job.flen / job.dst.width().max(16);
    let (image, flags) = pack_lanes(lanes, job.dst.width(), |index| lane(job, index));
    // The upper lanes of a plain sum add zeros to the accumulator; only their flags remain.
    (if job.kind == Kind::Sum { image | u64::MAX << 32 } else { image }, flags)
}

fn lane(job: &Job, index: u32) -> Flagged {
    let path = if index < job.flen / 32 { WIDE } else { NARROW };
    let factors = [2 * index, 2 * index + 1].map(|place| {
        let a = job.number(0, job.src, place).negate_if(job.has(Traits::NEGATE));
        match job.kind {
            Kind::Dot => (a, job.number(1, job.src, place)),
            // A plain sum classifies its inputs as the destination format, whatever fmode makes of the source.
            Kind::Sum => (Number { format: job.dst, ..a }, job.dst.one()),
            _ => (a, job.src.one()),
        }
    });
    let accumulator = job.number(2, job.dst, index);
    if let Some(special) = special_sum(job.dst, &[factors[0], factors[1], (accumulator, job.dst.one())]) {
        return special;
    }
    let [x, y] =
        factors.map(|(a, b)| if job.kind == Kind::Sum { path.plain(a, job.src) } else { path.product(a, b, job.dst) });
    let mut terms = [x, y, path.plain(accumulator, job.dst)];
    terms.sort_by_key(|term| Reverse(term.exponent));
    path.add_three(terms, job.dst, job.rounding_mode)
}

impl Datapath {
    /// A number as an addend, with its fields cut as `layout` has them.
    fn plain(self, number: Number, layout: Format) -> Term {
        let fields = Number { format: layout, ..number };
        let significand = fields.fraction() | u64::from(number.is_normal()) << layout.fraction_bits();
        Term {
            negative: number.is_negative(),
            significand: u128::from(significand) << (self.addend - 1 - layout.fraction_bits()),
            exponent: fields.exponent_field() + i32::from(!number.is_normal()),
        }
    }

    fn product(self, a: Number, b: Number, dst: Format) -> Term {
        let significand = u128::from(a.significand() * b.significand());
        let fraction_bits = 2 * a.format.fraction_bits();
        let exponent = a.scale() + b.scale() + fraction_bits as i32 + dst.bias() + 1;
        Term {
            negative: a.is_negative() != b.is_negative(),
            significand: significand << (self.addend - 2 - fraction_bits),
            exponent: if significand == 0 { 2 - dst.bias() } else { exponent },
        }
    }

    /// Bits of the second adder.
    fn width(self) -> u32 {
        2 * self.addend + self.factor + 4
    }

    /// Adds `term`, `distance` places below the top of an adder of `width` bits, to a sum so far.
    fn add(self, negative: bool, magnitude: u128, term: Term, distance: i32, width: u32) -> Sum {
        let shifted = term.significand << width >> (distance as u32).min(width);
        let (aligned, sticky) = (shifted >> self.addend, shifted.trailing_zeros() < self.addend);
        if negative == term.negative {
            return Sum { negative, magnitude: magnitude + aligned, subtracted: false, sticky };
        }
        let taken = aligned + u128::from(sticky);
        Sum {
            negative: negative != (taken > magnitude),
            magnitude: magnitude.abs_diff(taken),
            subtracted: true,
            sticky,
        }
    }

    fn add_three(self, terms: [Term; 3], format: Format, mode: u8) -> Flagged {
        let [large, middle, small] = terms;
        let anchor = large.significand << (self.addend + 3);
        let mut first = self.add(large.negative, anchor, middle, large.exponent - middle.exponent, 2 * self.addend + 3);
        let cancelled = first.subtracted && first.magnitude == 0 && !first.sticky;
        if cancelled {
            first.negative = mode == DOWN;
        }
        let mut exponent = large.exponent + 1;
        let mut second =
            self.add(first.negative, first.magnitude << self.factor, small, exponent - small.exponent, self.width());
        let mut sticky = first.sticky || second.sticky;
        if cancelled && second.sticky {
            // The third term is the whole result, and takes a path that loses none of it to alignment.
            let top = small.significand << (self.width() - self.addend);
            let magnitude = top.checked_shr((1 - small.exponent).max(0) as u32).unwrap_or(0);
            second = Sum { negative: small.negative, magnitude, subtracted: false, sticky: true };
            (exponent, sticky) = (small.exponent.max(0), false);
        }
        let (significand, exponent) = self.normalise(second.magnitude, exponent);
        if exponent >= format.special_exponent() {
            return overflow(format, second.negative, mode);
        }
        let rest_is_zero = significand.trailing_zeros() >= self.addend + self.factor + 3;
        // The RTL assumes that a third term of the opposite effect makes up for the bits that the second lost.
        let offset = first.subtracted != second.subtracted && !second.sticky && small.significand != 0;
        let mut truncated = Truncated::cut(significand, self.width() - 1 - format.fraction_bits());
        truncated.sticky |= sticky && !(offset && rest_is_zero);
        truncated.kept = (exponent as u64) << format.fraction_bits() | truncated.kept & !(1 << format.fraction_bits());
        let negative = match (truncated.kept, truncated.is_inexact()) {
            (0, true) if large.significand == 0 => sign_of_tiny_sum(terms),
            (0, false) if second.subtracted => mode == DOWN,
            _ => second.negative,
        };
        round_encoding(format, negative, truncated, mode)
    }

    /// Brings the leading one to the adder's top bit, or as far as the exponent allows; gives the exponent field.
    fn normalise(self, magnitude: u128, exponent: i32) -> (u128, i32) {
        let Some(leading) = magnitude.checked_ilog2() else { return (0, 0) };
        match self.width() as i32 - 1 - leading as i32 {
            -1 => (magnitude >> 1, exponent + 1),
            shift if shift < exponent => (magnitude << shift, exponent - shift),
            _ => (magnitude << (exponent - 1).max(0), 0),
        }
    }
}

/// The sign of a sum below every subnormal, whose term of the largest exponent is zero.
fn sign_of_tiny_sum([large, middle, small]: [Term; 3]) -> bool {
    let majority = [large, middle, small].iter().filter(|term| term.negative).count() >= 2;
    let size = |term: Term| (term.significand != 0, term.exponent, term.significand);
    match size(middle).cmp(&size(small)) {
        _ if middle.significand == 0 && small.significand == 0 => majority,
        std::cmp::Ordering::Greater => middle.negative,
        std::cmp::Ordering::Less => small.negative,
        std::cmp::Ordering::Equal => majority,
    }
}
