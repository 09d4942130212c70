//! Event counts times their prices on one cluster.

use super::area::{self, Area};
use super::{Breakdown, EnergyTable};
use crate::Config;
use crate::cluster::counters::{Counters, HartCounters, Stall};
use crate::isa::EnergyClass;

/// The cluster for which the tables give their prices.
const TABLE_BANK_ROWS: f64 = 512.0;
const TABLE_CROSSPOINTS: f64 = 26.0 * 32.0;
const TABLE_TCDM_KIB: f64 = 128.0;
const TABLE_ICACHE_KIB: f64 = 16.0;

/// The counts that cost energy, as `component.event`. Saved reports hold these names, so none may change.
pub(super) fn events(counters: &Counters) -> Breakdown<u64> {
    let all = |count: &dyn Fn(&HartCounters) -> u64| counters.harts.iter().map(count).sum::<u64>();
    let resting = |hart: &HartCounters| hart.stalls[Stall::Sleep as usize] + hart.stalls[Stall::Barrier as usize];
    let fixed = [
        ("core.instruction", all(&|hart| hart.issued)),
        ("core.load_store", all(&|hart| hart.loads + hart.stores)),
        ("core.multiply", all(&|hart| hart.multiplies)),
        ("core.stalled_cycle", all(&|hart| hart.stalls.iter().sum::<u64>() - resting(hart))),
        ("fpu.issue", all(&|hart| hart.fp_issues)),
        ("fpu.load_store", all(&|hart| hart.fp_loads + hart.fp_stores)),
        ("streams.data_word", all(&|hart| hart.stream_words)),
        ("streams.index_word", all(&|hart| hart.index_words)),
        ("tcdm.access", all(&|hart| hart.tcdm_accesses)),
        ("tcdm.conflict", all(&|hart| hart.tcdm_conflicts)),
        ("tcdm.dma_beat", counters.system.tcdm_beats),
        ("icache.fetch", all(&|hart| hart.issued)),
        ("icache.lookup", counters.icache_lookups),
        ("icache.refill", counters.icache_refills),
        ("dma.byte", counters.system.dma_bytes),
        ("dma.busy_cycle", counters.system.dma_busy_cycles),
        ("external.byte", counters.system.external_bytes),
    ];
    let results = EnergyClass::ALL
        .iter()
        .map(|&class| (format!("fpu.{}", class.name()), all(&|hart| hart.fpu_results[class as usize])))
        .filter(|(_, count)| *count > 0);
    fixed.into_iter().map(|(name, count)| (name.into(), count)).chain(results).collect()
}

/// A table carried over to one config.
pub(super) struct Pricing<'a> {
    config: &'a Config,
    table: &'a EnergyTable,
    pub area: Area,
}

impl<'a> Pricing<'a> {
    pub fn new(config: &'a Config, table: &'a EnergyTable) -> Self {
        Self { config, table, area: Area::of(config, table) }
    }

    /// The energy of a span in pJ, by component. The error is an event that the table has no price for.
    pub fn energy_pj<'e>(&self, events: &'e Breakdown<u64>, cycles: u64) -> Result<Breakdown<f64>, &'e str> {
        let get = |key| self.table.get(key);
        let mut energy = Breakdown::new();
        for (event, &count) in events {
            let price = self.event_pj(event).ok_or(event.as_str())?;
            let component = event.split('.').next().unwrap_or(event);
            *energy.entry(component.into()).or_insert(0.0) += count as f64 * price * get("scale.dynamic");
        }
        let logic_kge = self.area.total_kge() - self.area.memory_kge;
        let clock_pj = (logic_kge * get("clock.logic") + self.area.memory_kge * get("clock.memory")) / 1000.0;
        let leakage_pj = self.area.total_mm2() * get("leakage.mw_per_mm2") * self.cycle_ns();
        energy.insert("clock".into(), cycles as f64 * clock_pj * get("scale.idle"));
        energy.insert("leakage".into(), cycles as f64 * leakage_pj * get("scale.idle"));
        Ok(energy)
    }

    pub fn cycle_ns(&self) -> f64 {
        1000.0 / self.config.clock_mhz
    }

    fn event_pj(&self, event: &str) -> Option<f64> {
        let (config, get) = (self.config, |key| self.table.get(key));
        let width = config.data_width as f64 / 64.0;
        let rows = (config.tcdm_bytes() / config.tcdm.banks / config.word_bytes()) as f64;
        let bank_pj = get("tcdm.bank_access") * width * (rows / TABLE_BANK_ROWS).powf(get("tcdm.rows_exponent"));
        // A request crosses the switch, whose side grows with the root of its crosspoints, and then the floor that the
        // banks cover, whose side grows with the root of their size.
        let switch = (area::crosspoints(config) / TABLE_CROSSPOINTS).sqrt();
        let distance = (switch + (config.tcdm.size_kib as f64 / TABLE_TCDM_KIB).sqrt()) / 2.0;
        let line = config.icache.line_bits as f64 / 512.0 * (config.icache.size_kib as f64 / TABLE_ICACHE_KIB).sqrt();
        let listed = || self.table.entries.get(event).map(|entry| entry.value);
        Some(match event {
            "tcdm.access" => bank_pj + get("tcdm.crossbar_access") * width * distance,
            "tcdm.dma_beat" => bank_pj * (config.dma.data_width / config.data_width) as f64,
            "tcdm.conflict" => listed()? * switch,
            "icache.lookup" | "icache.refill" => listed()? * line,
            "streams.data_word" | "streams.index_word" | "fpu.issue" | "fpu.load_store" => {
                listed()? * (1.0 + width) / 2.0
            }
            "fpu.simd" | "fpu.dot" => listed()? * width,
            _ => listed()?,
        })
    }
}
