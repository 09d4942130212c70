//! Instruction fetch. A PC whose fetch hit and did nothing else is remembered until the L0 or the core's state changes,
//! so the common cycle costs two comparisons.

use super::State;
use super::csr::Trap;
use crate::cluster::complex::Complex;
use crate::cluster::counters::Stall;
use crate::cluster::decoded::Fetched;
use crate::cluster::shared::Shared;
use crate::cluster::view;
use crate::isa::Features;

/// As many as the default L0 holds.
const SLOTS: usize = 128;
/// No instruction lies at an odd address.
const NEVER: u32 = 1;

#[derive(Debug, Clone)]
pub(super) struct Memo {
    /// Counts in the bits of a PC that choose its slot, and that a key therefore does not need.
    epoch: u32,
    /// A steady fetch's PC, mixed with the epoch, and the bits that it gave.
    slots: [[u32; 2]; SLOTS],
}

#[inline(always)]
fn slot(pc: u32) -> usize {
    pc as usize / 4 % SLOTS
}

impl Memo {
    pub fn new() -> Self {
        Self { epoch: 0, slots: [[NEVER; 2]; SLOTS] }
    }

    pub fn forget(&mut self) {
        self.epoch += 4;
        if slot(self.epoch) == 0 {
            *self = Self::new();
        }
    }

    pub fn forget_at(&mut self, pc: u32) {
        self.slots[slot(pc)][0] = NEVER;
    }

    /// Whether a fetch from `pc` would give these bits and do nothing else.
    #[inline(always)]
    pub fn holds(&self, pc: u32, bits: u32) -> bool {
        self.slots[slot(pc)][0] == self.epoch ^ pc && self.slots[slot(pc)][1] == bits
    }

    fn remember(&mut self, pc: u32, bits: u32) {
        self.slots[slot(pc)] = [self.epoch ^ pc, bits];
    }
}

impl Complex {
    /// Fetches the instruction at the PC, and returns the interrupt that replaces it.
    #[inline(always)]
    pub(super) fn fetch(&mut self, may_rest: bool, shared: &mut Shared) -> Result<Option<Trap>, Stall> {
        let core = &mut self.core;
        let (pc, state) = (core.hart.pc, core.hart.state);
        let fetch = shared.icache.fetch(self.index, pc, state == State::Running, shared.now);
        if fetch.changed {
            core.memo.forget();
        }
        if state != State::Running {
            let cause = if state == State::Asleep { Stall::Sleep } else { Stall::Barrier };
            if state == State::Asleep && core.hart.csrs.has_pending_interrupt() {
                core.hart.state = State::Running;
            } else if may_rest && !fetch.changed {
                self.try_to_rest(cause, shared);
            }
            return Err(cause);
        }
        let mut bits = fetch.word.ok_or(Stall::Fetch)?;
        let mut steady_words = fetch.steady_words;
        if shared.instructions.features(self.kind).contains(Features::C) {
            steady_words = steady_words.min(1);
            // The hardware has no such decoder. The second half of an instruction that crosses a word comes for free.
            let next = || view::instruction_word(&shared.map, &shared.tcdm, &shared.system, (pc & !3).wrapping_add(4));
            bits = view::instruction_bits(pc, bits, next);
        }
        shared.instructions.put(self.kind, pc, bits);
        let interrupt = core.hart.csrs.interrupt();
        if steady_words > 0 && interrupt.is_none() {
            core.memo.remember(pc, bits);
            let words = shared.icache.words_from(self.index, pc);
            for (index, &bits) in words.iter().enumerate().take(steady_words).skip(1) {
                let pc = pc.wrapping_add(4 * index as u32);
                shared.instructions.put(self.kind, pc, bits);
                core.memo.remember(pc, bits);
            }
        }
        Ok(interrupt)
    }

    /// The instruction at the PC, once it has been fetched in this cycle.
    #[inline(always)]
    pub(super) fn fetched<'a>(&self, shared: &'a Shared) -> &'a Fetched {
        shared.instructions.at(self.kind, self.core.hart.pc)
    }
}
