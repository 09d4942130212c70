//! The choices that a user has in generating a solver.

use std::fmt;
use std::path::PathBuf;
use std::str::FromStr;

use clap::ValueEnum;

use super::Ordering;
use super::memory::Format;
use super::qp::Settings;
use crate::config::Config;
use crate::error::{Error, Result};
use crate::files::{printable, suggest};

/// How the cluster solves the linear system.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, ValueEnum)]
#[value(rename_all = "snake_case")]
#[non_exhaustive]
pub enum Method {
    /// The fastest that snitchsim has
    #[default]
    Best,
    /// QDLDL's solve as the compiler makes it, each column split over the cores
    Vanilla,
    /// The same with streams
    VanillaSssr,
    /// The paper's scheduled solve, as the compiler makes it
    Parspl,
    /// The same with streams
    ParsplSssr,
    /// `vanilla` on one core
    #[value(name = "vanilla_1core")]
    Vanilla1Core,
    /// `vanilla` on eight cores
    #[value(name = "vanilla_8cores")]
    Vanilla8Cores,
    /// `vanilla_sssr` on eight cores
    #[value(name = "vanilla_8cores_sssr")]
    Vanilla8CoresSssr,
    /// `parspl` on eight cores
    #[value(name = "parspl_8cores")]
    Parspl8Cores,
    /// `parspl_sssr` on eight cores
    #[value(name = "parspl_8cores_sssr")]
    Parspl8CoresSssr,
}

/// The floating-point format of a generated solver.
#[derive(Clone, Copy, Debug, PartialEq, Eq, ValueEnum)]
#[non_exhaustive]
pub enum Precision {
    /// IEEE 754 single precision
    Fp32,
    /// IEEE 754 double precision; needs a 64-bit cluster
    Fp64,
}

/// `Display` and `FromStr` with the names of the command line.
macro_rules! named {
    ($type:ty, $what:literal) => {
        impl fmt::Display for $type {
            fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
                formatter.pad(self.to_possible_value().ok_or(fmt::Error)?.get_name())
            }
        }

        impl FromStr for $type {
            type Err = Error;

            fn from_str(name: &str) -> Result<Self> {
                ValueEnum::from_str(name.trim(), true).map_err(|_| {
                    let names: Vec<String> = Self::value_variants().iter().map(Self::to_string).collect();
                    let (found, hint) = (printable(name), suggest(name, &names));
                    Error::new(format!("there is no {} `{found}`{hint}; the choices are {}", $what, names.join(", ")))
                })
            }
        }
    };
}
named!(Method, "method");
named!(Precision, "precision");
named!(Ordering, "ordering");

/// The options of `snitchsim gen`. Start from `Options::default()` and set what you need.
#[derive(Clone, Debug, Default, PartialEq, clap::Args)]
#[group(id = "generator")]
#[command(about = None, long_about = None)]
#[non_exhaustive]
pub struct Options {
    /// How the linear system is solved [default: best]
    #[arg(long, ignore_case = true)]
    pub method: Option<Method>,
    /// The number format [default: the cluster's data width]
    #[arg(long, ignore_case = true)]
    pub precision: Option<Precision>,
    /// The order of elimination [default: amd; `best` chooses its own]
    #[arg(long, ignore_case = true)]
    pub ordering: Option<Ordering>,
    /// Build only the KKT solve of a QP
    #[arg(long)]
    pub solve_only: bool,
    /// The right-hand side of a linear system, one number a line [default: seeded]
    #[arg(long, value_name = "FILE")]
    pub rhs: Option<PathBuf>,
    /// Exactly this many ADMM iterations [default: 15]; with --tolerance, at most this many [default: 4000]
    #[arg(long, value_name = "N")]
    pub iterations: Option<u32>,
    /// Stop ADMM by OSQP's termination test, with this absolute and relative tolerance
    #[arg(long, value_name = "EPS")]
    pub tolerance: Option<f64>,
    /// Iterations between two termination tests [default: 25]
    #[arg(long, value_name = "N", requires = "tolerance")]
    pub check_every: Option<u32>,
    /// ADMM's step size [default: 0.1]
    #[arg(long)]
    pub rho: Option<f64>,
    /// ADMM's regularisation [default: 1e-6]
    #[arg(long)]
    pub sigma: Option<f64>,
    /// ADMM's relaxation [default: 1.5]
    #[arg(long)]
    pub alpha: Option<f64>,
    /// Passes of Ruiz equilibration over a QP [default: 10]
    #[arg(long, value_name = "N")]
    pub scaling: Option<u32>,
    /// Leave at least this much of the start of the TCDM to other code
    #[arg(long, value_name = "BYTES")]
    pub tcdm_offset: Option<u32>,
}

impl Options {
    pub(crate) fn settings(&self) -> Result<Settings> {
        let paper = Settings::default();
        let most = if self.tolerance.is_some() { Settings::ITERATIONS_WITH_TOLERANCE } else { paper.iterations };
        let settings = Settings {
            rho: self.rho.unwrap_or(paper.rho),
            sigma: self.sigma.unwrap_or(paper.sigma),
            alpha: self.alpha.unwrap_or(paper.alpha),
            scaling: self.scaling.unwrap_or(paper.scaling),
            iterations: self.iterations.unwrap_or(most),
            tolerance: self.tolerance,
            check_every: self.check_every.unwrap_or(paper.check_every),
            ..paper
        };
        settings.validate().map(|()| settings)
    }

    pub(crate) fn format(&self, config: &Config) -> Result<Format> {
        let (is_wide, has_double) = (config.data_width == 64, config.core.has('d'));
        if !config.core.has('f') {
            return Err(Error::new("a solver needs an FPU: use --set core.isa=rv32imaf"));
        }
        match self.precision {
            Some(Precision::Fp64) | None if is_wide && has_double => Ok(Format::Fp64),
            Some(Precision::Fp64) => Err(Error::new(
                "FP64 needs a cluster with data_width = 64 and core.isa = rv32imafd: use --cfg snitch, or --precision fp32",
            )),
            _ => Ok(if is_wide { Format::Fp32Boxed } else { Format::Fp32 }),
        }
    }

    /// The compute cores that work: all of them, unless the method's name fixes a number.
    pub(crate) fn cores(&self, config: &Config) -> Result<usize> {
        use Method::*;
        let method = self.method.unwrap_or_default();
        let cores = match method {
            Best | Vanilla | VanillaSssr | Parspl | ParsplSssr => config.cores,
            Vanilla1Core => 1,
            Vanilla8Cores | Vanilla8CoresSssr | Parspl8Cores | Parspl8CoresSssr => 8,
        };
        if cores > config.cores {
            let general = method.to_string().replace("_8cores", "");
            return Err(Error::new(format!(
                "{method} needs {cores} cores, but the cluster has {}: use --method {general}, or --set cores={cores}",
                config.cores
            )));
        }
        Ok(cores)
    }
}
