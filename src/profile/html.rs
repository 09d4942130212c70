//! One page about a run, with no script and nothing fetched.

use std::fmt;
use std::io::{self, Write};

use super::charts;
use super::findings::Findings;
use super::tables::{self, Sources};
use super::tally::Cycles;
use crate::Report;
use crate::report::table::{self, Row, Table};
use crate::report::{MAX_REGIONS, summary};

const STYLE: &str = include_str!("page.css");
const MOST_REGIONS_OPEN: usize = 12;

/// Text that stays text, inside an element or a quoted attribute.
pub(super) struct Escaped<T>(pub T);

impl<T: fmt::Display> fmt::Display for Escaped<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.to_string().chars().try_for_each(|c| match c {
            '<' | '>' | '&' | '"' | '\'' => write!(f, "&#{};", u32::from(c)),
            _ => write!(f, "{c}"),
        })
    }
}

pub(super) fn write(report: &Report, findings: &Findings, out: &mut dyn Write) -> io::Result<()> {
    let title = Escaped(summary::headline(report));
    writeln!(out, "<!doctype html>\n<html lang=\"en\">\n<meta charset=\"utf-8\">")?;
    writeln!(
        out,
        "<meta http-equiv=\"Content-Security-Policy\" content=\"default-src 'none'; style-src 'unsafe-inline'\">"
    )?;
    writeln!(out, "<meta name=\"viewport\" content=\"width=device-width, initial-scale=1\">")?;
    writeln!(out, "<title>{title}</title>\n<style>\n{STYLE}</style>\n<h1>{title}</h1>")?;
    write_summary(report, out)?;
    write_energy(report, findings, out)?;
    let scope = format!("<p class=\"scope\">{}</p>", Escaped(&findings.window));
    if let Some(utilization) = &report.utilization {
        writeln!(out, "<h2>FPU utilisation over time</h2>\n{}", charts::utilization(utilization))?;
    }
    writeln!(out, "<h2>Stalls of the integer cores</h2>\n{scope}\n{}", hart_bars(findings, tables::core_parts))?;
    write_folded("Cycles by cause", &findings.core_table(), out)?;
    writeln!(out, "<h2>Idle FPUs</h2>\n{scope}\n{}", hart_bars(findings, tables::fpu_parts))?;
    write_folded("Cycles by cause", &findings.fpu_table(), out)?;
    writeln!(out, "<h2>Hot spots</h2>\n{scope}")?;
    write_table(&findings.function_table(), out)?;
    write_table(&findings.hot_spot_table(), out)?;
    writeln!(out, "<h2>Bank conflicts</h2>\n{scope}\n{}", charts::banks(&findings.banks))?;
    write_folded("By bank", &findings.bank_table(), out)?;
    write_folded("By unit", &tables::collision_table(&findings.unit_collisions), out)?;
    write_folded("By hart and unit", &tables::collision_table(&findings.collisions), out)?;
    writeln!(out, "<h2>Annotated disassembly</h2>\n{scope}\n<div class=\"code\">")?;
    let mut sources = Sources::default();
    for function in &findings.functions {
        write_folded(&findings.function_heading(function), &tables::listing(function, &mut sources), out)?;
    }
    writeln!(out, "</div>\n<p class=\"scope\">snitchsim {}</p>\n</html>", Escaped(&report.simulator))
}

fn write_summary(report: &Report, out: &mut dyn Write) -> io::Result<()> {
    for message in report.fault.iter().chain(&report.warnings) {
        writeln!(out, "<pre class=\"message\">{}</pre>", Escaped(message))?;
    }
    writeln!(out, "<h2>Summary</h2>\n<dl>")?;
    for (label, text) in summary::facts(report) {
        writeln!(out, "<dt>{label}</dt><dd>{}</dd>", Escaped(text))?;
    }
    writeln!(out, "</dl>")?;
    write_table(&summary::regions(report, MOST_REGIONS_OPEN), out)?;
    if report.regions.len() > MOST_REGIONS_OPEN {
        write_folded(&format!("All {} regions", report.regions.len()), &summary::regions(report, MAX_REGIONS), out)?;
    }
    Ok(())
}

fn write_energy(report: &Report, findings: &Findings, out: &mut dyn Write) -> io::Result<()> {
    let chosen = findings.window.region.as_deref().and_then(|name| report.region(name));
    let (span, figures) =
        chosen.map_or_else(|| summary::focus(report), |region| (region.name.as_str(), &region.figures));
    let mut parts: Vec<_> = figures.energy_by_component_pj.iter().map(|(name, &pj)| (name.as_str(), pj)).collect();
    parts.sort_by(|a, b| b.1.total_cmp(&a.1));
    let (span, prices) = (Escaped(span), Escaped(&report.energy_table));
    writeln!(out, "<h2>Energy</h2>\n<p class=\"scope\">{span}, estimated by table {prices}</p>")?;
    writeln!(out, "{}", charts::bars(&parts, table::energy))
}

fn hart_bars(findings: &Findings, parts: fn(&Cycles) -> Vec<(&'static str, u64)>) -> String {
    let rows: Vec<_> = findings.harts.iter().map(|(hart, cycles)| (format!("hart {hart}"), parts(cycles))).collect();
    charts::stacked_bars(&rows)
}

fn write_folded(title: &str, table: &Table, out: &mut dyn Write) -> io::Result<()> {
    writeln!(out, "<details><summary>{}</summary>", Escaped(title))?;
    write_table(table, out)?;
    writeln!(out, "</details>")
}

fn write_table(table: &Table, out: &mut dyn Write) -> io::Result<()> {
    writeln!(out, "<div class=\"scroll\"><table>")?;
    for (index, row) in table.rows.iter().enumerate() {
        write!(out, "<tr>")?;
        match row {
            Row::Note(note) => {
                write!(out, "<td class=\"note\" colspan=\"{}\">{}</td>", table.is_text.len(), Escaped(note))?
            }
            Row::Cells(cells) => {
                let tag = if index == 0 { "th" } else { "td" };
                for (cell, &is_text) in cells.iter().zip(&table.is_text) {
                    write!(out, "<{tag}{}>{}</{tag}>", if is_text { " class=\"text\"" } else { "" }, Escaped(cell))?;
                }
            }
        }
        writeln!(out, "</tr>")?;
    }
    writeln!(out, "</table></div>")
}
