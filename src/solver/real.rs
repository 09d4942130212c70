//! The floating-point formats in which the host can compute.

use std::fmt::Debug;
use std::ops::{Add, Div, Mul, Neg, Sub};

use half::f16;

/// A floating-point type. Every operation rounds to it.
pub(crate) trait Real:
    Copy
    + Debug
    + PartialOrd
    + Add<Output = Self>
    + Sub<Output = Self>
    + Mul<Output = Self>
    + Div<Output = Self>
    + Neg<Output = Self>
{
    fn from_f64(value: f64) -> Self;
    fn to_f64(self) -> f64;
}

impl Real for f64 {
    fn from_f64(value: f64) -> Self {
        value
    }
    fn to_f64(self) -> f64 {
        self
    }
}

impl Real for f32 {
    fn from_f64(value: f64) -> Self {
        value as f32
    }
    fn to_f64(self) -> f64 {
        self.into()
    }
}

impl Real for f16 {
    fn from_f64(value: f64) -> Self {
        f16::from_f64(value)
    }
    fn to_f64(self) -> f64 {
        self.into()
    }
}

/// Rounds each value to `T`.
pub(crate) fn rounded<T: Real>(values: &[f64]) -> Vec<T> {
    values.iter().map(|&value| T::from_f64(value)).collect()
}

/// The 2-norm of `answer - reference` over that of `reference`; the plain norm if that is zero.
pub(crate) fn relative_error<T: Real>(answer: &[T], reference: &[f64]) -> f64 {
    let error = answer.iter().zip(reference).fold(0.0, |norm: f64, (a, r)| norm.hypot(a.to_f64() - r));
    let size = reference.iter().fold(0.0, |norm: f64, &r| norm.hypot(r));
    if size == 0.0 { error } else { error / size }
}
