//! The consistency address queue: holds integer accesses back behind older FP accesses to the same word.

use super::queue::Fifo;
use crate::config::Config;

const STORE: u32 = 1;

#[derive(Debug, Clone)]
pub(super) struct AddressQueue {
    /// The compared address bits, with `STORE` in a bit below them.
    entries: Fifo<u32, 32>,
    stores: u32,
    /// The oldest entry's access was answered in this cycle. That makes room at once, but it still matches.
    releasing: bool,
    depth: usize,
    tag_mask: u32,
}

impl AddressQueue {
    pub fn new(config: &Config) -> Self {
        let tag_mask = ((1 << config.fpu.address_queue_tag_bits) - 1) << config.word_bytes().ilog2();
        Self { entries: Fifo::default(), stores: 0, releasing: false, depth: config.fpu.address_queue_depth, tag_mask }
    }

    pub fn is_empty(&self) -> bool {
        self.entries.is_empty()
    }

    #[inline(always)]
    pub fn has_room(&self) -> bool {
        self.entries.len() - usize::from(self.releasing) < self.depth
    }

    /// A load waits for stores, and whatever `writes` waits for loads as well.
    #[inline(always)]
    pub fn conflicts(&self, address: u32, writes: bool) -> bool {
        if !writes && self.stores == 0 {
            return false;
        }
        let (wanted, ignored) = (address & self.tag_mask | STORE, u32::from(writes));
        self.entries.iter().fold(false, |found, entry| found | (entry | ignored == wanted))
    }

    #[inline(always)]
    pub fn push(&mut self, address: u32, is_store: bool) {
        self.entries.push(address & self.tag_mask | u32::from(is_store));
        self.stores += u32::from(is_store);
    }

    #[inline(always)]
    pub fn release(&mut self) {
        self.releasing = !self.entries.is_empty();
    }

    #[inline(always)]
    pub fn end_cycle(&mut self) {
        if self.releasing {
            self.releasing = false;
            self.stores -= self.entries.head_slot() & STORE;
            self.entries.drop_front();
        }
    }
}
