//! The largest problems that the generator takes.

use crate::error::{Error, Result};

/// Every row must have a 16-bit index.
pub(crate) const MAX_ROWS: usize = u16::MAX as usize;
/// The most stored entries of a matrix or of its factor.
pub(crate) const MAX_ENTRIES: usize = 4_000_000;
/// The most numbers in the JSON of a linear system, indices included.
pub(crate) const MAX_JSON_NUMBERS: usize = 2 * MAX_ENTRIES;
/// The largest problem file.
pub(crate) const MAX_FILE_BYTES: u64 = 96 << 20;
/// The most multiply-adds of one factorisation: some seconds of work.
const MAX_FACTOR_WORK: usize = 4_000_000_000;

pub(crate) fn check_size(rows: usize, entries: usize) -> Result<()> {
    if rows == 0 {
        return Err(Error::new("the matrix is empty"));
    }
    if rows > MAX_ROWS {
        return Err(Error::new(format!("the matrix has {rows} rows; the limit is {MAX_ROWS}")));
    }
    if entries > MAX_ENTRIES {
        return Err(Error::new(format!("the matrix has {entries} entries; the limit is {MAX_ENTRIES}")));
    }
    Ok(())
}

pub(crate) fn check_factor(entries: usize, multiply_adds: usize) -> Result<()> {
    if entries > MAX_ENTRIES {
        return Err(Error::new(format!("the factor L would have {entries} non-zeros; the limit is {MAX_ENTRIES}")));
    }
    if multiply_adds > MAX_FACTOR_WORK {
        return Err(Error::new(format!(
            "the factorisation would take {multiply_adds} multiply-adds; the limit is {MAX_FACTOR_WORK}"
        )));
    }
    Ok(())
}
