//! The bytes of the wide beats in flight. A message carries only a slot number, so the registers stay small.

use std::ops::Range;

pub(super) const MAX_BEAT_BYTES: usize = 128;

#[derive(Debug, Clone)]
pub(super) struct WideData {
    pub bytes: [u8; MAX_BEAT_BYTES],
    /// The bytes that a write strobes.
    pub strobes: Range<usize>,
}

/// Grows to the number of beats that the registers can hold, and then allocates no more.
#[derive(Debug, Clone, Default)]
pub(super) struct BeatPool {
    slots: Vec<WideData>,
    free: Vec<usize>,
}

impl BeatPool {
    #[inline]
    pub fn acquire(&mut self) -> (u64, &mut WideData) {
        let slot = self.free.pop().unwrap_or_else(|| {
            self.slots.push(WideData { bytes: [0; MAX_BEAT_BYTES], strobes: 0..0 });
            self.slots.len() - 1
        });
        (slot as u64, &mut self.slots[slot])
    }

    /// Frees a slot, and shows its data for the last time.
    #[inline]
    pub fn release(&mut self, slot: u64) -> &WideData {
        self.free.push(slot as usize);
        &self.slots[slot as usize]
    }
}
