//! FPU utilisation over time, in a bounded number of bins however long the run.

use serde::{Deserialize, Serialize};

use crate::cluster::counters::Counters;

const MAX_BINS: usize = 512;
const FIRST_BIN_CYCLES: u64 = 8;

/// FPU results per cycle in bins of equal length; the last bin ends at `end_cycle`, and may be shorter.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Utilization {
    pub start_cycle: u64,
    pub end_cycle: u64,
    pub bin_cycles: u64,
    /// Averaged over the compute cores, by bin.
    pub mean: Vec<f64>,
    /// By compute core, then by bin.
    pub cores: Vec<Vec<f64>>,
}

/// Collects snapshots of the counters. When it has too many, it drops every second one and doubles their distance.
pub(crate) struct UtilizationSampler {
    start_cycle: u64,
    bin_cycles: u64,
    /// The cycle, and each compute core's FPU results up to it.
    samples: Vec<(u64, Vec<u64>)>,
}

impl UtilizationSampler {
    pub fn starting_at(start_cycle: u64) -> Self {
        Self { start_cycle, bin_cycles: FIRST_BIN_CYCLES, samples: Vec::new() }
    }

    /// The next edge between two bins, at which the run must pause for a snapshot.
    pub fn next_cycle(&self) -> u64 {
        let edges_taken = self.samples.len() - usize::from(self.ends_within_a_bin());
        self.start_cycle.saturating_add(edges_taken as u64 * self.bin_cycles)
    }

    fn ends_within_a_bin(&self) -> bool {
        self.samples.last().is_some_and(|(cycle, _)| !(cycle - self.start_cycle).is_multiple_of(self.bin_cycles))
    }

    /// Takes a snapshot. One that lies within a bin is kept only until the next, in case it is the last.
    pub fn sample(&mut self, counters: &Counters) {
        if self.ends_within_a_bin() || self.samples.last().is_some_and(|(cycle, _)| *cycle == counters.cycles) {
            self.samples.pop();
        }
        let compute_cores = &counters.harts[..counters.harts.len() - 1];
        self.samples.push((counters.cycles, compute_cores.iter().map(|hart| hart.fpu_results.iter().sum()).collect()));
        if self.samples.len() > MAX_BINS && !self.ends_within_a_bin() {
            self.samples = std::mem::take(&mut self.samples).into_iter().step_by(2).collect();
            self.bin_cycles *= 2;
        }
    }

    pub fn finish(&self) -> Utilization {
        let rate = |core: usize, [from, to]: &[(u64, Vec<u64>); 2]| {
            (to.1[core] - from.1[core]) as f64 / (to.0 - from.0) as f64
        };
        let core_count = self.samples.first().map_or(0, |(_, results)| results.len());
        let cores: Vec<Vec<f64>> =
            (0..core_count).map(|core| self.samples.array_windows().map(|bin| rate(core, bin)).collect()).collect();
        let mean =
            (1..self.samples.len()).map(|bin| cores.iter().map(|core| core[bin - 1]).sum::<f64>() / core_count as f64);
        Utilization {
            start_cycle: self.start_cycle,
            end_cycle: self.samples.last().map_or(self.start_cycle, |(cycle, _)| *cycle),
            bin_cycles: self.bin_cycles,
            mean: mean.collect(),
            cores,
        }
    }
}
