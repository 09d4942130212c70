//! `snitchsim mpc`: run the chip under its controller.

use std::path::PathBuf;

use serde_json::json;

use super::{AdmmArgs, OutputArgs, Progress, SCHEMA, ScenarioArgs};
use crate::closed_loop::{self, Controller, Predictive, Scenario, Summary};
use crate::control::{ModelOptions, Mpc, VotingBox};
use crate::solver::qp::Precision;
use crate::{Error, Result, files};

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

#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub(in crate::cli) struct Args {
    #[command(flatten)]
    scenario: ScenarioArgs,
    /// One controller, or several to compare on the same chip and workload
    #[arg(long, value_delimiter = ',', default_value = "mpc", ignore_case = true)]
    controller: Vec<Kind>,
    /// The solver's number format
    #[arg(long, default_value = "fp32", ignore_case = true)]
    precision: Precision,
    /// The time from a measurement to its command, for a controller on the host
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
}

pub(in crate::cli) fn run(args: Args) -> Result<u8> {
    if !(0.0..=1e9).contains(&args.latency_us) {
        return Err(Error::new(format!("--latency-us is {}; it must be from 0 to 1e9", args.latency_us)));
    }
    let outputs = args.outputs.check(&[&args.csv], &[args.model.plant.as_deref()])?;
    let scenario = Scenario { latency_s: args.latency_us * 1e-6, ..args.scenario.load(&args.model)? };
    let controllers =
        args.controller.iter().map(|&kind| controller(kind, &scenario, &args)).collect::<Result<Vec<_>>>()?;

    let mut progress = Progress::new(scenario.steps * controllers.len());
    let mut proceed = || {
        progress.tick();
        true
    };
    let runs = controllers.into_iter().map(|mut controller| scenario.run(controller.as_mut(), &mut proceed));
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
            "period_ms": period_ms,
            "limit_c": limit_c,
            "runs": summaries,
        })
    };
    outputs.write(report, || closed_loop::figure(&scenario, &runs)).map(|()| 0)
}

fn controller(kind: Kind, scenario: &Scenario, args: &Args) -> Result<Box<dyn Controller>> {
    let (chip, settings) = (&scenario.chip, args.admm.settings()?);
    if kind == Kind::Pid {
        return Ok(Box::new(VotingBox::new(chip)));
    }
    let mpc = Mpc::new(chip, args.model.cutoff(chip.shape)?)?;
    Ok(Box::new(Predictive::on_host(mpc, &settings, args.precision)?))
}
