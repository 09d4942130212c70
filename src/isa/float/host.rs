//! The common scalar operations on the host's FPU.

use super::{Format, Kind};

/// Scalar operations that `host` can do, if they round to nearest even.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[repr(u8)]
#[rustfmt::skip]
pub(crate) enum Fast {
    No,
    Madd32, Msub32, Nmsub32, Nmadd32, Add32, Sub32, Mul32, Min32, Max32, Sgnj32, Sgnjn32, Sgnjx32,
    Madd64, Msub64, Nmsub64, Nmadd64, Add64, Sub64, Mul64, Min64, Max64, Sgnj64, Sgnjn64, Sgnjx64,
    FromInt32, FromInt64,
}

impl Fast {
    pub(in crate::isa) fn of(kind: Kind, format: Format) -> Self {
        let (single, double) = match kind {
            Kind::Madd => (Self::Madd32, Self::Madd64),
            Kind::Msub => (Self::Msub32, Self::Msub64),
            Kind::Nmsub => (Self::Nmsub32, Self::Nmsub64),
            Kind::Nmadd => (Self::Nmadd32, Self::Nmadd64),
            Kind::Add => (Self::Add32, Self::Add64),
            Kind::Sub => (Self::Sub32, Self::Sub64),
            Kind::Mul => (Self::Mul32, Self::Mul64),
            Kind::Min => (Self::Min32, Self::Min64),
            Kind::Max => (Self::Max32, Self::Max64),
            Kind::Sgnj => (Self::Sgnj32, Self::Sgnj64),
            Kind::Sgnjn => (Self::Sgnjn32, Self::Sgnjn64),
            Kind::Sgnjx => (Self::Sgnjx32, Self::Sgnjx64),
            Kind::FromInt => (Self::FromInt32, Self::FromInt64),
            _ => (Self::No, Self::No),
        };
        match format {
            Format::Single => single,
            Format::Double => double,
            _ => Self::No,
        }
    }
}

/// The operations in one precision. Each gives `None` unless inexact is the only flag it can have raised.
macro_rules! precision {
    ($module:ident, $float:ty) => {
        mod $module {
            /// A product that cancels an addend this large has no bits below the smallest subnormal.
            const CANCELS_EXACTLY: $float =
                <$float>::MIN_POSITIVE * (1u128 << (2 * <$float>::MANTISSA_DIGITS)) as $float;

            #[inline(always)]
            fn is_normal(value: $float) -> bool {
                // Adding one to an exponent of all zeros or all ones leaves no bit but the lowest.
                let exponent = (value.to_bits() >> (<$float>::MANTISSA_DIGITS - 1)) as i32;
                (exponent + 1) & (2 * <$float>::MAX_EXP - 2) != 0
            }

            #[inline(always)]
            pub(super) fn fused(a: $float, b: $float, c: $float) -> Option<$float> {
                let result = a.mul_add(b, c);
                let exact_zero = || result == 0.0 && (a == 0.0 || b == 0.0 || c.abs() >= CANCELS_EXACTLY);
                (is_normal(result) || exact_zero()).then_some(result)
            }

            /// A tiny sum is always exact.
            #[inline(always)]
            pub(super) fn add(a: $float, b: $float) -> Option<$float> {
                Some(a + b).filter(|sum| sum.is_finite())
            }

            #[inline(always)]
            pub(super) fn mul(a: $float, b: $float) -> Option<$float> {
                Some(a * b).filter(|&product| is_normal(product) || (product == 0.0 && (a == 0.0 || b == 0.0)))
            }

            #[inline(always)]
            pub(super) fn extreme(a: $float, b: $float, least: bool) -> Option<$float> {
                (!a.is_nan() && !b.is_nan()).then(|| if a.total_cmp(&b).is_lt() == least { a } else { b })
            }

            /// Leaves NaNs to the exact path, since a host need not keep their bits.
            #[inline(always)]
            pub(super) fn with_sign(a: $float, b: $float, negative: bool) -> Option<$float> {
                (!a.is_nan() && !b.is_nan()).then(|| if negative { -a.abs() } else { a.abs() })
            }
        }
    };
}
precision!(single, f32);
precision!(double, f64);

/// What `execute` gives when rounding to nearest even, provided that it raises no flag but inexact.
#[inline(always)]
pub(crate) fn host(fast: Fast, [a, b, c]: &[u64; 3], flen64: &bool) -> Option<u64> {
    // By reference, so that each case loads only what it needs, and straight into the register that it needs.
    let boxing = || if *flen64 { u64::MAX << 32 } else { 0 };
    let s = |&bits: &u64| f32::from_bits(bits as u32);
    let d = |&bits: &u64| f64::from_bits(bits);
    // An operand that is not boxed is left to the exact path.
    let boxed = |operands: u64, result: Option<f32>| {
        result.filter(|_| operands >= boxing()).map(|value| boxing() | u64::from(value.to_bits()))
    };
    let plain = |result: Option<f64>| result.map(f64::to_bits);
    match fast {
        Fast::No => None,
        Fast::FromInt32 => boxed(u64::MAX, Some(*a as i32 as f32)),
        Fast::FromInt64 => plain(Some(f64::from(*a as i32))),
        Fast::Madd32 => boxed(a & b & c, single::fused(s(a), s(b), s(c))),
        Fast::Msub32 => boxed(a & b & c, single::fused(s(a), s(b), -s(c))),
        Fast::Nmsub32 => boxed(a & b & c, single::fused(-s(a), s(b), s(c))),
        Fast::Nmadd32 => boxed(a & b & c, single::fused(-s(a), s(b), -s(c))),
        Fast::Add32 => boxed(b & c, single::add(s(b), s(c))),
        Fast::Sub32 => boxed(b & c, single::add(s(b), -s(c))),
        Fast::Mul32 => boxed(a & b, single::mul(s(a), s(b))),
        Fast::Min32 => boxed(a & b, single::extreme(s(a), s(b), true)),
        Fast::Max32 => boxed(a & b, single::extreme(s(a), s(b), false)),
        Fast::Sgnj32 => boxed(a & b, single::with_sign(s(a), s(b), s(b).is_sign_negative())),
        Fast::Sgnjn32 => boxed(a & b, single::with_sign(s(a), s(b), s(b).is_sign_positive())),
        Fast::Sgnjx32 => boxed(a & b, single::with_sign(s(a), s(b), ((a ^ b) as i32) < 0)),
        Fast::Madd64 => plain(double::fused(d(a), d(b), d(c))),
        Fast::Msub64 => plain(double::fused(d(a), d(b), -d(c))),
        Fast::Nmsub64 => plain(double::fused(-d(a), d(b), d(c))),
        Fast::Nmadd64 => plain(double::fused(-d(a), d(b), -d(c))),
        Fast::Add64 => plain(double::add(d(b), d(c))),
        Fast::Sub64 => plain(double::add(d(b), -d(c))),
        Fast::Mul64 => plain(double::mul(d(a), d(b))),
        Fast::Min64 => plain(double::extreme(d(a), d(b), true)),
        Fast::Max64 => plain(double::extreme(d(a), d(b), false)),
        Fast::Sgnj64 => plain(double::with_sign(d(a), d(b), d(b).is_sign_negative())),
        Fast::Sgnjn64 => plain(double::with_sign(d(a), d(b), d(b).is_sign_positive())),
        Fast::Sgnjx64 => plain(double::with_sign(d(a), d(b), ((a ^ b) as i64) < 0)),
    }
}
