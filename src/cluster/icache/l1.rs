//! The tags and lines of the shared instruction cache.

use super::line::Line;
use crate::config::IcacheConfig;

#[derive(Debug, Clone)]
pub(super) struct L1 {
    /// Line addresses, by set and then way.
    tags: Vec<Option<u32>>,
    lines: Vec<Line>,
    line_words: usize,
    sets: usize,
    ways: usize,
    /// One register for all sets, stepped by every refill.
    victim_way: usize,
    /// The first cycle after the clearing of the sets, which takes a cycle each.
    cleared: u64,
}

impl L1 {
    pub fn new(config: &IcacheConfig) -> Self {
        let (line_words, ways) = (config.line_bits / 32, config.ways);
        let sets = config.size_kib * 256 / line_words / ways;
        let (tags, lines) = (vec![None; sets * ways], vec![Line::default(); sets * ways]);
        Self { tags, lines, line_words, sets, ways, victim_way: 0, cleared: sets as u64 }
    }

    pub fn is_clearing(&self, now: u64) -> bool {
        now < self.cleared
    }

    /// A flush during the clearing changes nothing.
    pub fn flush(&mut self, now: u64) {
        if !self.is_clearing(now) {
            self.tags.fill(None);
            self.cleared = now + 1 + self.sets as u64;
        }
    }

    pub fn find(&self, line: u32) -> Option<usize> {
        let first = self.first_slot(line);
        (first..first + self.ways).find(|&slot| self.tags[slot] == Some(line))
    }

    pub fn line(&self, slot: usize) -> &Line {
        &self.lines[slot]
    }

    pub fn insert(&mut self, line: u32, contents: &Line) {
        let slot = self.first_slot(line) + self.victim_way;
        self.tags[slot] = Some(line);
        self.lines[slot] = *contents;
        self.victim_way = next_victim(self.victim_way, self.ways);
    }

    fn first_slot(&self, line: u32) -> usize {
        ((line as usize / (4 * self.line_words)) & (self.sets - 1)) * self.ways
    }
}

/// A shift register with feedback from its two top bits, stretched to pass through zero.
fn next_victim(way: usize, ways: usize) -> usize {
    let (all, taps) = (ways - 1, ways / 2 + ways / 4);
    if way == 0 {
        return all;
    }
    let next = way >> 1 ^ if way & 1 != 0 { taps } else { 0 };
    if next == all { 0 } else { next }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn victims_follow_the_hardware_s_shift_register() {
        let order =
            |ways| std::iter::successors(Some(0), |&way| Some(next_victim(way, ways))).take(5).collect::<Vec<_>>();
        assert_eq!(order(2), [0, 1, 0, 1, 0]);
        assert_eq!(order(4), [0, 3, 2, 1, 0]);
    }
}
