//! The factor L as ParSPL schedules it.

use super::{Axis, Grid};
use crate::solver::parspl::{Kernel, Schedule, Tile};
use crate::solver::sparse::Csc;

#[derive(Clone, Copy, Debug, PartialEq, clap::ValueEnum)]
pub(crate) enum Stage {
    /// L as the factorisation leaves it
    Factor,
    /// After partial level scheduling
    Levels,
    /// The blocks of the graph-based tiling
    Blocks,
    /// The merged tiles, coloured by kernel
    Tiles,
    /// The step of the forward pass that takes each entry
    Shards,
    /// The core that takes each entry
    Cores,
}

/// Whole numbers from 0 on a colour bar, whose order shows in grey as well.
fn ordinal(label: &str, count: usize) -> Axis {
    let ticks = (0..count).step_by(count.div_ceil(8).max(1)).map(|tick| tick as f64);
    Axis::linear(label).including(0.0).including(count.max(2) as f64 - 1.0).with_ticks(ticks)
}

fn places(tile: &Tile) -> impl Iterator<Item = (usize, usize)> {
    tile.entries.iter().map(|entry| (entry.0, entry.1))
}

fn entries_by_core(schedule: &Schedule) -> Vec<(usize, usize, f64)> {
    let mut cells = Vec::new();
    for shard in &schedule.shards {
        for part in &shard.parts {
            cells.extend(part.entries.iter().map(|entry| (entry.0, entry.1, part.core as f64)));
        }
        for group in &shard.forward_groups {
            let own = places(&schedule.tiles[group.tile]).filter(|place| group.rows.contains(&place.0));
            cells.extend(own.map(|(row, column)| (row, column, group.core as f64)));
        }
    }
    cells
}

/// `factor` is L before the schedule reordered it.
pub(crate) fn stage(stage: Stage, factor: &Csc, schedule: &Schedule) -> Grid {
    let (size, grid) = (factor.rows, Grid::matrix(factor.rows, factor.columns));
    let plain = |lower: &Csc| grid.clone().class("", lower.triplets().map(|entry| (entry.0, entry.1)));
    let cut = |count: usize| {
        let cut = |grid: Grid, block: &std::ops::Range<usize>| {
            grid.tile(block.clone(), 0..block.end).tile(block.start..size, block.clone())
        };
        schedule.blocks[..count].iter().fold(plain(&schedule.factor.lower), cut)
    };
    match stage {
        Stage::Factor => plain(factor).titled(&format!("L: {} non-zeros", factor.nnz())),
        Stage::Levels => cut(schedule.levels).titled(&format!("{} levels", schedule.levels)),
        Stage::Blocks => cut(schedule.blocks.len()).titled(&format!("{} blocks", schedule.blocks.len())),
        Stage::Tiles => {
            let coloured =
                [Kernel::Collist, Kernel::Diaginv, Kernel::Mapping].into_iter().fold(grid, |grid, kernel| {
                    let tiles = schedule.tiles.iter().filter(|tile| tile.kernel == kernel);
                    grid.class(&format!("{kernel:?}"), tiles.flat_map(places))
                });
            let outlined =
                schedule.tiles.iter().fold(coloured, |grid, tile| grid.tile(tile.rows.clone(), tile.columns.clone()));
            outlined.titled(&format!("{} tiles", schedule.tiles.len()))
        }
        Stage::Shards => {
            let tiles = schedule
                .shards
                .iter()
                .zip(0..)
                .flat_map(|(shard, step)| shard.tiles.iter().map(move |&tile| (tile, step)));
            let cells =
                tiles.flat_map(|(tile, step)| places(&schedule.tiles[tile]).map(move |p| (p.0, p.1, f64::from(step))));
            let count = schedule.shards.len();
            grid.scaled(ordinal("Shard", count), cells).titled(&format!("{count} shards"))
        }
        Stage::Cores => {
            let cells = entries_by_core(schedule);
            let count = cells.iter().map(|cell| cell.2 as usize + 1).max().unwrap_or(1);
            grid.scaled(ordinal("Core", count), cells).titled(&format!("{count} cores"))
        }
    }
}
