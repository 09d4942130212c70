//! The three-stage MPC. The caller solves the QP between `vectors` and `command`, on the host or on the cluster.

use rand::RngExt;

use super::formulation::Formulation;
use super::power::Level;
use super::workload::{Stream, Workload};
use super::{Chip, Command, Cutoff, DiscreteModel, Measurement, Vectors};
use crate::Result;
use crate::solver::qp::Qp;

#[derive(Debug, Clone)]
pub(crate) struct Mpc {
    formulation: Formulation,
    /// How much a watt warms its own element in one period.
    kelvin_per_w: Vec<f64>,
}

/// What the linear MPC grants one element for the coming period.
#[derive(Clone, Copy)]
struct Grant {
    watts: f64,
    /// The power at which the element would just reach the temperature limit.
    thermal_max_w: f64,
}

impl Mpc {
    pub fn new(chip: &Chip, cutoff: Cutoff) -> Result<Self> {
        let model = DiscreteModel::new(chip, cutoff)?;
        let kelvin_per_w = model.b.triplets().filter(|(i, j, _)| i == j).map(|(_, _, value)| value).collect();
        Ok(Self { formulation: Formulation::new(chip.clone(), model), kelvin_per_w })
    }

    /// The QP of a typical hard step, which also fixes the solver's scaling.
    pub fn qp(&self) -> Result<Qp> {
        self.formulation.qp(&self.typical_measurement())
    }

    pub fn vectors(&self, measurement: &Measurement) -> Vectors {
        self.formulation.vectors(measurement)
    }

    /// The temperature of every state one period on, according to a solution of the QP.
    pub fn prediction_c(&self, solution: &[f64]) -> Vec<f64> {
        let next = &solution[self.formulation.state(1)..self.formulation.state(2)];
        next.iter().map(|excess| excess + self.formulation.chip.constants.aim_c()).collect()
    }

    /// The inverse power model: each domain takes the voltage that gives its elements the most cycles.
    pub fn command(&self, measurement: &Measurement, solution: &[f64]) -> Command {
        let Formulation { chip, unit_w, .. } = &self.formulation;
        let prediction_c = self.prediction_c(solution);
        let grant = |i: usize| {
            let watts = solution[self.formulation.input(0) + i] * unit_w;
            let headroom_w = (chip.constants.aim_c() - prediction_c[i]).max(0.0) / self.kelvin_per_w[i];
            Grant { watts, thermal_max_w: watts + headroom_w }
        };
        let grants: Vec<Grant> = (0..chip.shape.elements()).map(grant).collect();
        let mut command = chip.slowest();
        for (domain, volts) in chip.domains.iter().zip(&mut command.domain_volts) {
            let mut most_ghz = 0.0;
            for (index, &level) in chip.constants.power.levels.iter().enumerate() {
                let (ghz, fits) = self.at_level(measurement, domain, &grants, level);
                let total_ghz: f64 = ghz.iter().sum();
                if (fits || index == 0) && total_ghz > most_ghz {
                    (most_ghz, *volts) = (total_ghz, level.volts);
                    domain.iter().zip(ghz).for_each(|(&i, ghz)| command.ghz[i] = ghz);
                }
            }
        }
        command
    }

    /// The frequencies of a domain at one voltage, and whether they fit its grants.
    ///
    /// An element may draw more than its grant even at the lowest frequency. That is allowed while it
    /// stays under the temperature limit and the others leave as much unused.
    fn at_level(
        &self,
        measurement: &Measurement,
        domain: &[usize],
        grants: &[Grant],
        level: Level,
    ) -> (Vec<f64>, bool) {
        let power = &self.formulation.chip.constants.power;
        let ghz: Vec<f64> =
            domain.iter().map(|&i| power.ghz_within(measurement.load(i), level, grants[i].watts)).collect();
        let (mut unused_w, mut stays_cool) = (0.0, true);
        for (&i, &ghz) in domain.iter().zip(&ghz) {
            let watts = power.watts(measurement.load(i), level.volts, ghz);
            if ghz > power.min_ghz {
                unused_w += (grants[i].watts - watts).max(0.0);
            } else {
                unused_w += grants[i].watts - watts;
                stays_cool &= watts <= grants[i].thermal_max_w;
            }
        }
        (ghz, stays_cool && unused_w >= 0.0)
    }

    /// The chip spends its mean budget, and each element is within a degree of the limit: both constraints matter.
    fn typical_measurement(&self) -> Measurement {
        let Chip { constants, shape, domains } = &self.formulation.chip;
        let ends_ms = constants.budgets.iter().skip(1).map(|budget| budget.0).chain([constants.budget_repeats_ms]);
        let energies = constants.budgets.iter().zip(ends_ms).map(|((from_ms, watts), to_ms)| watts * (to_ms - from_ms));
        let watts = energies.sum::<f64>() / constants.budget_repeats_ms;
        let cooler = |than_c: f64, k_per_w: f64| (than_c - watts * k_per_w).max(constants.ambient_c);
        let copper_c = cooler(constants.aim_c(), constants.silicon.resistance_to(&constants.copper));
        let sink_c = cooler(copper_c, constants.copper.resistance_to(&constants.sink));
        let mut random = Stream::Sensors.of(0);
        let silicon_c = (0..shape.elements()).map(|_| constants.aim_c() - random.random::<f64>());
        let others_c = std::iter::repeat_n(copper_c, shape.elements()).chain([sink_c, copper_c]);
        let first_phase = |element| Workload::new(0, element).capacitance_nf(&constants.workloads, 0.0);
        Measurement {
            temperature_c: silicon_c.chain(others_c).collect(),
            capacitance_nf: (0..shape.elements()).map(first_phase).collect(),
            domain_power_w: domains.iter().map(|domain| watts * domain.len() as f64).collect(),
            budget_w: watts * shape.elements() as f64,
        }
    }
}
