//! From the bytes of an ELF file to a [`Program`].

use std::sync::OnceLock;

use object::read::elf::{ElfFile32, ProgramHeader, SectionHeader};
use object::{LittleEndian, Object, ObjectSection, ObjectSymbol, SymbolKind, elf};

use super::{Manifest, Program, Section, StoredSegment, Symbol, find_symbol, header};

pub(super) type Elf<'a> = ElfFile32<'a, LittleEndian>;

const MAX_SEGMENTS: usize = 1024;
const MAX_SECTIONS: usize = 65_536;
const MAX_SYMBOLS: usize = 1 << 20;
/// Segments and names may overlap in the file, so the file's size bounds neither.
const MAX_LOADED_BYTES: usize = 512 << 20;
const MAX_NAME_BYTES: usize = 64 << 20;

pub(super) fn program(bytes: Vec<u8>) -> Result<Program, String> {
    header::check(&bytes)?;
    let file = Elf::parse(&*bytes).map_err(damaged)?;
    let segments = segments(&file, bytes.len())?;
    let mut names = Names { bytes_left: MAX_NAME_BYTES };
    let sections = sections(&file, &mut names)?;
    let symbols = symbols(&file, &mut names)?;
    let tohost = find_symbol(&symbols, "tohost").map(|symbol| symbol.address).ok_or(if symbols.is_empty() {
        "the ELF is stripped, so the symbol `tohost`, through which it prints and exits, cannot be found; use the unstripped file"
    } else {
        "the ELF has no symbol `tohost`, so it could never print or exit; define `volatile uint64_t tohost, fromhost;`"
    })?;
    let manifest = match file.section_by_name(Manifest::SECTION) {
        Some(section) => Some(Manifest::from_bytes(section.data().map_err(damaged)?)?),
        None => None,
    };
    let entry = file.entry() as u32;
    Ok(Program { bytes, entry, tohost, segments, sections, symbols, manifest, lines: OnceLock::new() })
}

fn damaged(error: object::Error) -> String {
    format!("the ELF is damaged: {error}")
}

fn at_most(count: usize, limit: usize, what: &str) -> Result<(), String> {
    if count > limit {
        return Err(format!("the ELF has {count} {what}; the limit is {limit}"));
    }
    Ok(())
}

fn segments(file: &Elf, file_size: usize) -> Result<Vec<StoredSegment>, String> {
    at_most(file.elf_program_headers().len(), MAX_SEGMENTS, "segments")?;
    let mut segments = Vec::new();
    for header in file.elf_program_headers() {
        let (address, size) = (header.p_paddr(LittleEndian), header.p_memsz(LittleEndian));
        if header.p_type(LittleEndian) != elf::PT_LOAD || size == 0 {
            continue;
        }
        let (offset, stored) = header.file_range(LittleEndian);
        let offset = if stored == 0 { 0 } else { offset };
        if offset + stored > file_size as u64 {
            return Err(header::cut_short(file_size, offset + stored));
        }
        if stored > size.into() || address.checked_add(size - 1).is_none() {
            return Err(format!("the ELF is damaged: the segment at {address:#x} cannot have {size} bytes"));
        }
        segments.push(StoredSegment { address, in_file: offset as usize..(offset + stored) as usize, size });
    }
    if segments.is_empty() {
        return Err("the ELF has nothing to load".into());
    }
    at_most(segments.iter().map(|s| s.in_file.len()).sum(), MAX_LOADED_BYTES, "bytes to load")?;
    Ok(segments)
}

struct Names {
    bytes_left: usize,
}

impl Names {
    fn take(&mut self, name: object::Result<&[u8]>) -> Result<String, String> {
        let name = name.map_err(damaged)?;
        let too_long = || format!("the ELF's names take more than {} MiB", MAX_NAME_BYTES >> 20);
        self.bytes_left = self.bytes_left.checked_sub(name.len()).ok_or_else(too_long)?;
        Ok(String::from_utf8_lossy(name).into_owned())
    }
}

fn sections(file: &Elf, names: &mut Names) -> Result<Vec<Section>, String> {
    at_most(file.elf_section_table().len(), MAX_SECTIONS, "sections")?;
    let mut sections = Vec::new();
    for section in file.sections() {
        let name = names.take(section.name_bytes())?;
        if section.elf_section_header().sh_flags(LittleEndian).contains(elf::SHF_ALLOC) && section.size() > 0 {
            sections.push(Section { name, address: section.address() as u32, size: section.size() as u32 });
        }
    }
    Ok(sections)
}

fn symbols(file: &Elf, names: &mut Names) -> Result<Vec<Symbol>, String> {
    at_most(file.elf_symbol_table().len(), MAX_SYMBOLS, "symbols")?;
    let mut symbols = Vec::new();
    for symbol in file.symbols() {
        let is_address = matches!(symbol.kind(), SymbolKind::Unknown | SymbolKind::Text | SymbolKind::Data);
        if !is_address || symbol.is_undefined() {
            continue;
        }
        let name = names.take(symbol.name_bytes())?;
        // `$x` and `$d` mark code and data for disassemblers; `.L` labels are the compiler's own.
        if name.is_empty() || name.starts_with('$') || name.starts_with(".L") {
            continue;
        }
        symbols.push(Symbol {
            name,
            address: symbol.address() as u32,
            size: symbol.size() as u32,
            is_function: symbol.kind() == SymbolKind::Text,
            is_global: symbol.is_global(),
        });
    }
    symbols.sort_by_key(|symbol| (symbol.address, symbol.size > 0, symbol.is_function, symbol.is_global));
    Ok(symbols)
}
