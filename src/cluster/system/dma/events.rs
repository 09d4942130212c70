//! The DMA's performance metrics (`idma_inst64_events`).

use std::ops::RangeInclusive;

pub(in crate::cluster::system) const METRICS: RangeInclusive<u16> = 10..=25;

/// The events of the AR or the AW channel.
#[derive(Debug, Clone, Copy, Default)]
pub(super) struct AddressEvents {
    pub stalls: u64,
    pub bursts: u64,
    pub bytes: u64,
}

impl AddressEvents {
    /// The RTL adds the bytes of a burst, and 1 in each cycle without one.
    fn bandwidth(&self, cycles: u64) -> u64 {
        self.bytes + cycles - self.bursts
    }
}

#[derive(Debug, Clone, Copy, Default)]
pub(super) struct Events {
    pub ar: AddressEvents,
    pub aw: AddressEvents,
    pub read_stalls: u64,
    pub read_beats: u64,
    pub write_beats: u64,
    pub written_bytes: u64,
    /// Cycles in which the crossbar could take no write beat.
    pub write_port_full: u64,
    pub write_responses: u64,
    pub busy_cycles: u64,
}

impl Events {
    pub fn total(&self, metric: u16, cycles: u64) -> u64 {
        match metric {
            10 => self.aw.stalls,
            11 => self.ar.stalls,
            12 => self.read_stalls,
            // Ready and not valid, idle cycles included.
            13 => cycles - self.write_port_full - self.write_beats,
            16 => self.aw.bursts,
            17 => self.aw.bandwidth(cycles),
            18 => self.ar.bursts,
            19 => self.ar.bandwidth(cycles),
            20 => self.read_beats,
            22 => self.write_beats,
            23 => self.written_bytes,
            24 => self.write_responses,
            25 => self.busy_cycles,
            // The buffer stalls and the read bandwidth are not connected.
            _ => 0,
        }
    }
}
