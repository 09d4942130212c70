//! The area of a cluster, from its config.

use super::{Breakdown, EnergyTable};
use crate::config::{Config, CoreConfig};

/// Gate equivalents by component, in thousands.
pub(super) struct Area {
    components: [(&'static str, f64); 7],
    /// The part of them that is SRAM.
    pub memory_kge: f64,
    mm2_per_kge: f64,
}

impl Area {
    pub fn of(config: &Config, table: &EnergyTable) -> Self {
        let kge = |key: &str| table.get(&format!("area.{key}"));
        let per_hart =
            |area: &dyn Fn(&CoreConfig) -> f64| config.cores as f64 * area(&config.core) + area(&config.dma_core);
        let integer = |core: &CoreConfig| {
            kge("integer_core") + kge("core_glue") + f64::from(core.private_multiplier) * kge("multiplier")
        };
        let width = config.data_width as f64 / 64.0;
        let without_indirection = f64::from(!config.streams.indirection) * kge("indirection_share");
        // Half of a streamer is its queue, which follows the width and the depth; the other half makes addresses.
        let queue = width * config.streams.data_credits as f64 / 4.0;
        let streamers = kge("streamers") * (1.0 + queue) / 2.0 * (1.0 - without_indirection);
        let banks = config.tcdm.banks as f64;
        let tcdm_sram = config.tcdm.size_kib as f64 * kge("tcdm_kib") + banks * width * kge("tcdm_bank");
        let icache_sram = config.icache.size_kib as f64 * kge("icache_kib");
        let l0_caches = (config.harts() * config.icache.line_bits) as f64 / 512.0 * kge("icache_l0");
        let dma_width = config.dma.data_width as f64 / 512.0;
        let components = [
            ("core", per_hart(&integer) + kge("multiplier")),
            ("fpu", per_hart(&|core| fp_subsystem(config, core, &kge))),
            ("streams", per_hart(&|core| f64::from(core.streams) * streamers)),
            ("tcdm", tcdm_sram + crosspoints(config) * width * kge("tcdm_crosspoint")),
            ("icache", icache_sram + l0_caches),
            ("dma", config.dma.channels as f64 * dma_width * kge("dma_channel")),
            ("interconnect", (1.0 + dma_width) / 2.0 * kge("interconnect")),
        ];
        Self { components, memory_kge: tcdm_sram + icache_sram, mm2_per_kge: kge("um2_per_ge") / 1000.0 }
    }

    pub fn total_kge(&self) -> f64 {
        self.components.iter().map(|(_, kge)| kge).sum()
    }

    pub fn total_mm2(&self) -> f64 {
        self.total_kge() * self.mm2_per_kge
    }

    pub fn by_component_mm2(&self) -> Breakdown<f64> {
        self.components.iter().map(|(name, kge)| ((*name).into(), kge * self.mm2_per_kge)).collect()
    }
}

fn fp_subsystem(config: &Config, core: &CoreConfig, kge: &dyn Fn(&str) -> f64) -> f64 {
    let small_formats = [core.fp16, core.fp16_alt, core.fp8, core.fp8_alt].map(f64::from).iter().sum::<f64>();
    let lanes = if core.has('d') { 1.0 } else { 0.5 };
    f64::from(core.has('f')) * kge("fpu_fp32")
        + f64::from(core.has('d')) * kge("fpu_fp64")
        + small_formats * kge("fpu_small_format")
        + f64::from(core.simd) * lanes * kge("fpu_simd")
        + f64::from(core.dot_product) * lanes * kge("fpu_dot_product")
        + f64::from(core.div_sqrt) * kge("fpu_div_sqrt")
        + f64::from(core.frep) * config.frep.buffer as f64 * kge("frep_entry")
}

/// Ports times banks of the TCDM's crossbar: three ports for a core with streamers, else one, and one from outside.
pub(super) fn crosspoints(config: &Config) -> f64 {
    let ports: usize = (0..config.harts()).map(|hart| if config.core_of(hart).streams { 3 } else { 1 }).sum();
    ((ports + 1) * config.tcdm.banks) as f64
}
