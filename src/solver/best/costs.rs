//! The cycles that the firmware's kernel takes, as the planner estimates them.

use crate::config::Config;

/// The sums that the kernel keeps in flight, to cover the FPU's latency.
pub(super) const ACCUMULATORS: usize = 4;
/// The kernel's first and last step are outside its loop.
pub(super) const SHORTEST_TILE: usize = 2;

/// From a segment's last multiplication to the next one's first: the results drain, the core polls,
/// and the gather starts up.
pub(super) const SEGMENT_CYCLES: f64 = 22.0;
/// A phase also leaves some cores idle.
pub(super) const PHASE_CYCLES: f64 = 45.0;
/// The instructions that the integer core issues for a tile.
const TILE_ISSUE_CYCLES: f64 = 17.0;

pub(super) struct Costs {
    /// TCDM accesses for one gathered or scattered word, its share of the indices included.
    indexed_accesses: f64,
    /// The chance that one more access a cycle from each core takes a given bank.
    crowding: f64,
    /// The fewest cycles between two steps of one sum.
    step_cycles: f64,
}

impl Costs {
    pub(super) fn new(config: &Config, cores: usize, word_bytes: usize) -> Self {
        let latency = config.fpu.latency_fp32.max(if word_bytes == 8 { config.fpu.latency_fp64 } else { 0 });
        Self {
            indexed_accesses: 1.0 + 2.0 / word_bytes as f64,
            crowding: cores as f64 / config.tcdm.banks as f64,
            step_cycles: (latency as f64 + 1.0).max(ACCUMULATORS as f64),
        }
    }

    /// One column of a bundle of `height` rows: the slower of the two streams, which each lose about
    /// half of the bank conflicts that they meet.
    pub(super) fn column(&self, height: usize) -> f64 {
        let (weights, operands) = (height as f64, self.indexed_accesses);
        let unhindered = weights.max(operands);
        let stretch = |rivals: f64| 1.0 + 0.55 * self.crowding * rivals / unhindered;
        let streams = (weights * stretch(operands + 0.3 * weights)).max(operands * stretch(operands + weights));
        streams.max(weights * self.step_cycles / ACCUMULATORS as f64)
    }

    /// A tile of `length` steps on bundles of `height` rows.
    pub(super) fn tile(&self, height: usize, length: usize) -> f64 {
        let steps = length.max(SHORTEST_TILE) as f64;
        (steps * self.step(height) + self.results()).max(TILE_ISSUE_CYCLES)
    }

    /// The length of the longest tile that takes at most `cycles`.
    pub(super) fn longest_tile(&self, height: usize, cycles: f64) -> Option<usize> {
        let length = ((cycles - self.results()) / self.step(height)) as usize;
        (cycles >= self.tile(height, SHORTEST_TILE)).then_some(length.max(SHORTEST_TILE))
    }

    fn step(&self, height: usize) -> f64 {
        self.column(height) * (ACCUMULATORS / height) as f64
    }

    /// What the conflicts caused by a tile's results cost.
    fn results(&self) -> f64 {
        self.crowding * ACCUMULATORS as f64
    }
}
