//! Bundles rows that read the same slots, so that one gathered operand serves two or four of them.

use std::collections::BTreeMap;

use super::accuracy::affordable;
use super::costs::{ACCUMULATORS, Costs};
use super::rows::Row;
use crate::solver::real::Real;

/// A row's partner is sought among this many others that read the same slot.
const WINDOW: usize = 24;
const PARTNERS: usize = 8;

/// A slot, and its weight in each row of a bundle.
#[derive(Clone, Copy)]
pub(super) struct Column {
    pub(super) slot: usize,
    pub(super) weights: [f64; ACCUMULATORS],
}

/// One, two or four rows.
#[derive(Clone)]
pub(super) struct Bundle {
    pub(super) outputs: Vec<usize>,
    pub(super) columns: Vec<Column>,
}

impl Bundle {
    /// The multiplications and additions that are not on stored zeros.
    pub(super) fn flops(&self) -> u64 {
        let terms = self.columns.iter().flat_map(|column| column.weights).filter(|&weight| weight != 0.0).count();
        (2 * terms).saturating_sub(self.outputs.len()) as u64
    }
}

/// Rows of one level, and the sorted slots in which they have a term that is likely to stay.
struct Group<'a> {
    rows: Vec<&'a Row>,
    slots: Vec<usize>,
}

/// The bundles of rows that are sorted by level, in that order, without the columns that `budget`
/// pays for. Also gives the number of terms that went.
pub(super) fn of(rows: &[Row], budget: f64, costs: &Costs) -> (Vec<Bundle>, usize) {
    let (threshold, _) = affordable(rows.iter().flat_map(|row| &row.terms).map(|term| term.loss).collect(), budget);
    let mut groups = Vec::new();
    for level in rows.chunk_by(|a, b| a.level == b.level) {
        let alone = |row| Group { rows: vec![row], slots: lasting_slots(row, threshold) };
        let mut level: Vec<Group> = level.iter().map(alone).collect();
        for height in [1, 2] {
            let (candidates, others) = level.into_iter().partition(|group| group.rows.len() == height);
            level = pair_up(candidates, costs.column(height), costs.column(2 * height));
            level.extend(others);
        }
        groups.extend(level);
    }
    drop_columns(&groups, budget, costs)
}

fn lasting_slots(row: &Row, threshold: f64) -> Vec<usize> {
    let mut slots: Vec<usize> = row.terms.iter().filter(|term| term.loss >= threshold).map(|term| term.slot).collect();
    slots.sort_unstable();
    slots
}

/// Merges pairs of groups, those first that waste least, for as long as that saves cycles.
fn pair_up(groups: Vec<Group>, cost_apart: f64, cost_merged: f64) -> Vec<Group> {
    let mut pairs = Vec::new();
    for (a, b) in likely_partners(&groups) {
        let (left, right) = (&groups[a].slots, &groups[b].slots);
        let ratio = cost_merged * union(left, right).len() as f64 / (cost_apart * (left.len() + right.len()) as f64);
        if ratio < 1.0 {
            pairs.push((ratio, a, b));
        }
    }
    pairs.sort_by(|a, b| a.0.total_cmp(&b.0));
    let mut left: Vec<_> = groups.into_iter().map(Some).collect();
    let mut merged = Vec::new();
    for (_, a, b) in pairs {
        if let Ok([first @ Some(_), second @ Some(_)]) = left.get_disjoint_mut([a, b])
            && let (Some(first), Some(second)) = (first.take(), second.take())
        {
            merged.push(Group { slots: union(&first.slots, &second.slots), rows: [first.rows, second.rows].concat() });
        }
    }
    let left = left.into_iter().flatten().collect();
    // Rows whose likely partners were all taken may still suit each other.
    let rest = if merged.is_empty() { left } else { pair_up(left, cost_apart, cost_merged) };
    merged.extend(rest);
    merged
}

/// For each group, a few later ones that share many of its slots.
fn likely_partners(groups: &[Group]) -> Vec<(usize, usize)> {
    let slots = groups.iter().filter_map(|group| group.slots.last()).max().map_or(0, |last| last + 1);
    let mut readers = vec![Vec::new(); slots];
    let (mut pairs, mut shared) = (Vec::new(), vec![0usize; groups.len()]);
    for (index, group) in groups.iter().enumerate().rev() {
        let mut found = Vec::new();
        for &slot in &group.slots {
            for &other in readers[slot].iter().rev().take(WINDOW) {
                if shared[other] == 0 {
                    found.push(other);
                }
                shared[other] += 1;
            }
            readers[slot].push(index);
        }
        found.sort_by_key(|&other: &usize| groups[other].slots.len() + group.slots.len() - 2 * shared[other]);
        pairs.extend(found.iter().take(PARTNERS).map(|&other| (index, other)));
        found.into_iter().for_each(|other| shared[other] = 0);
    }
    pairs
}

fn union(left: &[usize], right: &[usize]) -> Vec<usize> {
    let mut slots = [left, right].concat();
    slots.sort();
    slots.dedup();
    slots
}

/// Drops the columns that lose least for the cycles they take. Small terms in the others stay, as
/// they cost nothing there.
fn drop_columns(groups: &[Group], budget: f64, costs: &Costs) -> (Vec<Bundle>, usize) {
    let all: Vec<_> = groups.iter().map(columns_with_losses).collect();
    let mut ranked = Vec::new();
    for (group, columns) in groups.iter().zip(&all) {
        let cost = costs.column(group.rows.len());
        ranked.extend(columns.iter().filter(|pair| pair.1 <= budget).map(|&(_, loss)| (loss / cost, loss)));
    }
    ranked.sort_unstable_by(|a, b| a.0.total_cmp(&b.0));
    let mut spent = 0.0;
    let too_dear = ranked.into_iter().find(|(_, loss)| {
        spent += loss;
        spent > budget
    });
    let threshold = too_dear.map_or(f64::INFINITY, |(rank, _)| rank);
    let (mut bundles, mut dropped) = (Vec::new(), 0);
    for (group, mut columns) in groups.iter().zip(all) {
        let cost = costs.column(group.rows.len());
        let spare = columns[0];
        let gone = columns.extract_if(.., |&mut (_, loss)| loss <= budget && loss / cost < threshold);
        dropped += gone.flat_map(|(column, _)| column.weights).filter(|&weight| weight != 0.0).count();
        if columns.is_empty() {
            columns.push(spare);
        }
        let outputs = group.rows.iter().map(|row| row.output).collect();
        bundles.push(Bundle { outputs, columns: columns.into_iter().map(|pair| pair.0).collect() });
    }
    (bundles, dropped)
}

fn columns_with_losses(group: &Group) -> Vec<(Column, f64)> {
    let mut columns = BTreeMap::new();
    for (place, row) in group.rows.iter().enumerate() {
        for term in &row.terms {
            let entry =
                columns.entry(term.slot).or_insert((Column { slot: term.slot, weights: [0.0; ACCUMULATORS] }, 0.0));
            entry.0.weights[place] = term.weight;
            entry.1 += term.loss;
        }
    }
    columns.into_values().collect()
}

/// The solution that bundles compute in the precision `T`.
pub(super) fn evaluate<T: Real>(bundles: &[Bundle], slots: usize, rhs: &[T]) -> Vec<T> {
    let zero = T::from_f64(0.0);
    let mut work = rhs.to_vec();
    work.resize(slots, zero);
    for bundle in bundles {
        for (place, &output) in bundle.outputs.iter().enumerate() {
            let add = |sum: T, column: &Column| sum + T::from_f64(column.weights[place]) * work[column.slot];
            work[output] = bundle.columns.iter().fold(zero, add);
        }
    }
    work[rhs.len()..2 * rhs.len()].to_vec()
}
