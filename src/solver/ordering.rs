//! Fill-reducing orders of elimination.

use std::collections::BTreeSet;

use serde::{Deserialize, Serialize};

use super::factor::with_full_diagonal;
use super::limits;
use super::sparse::Csc;
use crate::error::{Error, Result};

/// How the rows of a system are ordered before it is factored.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize, clap::ValueEnum)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum Ordering {
    /// Approximate minimum degree, as OSQP does. It looks at the pattern alone.
    #[default]
    Amd,
    /// Minimum degree that postpones tiny pivots: some more fill, far less FP32 error.
    Stable,
}

/// A pivot is tiny if it is below this share of the largest entry in its row.
const TINY_PIVOT: f64 = 1e-4;

impl Ordering {
    /// The problem's index of each pivot, for the symmetric matrix with this upper triangle.
    pub(crate) fn of(self, upper: &Csc) -> Result<Vec<usize>> {
        // AMD also predicts the fill, which refuses a hopeless matrix before any is computed.
        let order = approximate_minimum_degree(upper)?;
        Ok(match self {
            Self::Amd => order,
            Self::Stable => postordered(upper, &Elimination::new(upper).run()?),
        })
    }
}

fn approximate_minimum_degree(upper: &Csc) -> Result<Vec<usize>> {
    let matrix = with_full_diagonal(upper);
    let control = amd::Control::default();
    let (order, _, info) = amd::order(matrix.columns, &matrix.starts, &matrix.indices, &control)
        .map_err(|status| Error::new(format!("AMD cannot order the matrix: {status:?}")))?;
    limits::check_factor(info.lnz, info.n_mult_subs_ldl)?;
    Ok(order)
}

/// Gaussian elimination on the values, since only they show when a pivot has stopped being tiny.
struct Elimination {
    diagonal: Vec<f64>,
    /// The off-diagonal entries of the part that is left, each row sorted by column.
    rows: Vec<Vec<(usize, f64)>>,
    /// Rows that touch so many others that they go last, as in AMD.
    dense: Vec<bool>,
}

impl Elimination {
    fn new(upper: &Csc) -> Self {
        let n = upper.columns;
        let (mut diagonal, mut rows) = (vec![0.0; n], vec![Vec::new(); n]);
        for (i, j, value) in upper.triplets() {
            if i == j {
                diagonal[i] = value;
            } else {
                rows[i].push((j, value));
                rows[j].push((i, value));
            }
        }
        let dense: Vec<bool> = rows.iter().map(|row| row.len() > (10 * n.isqrt()).max(16)).collect();
        rows.iter_mut().for_each(|row| row.retain(|&(other, _)| !dense[other]));
        Self { diagonal, rows, dense }
    }

    fn is_tiny(&self, row: usize) -> bool {
        let largest = self.rows[row].iter().fold(0.0, |most: f64, entry| most.max(entry.1.abs()));
        self.diagonal[row].abs() <= TINY_PIVOT * largest
    }

    /// Sound pivots first, and among them the one with the fewest neighbours. A row that has changed
    /// counts as sound until its turn comes, so that a long row is not searched at every change.
    fn run(mut self) -> Result<Vec<usize>> {
        let n = self.rows.len();
        let mut postponed = vec![false; n];
        let mut waiting: BTreeSet<_> =
            (0..n).filter(|&row| !self.dense[row]).map(|row| (false, self.rows[row].len(), row)).collect();
        let (mut order, mut fill, mut work) = (Vec::with_capacity(n), 0, 0);
        while let Some((was_postponed, degree, pivot)) = waiting.pop_first() {
            if !was_postponed && self.is_tiny(pivot) {
                postponed[pivot] = true;
                waiting.insert((true, degree, pivot));
                continue;
            }
            (fill, work) = (fill + degree, work + degree * degree / 2);
            limits::check_factor(fill, work)?;
            order.push(pivot);
            let pivot_row = std::mem::take(&mut self.rows[pivot]);
            for (place, &(row, value)) in pivot_row.iter().enumerate() {
                let (entries, multiplier) = (&mut self.rows[row], value / self.diagonal[pivot]);
                waiting.remove(&(std::mem::take(&mut postponed[row]), entries.len(), row));
                self.diagonal[row] -= multiplier * value;
                entries.remove(entries.partition_point(|entry| entry.0 < pivot));
                add_multiple(entries, -multiplier, [&pivot_row[..place], &pivot_row[place + 1..]]);
                waiting.insert((false, entries.len(), row));
            }
        }
        order.extend((0..n).filter(|&row| self.dense[row]));
        Ok(order)
    }
}

/// Adds to a sorted row a multiple of another, given in two parts, skipping through the first.
fn add_multiple(row: &mut Vec<(usize, f64)>, factor: f64, parts: [&[(usize, f64)]; 2]) {
    let (mut place, mut filled) = (0, Vec::new());
    for part in parts {
        for &(column, value) in part {
            place = seek(row, place, column);
            match row.get_mut(place) {
                Some(entry) if entry.0 == column => (entry.1, place) = (entry.1 + factor * value, place + 1),
                _ => filled.push((place, (column, factor * value))),
            }
        }
    }
    let mut end = row.len();
    row.resize(end + filled.len(), (0, 0.0));
    for (earlier, (place, entry)) in filled.into_iter().enumerate().rev() {
        row.copy_within(place..end, place + earlier + 1);
        (row[place + earlier], end) = (entry, place);
    }
}

/// The first place from `place` on whose column is at least `column`. It is mostly near.
fn seek(row: &[(usize, f64)], mut place: usize, column: usize) -> usize {
    const STRIDE: usize = 16;
    let is_before = |place: usize| row.get(place).is_some_and(|entry| entry.0 < column);
    while is_before(place) {
        place += if is_before(place + STRIDE) { STRIDE } else { 1 };
    }
    place
}

/// An order with the same pivots and fill in which each subtree of the elimination tree is
/// contiguous, so that the dense triangles of L lie along its diagonal as they do after AMD.
fn postordered(upper: &Csc, order: &[usize]) -> Vec<usize> {
    let n = order.len();
    let matrix = with_full_diagonal(upper).permuted_symmetric(order);
    let (mut counts, mut parents) = (vec![0; n], vec![None; n]);
    ldl::etree(n, &matrix.starts, &matrix.indices, &mut vec![0; n], &mut counts, &mut parents)
        .expect("an upper triangle with a full diagonal has an elimination tree");
    let mut children = vec![Vec::new(); n + 1];
    for (node, parent) in parents.iter().enumerate() {
        children[parent.unwrap_or(n)].push(node);
    }
    // The child with the longest column comes just before its parent, as one triangle with it.
    children.iter_mut().for_each(|nodes| nodes.sort_by_key(|&node| counts[node]));
    let (mut stack, mut reversed) = (children[n].clone(), Vec::with_capacity(n));
    while let Some(node) = stack.pop() {
        reversed.push(order[node]);
        stack.extend(&children[node]);
    }
    reversed.reverse();
    reversed
}

#[cfg(test)]
mod tests {
    use super::super::factor::Factor;
    use super::*;

    /// Row 0 is joined to all the others, which have the given diagonal.
    fn arrow(leaves: usize, leaf_diagonal: f64) -> Csc {
        let entries = (1..=leaves).flat_map(|i| [(0, i, 1.0), (i, i, leaf_diagonal)]);
        Csc::from_triplets(leaves + 1, leaves + 1, entries.chain([(0, 0, -1.0)]))
    }

    #[test]
    fn an_arrow_is_factored_without_fill() {
        for (ordering, leaves) in [(Ordering::Amd, 9), (Ordering::Stable, 9), (Ordering::Stable, 400)] {
            let matrix = arrow(leaves, 2.0);
            let factor = Factor::with_order(&matrix, ordering.of(&matrix).unwrap()).unwrap();
            assert_eq!(factor.lower.nnz(), leaves);
        }
    }

    #[test]
    fn a_sum_of_rows_is_sorted_and_holds_the_fill() {
        let mut row: Vec<_> = [1, 2, 3, 4, 5, 7, 8].map(|column| (column, 1.0)).into();
        add_multiple(&mut row, 2.0, [&[(0, 1.0), (5, 2.0)], &[(6, 3.0), (9, 4.0), (10, 5.0)]]);
        let values = [2.0, 1.0, 1.0, 1.0, 1.0, 5.0, 6.0, 1.0, 1.0, 8.0, 10.0];
        assert_eq!(row, values.into_iter().enumerate().collect::<Vec<_>>());
    }

    #[test]
    fn only_the_stable_order_postpones_a_tiny_pivot() {
        let matrix = Csc::from_triplets(3, 3, arrow(2, 1e-6).triplets().chain([(2, 2, 1.0)]));
        let smallest_pivot = |ordering: Ordering| {
            let factor = Factor::with_order(&matrix, ordering.of(&matrix).unwrap()).unwrap();
            factor.diagonal.iter().fold(f64::MAX, |least, pivot| least.min(pivot.abs()))
        };
        assert_eq!(smallest_pivot(Ordering::Amd), 1e-6);
        assert!(smallest_pivot(Ordering::Stable) > 0.4);
    }
}
