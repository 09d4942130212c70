//! A hart's performance by section, with the names, definitions and quirks of upstream's `gen_trace.py`.

use std::collections::{HashMap, VecDeque};

use serde::Serialize;
use serde_json::{Value, json};

use super::cycle::{Access, Cycle, FpIssue, Issue, MCYCLE};

/// A program that polls the clock would otherwise fill the memory.
pub(super) const MAX_SECTIONS: usize = 100_000;

/// What lies between two reads of `mcycle`.
#[derive(Default, Serialize)]
struct Section {
    tstart: u64,
    start: u64,
    tend: u64,
    end: u64,
    end_fpss: u64,
    snitch_issues: u64,
    snitch_fseq_offloads: u64,
    snitch_loads: u64,
    snitch_stores: u64,
    snitch_load_latency: u64,
    fpss_issues: u64,
    fpss_fpu_issues: u64,
    fpss_loads: u64,
    fpss_stores: u64,
    fpss_load_latency: u64,
    fpss_fpu_latency: u64,
}

/// An instruction on its way to the FP subsystem.
struct Offloaded {
    pc: u32,
    section: usize,
    /// The loops offloaded before it, all of which the sequencer accepts before it issues.
    earlier_loops: u64,
}

#[derive(Default)]
pub(super) struct Metrics {
    closed: Vec<Section>,
    current: Section,
    /// The cycles in which the writes that each register awaits were issued.
    awaited: [VecDeque<u64>; 32],
    fp_awaited: [VecDeque<u64>; 32],
    offloaded: VecDeque<Offloaded>,
    /// The section that offloaded each FP instruction when it was last issued; a loop's repeats count there too.
    origins: HashMap<u32, usize>,
    loops_offloaded: u64,
    loops_accepted: u64,
}

impl Metrics {
    pub fn count(&mut self, cycle: &Cycle) {
        if let Some(issue) = &cycle.issue {
            self.count_issue(issue, cycle);
        }
        if let Some(issued) = cycle.load_result.and_then(|(rd, _)| self.awaited[usize::from(rd)].pop_front()) {
            self.current.snitch_load_latency += cycle.number - issued;
        }
        if let Some(issue) = &cycle.fp_issue {
            self.count_fp_issue(issue, cycle.number);
        }
        self.current.fpss_fpu_issues += u64::from(cycle.has_fpu_result);
        if let Some(write) = cycle.fp_write
            && let Some(issued) = self.fp_awaited[usize::from(write.register)].pop_front()
        {
            let first = self.section(0);
            *(if write.is_load { &mut first.fpss_load_latency } else { &mut first.fpss_fpu_latency }) +=
                cycle.number - issued;
        }
        self.loops_accepted += u64::from(cycle.accepted_loop.is_some());
        if shows_in_text(cycle) {
            if self.current.start == 0 {
                (self.current.tstart, self.current.start) = (cycle.nanoseconds(), cycle.number);
            }
            (self.current.tend, self.current.end) = (cycle.nanoseconds(), cycle.number);
        }
    }

    pub fn is_full(&self) -> bool {
        self.closed.len() + 1 == MAX_SECTIONS
    }

    fn section(&mut self, index: usize) -> &mut Section {
        self.closed.get_mut(index).unwrap_or(&mut self.current)
    }

    fn count_issue(&mut self, issue: &Issue, cycle: &Cycle) {
        if issue.is_fp_offload() {
            self.current.snitch_fseq_offloads += 1;
            if issue.is_loop() {
                self.loops_offloaded += 1;
            } else {
                let (section, earlier_loops) = (self.closed.len(), self.loops_offloaded);
                self.offloaded.push_back(Offloaded { pc: cycle.pc, section, earlier_loops });
            }
            return;
        }
        if issue.csr_operand() == Some(MCYCLE) && !self.is_full() {
            let (now, mcycle) = (cycle.nanoseconds(), cycle.number - 1);
            let next = Section { tstart: now, start: mcycle + 2, ..Section::default() };
            self.closed.push(Section { tend: now, end: mcycle, ..std::mem::replace(&mut self.current, next) });
        }
        self.current.snitch_issues += 1;
        self.current.snitch_loads += u64::from(issue.access().is_load());
        self.current.snitch_stores += u64::from(issue.access().is_store());
        if issue.access().is_load() && issue.instruction.rd != 0 && !issue.trapped {
            self.awaited[usize::from(issue.instruction.rd)].push_back(cycle.number);
        }
    }

    fn count_fp_issue(&mut self, issue: &FpIssue, now: u64) {
        let accepted = self.loops_accepted;
        if let Some(first) = self.offloaded.pop_front_if(|next| next.pc == issue.pc && next.earlier_loops <= accepted) {
            self.origins.insert(first.pc, first.section);
        }
        let origin = self.section(self.origins.get(&issue.pc).copied().unwrap_or(usize::MAX));
        origin.fpss_issues += 1;
        origin.end_fpss = now;
        // Upstream's script charges FP accesses and latencies to the first section, wherever they occur.
        let (access, first) = (Access::of(issue.instruction.op), self.section(0));
        first.fpss_loads += u64::from(access.is_load());
        first.fpss_stores += u64::from(access.is_store());
        if let Some(register) = issue.destination() {
            self.fp_awaited[usize::from(register)].push_back(now);
        }
    }

    pub fn to_json(&self) -> Value {
        self.closed.iter().chain([&self.current]).map(Section::to_json).collect()
    }
}

/// Whether the annotated trace has a line for this cycle: its first and last bound the outer sections.
fn shows_in_text(cycle: &Cycle) -> bool {
    let writes = |result: Option<(u8, u32)>| result.is_some_and(|(register, _)| register != 0);
    cycle.issue.as_ref().is_some_and(|issue| !issue.is_fp_offload())
        || writes(cycle.load_result)
        || writes(cycle.offload_result)
        || cycle.fp_issue.is_some()
        || cycle.fp_write.is_some()
        || cycle.accepted_loop.is_some()
}

impl Section {
    fn to_json(&self) -> Value {
        let divide = |a: f64, b: f64| if b == 0.0 { 0.0 } else { a / b };
        let ratio = |a: u64, b: u64| divide(a as f64, b as f64);
        let tail = self.end_fpss.saturating_sub(self.end);
        let cycles = (self.end + tail + 1).saturating_sub(self.start);
        let (offloads, fpu_share) = (self.snitch_fseq_offloads, ratio(self.fpss_fpu_issues, self.fpss_issues));
        let ratios = [
            ("snitch_avg_load_latency", ratio(self.snitch_load_latency, self.snitch_loads)),
            ("snitch_occupancy", ratio(self.snitch_issues, cycles)),
            ("snitch_fseq_rel_offloads", ratio(offloads, self.snitch_issues + offloads)),
            ("fseq_yield", ratio(self.fpss_issues, offloads)),
            ("fseq_fpu_yield", divide(ratio(self.fpss_fpu_issues, offloads), fpu_share)),
            ("fpss_avg_fpu_latency", ratio(self.fpss_fpu_latency, self.fpss_fpu_issues)),
            ("fpss_avg_load_latency", ratio(self.fpss_load_latency, self.fpss_loads)),
            ("fpss_occupancy", ratio(self.fpss_issues, cycles)),
            ("fpss_fpu_occupancy", ratio(self.fpss_fpu_issues, cycles)),
            ("fpss_fpu_rel_occupancy", fpu_share),
            ("total_ipc", ratio(self.fpss_issues, cycles) + ratio(self.snitch_issues, cycles)),
        ];
        let mut section = json!(self);
        section["fpss_section_latency"] = tail.into();
        section["cycles"] = cycles.into();
        for (name, value) in ratios {
            section[name] = value.into();
        }
        section
    }
}
