//! The results file: its rows, its columns and their units, and how shards join.

use std::collections::BTreeMap;
use std::path::PathBuf;

use serde::{Deserialize, Serialize};

use super::figure::Shape;
use super::pareto;
use super::table::{Record, Table};
use crate::files::{parse_number, printable};
use crate::{Error, Figures, Report, Result, Status};

const FORMAT: u32 = 1;
pub(super) const OK: &str = "ok";
/// The region that is the whole run, from reset.
pub(super) const WHOLE_RUN: &str = "total";

type Reading = fn(&Report, &Figures) -> Option<f64>;

/// Each measured column: its name, its name on an axis, and its value.
const MEASURES: [(&str, &str, Reading); 12] = [
    ("cycles", "Time (cycles)", |_, span| span.cycles.map(|cycles| cycles as f64)),
    ("time_us", "Time", |_, span| span.time_us),
    ("fpu_utilization", "FPU utilisation", |_, span| span.fpu_utilization),
    ("useful_fpu_utilization", "Useful FPU utilisation", |_, span| span.useful_fpu_utilization),
    ("flops", "Work (FLOP)", |_, span| Some(span.flops as f64)),
    ("barriers", "Barriers", |_, span| Some(span.barriers as f64)),
    ("energy_pj", "Energy", |_, span| span.energy_pj),
    ("power_mw", "Power", |_, span| span.power_mw),
    ("gflops_per_w", "Efficiency (GFLOPS/W)", |_, span| span.gflops_per_w()),
    ("area_mm2", "Area", |report, _| Some(report.area_mm2)),
    ("footprint_bytes", "Footprint", |report, _| Some(report.footprint_bytes as f64)),
    ("relative_error", "Relative error", |report, _| report.solver.as_ref()?.relative_error),
];
/// Each has a column `energy_NAME_pj`.
const COMPONENTS: [(&str, &str); 9] = [
    ("core", "Integer cores"),
    ("fpu", "FPUs"),
    ("streams", "Streamers"),
    ("tcdm", "TCDM"),
    ("icache", "Instruction caches"),
    ("dma", "DMA"),
    ("external", "External memory"),
    ("clock", "Clock"),
    ("leakage", "Leakage"),
];
const TRAILING: [&str; 3] = ["pareto", "reason", "format"];
/// Only in a shard's file: which point a row is of, of how many, in which sweep.
const SHARD_COLUMNS: [&str; 3] = ["point", "points", "sweep"];

/// A suffix of a column's name, with the units that an axis may use for it and their sizes.
const UNITS: [(&str, &[(&str, f64)]); 8] = [
    ("_pj", &[("pJ", 1.0), ("nJ", 1e3), ("µJ", 1e6), ("mJ", 1e9)]),
    ("_us", &[("µs", 1.0), ("ms", 1e3), ("s", 1e6)]),
    ("_bytes", &[("bytes", 1.0), ("KiB", 1024.0)]),
    ("_mw", &[("mW", 1.0)]),
    ("_mm2", &[("mm²", 1.0)]),
    ("_kib", &[("KiB", 1.0)]),
    ("_mhz", &[("MHz", 1.0)]),
    ("_utilization", &[("%", 0.01)]),
];

fn component_column(component: &str) -> String {
    format!("energy_{component}_pj")
}

fn outcome_columns() -> impl Iterator<Item = String> {
    let leading = ["region", "status"].into_iter().chain(MEASURES.iter().map(|measure| measure.0));
    leading.map(String::from).chain(COMPONENTS.iter().map(|c| component_column(c.0))).chain(TRAILING.map(String::from))
}

/// Whether a column tells how a point came out, as opposed to how it was set up.
pub(super) fn is_result(column: &str) -> bool {
    outcome_columns().any(|name| name == column) || SHARD_COLUMNS.contains(&column)
}

/// The label of an axis for a column whose values reach `largest`, and the factor into the label's unit.
pub(super) fn axis_label(column: &str, largest: f64) -> (String, f64) {
    let units = UNITS.iter().find(|units| column.ends_with(units.0));
    let measure = MEASURES.iter().find(|measure| measure.0 == column).map(|measure| measure.1);
    let component = COMPONENTS.iter().find(|component| component_column(component.0) == column).map(|c| c.1);
    let name = measure
        .or(component)
        .map_or_else(|| in_words(column.trim_end_matches(units.map_or("", |u| u.0))), String::from);
    match units.map(|(_, units)| units.iter().rfind(|unit| unit.1 * 2.0 <= largest).unwrap_or(&units[0])) {
        Some((unit, size)) => (format!("{name} ({unit})"), 1.0 / size),
        None if column.ends_with("_width") || column.ends_with("_bits") => (format!("{name} (bits)"), 1.0),
        None if column.starts_with("fpu.latency") => (format!("{name} (cycles)"), 1.0),
        None => (name, 1.0),
    }
}

fn in_words(key: &str) -> String {
    let is_acronym = |word: &str| ["tcdm", "fpu", "dma", "axi", "isa", "fp16", "fp32", "fp64"].contains(&word);
    let words = key.split(['.', '_']).map(|word| if is_acronym(word) { word.to_uppercase() } else { word.to_owned() });
    let text = words.collect::<Vec<_>>().join(" ");
    text.chars().take(1).flat_map(char::to_uppercase).chain(text.chars().skip(1)).collect()
}

/// What a plot shows when it is not told.
pub(super) fn default_columns(table: &Table, shape: Shape) -> Result<Vec<usize>> {
    match shape {
        Shape::Stacked => COMPONENTS.iter().map(|component| table.column(&component_column(component.0))).collect(),
        Shape::Pareto | Shape::Scatter => Ok(vec![table.column("energy_pj")?]),
        Shape::Lines | Shape::Bars => Ok(vec![table.column("cycles")?]),
    }
}

pub(super) fn check_format(table: &Table) -> Result<()> {
    let Some(column) = table.find("format") else { return Ok(()) };
    let is_newer = |record: &&Record| parse_number(&record.cells[column]).is_ok_and(|format| format > FORMAT.into());
    table.records.iter().find(is_newer).map_or(Ok(()), |record| {
        let format = &record.cells[column];
        Err(Error::new(format!("results format {format} needs a newer snitchsim; this one reads {FORMAT}")))
    })
}

/// The rows of one point, without its settings. The Pareto mark is left for [`finish`].
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(super) struct Outcome(Vec<Vec<String>>);

/// Ten digits hold more than any figure here means. Counts stay whole.
fn number(value: Option<f64>) -> String {
    match value.filter(|value| value.is_finite()) {
        None => String::new(),
        Some(value) if value.fract() == 0.0 => value.to_string(),
        Some(value) => format!("{value:.9e}").parse().unwrap_or(value).to_string(),
    }
}

fn row(region: &str, status: &str, reason: &str, measured: Option<(&Report, &Figures)>) -> Vec<String> {
    let measures = MEASURES.iter().map(|measure| measured.and_then(|(report, span)| measure.2(report, span)));
    let energies =
        COMPONENTS.iter().map(|c| measured.and_then(|(_, span)| span.energy_by_component_pj.get(c.0).copied()));
    let reason = reason.split_whitespace().collect::<Vec<_>>().join(" ");
    let cells = [region.into(), status.into()].into_iter().chain(measures.chain(energies).map(number));
    cells.chain([String::new(), reason, FORMAT.to_string()]).collect()
}

impl Outcome {
    pub fn failed(status: &str, reason: &str) -> Self {
        Self(vec![row(WHOLE_RUN, status, reason, None)])
    }

    /// A run that went wrong has no figures: they would look like results.
    pub fn of(report: &Report) -> Self {
        match report.status {
            Status::Exited if report.exit_code == 0 => {}
            Status::Exited => {
                let last_line = report.output.as_deref().and_then(|output| output.trim_end().lines().next_back());
                let said = last_line.map_or_else(String::new, |line| format!(": {}", printable(line)));
                return Self::failed("failed", &format!("exit code {}{said}", report.exit_code));
            }
            Status::Fault => return Self::failed("fault", report.fault.as_deref().unwrap_or_default()),
            Status::MaxCycles | Status::Interrupted => {
                let cycles = report.total.cycles.unwrap_or_default();
                return Self::failed("max_cycles", &format!("still running after {cycles} cycles; raise --max-cycles"));
            }
        }
        let spans = report.regions.iter().map(|region| (region.name.as_str(), &region.figures));
        let warning = report.warnings.first().map_or_else(String::new, |warning| format!("warning: {warning}"));
        Self(
            spans
                .chain([(WHOLE_RUN, &report.total)])
                .map(|(name, span)| row(name, OK, &warning, Some((report, span))))
                .collect(),
        )
    }

    pub fn is_ok(&self) -> bool {
        self.0.iter().all(|row| row.get(1).is_some_and(|status| status == OK))
    }
}

/// The columns `settings`, then those of the outcomes.
pub(super) fn table<'a>(settings: Vec<String>, points: impl Iterator<Item = (Vec<String>, &'a Outcome)>) -> Table {
    let rows = points.flat_map(|(settings, outcome)| outcome.0.iter().map(move |row| [&settings[..], row].concat()));
    Table::new(settings.into_iter().chain(outcome_columns()).collect(), rows)
}

/// Runs made without a sweep, each with its values of `settings`, as a table without Pareto marks.
pub(crate) fn table_of<'a>(settings: &[&str], runs: impl Iterator<Item = (Vec<String>, &'a Report)>) -> Table {
    let points: Vec<_> = runs.map(|(values, report)| (values, Outcome::of(report))).collect();
    table(
        settings.iter().map(|&name| name.into()).collect(),
        points.iter().map(|(values, outcome)| (values.clone(), outcome)),
    )
}

pub(super) fn shard_columns() -> [String; 3] {
    SHARD_COLUMNS.map(String::from)
}

/// Marks the points that no other of the same program and region beats in time, energy and area.
pub(super) fn finish(mut table: Table) -> Result<Table> {
    let column = |name| table.column(name);
    let (program, region, status, mark) = (column("program")?, column("region")?, column("status")?, column("pareto")?);
    let costs = [column("time_us")?, column("energy_pj")?, column("area_mm2")?];
    let mut rivals: BTreeMap<[String; 2], (Vec<_>, Vec<_>)> = BTreeMap::new();
    for (index, record) in table.records.iter().enumerate().filter(|(_, record)| record.cells[status] == OK) {
        let [time, energy, area] = costs.map(|column| table.number(record, column));
        let (indices, points) = rivals.entry([program, region].map(|column| record.cells[column].clone())).or_default();
        indices.push(index);
        points.push([time?, energy?, area?]);
    }
    for (indices, points) in rivals.into_values() {
        for (index, is_on_front) in indices.into_iter().zip(pareto::front(&points)) {
            table.records[index].cells[mark] = is_on_front.to_string();
        }
    }
    Ok(table)
}

/// The points of shard files, as they are read one after another.
#[derive(Default)]
struct Merger {
    header: Vec<String>,
    /// The number of points, and the sweep's name.
    sweep: Option<(usize, String)>,
    points: BTreeMap<usize, Vec<Vec<String>>>,
}

impl Merger {
    fn add(&mut self, shard: Table) -> Result<()> {
        check_format(&shard)?;
        let Some(header) = shard.header.strip_prefix(&shard_columns()) else {
            return Err(Error::new("is not a shard: expected a file written by `sweep --shard I/N`"));
        };
        let foreign = || {
            Error::new("is of another sweep than the files before it: its points, programs, config or simulator differ")
        };
        if !self.header.is_empty() && self.header != header {
            return Err(foreign());
        }
        self.header = header.to_vec();
        let mut points: BTreeMap<usize, Vec<Vec<String>>> = BTreeMap::new();
        for record in &shard.records {
            let [point, count] = [0, 1].map(|column| record.cells[column].parse::<usize>().unwrap_or(0));
            if !(1..=count).contains(&point) {
                return Err(Error::new("expected `point` to be a number from 1 to `points`").at_line(record.line));
            }
            let sweep = (count, record.cells[2].clone());
            if *self.sweep.get_or_insert_with(|| sweep.clone()) != sweep {
                return Err(foreign());
            }
            points.entry(point).or_default().push(record.cells[SHARD_COLUMNS.len()..].to_vec());
        }
        self.points.append(&mut points);
        Ok(())
    }
}

/// The file that one run of the whole sweep gives.
pub(crate) fn merge(shards: &[PathBuf]) -> Result<Table> {
    let mut merger = Merger::default();
    for path in shards {
        merger.add(Table::from_file(path)?).map_err(|error| error.in_file(path))?;
    }
    let count = merger.sweep.ok_or_else(|| Error::new("the shards hold no points"))?.0;
    if let Some(first) = (1..=count).find(|point| !merger.points.contains_key(point)) {
        let missing = count - merger.points.len();
        return Err(Error::new(format!(
            "a shard is missing: these lack {missing} of the {count} points, point {first} first"
        )));
    }
    finish(Table::new(merger.header, merger.points.into_values().flatten()))
}
