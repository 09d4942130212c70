//! A core's private instruction cache: eight fully associative lines, and a prefetcher that follows jumps.

use super::LineRequest;
use super::line::{Line, jump_offset};

const LINES: usize = 8;
/// The tag comparison that steers replacement looks only at the address bits within a page.
const PAGE_MASK: u32 = 0xfff;

/// What the performance counters can see of an L0 cache.
#[derive(Debug, Clone, Copy, Default)]
pub(in crate::cluster) struct L0Events {
    pub misses: u64,
    pub prefetches: u64,
    pub double_hits: u64,
    pub stalls: u64,
}

/// The outcome of showing the cache a PC for one cycle.
#[derive(Debug, Clone, Copy)]
pub(in crate::cluster) struct Lookup {
    pub word: Option<u32>,
    /// A line was replaced or dropped.
    pub changed: bool,
    /// Until the next such change, this many words from the PC on hit and launch no prefetch.
    pub steady_words: usize,
}

/// The line of the latest hit, while the tags are as they were. It saves comparing them again.
#[derive(Debug, Clone, Copy)]
struct InUse {
    line: u32,
    slot: usize,
    /// A prefetch target that is known to be in the cache.
    present_target: u32,
}

#[derive(Debug, Clone)]
pub(super) struct L0 {
    /// Line addresses.
    tags: [u32; LINES],
    valid: u8,
    victim: usize,
    line_shift: u32,
    in_use: Option<InUse>,
    lines: [Line; LINES],
    /// The slots that wait for a demanded and a prefetched line.
    demand_slot: usize,
    prefetch_slot: usize,
    demand_pending: bool,
    /// The line being prefetched.
    prefetching: Option<u32>,
    /// The cycle after the latest miss, and the cycle of the latest flush.
    after_miss: u64,
    flushed: u64,
    /// What is asked of the L1, and the first cycle in which it may see that.
    pub request: Option<(LineRequest, u64)>,
    /// A line has come that clashes with another, or that a flush has made void.
    pub upsets_steady_fetches: bool,
    pub events: L0Events,
}

impl L0 {
    pub fn new(line_bytes: usize) -> Self {
        Self {
            tags: [0; LINES],
            valid: 0,
            victim: 0,
            line_shift: line_bytes.ilog2(),
            in_use: None,
            lines: [Line::default(); LINES],
            demand_slot: 0,
            prefetch_slot: 0,
            demand_pending: false,
            prefetching: None,
            after_miss: u64::MAX,
            flushed: u64::MAX,
            request: None,
            upsets_steady_fetches: false,
            events: L0Events::default(),
        }
    }

    /// The prefetcher works whether or not the core is `fetching`.
    #[inline]
    pub fn look_up(&mut self, pc: u32, fetching: bool, prefetch_enabled: bool, now: u64) -> Lookup {
        let line = self.line_of(pc);
        let (slot, present_target) = match self.in_use {
            Some(in_use) if in_use.line == line => (in_use.slot, in_use.present_target),
            _ => {
                let (hits, early_hits) = (self.matching(line, u32::MAX), self.matching(line, PAGE_MASK));
                if hits == 0 {
                    return Lookup {
                        word: None,
                        changed: fetching && self.miss(line, early_hits, now),
                        steady_words: 0,
                    };
                }
                if !early_hits.is_power_of_two() {
                    return self.clash(pc, hits, early_hits, fetching);
                }
                (hits.trailing_zeros() as usize, line)
            }
        };
        let index = (pc - line) as usize / 4;
        let (target, words) = self.prefetch_target(slot, index);
        let is_present = target == present_target || self.matching(target, u32::MAX) != 0;
        let changed = prefetch_enabled && !is_present && self.prefetching.is_none();
        if changed {
            self.prefetch(target, slot, now);
        }
        self.in_use = Some(InUse { line, slot, present_target: if is_present { target } else { line } });
        let is_steady = !prefetch_enabled || is_present || self.prefetching == Some(target);
        Lookup { word: Some(self.word(slot, index)), changed, steady_words: if is_steady { words } else { 0 } }
    }

    /// The words of the line in use from `pc` on.
    pub fn words_from(&self, pc: u32) -> &[u32] {
        let index = (pc - self.line_of(pc)) as usize / 4;
        self.in_use.map_or(&[], |in_use| &self.lines[in_use.slot].words[index..])
    }

    /// Other lines agree with the one in use in the bits within a page. They are dropped.
    #[cold]
    fn clash(&mut self, pc: u32, hits: u8, early_hits: u8, fetching: bool) -> Lookup {
        self.events.double_hits += u64::from(fetching);
        self.valid &= hits | !early_hits;
        self.in_use = None;
        let word = self.word(hits.trailing_zeros() as usize, (pc - self.line_of(pc)) as usize / 4);
        Lookup { word: Some(word), changed: hits != early_hits, steady_words: 0 }
    }

    fn prefetch(&mut self, line: u32, slot_in_use: usize, now: u64) {
        self.prefetch_slot = self.evict(line, 1 << slot_in_use);
        self.prefetching = Some(line);
        self.request = Some((LineRequest { line, is_prefetch: true }, now + 1));
        self.events.prefetches += 1;
    }

    /// Tells whether a line was replaced.
    fn miss(&mut self, line: u32, early_hits: u8, now: u64) -> bool {
        self.events.stalls += 1;
        if self.demand_pending || self.prefetching == Some(line) {
            return false;
        }
        self.events.misses += 1;
        let is_new = std::mem::replace(&mut self.after_miss, now + 1) != now;
        if is_new {
            self.demand_slot = self.evict(line, early_hits);
        }
        // A wrong prefetch holds the demand back until it has returned.
        if self.prefetching.is_none() {
            self.request = Some((LineRequest { line, is_prefetch: false }, now));
        }
        is_new
    }

    /// Round robin, passing over the line in use.
    fn evict(&mut self, line: u32, early_hits: u8) -> usize {
        let slot = (self.victim + usize::from(early_hits == 1 << self.victim)) % LINES;
        self.victim = (slot + 1) % LINES;
        self.valid &= !(1 << slot);
        self.tags[slot] = line;
        self.in_use = None;
        slot
    }

    /// The line that the first jump or backward branch from this word on leads to, or else the next line, and for
    /// how many words that holds.
    #[inline]
    fn prefetch_target(&self, slot: usize, index: usize) -> (u32, usize) {
        let (line, ahead) = (self.tags[slot], self.lines[slot].jumps >> index);
        if ahead == 0 {
            return (line.wrapping_add(1 << self.line_shift), (1 << (self.line_shift - 2)) - index);
        }
        let distance = ahead.trailing_zeros() as usize;
        let index = index + distance;
        let offset = jump_offset(self.word(slot, index)).unwrap_or(0);
        (self.line_of((line + 4 * index as u32).wrapping_add_signed(offset)), distance + 1)
    }

    /// The L1 has taken the request.
    pub fn take_request(&mut self) -> Option<LineRequest> {
        let (request, _) = self.request.take()?;
        self.demand_pending |= !request.is_prefetch;
        Some(request)
    }

    pub fn fill(&mut self, is_prefetch: bool, line: &Line, now: u64) {
        let slot = if is_prefetch { self.prefetch_slot } else { self.demand_slot };
        if is_prefetch {
            self.prefetching = None;
        } else {
            self.demand_pending = false;
        }
        self.lines[slot] = *line;
        self.in_use = None;
        self.valid |= u8::from(self.flushed != now) << slot;
        self.upsets_steady_fetches |= !self.matching(self.tags[slot], PAGE_MASK).is_power_of_two();
    }

    pub fn flush(&mut self, now: u64) {
        (self.valid, self.flushed, self.in_use) = (0, now, None);
    }

    #[inline]
    fn line_of(&self, address: u32) -> u32 {
        address >> self.line_shift << self.line_shift
    }

    #[inline]
    fn word(&self, slot: usize, index: usize) -> u32 {
        self.lines[slot % LINES].words[index % Line::MOST_WORDS]
    }

    #[inline]
    fn matching(&self, line: u32, mask: u32) -> u8 {
        (0..LINES).fold(0, |found, slot| found | u8::from((self.tags[slot] ^ line) & mask == 0) << slot) & self.valid
    }
}
