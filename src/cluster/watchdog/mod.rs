//! Finds a deadlock when it happens. A cheap look now and then raises the suspicion; running a copy of the cluster
//! ahead under close watch proves it, so a slow program is never taken for a stuck one.

mod explain;
mod proof;
mod stream_mistakes;
mod unfinished;

use std::hash::{DefaultHasher, Hash, Hasher};

use self::proof::Verdict;
use super::Cluster;
use super::core::State;
use super::stop::Stop;

const TIMED_INTERVAL: u64 = 1 << 10;
const UNTIMED_INTERVAL: u64 = 1 << 16;
/// A waiting loop passes through only a few values of its registers.
const REMEMBERED_STATES: usize = 8;

#[derive(Debug, Clone, Default)]
pub(super) struct Watchdog {
    /// The cycle of the next look.
    pub next_look: u64,
    /// Nothing outside will write to memory, so polling external memory is as hopeless as polling the TCDM.
    pub is_sealed: bool,
    pub warnings: Vec<String>,
    work_done: u64,
    /// Looks since `work_done` last changed, and how many there must be before the next attempt at a proof.
    quiet_looks: u64,
    next_attempt: u64,
    /// For each hart, hashes of its registers at the latest quiet looks.
    states: Vec<[u64; REMEMBERED_STATES]>,
    /// For each hart, the instructions that it had retired at the latest quiet look.
    retired: Vec<u64>,
    has_named_hung_harts: bool,
}

impl Cluster {
    /// Promises that nothing but the program writes to memory from now on.
    pub(crate) fn seal(&mut self) {
        self.watchdog.is_sealed = true;
    }

    /// A count that stands still in every deadlock. Stores do not count: a waiting loop may use its stack or a lock.
    fn work_done(&self) -> u64 {
        let by_harts = self.complexes.iter().map(|complex| {
            let fp_work = complex.offload.to_fp + complex.fp.results.iter().sum::<u64>();
            fp_work
                + complex.lsu.units[super::lsu::FP].accesses()
                + complex.streams.data_words()
                + complex.streams.index_words()
        });
        let dma = &self.shared.system.counters;
        by_harts.sum::<u64>() + self.barriers + dma.dma_bytes + dma.dma_busy_cycles
    }

    /// Call at `next_look`.
    pub(super) fn look_for_deadlock(&mut self) -> Option<Stop> {
        let (work_done, interval) =
            (self.work_done(), if self.shared.is_untimed { UNTIMED_INTERVAL } else { TIMED_INTERVAL });
        let watchdog = &mut self.watchdog;
        watchdog.next_look = self.shared.now.saturating_add(interval);
        let is_debugged = self.complexes.iter().any(|complex| complex.core.hart.state == State::Halted);
        if std::mem::replace(&mut watchdog.work_done, work_done) != work_done || is_debugged {
            (watchdog.quiet_looks, watchdog.next_attempt) = (0, 0);
            return None;
        }
        watchdog.quiet_looks += 1;
        self.warn_of_hung_harts();
        if !self.registers_recur() || self.watchdog.quiet_looks < self.watchdog.next_attempt {
            return None;
        }
        self.watchdog.next_attempt = 2 * self.watchdog.quiet_looks;
        match proof::attempt(self)? {
            Verdict::Deadlock(explanation) => return Some(Stop::Fault(explanation)),
            Verdict::Endless(explanation) => self.watchdog.warnings.push(explanation),
        }
        self.watchdog.next_attempt = u64::MAX;
        None
    }

    fn registers_recur(&mut self) -> bool {
        let watchdog = &mut self.watchdog;
        watchdog.states.resize(self.complexes.len(), Default::default());
        let mut all_recur = true;
        for (complex, states) in self.complexes.iter().zip(&mut watchdog.states) {
            let mut hasher = DefaultHasher::new();
            complex.core.hart.registers.hash(&mut hasher);
            all_recur &= states.contains(&hasher.finish());
            states[watchdog.quiet_looks as usize % REMEMBERED_STATES] = hasher.finish();
        }
        all_recur
    }
}
