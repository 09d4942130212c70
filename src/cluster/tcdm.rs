//! The TCDM's banks: their contents, their atomic units, and the DMA's priority over the cores.

use super::access::{Access, AccessKind};
use crate::config::Config;
use crate::isa::integer;

/// The stages of an atomic after its grant, during which the bank serves no core.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
enum AtomicStage {
    Compute,
    WriteBack,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
struct Reservation {
    hart: usize,
    word: u32,
}

#[derive(Debug, Clone)]
pub(crate) struct Tcdm {
    /// Padded, so that every access can be eight bytes wide.
    bytes: Vec<u8>,
    offset_mask: u32,
    word_shift: u32,
    beat_shift: u32,
    banks_per_hyperbank: u32,
    hyperbank_shift: u32,
    /// The superbanks that the DMA uses in this cycle, one bit each.
    dma_superbanks: u128,
    atomics: Vec<(usize, AtomicStage)>,
    /// At most one for each bank.
    reservations: Vec<Reservation>,
    /// This cycle's DMA beats for an observer: offset, bytes, and whether it writes.
    beats: Vec<(u32, u32, bool)>,
}

/// The low `1 << size` bytes.
#[inline(always)]
pub(super) fn size_mask(size: u8) -> u64 {
    const MASKS: [u64; 4] = [0xff, 0xffff, 0xffff_ffff, u64::MAX];
    MASKS[usize::from(size) % 4]
}

impl Tcdm {
    pub fn new(config: &Config) -> Self {
        let span = config.tcdm_bytes().next_power_of_two();
        Self {
            bytes: vec![0; span + 8],
            offset_mask: span as u32 - 1,
            word_shift: config.word_bytes().ilog2(),
            beat_shift: (config.dma.data_width / 8).ilog2(),
            banks_per_hyperbank: (config.tcdm.banks / config.tcdm.hyperbanks) as u32,
            hyperbank_shift: (span / config.tcdm.hyperbanks).ilog2(),
            dma_superbanks: 0,
            atomics: Vec::new(),
            reservations: Vec::new(),
            beats: Vec::new(),
        }
    }

    #[inline(always)]
    pub fn offset_of(&self, address: u32) -> u32 {
        address & self.offset_mask
    }

    pub fn contents(&self) -> &[u8] {
        &self.bytes[..=self.offset_mask as usize]
    }

    pub fn contents_mut(&mut self) -> &mut [u8] {
        &mut self.bytes[..=self.offset_mask as usize]
    }

    /// The eight bytes from `offset` on.
    #[inline(always)]
    pub fn load(&self, offset: u32) -> u64 {
        let offset = offset as usize;
        u64::from_le_bytes(self.bytes[offset..offset + 8].try_into().unwrap_or_default())
    }

    /// Writes the bits of `data` that `mask` selects.
    #[inline(always)]
    pub fn store(&mut self, hart: usize, offset: u32, data: u64, mask: u64) {
        let merged = self.load(offset) & !mask | data & mask;
        self.bytes[offset as usize..offset as usize + 8].copy_from_slice(&merged.to_le_bytes());
        if !self.reservations.is_empty() {
            self.break_reservations(Some(hart), offset, 1);
        }
    }

    /// Carries out a granted access and returns its response, in which bits above its size mean nothing.
    #[inline(always)]
    pub fn access(&mut self, hart: usize, access: &Access) -> u64 {
        let offset = self.offset_of(access.address);
        match access.kind {
            AccessKind::Load => self.load(offset),
            AccessKind::Store => {
                self.store(hart, offset, access.data, size_mask(access.size));
                0
            }
            _ => self.atomic(hart, offset, access).into(),
        }
    }

    #[cold]
    fn atomic(&mut self, hart: usize, offset: u32, access: &Access) -> u32 {
        let (old, bank) = (self.load(offset) as u32, self.bank(offset));
        let wanted = Reservation { hart, word: offset >> self.word_shift };
        let held = self.reservations.iter().position(|held| self.bank(held.word << self.word_shift) == bank);
        let own = held.filter(|&index| self.reservations[index].hart == hart);
        match access.kind {
            AccessKind::Atomic(op) => {
                self.store(hart, offset, integer::amo(op, old, access.data as u32).into(), size_mask(2));
                self.atomics.push((bank, AtomicStage::Compute));
            }
            AccessKind::StoreConditional => {
                let succeeds = own.is_some_and(|index| self.reservations.swap_remove(index) == wanted);
                if succeeds {
                    self.store(hart, offset, access.data, size_mask(2));
                }
                return u32::from(!succeeds);
            }
            // `lr` never takes another core's reservation.
            _ => match (held, own) {
                (None, _) => self.reservations.push(wanted),
                (_, Some(index)) => self.reservations[index] = wanted,
                _ => {}
            },
        }
        old
    }

    #[cold]
    fn break_reservations(&mut self, writer: Option<usize>, offset: u32, bytes: u32) {
        let words = offset >> self.word_shift..=(offset + bytes - 1) >> self.word_shift;
        self.reservations.retain(|held| Some(held.hart) == writer || !words.contains(&held.word));
    }

    fn bank(&self, offset: u32) -> usize {
        let within = offset >> self.word_shift & (self.banks_per_hyperbank - 1);
        ((offset >> self.hyperbank_shift) * self.banks_per_hyperbank + within) as usize
    }

    /// The group of adjacent banks that one DMA beat covers.
    pub fn superbank(&self, offset: u32) -> usize {
        self.superbank_of_bank(self.bank(offset))
    }

    fn superbank_of_bank(&self, bank: usize) -> usize {
        bank >> (self.beat_shift - self.word_shift)
    }

    /// Part of one DMA beat, which takes the whole superbank for this cycle.
    pub fn wide_read(&mut self, offset: u32, bytes: &mut [u8]) {
        bytes.copy_from_slice(&self.bytes[offset as usize..][..bytes.len()]);
        self.claim(offset, bytes.len(), false);
    }

    pub fn wide_write(&mut self, offset: u32, bytes: &[u8]) {
        self.bytes[offset as usize..][..bytes.len()].copy_from_slice(bytes);
        if !self.reservations.is_empty() && !bytes.is_empty() {
            self.break_reservations(None, offset, bytes.len() as u32);
        }
        self.claim(offset, bytes.len(), true);
    }

    fn claim(&mut self, offset: u32, bytes: usize, write: bool) {
        self.dma_superbanks |= 1 << (self.superbank(offset) % 128);
        self.beats.push((offset, bytes as u32, write));
    }

    pub(super) fn beats(&self) -> &[(u32, u32, bool)] {
        &self.beats
    }

    #[inline(always)]
    pub(super) fn has_busy_banks(&self) -> bool {
        !(self.beats.is_empty() && self.atomics.is_empty())
    }

    /// Whether the bank of this offset refuses the cores in this cycle.
    #[inline]
    pub(super) fn is_busy(&self, offset: u32) -> bool {
        let bank = self.bank(offset);
        self.dma_uses(bank) || self.atomics.iter().any(|&(busy, _)| busy == bank)
    }

    fn dma_uses(&self, bank: usize) -> bool {
        self.dma_superbanks >> (self.superbank_of_bank(bank) % 128) & 1 != 0
    }

    /// For the functional mode, in which no bank is ever busy.
    pub(super) fn end_all_cycles(&mut self) {
        self.atomics.clear();
        self.end_cycle();
    }

    pub(super) fn end_cycle(&mut self) {
        let mut atomics = std::mem::take(&mut self.atomics);
        // A DMA beat postpones the write-back.
        atomics.retain_mut(|(bank, stage)| {
            std::mem::replace(stage, AtomicStage::WriteBack) == AtomicStage::Compute || self.dma_uses(*bank)
        });
        self.atomics = atomics;
        self.dma_superbanks = 0;
        self.beats.clear();
    }
}
