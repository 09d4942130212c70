//! The cluster, cycle by cycle: one file per hardware block.

pub(crate) mod access;
pub(crate) mod arbiter;
pub(crate) mod counters;
pub(crate) mod map;
pub(crate) mod observer;
pub(crate) mod queue;
pub(crate) mod stop;
