//! The integer and FP load/store units, and the path that they share towards the TCDM and the AXI port.
//!
//! An access stays in its unit's ring from issue to retirement. Cursors into the ring stand for the spill registers.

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

#[derive(Debug, Clone)]
pub(super) struct Unit {
    /// Counts of accesses, modulo 256: issued, past the request register, answered, and retired.
    issued: u8,
    sent: u8,
    answered: u8,
    retired: u8,
    loads_in_flight: u8,
    max_loads: u8,
    max_accesses: u8,
    /// Keeps the ring as small as the config allows, for the host's cache.
    ring_mask: u8,
    pub accesses: u64,
    pub loads: u64,
    ring: [Transfer; MAX_OUTSTANDING],
}

impl Unit {
    fn new(max_loads: usize, max_accesses: usize) -> Self {
        Self {
            issued: 0,
            sent: 0,
            answered: 0,
            retired: 0,
            loads_in_flight: 0,
            max_loads: max_loads as u8,
            max_accesses: max_accesses as u8,
            ring_mask: max_accesses.next_power_of_two() as u8 - 1,
            accesses: 0,
            loads: 0,
            ring: Default::default(),
        }
    }

    #[inline(always)]
    fn slot(&self, cursor: u8) -> usize {
        usize::from(cursor & self.ring_mask) % MAX_OUTSTANDING
    }

    #[inline(always)]
    pub fn accepts(&self, is_load: bool) -> bool {
        (self.issued.wrapping_sub(self.sent) < 2)
            & (self.issued.wrapping_sub(self.retired) < self.max_accesses)
            & (!is_load | (self.loads_in_flight < self.max_loads))
    }

    #[inline(always)]
    fn push(&mut self, transfer: Transfer) {
        let is_load = !transfer.is_store();
        self.ring[self.slot(self.issued)] = transfer;
        self.issued = self.issued.wrapping_add(1);
        self.loads_in_flight += u8::from(is_load);
        self.loads += u64::from(is_load);
        self.accesses += 1;
    }

    #[inline(always)]
    pub fn is_empty(&self) -> bool {
        self.issued == self.retired
    }

    pub fn loads_retired(&self) -> u64 {
        self.loads - u64::from(self.loads_in_flight)
    }

    /// Responses that have left the shared path and are not retired.
    #[inline(always)]
    pub fn responses(&self) -> u8 {
        self.answered.wrapping_sub(self.retired)
    }

    #[inline(always)]
    pub fn oldest(&self) -> &Transfer {
        &self.ring[self.slot(self.retired)]
    }

    #[inline(always)]
    pub fn retire(&mut self, is_load: bool) {
        self.retired = self.retired.wrapping_add(1);
        self.loads_in_flight -= u8::from(is_load);
    }
}

#[derive(Debug, Clone)]
pub(super) struct Lsu {
    merge: PairArbiter,
    /// The accesses past the split, oldest in bit 0: set for those of the FP unit.
    order: u8,
    past_split: u8,
    /// Accesses in the two request registers.
    waiting: u8,
    /// The cycle after the integer unit's latest response, which the core must not see in the cycle in which it comes.
    after_integer_response: u64,
    pub tcdm_accesses: u64,
    pub units: [Unit; 2],
}

impl Lsu {
    pub fn new(config: &CoreConfig) -> Self {
        let integer = Unit::new(config.outstanding_loads, config.outstanding_accesses);
        let fp = Unit::new(config.fp_outstanding_loads, config.fp_outstanding_accesses);
        Self {
            merge: PairArbiter::default(),
            order: 0,
            past_split: 0,
            waiting: 0,
            after_integer_response: 0,
            tcdm_accesses: 0,
            units: [integer, fp],
        }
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
        self.units[unit].push(transfer);
        self.waiting += 1;
    }

    /// Whether the integer unit's response register had an entry at the start of the cycle.
    #[inline(always)]
    pub fn has_integer_response(&self, now: u64) -> bool {
        let responses = self.units[INTEGER].responses();
        responses != 0 && responses > u8::from(self.after_integer_response > now)
    }

    /// Chooses this cycle's request, given that there is one, and tells whether it may pass the split.
    #[inline(always)]
    pub fn offer(&mut self) -> bool {
        let [integer, fp] = &self.units;
        self.merge.offer(integer.issued != integer.sent, fp.issued != fp.sent);
        self.past_split < PAST_SPLIT
    }

    #[inline(always)]
    pub fn offers_fp(&self) -> bool {
        self.merge.second_won()
    }

    /// The request that was offered last.
    #[inline(always)]
    pub fn offered(&self) -> &Transfer {
        let unit = &self.units[usize::from(self.offers_fp())];
        &unit.ring[unit.slot(unit.sent)]
    }

    /// That request was granted.
    #[inline(always)]
    pub fn send(&mut self) -> &mut Transfer {
        let is_fp = self.offers_fp();
        self.merge.accept_if(true);
        self.order |= u8::from(is_fp) << (self.past_split % 8);
        self.past_split += 1;
        self.waiting -= 1;
        let unit = &mut self.units[usize::from(is_fp)];
        let slot = unit.slot(unit.sent);
        unit.sent = unit.sent.wrapping_add(1);
        &mut unit.ring[slot]
    }

    #[inline(always)]
    pub fn awaits_response(&self) -> bool {
        self.past_split != 0
    }

    /// The unit of the access that is next to be answered, and that access.
    #[inline(always)]
    pub fn next_response(&mut self) -> (usize, &mut Transfer) {
        let index = usize::from(self.order & 1);
        let unit = &mut self.units[index];
        (index, &mut unit.ring[unit.slot(unit.answered)])
    }

    #[inline(always)]
    pub fn pass_response(&mut self, unit: usize, now: u64) {
        if unit == INTEGER {
            self.after_integer_response = now + 1;
        }
        self.units[unit].answered = self.units[unit].answered.wrapping_add(1);
        self.order >>= 1;
        self.past_split -= 1;
    }

    /// Lets the responses arrive that the TCDM's cuts have delayed.
    pub fn end_delays(&mut self) {
        self.units.iter_mut().flat_map(|unit| &mut unit.ring).for_each(|transfer| transfer.is_late = false);
    }
}
