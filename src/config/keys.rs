//! Every key of a config file. Field names are the keys, so renaming one breaks users' files.

use serde::{Deserialize, Serialize};

/// The parameters of a cluster.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Config {
    pub(crate) version: u32,
    /// Compute cores; the DMA core comes on top.
    pub(crate) cores: usize,
    /// Bits in a TCDM word: 32 or 64.
    pub(crate) data_width: usize,
    pub(crate) clock_mhz: f64,
    /// The built-in table that prices a run; it has no effect on timing.
    pub(crate) energy_table: String,
    pub(crate) tcdm: TcdmConfig,
    pub(crate) icache: IcacheConfig,
    pub(crate) core: CoreConfig,
    pub(crate) dma_core: CoreConfig,
    pub(crate) fpu: FpuConfig,
    pub(crate) frep: FrepConfig,
    pub(crate) streams: StreamConfig,
    pub(crate) dma: DmaConfig,
    pub(crate) axi: AxiConfig,
    pub(crate) registers: RegisterConfig,
    pub(crate) memory: MemoryConfig,
}

#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct TcdmConfig {
    /// KiB per bank must be a power of two.
    pub size_kib: usize,
    /// Banks per hyperbank must be a power of two, and at least one DMA beat wide.
    pub banks: usize,
    pub hyperbanks: usize,
}

#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct IcacheConfig {
    pub size_kib: usize,
    pub ways: usize,
    pub line_bits: usize,
}

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct CoreConfig {
    /// `rv32ima`, then any of `f`, `fd` and `c`.
    pub isa: String,
    pub div_sqrt: bool,
    pub fp16: bool,
    pub fp16_alt: bool,
    pub fp8: bool,
    pub fp8_alt: bool,
    pub simd: bool,
    pub dot_product: bool,
    pub copift: bool,
    pub streams: bool,
    pub frep: bool,
    pub private_multiplier: bool,
    pub outstanding_loads: usize,
    pub outstanding_accesses: usize,
    pub fp_outstanding_loads: usize,
    pub fp_outstanding_accesses: usize,
}

/// Latencies are pipeline stages.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct FpuConfig {
    pub latency_fp64: usize,
    pub latency_fp32: usize,
    pub latency_fp16: usize,
    pub latency_fp16_alt: usize,
    pub latency_fp8: usize,
    pub latency_fp8_alt: usize,
    pub latency_noncomp: usize,
    pub latency_convert: usize,
    pub latency_dot_product: usize,
    pub address_queue_depth: usize,
    pub address_queue_tag_bits: usize,
}

#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct FrepConfig {
    /// A power of two.
    pub buffer: usize,
    pub loops: usize,
    /// Offers `frep.i` of the 2023-2024 hardware.
    pub inner: bool,
}

#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct StreamConfig {
    pub loops: usize,
    pub data_credits: usize,
    pub index_credits: usize,
    pub indirection: bool,
    pub address_spill: bool,
    pub intersection: bool,
    pub slave_credits: usize,
    pub shift_bits: usize,
    pub repeat_bits: usize,
}

#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct DmaConfig {
    pub data_width: usize,
    pub channels: usize,
    pub queue_depth: usize,
    pub bursts_in_flight: usize,
}

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct AxiConfig {
    pub narrow_transactions: usize,
    pub wide_transactions: usize,
    pub narrow_latency: String,
    pub wide_latency: String,
}

/// The RTL's optional spill registers.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct RegisterConfig {
    pub core_request: bool,
    pub core_response: bool,
    pub offload_request: bool,
    pub offload_response: bool,
    /// On the FP memory request, not the FPU's input.
    pub fpu_request: bool,
    pub fpu_in: bool,
    pub fpu_out: bool,
    pub sequencer: bool,
    pub tcdm_cuts: bool,
    pub external_narrow: bool,
    pub external_wide: bool,
}

#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct MemoryConfig {
    pub cluster_base: u32,
    pub alias: bool,
    pub alias_base: u32,
    pub boot_rom: bool,
    pub boot_address: u32,
    pub peripherals_kib: u32,
    pub zero_memory_kib: u32,
    pub extension_kib: u32,
    /// The one region whose instructions are cached.
    pub dram_base: u32,
    pub dram_size_mib: u32,
    pub first_hart_id: u32,
}

impl Config {
    /// The compute cores and the DMA core, which is the last.
    pub(crate) fn harts(&self) -> usize {
        self.cores + 1
    }

    pub(crate) fn core_of(&self, hart: usize) -> &CoreConfig {
        if hart < self.cores { &self.core } else { &self.dma_core }
    }

    pub(crate) fn word_bytes(&self) -> usize {
        self.data_width / 8
    }

    pub(crate) fn tcdm_bytes(&self) -> usize {
        self.tcdm.size_kib * 1024
    }

    /// Stages of the one add and multiply pipeline, which the slowest enabled format sets.
    pub(crate) fn add_mul_latency(&self, core: &CoreConfig) -> usize {
        let fpu = &self.fpu;
        let formats = [
            (core.has('f'), fpu.latency_fp32),
            (core.has('d'), fpu.latency_fp64),
            (core.fp16, fpu.latency_fp16),
            (core.fp16_alt, fpu.latency_fp16_alt),
            (core.fp8, fpu.latency_fp8),
            (core.fp8_alt, fpu.latency_fp8_alt),
        ];
        formats.iter().filter(|(enabled, _)| *enabled).map(|&(_, stages)| stages).max().unwrap_or(1)
    }
}

impl CoreConfig {
    /// Whether the ISA string names a single-letter extension.
    pub(crate) fn has(&self, extension: char) -> bool {
        self.isa.trim_start_matches("rv32").contains(extension)
    }
}
