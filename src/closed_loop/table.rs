//! Runs as CSV: a row for each controller and period.

use std::io::{self, Write};

use super::simulate::Sample;
use super::{Run, Scenario};

const VERSION: u32 = 1;

/// The columns for each element, in the order of [`Sample::elements`].
const ELEMENT_COLUMNS: [&str; 3] = ["temperature_c", "power_w", "frequency_ghz"];

pub(crate) fn write_csv(scenario: &Scenario, runs: &[Run], out: &mut dyn Write) -> io::Result<()> {
    let mut csv = csv::Writer::from_writer(out);
    let elements = scenario.chip.shape.elements();
    let rows = runs.iter().flat_map(|run| run.samples.iter().map(move |sample| (run.controller, sample)));
    for (index, (controller, sample)) in rows.enumerate() {
        let (names, cells): (Vec<_>, Vec<_>) = columns(scenario, controller, sample).into_iter().unzip();
        if index == 0 {
            let numbered = ELEMENT_COLUMNS.iter().flat_map(|name| (0..elements).map(move |i| format!("{name}_{i}")));
            csv.write_record(names.into_iter().map(str::to_owned).chain(numbered))?;
        }
        let of_elements = |column: usize| sample.elements.iter().map(move |element| format!("{:.3}", element[column]));
        csv.write_record(cells.into_iter().chain((0..ELEMENT_COLUMNS.len()).flat_map(of_elements)))?;
    }
    csv.flush()
}

fn columns(scenario: &Scenario, controller: &str, sample: &Sample) -> Vec<(&'static str, String)> {
    let constants = &scenario.chip.constants;
    let fixed = |value: f64| format!("{value:.4}");
    let optional = |value: Option<f64>| value.map(fixed).unwrap_or_default();
    let flag = |value: Option<bool>| value.map(|value| u8::from(value).to_string()).unwrap_or_default();
    let latency_s = sample.effort.and_then(|effort| effort.latency_s);
    vec![
        ("time_s", format!("{:.6}", sample.time_s)),
        ("controller", controller.to_owned()),
        ("max_temperature_c", fixed(sample.peak_c)),
        ("mean_temperature_c", fixed(sample.mean_c)),
        ("limit_c", fixed(constants.limit_c)),
        ("temperature_excess_c", fixed((sample.peak_c - constants.limit_c).max(0.0))),
        ("power_w", fixed(sample.power_w)),
        ("budget_w", fixed(sample.budget_w)),
        ("power_excess_w", fixed((sample.power_w - sample.budget_w).max(0.0))),
        ("domain_excess_w", fixed(sample.domain_excess_w.max(0.0))),
        ("mean_frequency_ghz", fixed(sample.mean_ghz)),
        ("mean_voltage_v", fixed(sample.mean_volts)),
        ("rmse_c", optional(sample.rmse_c)),
        ("iterations", sample.effort.map(|effort| effort.iterations.to_string()).unwrap_or_default()),
        ("converged", flag(sample.effort.and_then(|effort| effort.converged))),
        ("released", flag(Some(sample.released))),
        ("latency_us", optional(latency_s.map(|latency_s| latency_s * 1e6))),
        ("slack_us", optional(latency_s.map(|latency_s| (constants.period_s - latency_s) * 1e6))),
        ("version", VERSION.to_string()),
    ]
}
