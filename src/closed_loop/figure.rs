//! Runs as a plot over time.

use super::simulate::Sample;
use super::{Run, Scenario};
use crate::plot::{Axis, Chart, Figure};

/// More points than this in a curve only make the file larger.
const MAX_SPANS: usize = 1000;

impl Run {
    /// A quantity over time. A long run keeps the lowest and highest point of each span, so no peak is lost.
    pub fn series(&self, value: impl Fn(&Sample) -> Option<f64>) -> Vec<(f64, f64)> {
        let points: Vec<_> = self.samples.iter().filter_map(|sample| Some((sample.time_s, value(sample)?))).collect();
        let extremes = |span: &[(f64, f64)]| {
            let by_value = |a: &&(f64, f64), b: &&(f64, f64)| a.1.total_cmp(&b.1);
            let mut kept: Vec<_> =
                span.iter().min_by(by_value).into_iter().chain(span.iter().max_by(by_value)).copied().collect();
            kept.sort_by(|a, b| a.0.total_cmp(&b.0));
            kept.dedup();
            kept
        };
        points.chunks(points.len().div_ceil(MAX_SPANS).max(1)).flat_map(extremes).collect()
    }
}

pub(crate) fn figure(scenario: &Scenario, runs: &[Run]) -> Figure {
    let constants = &scenario.chip.constants;
    let chart = |axis: Axis, value: &dyn Fn(&Sample) -> Option<f64>| {
        let curves = runs.iter().map(|run| (run.controller.to_uppercase(), run.series(value)));
        let mut curves = curves.filter(|(_, points)| !points.is_empty()).peekable();
        curves.peek()?;
        Some(
            curves.fold(Chart::new(Axis::linear("Time (s)"), axis), |chart, (name, points)| chart.curve(&name, points)),
        )
    };
    let budget = runs.first().map(|run| run.series(|sample| Some(sample.budget_w))).unwrap_or_default();
    let latency_us = |sample: &Sample| Some(sample.effort?.latency_s? * 1e6);
    let charts = [
        chart(Axis::linear("Hottest element (°C)"), &|sample| Some(sample.peak_c))
            .map(|chart| chart.level("Limit", constants.limit_c).titled(&scenario.chip.shape.to_string())),
        chart(Axis::linear("Over the limit (°C)"), &|sample| Some((sample.peak_c - constants.limit_c).max(0.0))),
        chart(Axis::linear("Power (W)").including(0.0), &|sample| Some(sample.power_w))
            .map(|chart| chart.guide("Budget", budget)),
        chart(Axis::linear("Mean frequency (GHz)").including(0.0), &|sample| Some(sample.mean_ghz)),
        chart(Axis::linear("Prediction RMSE (°C)").including(0.0), &|sample| sample.rmse_c),
        chart(Axis::linear("Latency (µs)").including(0.0), &latency_us)
            .map(|chart| chart.level("Deadline", constants.period_s * 1e6)),
    ];
    Figure::of(charts.into_iter().flatten()).in_columns(2).wide()
}
