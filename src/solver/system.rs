//! A symmetric linear system.

use std::ops::RangeInclusive;

use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;

use super::factor::Factor;
use super::limits;
use super::ordering::Ordering;
use super::real::relative_error;
use super::sparse::Csc;
use crate::error::{Error, Result};

/// A factor that leaves more than this share of a right-hand side unexplained solves nothing.
const LARGEST_RESIDUAL: f64 = 1e-2;
/// The pivots whose reciprocals FP32 holds to its full precision.
const FP32_PIVOTS: RangeInclusive<f64> = 1e-37..=1e37;

/// The sparse, symmetric, quasi-definite matrix K of a system K x = b.
#[derive(Clone, Debug)]
pub(crate) struct LinearSystem {
    upper: Csc,
    /// The AMD factor or why there is none, once known. A factor that came with the matrix stands for it.
    amd: Option<Result<Factor>>,
}

impl LinearSystem {
    /// The system with this upper triangle.
    pub(crate) fn new(upper: Csc) -> Result<Self> {
        assert!(upper.rows == upper.columns && upper.triplets().all(|(i, j, _)| i <= j));
        limits::check_size(upper.rows, upper.nnz())?;
        if let Some((i, j, value)) = upper.triplets().find(|entry| !entry.2.is_finite()) {
            let (row, column) = (i + 1, j + 1);
            return Err(Error::new(format!("entry ({row}, {column}) of the matrix is {value}")));
        }
        Ok(Self { upper, amd: None })
    }

    /// The system with a factor that the caller has checked against it.
    pub(super) fn factored(upper: Csc, factor: Factor) -> Result<Self> {
        Ok(Self { amd: Some(Ok(factor)), ..Self::new(upper)? })
    }

    /// Refuses a user's matrix that no ordering can solve. Rounding seldom leaves the pivot of a
    /// singular matrix at exactly zero, so each factor is tried on a right-hand side.
    pub(super) fn checked(self) -> Result<Self> {
        let working = |factor: Result<Factor>| {
            let (factor, rhs) = (factor?, self.seeded_rhs(0));
            let residual = relative_error(&self.upper.symmetric_times(&factor.solve(&rhs)), &rhs);
            if residual < LARGEST_RESIDUAL {
                return Ok(factor);
            }
            Err(Error::new(format!(
                "an FP64 solve leaves a relative residual of {residual:.1e}: the matrix is singular or not quasi-definite"
            )))
        };
        let amd = match self.amd.clone() {
            Some(given) => given,
            None => Factor::with_order(&self.upper, Ordering::Amd.of(&self.upper)?),
        };
        let amd = match working(amd) {
            Err(error) if working(self.factor(Ordering::Stable)).is_err() => return Err(error),
            amd => amd.map_err(|error| Error::new(format!("in the AMD order, {error}; --ordering stable solves it"))),
        };
        Ok(Self { amd: Some(amd), ..self })
    }

    /// Refuses a matrix with a row so large that FP32 would solve it as zero, or so small that it would overflow.
    pub(super) fn check_fp32_range(&self) -> Result<()> {
        let mut largest = vec![0.0f64; self.size()];
        for (i, j, value) in self.upper.triplets() {
            (largest[i], largest[j]) = (largest[i].max(value.abs()), largest[j].max(value.abs()));
        }
        let Some(row) = largest.iter().position(|entry| !FP32_PIVOTS.contains(entry)) else { return Ok(()) };
        Err(Error::new(format!(
            "the largest entry of row {} is {:.1e}, but FP32 needs {:e} to {:e}: scale the matrix, or use FP64 with --cfg snitch",
            row + 1,
            largest[row],
            FP32_PIVOTS.start(),
            FP32_PIVOTS.end()
        )))
    }

    /// The number of rows.
    pub(crate) fn size(&self) -> usize {
        self.upper.rows
    }

    /// The upper triangle, in the problem's order.
    pub(crate) fn matrix(&self) -> &Csc {
        &self.upper
    }

    pub(crate) fn factor(&self, ordering: Ordering) -> Result<Factor> {
        match (&self.amd, ordering) {
            (Some(factor), Ordering::Amd) => factor.clone(),
            _ => Factor::with_order(&self.upper, ordering.of(&self.upper)?),
        }
    }

    /// A seeded right-hand side. Entry i is uniform in ±min(1, |K[i, i]|), the scale that it has
    /// in ADMM; where the diagonal is zero, in ±1.
    pub(crate) fn seeded_rhs(&self, seed: u64) -> Vec<f64> {
        let mut random = ChaCha8Rng::seed_from_u64(seed);
        let scale = |i: usize| match self.upper.column(i).last() {
            Some((row, value)) if row == i && value != 0.0 => value.abs().min(1.0),
            _ => 1.0,
        };
        (0..self.size()).map(|i| scale(i) * random.random_range(-1.0..1.0)).collect()
    }
}
