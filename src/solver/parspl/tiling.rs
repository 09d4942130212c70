//! Stage 2, graph-based tiling: minimum cuts free the dense triangles along the diagonal.
//!
//! Entry (i, j) is an edge of weight 1 / (i - j)². A tile is a range of indices, so only the cuts
//! between two neighbouring indices qualify, and one sweep finds the least of them without a flow.

use std::ops::Range;

use crate::solver::sparse::{Csc, Triplet};

/// A triangle this full is cheaper to multiply by as a dense inverse than to cut again.
const DENSE_SHARE: f64 = 0.4;
/// So is one this small, however empty: every cut costs barriers.
const SMALL_TRIANGLE: usize = 16;
/// Bounds the square that stores an inverse, and the time to compute it.
const LARGEST_TRIANGLE: usize = 256;

/// Cuts `range` into blocks whose own triangle of L is empty or dense.
pub(super) fn cut(lower: &Csc, range: Range<usize>) -> Vec<Range<usize>> {
    let mut blocks = Vec::new();
    let mut pending = Vec::from_iter(Some(range).filter(|range| !range.is_empty()));
    while let Some(block) = pending.pop() {
        let (size, entries) = (block.len(), triangle(lower, &block).count());
        let full = entries as f64 >= DENSE_SHARE * (size * (size - 1) / 2) as f64;
        if entries == 0 || size <= SMALL_TRIANGLE || (full && size <= LARGEST_TRIANGLE) {
            blocks.push(block);
        } else {
            let at = weakest_link(lower, &block);
            pending.extend([at..block.end, block.start..at]);
        }
    }
    blocks
}

/// The entries of L whose row and column both lie in `block`.
pub(super) fn triangle<'a>(lower: &'a Csc, block: &Range<usize>) -> impl Iterator<Item = Triplet> + use<'a> {
    let end = block.end;
    block.clone().flat_map(move |j| lower.column(j).take_while(move |&(i, _)| i < end).map(move |(i, v)| (i, j, v)))
}

/// The first index of the second part. Each cut is weighed against the same cut through a full
/// triangle; otherwise the lightest would always peel a single column off an end.
fn weakest_link(lower: &Csc, block: &Range<usize>) -> usize {
    let size = block.len();
    let weight = |distance: usize| (distance as f64).powi(-2);
    let mut change = vec![0.0; size + 1];
    for (row, column, _) in triangle(lower, block) {
        change[column - block.start + 1] += weight(row - column);
        change[row - block.start + 1] -= weight(row - column);
    }
    // reach[k] is the weight of the edges from a node to the k nodes on one side of it.
    let mut reach = vec![0.0; size];
    (1..size).for_each(|k| reach[k] = reach[k - 1] + weight(k));
    // A long range is not cut near its ends, which bounds the depth of the recursion.
    let margin = if size > 4 * LARGEST_TRIANGLE { size / 16 } else { 1 };
    let (mut crossing, mut full) = (0.0, 0.0);
    let candidates = (1..size).map(|at| {
        crossing += change[at];
        full += reach[size - at] - reach[at - 1];
        // Rounded, so that cuts that differ by noise tie and the most central one wins.
        ((crossing / full * 1e6).round() as i64, at.abs_diff(size / 2), at)
    });
    let best = candidates.filter(|&(.., at)| at >= margin && size - at >= margin).min();
    block.start + best.expect("a block with an entry has two indices").2
}

#[cfg(test)]
mod tests {
    use super::*;

    fn full(range: Range<usize>) -> impl Iterator<Item = Triplet> {
        range.clone().flat_map(move |j| (j + 1..range.end).map(move |i| (i, j, 1.0)))
    }

    #[test]
    fn dense_triangles_are_cut_apart_at_their_weak_links() {
        let entries = full(0..20).chain(full(20..50)).chain(full(50..75)).chain([(20, 19, 1.0), (60, 30, 1.0)]);
        let blocks = cut(&Csc::from_triplets(75, 75, entries), 0..75);
        assert!(blocks == [0..20, 20..50, 50..75] || blocks == [0..50, 50..75], "{blocks:?}");
    }
}
