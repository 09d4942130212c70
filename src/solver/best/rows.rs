//! A block factorisation as a list of rows: each sets one slot of the work vector to a weighted sum
//! of others, and no slot is set twice.
//!
//! With W = B A⁻¹, the forward sweep is `y = b - W y` and the backward sweep `x = A⁻¹ y - Wᵀ x`. The
//! slots are b, then x, then those y that differ from b, so permutations and D⁻¹ cost nothing.

use super::accuracy::{Accuracy, Sensitivity};
use super::schur::Block;

pub(super) struct Term {
    pub(super) slot: usize,
    pub(super) weight: f64,
    /// The share of the squared error budget that leaving the term out would use.
    pub(super) loss: f64,
}

pub(super) struct Row {
    pub(super) output: usize,
    /// A row reads only what rows of lower levels set.
    pub(super) level: isize,
    pub(super) terms: Vec<Term>,
}

/// The rows of both sweeps, by level, and the number of slots.
pub(super) fn of(blocks: &[Block], accuracy: &Accuracy) -> (Vec<Row>, usize) {
    let n = accuracy.probes.len();
    let (depths, forward) = (depths(blocks, n), forward_sensitivities(blocks, accuracy));
    let backward = &accuracy.solution;
    let term = |slot: usize, weight: f64, mirror: &Sensitivity, source: &Sensitivity| Term {
        slot,
        weight,
        loss: mirror.loss(weight, source),
    };
    let mut y_slots: Vec<usize> = (0..n).collect();
    let mut updates: Vec<Vec<Term>> = (0..n).map(|_| Vec::new()).collect();
    let (mut rows, mut slots) = (Vec::new(), 2 * n);
    for block in blocks {
        let size = block.members.len();
        for &i in &block.members {
            let mut terms = std::mem::take(&mut updates[i]);
            if !terms.is_empty() {
                terms.push(Term { slot: i, weight: 1.0, loss: f64::INFINITY });
                rows.push(Row { output: slots, level: -depths[i], terms });
                y_slots[i] = slots;
                slots += 1;
            }
        }
        for (place, &i) in block.members.iter().enumerate() {
            let inverse = block.members.iter().zip(&block.inverse[place * size..]);
            let mut terms: Vec<_> = inverse.map(|(&j, &w)| term(y_slots[j], w, &forward[i], &forward[j])).collect();
            for (&j, multipliers) in block.neighbours.iter().zip(block.multipliers.chunks(size)) {
                terms.push(term(n + j, -multipliers[place], &forward[i], &backward[j]));
                updates[j].push(term(y_slots[i], -multipliers[place], &backward[j], &forward[i]));
            }
            rows.push(Row { output: n + i, level: 1 + depths[i], terms });
        }
    }
    rows.sort_by_key(|row| row.level);
    (rows, slots)
}

/// How many blocks lie above each unknown's.
fn depths(blocks: &[Block], n: usize) -> Vec<isize> {
    let mut depths = vec![0; n];
    for block in blocks.iter().rev() {
        let depth = block.neighbours.iter().map(|&neighbour| depths[neighbour] + 1).max().unwrap_or(0);
        block.members.iter().for_each(|&member| depths[member] = depth);
    }
    depths
}

/// Runs the forward sweep on the probes.
fn forward_sensitivities(blocks: &[Block], accuracy: &Accuracy) -> Vec<Sensitivity> {
    let mut y = accuracy.probes.clone();
    for block in blocks {
        for (&i, multipliers) in block.neighbours.iter().zip(block.multipliers.chunks(block.members.len())) {
            let mut sums = y[i];
            for (&j, multiplier) in block.members.iter().zip(multipliers) {
                sums.iter_mut().zip(&y[j]).for_each(|(sum, value)| *sum -= multiplier * value);
            }
            y[i] = sums;
        }
    }
    y.iter().map(|probes| accuracy.sensitivity(probes)).collect()
}
