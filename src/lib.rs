//! A cycle-exact simulator of the Snitch RISC-V cluster.

mod config;
mod error;
pub mod solver;

pub use config::Config;
pub use error::{Error, Result};
