//! The generator: from a linear system or a QP to a program for the cluster.

pub(crate) mod factor;
pub(crate) mod limits;
pub(crate) mod memory;
pub(crate) mod method;
mod ordering;
pub(crate) mod qp;
pub(crate) mod real;
pub(crate) mod sparse;
mod system;

pub use ordering::Ordering;
pub use system::LinearSystem;
