//! `snitchsim prune`: search the cutoff of the thermal model.

use std::path::PathBuf;

use serde_json::json;

use super::{AdmmArgs, OutputArgs, Progress, SCHEMA, ScenarioArgs};
use crate::closed_loop::{ALLOWED_RMSE_CHANGE_C, CANDIDATE_CUTOFFS, PruningStudy};
use crate::control::{Cutoff, ModelOptions};
use crate::{Error, Result};

const EXAMPLES: &str = "\
Examples:
  snitchsim prune P9x9_H2
  snitchsim prune P9x9_H2 --cutoff 0.005 --plot rmse.png";

#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub(in crate::cli) struct Args {
    #[command(flatten)]
    scenario: ScenarioArgs,
    /// Thermal and power constants in place of the built-in ones, which `snitchsim plant` prints
    #[arg(long, value_name = "FILE")]
    plant: Option<PathBuf>,
    /// The cutoffs to try
    #[arg(long, value_name = "A,B,C", value_delimiter = ',', default_values_t = CANDIDATE_CUTOFFS.map(Cutoff))]
    cutoff: Vec<Cutoff>,
    /// How far the prediction RMSE may move from the unpruned model's at any time, in °C
    #[arg(long, value_name = "DEGREES", default_value_t = ALLOWED_RMSE_CHANGE_C)]
    within: f64,
    #[command(flatten)]
    outputs: OutputArgs,
    #[command(flatten)]
    admm: AdmmArgs,
}

pub(in crate::cli) fn run(args: Args) -> Result<u8> {
    if !(0.0..=100.0).contains(&args.within) {
        return Err(Error::new(format!("--within is {}; it must be from 0 to 100", args.within)));
    }
    let outputs = args.outputs.check(&[], &[args.plant.as_deref()])?;
    let scenario = args.scenario.load(&ModelOptions { plant: args.plant.clone(), cutoff: None })?;
    let mut progress = Progress::new(scenario.steps * (args.cutoff.len() + 1));
    let study = PruningStudy::run(&scenario, &args.cutoff, &args.admm.settings()?, &mut || progress.tick())?;
    drop(progress);

    let choice = study.choice(args.within);
    outputs.say("  cutoff   non-zeros   worst RMSE change (°C)   peak temperature (°C)");
    let trials = || std::iter::once(&study.unpruned).chain(&study.pruned);
    for trial in trials() {
        let (cutoff, change_c) = (Cutoff(trial.cutoff).to_string(), trial.worst_rmse_change_c);
        outputs.say(&format!("{cutoff:>8}{:>12}{change_c:>25.3}{:>24.2}", trial.nonzeros, trial.peak_temperature_c));
    }
    outputs.say(&format!("The sparsest model within ±{} °C has --cutoff {}", args.within, Cutoff(choice.cutoff)));
    let report = || {
        json!({
            "schema": SCHEMA,
            "problem": scenario.chip.shape.to_string(),
            "allowed_rmse_change_c": args.within,
            "cutoff": choice.cutoff,
            "trials": trials().collect::<Vec<_>>(),
        })
    };
    outputs.write(report, || study.figure(choice, args.within)).map(|()| 0)
}
