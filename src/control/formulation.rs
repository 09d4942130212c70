//! The linear MPC as a QP whose matrices never change.
//!
//! Variables: the temperatures T₀ … T_H less the limit, then the powers P₀ … P_{H−1} in units of `unit_w`.
//! Constraints: T₀ and the dynamics, then for each stage the silicon temperatures, the powers, the
//! domains' sums and the chip's sum.
//!
//! With a fixed ρ, origin and units decide how fast ADMM converges. It starts from zero, which is here a
//! chip at its limit; from a chip at ambient, the first iterations wind the multipliers far up.

use super::{Chip, DiscreteModel, Measurement};
use crate::Result;
use crate::solver::qp::Qp;
use crate::solver::sparse::Csc;

/// The part of the QP that changes from step to step.
#[derive(Debug, Clone, PartialEq)]
pub(crate) struct Vectors {
    pub q: Vec<f64>,
    pub l: Vec<f64>,
    pub u: Vec<f64>,
}

#[derive(Debug, Clone)]
pub(super) struct Formulation {
    pub chip: Chip,
    pub model: DiscreteModel,
    max_w: f64,
    /// The unit of power in the QP.
    pub unit_w: f64,
}

impl Formulation {
    pub fn new(chip: Chip, model: DiscreteModel) -> Self {
        let power = &chip.constants.power;
        let top = power.levels[power.levels.len() - 1];
        let max_w = power.watts(chip.worst_load(), top.volts, top.max_ghz);
        // OSQP divides the cost by the larger of ‖q‖∞ and P's mean column, about 1/4 as the states cost
        // nothing. In this unit q is under that, so the cost keeps all the curvature that it can have.
        Self { chip, model, max_w, unit_w: 4.0 * max_w }
    }

    /// The index of the first state of a stage.
    pub fn state(&self, stage: usize) -> usize {
        stage * self.chip.shape.states()
    }

    /// The index of the first power of a stage.
    pub fn input(&self, stage: usize) -> usize {
        self.state(self.chip.shape.horizon + 1) + stage * self.chip.shape.elements()
    }

    pub fn qp(&self, measurement: &Measurement) -> Result<Qp> {
        let Vectors { q, l, u } = self.vectors(measurement);
        let cost = Csc::from_triplets(q.len(), q.len(), (self.input(0)..q.len()).map(|j| (j, j, 1.0)));
        let constraints = Csc::from_triplets(l.len(), q.len(), self.constraints());
        Qp::new(cost, q, constraints, l, u)
    }

    fn constraints(&self) -> Vec<(usize, usize, f64)> {
        let (horizon, elements) = (self.chip.shape.horizon, self.chip.shape.elements());
        let mut entries: Vec<_> = (0..self.input(0)).map(|i| (i, i, 1.0)).collect();
        let mut inequalities: Vec<Vec<usize>> = Vec::new();
        for stage in 0..horizon {
            let (state, next, input) = (self.state(stage), self.state(stage + 1), self.input(stage));
            entries.extend(self.model.a.triplets().map(|(i, j, value)| (next + i, state + j, -value)));
            entries.extend(self.model.b.triplets().map(|(i, j, value)| (next + i, input + j, -value * self.unit_w)));
            inequalities.extend((next..next + elements).chain(input..input + elements).map(|variable| vec![variable]));
            inequalities.extend(self.chip.domains.iter().map(|domain| domain.iter().map(|i| input + i).collect()));
            inequalities.push((input..input + elements).collect());
        }
        for (row, summed) in (self.input(0)..).zip(inequalities) {
            entries.extend(summed.into_iter().map(|variable| (row, variable, 1.0)));
        }
        entries
    }

    /// The power model's stage: target powers, and the bounds as they stand now.
    ///
    /// A limit that even the lowest power would break is raised to what that power gives. The QP is
    /// thus always feasible, and ADMM's multipliers, which carry over from step to step, stay bounded.
    pub fn vectors(&self, measurement: &Measurement) -> Vectors {
        let Chip { constants, shape, domains } = &self.chip;
        let watts_at =
            |ghz| (0..shape.elements()).map(|i| constants.power.watts_at(measurement.load(i), ghz)).collect();
        let (target_w, floor_w): (Vec<f64>, Vec<f64>) =
            (watts_at(constants.power.target_ghz), watts_at(constants.power.min_ghz));
        let mut coolest: Vec<f64> = measurement.temperature_c.iter().map(|t| t - constants.ambient_c).collect();

        let aim = constants.aim_c() - constants.ambient_c;
        let mut q = vec![0.0; self.input(0)];
        let mut bounds: Vec<(f64, f64)> = coolest.iter().map(|rise| (rise - aim, rise - aim)).collect();
        // What a chip that is at the limit throughout loses to the air in one period.
        let cooling = self.model.a.times(&vec![aim; shape.states()]).into_iter().map(|rise| (rise - aim, rise - aim));
        bounds.extend(cooling.cycle().take(shape.horizon * shape.states()));
        let at_most = |limit: f64, least: f64| (f64::NEG_INFINITY, limit.max(least));
        let sum_at_most = |budget_w: f64, least_w: f64| at_most(budget_w / self.unit_w, least_w / self.unit_w);
        for _ in 0..shape.horizon {
            q.extend(target_w.iter().map(|watts| -watts / self.unit_w));
            coolest = self.model.step(&coolest, &floor_w);
            bounds.extend(coolest[..shape.elements()].iter().map(|least| at_most(0.0, least - aim)));
            bounds.extend(floor_w.iter().map(|watts| (watts.min(self.max_w) / self.unit_w, self.max_w / self.unit_w)));
            bounds.extend(domains.iter().enumerate().map(|(index, domain)| {
                sum_at_most(self.chip.domain_budget_w(index), domain.iter().map(|&i| floor_w[i]).sum())
            }));
            bounds.push(sum_at_most(measurement.budget_w, floor_w.iter().sum()));
        }
        let (l, u) = bounds.into_iter().unzip();
        Vectors { q, l, u }
    }
}
