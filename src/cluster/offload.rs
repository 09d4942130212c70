//! The offload path: one spill register towards the FP subsystem, the multiplier, the DMA and the streamers'
//! configuration, and one back.

use super::arbiter::SmallArbiter;
use super::complex::Complex;
use super::counters::Stall;
use super::decoded::{Offloaded, Target, dma_answers};
use super::diagnosis::Fault;

use super::observer::Probe;
use super::queue::Spill;
use super::shared::Shared;

/// The inputs of the response arbiter.
const FROM_FPU: u8 = 1 << 0;
pub(super) const FROM_MULTIPLIER: u8 = 1 << 1;
const FROM_DMA: u8 = 1 << 2;
const FROM_STREAMS: u8 = 1 << 3;

/// A value for an integer register.
#[derive(Debug, Clone, Copy, Default)]
pub(super) struct Answer {
    pub rd: u8,
    pub value: u32,
}

#[derive(Debug, Clone, Default)]
pub(super) struct OffloadPath {
    /// The sources other than the FPU that have an answer, or, for the DMA, owe one.
    pub answering: u8,
    dma_answers_owed: u8,
    arbiter: SmallArbiter,
    /// A configuration write is answered too, to `x0`.
    stream_answer: Answer,
    pub answers: Spill<Answer>,
    pub requests: Spill<Offloaded>,
    /// The cycle after the latest request left and the latest answer came. The integer core runs last, and must not see either.
    after_request: u64,
    after_answer: u64,
    /// Instructions that the FP subsystem and the multiplier have accepted.
    pub to_fp: u64,
    pub to_multiplier: u64,
}

impl OffloadPath {
    #[inline(always)]
    pub fn pass_request(&mut self, now: u64) {
        self.requests.drop_front();
        self.after_request = now + 1;
    }

    #[inline(always)]
    pub fn push_answer(&mut self, answer: Answer, now: u64) {
        self.answers.push(answer);
        self.after_answer = now + 1;
    }

    /// Whether the request register was full at the start of the cycle.
    #[inline(always)]
    pub fn was_full(&self, now: u64) -> bool {
        self.requests.len() + usize::from(self.after_request > now) == 2
    }

    /// Whether the response register had an answer at the start of the cycle.
    #[inline(always)]
    pub fn has_answer(&self, now: u64) -> bool {
        !self.answers.is_empty() && self.answers.len() > usize::from(self.after_answer > now)
    }
    /// Why the core stalls in a cycle that began with the request register full, whether or not its head has left.
    #[inline(always)]
    pub fn stall(&self) -> Stall {
        match self.requests.tail_slot().micro.target {
            Target::Buffered | Target::Direct | Target::Frep => Stall::FpQueue,
            Target::StreamWrite | Target::StreamRead => Stall::StreamConfig,
            Target::Multiplier => Stall::MultiplierBusy,
            Target::Dma => Stall::DmaQueue,
        }
    }
}

impl Complex {
    /// Lets one answer into the response register. Tells whether that is the FPU's, which the caller then pushes.
    #[inline(always)]
    pub(super) fn collect_answer(&mut self, fpu_offers: bool, shared: &mut Shared) -> bool {
        let path = &mut self.offload;
        // Configuration writes are common enough to deserve a short way.
        if !fpu_offers && path.answering == FROM_STREAMS && !path.answers.is_full() {
            path.arbiter.accept_alone(FROM_STREAMS);
            path.push_answer(path.stream_answer, shared.now);
            path.answering = 0;
            return false;
        }
        self.arbitrate_answers(fpu_offers, shared)
    }

    #[inline(never)]
    fn arbitrate_answers(&mut self, fpu_offers: bool, shared: &mut Shared) -> bool {
        let path = &mut self.offload;
        let mut offers = path.answering | if fpu_offers { FROM_FPU } else { 0 };
        if offers & FROM_DMA != 0 && shared.system.dma_response().is_none() {
            offers &= !FROM_DMA;
        }
        let has_room = !path.answers.is_full();
        let winner = path.arbiter.arbitrate(offers, has_room);
        let Some(source) = winner.filter(|source| has_room && source & offers != 0) else { return false };
        let answer = match source {
            FROM_STREAMS => path.stream_answer,
            FROM_FPU => return true,
            FROM_MULTIPLIER => shared.multipliers[self.multiplier].take(shared.now),
            _ => {
                let (rd, value) = shared.system.dma_response().unwrap_or_default();
                shared.system.dma_take_response();
                path.dma_answers_owed -= 1;
                Answer { rd, value }
            }
        };
        path.push_answer(answer, shared.now);
        path.answering = path.answering & !source | if path.dma_answers_owed != 0 { FROM_DMA } else { 0 };
        false
    }

    /// Offers the oldest offloaded instruction to its target. One on the direct path is the FP issue stage's to take.
    #[inline(always)]
    pub(super) fn dispatch<P: Probe>(&mut self, shared: &mut Shared, probe: &mut P) {
        let Some(instruction) = self.offload.requests.front() else { return };
        let target = instruction.micro.target;
        let accepted = if target == Target::Buffered {
            self.sequencer.has_room() && self.buffer(shared)
        } else if target == Target::Direct {
            false
        } else if target == Target::StreamWrite {
            self.configure_stream(shared)
        } else if target == Target::Frep {
            self.sequencer.accepts_loop() && self.configure_loop(shared, probe)
        } else {
            self.dispatch_rare(shared)
        };
        if accepted {
            self.offload.pass_request(shared.now);
        }
    }

    #[inline(always)]
    fn buffer(&mut self, shared: &mut Shared) -> bool {
        let instruction = self.offload.requests.head_slot();
        if instruction.micro.fp.writes_integer() && self.sequencer.awaits_body() && !self.core.hart.csrs.copift {
            let fault = Fault::IntegerResultInLoop { word: instruction.micro.word };
            shared.stop(shared.at(self.index, instruction.pc), fault);
        }
        self.sequencer.push(instruction);
        self.offload.to_fp += 1;
        true
    }

    #[inline(always)]
    fn configure_loop<P: Probe>(&mut self, shared: &mut Shared, probe: &mut P) -> bool {
        let frep = self.offload.requests.head_slot();
        if let Err(cause) = self.sequencer.configure(frep) {
            shared.stop(shared.at(self.index, frep.pc), Fault::Frep(cause));
        }
        probe.emit(|observer| observer.loop_accepted(shared.at(self.index, frep.pc), frep.micro.word, frep.a));
        if frep.micro.word >> 31 != 0 {
            shared.need_general_loop();
        }
        self.offload.to_fp += 1;
        true
    }

    #[inline(always)]
    fn configure_stream(&mut self, shared: &mut Shared) -> bool {
        let write = self.offload.requests.head_slot();
        let accepted =
            self.offload.answering & FROM_STREAMS == 0 && self.streams.write_config(write.b, write.a, write.pc, shared);
        if accepted {
            self.check_launch(write.b, write.pc, shared);
            self.offload.stream_answer = Answer::default();
            self.offload.answering |= FROM_STREAMS;
        }
        accepted
    }

    /// Tells whether the instruction was accepted. The multiplier decides at the end of the cycle.
    #[inline(never)]
    fn dispatch_rare(&mut self, shared: &mut Shared) -> bool {
        let path = &mut self.offload;
        let Offloaded { micro, a, b, pc } = *path.requests.head_slot();
        match micro.target {
            Target::StreamRead if path.answering & FROM_STREAMS == 0 => {
                let was_granted = |stream: usize| shared.interconnect.won_last_cycle(self.ports.ports[stream].id);
                let value = self.streams.read_config(b, shared.now, was_granted);
                path.stream_answer = Answer { rd: micro.rd(), value };
                path.answering |= FROM_STREAMS;
                true
            }
            Target::Dma if shared.system.dma_offer(micro.word, a, b) => {
                shared.check_transfer(shared.at(self.index, pc), micro.word, a, b);
                if dma_answers(micro.word) {
                    path.dma_answers_owed += 1;
                    path.answering |= FROM_DMA;
                }
                true
            }
            Target::Multiplier => {
                shared.multipliers[self.multiplier].request(self.index);
                shared.multipliers_are_busy = true;
                false
            }
            _ => false,
        }
    }
}
