//! A shorter cycle for the most common state: an arithmetic loop runs under `frep`, and all else waits for its end.
//!
//! Only the fast loop parks, and the tests hold it to the general one.

use super::complex::Complex;
use super::counters::Stall;
use super::decoded::Target;
use super::observer::Fast;
use super::shared::Shared;
use super::streamer::STREAMS;

/// The integer core, the offload path and the load/store units are not stepped.
#[derive(Debug, Clone, Copy)]
pub(super) struct Parked {
    cause: Stall,
    /// The streamer that refuses the configuration write at the head of the offload path.
    refusing_stream: Option<u8>,
}

impl Complex {
    /// The integer core has stalled with a steady fetch. If nothing around it moved, it will do so again.
    #[inline(always)]
    pub(super) fn try_to_park(&mut self, cause: Stall, now: u64) {
        if self.sequencer.runs_arithmetic_loop() {
            self.park_if_quiet(cause, now);
        }
    }

    #[inline(never)]
    fn park_if_quiet(&mut self, cause: Stall, now: u64) {
        let (path, mut refusing_stream) = (&self.offload, None);
        let head_is_blocked = path.requests.front().is_none_or(|head| match head.micro.target {
            Target::Direct | Target::Frep => true,
            Target::Buffered => !self.sequencer.has_room(),
            Target::StreamWrite => {
                refusing_stream = Some(head.b as u8 & 31).filter(|&stream| usize::from(stream) < STREAMS);
                refusing_stream.is_some_and(|stream| self.streams.refuses_config(stream))
            }
            Target::StreamRead | Target::Multiplier | Target::Dma => false,
        });
        let is_quiet = head_is_blocked
            && path.answering == 0
            && path.answers.is_empty()
            && self.lsu.is_empty()
            && self.fp.only_adds_and_multiplies();
        // A whole cycle between two quiet ends shows that the stall is not about to lift.
        if is_quiet && std::mem::replace(&mut self.after_quiet_cycle, now + 1) == now {
            self.parked = Some(Parked { cause, refusing_stream });
        }
    }

    /// The cycle after the ports, if the complex stays parked. Tells whether it does.
    #[inline(always)]
    pub(super) fn step_parked(&mut self, shared: &mut Shared) -> bool {
        let Some(Parked { cause, refusing_stream }) = self.parked else { return false };
        if refusing_stream.is_some_and(|stream| !self.streams.refuses_config(stream)) {
            self.parked = None;
            return false;
        }
        self.core.stalls[cause as usize] += 1;
        let write = self.take_lone_result(shared, &mut Fast);
        if self.issue_arithmetic(shared) && self.sequencer.advance_simple_loop() {
            self.parked = None;
        }
        if let Some(write) = write {
            self.fp.write::<Fast>(write.register, write.value);
        }
        true
    }
}
