//! What the scripts of pulp-platform/snitch_cluster expect of a simulator.

mod cycle;
mod dasm;
mod ipc;
mod logs;
mod metrics;

pub(crate) use ipc::Ipc;
pub(crate) use logs::Logs;
