//! The paper's thermal and power management: the chip, its models, and the two controllers.

mod chip;
mod constants;
mod discrete;
mod formulation;
mod mpc;
mod options;
mod pid;
mod plant;
mod power;
mod shape;
#[cfg(test)]
mod tests;
mod thermal;
mod values;
mod workload;

pub(crate) use chip::{Chip, Command, Measurement};
pub(crate) use constants::Constants;
pub(crate) use discrete::{Cutoff, DiscreteModel};
pub(crate) use formulation::Vectors;
pub(crate) use mpc::Mpc;
pub(crate) use options::ModelOptions;
pub(crate) use pid::VotingBox;
pub(crate) use plant::{Interval, Plant};
pub(crate) use shape::Shape;
