//! The functional mode's short way through an arithmetic loop whose instructions all read the same streams and write
//! none. Memory then stands still, so each stream's elements are fetched in bulk, to where the operands are read.

use crate::cluster::complex::Complex;
use crate::cluster::decoded::{Masks, NO_REGISTER};
use crate::cluster::fp::{evaluate, stagger};
use crate::cluster::shared::Shared;
use crate::isa::FpOp;

/// Issues in one burst. Each stream has that many of the FP subsystem's spare slots, from `BURST * (1 + stream)` on.
const BURST: usize = 64;
/// The longest body, unrolled for staggering, that is worth resolving.
const MOST_STEPS: usize = 32;

/// An instruction of the body, with its staggering applied.
#[derive(Clone, Copy)]
struct Step {
    op: FpOp,
    /// The slots of the three operands and of the result, a byte each, in a burst's first issue.
    slots: u32,
    /// What each further issue adds to them: one for a stream.
    strides: u32,
    flops: u64,
}

impl Step {
    const BLANK: Self = Self { op: FpOp::NONE, slots: u32::from_le_bytes([NO_REGISTER; 4]), strides: 0, flops: 0 };
}

impl Complex {
    /// Runs the loop for as long as its streams' present jobs last, if it is of that kind. Tells whether it has ended.
    #[inline(always)]
    pub(super) fn run_bursts(&mut self, shared: &mut Shared) -> bool {
        let mut steps = [Step::BLANK; MOST_STEPS];
        let Some(steps) = steps.get_mut(..self.sequencer.period()) else { return false };
        let Some(streamed) = self.resolve(steps) else { return false };
        let (mut position, mut issued, left) = (0, 0, self.sequencer.issues_left());
        while issued < left {
            let count = self.fetch_elements(streamed, BURST.min(left - issued), shared);
            if count == 0 {
                break;
            }
            let (fp, csrs) = (&mut self.fp, &mut self.core.hart.csrs);
            for issue in 0..count as u32 {
                let step = &steps[position];
                let [a, b, c, rd] = (step.slots + issue * step.strides).to_le_bytes().map(usize::from);
                let operands = [fp.registers[a], fp.registers[b], fp.registers[c]];
                let (value, flags) = evaluate(&step.op, &operands, &csrs.env, csrs.flags);
                if let Some(flags) = flags {
                    csrs.flags |= flags;
                }
                fp.registers[rd] = value;
                fp.results[step.op.energy_class() as usize] += 1;
                fp.flops += step.flops;
                position = if position + 1 == steps.len() { 0 } else { position + 1 };
            }
            issued += count;
        }
        self.sequencer.skip(issued)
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
        let (streams, mut common) = (self.fp.stream_registers, None);
        for (step, (instruction, (mask, count))) in steps.iter_mut().zip(self.sequencer.upcoming()) {
            let micro = &instruction.micro;
            let registers = stagger::registers(micro, mask, count);
            let Masks { reads, result } = Masks::of(registers);
            if result & streams != 0 || *common.get_or_insert(reads & streams) != reads & streams {
                return None;
            }
            // Adding 125 sets the top bit of each byte but those that name registers 0 to 2.
            const EACH_BYTE: u32 = 0x0101_0101;
            let strides = if streams == 0 { 0 } else { !(registers + 125 * EACH_BYTE) >> 7 & EACH_BYTE };
            let stream_bytes = 0xff * strides;
            let slots = (registers & !stream_bytes) + ((registers & stream_bytes) + strides) * BURST as u32;
            *step = Step { op: micro.fp, slots, strides, flops: micro.flops.into() };
        }
        common
    }
}
