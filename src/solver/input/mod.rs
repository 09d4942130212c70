//! Users' linear systems and right-hand sides.

mod entries;
pub(super) mod factored_json;
pub(super) mod matrix_market;
pub(super) mod vector;

use crate::error::{Error, Result};
use crate::files::{parse_number, printable};

/// The lines that hold data, without their comments, each with its number.
fn data_lines(text: &str) -> impl Iterator<Item = (usize, &str)> {
    let lines = text.lines().map(|line| line.split(['%', '#']).next().unwrap_or(line).trim());
    (1..).zip(lines).filter(|(_, line)| !line.is_empty())
}

/// A size or an index, which some tools write as `3.0` or `3e+00`.
fn parse_count(word: &str) -> Result<usize> {
    word.parse()
        .ok()
        .or_else(|| as_count(parse_number(word).ok()?))
        .ok_or_else(|| Error::new(format!("expected a whole number that is not negative, found `{}`", printable(word))))
}

fn as_count(value: f64) -> Option<usize> {
    (value >= 0.0 && value.fract() == 0.0).then_some(value as usize)
}
