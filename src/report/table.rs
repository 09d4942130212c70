//! Aligned text tables, and numbers as people like to read them.

use std::fmt;

/// A table whose first row is its heading.
pub(crate) struct Table {
    pub rows: Vec<Row>,
    /// For each column, whether it holds text, which is set to the left.
    pub is_text: Vec<bool>,
}

pub(crate) enum Row {
    Cells(Vec<String>),
    /// A line across all columns.
    Note(String),
}

impl Table {
    /// A heading that starts with `<` marks a column of text; the others hold numbers.
    pub fn new<S: AsRef<str>>(headings: impl IntoIterator<Item = S>) -> Self {
        let (is_text, cells) = headings
            .into_iter()
            .map(|heading| (heading.as_ref().starts_with('<'), heading.as_ref().trim_start_matches('<').to_owned()))
            .unzip();
        Self { rows: vec![Row::Cells(cells)], is_text }
    }

    pub fn push(&mut self, cells: impl IntoIterator<Item = String>) {
        self.rows.push(Row::Cells(cells.into_iter().collect()));
    }

    pub fn push_note(&mut self, note: String) {
        self.rows.push(Row::Note(note));
    }

    /// Drops the columns in which no row has anything.
    pub fn without_empty_columns(mut self) -> Self {
        for index in (0..self.is_text.len()).rev() {
            if self.column(index).skip(1).all(str::is_empty) {
                self.is_text.remove(index);
                for row in &mut self.rows {
                    if let Row::Cells(cells) = row {
                        cells.remove(index);
                    }
                }
            }
        }
        self
    }

    fn column(&self, index: usize) -> impl Iterator<Item = &str> {
        self.rows.iter().filter_map(move |row| match row {
            Row::Cells(cells) => Some(cells[index].as_str()),
            Row::Note(_) => None,
        })
    }
}

impl fmt::Display for Table {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let width = |index: usize| self.column(index).map(|cell| cell.chars().count()).max().unwrap_or(0);
        let widths: Vec<usize> = (0..self.is_text.len()).map(width).collect();
        for row in &self.rows {
            let pad = |((cell, &width), &is_text): ((&String, &usize), &bool)| match is_text {
                true => format!("  {cell:<width$}"),
                false => format!("  {cell:>width$}"),
            };
            let line = match row {
                Row::Cells(cells) => cells.iter().zip(&widths).zip(&self.is_text).map(pad).collect(),
                Row::Note(note) => format!("  # {note}"),
            };
            writeln!(f, "{}", line.trim_end())?;
        }
        Ok(())
    }
}

/// `1,234,567`.
pub(crate) fn count(value: u64) -> String {
    let digits = value.to_string();
    let groups: Vec<_> = digits.as_bytes().rchunks(3).rev().map(String::from_utf8_lossy).collect();
    groups.join(",")
}

/// `12.3 %`.
pub(crate) fn percent(fraction: f64) -> String {
    format!("{:.1} %", 100.0 * fraction)
}

/// Three significant digits in the largest of `units` that fits, each a thousand times the one before.
pub(crate) fn scaled(mut value: f64, units: &[&str]) -> String {
    let mut unit = 0;
    while value >= 999.5 && unit + 1 < units.len() {
        value /= 1000.0;
        unit += 1;
    }
    let decimals = [99.95, 9.995, 0.9995].iter().filter(|&&limit| 0.0 < value && value < limit).count();
    format!("{value:.decimals$} {}", units[unit])
}

pub(crate) fn energy(pj: f64) -> String {
    scaled(pj, &["pJ", "nJ", "µJ", "mJ", "J"])
}

/// `a 60 %, b 30 %`: the largest `most` parts, as shares of `whole`. Parts under half a percent are left out.
pub(crate) fn shares<'a>(parts: impl IntoIterator<Item = (&'a str, f64)>, whole: f64, most: usize) -> String {
    let mut parts: Vec<_> = parts.into_iter().filter(|&(_, part)| part > 0.005 * whole).collect();
    parts.sort_by(|a, b| b.1.total_cmp(&a.1));
    let shown = parts.iter().take(most).map(|(name, part)| format!("{name} {:.0} %", 100.0 * part / whole));
    shown.collect::<Vec<_>>().join(", ")
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn numbers_read_well() {
        assert_eq!([0, 999, 1000, 1234567].map(count), ["0", "999", "1,000", "1,234,567"]);
        assert_eq!([0.5, 12.34, 999.6, 1.5e7].map(energy), ["0.500 pJ", "12.3 pJ", "1.00 nJ", "15.0 µJ"]);
        assert_eq!(shares([("a", 1.0), ("b", 3.0), ("c", 0.0)], 4.0, 3), "b 75 %, a 25 %");
    }
}
