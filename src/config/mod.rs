//! The parameters of a cluster.

mod checked;
mod keys;
pub(crate) mod limits;
mod load;
mod presets;
mod ranges;
mod upstream;
mod validate;

pub use keys::Config;
pub(crate) use keys::*;
