//! A matrix in JSON: a list of rows, or the arrays of SciPy's COO, CSC or CSR form.

use std::fmt;

use serde::de::{Deserialize, Deserializer, MapAccess, SeqAccess, Visitor};

use super::values::{Keys, Numbers, check_entries};
use crate::solver::sparse::Csc;
use crate::{Error, Result};

type Triplets = Vec<(usize, usize, f64)>;

/// Whatever was written. With nothing in it, it is a zero matrix.
#[derive(Default)]
pub(super) struct Matrix {
    dense: Vec<Numbers>,
    shape: Option<Numbers>,
    format: Option<String>,
    row: Option<Numbers>,
    col: Option<Numbers>,
    indptr: Option<Numbers>,
    indices: Option<Numbers>,
    data: Numbers,
}

impl Matrix {
    /// The vectors decide the size, so that no claim in the file can make us allocate.
    pub fn into_csc(mut self, name: &str, rows: usize, columns: usize) -> Result<Csc> {
        let check_shape = |shape: &[f64]| {
            if shape == [rows as f64, columns as f64] {
                return Ok(());
            }
            let shape: Vec<String> = shape.iter().take(3).map(f64::to_string).collect();
            Err(Error::new(format!(
                "the problem is inconsistent: {name} is {}, but the vectors make it {rows} × {columns}",
                shape.join(" × ")
            )))
        };
        if let Some(shape) = self.shape.take() {
            check_shape(&shape.required(&format!("{name}.shape"))?)?;
        }
        let mut entries = Triplets::new();
        let height = self.dense.len();
        for (i, row) in std::mem::take(&mut self.dense).into_iter().enumerate() {
            check_shape(&[height as f64, row.len() as f64])?;
            let row = row.required(&format!("{name}[{i}]"))?;
            entries.extend(row.into_iter().enumerate().map(|(j, value)| (i, j, value)));
        }
        entries.extend(self.sparse_entries(name, rows, columns)?);
        entries.retain(|&(_, _, value)| value != 0.0);
        Ok(Csc::from_triplets(rows, columns, entries))
    }

    fn sparse_entries(self, name: &str, rows: usize, columns: usize) -> Result<Triplets> {
        let data = self.data.required(&format!("{name}.data"))?;
        let indices = |list: Numbers, key: &str, end| list.indices(&format!("{name}.{key}"), end);
        let format = self.format.map(|format| format.trim().to_lowercase());
        let (row, col) = match (format.as_deref(), self.row, self.col, self.indptr, self.indices) {
            (None, None, None, None, None) if data.is_empty() => return Ok(Vec::new()),
            (None | Some("coo"), Some(row), Some(col), None, None) => {
                (indices(row, "row", rows)?, indices(col, "col", columns)?)
            }
            (Some("csc"), None, None, Some(starts), Some(row)) => {
                (indices(row, "indices", rows)?, expand(name, starts, columns, data.len())?)
            }
            (Some("csr"), None, None, Some(starts), Some(col)) => {
                (expand(name, starts, rows, data.len())?, indices(col, "indices", columns)?)
            }
            _ => {
                return Err(Error::new(format!(
                    "{name} needs `row`, `col` and `data`, or `indptr`, `indices`, `data` and a `format` of \"csc\" or \"csr\""
                )));
            }
        };
        if row.len() != data.len() || col.len() != data.len() {
            let (rows, columns, values) = (row.len(), col.len(), data.len());
            return Err(Error::new(format!(
                "{name} has {rows} row indices, {columns} column indices and {values} values"
            )));
        }
        Ok((0..data.len()).map(|k| (row[k], col[k], data[k])).collect())
    }
}

/// The column (or row) of each entry of a compressed matrix.
fn expand(name: &str, starts: Numbers, lines: usize, entries: usize) -> Result<Vec<usize>> {
    let starts = starts.indices(&format!("{name}.indptr"), entries + 1)?;
    if starts.len() != lines + 1 || starts[0] != 0 || starts[lines] != entries || !starts.is_sorted() {
        return Err(Error::new(format!("{name}.indptr must be {} numbers that rise from 0 to {entries}", lines + 1)));
    }
    Ok((0..lines).flat_map(|line| std::iter::repeat_n(line, starts[line + 1] - starts[line])).collect())
}

impl<'de> Deserialize<'de> for Matrix {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> std::result::Result<Self, D::Error> {
        deserializer.deserialize_any(Self::default())
    }
}

impl<'de> Visitor<'de> for Matrix {
    type Value = Self;

    fn expecting(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        formatter.write_str("a matrix: a list of rows, or an object with row, col and data")
    }

    fn visit_seq<S: SeqAccess<'de>>(mut self, mut rows: S) -> std::result::Result<Self, S::Error> {
        let mut entries = 0;
        while let Some(row) = rows.next_element::<Numbers>()? {
            entries += row.len().max(4);
            check_entries(entries)?;
            self.dense.push(row);
        }
        Ok(self)
    }

    fn visit_map<M: MapAccess<'de>>(mut self, mut map: M) -> std::result::Result<Self, M::Error> {
        let mut keys = Keys::new(&["shape", "format", "row", "col", "indptr", "indices", "data"]);
        while let Some(key) = keys.next(&mut map)? {
            match key {
                "shape" => self.shape = map.next_value()?,
                "format" => self.format = map.next_value()?,
                "row" => self.row = map.next_value()?,
                "col" => self.col = map.next_value()?,
                "indptr" => self.indptr = map.next_value()?,
                "indices" => self.indices = map.next_value()?,
                _ => self.data = map.next_value()?,
            }
        }
        Ok(self)
    }
}
