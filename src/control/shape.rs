//! Problem names such as `P9x9_H2`.

use std::fmt;
use std::path::Path;

use crate::files::printable;
use crate::solver::limits::MAX_ROWS;
use crate::{Error, Result};

const MAX_ELEMENTS: usize = 2500;
const MAX_HORIZON: usize = 100;

/// A grid of processing elements and a prediction horizon.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) struct Shape {
    pub width: usize,
    pub height: usize,
    pub horizon: usize,
    /// The name ends in `_unpruned`.
    pub unpruned: bool,
}

impl Shape {
    /// `None` if the text is not of the form `PWxH_Hn`; an error if it is, but out of range.
    pub fn parse(name: &str) -> Option<Result<Self>> {
        let lower = name.trim().to_lowercase().replace('×', "x");
        let rest = lower.strip_suffix("_unpruned");
        let (grid, horizon) = rest.unwrap_or(&lower).strip_prefix('p')?.split_once("_h")?;
        let (width, height) = grid.split_once('x')?;
        let count = |digits: &str| {
            let is_number = !digits.is_empty() && digits.bytes().all(|byte| byte.is_ascii_digit());
            is_number.then(|| digits.parse().unwrap_or(usize::MAX))
        };
        let shape =
            Self { width: count(width)?, height: count(height)?, horizon: count(horizon)?, unpruned: rest.is_some() };
        Some(shape.checked().map_err(|cause| Error::new(format!("{}: {cause}", printable(name)))))
    }

    /// For commands that take a name or a file. A file of that name wins.
    pub fn unless_file(name_or_path: &Path) -> Option<Result<Self>> {
        name_or_path.to_str().and_then(Self::parse).filter(|_| !name_or_path.is_file())
    }

    /// For commands that take nothing but a name.
    pub fn named(name: &str) -> Result<Self> {
        Self::parse(name).unwrap_or_else(|| {
            Err(Error::new(format!("`{}` is not a problem name; expected PWxH_Hn, such as P9x9_H2", printable(name))))
        })
    }

    pub fn elements(&self) -> usize {
        self.width * self.height
    }

    /// The silicon of each element row by row, the copper likewise, the heat sink, the board.
    pub fn states(&self) -> usize {
        2 * self.elements() + 2
    }

    fn checked(self) -> std::result::Result<Self, String> {
        if !(1..=MAX_ELEMENTS).contains(&self.width.saturating_mul(self.height)) {
            return Err(format!("the grid must have from 1 to {MAX_ELEMENTS} elements"));
        }
        if !(1..=MAX_HORIZON).contains(&self.horizon) {
            return Err(format!("the horizon must be from 1 to {MAX_HORIZON}"));
        }
        let rows = 2 * self.states() * (self.horizon + 1) + 3 * self.elements() * self.horizon;
        if rows > MAX_ROWS {
            return Err(format!("its KKT matrix would have over {rows} rows; the limit is {MAX_ROWS}"));
        }
        Ok(self)
    }
}

impl fmt::Display for Shape {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        let suffix = if self.unpruned { "_unpruned" } else { "" };
        write!(formatter, "P{}x{}_H{}{suffix}", self.width, self.height, self.horizon)
    }
}
