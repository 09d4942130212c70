//! Convex quadratic programs: their files, and OSQP's algorithm on the host.

mod admm;
mod json;
mod problem;
mod qps;
mod residuals;
mod scaling;
mod settings;
mod symmetric;
#[cfg(test)]
mod tests;

pub(crate) use admm::{HostSolver, Precision, Solution, Status, check_solvable, host_solver, solve};
pub(crate) use problem::Qp;
pub(crate) use residuals::Residuals;
pub(crate) use scaling::Scaled;
pub(crate) use settings::Settings;
