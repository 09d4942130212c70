//! The LDLᵀ factorisation of a quasi-definite matrix, and the plain solve with it.

use super::limits;
use super::real::{Real, rounded};
use super::sparse::Csc;
use crate::error::{Error, Result};

/// `K[order[i], order[j]] = (L D Lᵀ)[i, j]`.
#[derive(Clone, Debug)]
pub(crate) struct Factor {
    /// The problem's index of each pivot.
    pub(crate) order: Vec<usize>,
    /// L without its unit diagonal.
    pub(crate) lower: Csc,
    pub(crate) diagonal: Vec<f64>,
}

impl Factor {
    /// Factors the symmetric matrix whose upper triangle is given, without pivoting, as QDLDL does.
    pub(crate) fn with_order(upper: &Csc, order: Vec<usize>) -> Result<Self> {
        let n = upper.columns;
        let matrix = with_full_diagonal(upper).permuted_symmetric(&order);
        let (mut work, mut counts, mut tree) = (vec![0; 3 * n], vec![0; n], vec![None; n]);
        let nnz =
            ldl::etree(n, &matrix.starts, &matrix.indices, &mut work, &mut counts, &mut tree).unwrap_or(usize::MAX);
        limits::check_factor(nnz, counts.iter().map(|count| count * count / 2).sum())?;
        let mut lower =
            Csc { rows: n, columns: n, starts: vec![0; n + 1], indices: vec![0; nnz], values: vec![0.0; nnz] };
        let mut diagonal = vec![0.0; n];
        let outcome = ldl::factor(
            n,
            &matrix.starts,
            &matrix.indices,
            &matrix.values,
            &mut lower.starts,
            &mut lower.indices,
            &mut lower.values,
            &mut diagonal,
            &mut vec![0.0; n],
            &counts,
            &tree,
            &mut vec![ldl::Marker::Unused; n],
            &mut work,
            &mut vec![0.0; n],
        );
        let unusable = diagonal.iter().position(|pivot| !pivot.is_normal());
        if outcome.is_err() || unusable.is_some() {
            let pivot = unusable.unwrap_or(0);
            return Err(Error::new(format!(
                "the pivot of row {} (counting from 1) is {}: the matrix is singular or not \
                 quasi-definite, so it has no LDLᵀ factorisation without pivoting",
                order[pivot] + 1,
                diagonal[pivot]
            )));
        }
        Ok(Self { order, lower, diagonal })
    }

    pub(crate) fn size(&self) -> usize {
        self.order.len()
    }

    pub(crate) fn inverse_diagonal(&self) -> Vec<f64> {
        self.diagonal.iter().map(|pivot| pivot.recip()).collect()
    }

    /// The factor with its values rounded to `T`, for many solves.
    pub(crate) fn rounded<T: Real>(&self) -> RoundedFactor<'_, T> {
        RoundedFactor {
            factor: self,
            values: rounded(&self.lower.values),
            inverse_diagonal: rounded(&self.inverse_diagonal()),
        }
    }

    /// One solve in the precision `T`, in the problem's order.
    pub(crate) fn solve<T: Real>(&self, rhs: &[T]) -> Vec<T> {
        let mut solution = rhs.to_vec();
        self.rounded().solve_in_place(&mut solution);
        solution
    }
}

/// A [`Factor`] at a chosen precision.
pub(crate) struct RoundedFactor<'a, T> {
    factor: &'a Factor,
    values: Vec<T>,
    inverse_diagonal: Vec<T>,
}

impl<T: Real> RoundedFactor<'_, T> {
    /// Replaces a right-hand side, in the problem's order, by the solution.
    pub(crate) fn solve_in_place(&self, vector: &mut [T]) {
        let Factor { order, lower, .. } = self.factor;
        let entries = |column: usize| {
            lower.rows_of(column).iter().zip(&self.values[lower.starts[column]..lower.starts[column + 1]])
        };
        let mut x: Vec<T> = order.iter().map(|&index| vector[index]).collect();
        for column in 0..x.len() {
            let known = x[column];
            for (&row, &value) in entries(column) {
                x[row] = x[row] - value * known;
            }
        }
        for column in (0..x.len()).rev() {
            let scaled = x[column] * self.inverse_diagonal[column];
            x[column] = entries(column).fold(scaled, |sum, (&row, &value)| sum - value * x[row]);
        }
        for (&index, value) in order.iter().zip(x) {
            vector[index] = value;
        }
    }
}

/// The `amd` and `ldl` crates both need every diagonal entry to be stored, if only as a zero.
pub(super) fn with_full_diagonal(matrix: &Csc) -> Csc {
    let n = matrix.columns;
    Csc::from_triplets(n, n, matrix.triplets().chain((0..n).map(|i| (i, i, 0.0))))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_small_system_has_the_factor_and_solution_worked_out_on_paper() {
        let upper = Csc::from_triplets(2, 2, [(0, 0, 4.0), (0, 1, 2.0), (1, 1, -1.0)]);
        let factor = Factor::with_order(&upper, vec![1, 0]).unwrap();
        assert_eq!(factor.diagonal, [-1.0, 8.0]);
        assert_eq!(factor.lower.values, [-2.0]);
        assert_eq!(factor.solve(&[8.0f32, 0.0]), [1.0, 2.0]);
    }

    #[test]
    fn a_zero_pivot_is_refused_by_its_row() {
        let upper = Csc::from_triplets(2, 2, [(0, 0, 1.0), (0, 1, 1.0), (1, 1, 1.0)]);
        let message = Factor::with_order(&upper, vec![0, 1]).unwrap_err().to_string();
        assert!(message.contains("pivot of row 2"), "{message}");
    }
}
