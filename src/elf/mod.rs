//! Programs: 32-bit RISC-V ELF executables, their symbols, and what the generator records in them.

mod header;
mod lines;
mod manifest;
mod parse;

use std::ops::Range;
use std::path::Path;
use std::sync::OnceLock;

pub(crate) use lines::SourceLine;
pub use manifest::{Manifest, NamedRegion, ProblemSize};

use crate::error::{Error, Result};
use crate::files;

/// A program that the cluster can run.
#[derive(Clone)]
pub struct Program {
    bytes: Vec<u8>,
    entry: u32,
    tohost: u32,
    segments: Vec<StoredSegment>,
    sections: Vec<Section>,
    /// By address; among those of one address, the most telling name comes last.
    symbols: Vec<Symbol>,
    manifest: Option<Manifest>,
    lines: OnceLock<lines::LineTable>,
}

#[derive(Clone)]
struct StoredSegment {
    address: u32,
    in_file: Range<usize>,
    size: u32,
}

/// A piece of memory that the loader fills.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Segment<'a> {
    /// The physical address of its first byte.
    pub address: u32,
    /// Its initial contents; the rest of `size` is zero.
    pub bytes: &'a [u8],
    /// Its size in memory, in bytes.
    pub size: u32,
}

/// A section that takes up memory, whether or not the loader fills it.
#[derive(Clone, Debug)]
pub(crate) struct Section {
    pub name: String,
    pub address: u32,
    pub size: u32,
}

/// A named address.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Symbol {
    /// As the linker spells it.
    pub name: String,
    /// Where it starts.
    pub address: u32,
    /// In bytes; 0 for a plain label.
    pub size: u32,
    pub(crate) is_function: bool,
    pub(crate) is_global: bool,
}

impl Program {
    /// Reads an ELF image. Fails unless it is a whole 32-bit RISC-V executable with the symbol `tohost`.
    pub fn from_bytes(bytes: impl Into<Vec<u8>>) -> Result<Self> {
        parse::program(bytes.into()).map_err(Error::new)
    }

    /// Reads an ELF file; errors name it.
    pub fn from_file(path: impl AsRef<Path>) -> Result<Self> {
        let path = path.as_ref();
        Self::from_file_bytes(path, files::read_bytes(path)?)
    }

    pub(crate) fn from_file_bytes(path: &Path, bytes: Vec<u8>) -> Result<Self> {
        parse::program(bytes).map_err(|cause| Error::file(path, cause))
    }

    /// The ELF file itself.
    pub fn bytes(&self) -> &[u8] {
        &self.bytes
    }

    /// The address of the first instruction.
    pub fn entry(&self) -> u32 {
        self.entry
    }

    /// The address of the word through which the program prints and exits.
    pub(crate) fn tohost(&self) -> u32 {
        self.tohost
    }

    /// What the loader puts into memory. No segment is empty or runs past the end of the address space.
    pub fn segments(&self) -> impl Iterator<Item = Segment<'_>> {
        self.segments.iter().map(|stored| Segment {
            address: stored.address,
            bytes: &self.bytes[stored.in_file.clone()],
            size: stored.size,
        })
    }

    pub(crate) fn sections(&self) -> &[Section] {
        &self.sections
    }

    /// The symbol of this name; a global one wins over a local one.
    pub fn symbol(&self, name: &str) -> Option<&Symbol> {
        find_symbol(&self.symbols, name)
    }

    pub(crate) fn symbols(&self) -> &[Symbol] {
        &self.symbols
    }

    /// The last symbol at or before `address` in the same section, local labels included.
    pub fn nearest_symbol(&self, address: u32) -> Option<&Symbol> {
        self.symbols_before(address).next()
    }

    /// The function that holds `address`, or else the nearest label.
    pub(crate) fn function(&self, address: u32) -> Option<&Symbol> {
        let function = self.symbols_before(address).find(|symbol| symbol.is_function);
        function.filter(|function| address - function.address < function.size).or_else(|| self.nearest_symbol(address))
    }

    fn symbols_before(&self, address: u32) -> impl Iterator<Item = &Symbol> {
        let section = self.sections.iter().find(|s| address.wrapping_sub(s.address) < s.size);
        let lowest = section.map(|section| section.address);
        let end = self.symbols.partition_point(|symbol| symbol.address <= address);
        self.symbols[..end].iter().rev().take_while(move |symbol| match lowest {
            Some(lowest) => symbol.address >= lowest,
            None => address - symbol.address < symbol.size.max(1),
        })
    }

    /// The source line of an instruction, if the ELF has debug information.
    pub(crate) fn source_line(&self, address: u32) -> Option<SourceLine<'_>> {
        self.lines.get_or_init(|| lines::LineTable::read(&self.bytes)).find(address)
    }

    /// An address as messages show it: `0x80000010 <main+0x8> (main.c:12)`.
    pub(crate) fn describe(&self, address: u32) -> String {
        let mut text = format!("{address:#010x}");
        if let Some(symbol) = self.nearest_symbol(address) {
            let name = files::printable(&symbol.name);
            text += &match address - symbol.address {
                0 => format!(" <{name}>"),
                offset => format!(" <{name}+{offset:#x}>"),
            };
        }
        if let Some(line) = self.source_line(address) {
            text += &format!(" ({line})");
        }
        text
    }

    /// All code and data: as the generator recorded it, or else the sizes of the sections that take up memory.
    pub(crate) fn footprint_bytes(&self) -> u64 {
        match &self.manifest {
            Some(manifest) => manifest.footprint_bytes,
            None => self.sections.iter().map(|section| u64::from(section.size)).sum(),
        }
    }

    /// What the generator recorded, if this is a generated program.
    pub fn manifest(&self) -> Option<&Manifest> {
        self.manifest.as_ref()
    }
}

impl std::fmt::Debug for Program {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Program").field("entry", &self.entry).field("sections", &self.sections).finish_non_exhaustive()
    }
}

fn find_symbol<'a>(symbols: &'a [Symbol], name: &str) -> Option<&'a Symbol> {
    symbols.iter().filter(|symbol| symbol.name == name).min_by_key(|symbol| !symbol.is_global)
}

/// Whether these bytes claim to be an ELF file, of any kind.
pub(crate) fn is_elf(bytes: &[u8]) -> bool {
    bytes.starts_with(b"\x7fELF")
}
