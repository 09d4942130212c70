//! What is known of each byte of the TCDM: whether it was written, and who last wrote and read it.

use std::ops::Range;

use super::findings::Touch;

const PAGE_BYTES: usize = 1024;

/// A touch at time 0 is none: every hart has seen it.
#[derive(Clone, Copy, Default)]
struct Byte {
    is_written: bool,
    write: Touch,
    /// The latest reads of two different harts: whoever writes next, one of them is another's.
    reads: [Touch; 2],
}

/// Pages are made as they are touched, so that its size follows the program's data, not the TCDM.
#[derive(Default)]
pub(super) struct Shadow {
    pages: Vec<Vec<Byte>>,
}

impl Shadow {
    fn byte(&mut self, offset: u32) -> &mut Byte {
        let page = offset as usize / PAGE_BYTES;
        if page >= self.pages.len() {
            self.pages.resize(page + 1, Vec::new());
        }
        self.pages[page].resize(PAGE_BYTES, Byte::default());
        &mut self.pages[page][offset as usize % PAGE_BYTES]
    }

    /// Marks bytes as written, by nobody with whom a hart could race.
    pub fn preload(&mut self, offsets: Range<u32>) {
        offsets.for_each(|offset| *self.byte(offset) = Byte { is_written: true, ..Byte::default() });
    }

    pub fn count_written(&mut self, offsets: Range<u32>) -> u32 {
        offsets.map(|offset| u32::from(self.byte(offset).is_written)).sum()
    }

    /// Records `touch`, and returns an earlier one that it races with.
    pub fn record(&mut self, offsets: Range<u32>, touch: Touch, is_ordered: impl Fn(&Touch) -> bool) -> Option<Touch> {
        let mut rival = None;
        for offset in offsets {
            let byte = self.byte(offset);
            let conflicting = [byte.write, byte.reads[0], byte.reads[1]];
            let conflicting = &conflicting[..if touch.is_write { 3 } else { 1 }];
            rival = rival.or_else(|| conflicting.iter().copied().find(|earlier| !is_ordered(earlier)));
            if touch.is_write {
                *byte = Byte { is_written: true, write: touch, ..Byte::default() };
            } else {
                byte.reads = [touch, byte.reads[usize::from(byte.reads[0].hart == touch.hart)]];
            }
        }
        rival
    }
}
