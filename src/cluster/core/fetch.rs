//! Instruction fetch. A PC whose fetch hit and did nothing else is remembered until the L0 or the core's state changes,
//! so the common cycle costs one comparison.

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

#[derive(Debug, Clone, Copy)]
#[repr(align(64))]
struct Slot {
    /// The epoch and the PC for which the instruction needs no new fetch.
    key: u64,
    fetched: Fetched,
}

#[derive(Debug, Clone)]
pub(super) struct Memo {
    /// Counts in its upper half.
    epoch: u64,
    slots: [Slot; SLOTS],
}

impl Memo {
    pub fn new(features: Features) -> Self {
        Self { epoch: 0, slots: [Slot { key: NEVER, fetched: Fetched::new(0, features) }; SLOTS] }
    }

    pub fn forget(&mut self) {
        self.epoch = self.epoch.wrapping_add(1 << 32);
        if self.epoch == 0 {
            self.slots.iter_mut().for_each(|slot| slot.key = NEVER);
        }
    }

    #[inline(always)]
    pub fn holds(&self, pc: u32) -> bool {
        self.slots[Self::index(pc)].key == self.epoch | u64::from(pc)
    }

    /// The instruction that was last fetched from `pc`.
    #[inline(always)]
    pub fn at(&self, pc: u32) -> &Fetched {
        &self.slots[Self::index(pc)].fetched
    }

    #[inline(always)]
    fn index(pc: u32) -> usize {
        pc as usize / 4 % SLOTS
    }
}

impl Complex {
    /// Fetches the instruction at the PC into the memo, and returns the interrupt that replaces it.
    #[inline(never)]
    pub(super) fn fetch(&mut self, shared: &mut Shared) -> Result<Option<Trap>, Stall> {
        let (core, decoder) = (&mut self.core, &mut shared.decoders[usize::from(self.is_dma_core)]);
        let (pc, state) = (core.hart.pc, core.hart.state);
        let fetch = shared.icache.fetch(self.index, pc, state == State::Running, shared.now);
        if fetch.changed {
            core.memo.forget();
        }
        if state == State::Asleep && core.hart.csrs.has_pending_interrupt() {
            core.hart.state = State::Running;
            return Err(Stall::Sleep);
        }
        if state != State::Running {
            self.wants_rest = fetch.is_steady;
            return Err(if state == State::Asleep { Stall::Sleep } else { Stall::Barrier });
        }
        let mut bits = fetch.word.ok_or(Stall::Fetch)?;
        if decoder.features.contains(Features::C) {
            // The hardware has no such decoder. The second half of an instruction that crosses a word comes for free.
            let next = || view::instruction_word(&shared.map, &shared.tcdm, &shared.system, (pc & !3).wrapping_add(4));
            bits = view::instruction_bits(pc, bits, next);
        }
        let interrupt = core.hart.csrs.interrupt();
        let slot = &mut core.memo.slots[Memo::index(pc)];
        if slot.fetched.bits != bits {
            slot.fetched = *decoder.decode(bits);
        }
        slot.key = if fetch.is_steady && interrupt.is_none() { core.memo.epoch | u64::from(pc) } else { NEVER };
        Ok(interrupt)
    }

    /// The instruction at the PC, if it has been fetched.
    pub(in crate::cluster) fn current_instruction(&self) -> &Fetched {
        self.core.memo.at(self.core.hart.pc)
    }
}
