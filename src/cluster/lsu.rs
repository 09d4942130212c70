//! The integer and FP load/store units, and the path that they share towards the TCDM and the AXI port.
//!
//! An access stays in its slot from issue to retirement. Cursors and counts stand for the spill registers.

use std::hint::select_unpredictable as select;

use super::access::{Access, AccessKind};
use super::arbiter::PairArbiter;
use super::tcdm::size_mask;
use crate::config::CoreConfig;
use crate::config::limits::MAX_OUTSTANDING;

pub(super) const INTEGER: usize = 0;
pub(super) const FP: usize = 1;
/// Accesses of both units that can be past the split between TCDM and AXI. They are answered in order.
const PAST_SPLIT: u8 = 4;
const SLOTS: usize = 2 * MAX_OUTSTANDING;

#[derive(Debug, Clone, Copy, Default)]
#[repr(align(32))]
pub(super) struct Transfer {
    /// Its data gives way to the response.
    pub access: Access,
    pub pc: u32,
    pub rd: u8,
    /// An integer load extends the sign. An FP access is a repetition under `frep`.
    pub flag: bool,
    /// The system has yet to answer it.
    pub is_external: bool,
    /// With cuts in the TCDM's responses: the data arrives in the next cycle.
    pub is_late: bool,
}

impl Transfer {
    #[inline(always)]
    pub fn new(access: Access, pc: u32, rd: u8, flag: bool) -> Self {
        Self { access, pc, rd, flag, is_external: false, is_late: false }
    }

    #[inline(always)]
    pub fn is_store(&self) -> bool {
        self.access.kind == AccessKind::Store
    }

    #[inline(always)]
    pub fn integer_value(&self) -> u32 {
        extend(self.access.data, self.access.size, self.flag)
    }
}

#[inline(always)]
pub(super) fn extend(data: u64, size: u8, signed: bool) -> u32 {
    let spare = 32u32.wrapping_sub(8 << (size & 3));
    let top = (data as u32).wrapping_shl(spare);
    select(signed, (top as i32).wrapping_shr(spare) as u32, top.wrapping_shr(spare))
}

/// Fills the rest of a register of `register_bits` with ones.
#[inline(always)]
pub(super) fn nan_box(data: u64, size: u8, register_bits: u64) -> u64 {
    (data | !size_mask(size)) & register_bits
}

/// Three counts, a byte each, that start so high that going past a limit sets a byte's top bit.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
struct Occupancy(u32);

impl Occupancy {
    /// Accesses in the request register, accesses not yet retired, and the loads among those.
    const WAITING: u32 = 1;
    const ACCESS: u32 = 1 << 8;
    const LOAD: u32 = 1 << 16;
    const ALL: u32 = Self::WAITING | Self::ACCESS | Self::LOAD;

    fn empty(max_loads: usize, max_accesses: usize) -> Self {
        Self(127 * Self::ALL - 2 * Self::WAITING - max_accesses as u32 * Self::ACCESS - max_loads as u32 * Self::LOAD)
    }

    #[inline(always)]
    fn share(is_load: bool) -> u32 {
        Self::ACCESS + u32::from(is_load) * Self::LOAD
    }

    #[inline(always)]
    fn with_one_more(self, is_load: bool) -> Self {
        Self(self.0 + Self::WAITING + Self::share(is_load))
    }

    #[inline(always)]
    fn is_within_limits(self) -> bool {
        self.0 & (128 * Self::ALL) == 0
    }

    /// That count runs from 125 to 127.
    #[inline(always)]
    fn has_waiting(self) -> bool {
        self.0 & 2 != 0
    }
}

#[derive(Debug, Clone)]
#[repr(align(32))]
pub(super) struct Unit {
    occupancy: Occupancy,
    when_empty: Occupancy,
    /// The slots of the next access to be issued, and of the next to pass the request register.
    to_issue: u8,
    to_send: u8,
    /// Stores, then loads.
    issued: [u64; 2],
}

impl Unit {
    fn new(unit: usize, max_loads: usize, max_accesses: usize) -> Self {
        let occupancy = Occupancy::empty(max_loads, max_accesses);
        Self { occupancy, when_empty: occupancy, to_issue: unit as u8, to_send: unit as u8, issued: [0; 2] }
    }

    #[inline(always)]
    pub fn accepts(&self, is_load: bool) -> bool {
        self.occupancy.with_one_more(is_load).is_within_limits()
    }

    #[inline(always)]
    pub fn is_empty(&self) -> bool {
        self.occupancy == self.when_empty
    }

    pub fn stores(&self) -> u64 {
        self.issued[0]
    }

    pub fn loads(&self) -> u64 {
        self.issued[1]
    }

    pub fn accesses(&self) -> u64 {
        self.loads() + self.stores()
    }

    pub fn loads_retired(&self) -> u64 {
        self.loads() - u64::from((self.occupancy.0 - self.when_empty.0) / Occupancy::LOAD)
    }
}

#[derive(Debug, Clone)]
pub(super) struct Lsu {
    merge: PairArbiter,
    /// The slot of the request that was offered last.
    offered: u8,
    /// The slots of the accesses past the split, a byte each, oldest lowest.
    order: u32,
    past_split: u8,
    /// Accesses in the two request registers.
    waiting: u8,
    /// The integer unit's response register: its entries, and the slot of the oldest.
    integer_responses: u8,
    to_retire: u8,
    /// Keeps the slots in use as few as the config allows, for the host's cache.
    slot_mask: u8,
    /// The cycle after the integer unit's latest response, which the core must not see in the cycle in which it comes.
    after_integer_response: u64,
    pub tcdm_accesses: u64,
    pub units: [Unit; 2],
    /// The even ones are the integer unit's, and the odd ones the FP unit's.
    slots: [Transfer; SLOTS],
}

impl Lsu {
    pub fn new(config: &CoreConfig) -> Self {
        let integer = Unit::new(INTEGER, config.outstanding_loads, config.outstanding_accesses);
        let fp = Unit::new(FP, config.fp_outstanding_loads, config.fp_outstanding_accesses);
        let slots = 2 * config.outstanding_accesses.max(config.fp_outstanding_accesses).next_power_of_two();
        Self {
            merge: PairArbiter::default(),
            offered: 0,
            order: 0,
            past_split: 0,
            waiting: 0,
            integer_responses: 0,
            to_retire: INTEGER as u8,
            slot_mask: slots as u8 - 1,
            after_integer_response: 0,
            tcdm_accesses: 0,
            units: [integer, fp],
            slots: Default::default(),
        }
    }

    #[inline(always)]
    fn slot(&mut self, slot: u8) -> &mut Transfer {
        &mut self.slots[usize::from(slot) % SLOTS]
    }

    /// The same unit's next slot.
    #[inline(always)]
    fn after(&self, slot: u8) -> u8 {
        slot.wrapping_add(2) & self.slot_mask
    }

    pub fn is_empty(&self) -> bool {
        self.units.iter().all(Unit::is_empty)
    }

    #[inline(always)]
    pub fn has_request(&self) -> bool {
        self.waiting != 0
    }

    #[inline(always)]
    pub fn push(&mut self, unit: usize, transfer: Transfer) {
        let (is_load, slot) = (!transfer.is_store(), self.units[unit].to_issue);
        self.units[unit].to_issue = self.after(slot);
        let unit = &mut self.units[unit];
        unit.occupancy = unit.occupancy.with_one_more(is_load);
        unit.issued[usize::from(is_load)] += 1;
        *self.slot(slot) = transfer;
        self.waiting += 1;
    }

    /// Chooses this cycle's request, given that there is one, and tells whether it may pass the split.
    #[inline(always)]
    pub fn offer(&mut self) -> bool {
        let [integer, fp] = &self.units;
        let is_fp = self.merge.offer(integer.occupancy.has_waiting(), fp.occupancy.has_waiting());
        self.offered = select(is_fp, fp.to_send, integer.to_send);
        self.past_split < PAST_SPLIT
    }

    #[inline(always)]
    pub fn offers_fp(&self) -> bool {
        usize::from(self.offered) % 2 == FP
    }

    #[inline(always)]
    pub fn offered(&self) -> &Transfer {
        &self.slots[usize::from(self.offered) % SLOTS]
    }

    /// The offered request was granted.
    #[inline(always)]
    pub fn send(&mut self) -> &mut Transfer {
        let (slot, next) = (self.offered, self.after(self.offered));
        self.merge.accept_if(true);
        self.order |= u32::from(slot).wrapping_shl(8 * u32::from(self.past_split));
        self.past_split += 1;
        self.waiting -= 1;
        let unit = &mut self.units[usize::from(slot) % 2];
        unit.to_send = next;
        unit.occupancy.0 -= Occupancy::WAITING;
        self.slot(slot)
    }

    #[inline(always)]
    pub fn awaits_response(&self) -> bool {
        self.past_split != 0
    }

    /// Whether the access that is next to be answered is the FP unit's.
    #[inline(always)]
    pub fn answers_fp(&self) -> bool {
        self.order as usize % 2 == FP
    }

    #[inline(always)]
    pub fn next_response(&mut self) -> &mut Transfer {
        self.slot(self.order as u8)
    }

    #[inline(always)]
    fn end_response(&mut self) {
        self.order >>= 8;
        self.past_split -= 1;
    }

    /// The FP unit has no response register, so its access ends with the response.
    #[inline(always)]
    pub fn retire_fp(&mut self, is_load: bool) {
        self.end_response();
        self.units[FP].occupancy.0 -= Occupancy::share(is_load);
    }

    #[inline(always)]
    pub fn has_room_for_integer_response(&self) -> bool {
        self.integer_responses < 2
    }

    #[inline(always)]
    pub fn pass_integer_response(&mut self, now: u64) {
        self.end_response();
        self.integer_responses += 1;
        self.after_integer_response = now + 1;
    }

    /// The oldest entry that the integer unit's response register had at the start of the cycle.
    #[inline(always)]
    pub fn integer_response(&self, now: u64) -> Option<&Transfer> {
        let count = self.integer_responses;
        (count != 0 && count > u8::from(self.after_integer_response > now))
            .then(|| &self.slots[usize::from(self.to_retire) % SLOTS])
    }

    #[inline(always)]
    pub fn retire_integer(&mut self, is_load: bool) {
        self.to_retire = self.after(self.to_retire);
        self.integer_responses -= 1;
        self.units[INTEGER].occupancy.0 -= Occupancy::share(is_load);
    }

    /// Lets the responses arrive that the TCDM's cuts have delayed.
    pub fn end_delays(&mut self) {
        self.slots.iter_mut().for_each(|transfer| transfer.is_late = false);
    }
}
