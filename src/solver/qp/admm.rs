//! OSQP's iteration on the host, at any precision.

use std::fmt;

use super::residuals::{proves_infeasible, proves_unbounded};
use super::{Qp, Residuals, Scaled, Settings};
use crate::solver::Ordering;
use crate::solver::factor::{Factor, RoundedFactor};
use crate::solver::real::{Real, rounded};
use crate::{Error, Result};

/// The format of the iterates and of the factor. Scaling, factorisation and residuals are always FP64.
#[derive(Debug, Clone, Copy, PartialEq, Eq, clap::ValueEnum)]
pub(crate) enum Precision {
    Fp64,
    Fp32,
    Fp16,
}

impl fmt::Display for Precision {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        formatter.pad(&format!("{self:?}").to_lowercase())
    }
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, serde::Serialize)]
#[serde(rename_all = "snake_case")]
pub(crate) enum Status {
    Solved,
    NotConverged,
    Infeasible,
    Unbounded,
    /// An iterate overflowed or became NaN.
    Diverged,
}

/// The last iterate, in the problem's own units.
#[derive(Debug, Clone)]
pub(crate) struct Solution {
    pub x: Vec<f64>,
    pub y: Vec<f64>,
    pub iterations: u32,
    /// The non-zeros of the KKT matrix's factor.
    pub nnz_l: usize,
    pub status: Status,
    /// What `status` was judged by.
    pub tolerance: f64,
    pub residuals: Residuals,
    /// The residuals after each iteration, if they were asked for.
    pub history: Vec<Residuals>,
}

impl Solution {
    /// One sentence on how the run ended.
    pub fn verdict(&self) -> String {
        let Self { iterations, tolerance, residuals: Residuals { primal, dual, .. }, .. } = self;
        let after = format!("after {iterations} iteration{}", if *iterations == 1 { "" } else { "s" });
        let (most_primal, most_dual) = self.residuals.allowed(*tolerance);
        let allowed = format!("tolerance {tolerance:e} allows {most_primal:.1e} and {most_dual:.1e}");
        let residuals = format!("primal residual {primal:.3e}, dual residual {dual:.3e}, {allowed}");
        match self.status {
            Status::Solved => format!("solved {after}: {residuals}"),
            Status::NotConverged => format!("not converged {after}: {residuals}"),
            Status::Infeasible => {
                format!("the problem is infeasible: its constraints are inconsistent (shown {after})")
            }
            Status::Unbounded => format!("the problem is unbounded: its objective has no optimum (shown {after})"),
            Status::Diverged => format!("not converged: the iterates are not finite {after}; try a higher precision"),
        }
    }
}

/// A factorised problem. Each run starts from where the last one ended.
pub(crate) trait HostSolver {
    /// New vectors, in which the same rows are equalities as before.
    fn update(&mut self, q: &[f64], l: &[f64], u: &[f64]);
    fn run(&mut self, with_history: bool) -> Solution;
}

pub(crate) fn host_solver(qp: &Qp, settings: &Settings, precision: Precision) -> Result<Box<dyn HostSolver>> {
    Ok(match precision {
        Precision::Fp64 => Box::new(Admm::<f64>::new(qp, settings)?),
        Precision::Fp32 => Box::new(Admm::<f32>::new(qp, settings)?),
        Precision::Fp16 => Box::new(Admm::<half::f16>::new(qp, settings)?),
    })
}

/// One cold-started run, with its history.
pub(crate) fn solve(qp: &Qp, settings: &Settings, precision: Precision) -> Result<Solution> {
    Ok(host_solver(qp, settings, precision)?.run(true))
}

/// Fails if a long FP64 run proves the problem infeasible or unbounded, which 15 iterations seldom do.
///
/// The proof is far stricter than OSQP's, which badly scaled but solvable problems can pass.
pub(crate) fn check_solvable(qp: &Qp) -> Result<()> {
    let settings = Settings {
        iterations: Settings::ITERATIONS_WITH_TOLERANCE,
        tolerance: Some(1e-5),
        certificate_tolerance: 1e-9,
        ordering: Ordering::Amd,
        ..Settings::default()
    };
    let solution = Admm::<f64>::new(qp, &settings)?.run(false);
    match solution.status {
        Status::Infeasible | Status::Unbounded => Err(Error::new(solution.verdict())),
        _ => Ok(()),
    }
}

struct Admm<T> {
    problem: Scaled,
    settings: Settings,
    factor: Factor,
    state: State<T>,
}

/// The scaled problem's vectors and the iterates, at the chosen precision.
struct State<T> {
    q: Vec<T>,
    l: Vec<T>,
    u: Vec<T>,
    rho: Vec<T>,
    rho_inverse: Vec<T>,
    x: Vec<T>,
    z: Vec<T>,
    y: Vec<T>,
    delta_x: Vec<T>,
    delta_y: Vec<T>,
    /// The KKT system's right-hand side, then its solution.
    work: Vec<T>,
}

impl<T: Real> State<T> {
    fn iterate(&mut self, factor: &RoundedFactor<T>, settings: &Settings) {
        let n = self.x.len();
        let Settings { sigma, alpha, .. } = *settings;
        let [sigma, alpha, rest] = [sigma, alpha, 1.0 - alpha].map(T::from_f64);
        for j in 0..n {
            self.work[j] = sigma * self.x[j] - self.q[j];
        }
        for i in 0..self.z.len() {
            self.work[n + i] = self.z[i] - self.rho_inverse[i] * self.y[i];
        }
        factor.solve_in_place(&mut self.work);
        for j in 0..n {
            let x = alpha * self.work[j] + rest * self.x[j];
            self.delta_x[j] = x - self.x[j];
            self.x[j] = x;
        }
        for i in 0..self.z.len() {
            let z_tilde = self.z[i] + self.rho_inverse[i] * (self.work[n + i] - self.y[i]);
            let relaxed = alpha * z_tilde + rest * self.z[i];
            self.z[i] = project(relaxed + self.rho_inverse[i] * self.y[i], self.l[i], self.u[i]);
            self.delta_y[i] = self.rho[i] * (relaxed - self.z[i]);
            self.y[i] = self.y[i] + self.delta_y[i];
        }
    }
}

impl<T: Real> Admm<T> {
    fn new(qp: &Qp, settings: &Settings) -> Result<Self> {
        settings.validate()?;
        let problem = Scaled::new(qp, settings);
        let zeros = |count| vec![T::from_f64(0.0); count];
        let (n, m) = (qp.variables(), qp.constraints());
        Ok(Self {
            factor: problem.kkt()?.factor(settings.ordering)?,
            state: State {
                q: rounded(&problem.q),
                l: rounded(&problem.l),
                u: rounded(&problem.u),
                rho: rounded(&problem.rho),
                rho_inverse: problem.rho.iter().map(|rho| T::from_f64(1.0 / rho)).collect(),
                x: zeros(n),
                z: zeros(m),
                y: zeros(m),
                delta_x: zeros(n),
                delta_y: zeros(m),
                work: zeros(n + m),
            },
            settings: settings.clone(),
            problem,
        })
    }

    fn residuals(&self) -> Residuals {
        Residuals::of(&self.problem, &widened(&self.state.x), &widened(&self.state.z), &widened(&self.state.y))
    }

    fn status(&self, residuals: &Residuals, tolerance: f64) -> Status {
        let (primal, dual) = (residuals.primal_within(tolerance), residuals.dual_within(tolerance));
        if !residuals.are_finite() {
            Status::Diverged
        } else if primal && dual && (!self.settings.check_gap || residuals.gap_within(tolerance)) {
            Status::Solved
        } else if !primal
            && proves_infeasible(&self.problem, &widened(&self.state.delta_y), self.settings.certificate_tolerance)
        {
            Status::Infeasible
        } else if !dual
            && proves_unbounded(&self.problem, &widened(&self.state.delta_x), self.settings.certificate_tolerance)
        {
            Status::Unbounded
        } else {
            Status::NotConverged
        }
    }
}

impl<T: Real> HostSolver for Admm<T> {
    fn update(&mut self, q: &[f64], l: &[f64], u: &[f64]) {
        self.problem.set_vectors(q, l, u);
        (self.state.q, self.state.l, self.state.u) =
            (rounded(&self.problem.q), rounded(&self.problem.l), rounded(&self.problem.u));
    }

    fn run(&mut self, with_history: bool) -> Solution {
        let tolerance = self.settings.tolerance.unwrap_or(Settings::PAPER_TOLERANCE);
        let (mut iterations, mut history) = (0, Vec::new());
        let factor = self.factor.rounded();
        while iterations < self.settings.iterations {
            self.state.iterate(&factor, &self.settings);
            iterations += 1;
            if with_history {
                history.push(self.residuals());
            }
            let is_checked = self.settings.tolerance.is_some() && iterations % self.settings.check_every == 0;
            if is_checked && self.status(&self.residuals(), tolerance) != Status::NotConverged {
                break;
            }
        }
        let (residuals, Scaled { d, e, c, .. }) = (self.residuals(), &self.problem);
        Solution {
            x: self.state.x.iter().zip(d).map(|(x, d)| x.to_f64() * d).collect(),
            y: self.state.y.iter().zip(e).map(|(y, e)| y.to_f64() * e / c).collect(),
            iterations,
            nnz_l: self.factor.lower.nnz(),
            status: self.status(&residuals, tolerance),
            tolerance,
            residuals,
            history,
        }
    }
}

fn project<T: Real>(value: T, lower: T, upper: T) -> T {
    if value < lower {
        lower
    } else if value > upper {
        upper
    } else {
        value
    }
}

fn widened<T: Real>(values: &[T]) -> Vec<f64> {
    values.iter().map(|value| value.to_f64()).collect()
}
