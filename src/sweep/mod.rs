//! Sweeps: every combination of some settings, each generated and run anew, into one table.

mod figure;
mod journal;
mod pareto;
mod plan;
mod progress;
mod results;
mod rows;
mod shard;
mod slurm;
mod spec;
mod table;

pub(crate) use figure::{Selection, Shape};
pub(crate) use journal::Journal;
pub(crate) use plan::Plan;
pub(crate) use progress::Progress;
pub(crate) use results::{merge, table_of};
pub(crate) use shard::Shard;
pub(crate) use slurm::Slurm;
pub(crate) use spec::{PointOptions, Spec};
pub(crate) use table::Table;

#[cfg(test)]
mod fuzz;
