//! `snitchsim mpc`: run the chip under its controller.

use std::path::PathBuf;

use serde_json::json;

use super::{AdmmArgs, OutputArgs, Progress, SCHEMA, ScenarioArgs};
use crate::cli::ConfigArgs;
use crate::cli::progress::catch_interrupt;
use crate::closed_loop::{self, Controller, Predictive, Scenario, Summary};
use crate::control::{ModelOptions, Mpc, VotingBox};
use crate::solver::qp::Precision;
use crate::solver::{self, Method, Options};
use crate::{Error, Result, files};

const INTERRUPTED: u8 = 130;

const EXAMPLES: &str = "\
Examples:
  snitchsim mpc P9x9_H2 --seconds 2 --csv loop.csv --plot loop.png
  snitchsim mpc P9x9_H2 --controller mpc,pid
  snitchsim mpc P9x9_H2 --seconds 0.1 --on cluster --method parspl_sssr";

#[derive(Clone, Copy, PartialEq, clap::ValueEnum)]
enum Kind {
    /// The paper's model predictive controller
    Mpc,
    /// A voting box of PID loops
    Pid,
}

#[derive(Clone, Copy, PartialEq, clap::ValueEnum, serde::Serialize)]
#[serde(rename_all = "snake_case")]
enum Place {
    /// This machine, which takes no simulated time
    Host,
    /// A generated program on the simulated cluster
    Cluster,
}

#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub(in crate::cli) struct Args {
    #[command(flatten)]
    scenario: ScenarioArgs,
    /// One controller, or several to compare on the same chip and workload
    #[arg(long, value_delimiter = ',', default_value = "mpc", ignore_case = true)]
    controller: Vec<Kind>,
    /// Where the MPC's QPs are solved
    #[arg(long, default_value = "host", ignore_case = true)]
    on: Place,
    /// The solver's number format; fp16 only on the host
    #[arg(long, default_value = "fp32", ignore_case = true)]
    precision: Precision,
    /// The time from a measurement to its command, wherever that is not simulated
    #[arg(long, value_name = "MICROSECONDS", default_value_t = 0.0)]
    latency_us: f64,
    /// Write a row for each period; `-` is stdout
    #[arg(long, short = 'o', value_name = "FILE")]
    csv: Option<PathBuf>,
    #[command(flatten)]
    outputs: OutputArgs,
    #[command(flatten)]
    model: ModelOptions,
    #[command(flatten)]
    admm: AdmmArgs,
    #[command(flatten, next_help_heading = "With --on cluster")]
    config: ConfigArgs,
    /// How the cluster solves the linear system [default: best]
    #[arg(long, ignore_case = true)]
    method: Option<Method>,
    /// Run the cluster without timing: faster, with the same answers, and --latency-us in place of its own latency
    #[arg(long)]
    functional: bool,
}

impl Args {
    fn cluster_json(&self) -> Result<Option<serde_json::Value>> {
        let config = self.config.load("controlpulp")?;
        Ok((self.on == Place::Cluster).then(|| {
            json!({
                "method": self.method.unwrap_or_default().to_string(),
                "functional": self.functional,
                "unchecked_settings": config.unchecked_settings(),
                "config": config,
            })
        }))
    }

    fn check(&self) -> Result<()> {
        let names_a_cluster =
            self.method.is_some() || self.functional || self.config.cfg.is_some() || !self.config.set.is_empty();
        let cause = match self.on {
            _ if !(0.0..=1e9).contains(&self.latency_us) => "--latency-us must be from 0 to 1e9",
            Place::Host if names_a_cluster => "--cfg, --set, --method and --functional need --on cluster",
            Place::Cluster if !self.controller.contains(&Kind::Mpc) => "only the MPC runs --on cluster",
            Place::Cluster if self.precision == Precision::Fp16 => "the cluster's solver has no fp16; use --on host",
            _ => return Ok(()),
        };
        Err(Error::new(cause))
    }
}

pub(in crate::cli) fn run(args: Args) -> Result<u8> {
    args.check()?;
    let outputs = args.outputs.check(&[&args.csv], &[args.model.plant.as_deref()])?;
    let scenario = Scenario { latency_s: args.latency_us * 1e-6, ..args.scenario.load(&args.model)? };
    let (cutoff, cluster) = (args.model.cutoff(scenario.chip.shape)?.0, args.cluster_json()?);
    let controllers =
        args.controller.iter().map(|&kind| controller(kind, &scenario, &args)).collect::<Result<Vec<_>>>()?;

    let interrupted = catch_interrupt();
    let mut progress = Progress::new(scenario.steps * controllers.len());
    let mut proceed = || {
        progress.tick();
        !interrupted()
    };
    let runs = controllers.into_iter().enumerate().take_while(|(index, _)| *index == 0 || !interrupted());
    let runs = runs.map(|(_, mut controller)| scenario.run(controller.as_mut(), &mut proceed));
    let runs = runs.collect::<Result<Vec<_>>>()?;
    drop(progress);

    let summaries: Vec<Summary> = runs.iter().map(|run| Summary::of(&scenario, run)).collect();
    let (shape, constants) = (scenario.chip.shape, &scenario.chip.constants);
    let (steps, period_ms, limit_c) = (summaries[0].steps, constants.period_s * 1e3, constants.limit_c);
    outputs.say(&format!("{shape}: {steps} periods of {period_ms} ms, limit {limit_c} °C, seed {}", scenario.seed));
    outputs.say(&Summary::table(&summaries));
    if let Some(path) = &args.csv {
        files::write_streamed(path, |out| closed_loop::write_csv(&scenario, &runs, out))?;
    }
    let report = || {
        json!({
            "schema": SCHEMA,
            "problem": shape.to_string(),
            "seed": scenario.seed,
            "on": args.on,
            "cluster": cluster,
            "cutoff": cutoff,
            "precision": args.precision.to_string(),
            "interrupted": interrupted(),
            "period_ms": period_ms,
            "limit_c": limit_c,
            "runs": summaries,
        })
    };
    outputs.write(report, || closed_loop::figure(&scenario, &runs))?;
    Ok(if interrupted() { INTERRUPTED } else { 0 })
}

fn controller(kind: Kind, scenario: &Scenario, args: &Args) -> Result<Box<dyn Controller>> {
    let (chip, settings) = (&scenario.chip, args.admm.settings()?);
    if kind == Kind::Pid {
        return Ok(Box::new(VotingBox::new(chip)));
    }
    let mpc = Mpc::new(chip, args.model.cutoff(chip.shape)?)?;
    if args.on == Place::Host {
        return Ok(Box::new(Predictive::on_host(mpc, &settings, args.precision)?));
    }
    let precision = if args.precision == Precision::Fp64 { solver::Precision::Fp64 } else { solver::Precision::Fp32 };
    let options = Options { method: args.method, precision: Some(precision), ..args.admm.options() };
    Ok(Box::new(Predictive::on_cluster(
        mpc,
        chip.constants.period_s,
        &args.config.load("controlpulp")?,
        &options,
        !args.functional,
    )?))
}
