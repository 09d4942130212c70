//! The consistency address queue: holds integer accesses back behind older FP accesses to the same word.

use super::queue::Fifo;
use crate::config::Config;

const STORE: u32 = 1;

#[derive(Debug, Clone)]
pub(super) struct AddressQueue {
    /// The compared address bits, with `STORE` in a bit below them.
    entries: Fifo<u32, 16>,
    stores: u32,
    /// The entry that left last, and in which cycle. It makes room at once, but still matches in that cycle.
    released: (u32, u64),
    depth: usize,
    tag_mask: u32,
}

impl AddressQueue {
    pub fn new(config: &Config) -> Self {
        let tag_mask = ((1 << config.fpu.address_queue_tag_bits) - 1) << config.word_bytes().ilog2();
        Self {
            entries: Fifo::default(),
            stores: 0,
            released: (0, u64::MAX),
            depth: config.fpu.address_queue_depth,
            tag_mask,
        }
    }

    pub fn is_empty(&self, now: u64) -> bool {
        self.entries.is_empty() && self.released.1 != now
    }

    #[inline(always)]
    pub fn has_room(&self) -> bool {
        self.entries.len() < self.depth
    }

    /// A load waits for stores, and whatever `writes` waits for loads as well.
    #[inline(always)]
    pub fn conflicts(&self, address: u32, writes: bool, now: u64) -> bool {
        let (wanted, ignored) = (address & self.tag_mask | STORE, u32::from(writes));
        let matches = |entry: u32| entry | ignored == wanted;
        (matches(self.released.0) && self.released.1 == now)
            || ((writes || self.stores != 0) && self.entries.iter().any(|&entry| matches(entry)))
    }

    #[inline(always)]
    pub fn push(&mut self, address: u32, is_store: bool) {
        self.entries.push(address & self.tag_mask | u32::from(is_store));
        self.stores += u32::from(is_store);
    }

    #[inline(always)]
    pub fn release(&mut self, now: u64) {
        if let Some(entry) = self.entries.pop() {
            self.stores -= entry & STORE;
            self.released = (entry, now);
        }
    }
}
