//! Mistakes with streams that the hardware lets pass: elements left unread, and data read before it is written.

use crate::cluster::access::AccessKind;
use crate::cluster::complex::Complex;
use crate::cluster::core::State;
use crate::cluster::decoded::{FpAction, Offloaded, Target};
use crate::cluster::fp::stagger;
use crate::cluster::lsu::Transfer;
use crate::cluster::shared::Shared;
use crate::cluster::streamer::BROADCAST;
use crate::cluster::warning::Warning;

/// How far ahead of a write stream a load is looked for.
const HORIZON: usize = 4096;

impl Complex {
    /// Call after a write to the streamers' configuration at `address`, before they next step.
    ///
    /// Launching ahead is good practice, so only a job that is left half-read with the streams off is a sure mistake.
    #[inline(always)]
    pub(in crate::cluster) fn check_launch(&self, address: u32, pc: u32, shared: &mut Shared) {
        if self.fp.stream_registers == 0 && address >> 5 & 31 >= 16 {
            self.warn_of_abandoned_job(address as usize & 31, pc, shared);
        }
    }

    #[inline(never)]
    fn warn_of_abandoned_job(&self, target: usize, pc: u32, shared: &mut Shared) {
        for (stream, lane) in self.streams.lanes.iter().enumerate() {
            if (stream == target || target == BROADCAST) && lane.is_half_read() {
                shared.warn(shared.at(self.index, pc), Warning::StaleElements { stream: stream as u8 });
            }
        }
    }

    /// At the program's exit, it shows whether a job launched ahead had all of its forerunner read.
    pub(super) fn warn_of_leftovers(&self, has_settled: bool, shared: &mut Shared) {
        let is_at_work = !has_settled && self.fp.stream_registers != 0 && self.core.hart.state == State::Running;
        for (stream, lane) in self.streams.lanes.iter().enumerate() {
            if let Some(pc) = lane.launch_with_leftovers().filter(|_| !is_at_work) {
                shared.warn(shared.at(self.index, pc), Warning::StaleElements { stream: stream as u8 });
            }
        }
    }

    /// A bank has granted the load/store units' request, while a streamer may be writing.
    ///
    /// A scatter has no range by which to dismiss most loads at once, so only a `thorough` run looks at one.
    #[inline(never)]
    pub(in crate::cluster) fn check_load(&self, thorough: bool, shared: &mut Shared) {
        let (Transfer { access, pc, .. }, is_fp) = (*self.lsu.offered(), self.lsu.offers_fp());
        if access.kind == AccessKind::Store {
            return;
        }
        for (stream, lane) in self.streams.lanes.iter().enumerate() {
            if !lane.may_write(access.address, thorough) {
                continue;
            }
            let in_flight = lane.unwritten() + self.fp.results_for_streams().filter(|(to, _)| *to == stream).count();
            // An FP load has come through the queues, so what is still in them is younger.
            let has_queued = !self.sequencer.is_empty() || !self.offload.requests.is_empty();
            let is_overtaking = has_queued && !is_fp;
            let position =
                lane.writes_until(access.address, if is_overtaking { HORIZON } else { in_flight }, &shared.tcdm);
            if position
                .is_some_and(|position| position < in_flight || position < in_flight + self.queued_writes(stream))
            {
                shared.warn(shared.at(self.index, pc), Warning::UndrainedStream { stream: stream as u8 });
            }
        }
    }

    /// The results for a stream that the offloaded instructions will give, up to the horizon.
    #[cold]
    fn queued_writes(&self, stream: usize) -> usize {
        let writes = |instruction: &Offloaded, registers: u32| {
            usize::from(registers >> 24 == stream as u32 && instruction.micro.action != FpAction::Load)
        };
        let (mut sequencer, mut requests, mut count) = (self.sequencer.clone(), self.offload.requests, 0);
        for _ in 0..8 * HORIZON {
            let has_instruction = sequencer.has_instruction();
            if has_instruction {
                let (instruction, (mask, step)) = (sequencer.instruction(), sequencer.stagger());
                count += writes(instruction, stagger::registers(&instruction.micro, mask, step));
            } else if let Some(next) = requests.pop() {
                match next.micro.target {
                    Target::Buffered if sequencer.has_room() => sequencer.push(&next),
                    Target::Frep if sequencer.accepts_loop() && sequencer.configure(&next).is_ok() => {}
                    _ => break,
                }
            } else {
                break;
            }
            sequencer.advance(has_instruction);
        }
        if self.fp.stream_registers == 0 { 0 } else { count }
    }
}
