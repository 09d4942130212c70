//! The command line: one thin file per subcommand, each with its `Args` and a `run` that returns the exit status.

/// `println!` that does not panic when the reader has gone.
macro_rules! outln {
    ($($text:tt)*) => {{
        use std::io::Write as _;
        drop(writeln!(std::io::stdout(), $($text)*))
    }};
}

/// `eprintln!` that does not panic when the reader has gone.
macro_rules! errln {
    ($($text:tt)*) => {{
        use std::io::Write as _;
        drop(writeln!(std::io::stderr(), $($text)*))
    }};
}

mod analysis;
mod completions;
mod config;
mod control;
mod generate;
mod paper;
mod plot;
mod price;
mod progress;
mod run;
mod sweep;
mod upstream;

use std::process::ExitCode;

use clap::{Parser, Subcommand};

use self::config::ConfigArgs;
use crate::Result;
use crate::files::parse_count;

/// The exit status for bad usage or input.
const BAD_INPUT: u8 = 2;

const EXAMPLES: &str = "\
Examples:
  snitchsim run P9x9_H2                      Build the MPC solver of a 9x9 chip and run it
  snitchsim run kernel.elf --set cores=4     Run your own program on a smaller cluster
  snitchsim kernel.elf                       The same as `run`, in place of the RTL simulator
  snitchsim gen matrix.mtx -o solver.elf     Build a solver for a linear system
  snitchsim sweep P9x9_H2 --vary cores=2,4,8 -o cores.csv
                                             Compare clusters; `snitchsim plot` draws the result
  snitchsim help run                         Every option of a command, with examples";

/// A cycle-exact simulator of the Snitch RISC-V cluster.
#[derive(Parser)]
#[command(name = "snitchsim", version, after_help = EXAMPLES, max_term_width = 120)]
struct Cli {
    #[command(subcommand)]
    command: Command,
}

#[derive(Subcommand)]
enum Command {
    /// Run a program or a problem on the simulated cluster, and report what it cost
    Run(Box<run::Args>),
    /// Work out the energy and area of a saved report with another table, or list a table
    Price(price::Args),
    /// Generate a solver for a linear system or a QP
    Gen(generate::Args),
    /// Run every combination of some settings, into a CSV file
    Sweep(Box<sweep::Args>),
    /// Draw a sweep's results, a run or a matrix as SVG, PDF or PNG
    Plot(Box<plot::Args>),
    /// Regenerate the paper's figures, and the table of its numbers against ours
    Paper(paper::Args),
    /// Run a chip under its thermal controller, on the host or on the simulated cluster
    Mpc(control::mpc::Args),
    /// Solve a QP on the host, or export it as JSON
    Qp(control::qp::Args),
    /// Search the cutoff that prunes the thermal model
    Prune(control::prune::Args),
    /// Print the built-in thermal and power constants, to edit and pass as --plant
    #[command(after_help = "Example:\n  snitchsim plant > my_chip.toml")]
    Plant,
    /// Print a cluster's config with every key filled in
    Config(config::Args),
    /// Print the completion script for a shell
    Completions(completions::Args),
}

impl Command {
    fn run(self) -> Result<u8> {
        match self {
            Self::Run(args) => run::run(*args),
            Self::Price(args) => price::run(args),
            Self::Gen(args) => generate::run(args),
            Self::Sweep(args) => sweep::run(*args),
            Self::Plot(args) => plot::run(*args),
            Self::Paper(args) => paper::run(args),
            Self::Mpc(args) => control::mpc::run(args),
            Self::Qp(args) => control::qp::run(args),
            Self::Prune(args) => control::prune::run(args),
            Self::Plant => Ok(control::print_plant()),
            Self::Config(args) => config::run(args),
            Self::Completions(args) => completions::run(args),
        }
    }
}

/// The whole of the `snitchsim` binary.
pub fn main() -> ExitCode {
    ExitCode::from(Cli::parse_from(upstream::arguments()).command.run().unwrap_or_else(|error| {
        errln!("error: {error}");
        BAD_INPUT
    }))
}
