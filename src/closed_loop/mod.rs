//! Plant and controller together, and what is measured on them.

mod controller;
mod figure;
mod on_cluster;
mod pruning;
mod simulate;
mod summary;
mod table;

pub(crate) use controller::{Controller, Predictive};
pub(crate) use figure::figure;
pub(crate) use pruning::{ALLOWED_RMSE_CHANGE_C, CANDIDATE_CUTOFFS, PruningStudy};
pub(crate) use simulate::{Run, Scenario};
pub(crate) use summary::Summary;
pub(crate) use table::write_csv;
