//! Sparse matrices in compressed sparse column form.

/// Mirrored entries may differ by this share: the rounding of a product such as MᵀM, or of printing.
pub(crate) const MIRROR_TOLERANCE: f64 = 1e-9;

/// A sparse matrix. Within a column the rows ascend and none repeats.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Csc {
    pub(crate) rows: usize,
    pub(crate) columns: usize,
    /// Column `j` is the entries `starts[j]..starts[j + 1]`.
    pub(crate) starts: Vec<usize>,
    pub(crate) indices: Vec<usize>,
    pub(crate) values: Vec<f64>,
}

/// An entry of a matrix: row, column and value.
pub(crate) type Triplet = (usize, usize, f64);

impl Csc {
    /// Builds a matrix from entries in any order. Repeats are summed and zeros are kept.
    pub(crate) fn from_triplets(rows: usize, columns: usize, entries: impl IntoIterator<Item = Triplet>) -> Self {
        let mut entries: Vec<Triplet> = entries.into_iter().collect();
        entries.sort_by_key(|&(row, column, _)| (column, row));
        entries.dedup_by(|next, kept| {
            let repeated = (next.0, next.1) == (kept.0, kept.1);
            if repeated {
                kept.2 += next.2;
            }
            repeated
        });
        let mut starts = vec![0; columns + 1];
        for &(row, column, _) in &entries {
            assert!(row < rows && column < columns, "entry outside the matrix");
            starts[column + 1] += 1;
        }
        for column in 0..columns {
            starts[column + 1] += starts[column];
        }
        let (indices, values) = entries.iter().map(|&(row, _, value)| (row, value)).unzip();
        Self { rows, columns, starts, indices, values }
    }

    /// The number of stored entries.
    pub(crate) fn nnz(&self) -> usize {
        self.indices.len()
    }

    /// The rows in which a column has entries.
    pub(crate) fn rows_of(&self, column: usize) -> &[usize] {
        &self.indices[self.starts[column]..self.starts[column + 1]]
    }

    /// The row and value of each entry of a column.
    pub(crate) fn column(&self, column: usize) -> impl Iterator<Item = (usize, f64)> + Clone + '_ {
        (self.starts[column]..self.starts[column + 1]).map(|k| (self.indices[k], self.values[k]))
    }

    /// Every entry, column by column.
    pub(crate) fn triplets(&self) -> impl Iterator<Item = Triplet> + '_ {
        (0..self.columns).flat_map(|j| self.column(j).map(move |(i, value)| (i, j, value)))
    }

    pub(crate) fn transposed(&self) -> Self {
        Self::from_triplets(self.columns, self.rows, self.triplets().map(|(i, j, v)| (j, i, v)))
    }

    /// Given one triangle of a symmetric `S`, the upper triangle of `S[order[i], order[j]]`.
    pub(crate) fn permuted_symmetric(&self, order: &[usize]) -> Self {
        let position = inverse_permutation(order);
        let moved = self.triplets().map(|(i, j, value)| {
            let (i, j) = (position[i], position[j]);
            (i.min(j), i.max(j), value)
        });
        Self::from_triplets(self.rows, self.columns, moved)
    }

    /// The product with a vector.
    pub(crate) fn times(&self, x: &[f64]) -> Vec<f64> {
        let mut product = vec![0.0; self.rows];
        for (i, j, value) in self.triplets() {
            product[i] += value * x[j];
        }
        product
    }

    /// The product of the transpose with a vector.
    pub(crate) fn transposed_times(&self, x: &[f64]) -> Vec<f64> {
        (0..self.columns).map(|j| self.column(j).map(|(i, value)| value * x[i]).sum()).collect()
    }

    /// The product with a vector of the symmetric matrix of which this is one triangle.
    pub(crate) fn symmetric_times(&self, x: &[f64]) -> Vec<f64> {
        let mut product = vec![0.0; self.rows];
        for (i, j, value) in self.triplets() {
            product[i] += value * x[j];
            if i != j {
                product[j] += value * x[i];
            }
        }
        product
    }
}

/// For each index, where `order` lists it.
pub(crate) fn inverse_permutation(order: &[usize]) -> Vec<usize> {
    let mut position = vec![0; order.len()];
    for (place, &index) in order.iter().enumerate() {
        position[index] = place;
    }
    position
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn triplets_are_sorted_and_repeats_summed() {
        let matrix = Csc::from_triplets(2, 3, [(1, 2, 4.0), (1, 0, 2.0), (0, 0, 1.0), (1, 2, 0.5)]);
        assert_eq!(matrix.starts, [0, 2, 2, 3]);
        assert_eq!(matrix.indices, [0, 1, 1]);
        assert_eq!(matrix.times(&[1.0, 10.0, 2.0]), [1.0, 11.0]);
        assert_eq!(matrix.transposed_times(&[1.0, 2.0]), [5.0, 0.0, 9.0]);
    }

    #[test]
    fn a_symmetric_permutation_stays_in_the_upper_triangle() {
        let upper = Csc::from_triplets(3, 3, [(0, 0, 1.0), (0, 2, 5.0), (1, 1, 2.0)]);
        let moved: Vec<_> = upper.permuted_symmetric(&[2, 0, 1]).triplets().collect();
        assert_eq!(moved, [(0, 1, 5.0), (1, 1, 1.0), (2, 2, 2.0)]);
        assert_eq!(upper.symmetric_times(&[1.0, 1.0, 2.0]), [11.0, 2.0, 5.0]);
    }
}
