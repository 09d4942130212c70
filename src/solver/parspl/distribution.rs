//! Stage 5: spreads the work of a shard over the cores.

use std::collections::{HashMap, HashSet};
use std::ops::Range;

use super::kernels::{Kernel, Tile};
use crate::solver::sparse::Triplet;

/// The work between two barriers, or three if the forward pass needs a reduction.
pub(crate) struct Shard {
    /// Indices into the schedule's tiles.
    pub(crate) tiles: Vec<usize>,
    /// Of the Mapping and Collist tiles. Both passes use them.
    pub(crate) parts: Vec<Part>,
    /// Of the Diaginv tiles, for the forward pass.
    pub(crate) forward_groups: Vec<RowGroup>,
    /// Rows of the transposes, for the backward pass.
    pub(super) backward_groups: Vec<RowGroup>,
    pub(super) reductions: Vec<Reduction>,
}

/// The whole columns of a tile that one core takes.
pub(crate) struct Part {
    pub(crate) tile: usize,
    pub(crate) core: usize,
    pub(crate) entries: Vec<Triplet>,
    /// Where another core writes the same rows: the reduction, and this part's private copy in it.
    pub(super) copy: Option<(usize, usize)>,
}

/// Adjacent rows of an inverted triangle that one core takes.
pub(crate) struct RowGroup {
    pub(crate) tile: usize,
    pub(crate) core: usize,
    pub(crate) rows: Range<usize>,
    /// The columns in which any of the rows has an entry.
    pub(super) columns: Range<usize>,
}

/// Private copies of some rows, which are added to the vector after the shard.
pub(super) struct Reduction {
    pub rows: Range<usize>,
    pub copies: usize,
}

/// Rough cycles, read off the kernels' inner loops. They only balance the cores.
pub(super) struct Costs {
    lanes: usize,
    mapped_entry: f64,
    column: f64,
    column_entry: f64,
    group: f64,
    dense_entry: f64,
}

/// Less work than this is not worth another core's start-up and a reduction.
const SMALLEST_LOAD: f64 = 60.0;

impl Costs {
    pub fn new(streamed: bool, lanes: usize) -> Self {
        if streamed {
            Self { lanes, mapped_entry: 3.0, column: 10.0, column_entry: 1.7, group: 12.0, dense_entry: 1.1 }
        } else {
            Self { lanes, mapped_entry: 16.0, column: 14.0, column_entry: 11.0, group: 16.0, dense_entry: 7.0 }
        }
    }

    fn of_column(&self, kernel: Kernel, entries: &[Triplet]) -> f64 {
        if kernel == Kernel::Mapping {
            self.mapped_entry
        } else {
            self.column + self.column_entry * entries.len() as f64
        }
    }

    fn of_group(&self, group: &RowGroup) -> f64 {
        self.group + self.dense_entry * (self.lanes * group.columns.len()) as f64
    }
}

/// Fills one core after another with the sparse columns, so that few cores share any row, and then
/// gives each group of dense rows, longest first, to the core with the least work.
pub(super) fn distribute(tiles: &[Tile], members: Vec<usize>, cores: usize, costs: &Costs) -> Shard {
    let (dense, sparse): (Vec<usize>, Vec<usize>) = members.iter().partition(|&&t| tiles[t].kernel == Kernel::Diaginv);
    let groups = |transposed| dense.iter().flat_map(move |&t| row_groups(t, &tiles[t].rows, costs.lanes, transposed));
    let sparse_cost =
        |&t: &usize| columns(&tiles[t]).map(|column| costs.of_column(tiles[t].kernel, column)).sum::<f64>();
    let total = sparse.iter().map(sparse_cost).sum::<f64>() + groups(false).map(|g| costs.of_group(&g)).sum::<f64>();
    let mut filler = Filler { loads: vec![0.0; cores], placed: 0.0, share: SMALLEST_LOAD.max(total / cores as f64) };
    let (mut parts, mut reductions) = (Vec::new(), Vec::new());
    for &tile in &sparse {
        let mut tile_parts = filler.split(tile, &tiles[tile], costs);
        reductions.extend(give_private_copies(&mut tile_parts, reductions.len()));
        parts.append(&mut tile_parts);
    }
    let [forward_groups, backward_groups] =
        [false, true].map(|transposed| longest_first(groups(transposed).collect(), filler.loads.clone(), costs));
    Shard { tiles: members, parts, forward_groups, backward_groups, reductions }
}

fn columns(tile: &Tile) -> impl Iterator<Item = &[Triplet]> {
    tile.entries.chunk_by(|a, b| a.1 == b.1)
}

struct Filler {
    loads: Vec<f64>,
    placed: f64,
    share: f64,
}

impl Filler {
    fn split(&mut self, number: usize, tile: &Tile, costs: &Costs) -> Vec<Part> {
        let mut parts: Vec<Part> = Vec::new();
        let cost =
            |columns: &[&[Triplet]]| columns.iter().map(|column| costs.of_column(tile.kernel, column)).sum::<f64>();
        for cluster in connected_columns(tile) {
            // A small cluster stays on one core, where it needs no reduction.
            let together = if cost(&cluster) <= self.share / 4.0 { cluster.len() } else { 1 };
            for piece in cluster.chunks(together) {
                let core = (((self.placed + cost(piece) / 2.0) / self.share) as usize).min(self.loads.len() - 1);
                self.placed += cost(piece);
                self.loads[core] += cost(piece);
                match parts.last_mut() {
                    Some(part) if part.core == core => part.entries.extend(piece.concat()),
                    _ => parts.push(Part { tile: number, core, entries: piece.concat(), copy: None }),
                }
            }
        }
        parts
    }
}

/// The columns of a tile, in clusters that share no row with each other.
fn connected_columns(tile: &Tile) -> Vec<Vec<&[Triplet]>> {
    let mut leaders: HashMap<usize, usize> = HashMap::new();
    let leader_of = |leaders: &mut HashMap<usize, usize>, row: usize| {
        let leader = std::iter::successors(Some(row), |row| leaders.get(row).copied()).last().unwrap_or(row);
        let mut follower = row;
        while follower != leader {
            follower = leaders.insert(follower, leader).unwrap_or(leader);
        }
        leader
    };
    for pair in tile.entries.windows(2).filter(|pair| pair[0].1 == pair[1].1) {
        let (a, b) = (leader_of(&mut leaders, pair[0].0), leader_of(&mut leaders, pair[1].0));
        if a != b {
            leaders.insert(a.max(b), a.min(b));
        }
    }
    let mut keyed: Vec<_> = columns(tile).map(|column| (leader_of(&mut leaders, column[0].0), column)).collect();
    keyed.sort_by_key(|&(leader, _)| leader);
    keyed.chunk_by(|a, b| a.0 == b.0).map(|cluster| cluster.iter().map(|&(_, column)| column).collect()).collect()
}

/// A part writes the vector itself unless an earlier part of the tile already writes one of its rows.
fn give_private_copies(parts: &mut [Part], number: usize) -> Option<Reduction> {
    let mut taken = HashSet::new();
    let (mut first, mut end, mut copies) = (usize::MAX, 0, 0);
    for part in parts {
        let rows = part.entries.iter().map(|entry| entry.0);
        if rows.clone().any(|row| taken.contains(&row)) {
            rows.for_each(|row| (first, end) = (first.min(row), end.max(row + 1)));
            part.copy = Some((number, copies));
            copies += 1;
        } else {
            taken.extend(rows);
        }
    }
    (copies > 0).then_some(Reduction { rows: first..end, copies })
}

fn row_groups(tile: usize, block: &Range<usize>, lanes: usize, transposed: bool) -> impl Iterator<Item = RowGroup> {
    let Range { start, end } = *block;
    // Groups are counted from the longest rows, so that the one that is not full is the cheapest.
    (0..block.len()).step_by(lanes).map(move |skipped| {
        let count = lanes.min(end - start - skipped);
        let (rows, columns) = if transposed {
            (start + skipped..start + skipped + count, start + skipped..end)
        } else {
            (end - skipped - count..end - skipped, start..end - skipped)
        };
        RowGroup { tile, core: 0, rows, columns }
    })
}

fn longest_first(mut groups: Vec<RowGroup>, mut loads: Vec<f64>, costs: &Costs) -> Vec<RowGroup> {
    groups.sort_by_key(|group| std::cmp::Reverse(group.columns.len()));
    for group in &mut groups {
        group.core = (0..loads.len()).min_by(|&a, &b| loads[a].total_cmp(&loads[b])).unwrap_or(0);
        loads[group.core] += costs.of_group(group);
    }
    groups
}

#[cfg(test)]
mod tests {
    use super::*;

    fn spread(entries: impl Iterator<Item = (usize, usize)>) -> Shard {
        let entries = entries.map(|(row, column)| (100 + row, column, 1.0)).collect();
        let tile = Tile { kernel: Kernel::Collist, rows: 100..200, columns: 0..100, entries };
        distribute(&[tile], vec![0], 4, &Costs::new(true, 3))
    }

    #[test]
    fn only_cores_that_share_rows_get_private_copies() {
        let apart = spread((0..80).map(|column| (column / 2, column)));
        assert_eq!(apart.parts.iter().map(|part| part.entries.len()).collect::<Vec<_>>(), [20; 4]);
        assert!(apart.reductions.is_empty());
        let shared = spread((0..80).flat_map(|column| [(3, column), (7, column)]));
        assert_eq!((shared.reductions[0].rows.clone(), shared.reductions[0].copies), (103..108, 3));
    }
}
