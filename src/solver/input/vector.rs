//! A right-hand side as text: one number a line, or a Matrix Market array.

use std::path::Path;

use super::{data_lines, matrix_market};
use crate::error::{Error, Result};
use crate::files::{parse_number, read_text_up_to};

const MAX_FILE_BYTES: u64 = 16 << 20;

/// Reads exactly `size` numbers, none larger in magnitude than `largest`, nor all smaller than its reciprocal.
pub(in crate::solver) fn read(path: &Path, size: usize, largest: f64) -> Result<Vec<f64>> {
    parse(&read_text_up_to(path, MAX_FILE_BYTES)?, size, largest).map_err(|error| error.in_file(path))
}

pub(super) fn parse(text: &str, size: usize, largest: f64) -> Result<Vec<f64>> {
    let size_lines = usize::from(matrix_market::has_banner(text));
    let words = data_lines(text)
        .skip(size_lines)
        .flat_map(|(line, text)| text.split_whitespace().map(move |word| (line, word)));
    let mut values = Vec::new();
    for (line, word) in words {
        let value = parse_number(word).map_err(|cause| Error::new(cause).at_line(line))?;
        if value.abs() > largest {
            return Err(Error::new(format!("{value:e} is too large for FP32")).at_line(line));
        }
        if values.len() == size {
            return Err(Error::new(format!("more numbers than the system's {size} rows")).at_line(line));
        }
        values.push(value);
    }
    if values.len() < size {
        return Err(Error::new(format!("holds {} numbers, but the system has {size} rows", values.len())));
    }
    let peak = values.iter().fold(0.0, |peak: f64, value| peak.max(value.abs()));
    if peak > 0.0 && peak.recip() > largest {
        return Err(Error::new(format!("the largest number, {peak:e}, is too small for the chosen precision")));
    }
    Ok(values)
}
