//! A run in a few numbers.

use serde::Serialize;

use super::simulate::{Sample, mean};
use super::{Run, Scenario};

#[derive(Debug, Clone, Serialize)]
pub(crate) struct Summary {
    pub controller: &'static str,
    pub steps: usize,
    pub peak_temperature_c: f64,
    pub worst_temperature_excess_c: f64,
    /// The share of the periods in which some element is over the limit at some time.
    pub share_over_limit: f64,
    pub mean_power_w: f64,
    /// As shares of the budget; periods within the budget count as zero.
    pub worst_budget_excess: f64,
    pub mean_budget_excess: f64,
    pub share_over_budget: f64,
    pub worst_domain_excess_w: f64,
    pub mean_frequency_ghz: f64,
    pub mean_rmse_c: Option<f64>,
    pub worst_rmse_c: Option<f64>,
    pub mean_iterations: Option<f64>,
    pub unconverged_steps: Option<usize>,
    pub skipped_releases: usize,
    pub timing: Option<Timing>,
}

/// The controller as a periodic task, whose deadline is its next release.
#[derive(Debug, Clone, Serialize)]
pub(crate) struct Timing {
    pub min_latency_us: f64,
    pub mean_latency_us: f64,
    pub max_latency_us: f64,
    /// The period less the longest latency.
    pub min_slack_us: f64,
    /// The longest latency less the shortest.
    pub jitter_us: f64,
    pub missed_deadlines: usize,
}

impl Summary {
    pub fn of(scenario: &Scenario, run: &Run) -> Self {
        let (constants, samples) = (&scenario.chip.constants, &run.samples);
        let all = |value: fn(&Sample) -> f64| samples.iter().map(value);
        let share = |holds: &dyn Fn(&Sample) -> bool| mean(samples.iter().map(|sample| u8::from(holds(sample)).into()));
        let budget_excess = all(|sample| (sample.power_w / sample.budget_w - 1.0).max(0.0));
        let rmse_c = samples.iter().filter_map(|sample| sample.rmse_c);
        let efforts = samples.iter().filter_map(|sample| sample.effort);
        let verdicts: Option<Vec<bool>> = efforts.clone().map(|effort| effort.converged).collect();
        let has_solver = efforts.clone().next().is_some();
        let peak_temperature_c = all(|sample| sample.peak_c).fold(f64::MIN, f64::max);
        Self {
            controller: run.controller,
            steps: samples.len(),
            peak_temperature_c,
            worst_temperature_excess_c: (peak_temperature_c - constants.limit_c).max(0.0),
            share_over_limit: share(&|sample| sample.peak_c > constants.limit_c),
            mean_power_w: mean(all(|sample| sample.power_w)),
            worst_budget_excess: budget_excess.clone().fold(0.0, f64::max),
            mean_budget_excess: mean(budget_excess),
            share_over_budget: share(&|sample| sample.power_w > sample.budget_w),
            worst_domain_excess_w: all(|sample| sample.domain_excess_w).fold(0.0, f64::max),
            mean_frequency_ghz: mean(all(|sample| sample.mean_ghz)),
            mean_rmse_c: has_solver.then(|| mean(rmse_c.clone())),
            worst_rmse_c: rmse_c.reduce(f64::max),
            mean_iterations: has_solver.then(|| mean(efforts.clone().map(|effort| effort.iterations.into()))),
            unconverged_steps: verdicts.filter(|_| has_solver).map(|all| all.iter().filter(|&&ok| !ok).count()),
            skipped_releases: samples.iter().filter(|sample| !sample.released).count(),
            timing: Timing::of(&efforts.filter_map(|effort| effort.latency_s).collect::<Vec<_>>(), constants.period_s),
        }
    }

    /// A column for each run, without the rows that none of them has.
    pub fn table(summaries: &[Self]) -> String {
        let columns: Vec<_> = summaries.iter().map(Self::rows).collect();
        let line = |row: usize| {
            let cells = columns.iter().map(|column| format!("{:>12}", column[row].1.as_deref().unwrap_or("-")));
            format!("{:<36}{}", columns[0][row].0, cells.collect::<String>())
        };
        let rows = 0..columns.first().map_or(0, Vec::len);
        rows.filter(|&row| columns.iter().any(|column| column[row].1.is_some()))
            .map(line)
            .collect::<Vec<_>>()
            .join("\n")
    }

    fn rows(&self) -> Vec<(&'static str, Option<String>)> {
        let fixed = |value: f64| Some(format!("{value:.2}"));
        let timing = |value: fn(&Timing) -> f64| self.timing.as_ref().map(|timing| format!("{:.3}", value(timing)));
        let is_timed = self.timing.is_some() || self.skipped_releases > 0;
        vec![
            ("", Some(self.controller.to_uppercase())),
            ("peak temperature (°C)", fixed(self.peak_temperature_c)),
            ("worst excess over the limit (°C)", fixed(self.worst_temperature_excess_c)),
            ("periods over the limit (%)", fixed(100.0 * self.share_over_limit)),
            ("mean power (W)", fixed(self.mean_power_w)),
            ("worst excess over the budget (%)", fixed(100.0 * self.worst_budget_excess)),
            ("mean excess over the budget (%)", fixed(100.0 * self.mean_budget_excess)),
            ("periods over the budget (%)", fixed(100.0 * self.share_over_budget)),
            ("worst excess of a domain (W)", fixed(self.worst_domain_excess_w)),
            ("mean frequency (GHz)", fixed(self.mean_frequency_ghz)),
            ("mean prediction RMSE (°C)", self.mean_rmse_c.and_then(fixed)),
            ("worst prediction RMSE (°C)", self.worst_rmse_c.and_then(fixed)),
            ("mean iterations", self.mean_iterations.and_then(fixed)),
            ("steps not converged", self.unconverged_steps.map(|steps| steps.to_string())),
            ("least latency (µs)", timing(|timing| timing.min_latency_us)),
            ("mean latency (µs)", timing(|timing| timing.mean_latency_us)),
            ("worst latency (µs)", timing(|timing| timing.max_latency_us)),
            ("least slack (µs)", timing(|timing| timing.min_slack_us)),
            ("jitter (µs)", timing(|timing| timing.jitter_us)),
            ("missed deadlines", self.timing.as_ref().map(|timing| timing.missed_deadlines.to_string())),
            ("skipped releases", is_timed.then(|| self.skipped_releases.to_string())),
        ]
    }
}

impl Timing {
    fn of(latencies_s: &[f64], period_s: f64) -> Option<Self> {
        let latencies_us = latencies_s.iter().map(|seconds| seconds * 1e6);
        let (least, most) = (latencies_us.clone().reduce(f64::min)?, latencies_us.clone().reduce(f64::max)?);
        Some(Self {
            min_latency_us: least,
            mean_latency_us: mean(latencies_us),
            max_latency_us: most,
            min_slack_us: period_s * 1e6 - most,
            jitter_us: most - least,
            missed_deadlines: latencies_s.iter().filter(|&&latency_s| latency_s > period_s).count(),
        })
    }
}
