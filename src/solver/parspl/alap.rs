//! Stage 4, scheduling as late as possible: tiles that fall into the same step form a shard.

use super::kernels::{Kernel, Tile};

/// The tiles of each shard, in the order of the forward pass.
///
/// A tile writes its rows on the way forward and its columns on the way back, which runs the same
/// shards in reverse. So two tiles depend on each other if they share any index that has an entry.
pub(super) fn schedule(tiles: &[Tile], size: usize) -> Vec<Vec<usize>> {
    // For each index, how many steps before the end it is first needed.
    let mut needed = vec![0; size];
    let mut shards: Vec<Vec<usize>> = Vec::new();
    for (number, tile) in tiles.iter().enumerate().rev() {
        let touched: Vec<usize> = match tile.kernel {
            Kernel::Diaginv => tile.rows.clone().collect(),
            _ => tile.entries.iter().flat_map(|&(row, column, _)| [row, column]).collect(),
        };
        let step = touched.iter().map(|&index| needed[index]).max().unwrap_or(0);
        touched.iter().for_each(|&index| needed[index] = step + 1);
        if step == shards.len() {
            shards.push(Vec::new());
        }
        shards[step].push(number);
    }
    shards.iter_mut().for_each(|shard| shard.reverse());
    shards.reverse();
    shards
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_independent_tile_waits_for_the_last_step_that_it_can() {
        let link = |row: usize, column: usize| Tile {
            kernel: Kernel::Mapping,
            rows: row..row + 1,
            columns: column..column + 1,
            entries: vec![(row, column, 1.0)],
        };
        let tiles = [link(1, 0), link(3, 2), link(4, 3), link(5, 4)];
        assert_eq!(schedule(&tiles, 6), [vec![1], vec![2], vec![0, 3]]);
    }
}
