//! Where the cycles went: the profile, the timeline, the issue trace and the HTML page of a run.

mod charts;
mod findings;
mod html;
mod issue_trace;
mod spool;
mod tables;
mod tally;
mod timeline;
mod window;

use std::path::PathBuf;

use findings::Findings;
use issue_trace::IssueTrace;
use tally::Tally;
use timeline::Timeline;
pub(crate) use window::Window;

use crate::cluster::observer::Observer;
use crate::job::Run;
use crate::report::table::count;
use crate::report::{Utilization, UtilizationSampler};
use crate::{Job, Report, Result, files};

/// What to make, and where to put it.
#[derive(Default)]
pub(crate) struct Request {
    pub profile: Option<PathBuf>,
    pub html: Option<PathBuf>,
    pub timeline: Option<PathBuf>,
    pub issue_trace: Option<PathBuf>,
    pub utilization: bool,
}

/// The tools that watch one run. Outside the window, and with none of them, the run is a plain one.
pub(crate) struct Analysis<'a> {
    request: Request,
    window: Window,
    tally: Option<Tally>,
    timeline: Option<Timeline<'a>>,
    issue_trace: Option<IssueTrace>,
    sampler: Option<UtilizationSampler>,
}

impl<'a> Analysis<'a> {
    pub fn new(job: &'a Job, request: Request, window: Window) -> Result<Self> {
        let has_page = request.html.is_some();
        Ok(Self {
            tally: (has_page || request.profile.is_some()).then(|| Tally::new(&job.config, &window)),
            timeline: request.timeline.is_some().then(|| Timeline::new(job, &window)).transpose()?,
            issue_trace: request.issue_trace.is_some().then(|| IssueTrace::new(&window)).transpose()?,
            sampler: (has_page || request.utilization).then(|| UtilizationSampler::starting_at(window.cycles.start)),
            request,
            window,
        })
    }

    /// [`Run::advance`] under watch. `always` are further observers, which the window does not limit.
    pub fn advance(&mut self, run: &mut Run, always: &mut [&mut dyn Observer]) -> bool {
        let (now, cycles) = (run.cluster.cycle(), self.window.cycles.clone());
        let mut observers: Vec<&mut dyn Observer> = always.iter_mut().map(|observer| &mut **observer as _).collect();
        let mut until = if now < cycles.start { cycles.start } else { u64::MAX };
        if cycles.contains(&now) {
            observers.extend(self.tally.as_mut().map(|tool| tool as &mut dyn Observer));
            observers.extend(self.timeline.as_mut().map(|tool| tool as &mut dyn Observer));
            observers.extend(self.issue_trace.as_mut().map(|tool| tool as &mut dyn Observer));
            until = cycles.end;
        }
        let mut sampler = self.sampler.as_mut().filter(|_| cycles.contains(&now));
        if let Some(sampler) = &mut sampler {
            sampler.sample(&run.cluster.counters());
            until = until.min(sampler.next_cycle());
        }
        let goes_on = match &mut observers[..] {
            [] => run.advance(until, None),
            [only] => run.advance(until, Some(&mut **only)),
            _ => run.advance(until, Some(&mut observers)),
        };
        if let Some(sampler) = sampler {
            sampler.sample(&run.cluster.counters());
        }
        goes_on
    }

    /// Adds to the report and writes the files: all that can be written, even if one fails.
    pub fn finish(mut self, job: &Job, report: &mut Report) -> Result<()> {
        let (run_cycles, cycles) = (report.total.cycles.unwrap_or(0), &mut self.window.cycles);
        if cycles.start > 0 && cycles.start >= run_cycles {
            report.warnings.push(format!("the run ended at cycle {}, before the range of --cycles", count(run_cycles)));
        }
        cycles.end = cycles.end.min(run_cycles).max(cycles.start);
        report.utilization = self.sampler.map(|sampler| sampler.finish());
        let mut written = Vec::new();
        if let Some((path, trace)) = self.request.issue_trace.zip(self.issue_trace) {
            written.push(files::write_streamed(&path, |out| trace.write(out)));
        }
        if let Some((path, mut timeline)) = self.request.timeline.zip(self.timeline) {
            timeline.close(cycles.end, report);
            written.push(files::write_streamed(&path, |out| timeline.write(out)));
        }
        if let Some(tally) = self.tally {
            let findings = Findings::new(tally, &job.program, self.window);
            report.profile = Some(findings.to_json());
            if let Some(path) = &self.request.profile {
                written.push(files::write_streamed(path, |out| findings.write_text(&report.program, out)));
            }
            if let Some(path) = &self.request.html {
                written.push(files::write_streamed(path, |out| html::write(report, &findings, out)));
            }
        }
        written.into_iter().collect()
    }
}

/// Runs `job` for its FPU utilisation over a region, or else over the whole run.
pub(crate) fn utilization(job: &Job, region: Option<&str>) -> Result<Utilization> {
    let window = region.map_or_else(|| Ok(Window::of_cycles(job, 0..u64::MAX)), |name| Window::of_region(job, name))?;
    let (end, request) = (window.cycles.end, Request { utilization: true, ..Request::default() });
    let (mut analysis, mut run) = (Analysis::new(job, request, window)?, Run::new(job)?);
    while analysis.advance(&mut run, &mut []) && run.cluster.cycle() < end {
        run.cluster.take_console();
    }
    Ok(analysis.sampler.expect("the request asks for it").finish())
}
