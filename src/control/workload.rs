//! Seeded workloads: the effective capacitance of one element over time.

use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;

#[derive(Debug, Clone, PartialEq)]
pub(crate) struct PhaseKind {
    pub capacitance_nf: f64,
    pub weight: f64,
    pub shortest_s: f64,
    pub mean_s: f64,
}

/// The independent random sequences of one seed. An element's own makes its workload the same under every controller.
#[derive(Clone, Copy)]
pub(super) enum Stream {
    Mismatch,
    Sensors,
    Element(usize),
}

impl Stream {
    pub fn of(self, seed: u64) -> ChaCha8Rng {
        let mut random = ChaCha8Rng::seed_from_u64(seed);
        random.set_stream(match self {
            Self::Mismatch => 0,
            Self::Sensors => 1,
            Self::Element(element) => 2 + element as u64,
        });
        random
    }
}

pub(super) struct Workload {
    random: ChaCha8Rng,
    capacitance_nf: f64,
    phase_ends_s: f64,
}

impl Workload {
    pub fn new(seed: u64, element: usize) -> Self {
        Self { random: Stream::Element(element).of(seed), capacitance_nf: 0.0, phase_ends_s: 0.0 }
    }

    /// Time must not run backwards between calls.
    pub fn capacitance_nf(&mut self, kinds: &[PhaseKind], time_s: f64) -> f64 {
        while time_s >= self.phase_ends_s {
            let mut ticket = self.random.random::<f64>() * kinds.iter().map(|kind| kind.weight).sum::<f64>();
            let drawn = kinds.iter().position(|kind| {
                ticket -= kind.weight;
                ticket < 0.0
            });
            let kind = &kinds[drawn.unwrap_or(kinds.len() - 1)];
            self.capacitance_nf = kind.capacitance_nf;
            self.phase_ends_s += kind.shortest_s + 2.0 * (kind.mean_s - kind.shortest_s) * self.random.random::<f64>();
        }
        self.capacitance_nf
    }
}
