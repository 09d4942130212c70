//! The index side of an indirect job: the FIFO of index words, the serialiser and the address spill after it.
//!
//! All three are cursors into the index array, in bytes from the start of its first word. The words stay in a ring
//! until their last index has been granted, so an address is computed only when it is requested.

use std::hint::select_unpredictable as select;

use super::registers::{Design, Registers};
use crate::cluster::tcdm::Tcdm;

/// More bytes than the largest FIFO and the address spill stand for.
const RING: usize = 256;

/// The cursors come before the ring, for the host's cache.
#[derive(Debug, Clone)]
#[repr(C)]
pub(super) struct Indices {
    /// Up to where words have been granted and have arrived, and indices have been serialised and used.
    fetched: u32,
    arrived: u32,
    serialised: u32,
    used: u32,
    end: u32,
    bytes_per_index: u32,
    index_mask: u32,
    first_word: u32,
    was_granted: bool,
    /// Padded, so that every access can be eight bytes wide.
    ring: [u8; RING + 8],
}

impl Indices {
    pub fn new() -> Self {
        let ring = [0; RING + 8];
        Self {
            fetched: 0,
            arrived: 0,
            serialised: 0,
            used: 0,
            end: 0,
            bytes_per_index: 0,
            index_mask: 0,
            first_word: 0,
            was_granted: false,
            ring,
        }
    }

    #[inline(always)]
    pub fn start(&mut self, job: &Registers, design: &Design) {
        let size = u32::from(job.index_size).min(design.word_shift);
        self.first_word = job.pointer & !design.byte_mask();
        self.used = (job.pointer & design.byte_mask()) >> size << size;
        self.end = self.used + ((job.bounds[0] + 1) << size);
        self.bytes_per_index = 1 << size;
        self.index_mask = (u64::MAX >> (64 - (8 << size))) as u32 & design.offset_mask;
        self.refetch(design);
    }

    /// Empties the FIFO and the spill, so that fetching goes on from the next index to be used.
    #[inline(always)]
    pub fn refetch(&mut self, design: &Design) {
        self.serialised = self.used;
        self.fetched = self.used & !design.byte_mask();
        self.arrived = self.fetched;
    }

    /// Starts a cycle, with the word that the last cycle's request read if it was `granted`.
    #[inline(always)]
    pub fn receive(&mut self, granted: bool, word: u64, design: &Design, slow_responses: bool) {
        let slot = self.fetched as usize % RING;
        self.ring[slot..slot + 8].copy_from_slice(&word.to_le_bytes());
        self.arrived = self.fetched;
        if slow_responses {
            self.arrived -= u32::from(std::mem::replace(&mut self.was_granted, granted)) << design.word_shift;
        }
        self.fetched = select(granted, self.fetched + design.byte_mask() + 1, self.fetched);
    }

    /// The address of the next word to fetch.
    #[inline(always)]
    pub fn pointer(&self) -> u32 {
        self.first_word.wrapping_add(self.fetched)
    }

    pub fn words_fetched(&self, design: &Design) -> u64 {
        (self.fetched >> design.word_shift).into()
    }

    /// A word's credit returns when its last index is serialised.
    #[inline(always)]
    pub fn wants_word(&self, design: &Design) -> bool {
        self.fetched < self.end.min(self.serialised + design.index_reach)
    }

    pub fn has_word_in_flight(&self) -> bool {
        self.arrived != self.fetched
    }

    /// Whether the FIFO has an index for the serialiser.
    #[inline(always)]
    pub fn has_index(&self) -> bool {
        self.serialised < self.arrived.min(self.end)
    }

    /// Whether the address spill has an entry.
    #[inline(always)]
    pub fn has_address(&self) -> bool {
        self.serialised != self.used
    }

    /// Moves an index into the address spill, if there is one and room for it. Going past the end does no harm.
    #[inline(always)]
    pub fn serialise(&mut self) {
        let limit = self.arrived.min(self.used + 2 * self.bytes_per_index);
        self.serialised = select(self.serialised < limit, self.serialised + self.bytes_per_index, self.serialised);
    }

    /// The next index to be used.
    #[inline(always)]
    pub fn index(&self) -> u32 {
        let slot = self.used as usize % RING;
        self.masked(u32::from_le_bytes(self.ring[slot..slot + 4].try_into().unwrap_or_default()))
    }

    /// Where that index lies in memory.
    #[inline(always)]
    pub fn index_address(&self) -> u32 {
        self.first_word.wrapping_add(self.used)
    }

    /// The index at the low end of these bits.
    #[inline(always)]
    pub fn masked(&self, bits: u32) -> u32 {
        bits & self.index_mask
    }

    #[inline(always)]
    pub fn use_if(&mut self, taken: bool) {
        self.used = select(taken, self.used + self.bytes_per_index, self.used);
    }

    /// The same without an address spill in between.
    #[inline(always)]
    pub fn use_directly_if(&mut self, taken: bool) {
        self.use_if(taken);
        self.serialised = self.used;
    }

    /// Uses an index for each of `items`, straight from memory, and passes it to `visit`.
    #[inline(always)]
    pub fn walk<T>(&mut self, items: &mut [T], tcdm: &Tcdm, mut visit: impl FnMut(&mut T, u32)) {
        let mut address = self.index_address();
        self.used += self.bytes_per_index * items.len() as u32;
        for item in items {
            visit(item, self.masked(tcdm.load(tcdm.offset_of(address)) as u32));
            address = address.wrapping_add(self.bytes_per_index);
        }
    }

    /// The indices that have yet to be used.
    #[inline(always)]
    pub fn unused(&self) -> u32 {
        (self.end - self.used) >> self.bytes_per_index.trailing_zeros()
    }

    #[inline(always)]
    pub fn is_exhausted(&self) -> bool {
        self.used == self.end
    }
}
