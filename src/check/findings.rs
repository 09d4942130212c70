//! The mistakes that were found, and their messages.

use std::collections::HashSet;

use crate::Program;

const MAX_SHOWN: usize = 50;

/// One hart's access to the TCDM.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Touch {
    pub hart: u16,
    pub is_write: bool,
    pub pc: u32,
    /// On that hart's clock.
    pub time: u32,
}

pub(super) enum Mistake {
    /// Without a neighbour, it ran out of the array that holds the stacks.
    StackOverflow {
        hart: usize,
        pc: u32,
        address: u32,
        used: u32,
        room: u32,
        neighbour: Option<usize>,
    },
    Unwritten {
        offset: u32,
        read: Touch,
        is_stream: bool,
    },
    Race {
        offset: u32,
        earlier: Touch,
        later: Touch,
    },
}

/// What makes two mistakes the same: a loop or a second hart repeats an instruction's mistake.
#[derive(PartialEq, Eq, Hash)]
enum Identity {
    StackOverflow(usize),
    Unwritten(u32),
    Race(u32, u32),
}

impl Mistake {
    fn identity(&self) -> Identity {
        match self {
            Self::StackOverflow { hart, .. } => Identity::StackOverflow(*hart),
            Self::Unwritten { read, .. } => Identity::Unwritten(read.pc),
            Self::Race { earlier, later, .. } => Identity::Race(earlier.pc.min(later.pc), earlier.pc.max(later.pc)),
        }
    }

    fn describe(&self, program: &Program, tcdm_base: u32) -> String {
        let hart_at = |touch: &Touch| format!("hart {} at {}", touch.hart, program.describe(touch.pc));
        let verb = |touch: &Touch| if touch.is_write { "writes" } else { "reads" };
        match self {
            Self::StackOverflow { hart, pc, address, used, room, neighbour } => format!(
                "stack overflow: hart {hart} at {} writes {}, {}. It is {used} bytes down a stack of {room}; \
                 make the stacks larger, or the frames smaller",
                program.describe(*pc),
                program.describe(*address),
                neighbour.map_or("below the stacks".into(), |hart| format!("in the stack of hart {hart}")),
            ),
            Self::Unwritten { offset, read, is_stream } => format!(
                "uninitialised read: {}{} reads {}, which nothing wrote. The hardware's TCDM starts with junk; \
                 write it first, or copy it in by DMA",
                if *is_stream { "the stream launched by " } else { "" },
                hart_at(read),
                program.describe(tcdm_base + offset),
            ),
            Self::Race { offset, earlier, later } => format!(
                "data race on {}: {} {} it and {} {} it, with no barrier between. Add one, or use atomics; \
                 a barrier does not wait for FP stores, streams or the DMA",
                program.describe(tcdm_base + offset),
                hart_at(earlier),
                verb(earlier),
                hart_at(later),
                verb(later),
            ),
        }
    }
}

#[derive(Default)]
pub(super) struct Findings {
    seen: HashSet<Identity>,
    /// `None` stands for all beyond the limit.
    untold: Vec<Option<Mistake>>,
}

impl Findings {
    pub fn add(&mut self, mistake: Mistake) {
        if self.seen.len() <= MAX_SHOWN && self.seen.insert(mistake.identity()) {
            self.untold.push((self.seen.len() <= MAX_SHOWN).then_some(mistake));
        }
    }

    pub fn take(&mut self, program: &Program, tcdm_base: u32) -> Vec<String> {
        let rest = || format!("--check found more than {MAX_SHOWN} mistakes; mend these first");
        self.untold.drain(..).map(|mistake| mistake.map_or_else(rest, |m| m.describe(program, tcdm_base))).collect()
    }
}
