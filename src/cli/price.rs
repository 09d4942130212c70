//! `snitchsim price`.

use std::path::{Path, PathBuf};

use crate::report::table::Table;
use crate::{EnergyTable, Report, Result, files};

const EXAMPLES: &str = "\
Examples:
  snitchsim price report.json --energy my_process.toml
  snitchsim price report.json --energy my_process.toml --json repriced.json
  snitchsim price --energy controlpulp       List every entry with its source";

#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub(super) struct Args {
    /// A report saved by `run --json`; without one, the table's entries are listed
    report: Option<PathBuf>,
    /// A table file, or the built-in `snitch` or `controlpulp` [default: the one that the report's config names]
    #[arg(long, value_name = "TABLE")]
    energy: Option<PathBuf>,
    /// Write the new report as JSON; `-` is stdout
    #[arg(long, value_name = "FILE", requires = "report")]
    json: Option<PathBuf>,
}

pub(super) fn run(args: Args) -> Result<u8> {
    let load = |base: &str| EnergyTable::load(args.energy.as_deref().unwrap_or(Path::new(base)), base);
    let Some(path) = &args.report else {
        outln!("{}", entries(&load("snitch")?).to_string().trim_end());
        return Ok(0);
    };
    files::check_outputs(&args.json, &args.energy)?;
    let mut report = Report::from_file(path)?;
    if report.functional {
        return Err(crate::Error::file(path, "is the report of a --functional run, which counts no events to price"));
    }
    report.price(&load(&report.config.energy_table)?).map_err(|error| error.in_file(path))?;
    if let Some(json) = &args.json {
        files::write_atomically(json, report.to_json().as_bytes())?;
    }
    if !args.json.as_deref().is_some_and(files::is_stdout) {
        outln!("{}", report.to_string().trim_end());
    }
    Ok(0)
}

fn entries(prices: &EnergyTable) -> Table {
    let mut table = Table::new(["<entry", "value", "<trust", "<source"]);
    for (key, entry) in &prices.entries {
        table.push([key.clone(), entry.value.to_string(), entry.trust.into(), files::printable(&entry.source)]);
    }
    table
}
