//! A timeline in Chrome's JSON trace format, which Perfetto opens. One cycle is written as one nanosecond.

use std::collections::VecDeque;
use std::fmt;
use std::io::{self, Write};

use serde_json::{Value, json};

use super::Window;
use super::spool::Spool;
use super::tally::starts_fpu;
use crate::cluster::counters::{FpuIdle, Stall};
use crate::cluster::observer::{At, Observer};
use crate::report::table::count;
use crate::{Job, Program, Report, Result};

/// About 150 MB, which a browser still opens.
const MAX_SLICES: u64 = 2_000_000;
const HART_TRACKS: [&str; 6] = ["function", "core", "FPU", "stream 0", "stream 1", "stream 2"];
const FUNCTION: usize = 0;
const CORE: usize = 1;
const FPU: usize = 2;
const FIRST_STREAM: usize = 3;
const CLUSTER_TRACKS: [&str; 3] = ["regions", "barriers", "DMA"];
const REGIONS: usize = 0;
const BARRIERS: usize = 1;
const DMA: usize = 2;

/// A row of the timeline: `hart` is `None` for those of the whole cluster.
#[derive(Clone, Copy)]
struct Track {
    hart: Option<usize>,
    index: usize,
}

impl Track {
    /// Perfetto wants thread ids that differ between processes, and treats id 0 as the idle task.
    fn ids(self) -> (usize, usize) {
        let process = 10 * self.hart.map_or(1, |hart| hart + 2);
        (process, process + self.index + 1)
    }
}

struct Microseconds(u64);

impl fmt::Display for Microseconds {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}.{:03}", self.0 / 1000, self.0 % 1000)
    }
}

struct Slices {
    spool: Spool,
    count: u64,
}

impl Slices {
    fn add(&mut self, track: Track, name: &str, from: u64, to: u64) {
        let ((pid, tid), name, ts, dur) = (track.ids(), Value::from(name), Microseconds(from), Microseconds(to - from));
        self.spool.write(format_args!(
            ",\n{{\"ph\":\"X\",\"pid\":{pid},\"tid\":{tid},\"name\":{name},\"ts\":{ts},\"dur\":{dur}}}"
        ));
        self.count += 1;
    }
}

/// What a track has shown since a cycle.
#[derive(Clone, Copy, Default)]
struct State<'a>(Option<(&'a str, u64)>);

impl<'a> State<'a> {
    fn enter(&mut self, name: Option<&'a str>, cycle: u64, track: Track, slices: &mut Slices) {
        if self.0.map(|(shown, _)| shown) != name {
            if let Some((shown, since)) = self.0 {
                slices.add(track, shown, since, cycle);
            }
            self.0 = name.map(|name| (name, cycle));
        }
    }
}

#[derive(Clone, Default)]
struct Hart<'a> {
    states: [State<'a>; HART_TRACKS.len()],
    /// For each streamer, the jobs that wait behind the one shown.
    waiting_jobs: [VecDeque<&'static str>; 3],
}

pub(super) struct Timeline<'a> {
    program: &'a Program,
    window: Window,
    slices: Slices,
    harts: Vec<Hart<'a>>,
    dma: State<'a>,
    /// The cycle at which the timeline became too large.
    full_at: Option<u64>,
}

impl<'a> Timeline<'a> {
    pub fn new(job: &'a Job, window: &Window) -> Result<Self> {
        let slices = Slices { spool: Spool::new()?, count: 0 };
        let harts = vec![Hart::default(); window.harts.len()];
        Ok(Self { program: &job.program, window: window.clone(), slices, harts, dma: State::default(), full_at: None })
    }

    fn enter(&mut self, at: At, index: usize, name: Option<&'a str>) {
        if self.window.harts[at.hart] && self.full_at.is_none() {
            self.harts[at.hart].states[index].enter(
                name,
                at.cycle,
                Track { hart: Some(at.hart), index },
                &mut self.slices,
            );
        }
    }

    fn enter_core(&mut self, at: At, name: &'static str) {
        self.enter(at, FUNCTION, self.program.function(at.pc).map(|symbol| symbol.name.as_str()));
        self.enter(at, CORE, Some(name));
    }

    /// Closes what is open at `end_cycle`, and adds the report's regions.
    pub fn close(&mut self, end_cycle: u64, report: &mut Report) {
        if let Some(cycle) = self.full_at {
            let (limit, cycle) = (count(MAX_SLICES), count(cycle));
            report.warnings.push(format!(
                "the timeline ends at cycle {cycle}, where it reached {limit} slices; narrow it with --region, --cycles or --harts"
            ));
        }
        let end = self.full_at.unwrap_or(end_cycle);
        for (hart, tracks) in self.harts.iter_mut().enumerate() {
            for (index, state) in tracks.states.iter_mut().enumerate() {
                state.enter(None, end, Track { hart: Some(hart), index }, &mut self.slices);
            }
        }
        self.dma.enter(None, end, Track { hart: None, index: DMA }, &mut self.slices);
        for region in &report.regions {
            let start = region.start_cycle.unwrap_or(0);
            let (from, to) = (start.max(self.window.cycles.start), end.min(start + region.figures.cycles.unwrap_or(0)));
            if from < to {
                self.slices.add(Track { hart: None, index: REGIONS }, &region.name, from, to);
            }
        }
    }

    pub fn write(self, out: &mut dyn Write) -> io::Result<()> {
        let mut names = Vec::new();
        for hart in [None].into_iter().chain(self.window.chosen_harts().map(Some)) {
            let (process, tracks) =
                hart.map_or(("cluster".into(), &CLUSTER_TRACKS[..]), |h| (format!("hart {h}"), &HART_TRACKS));
            let (pid, _) = Track { hart, index: 0 }.ids();
            names.push(
                json!({ "ph": "M", "pid": pid, "name": "process_name", "args": { "name": process } }).to_string(),
            );
            for (index, track) in tracks.iter().enumerate() {
                let (_, tid) = Track { hart, index }.ids();
                let name =
                    json!({ "ph": "M", "pid": pid, "tid": tid, "name": "thread_name", "args": { "name": track } });
                names.push(name.to_string());
            }
        }
        write!(out, "{{\"displayTimeUnit\":\"ns\",\"traceEvents\":[\n{}", names.join(",\n"))?;
        self.slices.spool.copy_to(out)?;
        writeln!(out, "\n]}}")
    }
}

impl Observer for Timeline<'_> {
    fn retired(&mut self, at: At, _: u32, _: &[u32; 32]) {
        self.enter_core(at, "issue");
    }

    fn stalled(&mut self, at: At, cause: Stall) {
        self.enter_core(at, cause.name());
    }

    fn fp_issued(&mut self, at: At, word: u32) {
        if starts_fpu(word) {
            self.enter(at, FPU, Some("busy"));
        }
    }

    fn fpu_idle(&mut self, at: At, cause: FpuIdle) {
        self.enter(at, FPU, (cause != FpuIdle::NoInstruction).then(|| cause.name()));
    }

    fn stream_started(&mut self, at: At, stream: usize, write: bool) {
        let name = if write { "write" } else { "read" };
        if self.harts[at.hart].states[FIRST_STREAM + stream].0.is_none() {
            self.enter(at, FIRST_STREAM + stream, Some(name));
        } else if self.full_at.is_none() {
            self.harts[at.hart].waiting_jobs[stream].push_back(name);
        }
    }

    fn stream_finished(&mut self, at: At, stream: usize) {
        let next = self.harts[at.hart].waiting_jobs[stream].pop_front();
        self.enter(at, FIRST_STREAM + stream, None);
        self.enter(at, FIRST_STREAM + stream, next);
    }

    fn barrier_opened(&mut self, cycle: u64) {
        if self.full_at.is_none() {
            self.slices.add(Track { hart: None, index: BARRIERS }, "barrier", cycle, cycle + 1);
        }
    }

    fn cycle_ended(&mut self, cycle: u64, dma_busy: bool) -> bool {
        if self.full_at.is_none() {
            self.dma.enter(dma_busy.then_some("transfer"), cycle, Track { hart: None, index: DMA }, &mut self.slices);
            self.full_at = (self.slices.count >= MAX_SLICES).then_some(cycle + 1);
        }
        false
    }
}
