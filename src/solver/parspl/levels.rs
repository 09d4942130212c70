//! Stage 1, partial level scheduling: columns that can start early move to the front, level by level.

use std::ops::Range;

use crate::solver::factor::Factor;
use crate::solver::sparse::{Csc, inverse_permutation};

/// A level is kept if it holds this share of all columns, and at least [`SMALLEST_LEVEL`].
const SMALLEST_SHARE: usize = 32;
const SMALLEST_LEVEL: usize = 8;

/// The factor in its new order, and the levels in it. The columns after them keep their old order,
/// and with it the dense triangles that the fill-reducing order made.
pub(super) fn schedule(factor: &Factor) -> (Factor, Vec<Range<usize>>) {
    let n = factor.size();
    let mut level = vec![0; n];
    for (row, column, _) in factor.lower.triplets() {
        level[row] = level[row].max(level[column] + 1);
    }
    let mut sizes = vec![0; n];
    level.iter().for_each(|&level| sizes[level] += 1);
    let threshold = SMALLEST_LEVEL.max(n / SMALLEST_SHARE);
    let mut end = 0;
    let kept: Vec<_> = (sizes.iter().take_while(|&&size| size >= threshold))
        .map(|size| {
            end += size;
            end - size..end
        })
        .collect();

    let mut order: Vec<usize> = (0..n).collect();
    order.sort_by_key(|&column| level[column].min(kept.len()));
    let position = inverse_permutation(&order);
    let moved = factor.lower.triplets().map(|(row, column, value)| (position[row], position[column], value));
    let reordered = Factor {
        order: order.iter().map(|&old| factor.order[old]).collect(),
        lower: Csc::from_triplets(n, n, moved),
        diagonal: order.iter().map(|&old| factor.diagonal[old]).collect(),
    };
    (reordered, kept)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn wide_levels_move_to_the_front_and_narrow_ones_stay() {
        // Ten pairs, each of which feeds the chain 20, 21, 22.
        let pairs = (0..10).flat_map(|k| [(2 * k + 1, 2 * k, 1.0), (20, 2 * k + 1, 1.0)]);
        let lower = Csc::from_triplets(23, 23, pairs.chain([(21, 20, 1.0), (22, 21, 1.0)]));
        let (factor, levels) = schedule(&Factor { order: (0..23).collect(), lower, diagonal: vec![1.0; 23] });
        assert_eq!(levels, [0..10, 10..20]);
        let expected: Vec<usize> = (0..20).step_by(2).chain((1..20).step_by(2)).chain(20..23).collect();
        assert_eq!(factor.order, expected);
    }
}
