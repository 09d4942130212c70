//! The decoded instructions, by address. All cores of a kind share them, which keeps them in the host's cache.

use super::decoded::Fetched;
use crate::config::Config;
use crate::isa::Features;

/// For each kind of core.
const SLOTS: usize = 2048;
const RECENT_BITS: u32 = 10;
/// No instruction lies at an odd address.
const NOWHERE: u32 = 1;

/// The compute cores decode differently from the DMA core. The value is the first slot.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[repr(usize)]
pub(super) enum Kind {
    Compute = 0,
    Dma = SLOTS,
}

#[derive(Debug, Clone, Copy)]
#[repr(align(64))]
struct Slot {
    fetched: Fetched,
    address: u32,
}

const _: () = assert!(size_of::<Slot>() == 64);

#[derive(Debug, Clone)]
pub(super) struct Instructions {
    slots: Box<[Slot; 2 * SLOTS]>,
    /// By a hash of the word, for addresses that compete for a slot.
    recent: [Vec<Fetched>; 2],
    features: [Features; 2],
}

impl Instructions {
    pub fn new(config: &Config) -> Self {
        let features = [0, config.cores].map(|hart| Features::of(config, hart));
        let blank = features.map(|features| Fetched::new(0, features));
        let slots: Box<[Slot]> =
            (0..2 * SLOTS).map(|slot| Slot { fetched: blank[slot / SLOTS], address: NOWHERE }).collect();
        let slots = slots.try_into().expect("as many slots as the type says");
        Self { slots, recent: blank.map(|blank| vec![blank; 1 << RECENT_BITS]), features }
    }

    #[inline(always)]
    pub fn features(&self, kind: Kind) -> Features {
        self.features[usize::from(kind == Kind::Dma)]
    }

    #[inline(always)]
    fn index(kind: Kind, pc: u32) -> usize {
        kind as usize + pc as usize / 4 % SLOTS
    }

    /// What the slot of this address holds, which may belong to another.
    #[inline(always)]
    pub fn at(&self, kind: Kind, pc: u32) -> &Fetched {
        &self.slots[Self::index(kind, pc)].fetched
    }

    /// For the functional mode, which fetches an address again only after `fence.i`.
    #[inline(always)]
    pub fn fetched_from(&self, kind: Kind, pc: u32) -> Option<&Fetched> {
        let slot = &self.slots[Self::index(kind, pc)];
        (slot.address == pc).then_some(&slot.fetched)
    }

    pub fn forget_addresses(&mut self) {
        self.slots.iter_mut().for_each(|slot| slot.address = NOWHERE);
    }

    #[inline(always)]
    pub fn put(&mut self, kind: Kind, pc: u32, bits: u32) {
        let slot = &mut self.slots[Self::index(kind, pc)];
        slot.address = pc;
        if slot.fetched.bits != bits {
            let kind = usize::from(kind == Kind::Dma);
            let recent = &mut self.recent[kind][(bits.wrapping_mul(0x9e37_79b1) >> (32 - RECENT_BITS)) as usize];
            if recent.bits != bits {
                *recent = Fetched::new(bits, self.features[kind]);
            }
            slot.fetched = *recent;
        }
    }
}
