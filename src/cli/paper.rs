//! `snitchsim paper`.

use std::path::PathBuf;
use std::time::Instant;

use crate::Result;

#[derive(clap::Args)]
#[command(after_help = "Example:\n  snitchsim paper -o reports --format svg,pdf")]
pub(super) struct Args {
    /// The folder to fill: the figures, solvers.csv and a README.md with the comparison
    #[arg(long, short, value_name = "FOLDER", default_value = "reports")]
    output: PathBuf,
    /// The formats of the figures; the README shows the first
    #[arg(long, value_delimiter = ',', default_value = "svg", value_parser = ["svg", "pdf", "png"])]
    format: Vec<String>,
}

pub(super) fn run(args: Args) -> Result<u8> {
    let start = Instant::now();
    let tell = |piece: &str| errln!("{:4} s  {piece}", start.elapsed().as_secs());
    crate::paper::regenerate(&args.output, &args.format, &tell)?;
    tell(&format!("Wrote {}", args.output.join("README.md").display()));
    Ok(0)
}
