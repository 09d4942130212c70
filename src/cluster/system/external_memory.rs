//! The testbench's memory: it covers every address, reads 0 where unwritten, and never faults.

use std::collections::BTreeMap;
use std::ops::Range;

const PAGE_BITS: u32 = 16;
const PAGE_BYTES: usize = 1 << PAGE_BITS;
/// Pages of the 32-bit address space, which are found by index.
const LOW_PAGES: usize = 1 << (32 - PAGE_BITS);
/// What a program may write, in whole pages, before the run stops to spare the host.
pub(super) const LIMIT_MIB: usize = 1024;

/// Address ranges whose writes someone must learn of.
#[derive(Debug, Clone, Copy)]
pub(super) enum Watch {
    ToHost,
    FromHost,
    SoftwareInterrupts,
}

const WATCHES: usize = Watch::SoftwareInterrupts as usize + 1;

#[derive(Debug, Clone)]
pub(crate) struct ExternalMemory {
    /// Page 0 stays zero, and stands for every page that was never written.
    pages: Vec<Box<[u8]>>,
    low_pages: Vec<u32>,
    high_pages: BTreeMap<u64, u32>,
    watched: [Range<u64>; WATCHES],
    written: [bool; WATCHES],
    /// The first write that was lost to the limit.
    overflow: Option<u64>,
}

impl Default for ExternalMemory {
    fn default() -> Self {
        Self {
            pages: vec![vec![0; PAGE_BYTES].into()],
            low_pages: vec![0; LOW_PAGES],
            high_pages: BTreeMap::new(),
            watched: Default::default(),
            written: Default::default(),
            overflow: None,
        }
    }
}

impl ExternalMemory {
    pub fn read(&self, mut address: u64, mut bytes: &mut [u8]) {
        while !bytes.is_empty() {
            let page = &self.pages[self.page_index(address)][address as usize % PAGE_BYTES..];
            let (part, rest) = bytes.split_at_mut(page.len().min(bytes.len()));
            part.copy_from_slice(&page[..part.len()]);
            address = address.wrapping_add(part.len() as u64);
            bytes = rest;
        }
    }

    pub fn write(&mut self, mut address: u64, mut bytes: &[u8]) {
        let end = address.saturating_add(bytes.len() as u64);
        for (range, written) in self.watched.iter().zip(&mut self.written) {
            *written |= address < range.end && range.start < end;
        }
        while !bytes.is_empty() {
            let Some(page) = self.page_mut(address) else {
                self.overflow.get_or_insert(address);
                return;
            };
            let page = &mut page[address as usize % PAGE_BYTES..];
            let (part, rest) = bytes.split_at(page.len().min(bytes.len()));
            page[..part.len()].copy_from_slice(part);
            address = address.wrapping_add(part.len() as u64);
            bytes = rest;
        }
    }

    pub fn read_u32(&self, address: u64) -> u32 {
        self.load(address, 2) as u32
    }

    /// `size` is log2 of the bytes.
    pub(super) fn load(&self, address: u64, size: u8) -> u64 {
        let mut bytes = [0; 8];
        self.read(address, &mut bytes[..1 << size]);
        u64::from_le_bytes(bytes)
    }

    pub(super) fn store(&mut self, address: u64, size: u8, value: u64) {
        self.write(address, &value.to_le_bytes()[..1 << size]);
    }

    pub(super) fn watch(&mut self, watch: Watch, range: Range<u64>) {
        self.watched[watch as usize] = range;
    }

    /// Whether a watched range was written, or the limit was hit.
    #[inline]
    pub(super) fn has_news(&self) -> bool {
        self.written != [false; WATCHES] || self.overflow.is_some()
    }

    pub(super) fn take_written(&mut self, watch: Watch) -> bool {
        std::mem::take(&mut self.written[watch as usize])
    }

    pub(super) fn has_overflowed(&self) -> bool {
        self.overflow.is_some()
    }

    pub(super) fn take_overflow(&mut self) -> Option<u64> {
        self.overflow.take()
    }

    #[inline]
    fn page_index(&self, address: u64) -> usize {
        let number = address >> PAGE_BITS;
        let low = usize::try_from(number).ok().and_then(|number| self.low_pages.get(number));
        low.or_else(|| self.high_pages.get(&number)).map_or(0, |&index| index as usize)
    }

    fn page_mut(&mut self, address: u64) -> Option<&mut [u8]> {
        let mut index = self.page_index(address);
        if index == 0 {
            index = self.pages.len();
            if index > (LIMIT_MIB << 20) / PAGE_BYTES {
                return None;
            }
            self.pages.push(vec![0; PAGE_BYTES].into());
            let number = address >> PAGE_BITS;
            if number < LOW_PAGES as u64 {
                self.low_pages[number as usize] = index as u32;
            } else {
                self.high_pages.insert(number, index as u32);
            }
        }
        Some(&mut self.pages[index])
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn data_crosses_pages_and_the_4_gib_line() {
        let mut memory = ExternalMemory::default();
        memory.write(0xffff_fffe, &[1, 2, 3, 4]);
        assert_eq!(memory.load(0xffff_fffc, 3), 0x0000_0403_0201_0000);
        assert_eq!(memory.load(0, 3), 0);
    }

    #[test]
    fn the_first_page_past_the_limit_is_reported() {
        let mut memory = ExternalMemory::default();
        memory.pages.resize((LIMIT_MIB << 20) / PAGE_BYTES, Box::default());
        memory.store(0x8000_0000, 0, 1);
        assert_eq!(memory.take_overflow(), None);
        memory.store(0x9000_0000, 0, 1);
        assert_eq!(memory.take_overflow(), Some(0x9000_0000));
    }
}
