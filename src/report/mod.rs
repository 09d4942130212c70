//! What a run cost: counters turned into cycles, utilisation, energy and area, as JSON and as a table.

mod area;
mod energy;
mod figures;
mod prices;
pub(crate) mod summary;
pub(crate) mod table;
mod utilization;

use std::collections::BTreeMap;
use std::path::Path;

use serde::{Deserialize, Serialize};

pub use figures::{Figures, HartFigures, Region};
pub(crate) use figures::{MAX_REGIONS, regions};
pub use prices::EnergyTable;
pub(crate) use utilization::{Utilization, UtilizationSampler};

use crate::{Config, Error, ProblemSize, Result, files};

/// Amounts by name.
pub(crate) type Breakdown<T> = BTreeMap<String, T>;

/// The outcome of a run. Serialised, it is the JSON report.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Report {
    /// The version of this format.
    pub schema: u32,
    /// The version of snitchsim that made it.
    pub simulator: String,
    /// The program or problem, as the user named it.
    pub program: String,
    /// How the run ended.
    pub status: Status,
    /// The program's exit code; otherwise 124 at the cycle limit, 125 after a fault and 130 after an interrupt.
    pub exit_code: u32,
    /// After a fault or a deadlock: the harts, their places and the cause.
    pub fault: Option<String>,
    /// What the hardware lets pass, though it is probably a mistake.
    pub warnings: Vec<String>,
    /// The run had no timing, so there are no cycles, utilisation or energy.
    pub functional: bool,
    /// The whole run, from reset.
    #[serde(flatten)]
    pub total: Figures,
    /// All code and data that the program needs.
    pub footprint_bytes: u64,
    /// The area of the cluster.
    pub area_mm2: f64,
    /// The same by component.
    pub area_by_component_mm2: BTreeMap<String, f64>,
    /// The table that energy and area come from.
    pub energy_table: String,
    /// The simulated cluster.
    #[serde(deserialize_with = "Config::deserialize_stored")]
    pub config: Config,
    /// Its settings, as `KEY=VALUE`, at which the simulator has not been compared with the RTL.
    pub unchecked_settings: Vec<String>,
    /// The size of a generated program's problem.
    pub problem: Option<ProblemSize>,
    /// How a generated program solves it.
    pub solver: Option<SolverFigures>,
    /// The spans between hart 0's reads of `mcycle`.
    pub regions: Vec<Region>,
    /// What the program printed, unless that went to stdout.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub output: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(crate) utilization: Option<Utilization>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(crate) profile: Option<serde_json::Value>,
}

/// How a run ended.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum Status {
    /// The program exited.
    Exited,
    /// The cycle limit was reached.
    MaxCycles,
    /// The machine faulted or deadlocked.
    Fault,
    /// The user stopped it.
    Interrupted,
}

/// Facts about a generated solver.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct SolverFigures {
    /// Such as `parspl_sssr`.
    pub method: String,
    /// `fp32` or `fp64`.
    pub precision: String,
    /// Barriers in one solve.
    pub synchronisations: u64,
    /// The paper's measure of the work between two barriers: nnz(L) over the synchronisations.
    pub streaming_length: f64,
    /// The answer's relative 2-norm error against an FP64 host solve, when the run was given the problem itself.
    pub relative_error: Option<f64>,
    /// For a QP: whether the answer passes the termination test, in words.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub verdict: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(crate) convergence: Option<serde_json::Value>,
}

impl Report {
    pub(crate) const SCHEMA: u32 = 1;

    /// Reads a saved JSON report.
    pub fn from_file(path: impl AsRef<Path>) -> Result<Self> {
        #[derive(Deserialize)]
        struct Versioned {
            schema: u32,
        }
        let path = path.as_ref();
        let text = files::read_text(path)?;
        let unreadable = |error| Error::file(path, format!("not a JSON report of snitchsim: {error}"));
        let Versioned { schema } = serde_json::from_str(&text).map_err(unreadable)?;
        if schema > Self::SCHEMA {
            let cause = format!("report schema {schema} needs a newer snitchsim; this one reads {}", Self::SCHEMA);
            return Err(Error::file(path, cause));
        }
        serde_json::from_str(&text).map_err(unreadable)
    }

    /// The JSON report.
    pub fn to_json(&self) -> String {
        serde_json::to_string_pretty(self).expect("a report has only string keys") + "\n"
    }

    /// The region of this name.
    pub fn region(&self, name: &str) -> Option<&Region> {
        self.regions.iter().find(|region| region.name == name)
    }

    /// Works out energy, power and area anew from the event counts.
    pub fn price(&mut self, table: &EnergyTable) -> Result<()> {
        let pricing = energy::Pricing::new(&self.config, table);
        for figures in self.regions.iter_mut().map(|region| &mut region.figures).chain([&mut self.total]) {
            figures.price(&pricing)?;
        }
        self.area_mm2 = pricing.area.total_mm2();
        self.area_by_component_mm2 = pricing.area.by_component_mm2();
        self.energy_table.clone_from(&table.name);
        Ok(())
    }

    /// The status with which the `snitchsim` process exits. A failure never wraps round to 0.
    pub(crate) fn process_status(&self) -> u8 {
        if self.exit_code > 0 && self.exit_code.is_multiple_of(256) { u8::MAX } else { self.exit_code as u8 }
    }
}
