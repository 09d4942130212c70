//! The DMA's buffer between reading and writing: a queue of three bytes for each lane of the destination.

use std::collections::VecDeque;
use std::io::Read;

use super::transfer::Span;

const DEPTH: usize = 3;

#[derive(Debug, Clone)]
pub(super) struct LaneBuffer {
    lanes: u32,
    /// Bit `lane` of entry `n` is set if that lane holds more than `n` bytes.
    filled: [u128; DEPTH],
    /// Bytes leave in the order in which they came, so one queue holds those of all lanes.
    bytes: VecDeque<u8>,
}

impl LaneBuffer {
    pub fn new(lanes: u32) -> Self {
        Self { lanes, filled: [0; DEPTH], bytes: VecDeque::with_capacity(DEPTH * lanes as usize) }
    }

    /// The lanes of the first `bytes` of a span, at most a beat of them.
    #[inline]
    pub fn lanes_of(&self, span: &Span, bytes: u32) -> u128 {
        let (run, first) = (u128::MAX >> (128 - bytes), span.destination as u32 & (self.lanes - 1));
        (run << first | run >> 1 >> (self.lanes - 1 - first)) & u128::MAX >> (128 - self.lanes)
    }

    #[inline]
    pub fn has_room(&self, lanes: u128) -> bool {
        self.filled[DEPTH - 1] & lanes == 0
    }

    #[inline]
    pub fn holds(&self, lanes: u128) -> bool {
        self.filled[0] & lanes == lanes
    }

    pub fn push(&mut self, lanes: u128, bytes: &[u8]) {
        let [one, two, three] = self.filled;
        self.filled = [one | lanes, two | one & lanes, three | two & lanes];
        self.bytes.extend(bytes);
    }

    pub fn pop(&mut self, lanes: u128, bytes: &mut [u8]) {
        let [one, two, three] = self.filled;
        self.filled = [one & !lanes | two, two & !lanes | three, three & !lanes];
        let held = self.bytes.read_exact(bytes).is_ok();
        debug_assert!(held);
    }
}
