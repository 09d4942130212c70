//! The common loop: one `frep.o`, with nothing inside it and no stream control. It counts its issues and nothing else.

use std::hint::select_unpredictable as select;

use super::Sequencer;
use crate::cluster::decoded::Offloaded;

impl Sequencer {
    /// What `advance_nest` does to a single loop, without a branch at the end of each iteration. Tells whether
    /// the loop has ended.
    #[inline(always)]
    pub fn advance_simple_loop(&mut self) -> bool {
        self.issues_left -= 1;
        if self.issues_left == 0 {
            std::hint::cold_path();
            self.end_nest();
            return true;
        }
        let wraps;
        (self.read, wraps) = self.position_after(self.read);
        self.is_repeating |= wraps;
        if self.stagger_mask != 0 {
            self.stagger = self.stagger_after(self.stagger, wraps);
        }
        false
    }

    /// The issues after which a simple loop repeats itself, staggering included.
    #[inline(always)]
    pub fn period(&self) -> usize {
        let level = &self.levels[0];
        level.length() as usize * if self.stagger_mask == 0 { 1 } else { usize::from(level.stagger_max) + 1 }
    }

    #[inline(always)]
    pub fn issues_left(&self) -> usize {
        self.issues_left as usize
    }

    /// A simple loop's next instructions with their staggering, as if it never ended.
    #[inline(always)]
    pub fn upcoming(&self) -> impl Iterator<Item = (&Offloaded, (u8, u8))> {
        let places = std::iter::successors(Some((self.read, self.stagger)), |&(read, stagger)| {
            let (read, wraps) = self.position_after(read);
            Some((read, self.stagger_after(stagger, wraps)))
        });
        places.map(|(read, stagger)| (self.entry(read), (self.stagger_mask, stagger)))
    }

    /// The next position in the body, and whether that begins an iteration.
    #[inline(always)]
    fn position_after(&self, read: u8) -> (u8, bool) {
        let next = read.wrapping_add(1);
        let wraps = next == self.body_end;
        (select(wraps, self.oldest, next), wraps)
    }

    #[inline(always)]
    fn stagger_after(&self, stagger: u8, wraps: bool) -> u8 {
        let stagger = stagger + u8::from(wraps);
        select(stagger > self.levels[0].stagger_max, 0, stagger)
    }

    /// Moves a simple loop on by so many issues, and tells whether it has ended.
    #[inline(always)]
    pub fn skip(&mut self, issues: usize) -> bool {
        if issues == self.issues_left() {
            self.end_nest();
            return true;
        }
        (0..issues).any(|_| self.advance_simple_loop())
    }
}
