//! The paper's rule for a cutoff: the prediction RMSE of the closed loop may not move by more than 0.5 °C at any time.

use serde::Serialize;

use super::{Predictive, Run, Scenario};
use crate::Result;
use crate::control::{Cutoff, Mpc};
use crate::plot::{Axis, Chart, Figure};
use crate::solver::qp::{Precision, Settings};

pub(crate) const ALLOWED_RMSE_CHANGE_C: f64 = 0.5;
pub(crate) const CANDIDATE_CUTOFFS: [f64; 6] = [0.0005, 0.001, 0.002, 0.005, 0.01, 0.02];

/// One cutoff's run, against the unpruned model's.
#[derive(Debug, Clone, Serialize)]
pub(crate) struct Trial {
    pub cutoff: f64,
    /// nnz(P) + nnz(A)
    pub nonzeros: usize,
    pub worst_rmse_change_c: f64,
    pub peak_temperature_c: f64,
    #[serde(skip)]
    pub run: Run,
}

pub(crate) struct PruningStudy {
    pub unpruned: Trial,
    pub pruned: Vec<Trial>,
}

impl PruningStudy {
    /// Runs the unpruned model and each cutoff in FP64, so that only the model differs.
    pub fn run(scenario: &Scenario, cutoffs: &[Cutoff], settings: &Settings, tick: &mut dyn FnMut()) -> Result<Self> {
        let mut trial = |cutoff: Cutoff, reference: Option<&Run>| {
            let mpc = Mpc::new(&scenario.chip, cutoff)?;
            let nonzeros = mpc.qp()?.nonzeros();
            let mut proceed = || {
                tick();
                true
            };
            let mut run = scenario.run(&mut Predictive::on_host(mpc, settings, Precision::Fp64)?, &mut proceed)?;
            run.samples.iter_mut().for_each(|sample| sample.elements = Vec::new());
            let changes = rmse_change(reference.unwrap_or(&run), &run);
            Ok(Trial {
                cutoff: cutoff.0,
                nonzeros,
                worst_rmse_change_c: changes.iter().map(|(_, change)| change.abs()).fold(0.0, f64::max),
                peak_temperature_c: run.samples.iter().map(|sample| sample.peak_c).fold(f64::MIN, f64::max),
                run,
            })
        };
        let unpruned = trial(Cutoff::NONE, None)?;
        let pruned = cutoffs.iter().map(|&cutoff| trial(cutoff, Some(&unpruned.run))).collect::<Result<_>>()?;
        Ok(Self { unpruned, pruned })
    }

    /// The sparsest model that keeps the rule; among equals, the one with the smallest change.
    pub fn choice(&self, allowed_change_c: f64) -> &Trial {
        let allowed = self.pruned.iter().filter(|trial| trial.worst_rmse_change_c <= allowed_change_c);
        let sparsest = allowed
            .min_by(|a, b| a.nonzeros.cmp(&b.nonzeros).then(a.worst_rmse_change_c.total_cmp(&b.worst_rmse_change_c)));
        sparsest.unwrap_or(&self.unpruned)
    }

    /// The RMSE of both models over time, and their difference.
    pub fn figure(&self, trial: &Trial, allowed_change_c: f64) -> Figure {
        let name = format!("Cutoff {}", Cutoff(trial.cutoff));
        let rmse = |trial: &Trial| trial.run.series(|sample| sample.rmse_c);
        let both = Chart::new(Axis::linear("Time (s)"), Axis::linear("Prediction RMSE (°C)").including(0.0))
            .curve("Unpruned", rmse(&self.unpruned))
            .curve(&name, rmse(trial));
        let difference = Chart::new(Axis::linear("Time (s)"), Axis::linear("Change of the RMSE (°C)"))
            .curve(&name, rmse_change(&self.unpruned.run, &trial.run))
            .level("Allowed", allowed_change_c)
            .level("Allowed", -allowed_change_c);
        Figure::new(both).and(difference)
    }
}

fn rmse_change(reference: &Run, run: &Run) -> Vec<(f64, f64)> {
    let pairs = reference.samples.iter().zip(&run.samples);
    pairs.filter_map(|(reference, sample)| Some((sample.time_s, sample.rmse_c? - reference.rmse_c?))).collect()
}
