//! The generator's side of a job: from a problem's name or file to a program.

use std::path::{Path, PathBuf};

use crate::control::{ModelOptions, Shape};
use crate::solver::{self, Generated, Method, Options, Problem};
use crate::{Config, Error, Result, search};

/// Everything that `gen` takes besides the cluster.
#[derive(Clone, Debug, Default, PartialEq, clap::Args)]
#[command(next_help_heading = "Generator", about = None, long_about = None)]
pub(crate) struct GeneratorOptions {
    #[command(flatten)]
    pub solver: Options,
    #[command(flatten)]
    pub model: ModelOptions,
}

impl GeneratorOptions {
    pub fn input_files(&self) -> impl Iterator<Item = &PathBuf> {
        self.solver.rhs.iter().chain(&self.model.plant)
    }
}

/// The problem that a name such as `P9x9_H2` or a file stands for.
pub(crate) fn load_problem(name_or_path: &Path, options: &GeneratorOptions) -> Result<Problem> {
    match Shape::unless_file(name_or_path) {
        Some(shape) => Ok(options.model.qp(shape?)?.into()),
        None if lacks_only_a_horizon(name_or_path) => Err(Error::file(
            name_or_path,
            "is no file, and a thermal problem's name ends in its horizon, as P9x9_H2 does",
        )),
        None if options.model == ModelOptions::default() => Problem::from_file(name_or_path),
        None => Err(Error::file(
            name_or_path,
            "--plant and --cutoff are for a thermal problem such as P9x9_H2, not for a file",
        )),
    }
}

fn lacks_only_a_horizon(name: &Path) -> bool {
    !name.exists() && Shape::parse(&format!("{}_H2", name.display())).is_some()
}

/// Generates a solver for the cluster `config`, as `snitchsim gen` does.
///
/// ```no_run
/// # fn main() -> snitchsim::Result<()> {
/// use snitchsim::solver::{Method, Options, Problem};
///
/// let mut options = Options::default();
/// options.method = Some(Method::ParsplSssr);
/// let config = snitchsim::Config::preset("controlpulp")?;
/// let solver = snitchsim::generate(&Problem::from_file("matrix.mtx")?, &config, &options)?;
/// println!("{solver}\n{} bytes", solver.elf().len());
/// # Ok(()) }
/// ```
pub fn build(problem: &Problem, config: &Config, options: &Options) -> Result<Generated> {
    match options.method.unwrap_or_default() {
        Method::Best => search::best(problem, config, options),
        _ => solver::generate(problem, config, options),
    }
}

pub(crate) fn generate(name_or_path: &Path, config: &Config, options: &GeneratorOptions) -> Result<Generated> {
    build(&load_problem(name_or_path, options)?, config, &options.solver)
}
