//! CSV tables: written so that a spreadsheet keeps text as text, and read as spreadsheets and people save them.

use std::path::Path;

use crate::error::{Error, Result};
use crate::files::{self, printable, suggest};

const MAX_BYTES: u64 = 128 << 20;
const MAX_CELLS: usize = 20_000_000;
const MAX_COLUMNS: usize = 1024;
/// How far down the header is looked for, below titles and comments.
const MAX_TITLE_LINES: usize = 50;
/// A spreadsheet runs a cell that starts with one of these. The quote is the escape, so it is escaped too.
const FORMULA_STARTS: [char; 7] = ['=', '+', '-', '@', '\t', '\r', '\''];

#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Record {
    /// In the file that it was read from.
    pub line: usize,
    pub cells: Vec<String>,
}

#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Table {
    pub header: Vec<String>,
    pub records: Vec<Record>,
    /// Spreadsheets separate by semicolons where the comma is the decimal mark.
    allows_decimal_comma: bool,
}

fn escaped(cell: &str) -> String {
    let is_formula =
        cell.trim_start_matches(' ').starts_with(FORMULA_STARTS) && !cell.parse().is_ok_and(f64::is_finite);
    if is_formula { format!("'{cell}") } else { cell.to_owned() }
}

fn unescaped(cell: &str) -> &str {
    cell.strip_prefix('\'').filter(|rest| rest.trim_start_matches(' ').starts_with(FORMULA_STARTS)).unwrap_or(cell)
}

/// `FPU utilization` and `fpu_utilization` are the same column.
fn normalised(name: &str) -> String {
    name.trim().to_lowercase().replace([' ', '-', '\u{a0}'], "_")
}

fn is_comment(line: &str) -> bool {
    line.trim_start().starts_with('#')
}

/// The line of the header, and the delimiter: the first line that has as many filled cells as any near the top.
fn find_header(text: &str) -> Option<(usize, char)> {
    let lines = text.lines().take(MAX_TITLE_LINES).enumerate().filter(|(_, line)| !is_comment(line));
    let filled = |line: &str, delimiter: char| {
        // What stands in quotes fills a cell and separates nothing.
        let is_separator = |c: char, is_quoted: &mut bool| {
            *is_quoted ^= c == '"';
            c == delimiter && !*is_quoted
        };
        let mut is_quoted = false;
        let cells = line.split(|c| is_separator(c, &mut is_quoted));
        cells.take(MAX_COLUMNS + 1).filter(|cell| !cell.trim().is_empty()).count()
    };
    let candidates = lines.flat_map(|(index, line)| [',', ';', '\t', '|'].map(|d| (filled(line, d), index, d)));
    let candidates: Vec<_> = candidates.filter(|candidate| candidate.0 >= 2).collect();
    // A title has few cells, but decimal commas and stray cells can give a row more than the header has.
    let most = candidates.iter().map(|candidate| candidate.0).max()?;
    let line = candidates.iter().find(|candidate| 2 * candidate.0 > most)?.1;
    candidates.iter().filter(|candidate| candidate.1 == line).max_by_key(|candidate| candidate.0).map(|c| (line, c.2))
}

impl Table {
    pub fn new(header: Vec<String>, rows: impl IntoIterator<Item = Vec<String>>) -> Self {
        let records = rows.into_iter().enumerate().map(|(index, cells)| Record { line: index + 2, cells }).collect();
        Self { header, records, allows_decimal_comma: false }
    }

    pub fn from_file(path: &Path) -> Result<Self> {
        Self::parse(&files::read_text_up_to(path, MAX_BYTES)?).map_err(|error| error.in_file(path))
    }

    pub fn parse(text: &str) -> Result<Self> {
        let no_header = || Error::new("expected CSV: a line of column names, then a line for each row");
        let (skipped, delimiter) = find_header(text).ok_or_else(no_header)?;
        let body = text.splitn(skipped + 1, '\n').last().unwrap_or_default();
        if body.bytes().filter(|&byte| byte == delimiter as u8 || byte == b'\n').count() > MAX_CELLS {
            return Err(Error::new(format!("has more than {MAX_CELLS} cells, the limit")));
        }
        let mut builder = csv::ReaderBuilder::new();
        builder.delimiter(delimiter as u8).has_headers(false).flexible(true).trim(csv::Trim::All);
        let mut table = Self { header: Vec::new(), records: Vec::new(), allows_decimal_comma: delimiter != ',' };
        for record in builder.from_reader(body.as_bytes()).records() {
            let record = record.map_err(|error| Error::new(error.to_string()))?;
            let line = skipped + record.position().map_or(0, |position| position.line() as usize);
            table.push(&record, line).map_err(|error| error.at_line(line))?;
        }
        Ok(table)
    }

    fn push(&mut self, record: &csv::StringRecord, line: usize) -> Result<()> {
        if record.len() > MAX_COLUMNS {
            return Err(Error::new(format!("has more than {MAX_COLUMNS} columns, the limit")));
        }
        let mut cells: Vec<String> = record.iter().map(|cell| unescaped(cell).to_owned()).collect();
        let filled = cells.iter().rposition(|cell| !cell.is_empty()).map_or(0, |last| last + 1);
        if self.header.is_empty() {
            self.header = cells[..filled].iter().map(|name| normalised(name)).collect();
            return Ok(());
        }
        let repeats_header = || cells.iter().map(|cell| normalised(cell)).take(filled).eq(self.header.iter().cloned());
        if filled == 0 || (is_comment(&cells[0]) && cells.len() != self.header.len()) || repeats_header() {
            return Ok(());
        }
        if filled > self.header.len() || cells.len() < self.header.len() {
            let (found, expected) = (cells.len(), self.header.len());
            return Err(Error::new(format!("has {found} cells; expected {expected}, as in the header")));
        }
        cells.truncate(self.header.len());
        self.records.push(Record { line, cells });
        Ok(())
    }

    pub fn find(&self, name: &str) -> Option<usize> {
        let name = normalised(name);
        self.header.iter().position(|column| *column == name)
    }

    pub fn column(&self, name: &str) -> Result<usize> {
        let Some(column) = self.find(name) else {
            let (hint, known) = (suggest(name, &self.header), printable(&self.header.join(", ")));
            return Err(Error::new(format!("has no column `{}`{hint}; it has {known}", printable(name))));
        };
        if self.header[column + 1..].contains(&self.header[column]) {
            return Err(Error::new(format!("has two columns named `{}`", printable(name))));
        }
        Ok(column)
    }

    /// The number in a cell; NaN if the cell is empty.
    pub fn number(&self, record: &Record, column: usize) -> Result<f64> {
        let cell = &record.cells[column];
        // `1,234` could be a decimal or a thousand, and is left for `parse_number` to refuse.
        let is_decimal = |(whole, fraction): (&str, &str)| fraction.len() != 3 || whole.len() > 3 || whole == "0";
        let parsed = match cell.as_str() {
            "" => Ok(f64::NAN),
            _ if self.allows_decimal_comma && cell.split_once(',').is_some_and(is_decimal) => {
                files::parse_number(&cell.replacen(',', ".", 1))
            }
            _ => files::parse_number(cell),
        };
        parsed.map_err(|cause| Error::new(format!("{}: {cause}", printable(&self.header[column]))).at_line(record.line))
    }

    pub fn save(&self, path: &Path) -> Result<()> {
        files::write_streamed(path, |out| {
            let mut writer = csv::Writer::from_writer(out);
            for cells in std::iter::once(&self.header).chain(self.records.iter().map(|record| &record.cells)) {
                writer.write_record(cells.iter().map(|cell| escaped(cell)))?;
            }
            writer.flush()
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn numbers(text: &str) -> Result<Vec<f64>> {
        let table = Table::parse(text)?;
        let column = table.column("energy_pj")?;
        table.records.iter().map(|record| table.number(record, column)).collect()
    }

    #[test]
    fn every_spelling_gives_the_same_numbers() {
        for text in [
            "a,b,energy_pj\nx,1,1.5\ny,2,2000\n",
            "sep=;\nA;B;Energy pJ\nx;1;1,5\ny;2;2000,0\n;;\n",
            "My sweep, today,,\n\n# a note\na,b,c,energy_pj,\n x , 1,, 15D-1 ,\n\n# more\ny,2,,2e+03,",
            "a\tb\tenergy_pj\n\"x,;\"\t1\t1.5\na\tb\tenergy_pj\ny\t2\t2000\n",
        ] {
            assert_eq!(numbers(text), Ok(vec![1.5, 2000.0]), "{text}");
        }
    }

    #[test]
    fn doubtful_cells_are_refused_with_their_line() {
        for (text, cause) in [
            ("a;energy_pj\nx;1,234\n", "line 2: energy_pj: `1,234`"),
            ("a,energy_pj\nx,1\ny,1,5\n", "line 3: has 3 cells"),
            ("a,energy_pj,energy_pj\nx,1,2\n", "two columns"),
            ("a,energy\nx,1\n", "did you mean `energy`"),
        ] {
            assert!(numbers(text).unwrap_err().to_string().contains(cause), "{text}");
        }
    }

    #[test]
    fn formulas_are_escaped_and_read_back() {
        assert_eq!(
            ["=1+1", "@a", "-x", "-1.5", "'a", "a=b"].map(escaped),
            ["'=1+1", "'@a", "'-x", "-1.5", "''a", "a=b"]
        );
        for cell in ["=1+1", " +a", "'=a", "'", "-inf"] {
            assert_eq!(unescaped(&escaped(cell)), cell);
        }
    }
}
