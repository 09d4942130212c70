//! A cycle-exact simulator of the Snitch RISC-V cluster.

mod check;
#[doc(hidden)]
pub mod cli;
mod closed_loop;
mod cluster;
mod config;
mod control;
mod elf;
mod error;
mod files;
mod gdb;
mod isa;
mod job;
mod paper;
mod plot;
mod profile;
mod report;
mod search;
pub mod solver;
mod sweep;
mod upstream;

pub use cluster::Cluster;
pub use cluster::stop::Stop;
pub use config::Config;
pub use elf::{Manifest, NamedRegion, ProblemSize, Program, Segment, Symbol};
pub use error::{Error, Result};
pub use job::{Job, build as generate};
pub use report::{EnergyTable, Figures, HartFigures, Region, Report, SolverFigures, Status};
