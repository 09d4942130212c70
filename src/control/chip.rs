//! What a controller knows of the chip, what it measures, and what it commands.

use super::power::Load;
use super::thermal::Network;
use super::{Constants, Shape};
use crate::{Error, Result};

/// The most time constants in one period. The work of discretising and of simulating grows with it.
const MAX_STIFFNESS: f64 = 200.0;

#[derive(Debug, Clone)]
pub(crate) struct Chip {
    pub constants: Constants,
    pub shape: Shape,
    /// The elements of each power domain.
    pub domains: Vec<Vec<usize>>,
}

/// What a controller sees at the start of a period.
#[derive(Debug, Clone)]
pub(crate) struct Measurement {
    /// Of every state.
    pub temperature_c: Vec<f64>,
    /// Of each element, averaged over the time since the last measurement.
    pub capacitance_nf: Vec<f64>,
    /// Of each domain, averaged likewise.
    pub domain_power_w: Vec<f64>,
    pub budget_w: f64,
}

/// The operating point of every element.
#[derive(Debug, Clone, PartialEq)]
pub(crate) struct Command {
    pub domain_volts: Vec<f64>,
    pub ghz: Vec<f64>,
}

impl Chip {
    pub fn new(constants: Constants, shape: Shape) -> Result<Self> {
        let (columns, rows) = (constants.domain_columns.min(shape.width), constants.domain_rows.min(shape.height));
        let mut domains = vec![Vec::new(); columns * rows];
        for element in 0..shape.elements() {
            let (column, row) = (element % shape.width, element / shape.width);
            domains[row * rows / shape.height * columns + column * columns / shape.width].push(element);
        }
        let chip = Self { constants, shape, domains };
        let shortest_s = 1.0 / chip.network().fastest_rate();
        if chip.constants.period_s > MAX_STIFFNESS * shortest_s {
            return Err(Error::new(format!(
                "controller.period_ms must be at most {MAX_STIFFNESS} times the plant's shortest time constant, {:.3e} ms",
                shortest_s * 1e3
            )));
        }
        Ok(chip)
    }

    /// The nominal thermal network.
    pub fn network(&self) -> Network {
        Network::new(&self.constants, self.shape, || 1.0)
    }

    pub fn domain_budget_w(&self, domain: usize) -> f64 {
        self.constants.domain_budget_w_per_element * self.domains[domain].len() as f64
    }

    /// Every element at its lowest voltage and frequency.
    pub fn slowest(&self) -> Command {
        let power = &self.constants.power;
        Command {
            domain_volts: vec![power.levels[0].volts; self.domains.len()],
            ghz: vec![power.min_ghz; self.shape.elements()],
        }
    }

    /// The heaviest workload at the temperature limit.
    pub(super) fn worst_load(&self) -> Load {
        let capacitance_nf = self.constants.workloads.iter().map(|kind| kind.capacitance_nf).fold(0.0, f64::max);
        Load { capacitance_nf, temperature_c: self.constants.limit_c }
    }
}

impl Measurement {
    pub(super) fn load(&self, element: usize) -> Load {
        Load { capacitance_nf: self.capacitance_nf[element], temperature_c: self.temperature_c[element] }
    }
}
