//! Rounding, and the flags that it raises.

use super::format::{Format, Number};
use super::{Flagged, INEXACT, INVALID, OVERFLOW, UNDERFLOW};

pub(super) const TOWARDS_ZERO: u8 = 1;
pub(super) const DOWN: u8 = 2;
const UP: u8 = 3;
const NEAREST_AWAY: u8 = 4;
const TO_ODD: u8 = 5;
/// What a dynamic mode gives when `frm` is itself 7: the RTL always increments.
const RESERVED: u8 = 7;

/// A magnitude cut off after some bit, with what rounding needs to know of the rest.
#[derive(Debug, Clone, Copy)]
pub(super) struct Truncated {
    pub kept: u64,
    /// The first bit that was cut.
    pub half: bool,
    /// Whether any later one was set.
    pub sticky: bool,
}

impl Truncated {
    /// Cuts off the lowest `bits` bits, at least one, of a value below 2^127.
    #[inline(always)]
    pub(super) fn cut(value: u128, bits: u32) -> Self {
        let quarters = shift_right_sticky(value << 1, bits - 1);
        Self { kept: (quarters >> 2) as u64, half: quarters & 2 != 0, sticky: quarters & 1 != 0 }
    }

    #[inline(always)]
    pub(super) fn is_inexact(self) -> bool {
        self.half || self.sticky
    }

    /// Mode 6, stochastic in the RTL's dot-product unit alone, rounds to nearest even.
    #[inline(always)]
    pub(super) fn round(self, negative: bool, mode: u8) -> u64 {
        let odd = self.kept & 1 != 0;
        let increment = match mode {
            TOWARDS_ZERO => false,
            DOWN => self.is_inexact() && negative,
            UP => self.is_inexact() && !negative,
            NEAREST_AWAY => self.half,
            TO_ODD => self.is_inexact() && !odd,
            RESERVED => true,
            _ => self.half && (self.sticky || odd),
        };
        self.kept + u64::from(increment)
    }
}

/// Shifts right, and sets bit 0 if a one was lost.
#[inline(always)]
pub(super) fn shift_right_sticky(value: u128, bits: u32) -> u128 {
    if bits >= 128 { u128::from(value != 0) } else { value >> bits | u128::from(value & ((1 << bits) - 1) != 0) }
}

/// Rounds `significand * 2^scale`, which is not zero and has a significand below 2^127.
#[inline(always)]
pub(super) fn round_real(format: Format, negative: bool, significand: u128, scale: i32, mode: u8) -> Flagged {
    let leading = significand.leading_zeros();
    let exponent = scale + 127 - leading as i32 + format.bias();
    if exponent >= format.special_exponent() {
        return overflow(format, negative, mode);
    }
    let surplus = 126 - format.fraction_bits() + (1 - exponent).max(0) as u32;
    let mut truncated = Truncated::cut(significand << (leading - 1), surplus);
    // The hidden bit adds one to the exponent field.
    truncated.kept += ((exponent - 1).max(0) as u64) << format.fraction_bits();
    round_encoding(format, negative, truncated, mode)
}

/// Rounds exponent and fraction fields together. cvfpu calls a result tiny only if it is delivered
/// subnormal, where IEEE 754 also counts a few that round up to the smallest normal number.
#[inline(always)]
pub(super) fn round_encoding(format: Format, negative: bool, truncated: Truncated, mode: u8) -> Flagged {
    let magnitude = truncated.round(negative, mode);
    let mut flags = if truncated.is_inexact() { INEXACT } else { 0 };
    if magnitude >= format.infinity() {
        flags = OVERFLOW | INEXACT;
    } else if flags != 0 && magnitude >> format.fraction_bits() == 0 {
        flags |= UNDERFLOW;
    }
    (format.sign_bit(negative) | magnitude, flags)
}

/// Infinity or the largest finite number, as the mode has it.
pub(super) fn overflow(format: Format, negative: bool, mode: u8) -> Flagged {
    let largest = Truncated { kept: format.infinity() - 1, half: true, sticky: true };
    (format.sign_bit(negative) | largest.round(negative, mode), OVERFLOW | INEXACT)
}

/// A zero that needs no rounding.
pub(super) fn zero(format: Format, negative: bool, mode: u8) -> Flagged {
    round_encoding(format, negative, Truncated { kept: 0, half: false, sticky: false }, mode)
}

/// The sum of products of which some factor is not finite; `None` if all are.
pub(super) fn special_sum(format: Format, products: &[(Number, Number)]) -> Option<Flagged> {
    let any = |test: fn(Number, Number) -> bool| products.iter().any(|&(a, b)| test(a, b) || test(b, a));
    let nan = |invalid| Some((format.quiet_nan(), if invalid { INVALID } else { 0 }));
    if any(|a, b| a.is_infinite() && b.is_zero()) {
        return nan(true);
    }
    if any(|a, _| a.is_nan()) {
        return nan(any(|a, _| a.is_signalling()));
    }
    let positive = any(|a, b| a.is_infinite() && a.is_negative() == b.is_negative());
    let negative = any(|a, b| a.is_infinite() && a.is_negative() != b.is_negative());
    match (positive, negative) {
        (true, true) => nan(true),
        (false, false) => None,
        _ => Some((format.sign_bit(negative) | format.infinity(), 0)),
    }
}
