//! The part of the matrix that is still to be eliminated, and the elimination of one block.

use nalgebra::DMatrix;

use super::accuracy::{Accuracy, affordable};
use crate::solver::sparse::Csc;

/// How often an unstable block takes in more unknowns before it is used as it is.
const MOST_EXTENSIONS: usize = 6;

/// A pivot block A of the matrix [A Bᵀ; B C].
pub(super) struct Block {
    pub(super) members: Vec<usize>,
    /// The unknowns that B couples to the members.
    pub(super) neighbours: Vec<usize>,
    /// A⁻¹, by rows.
    pub(super) inverse: Vec<f64>,
    /// B A⁻¹, a row for each neighbour.
    pub(super) multipliers: Vec<f64>,
}

/// The Schur complement. Blocks leave it in rounds, and those of one round are not neighbours.
pub(super) struct Schur<'a> {
    accuracy: &'a Accuracy,
    /// The largest multiplier allowed, in the equilibrated matrix.
    growth: f64,
    diagonal: Vec<f64>,
    /// Without the diagonal. Until the round ends, a touched row may name a column many times.
    rows: Vec<Vec<(usize, f64)>>,
    touched: Vec<bool>,
    eliminated: Vec<bool>,
    /// Scratch: the place of a column in a row or block, or `usize::MAX`.
    places: Vec<usize>,
}

impl<'a> Schur<'a> {
    pub(super) fn new(upper: &Csc, accuracy: &'a Accuracy, growth: f64) -> Self {
        let n = upper.rows;
        let (mut diagonal, mut rows) = (vec![0.0; n], vec![Vec::new(); n]);
        for (i, j, value) in upper.triplets() {
            if i == j {
                diagonal[i] = value;
            } else if value != 0.0 {
                rows[i].push((j, value));
                rows[j].push((i, value));
            }
        }
        let (touched, eliminated) = (vec![false; n], vec![false; n]);
        Self { accuracy, growth, diagonal, rows, touched, eliminated, places: vec![usize::MAX; n] }
    }

    pub(super) fn holds(&self, unknown: usize) -> bool {
        !self.eliminated[unknown]
    }

    /// The graph of the remaining unknowns, numbered by their place in `unknowns`.
    pub(super) fn graph(&self, unknowns: &[usize]) -> Vec<Vec<usize>> {
        let mut places = vec![0; self.rows.len()];
        unknowns.iter().enumerate().for_each(|(place, &unknown)| places[unknown] = place);
        unknowns.iter().map(|&unknown| self.rows[unknown].iter().map(|entry| places[entry.0]).collect()).collect()
    }

    /// Whether an unknown's pivot is too small to stand alone.
    pub(super) fn is_weak(&self, unknown: usize) -> bool {
        let scales = &self.accuracy.scales;
        let limit = self.growth * self.diagonal[unknown].abs() * scales[unknown];
        self.rows[unknown].iter().any(|&(other, value)| value.abs() * scales[other] > limit)
    }

    /// A weak unknown with one neighbour all but fixes that neighbour's value, so that eliminating
    /// the two adds next to nothing to the rest. Gives the pair if all it adds costs under `budget`.
    pub(super) fn pinned_pair(&self, unknown: usize, budget: f64) -> Option<Vec<usize>> {
        let &[(partner, coupling)] = self.rows[unknown].as_slice() else { return None };
        let (pivot, solution) = (self.diagonal[unknown], &self.accuracy.solution);
        let inverse = pivot / (pivot * self.diagonal[partner] - coupling * coupling);
        let others = || self.rows[partner].iter().filter(|entry| entry.0 != unknown);
        let fill =
            others().flat_map(|&(i, a)| others().map(move |&(j, b)| solution[i].loss(inverse * a * b, &solution[j])));
        let mut spent = 0.0;
        let cheap = |loss: f64| {
            spent += loss;
            spent <= budget
        };
        (self.is_weak(unknown) && { fill }.all(cheap)).then(|| vec![unknown, partner])
    }

    /// Eliminates a block, with the neighbours that it needs to be stable. Gives `None` if it is
    /// singular, or has to wait for the next round.
    pub(super) fn eliminate(&mut self, mut members: Vec<usize>) -> Option<Block> {
        for extensions in 0..=MOST_EXTENSIONS {
            if members.iter().any(|&member| self.touched[member]) {
                return None;
            }
            let (neighbours, pivot, coupling) = self.front(&members);
            let scales: Vec<f64> = members.iter().map(|&member| self.accuracy.scales[member]).collect();
            let Some((inverse, multipliers)) = invert(pivot, &coupling, &scales) else {
                members.extend(self.dominant(&members, &neighbours, &coupling, 0.0));
                continue;
            };
            let needed = self.dominant(&members, &neighbours, &multipliers, self.growth);
            if needed.is_empty() || extensions == MOST_EXTENSIONS {
                let block = Block { members, neighbours, inverse, multipliers };
                self.subtract(&block, &coupling);
                return Some(block);
            }
            members.extend(needed);
        }
        None
    }

    /// The neighbours of a block, its A, and its B by rows.
    fn front(&mut self, members: &[usize]) -> (Vec<usize>, DMatrix<f64>, Vec<f64>) {
        let size = members.len();
        let (mut neighbours, mut pivot, mut coupling) = (Vec::new(), DMatrix::zeros(size, size), Vec::new());
        members.iter().enumerate().for_each(|(place, &member)| self.places[member] = place);
        for (column, &member) in members.iter().enumerate() {
            pivot[(column, column)] = self.diagonal[member];
            for &(other, value) in &self.rows[member] {
                if self.places[other] == usize::MAX {
                    self.places[other] = size + neighbours.len();
                    neighbours.push(other);
                    coupling.resize(neighbours.len() * size, 0.0);
                }
                match self.places[other].checked_sub(size) {
                    Some(row) => coupling[row * size + column] = value,
                    None => pivot[(self.places[other], column)] = value,
                }
            }
        }
        members.iter().chain(&neighbours).for_each(|&unknown| self.places[unknown] = usize::MAX);
        (neighbours, pivot, coupling)
    }

    /// The neighbours that hold the largest entry of a column of `matrix`, where that exceeds `limit`.
    fn dominant(&self, members: &[usize], neighbours: &[usize], matrix: &[f64], limit: f64) -> Vec<usize> {
        let scales = &self.accuracy.scales;
        let largest = |(column, &member): (usize, &usize)| {
            let sizes =
                matrix.chunks(members.len()).zip(neighbours).map(|(row, &i)| (row[column].abs() * scales[i], i));
            sizes.max_by(|a, b| a.0.total_cmp(&b.0)).filter(|entry| entry.0 > limit * scales[member])
        };
        let mut found: Vec<usize> = members.iter().enumerate().filter_map(largest).map(|entry| entry.1).collect();
        found.sort_unstable();
        found.dedup();
        found
    }

    fn subtract(&mut self, block: &Block, coupling: &[f64]) {
        let size = block.members.len();
        for (count, (&i, multipliers)) in block.neighbours.iter().zip(block.multipliers.chunks(size)).enumerate() {
            self.touched[i] = true;
            for (&j, coupling) in block.neighbours.iter().zip(coupling.chunks(size)).take(count + 1) {
                let update: f64 = multipliers.iter().zip(coupling).map(|(w, b)| w * b).sum();
                if i == j {
                    self.diagonal[i] -= update;
                } else {
                    self.rows[i].push((j, -update));
                    self.rows[j].push((i, -update));
                }
            }
        }
        for &member in &block.members {
            (self.touched[member], self.eliminated[member], self.rows[member]) = (true, true, Vec::new());
        }
    }

    /// Sums the round's updates into the rows.
    pub(super) fn end_round(&mut self) {
        for (row, touched) in self.rows.iter_mut().zip(&mut self.touched).filter(|pair| *pair.1) {
            *touched = false;
            for (column, value) in std::mem::take(row).into_iter().filter(|entry| !self.eliminated[entry.0]) {
                if self.places[column] == usize::MAX {
                    self.places[column] = row.len();
                    row.push((column, 0.0));
                }
                row[self.places[column]].1 += value;
            }
            row.iter().for_each(|entry| self.places[entry.0] = usize::MAX);
        }
    }

    /// Drops the entries that matter least. Gives their number and the part of `budget` spent.
    pub(super) fn drop_small(&mut self, budget: f64) -> (usize, f64) {
        let solution = &self.accuracy.solution;
        let loss = |i: usize, (j, value): (usize, f64)| {
            solution[i].loss(value, &solution[j]) + solution[j].loss(value, &solution[i])
        };
        let lower = self.rows.iter().enumerate().flat_map(|(i, row)| row.iter().map(move |&entry| (i, entry)));
        let losses = lower.filter(|(i, entry)| entry.0 < *i).map(|(i, entry)| loss(i, entry)).collect();
        let (threshold, spent) = affordable(losses, budget);
        let mut dropped = 0;
        for (i, row) in self.rows.iter_mut().enumerate() {
            dropped += row.extract_if(.., |entry| loss(i, *entry) < threshold).count();
        }
        (dropped, spent)
    }
}

/// A⁻¹ and B A⁻¹ by rows, unless A is singular. Each row is a solve of its own with the equilibrated
/// A, which is backward stable where a product with the inverse is not.
fn invert(pivot: DMatrix<f64>, coupling: &[f64], scales: &[f64]) -> Option<(Vec<f64>, Vec<f64>)> {
    let size = scales.len();
    let factors = pivot.map_with_location(|i, j, value| value * scales[i] * scales[j]).lu();
    let solve = |sides: DMatrix<f64>| {
        let mut sides = sides.map_with_location(|i, _, value| value * scales[i]);
        let is_regular = factors.solve_mut(&mut sides);
        let rows: Vec<f64> = sides.iter().zip(scales.iter().cycle()).map(|(value, scale)| value * scale).collect();
        (is_regular && rows.iter().all(|value| value.is_finite())).then_some(rows)
    };
    Some((
        solve(DMatrix::identity(size, size))?,
        solve(DMatrix::from_column_slice(size, coupling.len() / size, coupling))?,
    ))
}
