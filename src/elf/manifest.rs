//! What a generated program says about itself.

use serde::{Deserialize, Serialize};

use crate::config::Config;

/// The generator's record of a program, stored as JSON in the ELF section `.snitchsim`.
///
/// A field added later needs `#[serde(default)]`, so that older programs still open.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Manifest {
    /// The version of this format.
    pub version: u32,
    /// The cluster that the program was made for.
    #[serde(deserialize_with = "Config::deserialize_stored")]
    pub config: Config,
    /// The solver method, such as `parspl_sssr`.
    pub method: String,
    /// `fp32` or `fp64`.
    pub precision: String,
    /// The size of the problem.
    pub problem: ProblemSize,
    /// The regions that the program times.
    pub regions: Vec<NamedRegion>,
    /// All code and data, stacks included, counted once wherever it lies.
    pub footprint_bytes: u64,
    /// Barriers in one solve.
    pub synchronisations: u64,
    /// The paper's measure of the work between two barriers: nnz(L) over the synchronisations.
    pub streaming_length: f64,
    /// The part of the footprint that lies in the TCDM.
    #[serde(default)]
    pub tcdm_bytes: u64,
    /// What the user should know about the generator's choices.
    #[serde(default)]
    pub notes: Vec<String>,
}

/// The dimensions of a linear system or a QP.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct ProblemSize {
    /// Unknowns of a linear system, or variables of a QP.
    pub n: usize,
    /// Constraints of a QP; 0 for a linear system.
    pub m: usize,
    /// Non-zeros below the diagonal of the factor L.
    pub nnz_l: usize,
}

/// A timed span of a generated program.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct NamedRegion {
    /// `solve` or `step`, for example.
    pub name: String,
    /// Which of hart 0's `mcycle` reads starts it, counted from 0.
    pub from_read: usize,
    /// Which read ends it.
    pub to_read: usize,
    /// The floating-point operations that the problem calls for (an FMA is two), where that is known beforehand.
    #[serde(default)]
    pub useful_flops: Option<u64>,
}

impl Manifest {
    pub(crate) const SECTION: &str = ".snitchsim";
    pub(crate) const VERSION: u32 = 1;
    const MAX_BYTES: usize = 4 << 20;

    /// The contents of the section.
    pub(crate) fn to_bytes(&self) -> Vec<u8> {
        serde_json::to_vec(self).expect("a manifest has only string keys")
    }

    pub(super) fn from_bytes(bytes: &[u8]) -> Result<Self, String> {
        #[derive(Deserialize)]
        struct Versioned {
            version: u32,
        }
        let damaged =
            |cause: &dyn std::fmt::Display| format!("the ELF's section {} is damaged: {cause}", Self::SECTION);
        if bytes.len() > Self::MAX_BYTES {
            return Err(damaged(&"it is larger than 4 MiB"));
        }
        let padding = bytes.iter().rev().take_while(|&&byte| byte == 0).count();
        let json = &bytes[..bytes.len() - padding];
        let Versioned { version } = serde_json::from_slice(json).map_err(|e| damaged(&e))?;
        if version > Self::VERSION {
            return Err(format!(
                "a newer snitchsim generated it (format {version}; this one reads up to {}); upgrade, or generate it again",
                Self::VERSION
            ));
        }
        serde_json::from_slice(json).map_err(|e| damaged(&e))
    }
}
