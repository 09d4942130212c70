//! The handshakes through which the cores and the instruction cache use the system.

use super::System;
use crate::cluster::access::Access;

impl System {
    /// A core's request that is not for the TCDM. It is offered in every cycle until `step` grants it.
    #[inline]
    pub fn offer(&mut self, hart: usize, access: Access) {
        self.narrow.cores.offer(hart, access);
        (self.narrow_active, self.active) = (true, true);
    }

    /// The hart and the data of the oldest granted request, once it is answered. `sc.w` gets 0 for success.
    #[inline]
    pub fn response(&self) -> Option<(usize, u64)> {
        self.narrow.response(self.now)
    }

    pub fn take_response(&mut self) {
        self.narrow.take_response(self.now);
    }

    /// Returns whether the DMA accepts the instruction.
    pub fn dma_offer(&mut self, word: u32, rs1: u32, rs2: u32) -> bool {
        (self.wide_active, self.active) = (true, true);
        self.wide.dma.offer(self.now, word, rs1, rs2).unwrap_or_else(|cause| {
            self.stop(cause);
            false
        })
    }

    /// The first and last address at each end of the copy that a DMA instruction starts, if it starts one.
    pub fn dma_extents(&self, word: u32, rs1: u32, rs2: u32) -> Option<[(u64, u64); 2]> {
        self.wide.dma.transfer(word, rs1, rs2)?.extents()
    }

    /// The bytes that a DMA instruction would copy.
    pub fn dma_volume(&self, word: u32, rs1: u32, rs2: u32) -> u64 {
        self.wide.dma.transfer(word, rs1, rs2).map_or(0, |it| u64::from(it.rows) * u64::from(it.first_row.bytes))
    }

    /// The destination register and its value.
    #[inline]
    pub fn dma_response(&self) -> Option<(u8, u32)> {
        self.wide.dma.response(self.now)
    }

    pub fn dma_take_response(&mut self) {
        self.wide.dma.take_response(self.now);
        self.active = true;
    }

    #[inline]
    pub fn fetch_ready(&self) -> bool {
        self.wide.fetch_ready(self.now)
    }

    /// Fetches are answered in order, and `tag` comes back with their beats.
    pub fn fetch_request(&mut self, address: u32, beats: usize, tag: u8) {
        self.wide.fetch_request(self.now, address, beats, tag);
        (self.wide_active, self.active) = (true, true);
    }

    /// The tag of the beat that has arrived, and whether it is the last of its fetch.
    #[inline]
    pub fn fetch_beat(&self) -> Option<(u8, bool)> {
        self.wide.fetch_beat(self.now).map(|beat| (beat.tag, beat.last))
    }

    pub fn fetch_take_beat(&mut self) {
        self.wide.fetch_take_beat(self.now);
    }
}
