//! Which accesses the program has put in order, as vector clocks.
//!
//! The hardware barrier orders everything. So does a word that harts reach with atomics, which is how locks and
//! software barriers are made, and so does waking from `wfi`.

use std::collections::HashMap;

use super::findings::Touch;

/// For each hart, the latest of its times that is known to be over.
type Clock = Vec<u32>;

fn join(into: &mut Clock, other: &Clock) {
    into.iter_mut().zip(other).for_each(|(ours, &theirs)| *ours = theirs.max(*ours));
}

#[derive(Clone, Default)]
struct Hart {
    clock: Clock,
    before_barrier: Clock,
    is_asleep: bool,
    /// For each instruction, the barriers that had opened when it last retired.
    retired_after: HashMap<u32, u64>,
}

pub(super) struct Clocks {
    harts: Vec<Hart>,
    barriers: u64,
    /// The words that an atomic has touched since the barrier, with what their writers have passed on.
    atomic_words: HashMap<u32, Clock>,
}

impl Clocks {
    pub fn new(harts: usize) -> Self {
        let hart = |own: usize| {
            let clock: Clock = (0..harts).map(|other| u32::from(other == own)).collect();
            Hart { before_barrier: clock.clone(), clock, ..Hart::default() }
        };
        Self { harts: (0..harts).map(hart).collect(), barriers: 0, atomic_words: HashMap::new() }
    }

    fn clock(&self, hart: usize, is_late: bool) -> &Clock {
        if is_late { &self.harts[hart].before_barrier } else { &self.harts[hart].clock }
    }

    /// The hart's own time. `is_late` is for an access that was still in flight when the barrier opened.
    pub fn now(&self, hart: usize, is_late: bool) -> u32 {
        self.clock(hart, is_late)[hart]
    }

    pub fn has_seen(&self, hart: usize, earlier: &Touch, is_late: bool) -> bool {
        usize::from(earlier.hart) == hart || earlier.time <= self.clock(hart, is_late)[usize::from(earlier.hart)]
    }

    /// The barrier does not wait for loads and stores, so one may reach its bank after the barrier has opened.
    pub fn was_issued_before_barrier(&self, hart: usize, pc: u32) -> bool {
        self.harts[hart].retired_after.get(&pc).is_some_and(|&barriers| barriers < self.barriers)
    }

    fn tick(&mut self, hart: usize) {
        let own = &mut self.harts[hart].clock[hart];
        *own = own.saturating_add(1);
    }

    /// All that any hart has done so far. Whatever they do next is later.
    fn present(&mut self) -> Clock {
        let present = (0..self.harts.len()).map(|hart| self.now(hart, false)).collect();
        (0..self.harts.len()).for_each(|hart| self.tick(hart));
        present
    }

    pub fn open_barrier(&mut self) {
        self.harts.iter_mut().for_each(|hart| hart.before_barrier.clone_from(&hart.clock));
        let present = self.present();
        self.harts.iter_mut().for_each(|hart| join(&mut hart.clock, &present));
        self.barriers += 1;
        self.atomic_words.clear();
    }

    pub fn sleep(&mut self, hart: usize) {
        self.harts[hart].is_asleep = true;
    }

    pub fn retire(&mut self, hart: usize, pc: u32) {
        self.harts[hart].retired_after.insert(pc, self.barriers);
        // Who sent the interrupt is not known, so it counts as a signal from all.
        if std::mem::take(&mut self.harts[hart].is_asleep) {
            let present = self.present();
            join(&mut self.harts[hart].clock, &present);
        }
    }

    /// Whether the word at `offset` serves to synchronise. If so, the access learns from and teaches its other users.
    pub fn synchronise_through(&mut self, offset: u32, hart: usize, is_atomic: bool, is_write: bool) -> bool {
        if is_atomic {
            self.atomic_words.entry(offset).or_insert_with(|| vec![0; self.harts.len()]);
        }
        let Some(word) = self.atomic_words.get_mut(&offset) else { return false };
        join(&mut self.harts[hart].clock, word);
        if is_write {
            join(word, &self.harts[hart].clock);
            self.tick(hart);
        }
        true
    }
}
