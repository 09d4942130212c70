//! The `frep` sequencer: a ring of FP instructions, and the nest of loops that replays them.

mod simple;

use super::decoded::{FpAction, Offloaded};
use crate::config::FrepConfig;
use crate::config::limits::{MAX_FREP_BUFFER, MAX_FREP_LOOPS};
use crate::isa::Op;

/// One `frep`, with its counters.
#[derive(Debug, Clone, Copy, Default)]
struct Level {
    base: u8,
    last_instruction: u8,
    instruction: u8,
    stagger_max: u8,
    stagger_mask: u8,
    /// `frep.i` repeats each instruction before it moves on.
    repeats_each: bool,
    stream_controlled: bool,
    last_iteration: u16,
    iteration: u16,
}

impl Level {
    fn length(&self) -> u32 {
        u32::from(self.last_instruction) + 1
    }

    fn issues(&self) -> u32 {
        self.length() * (u32::from(self.last_iteration) + 1)
    }

    fn at_last_instruction(&self) -> bool {
        self.instruction == self.last_instruction
    }

    fn in_last_iteration(&self) -> bool {
        self.iteration == self.last_iteration && !self.stream_controlled
    }

    fn count_instruction(&mut self) {
        if self.at_last_instruction() {
            self.instruction = 0;
            self.iteration = if self.in_last_iteration() { 0 } else { self.iteration.wrapping_add(1) };
        } else {
            self.instruction += 1;
        }
    }
}

/// Why the sequencer cannot run a `frep`.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Unsupported {
    LongBody { length: u32 },
    DeepNest,
}

#[derive(Debug, Clone)]
pub(super) struct Sequencer {
    /// Positions in the ring, modulo 256: the next write, the oldest entry that is kept, and the next read.
    write: u8,
    oldest: u8,
    read: u8,
    ring_mask: u8,
    /// Configured levels, and the one that the next read belongs to.
    depth: u8,
    current: u8,
    max_depth: u8,
    active: bool,
    /// The loop that runs is a [`simple`] one.
    is_simple: bool,
    has_whole_body: bool,
    /// The body so far only adds and multiplies, with no opcode staggered.
    is_arithmetic: bool,
    just_configured: bool,
    stagger: u8,
    /// These stand for the counters of a simple loop: its issues to come, and the position after its body.
    issues_left: u32,
    body_end: u8,
    /// Of the current level: its stagger mask, and whether it is past its first iteration.
    stagger_mask: u8,
    is_repeating: bool,
    /// The address of an inner body that was issued without its loop, until the warning is raised.
    pub skipped_loop: Option<u32>,
    levels: [Level; MAX_FREP_LOOPS],
    ring: [Offloaded; MAX_FREP_BUFFER],
}

impl Sequencer {
    pub fn new(config: &FrepConfig) -> Self {
        Self {
            write: 0,
            oldest: 0,
            read: 0,
            ring_mask: (config.buffer - 1) as u8,
            depth: 0,
            current: 0,
            max_depth: config.loops as u8,
            active: false,
            is_simple: false,
            has_whole_body: false,
            is_arithmetic: false,
            just_configured: false,
            stagger: 0,
            issues_left: 0,
            body_end: 0,
            stagger_mask: 0,
            is_repeating: false,
            skipped_loop: None,
            levels: Default::default(),
            ring: [Offloaded::default(); MAX_FREP_BUFFER],
        }
    }

    #[inline(always)]
    fn len(&self) -> u8 {
        self.write.wrapping_sub(self.oldest)
    }

    #[inline(always)]
    fn level(&self) -> &Level {
        &self.levels[usize::from(self.current) % MAX_FREP_LOOPS]
    }

    /// The RTL compares positions modulo the ring's size.
    #[inline(always)]
    fn distance(&self, from: u8, to: u8) -> u8 {
        to.wrapping_sub(from) & self.ring_mask
    }

    #[inline(always)]
    pub fn is_empty(&self) -> bool {
        self.write == self.oldest
    }

    /// Empty, and without a loop that awaits its body.
    #[inline(always)]
    pub fn is_idle(&self) -> bool {
        self.is_empty() && !self.has_loop()
    }

    /// Whether the entry to be read next has been written.
    #[inline(always)]
    pub fn has_instruction(&self) -> bool {
        self.read != self.write
    }

    #[inline(always)]
    pub fn instruction(&self) -> &Offloaded {
        self.entry(self.read)
    }

    #[inline(always)]
    fn entry(&self, position: u8) -> &Offloaded {
        &self.ring[usize::from(position & self.ring_mask) % MAX_FREP_BUFFER]
    }

    /// The fields to stagger, and by how much.
    #[inline(always)]
    pub fn stagger(&self) -> (u8, u8) {
        (self.stagger_mask, self.stagger)
    }

    #[inline(always)]
    pub fn is_repeating(&self) -> bool {
        self.is_repeating
    }

    #[inline(always)]
    pub fn has_loop(&self) -> bool {
        self.depth > 0
    }

    #[inline(always)]
    pub fn runs_arithmetic_loop(&self) -> bool {
        self.is_simple && self.has_whole_body && self.is_arithmetic
    }

    pub fn is_stream_controlled(&self) -> bool {
        self.depth > 0 && self.level().stream_controlled
    }

    /// Whether the next buffered instruction belongs to a loop's body.
    #[inline(always)]
    pub fn awaits_body(&self) -> bool {
        self.depth > 0 && !self.has_whole_body
    }

    #[inline(always)]
    pub fn has_room(&self) -> bool {
        self.len() <= self.ring_mask
    }

    #[inline(always)]
    pub fn push(&mut self, instruction: &Offloaded) {
        if self.awaits_body() {
            let micro = &instruction.micro;
            self.is_arithmetic &=
                (micro.action == FpAction::AddMul) & (micro.opcode_fields & self.levels[0].stagger_mask == 0);
            self.has_whole_body = self.distance(self.levels[0].base, self.write) == self.levels[0].last_instruction;
        }
        let slot = &mut self.ring[usize::from(self.write & self.ring_mask) % MAX_FREP_BUFFER];
        *slot = *instruction;
        self.write = self.write.wrapping_add(1);
    }

    /// A `frep` that is not inside the running one waits for that to finish.
    #[inline(always)]
    pub fn accepts_loop(&self) -> bool {
        self.depth == 0 || !self.has_whole_body
    }

    #[inline(always)]
    pub fn configure(&mut self, frep: &Offloaded) -> Result<(), Unsupported> {
        let (word, repeats_each) = (frep.micro.word, frep.micro.op == Op::FrepI);
        let last_instruction = word >> 20 & 0x7ff;
        if last_instruction > self.ring_mask.into() {
            return Err(Unsupported::LongBody { length: last_instruction + 1 });
        }
        if self.depth == self.max_depth || (self.depth > 0 && (repeats_each || self.levels[0].repeats_each)) {
            return Err(Unsupported::DeepNest);
        }
        if self.is_simple {
            let outer = &mut self.levels[0];
            let issued = outer.issues() - self.issues_left;
            (outer.iteration, outer.instruction) = ((issued / outer.length()) as u16, (issued % outer.length()) as u8);
        }
        self.levels[usize::from(self.depth) % MAX_FREP_LOOPS] = Level {
            base: self.write,
            last_instruction: last_instruction as u8,
            instruction: 0,
            stagger_max: (word >> 12 & 7) as u8,
            stagger_mask: (word >> 8 & 15) as u8,
            repeats_each,
            stream_controlled: word >> 31 != 0 && !repeats_each,
            last_iteration: frep.a as u16,
            iteration: 0,
        };
        self.depth += 1;
        // Behind a full ring, the loop starts over older instructions.
        (self.just_configured, self.is_simple, self.is_arithmetic) = (true, false, self.has_room());
        Ok(())
    }

    /// Ends a cycle in which the offered instruction was `issued` or not.
    #[inline(always)]
    pub fn advance(&mut self, issued: bool) {
        if !self.active {
            self.read = self.read.wrapping_add(issued.into());
            self.oldest = self.read;
            if self.depth > 0 {
                self.await_loop();
            }
        } else if !self.is_simple {
            self.advance_nest(issued);
        } else if issued {
            self.advance_simple_loop();
        }
    }

    /// Ends a cycle with nothing to offer. An empty ring starts over, which keeps it in the host's cache.
    #[inline(always)]
    pub fn rest(&mut self) {
        if self.has_loop() {
            self.advance(false);
        } else {
            (self.write, self.oldest, self.read) = (0, 0, 0);
        }
    }

    /// The nest turns active when the read position reaches its base. Behind a full ring, that seems so at once.
    #[inline(always)]
    fn await_loop(&mut self) {
        self.just_configured = false;
        if self.distance(self.levels[0].base, self.read) == 0 {
            let outer = &mut self.levels[0];
            outer.base = self.read;
            self.is_simple = self.depth == 1 && !outer.repeats_each && !outer.stream_controlled;
            (self.active, self.stagger_mask) = (true, outer.stagger_mask);
            (self.issues_left, self.body_end) = (outer.issues(), self.read.wrapping_add(outer.length() as u8));
        }
    }

    #[inline(never)]
    fn advance_nest(&mut self, issued: bool) {
        let was_deepest = self.current + 1 + u8::from(std::mem::take(&mut self.just_configured)) == self.depth;
        if issued && self.current + 1 < self.depth {
            self.note_skipped_loop();
        }
        let a_level_ended =
            issued && if self.levels[0].repeats_each { self.repeat_each() } else { self.count_issue(was_deepest) };
        if !a_level_ended {
            let starts_here = |&level: &u8| self.distance(self.levels[usize::from(level)].base, self.read) == 0;
            self.current = (self.current + 1..self.depth).rfind(starts_here).unwrap_or(self.current);
        }
        if self.active {
            (self.stagger_mask, self.is_repeating) = (self.level().stagger_mask, self.level().iteration != 0);
        }
    }

    /// Entering a loop that starts where its outer one does takes a cycle without an issue, which may not come.
    fn note_skipped_loop(&mut self) {
        let inner = &self.levels[usize::from(self.current) + 1..usize::from(self.depth)];
        if inner.iter().any(|level| self.distance(level.base, self.read) == 0 && level.last_iteration != 0) {
            self.skipped_loop = self.skipped_loop.or(Some(self.instruction().pc));
        }
    }

    /// Gives a nest that cycle, for a run that has no cycles.
    #[inline(always)]
    pub fn enter_inner_loop(&mut self) {
        if self.depth > 1 {
            self.advance(false);
        }
    }

    /// Tells whether a level ended.
    fn count_issue(&mut self, staggers: bool) -> bool {
        let (before, current) = (self.levels, usize::from(self.current));
        let inner_are_ending = |level: usize| before[level + 1..=current].iter().all(Level::in_last_iteration);
        for level in (0..=current).filter(|&level| inner_are_ending(level)) {
            self.levels[level].count_instruction();
        }
        if staggers && before[current].at_last_instruction() {
            let restarts = before[current].in_last_iteration() || self.stagger == before[current].stagger_max;
            self.stagger = if restarts { 0 } else { self.stagger + 1 };
        }
        let ends = |&level: &usize| {
            before[level].at_last_instruction() && before[level].in_last_iteration() && inner_are_ending(level)
        };
        let outermost_ending = (0..=current).find(ends);
        if outermost_ending == Some(0) {
            self.end_nest();
            return true;
        }
        let continuing = outermost_ending.map_or(current, |level| level - 1);
        let wraps = before[continuing].at_last_instruction();
        self.read = if wraps { before[continuing].base } else { self.read.wrapping_add(1) };
        self.current = continuing as u8;
        outermost_ending.is_some()
    }

    /// Under `frep.i`, every issue steps the stagger. Tells whether the loop ended.
    fn repeat_each(&mut self) -> bool {
        let level = &mut self.levels[0];
        self.stagger = if self.stagger == level.stagger_max { 0 } else { self.stagger + 1 };
        if !level.in_last_iteration() {
            level.iteration += 1;
        } else if level.at_last_instruction() {
            self.end_nest();
        } else {
            (level.iteration, level.instruction) = (0, level.instruction + 1);
            self.read = self.read.wrapping_add(1);
        }
        !self.active
    }

    /// The intersector's end token has come. Tells whether it could end the loop, which needs its whole body first.
    pub fn end_stream_controlled_loop(&mut self) -> bool {
        let (current, level) = (usize::from(self.current), *self.level());
        if !self.active || !self.has_whole_body {
            return false;
        }
        // Skips the rest of the body as if this were the last iteration.
        self.levels[current] = Level { stream_controlled: false, last_iteration: level.iteration, ..level };
        while !self.count_issue(true) {}
        self.levels[current] = Level { instruction: 0, iteration: 0, ..level };
        true
    }

    /// Frees the whole body at once.
    #[inline(always)]
    fn end_nest(&mut self) {
        self.oldest = self.oldest.wrapping_add(self.levels[0].last_instruction).wrapping_add(1);
        self.read = self.oldest;
        (self.depth, self.current, self.stagger) = (0, 0, 0);
        (self.active, self.is_simple, self.has_whole_body) = (false, false, false);
        (self.stagger_mask, self.is_repeating) = (0, false);
    }
}
