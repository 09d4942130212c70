//! What a solve method is given, and what it gives back.

use super::memory::Format;
use super::ordering::Ordering;
use super::system::LinearSystem;
use crate::config::Config;
use crate::error::{Error, Result};

/// The solver that a method is asked to build.
#[derive(Clone, Copy)]
pub(crate) struct Request<'a> {
    pub(crate) system: &'a LinearSystem,
    pub(crate) config: &'a Config,
    /// The compute cores that work. The others only pass the barriers.
    pub(crate) cores: usize,
    pub(crate) format: Format,
    /// The user's choice, if there is one.
    pub(crate) ordering: Option<Ordering>,
    /// Whether ADMM will call the solver, and so wants an [`Inner`] entry.
    pub(crate) in_loop: bool,
}

/// A method's tables, once they lie in memory.
#[derive(Clone, Debug)]
pub(crate) struct Solver {
    pub(crate) firmware: Firmware,
    /// The argument with which the firmware's `solve` goes from `rhs` to `solution`.
    pub(crate) argument: u32,
    /// A TCDM array in the problem's order. A solve may destroy it.
    pub(crate) rhs: u32,
    /// A TCDM array in the problem's order, which may be `rhs`.
    pub(crate) solution: u32,
    pub(crate) inner: Option<Inner>,
    pub(crate) nnz_l: usize,
    /// The operations of one solve that are not on stored zeros, if not those of a plain solve.
    pub(crate) useful_flops: Option<u64>,
    /// Barriers in one solve.
    pub(crate) synchronizations: usize,
    /// What the user should know about the choices made.
    pub(crate) notes: Vec<String>,
}

/// An entry to a solver that skips the permutations: ADMM's own passes scatter and gather instead.
///
/// Each list lies within 65,536 words, and `input[i] == output[j]` only where `i == j`.
#[derive(Clone, Debug)]
pub(crate) struct Inner {
    pub(crate) argument: u32,
    /// The address of each entry of the right-hand side.
    pub(crate) input: Vec<u32>,
    /// The address of each entry of the solution.
    pub(crate) output: Vec<u32>,
}

/// A method's prebuilt images, and the source that `--emit c` exports.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Firmware {
    /// In the order of [`Format`].
    pub(crate) images: [&'static [u8]; 3],
    /// File name and text, the method's C file first.
    pub(crate) sources: &'static [(&'static str, &'static str)],
}

impl Firmware {
    pub(crate) fn image(&self, format: Format) -> &'static [u8] {
        self.images[format as usize]
    }
}

/// The [`Firmware`] of `methods/NAME.c`, given the other files in `methods/` that it includes.
macro_rules! firmware {
    ($name:literal $(, $header:literal)*) => {
        $crate::solver::method::Firmware {
            images: [
                include_bytes!(concat!(env!("CARGO_MANIFEST_DIR"), "/workloads/firmware/images/", $name, ".fp32.elf")),
                include_bytes!(concat!(env!("CARGO_MANIFEST_DIR"), "/workloads/firmware/images/", $name, ".fp32_boxed.elf")),
                include_bytes!(concat!(env!("CARGO_MANIFEST_DIR"), "/workloads/firmware/images/", $name, ".fp64.elf")),
            ],
            sources: &[
                ($name, include_str!(concat!(env!("CARGO_MANIFEST_DIR"), "/workloads/firmware/methods/", $name, ".c"))),
                $(($header, include_str!(concat!(env!("CARGO_MANIFEST_DIR"), "/workloads/firmware/methods/", $header))),)*
            ],
        }
    };
}
pub(crate) use firmware;

/// Refuses a cluster that lacks what the streamed firmware, ADMM's included, is written for.
pub(crate) fn require_streams(config: &Config) -> Result<()> {
    let needs = [
        (config.core.streams, "stream registers", "core.streams=true"),
        (config.core.frep, "hardware loops", "core.frep=true"),
        (config.streams.indirection, "indirect streams", "streams.indirection=true"),
        (config.streams.loops >= 3, "streams of three dimensions", "streams.loops=3"),
        (config.streams.repeat_bits >= 2, "streams that repeat an element", "streams.repeat_bits=2"),
        // A `frep` that finds the buffer full loops over the wrong instructions.
        (config.frep.buffer >= 8, "room for the instructions between two loops", "frep.buffer=8"),
    ];
    match needs.iter().find(|(present, ..)| !present) {
        None => Ok(()),
        Some((_, what, key)) => Err(Error::new(format!(
            "this method needs {what}, which the cluster lacks: use --set {key}, or --method parspl or vanilla"
        ))),
    }
}

/// Cuts `0..count` into `parts` stretches of nearly one length, and gives their `parts + 1` ends.
pub(crate) fn even_cuts(count: usize, parts: usize) -> Vec<usize> {
    (0..=parts).map(|part| (count * part).div_ceil(parts)).collect()
}
