//! The cluster's address map.

use crate::config::{Config, MemoryConfig};

pub(crate) const ROM_BYTES: u32 = 4096;

/// What lies at an address, with the offset into it. Not every master can reach every region.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Region {
    Tcdm(u32),
    Rom(u32),
    Peripherals(u32),
    ZeroMemory,
    Extension,
    External,
}

#[derive(Debug, Clone, Copy)]
pub(crate) struct MemoryMap {
    layout: MemoryConfig,
    /// The TCDM's size, rounded up to a power of two.
    tcdm_span: u32,
    /// The cluster's own base when there is no alias.
    alias_base: u32,
}

impl MemoryMap {
    pub fn new(config: &Config) -> Self {
        let layout = config.memory;
        let alias_base = if layout.alias { layout.alias_base } else { layout.cluster_base };
        Self { layout, tcdm_span: (config.tcdm_bytes() as u32).next_power_of_two(), alias_base }
    }

    pub fn tcdm_base(&self) -> u32 {
        self.layout.cluster_base
    }

    pub fn tcdm_span(&self) -> u32 {
        self.tcdm_span
    }

    #[inline(always)]
    pub fn is_tcdm(&self, address: u32) -> bool {
        (address ^ self.layout.cluster_base).min(address ^ self.alias_base) < self.tcdm_span
    }

    pub fn is_rom(&self, address: u32) -> bool {
        matches!(self.region(address.into()), Region::Rom(_))
    }

    pub fn is_cacheable(&self, address: u32) -> bool {
        address.wrapping_sub(self.layout.dram_base) >> 20 < self.layout.dram_size_mib
    }

    pub fn reset_pc(&self) -> u32 {
        if self.layout.boot_rom && self.layout.alias {
            self.alias_base + self.tcdm_span
        } else {
            self.layout.boot_address
        }
    }

    pub fn region(&self, address: u64) -> Region {
        let Ok(address) = u32::try_from(address) else { return Region::External };
        let within = |base: u32| self.region_at(address.checked_sub(base)?);
        within(self.layout.cluster_base).or_else(|| within(self.alias_base)).unwrap_or(Region::External)
    }

    fn region_at(&self, mut offset: u32) -> Option<Region> {
        let mut take = |bytes: u32| {
            let inside = (offset < bytes).then_some(offset);
            offset = offset.wrapping_sub(bytes);
            inside
        };
        take(self.tcdm_span)
            .map(Region::Tcdm)
            .or_else(|| take(if self.layout.boot_rom { ROM_BYTES } else { 0 }).map(Region::Rom))
            .or_else(|| take(self.layout.peripherals_kib * 1024).map(Region::Peripherals))
            .or_else(|| take(self.layout.zero_memory_kib * 1024).map(|_| Region::ZeroMemory))
            .or_else(|| take(self.layout.extension_kib * 1024).map(|_| Region::Extension))
    }
}
