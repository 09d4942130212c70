//! The functional mode: the harts take turns, and every instruction completes at once.
//!
//! It works on the same state as the timed loop. When a hart needs what only that models (a stream's read-ahead, the
//! COPIFT queues, an explanation of a deadlock), the timed loop takes over until a barrier at which all is drained.

mod burst;
mod fp;
mod integer;

use super::core::State;
use super::cycle::Flow;
use super::{Cluster, Shared};

/// Instructions that a hart runs in its turn.
const TURN: u64 = 1024;

/// Why a hart's turn ends early.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
enum Halt {
    /// It sleeps, waits at the barrier or has news for the loop.
    Yields,
    NeedsTiming,
}

impl Cluster {
    pub(super) fn run_untimed(&mut self, until: u64) -> Flow {
        #[cfg(target_arch = "x86_64")]
        if super::host_has_vector_instructions() {
            #[target_feature(enable = "avx2,bmi1,bmi2,fma,lzcnt,popcnt")]
            fn run(cluster: &mut Cluster, until: u64) -> Flow {
                cluster.rounds(until)
            }
            // SAFETY: the host has these features. Without them every FMA is a library call; see docs/speed.md.
            return unsafe { run(self, until) };
        }
        self.rounds(until)
    }

    #[inline(always)]
    fn rounds(&mut self, until: u64) -> Flow {
        while self.shared.now < until && self.shared.is_untimed && !self.shared.has_ended() {
            let turn = TURN.min(until - self.shared.now);
            let (mut longest_turn, mut needs_timing) = (0, false);
            for complex in &mut self.complexes {
                let before = complex.core.hart.retired;
                needs_timing |= complex.take_turn(turn, &mut self.shared) == Err(Halt::NeedsTiming);
                longest_turn = longest_turn.max(complex.core.hart.retired - before);
            }
            self.end_round(longest_turn, needs_timing);
        }
        Flow::Leave
    }

    fn end_round(&mut self, longest_turn: u64, needs_timing: bool) {
        self.shared.now += longest_turn.max(1);
        self.take_system_news();
        if self.shared.at_barrier == self.complexes.len() {
            self.complexes.iter_mut().for_each(|complex| complex.core.hart.state = State::Running);
            (self.shared.at_barrier, self.barriers) = (0, self.barriers + 1);
        }
        if std::mem::take(&mut self.shared.mark_is_due) {
            self.mark();
        }
        if needs_timing || longest_turn == 0 || self.shared.needs_general_loop {
            self.resume_timing();
        }
    }

    /// Hands over to the timed loop, unless that is running already.
    pub(super) fn resume_timing(&mut self) {
        if std::mem::take(&mut self.shared.is_untimed) {
            for complex in &mut self.complexes {
                complex.wake(self.shared.now, &mut self.shared);
                complex.streams.lanes.iter_mut().for_each(|streamer| streamer.resume_timing());
            }
        }
    }

    /// Takes over from the timed loop as a barrier opens, if nothing is under way.
    pub(super) fn try_to_drop_timing(&mut self) {
        let streams_are_empty =
            self.complexes.iter().flat_map(|complex| &complex.streams.lanes).all(|lane| lane.is_empty());
        let Shared { system, icache, needs_general_loop, multipliers_are_busy, .. } = &self.shared;
        let is_quiet =
            !(system.has_pending_event() || icache.is_busy() || *needs_general_loop || *multipliers_are_busy);
        if is_quiet && streams_are_empty && self.complexes.iter().all(|complex| complex.is_drained()) {
            self.shared.is_untimed = true;
            self.shared.instructions.forget_addresses();
        }
    }
}
