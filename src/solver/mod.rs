//! The generator: from a linear system or a QP to a program for the cluster.

mod admm;
mod assess;
pub(crate) mod best;
mod export;
pub(crate) mod factor;
mod generate;
mod image;
mod input;
pub(crate) mod layout;
pub(crate) mod limits;
pub(crate) mod memory;
pub(crate) mod method;
mod options;
mod ordering;
pub(crate) mod parspl;
mod problem;
pub(crate) mod qp;
pub(crate) mod real;
pub(crate) mod sparse;
mod system;
mod vanilla;

pub use generate::Generated;
pub(crate) use generate::{build_method, generate, generate_with};
pub use options::{Method, Options, Precision};
pub use ordering::Ordering;
pub use problem::Problem;
pub(crate) use system::LinearSystem;
