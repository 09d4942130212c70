//! Stage 3, kernel assignment and static merging of the tiles that share their rows.

use std::collections::HashSet;
use std::ops::Range;

use crate::solver::sparse::{Csc, Triplet};

/// How a tile is computed.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Kernel {
    /// At most one entry in each row and column, so all are independent.
    Mapping,
    /// A triangle on the diagonal, as a product with its dense inverse.
    Diaginv,
    /// A list of sparse columns.
    Collist,
}

/// A part of L.
#[derive(Clone, Debug)]
pub(crate) struct Tile {
    pub(crate) kernel: Kernel,
    pub(crate) rows: Range<usize>,
    /// Merged tiles may leave gaps in this range to other tiles.
    pub(crate) columns: Range<usize>,
    /// Column by column.
    pub(crate) entries: Vec<Triplet>,
}

/// A smaller Mapping is not worth its own barriers beside a Collist, and joins that instead.
const SMALLEST_MAPPING: usize = 32;

/// The tiles that `blocks` cut L into, each after all those that it depends on. `pieces` cuts a
/// block's triangle further where it may not be inverted whole; what lies left of it stays uncut.
pub(super) fn assign(
    lower: &Csc,
    blocks: &[Range<usize>],
    mut pieces: impl FnMut(&Range<usize>) -> Vec<Range<usize>>,
) -> Vec<Tile> {
    let block_of: Vec<usize> = blocks.iter().enumerate().flat_map(|(b, block)| block.clone().map(move |_| b)).collect();
    let mut bands = vec![Vec::new(); blocks.len()];
    lower.triplets().for_each(|entry| bands[block_of[entry.0]].push(entry));
    let mut tiles = Vec::new();
    for (rows, band) in blocks.iter().zip(&bands) {
        let (left, triangle) = band.split_at(band.partition_point(|entry| entry.1 < rows.start));
        let (mapping, collist) = merge(left.chunk_by(|a, b| block_of[a.1] == block_of[b.1]));
        for (kernel, entries) in [(Kernel::Mapping, mapping), (Kernel::Collist, collist)] {
            if let (Some(first), Some(last)) = (entries.first(), entries.last()) {
                let columns = blocks[block_of[first.1]].start..blocks[block_of[last.1]].end;
                tiles.push(Tile { kernel, rows: rows.clone(), columns, entries });
            }
        }
        for piece in pieces(rows) {
            let in_rows = triangle.iter().filter(|entry| piece.contains(&entry.0));
            let (left, own) = in_rows.partition(|entry| entry.1 < piece.start);
            tiles.push(Tile {
                kernel: Kernel::Collist,
                rows: piece.clone(),
                columns: rows.start..piece.start,
                entries: left,
            });
            tiles.push(Tile { kernel: Kernel::Diaginv, rows: piece.clone(), columns: piece, entries: own });
        }
    }
    tiles.retain(|tile| !tile.entries.is_empty());
    tiles
}

/// Merges the rectangles of one band of rows into at most one Mapping and one Collist.
fn merge<'a>(rectangles: impl Iterator<Item = &'a [Triplet]>) -> (Vec<Triplet>, Vec<Triplet>) {
    let (mut mapping, mut collist, mut mapped_rows) = (Vec::new(), Vec::new(), HashSet::new());
    for entries in rectangles {
        let mut rows = HashSet::new();
        let one_per_column = entries.windows(2).all(|pair| pair[0].1 != pair[1].1);
        if one_per_column && entries.iter().all(|entry| !mapped_rows.contains(&entry.0) && rows.insert(entry.0)) {
            mapped_rows.extend(rows);
            mapping.extend(entries);
        } else {
            collist.extend(entries);
        }
    }
    if !collist.is_empty() && mapping.len() < SMALLEST_MAPPING {
        collist.append(&mut mapping);
        collist.sort_by_key(|entry: &Triplet| entry.1);
    }
    (mapping, collist)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_shape_gets_its_kernel() {
        let entries = [(2, 0), (3, 1), (4, 0), (5, 0), (4, 3), (5, 4)].map(|(i, j)| (i, j, 1.0));
        let tiles = assign(&Csc::from_triplets(6, 6, entries), &[0..2, 2..4, 4..6], |block| vec![block.clone()]);
        let shapes: Vec<_> = tiles.iter().map(|tile| (tile.kernel, tile.columns.clone(), tile.entries.len())).collect();
        assert_eq!(shapes, [(Kernel::Mapping, 0..2, 2), (Kernel::Collist, 0..4, 3), (Kernel::Diaginv, 4..6, 1)]);
    }

    #[test]
    fn cutting_a_triangle_leaves_the_tile_beside_it_whole() {
        let entries = (0..5).flat_map(|j| (j + 1..5).map(move |i| (i, j, 1.0)));
        let halves = |block: &Range<usize>| if block.start == 1 { vec![1..3, 3..5] } else { Vec::new() };
        let tiles = assign(&Csc::from_triplets(5, 5, entries), &[0..1, 1..5], halves);
        let places: Vec<_> = tiles.into_iter().map(|tile| (tile.rows, tile.columns)).collect();
        assert_eq!(places, [(1..5, 0..1), (1..3, 1..3), (3..5, 1..3), (3..5, 3..5)]);
    }
}
