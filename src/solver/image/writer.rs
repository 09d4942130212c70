//! Writes an executable with one loaded segment, its symbols and its manifest.

use object::write::StringId;
use object::write::elf::{FileHeader, ProgramHeader, SectionHeader, SectionIndex, Sym, Writer};
use object::{Endianness, elf};

use crate::elf::Manifest;

/// A section inside the loaded bytes, or one that the program fills itself.
pub(super) struct Section<'a> {
    pub name: &'a str,
    pub address: u32,
    pub size: u32,
}

pub(super) struct Symbol {
    name: String,
    address: u32,
    size: usize,
    is_function: bool,
}

impl Symbol {
    pub fn data(name: &str, address: u32, size: usize) -> Self {
        Self { name: name.into(), address, size, is_function: false }
    }
}

impl From<&crate::elf::Symbol> for Symbol {
    fn from(symbol: &crate::elf::Symbol) -> Self {
        Self { is_function: symbol.is_function, ..Self::data(&symbol.name, symbol.address, symbol.size as usize) }
    }
}

pub(super) struct File<'a> {
    pub entry: u32,
    pub has_double: bool,
    /// Where `loaded` goes.
    pub address: u32,
    pub loaded: &'a [u8],
    pub sections: &'a [Section<'a>],
    pub symbols: &'a [Symbol],
    pub manifest: &'a [u8],
}

const ALIGNMENT: u64 = 64;

impl File<'_> {
    pub fn to_bytes(&self) -> object::write::Result<Vec<u8>> {
        let mut bytes = Vec::new();
        let mut writer = Writer::new(Endianness::Little, false, &mut bytes);
        writer.reserve_file_header();
        writer.reserve_program_headers(1);
        let loaded_at = writer.reserve(self.loaded.len() as u64, ALIGNMENT);
        let manifest_at = writer.reserve(self.manifest.len() as u64, 1);
        writer.reserve_null_section_index();
        let names = self.sections.iter().map(|section| section.name).chain([Manifest::SECTION]);
        let sections: Vec<(StringId, SectionIndex)> =
            names.map(|name| (writer.add_section_name(name.as_bytes()), writer.reserve_section_index())).collect();
        writer.reserve_null_symbol_index();
        let mut symbols = Vec::new();
        for symbol in self.symbols {
            let last_before = (0..self.sections.len()).filter(|&at| self.sections[at].address <= symbol.address);
            let section = last_before.max_by_key(|&at| self.sections[at].address).map(|at| sections[at].1);
            writer.reserve_symbol_index(section);
            symbols.push((symbol, writer.add_string(symbol.name.as_bytes()), section));
        }
        writer.reserve_symtab_section_index();
        writer.reserve_symtab();
        writer.reserve_strtab_section_index();
        writer.reserve_strtab()?;
        writer.reserve_shstrtab_section_index();
        writer.reserve_shstrtab()?;
        writer.reserve_section_headers();

        self.write_contents(&mut writer, loaded_at)?;
        writer.write_null_symbol();
        for (symbol, name, section) in symbols {
            writer.write_symbol(&symbol_entry(symbol, writer.string_offset(Some(name)), section));
        }
        writer.write_strtab();
        writer.write_shstrtab();
        writer.write_null_section_header();
        let manifest = section_header(elf::SHT_PROGBITS, manifest_at, self.manifest.len() as u64);
        let headers = self.sections.iter().map(|section| self.memory_section(section, loaded_at)).chain([manifest]);
        for (header, (name, _)) in headers.zip(sections) {
            writer.write_section_header(&SectionHeader { sh_name: writer.section_name_offset(Some(name)), ..header });
        }
        writer.write_symtab_section_header(1);
        writer.write_strtab_section_header();
        writer.write_shstrtab_section_header();
        Ok(bytes)
    }

    fn write_contents(&self, writer: &mut Writer, loaded_at: u64) -> object::write::Result<()> {
        writer.write_file_header(&FileHeader {
            os_abi: elf::ELFOSABI_NONE,
            abi_version: 0,
            e_type: elf::ET_EXEC,
            e_machine: elf::EM_RISCV,
            e_entry: self.entry.into(),
            e_flags: if self.has_double { elf::EF_RISCV_FLOAT_ABI_DOUBLE } else { elf::EF_RISCV_FLOAT_ABI_SINGLE },
        })?;
        writer.write_align_program_headers();
        writer.write_program_header(&ProgramHeader {
            p_type: elf::PT_LOAD,
            p_flags: elf::PF_R | elf::PF_W | elf::PF_X,
            p_offset: loaded_at,
            p_vaddr: self.address.into(),
            p_paddr: self.address.into(),
            p_filesz: self.loaded.len() as u64,
            p_memsz: self.loaded.len() as u64,
            p_align: ALIGNMENT,
        });
        writer.pad_until(loaded_at);
        writer.write(self.loaded);
        writer.write(self.manifest);
        Ok(())
    }

    fn memory_section(&self, section: &Section, loaded_at: u64) -> SectionHeader {
        let offset = section.address.wrapping_sub(self.address);
        let (kind, offset) =
            if offset < self.loaded.len() as u32 { (elf::SHT_PROGBITS, offset) } else { (elf::SHT_NOBITS, 0) };
        SectionHeader {
            sh_flags: elf::SHF_ALLOC | if section.name == ".text" { elf::SHF_EXECINSTR } else { elf::SHF_WRITE },
            sh_addr: section.address.into(),
            ..section_header(kind, loaded_at + u64::from(offset), section.size.into())
        }
    }
}

fn section_header(sh_type: elf::SectionType, sh_offset: u64, sh_size: u64) -> SectionHeader {
    SectionHeader { sh_type, sh_offset, sh_size, sh_addralign: 1, ..SectionHeader::default() }
}

fn symbol_entry(symbol: &Symbol, st_name: u32, section: Option<SectionIndex>) -> Sym {
    let kind = match symbol {
        Symbol { is_function: true, .. } => elf::STT_FUNC,
        Symbol { size: 0, .. } => elf::STT_NOTYPE,
        _ => elf::STT_OBJECT,
    };
    Sym {
        section: section.map(|index| index.0),
        st_name,
        st_info: elf::SymbolInfo::new(elf::STB_GLOBAL, kind),
        st_other: Default::default(),
        st_shndx: elf::SHN_UNDEF,
        st_value: symbol.address.into(),
        st_size: symbol.size as u64,
    }
}
