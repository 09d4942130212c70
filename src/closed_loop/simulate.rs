//! The loop: release the controller each period, and apply its command when that is ready.

use super::Controller;
use super::controller::Effort;
use crate::control::{Chip, Command, Interval, Plant};
use crate::{Error, Result};

const MAX_STEPS: usize = 1_000_000;
/// Steps times elements. A run keeps three numbers for each.
const MAX_ELEMENT_STEPS: usize = 10_000_000;

/// Everything about a run but its controller.
#[derive(Debug, Clone)]
pub(crate) struct Scenario {
    pub chip: Chip,
    pub seed: u64,
    pub steps: usize,
    /// From a measurement to its command, for a controller whose latency is not simulated.
    pub latency_s: f64,
}

/// One period of a run.
#[derive(Debug, Clone)]
pub(crate) struct Sample {
    /// At the period's end.
    pub time_s: f64,
    pub budget_w: f64,
    pub power_w: f64,
    /// Of the domain furthest over its budget; negative if none is.
    pub domain_excess_w: f64,
    /// Of the hottest element at any time in the period.
    pub peak_c: f64,
    pub mean_c: f64,
    pub mean_ghz: f64,
    pub mean_volts: f64,
    /// Between the predicted and the true temperatures of all states, at the period's end.
    pub rmse_c: Option<f64>,
    /// False if the controller was still busy with an earlier step.
    pub released: bool,
    pub effort: Option<Effort>,
    /// Each element's peak temperature, mean power and mean frequency.
    pub elements: Vec<[f32; 3]>,
}

#[derive(Debug, Clone)]
pub(crate) struct Run {
    pub controller: &'static str,
    pub samples: Vec<Sample>,
}

impl Scenario {
    /// The run lasts the nearest whole number of periods.
    pub fn new(chip: Chip, seconds: f64, seed: u64) -> Result<Self> {
        let (period_s, most) = (chip.constants.period_s, MAX_STEPS.min(MAX_ELEMENT_STEPS / chip.shape.elements()));
        let steps = (seconds / period_s).round();
        if !(1.0..=most as f64).contains(&steps) {
            let longest_s = most as f64 * period_s;
            let range = format!("from {period_s} (one period) to {longest_s:.3} for this grid");
            return Err(Error::new(format!("--seconds is {seconds}; it must be {range}")));
        }
        Ok(Self { chip, seed, steps: steps as usize, latency_s: 0.0 })
    }

    /// `proceed` is called after each step, and ends the run early by returning false.
    ///
    /// A step that overruns its period finishes late, and the releases that fall meanwhile are skipped.
    pub fn run(&self, controller: &mut dyn Controller, proceed: &mut dyn FnMut() -> bool) -> Result<Run> {
        let (period_s, elements) = (self.chip.constants.period_s, self.chip.shape.elements());
        let mut plant = Plant::new(&self.chip, self.seed);
        let mut pending: Option<(f64, Command)> = None;
        let mut samples = Vec::with_capacity(self.steps);
        for step in 0..self.steps {
            let (start_s, end_s) = (step as f64 * period_s, (step + 1) as f64 * period_s);
            let (released, mut prediction_c, mut effort) = (pending.is_none(), None, None);
            if released {
                let at_step = |error| Error::new(format!("at {start_s:.4} s: {error}"));
                let decision = controller.decide(&plant.measure()).map_err(at_step)?;
                (prediction_c, effort) = (decision.prediction_c, decision.effort);
                let latency_s = effort.and_then(|effort| effort.latency_s).unwrap_or(self.latency_s);
                pending = Some((start_s + latency_s, decision.command));
            }
            let mut interval = Interval::new(elements);
            // A command that is ready just at the period's end is on time, whatever the rounding.
            if let Some((ready_s, command)) = pending.take_if(|(ready_s, _)| *ready_s <= end_s + 1e-12) {
                plant.advance_to(ready_s.min(end_s), &mut interval);
                plant.apply(command);
            }
            plant.advance_to(end_s, &mut interval);
            let rmse_c = prediction_c.map(|predicted| rmse(&predicted, &plant.temperature_c()));
            samples.push(Sample { rmse_c, released, effort, ..self.sample(&plant, &interval, start_s, end_s) });
            if !proceed() {
                break;
            }
        }
        Ok(Run { controller: controller.name(), samples })
    }

    fn sample(&self, plant: &Plant, interval: &Interval, start_s: f64, end_s: f64) -> Sample {
        let Interval { seconds, joules, gigacycles, peak_c, .. } = interval;
        let (elements, domain_power_w) = (joules.len(), interval.domain_power_w(&self.chip));
        let domain_excess_w = domain_power_w.iter().enumerate().map(|(i, watts)| watts - self.chip.domain_budget_w(i));
        let element = |i: usize| [peak_c[i], joules[i] / seconds, gigacycles[i] / seconds].map(|value| value as f32);
        Sample {
            time_s: end_s,
            budget_w: self.chip.constants.budget_w_per_element(start_s) * elements as f64,
            power_w: domain_power_w.iter().sum(),
            domain_excess_w: domain_excess_w.fold(f64::MIN, f64::max),
            peak_c: peak_c.iter().copied().fold(f64::MIN, f64::max),
            mean_c: mean(plant.temperature_c()[..elements].iter().copied()),
            mean_ghz: mean(gigacycles.iter().copied()) / seconds,
            mean_volts: mean(plant.command().domain_volts.iter().copied()),
            rmse_c: None,
            released: true,
            effort: None,
            elements: (0..elements).map(element).collect(),
        }
    }
}

pub(super) fn mean(values: impl Iterator<Item = f64>) -> f64 {
    let (sum, count) = values.fold((0.0, 0.0), |(sum, count), value| (sum + value, count + 1.0));
    sum / count
}

fn rmse(predicted: &[f64], measured: &[f64]) -> f64 {
    mean(predicted.iter().zip(measured).map(|(predicted, measured)| (predicted - measured).powi(2))).sqrt()
}
