//! Appends a solver's tables to its prebuilt firmware: `struct boot` of `workloads/firmware/runtime.c`.

mod writer;

use writer::{Section, Symbol};

use super::layout::Layout;
use super::memory::{DMA_BEAT_BYTES, Format, encode_words};
use super::qp::Qp;
use crate::config::Config;
use crate::elf::{Manifest, Program};
use crate::error::{Error, Result};

/// The harts' stacks, at the start of the TCDM, outside what the DMA fills.
pub(super) struct Stacks {
    harts: usize,
    bytes_each: usize,
}

impl Stacks {
    /// A method may take 256 bytes, and the rest is its callers' frames. Each size is an odd
    /// multiple of 16, so that the harts' frames fall into different banks.
    pub fn new(config: &Config, has_admm: bool) -> Self {
        Self { harts: config.harts(), bytes_each: if has_admm { 464 } else { 336 } }
    }

    pub fn total_bytes(&self) -> usize {
        self.harts * self.bytes_each
    }
}

/// The first contents of the arrays that a program shares with its host.
pub(super) struct HostArrays<'a> {
    pub rhs: &'a [f64],
    pub qp: Option<&'a Qp>,
}

/// What follows the firmware in external memory.
struct Appendix {
    start: u32,
    bytes: Vec<u8>,
    symbols: Vec<Symbol>,
}

const BOOT_WORDS: usize = 17;

impl Appendix {
    fn add(&mut self, name: &str, bytes: &[u8]) -> u32 {
        self.bytes.resize(self.bytes.len().next_multiple_of(DMA_BEAT_BYTES), 0);
        let address = self.start + self.bytes.len() as u32;
        self.bytes.extend(bytes);
        self.symbols.push(Symbol::data(name, address, bytes.len()));
        address
    }

    /// The last seven fields of `struct boot`. In a QP's program, `solution` is x.
    fn add_host_arrays(&mut self, arrays: &HostArrays, format: Format) -> Vec<u32> {
        let mut add = |name: &str, values: &[f64]| self.add(name, &format.unboxed().encode(values));
        let zeros = vec![0.0; arrays.rhs.len()];
        match arrays.qp {
            None => vec![add("rhs", arrays.rhs), add("solution", &zeros), 0, 0, 0, 0, 0],
            Some(qp) => vec![
                add("kkt_rhs", arrays.rhs),
                add("kkt_solution", &zeros),
                add("q", &qp.q),
                add("l", &qp.l),
                add("u", &qp.u),
                add("solution", &zeros[..qp.variables()]),
                add("dual", &zeros[..qp.constraints()]),
            ],
        }
    }
}

/// The ELF file. The manifest's footprint grows by the firmware.
pub(super) fn write(layout: &Layout, stacks: &Stacks, arrays: &HostArrays, mut manifest: Manifest) -> Result<Vec<u8>> {
    let Layout { memory, solver, tcdm_bytes } = layout;
    let firmware = Program::from_bytes(solver.firmware.image(memory.format))?;
    let code = firmware.segments().next().expect("the firmware has a segment");
    let start = (code.address + code.size).next_multiple_of(DMA_BEAT_BYTES as u32);
    let map = manifest.config.memory;

    let mut appendix = Appendix { start, bytes: Vec::new(), symbols: Vec::new() };
    appendix.add("boot", &[0; 4 * BOOT_WORDS]);
    manifest.footprint_bytes += u64::from(code.size) + appendix.bytes.len() as u64;
    let host_arrays = appendix.add_host_arrays(arrays, memory.format);
    let image = appendix.add("tcdm_image", memory.tcdm_image());
    let external = appendix.add("external_tables", memory.external_image());
    let harts = [map.first_hart_id, map.cluster_base, stacks.bytes_each as u32, stacks.harts as u32];
    let tcdm = [memory.base(), map.cluster_base, memory.tcdm_image().len() as u32, *tcdm_bytes as u32, image, external];
    appendix.bytes[..4 * BOOT_WORDS].copy_from_slice(&encode_words(&[&harts[..], &tcdm, &host_arrays].concat()));

    let end = u64::from(start) + appendix.bytes.len() as u64;
    if map.dram_base > code.address || end > u64::from(map.dram_base) + (u64::from(map.dram_size_mib) << 20) {
        return Err(Error::new(format!(
            "the solver lies from {:#x} to {end:#x}, which memory.dram_base and memory.dram_size_mib must cover",
            code.address
        )));
    }

    let mut loaded = code.bytes.to_vec();
    loaded.resize((start - code.address) as usize, 0);
    loaded.extend(&appendix.bytes);
    let mut sections: Vec<Section> = (firmware.sections().iter())
        .map(|section| Section { name: &section.name, address: section.address, size: section.size })
        .collect();
    sections.push(Section { name: ".tables", address: start, size: appendix.bytes.len() as u32 });
    sections.push(Section { name: ".tcdm", address: map.cluster_base, size: *tcdm_bytes as u32 });

    let own = firmware.symbols().iter().filter(|symbol| symbol.name != "boot").map(Symbol::from);
    let stack = |hart: usize| {
        Symbol::data(&format!("stack_{hart}"), map.cluster_base + (hart * stacks.bytes_each) as u32, stacks.bytes_each)
    };
    let tables = memory.allocations().iter().map(|table| Symbol::data(&table.name, table.address, table.bytes));
    let symbols: Vec<Symbol> = own.chain(appendix.symbols).chain((0..stacks.harts).map(stack)).chain(tables).collect();
    let file = writer::File {
        entry: firmware.entry(),
        has_double: memory.format == Format::Fp64,
        address: code.address,
        loaded: &loaded,
        sections: &sections,
        symbols: &symbols,
        manifest: &manifest.to_bytes(),
    };
    file.to_bytes().map_err(|error| Error::new(format!("the ELF cannot be written: {error}")))
}
