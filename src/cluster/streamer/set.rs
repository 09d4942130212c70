//! A core's three streamers behind their one configuration port.

use super::intersector::Intersector;
use super::registers::{Addressing, BROADCAST, Design};
use super::{Grant, Phase, Streamer};
use crate::cluster::shared::Shared;
use crate::cluster::warning::Warning;
use crate::config::Config;

pub(in crate::cluster) const STREAMS: usize = 3;

#[derive(Debug, Clone)]
pub(in crate::cluster) struct Streams {
    pub lanes: [Streamer; STREAMS],
    intersector: Intersector,
}

impl Streams {
    pub fn new(config: &Config, hart: usize) -> Self {
        let lanes = std::array::from_fn(|number| Streamer::new(Design::new(config, number), hart, number));
        Self { lanes, intersector: Intersector::default() }
    }

    #[inline(always)]
    pub fn are_idle(&self) -> bool {
        self.lanes.iter().all(Streamer::is_idle)
    }

    pub fn step_intersector(&mut self, slave_grant: Grant, shared: &mut Shared) {
        self.intersector.step(&mut self.lanes, slave_grant, shared);
    }

    /// The token for a stream-controlled `frep`: `true` ends the loop.
    pub fn control_token(&self) -> Option<bool> {
        self.intersector.tokens.front().copied()
    }

    pub fn take_control_token(&mut self) {
        self.intersector.tokens.pop();
    }

    /// Tells whether the write was accepted. While a broadcast waits, each ready streamer takes it in every cycle.
    #[inline(always)]
    pub fn write_config(&mut self, address: u32, value: u32, pc: u32, shared: &mut Shared) -> bool {
        let (stream, register) = (address as usize & 31, address as usize >> 5 & 31);
        if stream == BROADCAST {
            return self.broadcast(register, value, pc, shared);
        }
        stream >= STREAMS || self.lanes[stream].write_config(register, value, pc, shared)
    }

    #[inline(never)]
    fn broadcast(&mut self, register: usize, value: u32, pc: u32, shared: &mut Shared) -> bool {
        self.lanes.iter_mut().fold(true, |all, lane| all & lane.write_config(register, value, pc, shared))
    }

    /// Whether a write to this address would be accepted.
    pub fn is_ready_for(&self, address: u32) -> bool {
        match address as usize & 31 {
            BROADCAST => !self.lanes.iter().any(|lane| lane.shadow.launched),
            stream => !self.refuses_config(stream as u8),
        }
    }

    /// A streamer takes no write while a job waits in its shadow registers.
    #[inline(always)]
    pub fn refuses_config(&self, stream: u8) -> bool {
        self.lanes.get(usize::from(stream)).is_some_and(|lane| lane.shadow.launched)
    }

    pub fn is_running(&self, address: u32) -> bool {
        self.lanes.get(address as usize & 31).is_some_and(|lane| !lane.is_idle())
    }

    /// `was_granted` says, by streamer, whether its request of the last cycle was.
    pub fn read_config(&self, address: u32, now: u64, was_granted: impl Fn(usize) -> bool) -> u32 {
        let (stream, register) = (address as usize & 31, address as usize >> 5 & 31);
        self.lanes.get(stream).map_or(0, |lane| {
            let pointer = lane.live_pointer(now, || was_granted(stream));
            let registers = if lane.is_idle() { &lane.shadow } else { &lane.active };
            registers.read(&lane.design, register, pointer, lane.joint.last_count)
        })
    }

    pub fn data_words(&self) -> u64 {
        self.lanes.iter().map(|lane| lane.moved() - lane.zeros).sum()
    }

    pub fn index_words(&self) -> u64 {
        self.lanes.iter().map(|lane| lane.index_words + lane.indices.words_fetched(&lane.design)).sum()
    }
}

impl Streamer {
    #[inline(always)]
    fn write_config(&mut self, register: usize, value: u32, pc: u32, shared: &mut Shared) -> bool {
        if self.shadow.launched {
            return false;
        }
        self.shadow.write(&self.design, register, value, pc);
        // An idle streamer tracks its shadow, but acts only on a launch, the direction and the repeat count.
        if self.phase == Phase::Idle && !(2..16).contains(&register) {
            self.phase = Phase::Loading;
        }
        if register >= 16 {
            self.launched_early = self.has_unread();
            let indexed = self.shadow.addressing(&self.design) != Addressing::Affine;
            if !shared.map.is_tcdm(value) || (indexed && !shared.map.is_tcdm(self.shadow.index_base)) {
                shared.warn(shared.at(self.hart.into(), pc), Warning::StreamOutsideTcdm { stream: self.number });
            }
            let size = u32::from(self.shadow.index_size);
            if indexed && (value.trailing_zeros() < size || size > self.design.word_shift) {
                shared.warn(shared.at(self.hart.into(), pc), Warning::MisalignedIndices { stream: self.number });
            }
        }
        true
    }

    /// The address generator's pointer, which runs ahead of the memory side by what the address spill holds.
    fn live_pointer(&self, now: u64, was_granted: impl Fn() -> bool) -> u32 {
        let running = self.active.launched;
        match (self.phase, self.active.addressing(&self.design)) {
            (Phase::Idle | Phase::Stuck, _) => self.active.pointer,
            (_, Addressing::Affine) if running => {
                let room = if was_granted() { 1 } else { 2 };
                let ahead = if self.design.address_spill { (now - self.started).min(room) } else { 0 };
                let mut walk = self.affine;
                (0..ahead).any(|_| walk.advance(true));
                walk.pointer
            }
            (_, Addressing::Affine) => self.affine.pointer,
            _ => self.indices.pointer(),
        }
    }
}
