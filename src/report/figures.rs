//! The figures of one span of a run: the whole of it, or a region.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};

use super::energy::{self, Pricing};
use crate::cluster::counters::{Counters, Counts, HartCounters, Stall};
use crate::{Cluster, Config, Error, Manifest, Result, files};

/// A program that polls `mcycle` makes regions without end.
pub(crate) const MAX_REGIONS: usize = 1000;

/// What a span of a run took. Whatever depends on timing is `None`, or empty, after a functional run.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Figures {
    /// Its length in cycles.
    pub cycles: Option<u64>,
    /// Its length at the config's clock.
    pub time_us: Option<f64>,
    /// Instructions that the integer cores retired or offloaded.
    pub instructions: u64,
    /// FPU results per cycle, averaged over the compute cores.
    pub fpu_utilization: Option<f64>,
    /// Floating-point operations; an FMA is two.
    pub flops: u64,
    /// Those of `flops` that a generated solver's problem calls for: not padding, fill or copies.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub useful_flops: Option<u64>,
    /// `fpu_utilization` times the useful share of `flops`.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub useful_fpu_utilization: Option<f64>,
    /// Times that the hardware barrier opened.
    pub barriers: u64,
    /// Its energy, idle and leakage included.
    pub energy_pj: Option<f64>,
    /// Its mean power.
    pub power_mw: Option<f64>,
    /// `energy_pj` by component.
    pub energy_by_component_pj: BTreeMap<String, f64>,
    /// The counts that energy is worked out from, as `component.event`.
    pub events: BTreeMap<String, u64>,
    /// Every hart, the DMA core last.
    pub harts: Vec<HartFigures>,
}

/// What one hart did. `issued` plus all `stalls` is the span's cycles.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct HartFigures {
    /// Its index in the cluster.
    pub hart: usize,
    /// Instructions that its integer core retired or offloaded.
    pub issued: u64,
    /// The other cycles, by cause.
    pub stalls: BTreeMap<String, u64>,
    /// Results of its FPU.
    pub fpu_results: u64,
    /// Its granted TCDM requests, the streamers' included.
    pub tcdm_accesses: Option<u64>,
    /// Its TCDM requests that had to be repeated.
    pub tcdm_conflicts: Option<u64>,
}

/// The span between two of hart 0's reads of `mcycle`, with the events of all harts.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Region {
    /// A generated program names its own; otherwise `region0`, `region1` and so on.
    pub name: String,
    /// Its first cycle, the one after the first read.
    pub start_cycle: Option<u64>,
    /// What it took.
    #[serde(flatten)]
    pub figures: Figures,
}

impl Cluster {
    /// The counters since reset. Energy and power are left out; a [`crate::Job`] reports those.
    pub fn figures(&self) -> Figures {
        let (config, timed) = self.setting();
        Figures::new(&self.counters(), config, timed)
    }
}

impl Figures {
    /// All but the energy, which [`super::Report::price`] adds.
    pub(crate) fn new(counters: &Counters, config: &Config, timed: bool) -> Self {
        let harts: Vec<_> =
            counters.harts.iter().enumerate().map(|(i, hart)| HartFigures::new(i, hart, timed)).collect();
        let results: u64 = harts[..config.cores].iter().map(|hart| hart.fpu_results).sum();
        Self {
            cycles: timed.then_some(counters.cycles),
            time_us: timed.then(|| counters.cycles as f64 / config.clock_mhz),
            instructions: harts.iter().map(|hart| hart.issued).sum(),
            fpu_utilization: timed.then(|| results as f64 / (config.cores as f64 * counters.cycles.max(1) as f64)),
            flops: counters.harts.iter().map(|hart| hart.flops).sum(),
            barriers: counters.barriers,
            events: if timed { energy::events(counters) } else { BTreeMap::new() },
            harts,
            ..Self::default()
        }
    }

    /// Counts only the useful operations where those are known, so that multiplying stored zeros earns nothing.
    pub(crate) fn gflops_per_w(&self) -> Option<f64> {
        Some(1e3 * self.useful_flops.unwrap_or(self.flops) as f64 / self.energy_pj?)
    }

    fn with_useful_flops(mut self, useful_flops: Option<u64>) -> Self {
        self.useful_flops = useful_flops;
        let share = useful_flops.map(|useful| (useful as f64 / self.flops.max(1) as f64).min(1.0));
        self.useful_fpu_utilization = self.fpu_utilization.zip(share).map(|(all, share)| all * share);
        self
    }

    pub(super) fn price(&mut self, pricing: &Pricing) -> Result<()> {
        let Some(cycles) = self.cycles else { return Ok(()) };
        let by_component = pricing.energy_pj(&self.events, cycles).map_err(|event| {
            Error::new(format!(
                "the event `{}` has no price; was it counted by a newer snitchsim?",
                files::printable(event)
            ))
        })?;
        let energy_pj: f64 = by_component.values().sum();
        self.energy_pj = Some(energy_pj);
        self.power_mw = Some(energy_pj / (cycles.max(1) as f64 * pricing.cycle_ns()));
        self.energy_by_component_pj = by_component;
        Ok(())
    }
}

impl HartFigures {
    fn new(hart: usize, counters: &HartCounters, timed: bool) -> Self {
        let stalls = Stall::ALL.iter().zip(counters.stalls).map(|(cause, cycles)| (cause.name().into(), cycles));
        Self {
            hart,
            issued: counters.issued,
            stalls: if timed { stalls.collect() } else { BTreeMap::new() },
            fpu_results: counters.fpu_results.iter().sum(),
            tcdm_accesses: timed.then_some(counters.tcdm_accesses),
            tcdm_conflicts: timed.then_some(counters.tcdm_conflicts),
        }
    }
}

/// The finished regions, from the counters at each of hart 0's reads of `mcycle`.
pub(crate) fn regions(marks: &[Counters], manifest: Option<&Manifest>, config: &Config, timed: bool) -> Vec<Region> {
    let region = |name: String, from: usize, to: usize, useful_flops| {
        let (start, end) = (marks.get(from)?, marks.get(to).filter(|_| from <= to)?);
        let figures = Figures::new(&end.since(start), config, timed).with_useful_flops(useful_flops);
        Some(Region { name, start_cycle: timed.then_some(start.cycles), figures })
    };
    match manifest {
        Some(manifest) => {
            let named = manifest.regions.iter().take(MAX_REGIONS);
            named.filter_map(|r| region(r.name.clone(), r.from_read, r.to_read, r.useful_flops)).collect()
        }
        None => (0..MAX_REGIONS).map_while(|read| region(format!("region{read}"), read, read + 1, None)).collect(),
    }
}
