//! Figures of one run.

use std::collections::BTreeMap;

use super::{Axis, Chart, Figure, Grid};
use crate::Figures;
use crate::report::Utilization;

const UTILISATION: &str = "FPU utilisation (%)";
/// Stall causes beyond so many are shown as one.
const MOST_CAUSES: usize = 6;
/// A curve with more points than this is a smear at the width of a column.
const MOST_BINS: usize = 128;

/// The FPU utilisation of each compute core.
pub(crate) fn utilization_by_core(span: &Figures) -> Chart {
    let cycles = span.cycles.unwrap_or(0).max(1) as f64;
    let cores = &span.harts[..span.harts.len().saturating_sub(1)];
    Chart::new(Axis::categories("Core", 0..cores.len()), Axis::linear(UTILISATION))
        .bars("", cores.iter().map(|core| 100.0 * core.fpu_results as f64 / cycles))
        .level("Mean", 100.0 * span.fpu_utilization.unwrap_or(f64::NAN))
}

/// The mean FPU utilisation over time, above that of each core.
pub(crate) fn utilization_over_time(utilization: &Utilization, title: &str) -> Figure {
    let merged = utilization.mean.len().div_ceil(MOST_BINS).max(1);
    let length = utilization.end_cycle.saturating_sub(utilization.start_cycle) as f64;
    let edge = |bin: usize| (bin as f64 * utilization.bin_cycles as f64).min(length);
    // The last bin may be short, so a merged bin weighs its parts by their length.
    let percent = |bins: &[f64]| -> Vec<f64> {
        let mean = |first: usize| {
            let parts = first..(first + merged).min(bins.len());
            let results: f64 = parts.clone().map(|bin| bins[bin] * (edge(bin + 1) - edge(bin))).sum();
            100.0 * results / (edge(parts.end) - edge(first))
        };
        (0..bins.len()).step_by(merged).map(mean).collect()
    };
    let steps = percent(&utilization.mean).into_iter().enumerate();
    let steps = steps.flat_map(|(bin, value)| [(edge(bin * merged), value), (edge((bin + 1) * merged), value)]);
    let (time, scale) = (Axis::linear("Time (cycles)"), Axis::linear(UTILISATION).including(0.0).including(100.0));
    let cores: Vec<Vec<f64>> = utilization.cores.iter().map(|core| percent(core)).collect();
    Figure::new(Chart::new(time.clone(), scale.clone()).titled(title).curve("", steps)).and(Grid::heat_map(
        time,
        length,
        Axis::categories("Core", 0..cores.len()),
        scale,
        &cores,
    ))
}

/// What each hart's cycles went to.
pub(crate) fn stalls(span: &Figures) -> Chart {
    let mut totals: BTreeMap<&str, f64> = BTreeMap::new();
    for (cause, &cycles) in span.harts.iter().flat_map(|hart| &hart.stalls).filter(|stall| *stall.1 > 0) {
        *totals.entry(cause).or_default() += cycles as f64;
    }
    let mut causes: Vec<&str> = totals.keys().copied().collect();
    causes.sort_by(|a, b| totals[b].total_cmp(&totals[a]));
    let others = causes.split_off(causes.len().min(MOST_CAUSES));
    let heights = |causes: &[&str]| -> Vec<f64> {
        let stalled =
            |stalls: &BTreeMap<String, u64>| causes.iter().filter_map(|&c| Some(*stalls.get(c)? as f64)).sum();
        span.harts.iter().map(|hart| stalled(&hart.stalls)).collect()
    };
    let names = (1..span.harts.len()).map(|next| (next - 1).to_string()).chain(["DMA".into()]);
    let chart = Chart::new(Axis::categories("Core", names), Axis::linear("Time (cycles)")).stacked();
    let chart = chart.bars("issued", span.harts.iter().map(|hart| hart.issued as f64));
    let chart = causes.iter().fold(chart, |chart, cause| chart.bars(cause, heights(&[cause])));
    if others.is_empty() { chart } else { chart.bars("other", heights(&others)) }
}

/// The energy of each component, the largest first.
pub(crate) fn energy(span: &Figures) -> Chart {
    let mut components: Vec<_> = span.energy_by_component_pj.iter().filter(|component| *component.1 > 0.0).collect();
    components.sort_by(|a, b| b.1.total_cmp(a.1));
    let is_large = components.first().is_some_and(|largest| *largest.1 >= 2e6);
    let (label, unit_pj) = if is_large { ("Energy (µJ)", 1e6) } else { ("Energy (nJ)", 1e3) };
    Chart::new(Axis::categories("Component", components.iter().map(|component| component.0)), Axis::linear(label))
        .bars("", components.iter().map(|component| component.1 / unit_pj))
}
