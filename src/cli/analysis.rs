//! The options of `run` that ask where the cycles went.

use std::ops::Range;
use std::path::PathBuf;

use super::parse_count;
use crate::profile::{Analysis, Request, Window};
use crate::{Job, Result};

#[derive(clap::Args)]
#[command(next_help_heading = "Where the cycles went")]
#[command(group(clap::ArgGroup::new("tool").multiple(true)))]
pub(super) struct AnalysisArgs {
    /// Write stalls, idle FPUs and bank conflicts by hart, function and instruction, with an annotated disassembly; `-` is stdout
    #[arg(long, value_name = "FILE", group = "tool")]
    profile: Option<PathBuf>,
    /// Write the report, the profile and their charts as one page that needs no network
    #[arg(long, value_name = "FILE", group = "tool")]
    html: Option<PathBuf>,
    /// Write a timeline of cores, FPUs, streams, DMA and barriers for Perfetto
    #[arg(long, value_name = "FILE", group = "tool")]
    timeline: Option<PathBuf>,
    /// Write every issue as a line, by hart and then cycle
    #[arg(long, value_name = "FILE", group = "tool")]
    trace_issue: Option<PathBuf>,
    /// Add FPU utilisation over time and by core to the JSON report
    #[arg(long, group = "tool", requires = "json", alias = "utilisation")]
    utilization: bool,
    /// Limit these to a region of the report, such as `solve`
    #[arg(long, value_name = "NAME", requires = "tool", conflicts_with = "cycles")]
    region: Option<String>,
    /// Limit these to a range of cycles, such as 1000..5000 or 1e6..
    #[arg(long, value_name = "FROM..TO", requires = "tool", value_parser = cycle_range)]
    cycles: Option<Range<u64>>,
    /// Limit the profile, timeline and trace to some harts, such as 0,2-4
    #[arg(long, value_name = "LIST", requires = "tool", value_delimiter = ',', value_parser = hart_range)]
    harts: Vec<(u64, u64)>,
}

fn cycle_range(text: &str) -> std::result::Result<Range<u64>, String> {
    let (from, to) = text.split_once("..").or_else(|| text.split_once([':', '-'])).ok_or("expected FROM..TO")?;
    let bound = |text: &str, open| if text.is_empty() { Ok(open) } else { parse_count(text) };
    let range = bound(from, 0)?..bound(to, u64::MAX)?;
    if range.is_empty() { Err("FROM must be less than TO, which is not included".into()) } else { Ok(range) }
}

fn hart_range(text: &str) -> std::result::Result<(u64, u64), String> {
    let (first, last) = text.split_once('-').unwrap_or((text, text));
    let (first, last) = (parse_count(first)?, parse_count(last)?);
    if first > last { Err("a range of harts must rise".into()) } else { Ok((first, last)) }
}

impl AnalysisArgs {
    pub fn outputs(&self) -> impl Iterator<Item = &PathBuf> {
        [&self.profile, &self.html, &self.timeline, &self.trace_issue].into_iter().flatten()
    }

    pub fn prepare<'a>(&self, job: &'a Job) -> Result<Analysis<'a>> {
        let window = match &self.region {
            Some(name) => Window::of_region(job, name)?,
            None => Window::of_cycles(job, self.cycles.clone().unwrap_or(0..u64::MAX)),
        };
        let request = Request {
            profile: self.profile.clone(),
            html: self.html.clone(),
            timeline: self.timeline.clone(),
            issue_trace: self.trace_issue.clone(),
            utilization: self.utilization,
        };
        Analysis::new(job, request, window.with_harts(&self.harts)?)
    }
}
