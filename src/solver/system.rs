//! A symmetric linear system.

use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;

use super::factor::Factor;
use super::limits;
use super::ordering::Ordering;
use super::sparse::Csc;
use crate::error::{Error, Result};

/// The sparse, symmetric, quasi-definite matrix K of a system K x = b.
#[derive(Clone, Debug)]
pub(crate) struct LinearSystem {
    upper: Csc,
    /// The factor that came with the matrix, which stands for its AMD factor.
    given: Option<Factor>,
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
        Ok(Self { upper, given: None })
    }

    /// The system with a factor that the caller has checked against it.
    pub(super) fn factored(upper: Csc, factor: Factor) -> Result<Self> {
        Ok(Self { given: Some(factor), ..Self::new(upper)? })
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
        match (&self.given, ordering) {
            (Some(factor), Ordering::Amd) => Ok(factor.clone()),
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
