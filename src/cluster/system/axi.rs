//! AXI messages and the registers that carry them.

use crate::cluster::queue::Fifo;
use crate::isa::Op;

/// Counts the cycles in which the system is stepped. Only differences matter, and only while something is in flight.
pub(super) type Tick = u64;

/// A queue whose `valid` and `ready` show its state at the start of the cycle, in whichever order its two sides run.
/// With the default size it is a spill register. Each side acts at most once a cycle.
#[derive(Debug, Clone, Copy)]
pub(super) struct Register<T, const N: usize = 2> {
    items: Fifo<T, N>,
    pushed_at: Tick,
    popped_at: Tick,
}

impl<T: Copy + Default, const N: usize> Default for Register<T, N> {
    fn default() -> Self {
        Self { items: Fifo::default(), pushed_at: Tick::MAX, popped_at: Tick::MAX }
    }
}

impl<T: Copy, const N: usize> Register<T, N> {
    /// The oldest item, unless it arrived only in this cycle or another has left in it.
    #[inline]
    pub fn peek(&self, now: Tick) -> Option<&T> {
        let valid = self.items.len() > usize::from(self.pushed_at == now) && self.popped_at != now;
        valid.then(|| self.items.head_slot())
    }

    #[inline]
    pub fn pop(&mut self, now: Tick) -> Option<T> {
        let item = *self.peek(now)?;
        self.items.drop_front();
        self.popped_at = now;
        Some(item)
    }

    /// The items held at the start of the cycle.
    #[inline]
    pub fn level(&self, now: Tick) -> usize {
        self.items.len() + usize::from(self.popped_at == now) - usize::from(self.pushed_at == now)
    }

    #[inline]
    pub fn has_room(&self, now: Tick) -> bool {
        self.level(now) < N
    }

    #[inline]
    pub fn push(&mut self, now: Tick, item: T) {
        self.items.push(item);
        self.pushed_at = now;
    }

    #[inline]
    pub fn is_empty(&self) -> bool {
        self.items.is_empty()
    }

    /// A handshake with the next register; returns what passed.
    #[inline]
    pub fn forward(&mut self, now: Tick, to: &mut Register<T>) -> Option<T> {
        if self.is_empty() || !to.has_room(now) {
            return None;
        }
        let item = self.pop(now)?;
        to.push(now, item);
        Some(item)
    }
}

#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub(super) enum BurstKind {
    #[default]
    Plain,
    /// `lr.w` or `sc.w`.
    Exclusive,
    Atomic(Op),
}

/// An AR or AW message. Every master of this cluster uses a single AXI ID, so its port number stands for the ID.
#[derive(Debug, Clone, Copy, Default)]
pub(super) struct Burst {
    pub address: u64,
    pub beats: u16,
    /// log2 of the bytes in a beat.
    pub size: u8,
    pub master: u8,
    /// Comes back with the read data.
    pub tag: u8,
    pub kind: BurstKind,
}

/// An R or W message. On the wide bus, `data` is a slot of the beat pool.
#[derive(Debug, Clone, Copy, Default)]
pub(super) struct Beat {
    pub data: u64,
    pub master: u8,
    pub tag: u8,
    pub last: bool,
}

/// A B message.
#[derive(Debug, Clone, Copy, Default)]
pub(super) struct WriteResponse {
    pub master: u8,
    pub exclusive_okay: bool,
}

/// A spill register on each of the five channels (`axi_cut`).
#[derive(Debug, Clone, Default)]
pub(super) struct Cut {
    pub ar: Register<Burst>,
    pub aw: Register<Burst>,
    pub w: Register<Beat>,
    pub r: Register<Beat>,
    pub b: Register<WriteResponse>,
}

impl Cut {
    /// Wires this cut to the next one on the way to the target.
    pub fn connect(&mut self, now: Tick, next: &mut Self) {
        self.ar.forward(now, &mut next.ar);
        self.aw.forward(now, &mut next.aw);
        self.w.forward(now, &mut next.w);
        next.r.forward(now, &mut self.r);
        next.b.forward(now, &mut self.b);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_spill_register_shows_items_and_room_one_cycle_late() {
        let mut spill = Register::<u8>::default();
        spill.push(0, 7);
        assert_eq!(spill.peek(0), None);
        assert_eq!(spill.peek(1), Some(&7));
        spill.push(1, 8);
        assert_eq!(spill.pop(2), Some(7));
        assert_eq!(spill.pop(2), None);
        assert!(!spill.has_room(2));
        assert!(spill.has_room(3));
    }
}
