//! The functional mode's short way through a loop that does one operation on the same streams, and writes none.
//! Memory then stands still, so each stream's elements are fetched in bulk, to where the operands are read.

use crate::cluster::complex::Complex;
use crate::cluster::decoded::{Masks, Micro};
use crate::cluster::fp::stagger::{self, EACH_BYTE};
use crate::cluster::fp::{evaluate, may_use_host};
use crate::cluster::shared::Shared;
use crate::isa::FpOp;
use crate::isa::float::{self, Fast};

/// Issues in one burst. Each stream has that many of the FP subsystem's spare slots, from `BURST * (1 + stream)` on.
const BURST: usize = 64;
/// The longest body, unrolled for staggering, that is worth resolving.
const MOST_STEPS: usize = 32;

/// An instruction of the body, with its staggering applied.
#[derive(Clone, Copy, Default)]
struct Step {
    /// The slots of the three operands and of the result, a byte each, in a burst's first issue.
    slots: u32,
    /// What each further issue adds to them: one for a stream.
    strides: u32,
}

impl Step {
    #[inline(always)]
    fn new(registers: u32, streams_are_on: bool) -> Self {
        // Adding 125 sets the top bit of each byte but those that name registers 0 to 2.
        let strides = if streams_are_on { !(registers + 125 * EACH_BYTE) >> 7 & EACH_BYTE } else { 0 };
        let stream_bytes = 0xff * strides;
        Self { slots: (registers & !stream_bytes) + ((registers & stream_bytes) + strides) * BURST as u32, strides }
    }
}

/// The place in the body, and in the elements that have been fetched.
struct Burst<'a> {
    steps: &'a [Step],
    position: usize,
    issue: u32,
    count: u32,
}

impl Burst<'_> {
    /// The next issue's operands, and the slot of its result.
    #[inline(always)]
    fn next(&self, registers: &[u64; 256]) -> Option<([u64; 3], usize)> {
        let Step { slots, strides } = self.steps.get(self.position).filter(|_| self.issue < self.count)?;
        let [a, b, c, rd] = (slots + self.issue * strides).to_le_bytes().map(usize::from);
        Some(([registers[a], registers[b], registers[c]], rd))
    }

    #[inline(always)]
    fn advance(&mut self) {
        self.issue += 1;
        self.position = if self.position + 1 < self.steps.len() { self.position + 1 } else { 0 };
    }

    #[inline(always)]
    fn run_on_host(&mut self, fast: Fast, registers: &mut [u64; 256], flen64: bool) {
        while let Some((operands, rd)) = self.next(registers)
            && let Some(value) = float::host(fast, &operands, &flen64)
        {
            registers[rd] = value;
            self.advance();
        }
    }
}

impl Complex {
    /// Runs the loop for as long as its streams have elements, if it is of that kind. Tells whether it has ended.
    #[inline(always)]
    pub(super) fn run_bursts(&mut self, shared: &mut Shared) -> bool {
        let mut steps = [Step::default(); MOST_STEPS];
        let Some(steps) = steps.get_mut(..self.sequencer.period()) else { return false };
        let Some(streamed) = self.resolve(steps) else { return false };
        let Micro { fp: op, flops, .. } = self.sequencer.instruction().micro;
        let (mut burst, mut issued, left) =
            (Burst { steps, position: 0, issue: 0, count: 0 }, 0, self.sequencer.issues_left());
        while issued < left {
            let count = self.fetch_elements(streamed, BURST.min(left - issued), shared);
            if count == 0 {
                break;
            }
            (burst.issue, burst.count) = (0, count as u32);
            self.run_burst(&mut burst, &op);
            issued += count;
        }
        self.fp.results[op.energy_class() as usize] += issued as u64;
        self.fp.flops += issued as u64 * u64::from(flops);
        self.sequencer.skip(issued)
    }

    #[inline(always)]
    fn run_burst(&mut self, burst: &mut Burst, op: &FpOp) {
        let (registers, csrs) = (&mut self.fp.registers, &mut self.core.hart.csrs);
        while burst.issue < burst.count {
            // The most common operations get a loop of their own, for as long as the host can do them.
            match op.fast() {
                _ if !may_use_host(&csrs.env, csrs.flags) => {}
                Fast::Madd32 => burst.run_on_host(Fast::Madd32, registers, csrs.env.flen64),
                Fast::Madd64 => burst.run_on_host(Fast::Madd64, registers, csrs.env.flen64),
                _ => {}
            }
            if let Some((operands, rd)) = burst.next(registers) {
                let (value, flags) = evaluate(op, &operands, &csrs.env, csrs.flags);
                (registers[rd], csrs.flags) = (value, csrs.flags | flags.unwrap_or(0));
                burst.advance();
            }
        }
    }

    /// Fetches as many elements as all these streams have at hand, up to `count`, and returns that number.
    #[inline(always)]
    fn fetch_elements(&mut self, streamed: u32, mut count: usize, shared: &mut Shared) -> usize {
        for (stream, lane) in self.streams.lanes.iter().enumerate() {
            if streamed >> stream & 1 != 0 {
                count = count.min(lane.reads_at_hand());
            }
        }
        for (stream, lane) in self.streams.lanes.iter_mut().enumerate() {
            if streamed >> stream & 1 != 0 {
                lane.read_many_now(&mut self.fp.registers[BURST * (1 + stream)..][..count], shared);
            }
        }
        count
    }

    /// Fills in the loop's next issues, and returns the streams that each of them reads.
    #[inline(always)]
    fn resolve(&self, steps: &mut [Step]) -> Option<u32> {
        let (streams, mut first) = (self.fp.stream_registers, None);
        for (step, (instruction, (mask, count))) in steps.iter_mut().zip(self.sequencer.upcoming()) {
            let registers = stagger::registers(&instruction.micro, mask, count);
            let Masks { reads, result } = Masks::of(registers);
            let kind = (stagger::without_registers(&instruction.micro), reads & streams);
            if result & streams != 0 || *first.get_or_insert(kind) != kind {
                return None;
            }
            *step = Step::new(registers, streams != 0);
        }
        first.map(|(_, streamed)| streamed)
    }
}
