//! The controllers as the loop sees them.

use crate::control::{Command, Measurement, Mpc, Vectors, VotingBox};
use crate::solver::qp::{self, HostSolver, Precision, Settings, Status};
use crate::{Error, Result};

/// A controller's answer to one measurement.
pub(crate) struct Decision {
    pub command: Command,
    /// The temperature of every state one period on.
    pub prediction_c: Option<Vec<f64>>,
    pub effort: Option<Effort>,
}

/// What solving one QP took.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) struct Effort {
    pub iterations: u32,
    /// Whether the answer passes the termination test, where that is known.
    pub converged: Option<bool>,
    /// From the release to the answer, where it was simulated.
    pub latency_s: Option<f64>,
}

pub(crate) trait Controller {
    fn name(&self) -> &'static str;
    fn decide(&mut self, measurement: &Measurement) -> Result<Decision>;
}

impl Controller for VotingBox {
    fn name(&self) -> &'static str {
        "pid"
    }

    fn decide(&mut self, measurement: &Measurement) -> Result<Decision> {
        Ok(Decision { command: self.command(measurement), prediction_c: None, effort: None })
    }
}

/// Solves the QP of each step, starting from the last one's answer.
pub(super) trait StepSolver {
    fn solve(&mut self, vectors: &Vectors) -> Result<(Vec<f64>, Effort)>;
}

impl StepSolver for Box<dyn HostSolver> {
    fn solve(&mut self, Vectors { q, l, u }: &Vectors) -> Result<(Vec<f64>, Effort)> {
        self.update(q, l, u);
        let solution = self.run(false);
        let converged = Some(solution.status == Status::Solved);
        Ok((solution.x, Effort { iterations: solution.iterations, converged, latency_s: None }))
    }
}

/// The MPC with a solver.
pub(crate) struct Predictive {
    pub(super) mpc: Mpc,
    pub(super) solver: Box<dyn StepSolver>,
}

impl Predictive {
    pub fn on_host(mpc: Mpc, settings: &Settings, precision: Precision) -> Result<Self> {
        Ok(Self { solver: Box::new(qp::host_solver(&mpc.qp()?, settings, precision)?), mpc })
    }
}

impl Controller for Predictive {
    fn name(&self) -> &'static str {
        "mpc"
    }

    fn decide(&mut self, measurement: &Measurement) -> Result<Decision> {
        let (solution, effort) = self.solver.solve(&self.mpc.vectors(measurement))?;
        if !solution.iter().all(|value| value.is_finite()) {
            return Err(Error::new("the solver's answer is not finite; try a higher precision"));
        }
        Ok(Decision {
            command: self.mpc.command(measurement, &solution),
            prediction_c: Some(self.mpc.prediction_c(&solution)),
            effort: Some(effort),
        })
    }
}
