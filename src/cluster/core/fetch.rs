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
const NEVER: u64 = u64::MAX;

#[derive(Debug, Clone)]
pub(super) struct Memo {
    /// Counts in its upper half.
    epoch: u64,
    /// The epoch and the PC of a steady fetch, and the bits that it gave.
    slots: [(u64, u32); SLOTS],
}

impl Memo {
    pub fn new() -> Self {
        Self { epoch: 0, slots: [(NEVER, 0); SLOTS] }
    }

    pub fn forget(&mut self) {
        self.epoch = self.epoch.wrapping_add(1 << 32);
        if self.epoch == 0 {
            self.slots.fill((NEVER, 0));
        }
    }

    pub fn forget_at(&mut self, pc: u32) {
        self.slots[pc as usize / 4 % SLOTS].0 = NEVER;
    }

    /// Whether a fetch from `pc` would give these bits and do nothing else.
    #[inline(always)]
    pub fn holds(&self, pc: u32, bits: u32) -> bool {
        self.slots[pc as usize / 4 % SLOTS] == (self.epoch | u64::from(pc), bits)
    }

    fn remember(&mut self, pc: u32, bits: u32) {
        self.slots[pc as usize / 4 % SLOTS] = (self.epoch | u64::from(pc), bits);
    }
}

impl Complex {
    /// Fetches the instruction at the PC, and returns the interrupt that replaces it.
    #[inline(never)]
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
