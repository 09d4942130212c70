//! Judges the answer that a generated program left in memory against the host's, in FP64.

use serde::Serialize;

use super::layout::AdmmProblem;
use super::qp::{self, Residuals, Settings, Solution, Status};
use super::real::relative_error;
use super::{Generated, Ordering};
use crate::error::Result;

/// How good the answer of a run is.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Assessment {
    /// The 2-norm of the difference from the FP64 host solve, over that of the latter. For a QP the
    /// host runs as many iterations as the cluster did.
    pub(crate) relative_error: f64,
    /// For a QP: how the cluster's own iterates stand against the termination test.
    pub(crate) convergence: Option<Convergence>,
}

#[derive(Clone, Debug, PartialEq, Serialize)]
pub(crate) struct Convergence {
    pub(crate) status: Status,
    pub(crate) iterations: u32,
    pub(crate) primal_residual: f64,
    pub(crate) dual_residual: f64,
    pub(crate) objective: f64,
    #[serde(skip)]
    pub(crate) verdict: String,
}

impl Generated {
    /// `read` gives the bytes at an address after the run. The inputs are read too: a user may have replaced them.
    pub(crate) fn assess(&self, read: impl Fn(u32, usize) -> Vec<u8>) -> Result<Assessment> {
        let format = self.layout.memory.format;
        let bytes =
            |name: &str| self.program().symbol(name).map_or(Vec::new(), |it| read(it.address, it.size as usize));
        let array = |name: &str| format.unboxed().decode(&bytes(name));
        let answer = array("solution");
        let Some(AdmmProblem { qp, scaled, settings }) = &self.prepared.admm else {
            let system = &self.prepared.system;
            let factor = system.factor(Ordering::Amd).or_else(|_| system.factor(Ordering::Stable))?;
            return Ok(Assessment {
                relative_error: relative_error(&answer, &factor.solve(&array("rhs"))),
                convergence: None,
            });
        };

        let iterations = bytes("status").first_chunk().map_or(0, |&word| u32::from_le_bytes(word));
        let (q, l, u) = (array("q"), array("l"), array("u"));
        let same_length = Settings { iterations: iterations.max(1), tolerance: None, ..settings.clone() };
        let mut host = qp::host_solver(qp, &same_length, qp::Precision::Fp64)?;
        host.update(&q, &l, &u);
        let reference = host.run(false);

        let mut scaled = scaled.clone();
        scaled.set_vectors(&q, &l, &u);
        let iterate =
            |name: &str, count: usize| format.decode(&bytes(name)).into_iter().take(count).collect::<Vec<_>>();
        let (x, z, w) = (iterate("admm_x", q.len()), iterate("admm_z", l.len()), iterate("admm_w", l.len()));
        let y: Vec<f64> = w.iter().zip(&scaled.rho).map(|(w, rho)| w * rho).collect();
        let residuals = Residuals::of(&scaled, &x, &z, &y);
        let tolerance = settings.tolerance.unwrap_or(Settings::PAPER_TOLERANCE);
        let status = match reference.status {
            _ if !residuals.are_finite() => Status::Diverged,
            _ if residuals.primal_within(tolerance) && residuals.dual_within(tolerance) => Status::Solved,
            proof @ (Status::Infeasible | Status::Unbounded) => proof,
            _ => Status::NotConverged,
        };
        let relative_error = relative_error(&answer, &reference.x);
        let mut verdict = Solution { status, tolerance, residuals, ..reference }.verdict();
        if status == Status::NotConverged && settings.tolerance.is_none() {
            verdict +=
                &format!("; that is a fixed count from a cold start: --tolerance {tolerance} iterates until solved");
        }
        let convergence = Convergence {
            status,
            iterations,
            primal_residual: residuals.primal,
            dual_residual: residuals.dual,
            objective: qp::Qp { q, ..qp.clone() }.objective(&answer),
            verdict,
        };
        Ok(Assessment { relative_error, convergence: Some(convergence) })
    }
}
