//! Running and stopping the cluster for a debugger.
//!
//! A stop works as on hardware: the harts issue nothing more, and what they have issued completes, so that
//! registers and memory show exactly the instructions before each PC. That takes simulated time.

use gdbstub::common::{Signal, Tid};
use gdbstub::stub::MultiThreadStopReason;
use gdbstub::target::ext::breakpoints::WatchKind;

use crate::Stop;
use crate::cluster::access::{Access, AccessKind};
use crate::cluster::observer::{At, Observer, Requester};
use crate::job::Run;

pub(super) type StopReason = MultiThreadStopReason<u32>;

/// Between two looks at the connection.
const SLICE_CYCLES: u32 = 4096;
/// A hart that does nothing for this long waits for an instruction that it will not get while it is halted.
const QUIET_CYCLES: u64 = 128;
/// A hardware loop that is longer than this is shown unfinished.
const MOST_SETTLING_CYCLES: u64 = 1_000_000;

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Action {
    Continue,
    /// Until the hart has retired more instructions than these.
    Step(u64),
}

pub(super) struct Watchpoint {
    pub address: u32,
    pub last_seen: Vec<u8>,
}

pub(super) struct Session<'a, 'job> {
    pub run: &'a mut Run<'job>,
    show: &'a mut dyn FnMut(&mut Run<'job>),
    /// An address appears once for each breakpoint on it.
    pub breakpoints: Vec<u32>,
    pub watchpoints: Vec<Watchpoint>,
    /// What GDB has asked of each hart by name.
    pub actions: Vec<Option<Action>>,
    /// Only the harts with an action run.
    pub is_locked: bool,
    activity: Activity,
    last_stopped: usize,
    first_stop_cycle: Option<u64>,
    /// GDB has seen the fault or the cycle limit, and the run cannot go on.
    ended_by: Option<Signal>,
}

#[derive(Default)]
struct Activity {
    last_cycle: u64,
    /// The hart and the TCDM offset of the latest stores.
    stores: Vec<(usize, u32)>,
}

impl Observer for Activity {
    fn fp_issued(&mut self, at: At, _: u32) {
        self.last_cycle = at.cycle;
    }

    fn tcdm_access(&mut self, at: At, _: Requester, access: &Access) {
        self.last_cycle = at.cycle;
        if access.kind != AccessKind::Load {
            self.stores.push((at.hart, access.address));
        }
    }
}

pub(super) fn thread_of(hart: usize) -> Tid {
    Tid::MIN.saturating_add(hart)
}

impl<'a, 'job> Session<'a, 'job> {
    pub fn new(run: &'a mut Run<'job>, show: &'a mut dyn FnMut(&mut Run<'job>)) -> Self {
        Self {
            actions: vec![None; run.job.config.harts()],
            run,
            show,
            breakpoints: Vec::new(),
            watchpoints: Vec::new(),
            is_locked: false,
            activity: Activity::default(),
            last_stopped: 0,
            first_stop_cycle: None,
            ended_by: None,
        }
    }

    pub fn harts(&self) -> std::ops::Range<usize> {
        0..self.actions.len()
    }

    pub fn run_a_while(&mut self) -> Option<StopReason> {
        if let Some(signal) = self.ended_by {
            return Some(StopReason::Terminated(signal));
        }
        let is_watched = self.is_locked
            || !self.breakpoints.is_empty()
            || !self.watchpoints.is_empty()
            || self.actions.iter().any(|action| matches!(action, Some(Action::Step(_))));
        let reason = if is_watched {
            (0..SLICE_CYCLES).find_map(|_| self.run_a_cycle())
        } else {
            self.harts().for_each(|hart| self.run.cluster.halt(hart, false));
            (!self.run.advance(u64::MAX, None)).then(|| self.ending())
        };
        (self.show)(self.run);
        reason
    }

    pub fn interrupt(&mut self, signal: Signal) -> StopReason {
        let hart = self.harts().find(|&hart| self.is_resumed(hart) && self.run.cluster.waits(hart).is_none());
        let hart = hart.unwrap_or(self.last_stopped);
        self.stop(hart, StopReason::SignalWithThread { tid: thread_of(hart), signal })
    }

    /// Lets every hart go, and has the report say if the stops have changed its timing.
    pub fn finish(&mut self) {
        self.harts().for_each(|hart| self.run.cluster.halt(hart, false));
        if let Some(cycle) = self.first_stop_cycle {
            let warning = format!("the debugger halted the harts at cycle {cycle}; later timing is not the hardware's");
            self.run.warnings.push(warning);
        }
    }

    fn is_resumed(&self, hart: usize) -> bool {
        !self.is_locked || self.actions[hart].is_some()
    }

    fn run_a_cycle(&mut self) -> Option<StopReason> {
        if let Some((hart, reason)) = self.hart_to_stop() {
            return Some(self.stop(hart, reason));
        }
        // A hart that waits for the others would wait for ever if they stayed halted.
        let needs_the_others =
            self.harts().all(|hart| !self.is_resumed(hart) || self.run.cluster.waits(hart).is_some());
        for hart in self.harts() {
            let halted = !self.is_resumed(hart) && !needs_the_others;
            self.run.cluster.halt(hart, halted);
        }
        (!self.tick()).then(|| self.ending())
    }

    fn tick(&mut self) -> bool {
        // Enough for the stores of all ports in the cycle before a change shows.
        self.activity.stores.drain(..self.activity.stores.len().saturating_sub(4 * self.actions.len()));
        self.run.advance(self.run.cluster.cycle() + 1, Some(&mut self.activity))
    }

    fn hart_to_stop(&mut self) -> Option<(usize, StopReason)> {
        let cluster = &self.run.cluster;
        // A hart at the barrier has its PC past it already, but must not stop there before the barrier opens.
        let has_arrived = |hart| self.is_resumed(hart) && (self.is_locked || cluster.waits(hart).is_none());
        let has_stepped =
            |hart: usize| matches!(self.actions[hart], Some(Action::Step(from)) if cluster.retired(hart) > from);
        if let Some(hart) = self.harts().find(|&hart| has_arrived(hart) && has_stepped(hart)) {
            return Some((hart, StopReason::SignalWithThread { tid: thread_of(hart), signal: Signal::SIGTRAP }));
        }
        if let Some(hart) = self.harts().find(|&hart| has_arrived(hart) && self.breakpoints.contains(&cluster.pc(hart)))
        {
            return Some((hart, StopReason::SwBreak(thread_of(hart))));
        }
        let has_changed = |point: &&Watchpoint| self.run.read(point.address, point.last_seen.len()) != point.last_seen;
        let point = self.watchpoints.iter().find(has_changed)?;
        let hart = self.writer_of(point).filter(|&hart| self.is_resumed(hart)).unwrap_or(self.last_stopped);
        Some((hart, StopReason::Watch { tid: thread_of(hart), kind: WatchKind::Write, addr: point.address }))
    }

    /// The hart that last stored to the watched words of the TCDM.
    fn writer_of(&self, point: &Watchpoint) -> Option<usize> {
        let offset = point.address.wrapping_sub(self.run.cluster.tcdm_base());
        let words = offset / 8..=offset.saturating_add(point.last_seen.len() as u32 - 1) / 8;
        self.activity.stores.iter().rev().find(|(_, stored)| words.contains(&(stored / 8))).map(|&(hart, _)| hart)
    }

    fn stop(&mut self, hart: usize, reason: StopReason) -> StopReason {
        let start = self.run.cluster.cycle();
        self.first_stop_cycle.get_or_insert(start);
        (self.last_stopped, self.activity.last_cycle) = (hart, start);
        loop {
            self.harts().for_each(|hart| self.run.cluster.halt(hart, true));
            let (cluster, now) = (&self.run.cluster, self.run.cluster.cycle());
            let is_busy = now < self.activity.last_cycle + QUIET_CYCLES;
            let has_settled = |hart| cluster.has_settled(hart) || !is_busy && !cluster.awaits_memory(hart);
            if self.harts().all(has_settled) || now - start >= MOST_SETTLING_CYCLES {
                break;
            }
            if !self.tick() {
                return self.ending();
            }
        }
        if matches!(reason, StopReason::Watch { .. }) {
            self.refresh_watchpoints();
        }
        reason
    }

    pub fn refresh_watchpoints(&mut self) {
        for point in &mut self.watchpoints {
            point.last_seen = self.run.read(point.address, point.last_seen.len());
        }
    }

    /// After a fault, or at the cycle limit, GDB can still look at everything.
    fn ending(&mut self) -> StopReason {
        let signal = match self.run.stop() {
            Stop::Exited(code) => return StopReason::Exited(u8::try_from(*code).unwrap_or(u8::MAX)),
            Stop::Fault(_) => Signal::SIGABRT,
            Stop::Paused => Signal::SIGXCPU,
        };
        self.ended_by = Some(signal);
        let hart =
            self.run.cluster.faulting_hart().filter(|&hart| self.harts().contains(&hart) && self.is_resumed(hart));
        StopReason::SignalWithThread { tid: thread_of(hart.unwrap_or(self.last_stopped)), signal }
    }
}
