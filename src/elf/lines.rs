//! Source lines from DWARF, read only when a message or a profile asks for one.

use std::collections::HashMap;
use std::fmt;

use addr2line::gimli;
use object::{Object, ObjectSection};

use super::parse::Elf;
use crate::files;

/// A line of a source file.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct SourceLine<'a> {
    pub path: &'a str,
    pub line: u32,
}

impl fmt::Display for SourceLine<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let name = self.path.rsplit(['/', '\\']).next().unwrap_or(self.path);
        write!(f, "{}:{}", files::printable(name), self.line)
    }
}

#[derive(Clone)]
struct Row {
    address: u64,
    size: u64,
    path: usize,
    line: u32,
}

#[derive(Clone, Default)]
pub(super) struct LineTable {
    paths: Vec<String>,
    rows: Vec<Row>,
}

impl LineTable {
    /// Missing or damaged debug information gives an empty table: the program runs without it.
    pub fn read(elf: &[u8]) -> Self {
        Self::try_read(elf).unwrap_or_default()
    }

    fn try_read(elf: &[u8]) -> Option<Self> {
        let file = Elf::parse(elf).ok()?;
        let dwarf = gimli::Dwarf::load(|id| {
            let data = file.section_by_name(id.name()).and_then(|section| section.data().ok());
            Ok::<_, ()>(gimli::EndianSlice::new(data.unwrap_or(&[]), gimli::LittleEndian))
        });
        let context = addr2line::Context::from_dwarf(dwarf.ok()?).ok()?;
        let mut table = Self::default();
        let mut known_paths = HashMap::new();
        for (address, size, location) in context.find_location_range(0, 1 << 32).ok()? {
            let (Some(path), Some(line)) = (location.file, location.line) else { continue };
            let path = *known_paths.entry(path).or_insert_with(|| {
                table.paths.push(path.to_owned());
                table.paths.len() - 1
            });
            table.rows.push(Row { address, size, path, line });
        }
        table.rows.sort_by_key(|row| row.address);
        Some(table)
    }

    pub fn find(&self, address: u32) -> Option<SourceLine<'_>> {
        let address = u64::from(address);
        let row = self.rows[..self.rows.partition_point(|row| row.address <= address)].last()?;
        (address - row.address < row.size).then(|| SourceLine { path: &self.paths[row.path], line: row.line })
    }
}
