//! A line of instructions, with what the prefetcher wants to know of it.

#[derive(Debug, Clone, Copy, Default)]
pub(super) struct Line {
    pub words: [u32; Self::MOST_WORDS],
    /// One bit for each `jal` and each backward branch.
    pub jumps: u32,
}

impl Line {
    pub const MOST_WORDS: usize = 32;

    pub fn new(length: usize, word_at: impl Fn(u32) -> u32) -> Self {
        let mut line = Self::default();
        for (index, word) in line.words.iter_mut().take(length).enumerate() {
            *word = word_at(4 * index as u32);
            line.jumps |= u32::from(jump_offset(*word).is_some()) << index;
        }
        line
    }
}

/// The distance of a `jal` or a backward branch. The prefetcher decodes data words too.
#[inline]
pub(super) fn jump_offset(word: u32) -> Option<i32> {
    let sign = word as i32 >> 31;
    match word & 0x7f {
        0x6f => Some(sign << 20 | (word & 0xff000 | word >> 9 & 0x800 | word >> 20 & 0x7fe) as i32),
        0x63 if sign != 0 && word >> 13 & 3 != 1 => {
            Some(sign << 12 | (word << 4 & 0x800 | word >> 20 & 0x7e0 | word >> 7 & 0x1e) as i32)
        }
        _ => None,
    }
}
