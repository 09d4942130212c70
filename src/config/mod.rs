//! The parameters of a cluster.

mod keys;
pub(crate) mod limits;
mod presets;

pub use keys::Config;
pub(crate) use keys::*;
