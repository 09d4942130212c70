//! A program or a problem, with its options, run on a cluster.

mod generator;

pub(crate) use generator::{GeneratorOptions, generate};
