//! Whether the keys of a config fit together, as the RTL's own assertions demand.

use super::load::leaves;
use super::{Config, CoreConfig, ranges};
use crate::{Error, Result};

macro_rules! require {
    ($condition:expr, $($message:tt)+) => {
        if !$condition {
            return Err(Error::new(format!($($message)+)));
        }
    };
}

impl Config {
    /// Checks that this cluster can be built and simulated. The error names the keys and what they may be.
    pub fn validate(&self) -> Result<()> {
        for (key, value) in leaves(&self.to_tree()) {
            let range = ranges::of(&key, value);
            if !range.holds(value) {
                return Err(range.refusal(&key, &value.to_string()));
            }
        }
        self.validate_memories()?;
        self.validate_core("core", &self.core)?;
        self.validate_core("dma_core", &self.dma_core)?;
        self.validate_address_map()
    }

    fn validate_memories(&self) -> Result<()> {
        let (banks, size_kib) = (self.tcdm.banks, self.tcdm.size_kib);
        let fewest_banks = self.dma.data_width / self.data_width * self.tcdm.hyperbanks;
        require!(
            banks >= fewest_banks,
            "tcdm.banks cannot be {banks}: a DMA beat of {} bits spans {fewest_banks} banks, so it must be a power of \
             two from {fewest_banks} to {}, or dma.data_width must be lower",
            self.dma.data_width,
            super::limits::MAX_BANKS
        );
        require!(
            size_kib >= banks,
            "tcdm.size_kib cannot be {size_kib} with {banks} banks: a bank holds at least 1 KiB, so it must be at \
             least {banks}, or tcdm.banks must be lower"
        );
        let smallest_kib = (2 * self.icache.ways * self.icache.line_bits / 8).div_ceil(1024);
        require!(
            self.icache.size_kib >= smallest_kib,
            "icache.size_kib cannot be {}: each way needs two lines, so it must be at least {smallest_kib}, or \
             icache.ways or icache.line_bits must be lower",
            self.icache.size_kib
        );
        Ok(())
    }

    fn validate_core(&self, table: &str, core: &CoreConfig) -> Result<()> {
        require!(
            self.data_width == 64 || !core.has('d'),
            "{table}.isa cannot be {} with data_width = 32: doubles need 64 bits; set it to rv32imaf, or start from \
             the preset controlpulp",
            core.isa
        );
        let needing_an_fpu = [
            ("div_sqrt", core.div_sqrt),
            ("fp16", core.fp16),
            ("fp16_alt", core.fp16_alt),
            ("fp8", core.fp8),
            ("fp8_alt", core.fp8_alt),
            ("simd", core.simd),
            ("dot_product", core.dot_product),
            ("copift", core.copift),
            ("streams", core.streams),
            ("frep", core.frep),
        ];
        for (key, enabled) in needing_an_fpu {
            require!(
                core.has('f') || !enabled,
                "{table}.{key} must be false, since {table}.isa = {} has no FPU",
                core.isa
            );
        }
        Ok(())
    }

    fn validate_address_map(&self) -> Result<()> {
        let memory = &self.memory;
        let tcdm_bytes = self.tcdm_bytes() as u64;
        let other_kib = 4 * u32::from(memory.boot_rom) + memory.peripherals_kib + memory.zero_memory_kib;
        let cluster_bytes = tcdm_bytes + u64::from(other_kib + memory.extension_kib) * 1024;
        let dram_bytes = u64::from(memory.dram_size_mib) << 20;
        let mut regions = vec![
            ("memory.dram_base", memory.dram_base, dram_bytes, dram_bytes),
            ("memory.cluster_base", memory.cluster_base, cluster_bytes, tcdm_bytes),
        ];
        if memory.alias {
            regions.push(("memory.alias_base", memory.alias_base, cluster_bytes, tcdm_bytes));
        }
        for (index, &(key, base, bytes, alignment)) in regions.iter().enumerate() {
            let base = u64::from(base);
            require!(base % alignment == 0, "{key} cannot be {base:#x}: it must be a multiple of {alignment:#x}");
            require!(base + bytes <= 1 << 32, "{key} cannot be {base:#x}: its {bytes:#x} bytes must end below 4 GiB");
            for &(other, other_base, other_bytes, _) in &regions[..index] {
                let other_base = u64::from(other_base);
                require!(
                    base + bytes <= other_base || other_base + other_bytes <= base,
                    "{key} cannot be {base:#x}: its {bytes:#x} bytes overlap the {other_bytes:#x} at {other}"
                );
            }
        }
        Ok(())
    }
}
