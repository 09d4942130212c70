//! A core complex: the integer core with its FP subsystem, streamers and load/store units.

use std::num::NonZero;

use super::address_queue::AddressQueue;
use super::core::{Core, Queues, State};
use super::counters::{HartCounters, Stall};
use super::fp::FpSubsystem;
use super::instructions::Kind;
use super::lsu::{FP, INTEGER, Lsu};
use super::observer::Probe;
use super::offload::OffloadPath;
use super::parking::Parked;
use super::ports::Ports;
use super::sequencer::Sequencer;
use super::shared::Shared;
use super::streamer::{STREAMS, Streams};
use crate::config::Config;

#[derive(Debug, Clone)]
pub(super) struct Complex {
    pub index: usize,
    /// The first cycle that was skipped, while the complex has nothing to do.
    pub resting_since: Option<NonZero<u64>>,
    pub parked: Option<Parked>,
    pub after_quiet_cycle: u64,
    pub kind: Kind,
    pub slow_responses: bool,
    /// log2 of the bytes in a TCDM word.
    pub word_size: u8,
    /// Which of the multipliers it uses.
    pub multiplier: usize,

    pub ports: Ports,
    pub offload: OffloadPath,
    pub address_queue: AddressQueue,
    pub queues: Queues,
    pub lsu: Lsu,
    pub streams: Streams,
    pub sequencer: Sequencer,
    pub fp: FpSubsystem,
    pub core: Core,
}

impl Complex {
    pub fn new(config: &Config, index: usize) -> Self {
        let ports = |hart| if config.core_of(hart).streams { STREAMS } else { 1 };
        let private_multipliers = (0..=index).filter(|&hart| config.core_of(hart).private_multiplier).count();
        Self {
            index,
            resting_since: None,
            parked: None,
            after_quiet_cycle: 0,
            kind: if index == config.cores { Kind::Dma } else { Kind::Compute },
            slow_responses: config.registers.tcdm_cuts,
            word_size: config.word_bytes().ilog2() as u8,
            multiplier: if config.core_of(index).private_multiplier { private_multipliers } else { 0 },
            ports: Ports::new((0..index).map(ports).sum(), ports(index)),

            offload: OffloadPath::default(),
            address_queue: AddressQueue::new(config),
            queues: Queues::default(),
            lsu: Lsu::new(config.core_of(index)),
            streams: Streams::new(config, index),
            sequencer: Sequencer::new(&config.frep),
            fp: FpSubsystem::new(config, index),
            core: Core::new(config, index),
        }
    }

    /// One cycle. Consumers run before their producers, so what is pushed now is seen in the next cycle.
    #[inline(always)]
    pub fn step<P: Probe>(&mut self, shared: &mut Shared, probe: &mut P) {
        self.use_ports(shared, probe);
        if P::GENERAL {
            self.queues.start_cycle(self.core.hart.csrs.copift);
        } else if self.step_parked(shared) {
            return;
        }
        let write = self.take_results(shared, probe);
        self.issue_fp(shared, probe);
        if let Some(write) = write {
            self.fp.write::<P>(write.register, write.value);
        }
        if self.lsu.awaits_response() {
            self.pass_response(write.is_some(), shared, probe);
        }
        self.step_core(shared, probe);
    }

    /// The core waits, and its instruction cache has settled.
    pub fn try_to_rest(&mut self, cause: Stall, shared: &mut Shared) {
        if self.is_drained() {
            self.resting_since = NonZero::new(shared.now + 1);
            shared.resting += 1;
        } else {
            self.try_to_park(cause, shared.now);
        }
    }

    pub fn is_drained(&self) -> bool {
        let offload = &self.offload;
        self.lsu.is_empty()
            && self.streams.are_idle()
            && self.sequencer.is_empty()
            && self.fp.is_empty()
            && offload.requests.is_empty()
            && offload.answers.is_empty()
            && offload.answering == 0
    }

    /// Something outside has changed, and the complex is stepped again from the cycle `next` on.
    pub fn wake(&mut self, next: u64, shared: &mut Shared) {
        self.core.forget_fetches();
        self.wake_if_resting(next, &mut shared.resting);
    }

    pub fn wake_if_resting(&mut self, next: u64, resting: &mut usize) {
        (self.parked, self.after_quiet_cycle) = (None, 0);
        if self.resting_since.is_some() {
            self.core.stalls = self.stalls(next);
            self.resting_since = None;
            *resting -= 1;
        }
    }

    /// The stalls of all cycles before `next`.
    fn stalls(&self, next: u64) -> [u64; Stall::COUNT] {
        let mut stalls = self.core.stalls;
        let cause = if self.core.hart.state == State::Asleep { Stall::Sleep } else { Stall::Barrier };
        stalls[cause as usize] += self.resting_since.map_or(0, |since| next - since.get());
        stalls
    }

    /// The events of all cycles before `shared.now`.
    pub fn counters(&self, shared: &Shared) -> HartCounters {
        let (integer, fp) = (&self.lsu.units[INTEGER], &self.lsu.units[FP]);
        let (stream_words, index_words) = (self.streams.data_words(), self.streams.index_words());
        let just_granted = self.ports.ports.iter().filter(|port| shared.interconnect.granted(port)).count() as u64;
        let tcdm_accesses = self.lsu.tcdm_accesses + stream_words + index_words + just_granted;
        HartCounters {
            issued: self.core.hart.retired,
            stalls: self.stalls(shared.now),
            loads: integer.loads(),
            stores: integer.stores(),
            multiplies: self.offload.to_multiplier,
            fp_offloads: self.offload.to_fp,
            fp_issues: self.fp.operations() + fp.accesses() + self.fp.csr_accesses,
            fp_loads: fp.loads(),
            fp_stores: fp.stores(),
            fpu_results: self.fp.results,
            flops: self.fp.flops,
            stream_words,
            index_words,
            tcdm_accesses,
            tcdm_conflicts: self.ports.requests.saturating_sub(tcdm_accesses),
        }
    }
}
