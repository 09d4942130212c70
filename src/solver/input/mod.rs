//! Users' linear systems and right-hand sides.

mod entries;
pub(super) mod factored_json;
pub(super) mod matrix_market;
pub(super) mod vector;

use crate::error::{Error, Result};
use crate::files::{self, printable};

/// The lines that hold data, without their comments, each with its number.
fn data_lines(text: &str) -> impl Iterator<Item = (usize, &str)> {
    let lines = text.lines().map(|line| line.split(['%', '#']).next().unwrap_or(line).trim());
    (1..).zip(lines).filter(|(_, line)| !line.is_empty())
}

/// A size or an index, which some tools write as `3.0` or `3e+00`.
fn parse_count(word: &str) -> Result<usize> {
    files::parse_count(word)
        .map(|count| usize::try_from(count).unwrap_or(usize::MAX))
        .map_err(|cause| Error::new(format!("{cause} that is not negative, found `{}`", printable(word))))
}
