//! The index side of an indirect job: fetches index words into a small FIFO and serialises them.

use std::hint::select_unpredictable as select;

use super::RING;
use super::registers::{Design, Registers};

#[derive(Debug, Clone, Default)]
pub(super) struct Indices {
    /// The next word to fetch.
    pub pointer: u32,
    words_left: u32,
    /// Counts of words: used up, arrived, and granted.
    head: u32,
    arrived: u32,
    tail: u32,
    /// Where the next index, and the job's last, lie in their words.
    byte: u32,
    last_byte: u32,
    bytes_per_index: u32,
    index_mask: u32,
    was_granted: bool,
    words: [u64; RING],
}

impl Indices {
    #[inline(always)]
    pub fn start(&mut self, job: &Registers, design: &Design) {
        let (size, last_byte) = (u32::from(job.index_size), job.last_index_byte(design));
        let whole_words = job.bounds[0] >> design.word_shift.saturating_sub(size);
        self.words_left = whole_words + 1 + (last_byte >> design.word_shift);
        self.pointer = job.pointer;
        (self.head, self.arrived, self.tail) = (0, 0, 0);
        (self.byte, self.last_byte) = (job.pointer & design.byte_mask(), last_byte & design.byte_mask());
        self.bytes_per_index = 1 << size;
        self.index_mask = (u64::MAX >> (64 - (8 << size))) as u32;
    }

    /// Starts a cycle, with the word that the last cycle's request read if it was `granted`.
    #[inline(always)]
    pub fn receive(&mut self, granted: bool, word: u64, design: &Design, slow_responses: bool) {
        self.words[self.tail as usize % RING] = word;
        self.arrived = self.tail;
        if slow_responses {
            self.arrived -= u32::from(std::mem::replace(&mut self.was_granted, granted));
        }
        self.tail += u32::from(granted);
        self.words_left -= u32::from(granted);
        self.pointer = self.pointer.wrapping_add(u32::from(granted) << design.word_shift);
    }

    #[inline(always)]
    pub fn wants_word(&self, design: &Design) -> bool {
        (self.words_left != 0) & (self.tail - self.head < design.index_credits)
    }

    #[inline(always)]
    pub fn has_index(&self) -> bool {
        self.arrived != self.head
    }

    pub fn has_word_in_flight(&self) -> bool {
        self.arrived != self.tail
    }

    #[inline(always)]
    pub fn index(&self) -> u32 {
        (self.words[self.head as usize % RING] >> (8 * (self.byte & 7))) as u32 & self.index_mask
    }

    #[inline(always)]
    pub fn is_exhausted(&self) -> bool {
        (self.words_left == 0) & (self.head == self.tail)
    }

    /// Moves on if the index was `taken`.
    #[inline(always)]
    pub fn advance(&mut self, taken: bool, design: &Design) {
        let next = (self.byte + self.bytes_per_index) & design.byte_mask();
        let in_last_word = (self.words_left == 0) & (self.tail - self.head == 1);
        self.head += u32::from(taken & select(in_last_word, self.byte == self.last_byte, next == 0));
        self.byte = select(taken, next, self.byte);
    }
}
