//! The report as a person reads it.

use std::fmt;

use super::table::{self, Table, count, percent, scaled, shares};
use super::{Breakdown, Figures, Report, Status};
use crate::files::printable;

const MOST_REGIONS_SHOWN: usize = 20;

impl fmt::Display for Report {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        writeln!(f, "{}\n", headline(self))?;
        write!(f, "{}", regions(self, MOST_REGIONS_SHOWN))?;
        if self.regions.len() > MOST_REGIONS_SHOWN {
            writeln!(f, "  ({} more regions are in the --json report)", self.regions.len() - MOST_REGIONS_SHOWN)?;
        }
        writeln!(f)?;
        for (label, text) in facts(self) {
            writeln!(f, "  {label:<9} {text}")?;
        }
        Ok(())
    }
}

pub(crate) fn headline(report: &Report) -> String {
    let ending = match report.status {
        Status::Exited => format!("exited with code {}", report.exit_code),
        Status::MaxCycles => "was stopped unfinished by --max-cycles".into(),
        Status::Fault => "was stopped by a fault".into(),
        Status::Interrupted => "was interrupted".into(),
    };
    let mode = if report.functional { " (functional run: no cycles, utilisation or energy)" } else { "" };
    format!("{} {ending}{mode}", printable(&report.program))
}

/// The whole run and its first `most` regions.
pub(crate) fn regions(report: &Report, most: usize) -> Table {
    let headings =
        ["<region", "cycles", "time", "instructions", "flops", "FPU util", "useful", "barriers", "energy", "power"];
    let mut table = Table::new(headings);
    let regions = report.regions.iter().take(most).map(|region| (region.name.as_str(), &region.figures));
    for (name, figures) in [("whole run", &report.total)].into_iter().chain(regions) {
        let cells = [
            Some(printable(name)),
            figures.cycles.map(count),
            figures.time_us.map(|us| scaled(us * 1000.0, &["ns", "µs", "ms", "s"])),
            Some(count(figures.instructions)),
            Some(count(figures.flops)),
            figures.fpu_utilization.map(percent),
            figures.useful_fpu_utilization.map(percent),
            Some(count(figures.barriers)),
            figures.energy_pj.map(table::energy),
            figures.power_mw.map(|mw| scaled(mw, &["mW", "W"])),
        ];
        table.push(cells.map(Option::unwrap_or_default));
    }
    table.without_empty_columns()
}

/// The span that says most: a solver's `solve`, else the whole run.
pub(crate) fn focus(report: &Report) -> (&'static str, &Figures) {
    report.region("solve").map_or(("whole run", &report.total), |region| ("solve", &region.figures))
}

/// Labelled lines about the cluster, the program, and where its cycles and energy went.
pub(crate) fn facts(report: &Report) -> Vec<(&'static str, String)> {
    let config = &report.config;
    let cluster = format!(
        "{} + 1 cores, {}-bit, {} KiB in {} banks, {} MHz, about {:.2} mm²",
        config.cores, config.data_width, config.tcdm.size_kib, config.tcdm.banks, config.clock_mhz, report.area_mm2
    );
    let mut facts = vec![("cluster", cluster), ("footprint", format!("{} bytes", count(report.footprint_bytes)))];
    if let (Some(problem), Some(solver)) = (&report.problem, &report.solver) {
        let constraints = if problem.m > 0 { format!(", m = {}", problem.m) } else { String::new() };
        let (method, precision) = (printable(&solver.method), printable(&solver.precision));
        facts.push((
            "solver",
            format!("{method}, {precision}; n = {}{constraints}, nnz(L) = {}", problem.n, problem.nnz_l),
        ));
        if let Some(error) = solver.relative_error {
            facts.push(("error", format!("{error:.2e} (relative 2-norm, against an FP64 host solve)")));
        }
        let clauses = solver.verdict.iter().flat_map(|verdict| verdict.split("; ")).map(printable);
        facts.extend(std::iter::once("ADMM").chain(std::iter::repeat("")).zip(clauses));
    }
    let (span, figures) = focus(report);
    if let Some(energy_pj) = figures.energy_pj {
        facts.push(("cycles", format!("{span}, compute cores: {}", cycle_shares(figures, config.cores))));
        let parts = figures.energy_by_component_pj.iter().map(|(name, &pj)| (name.as_str(), pj));
        let table = printable(&report.energy_table);
        facts.push(("energy", format!("{span}, estimated by table {table}: {}", shares(parts, energy_pj, 5))));
    }
    if !report.functional && !report.unchecked_settings.is_empty() {
        let settings = printable(&report.unchecked_settings.join(", "));
        facts.push(("accuracy", format!("modelled, but not compared with the RTL, at {settings}")));
    }
    facts
}

fn cycle_shares(figures: &Figures, cores: usize) -> String {
    let mut cycles = Breakdown::<f64>::new();
    for hart in figures.harts.iter().take(cores) {
        for (cause, &count) in hart.stalls.iter().chain([(&"issuing".to_owned(), &hart.issued)]) {
            *cycles.entry(printable(cause)).or_default() += count as f64;
        }
    }
    shares(cycles.iter().map(|(cause, &count)| (cause.as_str(), count)), cycles.values().sum(), 5)
}
