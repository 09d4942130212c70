//! Inverts the triangles on the diagonal, and tells which of them FP32 can bear to have inverted.
//!
//! Substitution leaves a small residual however ill-conditioned a triangle is; a product with its
//! rounded inverse does not. So each candidate is tried in FP32 on seeded right-hand sides, and
//! the residual that it adds to the whole system is set against that of a plain FP32 solve.

use std::collections::BTreeMap;
use std::ops::Range;

use super::tiling::triangle;
use crate::solver::factor::Factor;
use crate::solver::real::rounded;
use crate::solver::sparse::Csc;
use crate::solver::system::LinearSystem;

/// The residual that one triangle may add, as a share of the plain solve's.
const SHARE_OF_PLAIN_RESIDUAL: f64 = 0.5;
/// A residual this small against the right-hand side is always allowed.
const HARMLESS_RESIDUAL: f64 = 1e-6;
const PROBES: u64 = 6;

/// The inverse of a unit triangle of L, as rows of its full width.
pub(super) fn invert(lower: &Csc, block: &Range<usize>) -> Vec<Vec<f64>> {
    let size = block.len();
    let mut inverse: Vec<Vec<f64>> = (0..size).map(|i| (0..size).map(|j| f64::from(i == j)).collect()).collect();
    for (row, column, value) in triangle(lower, block) {
        let (row, column) = (row - block.start, column - block.start);
        let (above, below) = inverse.split_at_mut(row);
        below[0].iter_mut().zip(&above[column][..=column]).for_each(|(entry, source)| *entry -= value * source);
    }
    inverse
}

pub(super) struct Probes<'a> {
    factor: &'a Factor,
    probes: Vec<Probe>,
}

/// One solve in FP64, in the factor's order.
struct Probe {
    /// After the forward pass.
    forward: Vec<f64>,
    solution: Vec<f64>,
    allowed_residual: f64,
}

impl<'a> Probes<'a> {
    pub fn new(system: &LinearSystem, factor: &'a Factor) -> Self {
        let probe = |seed: u64| {
            let mut rhs = system.seeded_rhs(seed);
            if seed % 2 == 1 {
                rhs.iter_mut().for_each(|entry| *entry = entry.signum());
            }
            let plain: Vec<f64> = factor.solve::<f32>(&rounded(&rhs)).into_iter().map(f64::from).collect();
            let residual = norm(system.matrix().symmetric_times(&plain).iter().zip(&rhs).map(|(kx, b)| kx - b));
            let in_order = |vector: &[f64]| factor.order.iter().map(|&index| vector[index]).collect::<Vec<_>>();
            let mut forward = in_order(&rhs);
            factor.lower.triplets().for_each(|(row, column, value)| forward[row] -= value * forward[column]);
            let allowed_residual =
                (SHARE_OF_PLAIN_RESIDUAL * residual).max(HARMLESS_RESIDUAL * norm(rhs.iter().copied()));
            Probe { forward, solution: in_order(&factor.solve(&rhs)), allowed_residual }
        };
        Self { factor, probes: (1..=PROBES).map(probe).collect() }
    }

    /// Cuts a dense triangle into the fewest that may be inverted: mostly one.
    pub fn invertible_pieces(&self, block: &Range<usize>) -> Vec<Range<usize>> {
        let (mut pieces, mut start) = (Vec::new(), block.start);
        while start < block.end {
            let end = if self.allow_inverting(&(start..block.end)) {
                block.end
            } else {
                let ends: Vec<usize> = (start + 2..block.end).collect();
                start + 1 + ends.partition_point(|&end| self.allow_inverting(&(start..end)))
            };
            pieces.push(start..end);
            start = end;
        }
        pieces
    }

    fn allow_inverting(&self, block: &Range<usize>) -> bool {
        if triangle(&self.factor.lower, block).next().is_none() {
            return true;
        }
        let inverse = invert(&self.factor.lower, block);
        let size = block.len();
        let entries =
            triangle(&self.factor.lower, block).map(|(i, j, value)| (i - block.start, j - block.start, value));
        let unit = Csc::from_triplets(size, size, entries.chain((0..size).map(|i| (i, i, 1.0))));
        let excesses = self.probes.iter().map(|probe| {
            let exact = &probe.forward[block.clone()];
            let forward = unit.times(&fp32_error(|i, j| inverse[i][j], &unit.times(exact), exact));
            let exact = &probe.solution[block.clone()];
            let backward =
                unit.transposed_times(&fp32_error(|i, j| inverse[j][i], &unit.transposed_times(exact), exact));
            norm(forward).hypot(self.through_l_and_d(block, &backward)) / probe.allowed_residual
        });
        norm(excesses) <= (self.probes.len() as f64).sqrt()
    }

    /// The norm of the system's residual that a residual of the backward pass in `block` causes.
    fn through_l_and_d(&self, block: &Range<usize>, residual: &[f64]) -> f64 {
        let mut product = BTreeMap::new();
        for (column, entry) in block.clone().zip(residual) {
            for (row, value) in self.factor.lower.column(column).chain([(column, 1.0)]) {
                *product.entry(row).or_insert(0.0) += value * self.factor.diagonal[column] * entry;
            }
        }
        norm(product.into_values())
    }
}

/// How far `matrix` times `input`, computed in FP32, is from the `exact` product.
fn fp32_error(matrix: impl Fn(usize, usize) -> f64, input: &[f64], exact: &[f64]) -> Vec<f64> {
    let row = |i: usize| input.iter().enumerate().map(|(j, &x)| matrix(i, j) as f32 * x as f32).sum::<f32>();
    exact.iter().enumerate().map(|(i, exact)| f64::from(row(i)) - exact).collect()
}

fn norm(values: impl IntoIterator<Item = f64>) -> f64 {
    values.into_iter().map(|value| value * value).sum::<f64>().sqrt()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_triangle_is_inverted_apart_from_the_rest_of_the_matrix() {
        let lower = Csc::from_triplets(5, 5, [(1, 0, 9.0), (2, 1, 2.0), (3, 1, 1.0), (3, 2, 3.0), (4, 3, 9.0)]);
        assert_eq!(invert(&lower, &(1..4)), [[1.0, 0.0, 0.0], [-2.0, 1.0, 0.0], [5.0, -3.0, 1.0]]);
    }
}
