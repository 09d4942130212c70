//! The cycle loop. It is built twice: a fast one for the common hardware and the host's vector and FMA instructions,
//! and a general one that also serves observers. Both give the same bits.

use super::complex::Complex;
use super::core::State;
use super::counters::Stall;
use super::observer::{Fast, General, Observer, Probe};
use super::offload::FROM_MULTIPLIER;
use super::{Cluster, arbiter};

/// What the loop does after a cycle.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Flow {
    Continue,
    /// The caller must look at the cluster.
    Leave,
    /// The observer has asked for a pause.
    Pause,
}

impl Cluster {
    pub(super) fn run_cycles(&mut self, until: u64, observer: Option<&mut dyn Observer>) -> Flow {
        match observer {
            _ if self.shared.is_untimed => self.run_untimed(until),
            None if !self.shared.needs_general_loop => self.run_fast(until),
            None => self.run_general(until, &mut ()),
            Some(observer) => self.run_general(until, observer),
        }
    }

    #[cfg(target_arch = "x86_64")]
    fn run_fast(&mut self, until: u64) -> Flow {
        #[target_feature(enable = "avx2,bmi1,bmi2,fma,lzcnt,popcnt")]
        fn run(cluster: &mut Cluster, until: u64) -> Flow {
            cluster.cycles(until, &mut Fast)
        }
        if !super::host_has_vector_instructions() {
            return self.run_general(until, &mut ());
        }
        // SAFETY: the host has these features. Without them every FMA is a library call; see docs/speed.md.
        unsafe { run(self, until) }
    }

    #[cfg(not(target_arch = "x86_64"))]
    fn run_fast(&mut self, until: u64) -> Flow {
        self.cycles(until, &mut Fast)
    }

    #[inline(never)]
    fn run_general(&mut self, until: u64, observer: &mut dyn Observer) -> Flow {
        for complex in &mut self.complexes {
            complex.wake_if_resting(self.shared.now, &mut self.shared.resting);
            complex.core.waits_to_offload = false;
        }
        self.cycles(until, &mut General(observer))
    }

    #[inline(always)]
    fn cycles<P: Probe>(&mut self, until: u64, probe: &mut P) -> Flow {
        while self.shared.now < until {
            let flow = self.step(until, probe);
            if flow != Flow::Continue {
                return flow;
            }
        }
        Flow::Leave
    }

    #[inline(always)]
    fn step<P: Probe>(&mut self, until: u64, probe: &mut P) -> Flow {
        if self.shared.system.wants_metrics() {
            self.sample_metrics();
        }
        if self.shared.multipliers_are_busy {
            self.offer_products();
        }
        for complex in &mut self.complexes {
            if complex.resting_since.is_none() {
                complex.step(&mut self.shared, probe);
            }
        }
        let shared = &self.shared;
        let system_is_due = !shared.system.is_idle() | (shared.now >= shared.system.next_wakeup());
        if system_is_due | shared.multipliers_are_busy | shared.icache.is_busy() {
            self.step_shared_blocks();
        }
        if self.shared.tcdm.has_busy_banks() | self.shared.interconnect.has_frozen_requests() {
            self.hold_back_requests(probe);
        }
        self.shared.interconnect.resolve();
        let mut flow = Flow::Continue;
        if P::GENERAL {
            probe.emit(|observer| self.report_requests(observer));
        }
        self.shared.now += 1;
        if self.shared.attention {
            flow = self.attend(probe);
        }
        probe.emit(|observer| {
            if observer.cycle_ended(self.shared.now - 1, self.dma_was_busy()) {
                flow = Flow::Pause;
            }
        });
        if self.shared.resting == self.complexes.len() && flow == Flow::Continue {
            self.skip_to_next_event(until);
        }
        flow
    }

    fn dma_was_busy(&mut self) -> bool {
        let busy_cycles = self.shared.system.counters.dma_busy_cycles;
        std::mem::replace(&mut self.dma_busy_cycles, busy_cycles) != busy_cycles
    }

    #[inline(never)]
    fn offer_products(&mut self) {
        for multiplier in &mut self.shared.multipliers {
            if let Some(hart) = multiplier.offer(self.shared.now) {
                self.complexes[hart].offload.answering |= FROM_MULTIPLIER;
                self.complexes[hart].wake_if_resting(self.shared.now, &mut self.shared.resting);
            }
        }
    }

    #[inline(never)]
    fn step_shared_blocks(&mut self) {
        let (shared, complexes) = (&mut self.shared, &mut self.complexes);
        let now = shared.now;
        if shared.multipliers_are_busy {
            for multiplier in &mut shared.multipliers {
                if let Some(hart) = multiplier.accept(now, |hart| *complexes[hart].offload.requests.head_slot()) {
                    complexes[hart].offload.requests.drop_front();
                    complexes[hart].offload.to_multiplier += 1;
                }
            }
            shared.multipliers_are_busy = !shared.multipliers.iter().all(|multiplier| multiplier.is_idle());
        }
        if shared.icache.is_busy() {
            let filled = shared.icache.step(now, &mut shared.system, &shared.tcdm);
            for hart in arbiter::members(filled) {
                complexes[hart].wake_if_resting(now + 1, &mut shared.resting);
                if shared.icache.take_upset(hart) {
                    complexes[hart].core.forget_fetches();
                }
            }
        }
        if !shared.system.is_idle() || now >= shared.system.next_wakeup() {
            if let Some(hart) = shared.system.step(now, &mut shared.tcdm) {
                complexes[hart].external_access_granted();
            }
            if shared.system.needs_attention() {
                self.take_system_news();
            }
        }
    }

    pub(super) fn take_system_news(&mut self) {
        let shared = &mut self.shared;
        let (software, cluster) = (shared.system.software_interrupts(), shared.system.cluster_interrupts());
        let prefetch = shared.system.prefetch_enabled();
        let prefetch_changed = std::mem::replace(&mut shared.icache.prefetch_enabled, prefetch) != prefetch;
        for (hart, complex) in self.complexes.iter_mut().enumerate() {
            if complex.core.hart.csrs.set_lines(software >> hart & 1 != 0, cluster >> hart & 1 != 0) || prefetch_changed
            {
                complex.wake(shared.now + 1, shared);
            }
        }
        shared.take_system_fault();
        shared.attention |= shared.system.exit_code().is_some();
    }

    #[inline(never)]
    fn hold_back_requests<P: Probe>(&mut self, probe: &mut P) {
        let shared = &mut self.shared;
        shared.interconnect.hold_back(&shared.tcdm, self.complexes.iter().flat_map(|complex| &complex.ports.ports));
        probe.emit(|observer| {
            for &(offset, bytes, write) in shared.tcdm.beats() {
                observer.dma_beat(shared.now, offset, bytes, write);
            }
        });
        shared.tcdm.end_cycle();
    }

    fn report_requests(&self, observer: &mut dyn Observer) {
        let requests = self.complexes.iter().flat_map(|complex| {
            let ports = complex.ports.ports.iter().enumerate().filter(|(_, port)| port.valid);
            ports.map(move |(index, port)| (complex, index, port))
        });
        for (complex, index, port) in requests.clone() {
            let (requester, pc, access) = complex.describe_request(index);
            let at = self.shared.at(complex.index, pc);
            let winner = self.shared.interconnect.winner(port.bank);
            if winner == Some(port.id) {
                observer.tcdm_access(at, requester, &access);
            } else {
                let winner = requests.clone().find(|(.., port)| Some(port.id) == winner);
                let winner = winner.map(|(complex, index, _)| (complex.index, complex.describe_request(index).0));
                observer.bank_conflict(at, requester, port.bank.into(), winner);
            }
        }
    }

    /// Handles the rare events of the cycle that has just ended.
    #[inline(never)]
    fn attend<P: Probe>(&mut self, probe: &mut P) -> Flow {
        let shared = &mut self.shared;
        // The barrier sees the last arrival one cycle later, and the cores run again in the cycle after that.
        let barrier_opens = std::mem::take(&mut self.barrier_is_opening);
        if barrier_opens {
            for complex in &mut self.complexes {
                complex.wake_if_resting(shared.now, &mut shared.resting);
                complex.core.hart.state = State::Running;
            }
            self.barriers += 1;
            probe.emit(|observer| observer.barrier_opened(shared.now - 1));
        }
        if shared.at_barrier == self.complexes.len() {
            (self.barrier_is_opening, shared.at_barrier) = (true, 0);
        }
        shared.attention = self.barrier_is_opening;
        let must_leave = shared.has_ended() || (!P::GENERAL && shared.needs_general_loop);
        if std::mem::take(&mut shared.mark_is_due) {
            self.mark();
        }
        if barrier_opens && self.shared.is_functional {
            self.try_to_drop_timing();
        }
        if must_leave || self.shared.is_untimed { Flow::Leave } else { Flow::Continue }
    }

    #[cold]
    fn skip_to_next_event(&mut self, until: u64) {
        let shared = &mut self.shared;
        if shared.system.is_idle() && !(shared.attention || shared.multipliers_are_busy || shared.icache.is_busy()) {
            shared.now = shared.system.next_wakeup().clamp(shared.now, until);
        }
    }

    #[cold]
    fn sample_metrics(&mut self) {
        let totals: Vec<_> = self.complexes.iter().map(|complex| self.metrics(complex)).collect();
        let total = |metric: u16, hart: u16| match metric {
            1 | 2 => totals.iter().map(|hart| hart[usize::from(metric)]).sum(),
            _ => totals.get(usize::from(hart)).and_then(|hart| hart.get(usize::from(metric))).copied().unwrap_or(0),
        };
        self.shared.system.sample_metrics(self.shared.now, &total);
    }

    /// A complex's share of the performance counters' metrics, by their numbers.
    fn metrics(&self, complex: &Complex) -> [u64; 32] {
        let (counters, icache) = (complex.counters(&self.shared), &self.shared.icache);
        let (core, l0) = (&complex.core, icache.events(complex.index));
        let not_fetching = counters.stalls[Stall::Sleep as usize] + counters.stalls[Stall::Barrier as usize];
        let mut metrics = [0; 32];
        metrics[1..10].copy_from_slice(&[
            complex.ports.requests,
            counters.tcdm_conflicts,
            complex.fp.operations(),
            counters.fp_issues,
            counters.fp_offloads,
            counters.issued,
            complex.lsu.units[super::lsu::INTEGER].loads_retired(),
            core.direct_writes,
            core.answers_taken,
        ]);
        let hits = self.shared.now - not_fetching - icache.uncached_cycles[complex.index] - l0.stalls;
        metrics[26..31].copy_from_slice(&[l0.misses, hits, l0.prefetches, l0.double_hits, l0.stalls]);
        metrics
    }
}
