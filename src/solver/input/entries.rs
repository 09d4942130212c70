//! Turns entries as people list them into one triangle, or says which entry is ambiguous.

use crate::solver::sparse::{Csc, MIRROR_TOLERANCE};

#[derive(Clone, Copy)]
pub(super) struct Entry {
    pub row: u32,
    pub column: u32,
    pub value: f64,
    /// Where the file has it: a line, or a position in an array.
    pub place: u32,
}

pub(super) struct Conflict {
    pub place: usize,
    pub cause: String,
}

impl Entry {
    fn conflict(&self, cause: String) -> Conflict {
        let (row, column) = (self.row + 1, self.column + 1);
        Conflict { place: self.place as usize, cause: format!("entry ({row}, {column}), counting from 1, {cause}") }
    }

    fn in_upper_triangle(&self) -> (u32, u32) {
        (self.row.min(self.column), self.row.max(self.column))
    }
}

/// Adds up entries at one position, as SciPy and MATLAB do. Mirrored entries end up side by side.
pub(super) fn sum_repeats(mut entries: Vec<Entry>) -> Result<Vec<Entry>, Conflict> {
    entries.sort_unstable_by_key(|entry| (entry.in_upper_triangle(), entry.row, entry.value.to_bits(), entry.place));
    let same_position = |a: &Entry, b: &Entry| (a.row, a.column) == (b.row, b.column);
    let is_copy = |pair: &&[Entry]| same_position(&pair[0], &pair[1]) && pair[0].value == pair[1].value;
    if let Some(pair) = entries.windows(2).filter(is_copy).find(|pair| pair[0].value != 0.0) {
        let cause = "is given twice with the same value, as a copy or as a term of a sum; give it once";
        return Err(pair[1].conflict(cause.into()));
    }
    entries.dedup_by(|next, kept| {
        let repeated = same_position(next, kept);
        kept.value += if repeated { next.value } else { 0.0 };
        repeated
    });
    Ok(entries)
}

/// The upper triangle of a symmetric matrix given as either triangle or both, or, with `needs_both`,
/// only as both. Entries no larger than `noise` for their position count as zeros.
pub(super) fn upper_triangle(
    size: usize,
    entries: Vec<Entry>,
    needs_both: bool,
    noise: impl Fn(usize, usize) -> f64,
) -> Result<Csc, Conflict> {
    let entries = sum_repeats(entries)?;
    let mut diagonal = vec![0.0; size];
    entries
        .iter()
        .filter(|entry| entry.row == entry.column)
        .for_each(|entry| diagonal[entry.row as usize] = entry.value);
    let mut upper = Vec::new();
    for pair in entries.chunk_by(|a, b| a.in_upper_triangle() == b.in_upper_triangle()) {
        let (first, last) = (pair[0], pair[pair.len() - 1]);
        let (i, j) = (first.row.min(first.column) as usize, first.row.max(first.column) as usize);
        let scale = first.value.abs().max(f64::abs(diagonal[i] * diagonal[j]).sqrt());
        let slack = noise(i, j).max(MIRROR_TOLERANCE * scale);
        if (first.value - last.value).abs() > slack {
            let cause =
                format!("is {}, but its mirror image is {}: the matrix is not symmetric", last.value, first.value);
            return Err(last.conflict(cause));
        }
        if needs_both && i != j && pair.len() == 1 && first.value.abs() > slack {
            let cause = "has no mirror image, so the matrix is not symmetric; if the file holds one triangle, \
                         write `symmetric` in place of `general` in its first line";
            return Err(first.conflict(cause.into()));
        }
        if i == j || first.value.abs() > noise(i, j) {
            upper.push((i, j, first.value));
        }
    }
    Ok(Csc::from_triplets(size, size, upper))
}
