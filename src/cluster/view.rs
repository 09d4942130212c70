//! Memory as an untimed onlooker sees it: the TCDM, the boot ROM, and external memory behind everything else.

use super::map::{MemoryMap, Region};
use super::system::System;
use super::tcdm::Tcdm;

/// The word that a fetch from this aligned address returns.
pub(super) fn instruction_word(map: &MemoryMap, tcdm: &Tcdm, system: &System, address: u32) -> u32 {
    match map.region(address.into()) {
        Region::Tcdm(offset) => tcdm.load(offset) as u32,
        Region::Rom(offset) => system.rom_word(offset),
        Region::ZeroMemory => 0,
        _ => system.memory.read_u32(address.into()),
    }
}

/// Splits a range of addresses where it could pass from one region into another.
fn pieces(address: u32, length: usize) -> impl Iterator<Item = (u32, std::ops::Range<usize>)> {
    const GRAIN: usize = 1024;
    let mut done = 0;
    std::iter::from_fn(move || {
        let (start, at) = (done, address.wrapping_add(done as u32));
        done = length.min(done + GRAIN - at as usize % GRAIN);
        (start < length).then_some((at, start..done))
    })
}

pub(super) fn read(map: &MemoryMap, tcdm: &Tcdm, system: &System, address: u32, bytes: &mut [u8]) {
    for (at, range) in pieces(address, bytes.len()) {
        let piece = &mut bytes[range];
        match map.region(at.into()) {
            Region::Tcdm(offset) => piece.copy_from_slice(&tcdm.contents()[offset as usize..][..piece.len()]),
            Region::Rom(offset) => {
                for (byte, offset) in piece.iter_mut().zip(offset..) {
                    *byte = system.rom_word(offset & !3).to_le_bytes()[offset as usize % 4];
                }
            }
            _ => system.memory.read(at.into(), piece),
        }
    }
}

pub(super) fn write(map: &MemoryMap, tcdm: &mut Tcdm, system: &mut System, address: u32, bytes: &[u8]) {
    for (at, range) in pieces(address, bytes.len()) {
        let piece = &bytes[range];
        match map.region(at.into()) {
            Region::Tcdm(offset) => tcdm.contents_mut()[offset as usize..][..piece.len()].copy_from_slice(piece),
            _ => system.memory.write(at.into(), piece),
        }
    }
}

/// On a core with compressed instructions: the instruction at `pc`, which starts in the aligned `word`.
pub(super) fn instruction_bits(pc: u32, word: u32, next_word: impl FnOnce() -> u32) -> u32 {
    let first = word >> (8 * (pc & 2));
    match (first & 3, pc & 2) {
        (0..=2, _) => first & 0xffff,
        (_, 0) => word,
        _ => first | next_word() << 16,
    }
}
