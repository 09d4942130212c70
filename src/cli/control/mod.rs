//! The subcommands of the controller, and what they share.

pub(super) mod mpc;
pub(super) mod prune;
pub(super) mod qp;

use std::io::IsTerminal;
use std::path::{Path, PathBuf};
use std::time::{Duration, Instant};

use indicatif::{HumanDuration, ProgressBar, ProgressFinish, ProgressStyle};

use crate::closed_loop::Scenario;
use crate::control::{Constants, ModelOptions, Shape};
use crate::plot::{Figure, Format};
use crate::solver::qp::Settings;
use crate::solver::{Options, Ordering};
use crate::{Result, files};

/// The version of the JSON that these subcommands write.
const SCHEMA: u32 = 1;

/// `snitchsim plant`
pub(super) fn print_plant() -> u8 {
    outln!("{}", Constants::BUILT_IN.trim_end());
    0
}

#[derive(clap::Args)]
#[command(next_help_heading = "ADMM")]
struct AdmmArgs {
    /// Exactly this many iterations [default: 15]; with --tolerance, at most this many [default: 4000]
    #[arg(long, value_name = "N")]
    iterations: Option<u32>,
    /// Stop by OSQP's termination test, with this absolute and relative tolerance
    #[arg(long, value_name = "EPS")]
    tolerance: Option<f64>,
    /// Iterations between two termination tests [default: 25]
    #[arg(long, value_name = "N", requires = "tolerance")]
    check_every: Option<u32>,
    /// The step size [default: 0.1]
    #[arg(long)]
    rho: Option<f64>,
    /// The regularisation [default: 1e-6]
    #[arg(long)]
    sigma: Option<f64>,
    /// The relaxation [default: 1.5]
    #[arg(long)]
    alpha: Option<f64>,
    /// Passes of Ruiz equilibration [default: 10]
    #[arg(long, value_name = "N")]
    scaling: Option<u32>,
    /// The order of elimination [default: stable on the host, the method's own on the cluster]
    #[arg(long, ignore_case = true)]
    ordering: Option<Ordering>,
}

impl AdmmArgs {
    /// For the generator. The host takes its settings from these too.
    fn options(&self) -> Options {
        let Self { iterations, tolerance, check_every, rho, sigma, alpha, scaling, ordering } = *self;
        Options { iterations, tolerance, check_every, rho, sigma, alpha, scaling, ordering, ..Options::default() }
    }

    fn settings(&self) -> Result<Settings> {
        let settings = self.options().settings()?;
        Ok(Settings { ordering: self.ordering.unwrap_or(settings.ordering), ..settings })
    }
}

#[derive(clap::Args)]
struct ScenarioArgs {
    /// The grid and the horizon, such as P9x9_H2
    #[arg(value_name = "PWxH_Hn")]
    problem: String,
    /// The simulated time
    #[arg(long, default_value_t = 2.0, allow_negative_numbers = true)]
    seconds: f64,
    /// Decides the workloads, and how the chip differs from its model
    #[arg(long, default_value_t = 0)]
    seed: u64,
}

impl ScenarioArgs {
    fn load(&self, model: &ModelOptions) -> Result<Scenario> {
        Scenario::new(model.chip(Shape::named(&self.problem)?)?, self.seconds, self.seed)
    }
}

#[derive(clap::Args)]
struct OutputArgs {
    /// Draw the result: .svg, .pdf or .png
    #[arg(long, value_name = "FILE")]
    plot: Option<PathBuf>,
    /// Write the result as JSON; `-` is stdout
    #[arg(long, value_name = "FILE")]
    json: Option<PathBuf>,
}

/// The outputs of a command, checked before its work starts.
struct Outputs<'a> {
    args: &'a OutputArgs,
    stdout_is_taken: bool,
}

impl OutputArgs {
    fn check(&self, other_outputs: &[&Option<PathBuf>], inputs: &[Option<&Path>]) -> Result<Outputs<'_>> {
        self.plot.as_deref().map(Format::of).transpose()?;
        let all = other_outputs.iter().copied().chain([&self.plot, &self.json]);
        let outputs: Vec<&Path> = all.filter_map(|path| path.as_deref()).collect();
        files::check_outputs(outputs.iter().copied(), inputs.iter().copied().flatten())?;
        Ok(Outputs { args: self, stdout_is_taken: outputs.into_iter().any(files::is_stdout) })
    }
}

impl Outputs<'_> {
    /// The text for people goes to stderr if a file goes to stdout.
    fn say(&self, text: &str) {
        if self.stdout_is_taken { errln!("{text}") } else { outln!("{text}") }
    }

    fn write(&self, json: impl FnOnce() -> serde_json::Value, figure: impl FnOnce() -> Figure) -> Result<()> {
        if let Some(path) = &self.args.json {
            files::write_atomically(path, format!("{:#}\n", json()).as_bytes())?;
        }
        self.args.plot.as_deref().map_or(Ok(()), |path| figure().save(path))
    }
}

/// How far a closed loop is, on stderr: a bar on a terminal, and now and then a line in a log.
struct Progress {
    bar: ProgressBar,
    next_log: Option<Instant>,
}

impl Progress {
    const LOG_INTERVAL: Duration = Duration::from_secs(10);

    fn new(steps: usize) -> Self {
        let style = ProgressStyle::with_template("{wide_bar} {pos}/{len} steps, {eta} left");
        let bar = ProgressBar::new(steps as u64).with_style(style.expect("the template is valid"));
        let next_log = (!std::io::stderr().is_terminal()).then(|| Instant::now() + Self::LOG_INTERVAL);
        Self { bar: bar.with_finish(ProgressFinish::AndClear), next_log }
    }

    fn tick(&mut self) {
        self.bar.inc(1);
        if let Some(next_log) = self.next_log.as_mut().filter(|time| **time <= Instant::now()) {
            *next_log = Instant::now() + Self::LOG_INTERVAL;
            let (done, total) = (self.bar.position(), self.bar.length().unwrap_or(0));
            let left = self.bar.elapsed().mul_f64(total.saturating_sub(done) as f64 / done as f64);
            errln!("{done}/{total} steps, {} left", HumanDuration(left));
        }
    }
}
