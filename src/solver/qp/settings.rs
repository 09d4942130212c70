//! The parameters of ADMM.

use crate::solver::Ordering;
use crate::{Error, Result};

/// OSQP's settings. The defaults are the paper's; ρ is never adapted and there is no polishing.
#[derive(Debug, Clone, PartialEq)]
pub(crate) struct Settings {
    pub rho: f64,
    pub sigma: f64,
    pub alpha: f64,
    /// Passes of Ruiz equilibration.
    pub scaling: u32,
    /// Exactly this many without a tolerance, at most this many with one.
    pub iterations: u32,
    /// Both the absolute and the relative tolerance of the termination test.
    pub tolerance: Option<f64>,
    pub check_every: u32,
    /// Whether termination also needs a small duality gap, as it does by default since OSQP 1.0.
    pub check_gap: bool,
    /// Of the tests for an infeasible and for an unbounded problem.
    pub certificate_tolerance: f64,
    pub ordering: Ordering,
}

impl Default for Settings {
    fn default() -> Self {
        Self {
            rho: 0.1,
            sigma: 1e-6,
            alpha: 1.5,
            scaling: 10,
            iterations: 15,
            tolerance: None,
            check_every: 25,
            check_gap: false,
            certificate_tolerance: 1e-4,
            ordering: Ordering::Stable,
        }
    }
}

impl Settings {
    /// The paper's tolerance, by which a run of fixed length is judged afterwards.
    pub const PAPER_TOLERANCE: f64 = 0.01;
    /// OSQP's limit on the iterations of a run that has a tolerance.
    pub const ITERATIONS_WITH_TOLERANCE: u32 = 4000;
    const MAX_ITERATIONS: u32 = 1_000_000;

    pub fn validate(&self) -> Result<()> {
        let require = |holds: bool, name: &str, value: f64, range: &str| {
            if holds { Ok(()) } else { Err(Error::new(format!("{name} is {value}; it must be {range}"))) }
        };
        require((1e-6..=1e6).contains(&self.rho), "rho", self.rho, "from 1e-6 to 1e6")?;
        require((1e-12..=1e6).contains(&self.sigma), "sigma", self.sigma, "from 1e-12 to 1e6")?;
        require(self.alpha > 0.0 && self.alpha < 2.0, "alpha", self.alpha, "above 0 and below 2")?;
        require(self.scaling <= 100, "scaling", self.scaling.into(), "from 0 to 100")?;
        for (name, count) in [("iterations", self.iterations), ("check-every", self.check_every)] {
            require((1..=Self::MAX_ITERATIONS).contains(&count), name, count.into(), "from 1 to 1000000")?;
        }
        let tolerance = self.tolerance.unwrap_or(Self::PAPER_TOLERANCE);
        require(tolerance > 0.0 && tolerance.is_finite(), "tolerance", tolerance, "above 0 and finite")
    }
}
