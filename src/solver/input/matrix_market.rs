//! Real symmetric matrices in the Matrix Market exchange format.

use super::entries::{Entry, upper_triangle};
use super::{data_lines, parse_count};
use crate::error::{Error, Result};
use crate::files::{parse_number, printable, suggest};
use crate::solver::{LinearSystem, limits};

const BANNER: &str = "%%MatrixMarket matrix coordinate real symmetric";

struct Banner {
    /// Every value, column by column, in place of coordinates.
    is_array: bool,
    /// Both triangles are stored.
    is_general: bool,
}

/// The words of the banner, which may follow blank lines and comments, and its line.
fn banner_words(text: &str) -> Option<(usize, Vec<String>)> {
    let comments = text.lines().map(str::trim).take_while(|line| line.is_empty() || line.starts_with(['%', '#']));
    (1..).zip(comments).find_map(|(number, line)| {
        let mut words = line.trim_start_matches('%').split_whitespace().take(6).map(str::to_lowercase);
        (words.next()? == "matrixmarket").then(|| (number, words.collect()))
    })
}

pub(in crate::solver) fn has_banner(text: &str) -> bool {
    banner_words(text).is_some()
}

fn read_banner(words: &[String]) -> Result<Banner> {
    let [object, layout, field, symmetry, ..] = words else {
        return Err(Error::new(format!("the banner is incomplete; expected `{BANNER}`")));
    };
    let one_of = |word: &str, allowed: &[&str]| {
        if allowed.contains(&word) {
            return Ok(());
        }
        let (found, hint) = (printable(word), suggest(word, allowed));
        Err(Error::new(format!("the banner says `{found}`{hint}; the solver needs `{}`", allowed.join("` or `"))))
    };
    one_of(object, &["matrix"])?;
    one_of(layout, &["coordinate", "array"])?;
    one_of(field, &["real", "double", "integer"])?;
    one_of(symmetry, &["symmetric", "general", "hermitian"])?;
    Ok(Banner { is_array: layout == "array", is_general: symmetry == "general" })
}

fn fields<'a, const N: usize>(line: &'a str, expected: &str) -> Result<[&'a str; N]> {
    let words: Vec<&str> = line.split_whitespace().take(N + 1).collect();
    words.try_into().map_err(|_| Error::new(format!("expected {expected}, found `{}`", printable(line))))
}

/// The number of rows, and of the entries that follow.
fn read_size(line: &str, banner: &Banner) -> Result<(usize, usize)> {
    let (rows, columns, entries) = if banner.is_array {
        let [rows, columns] = fields(line, "the numbers of rows and columns")?;
        (rows, columns, None)
    } else {
        let [rows, columns, entries] = fields(line, "the numbers of rows, columns and entries")?;
        (rows, columns, Some(parse_count(entries)?))
    };
    let (rows, columns) = (parse_count(rows)?, parse_count(columns)?);
    if rows != columns {
        return Err(Error::new(format!("the matrix is {rows} × {columns}; a linear system needs a square one")));
    }
    limits::check_size(rows, 0)?;
    let entries = entries.unwrap_or(if banner.is_general { rows * rows } else { rows * (rows + 1) / 2 });
    limits::check_size(rows, entries)?;
    Ok((rows, entries))
}

fn read_coordinates(line: &str, size: usize) -> Result<(usize, usize, &str)> {
    let [row, column, value] = fields(line, "a row, a column and a value")?;
    let index = |word| match parse_count(word)? {
        index if (1..=size).contains(&index) => Ok(index - 1),
        index => Err(Error::new(format!("index {index} lies outside the matrix, whose indices run from 1 to {size}"))),
    };
    Ok((index(row)?, index(column)?, value))
}

pub(in crate::solver) fn parse(text: &str) -> Result<LinearSystem> {
    let (banner_line, words) = banner_words(text)
        .ok_or_else(|| Error::new(format!("not a Matrix Market file, which starts with `{BANNER}`")))?;
    let banner = read_banner(&words).map_err(|error| error.at_line(banner_line))?;
    let mut lines = data_lines(text);
    let (size_line, line) = lines.next().ok_or_else(|| Error::new("the file ends before the matrix's size"))?;
    let (size, count) = read_size(line, &banner).map_err(|error| error.at_line(size_line))?;

    let mut positions = (0..size).flat_map(|j| (if banner.is_general { 0 } else { j }..size).map(move |i| (i, j)));
    let mut read_entry = |number: usize, line| {
        let (row, column, value) = match positions.next().filter(|_| banner.is_array) {
            Some((row, column)) => (row, column, fields::<1>(line, "one value")?[0]),
            None => read_coordinates(line, size)?,
        };
        let value = parse_number(value).map_err(Error::new)?;
        Ok(Entry { row: row as u32, column: column as u32, value, place: number as u32 })
    };
    let entries =
        lines.by_ref().take(count).map(|(number, line)| read_entry(number, line).map_err(|e: Error| e.at_line(number)));
    let entries = entries.collect::<Result<Vec<_>>>()?;
    if let Some((number, _)) = lines.next() {
        return Err(
            Error::new(format!("more entries than the {count} that line {size_line} announces")).at_line(number)
        );
    }
    if entries.len() < count {
        let found = entries.len();
        return Err(
            Error::new(format!("announces {count} entries, but the file ends after {found}")).at_line(size_line)
        );
    }
    let upper = upper_triangle(size, entries, banner.is_general, |_, _| 0.0);
    LinearSystem::new(upper.map_err(|conflict| Error::new(conflict.cause).at_line(conflict.place))?)
}
