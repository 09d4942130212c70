//! The cost matrix from either of its triangles, or from both.

use crate::solver::sparse::{Csc, MIRROR_TOLERANCE};

pub(super) fn mirrors(a: f64, b: f64, scale: f64) -> bool {
    (a - b).abs() <= MIRROR_TOLERANCE * scale.max(a.abs()).max(b.abs())
}

/// The upper triangle of a square matrix that holds one triangle or is symmetric; else the place where it is neither.
pub(super) fn upper_triangle(matrix: &Csc) -> Result<Csc, (usize, usize)> {
    let n = matrix.columns;
    let entries = || matrix.triplets().filter(|&(_, _, value)| value != 0.0);
    if entries().all(|(i, j, _)| i >= j) {
        return Ok(Csc::from_triplets(n, n, entries().map(|(i, j, value)| (j, i, value))));
    }
    if entries().any(|(i, j, _)| i > j) {
        let at = |i: usize, j: usize| {
            let column = matrix.starts[j]..matrix.starts[j + 1];
            matrix.indices[column.clone()].binary_search(&i).map_or(0.0, |k| matrix.values[column.start + k])
        };
        let is_lopsided =
            |&(i, j, value): &(usize, usize, f64)| !mirrors(value, at(j, i), (at(i, i) * at(j, j)).abs().sqrt());
        if let Some((i, j, _)) = entries().find(is_lopsided) {
            return Err((i, j));
        }
    }
    Ok(Csc::from_triplets(n, n, entries().filter(|(i, j, _)| i <= j)))
}
