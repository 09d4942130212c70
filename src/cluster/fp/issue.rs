//! How instructions reach the FP issue stage: in order, from the sequencer or on the direct path.

use super::stage::{Candidate, Stage};
use super::{Sequenced, bit, chaining, stagger};
use crate::cluster::complex::Complex;
use crate::cluster::counters::FpuIdle;
use crate::cluster::decoded::{FpAction, Offloaded, Target};
use crate::cluster::diagnosis::Fault;
use crate::cluster::lsu::FP;
use crate::cluster::observer::{Fast, Probe};
use crate::cluster::shared::Shared;
use crate::cluster::warning::Warning;

/// Borrows all that the issue stage needs, and leaves the queues in front of it free.
macro_rules! stage {
    ($complex:ident, $probe:ident) => {
        Stage {
            hart: &$complex.index,
            fp: &mut $complex.fp,
            streams: &mut $complex.streams,
            lsu: &mut $complex.lsu,
            queues: ($probe::GENERAL && $complex.core.hart.csrs.copift).then_some(&mut $complex.queues),
            env: &$complex.core.hart.csrs.env,
        }
    };
}

impl Complex {
    /// Runs the offload path's far end, the sequencer and the issue stage.
    #[inline(always)]
    pub(in crate::cluster) fn issue_fp<P: Probe>(&mut self, shared: &mut Shared, probe: &mut P) {
        if P::GENERAL {
            self.fp.fpu.step_registers(shared.now);
            if self.fp.sequenced.is_some() {
                return self.issue_through_register(shared, probe);
            }
        }
        if self.sequencer.has_instruction() {
            let may_issue = !P::GENERAL || self.has_control_token();
            let issued = may_issue && self.issue_buffered(shared, probe);
            if !may_issue {
                self.report_no_instruction(FpuIdle::StreamData, shared, probe);
            }
            self.dispatch(shared, probe);
            self.advance_sequencer::<P>(true, issued);
        } else if self.offload.requests.is_empty() {
            self.report_no_instruction(FpuIdle::NoInstruction, shared, probe);
            self.sequencer.rest();
        } else {
            if !self.has_direct_instruction() {
                self.report_no_instruction(FpuIdle::NoInstruction, shared, probe);
                self.dispatch(shared, probe);
            } else if stage!(self, P).issue(Candidate::new(self.offload.requests.head_slot(), false), shared, probe) {
                self.pass_direct(shared);
            }
            if self.sequencer.has_loop() {
                self.sequencer.advance(false);
            }
        }
    }

    #[inline(always)]
    fn report_no_instruction<P: Probe>(&self, cause: FpuIdle, shared: &Shared, probe: &mut P) {
        probe.emit(|observer| observer.fpu_idle(shared.at(self.index, self.core.hart.pc), cause));
    }

    #[inline(always)]
    fn has_direct_instruction(&self) -> bool {
        self.offload.requests.front().is_some_and(|head| head.micro.target == Target::Direct)
    }

    /// Under stream control, each issue needs a token that says to go on.
    fn has_control_token(&self) -> bool {
        !self.sequencer.is_stream_controlled() || self.streams.control_token() == Some(false)
    }

    #[inline(always)]
    fn advance_sequencer<P: Probe>(&mut self, offered: bool, issued: bool) {
        if P::GENERAL && offered && self.sequencer.is_stream_controlled() {
            let ended = self.streams.control_token() == Some(true) && self.sequencer.end_stream_controlled_loop();
            if issued || ended {
                self.streams.take_control_token();
            }
        }
        self.sequencer.advance(issued);
    }

    #[inline(always)]
    fn issue_buffered<P: Probe>(&mut self, shared: &mut Shared, probe: &mut P) -> bool {
        let (instruction, (mask, count)) = (self.sequencer.instruction(), self.sequencer.stagger());
        if mask != 0 && mask & instruction.micro.opcode_fields != 0 {
            return self.issue_restaggered(shared, probe);
        }
        let mut candidate = Candidate::staggered(instruction, self.sequencer.is_repeating(), (mask, count));
        if P::GENERAL {
            candidate.word = stagger::word(candidate.word, mask, count);
        }
        stage!(self, P).issue(candidate, shared, probe)
    }

    /// The same for a loop that only adds and multiplies.
    #[inline(always)]
    pub(in crate::cluster) fn issue_arithmetic(&mut self, shared: &mut Shared) -> bool {
        let candidate = Candidate::staggered(self.sequencer.instruction(), false, self.sequencer.stagger());
        stage!(self, Fast).try_arithmetic(candidate, shared).is_ok()
    }

    /// The sequencer's instruction, decoded anew after staggering.
    #[cold]
    fn staggered(&self, shared: &mut Shared) -> Option<Sequenced> {
        let (mut instruction, (mask, count)) = (*self.sequencer.instruction(), self.sequencer.stagger());

        if mask & instruction.micro.opcode_fields == 0 {
            instruction.micro = stagger::apply(&instruction.micro, mask, count);
        } else if let Some(micro) = stagger::decode(&instruction.micro, mask, count, self.fp.features) {
            instruction.micro = micro;
        } else {
            shared.stop(shared.at(self.index, instruction.pc), Fault::StaggeredOpcode { word: instruction.micro.word });
            return None;
        }
        Some(Sequenced { instruction, is_repeat: self.sequencer.is_repeating() })
    }

    #[cold]
    fn issue_restaggered<P: Probe>(&mut self, shared: &mut Shared, probe: &mut P) -> bool {
        self.staggered(shared).is_some_and(|next| self.issue_sequenced(&next, shared, probe))
    }

    #[inline(never)]
    fn issue_sequenced<P: Probe>(&mut self, next: &Sequenced, shared: &mut Shared, probe: &mut P) -> bool {
        stage!(self, P).issue(Candidate::new(&next.instruction, next.is_repeat), shared, probe)
    }

    #[inline(always)]
    fn pass_direct(&mut self, shared: &mut Shared) {
        let Offloaded { micro, pc, .. } = *self.offload.requests.head_slot();
        if self.sequencer.awaits_body() {
            let at = shared.at(self.index, pc);
            if micro.fp.writes_integer() {
                shared.stop(at, Fault::IntegerResultInLoop { word: micro.word });
            } else {
                shared.warn(at, Warning::UnbufferedInLoop { word: micro.word });
            }
        }
        self.offload.pass_request(shared.now);
        self.offload.to_fp += 1;
    }

    /// The same as `issue_fp`, with a spill register between the sequencer and the issue stage.
    #[cold]
    fn issue_through_register<P: Probe>(&mut self, shared: &mut Shared, probe: &mut P) {
        let mut spill = self.fp.sequenced.unwrap_or_default();
        let (has_room, is_buffered) = (!spill.is_full(), self.sequencer.has_instruction());
        if let Some(next) = spill.front() {
            if self.issue_sequenced(next, shared, probe) {
                spill.drop_front();
            }
        } else {
            self.report_no_instruction(FpuIdle::NoInstruction, shared, probe);
        }
        let buffered = if has_room && is_buffered && self.has_control_token() { self.staggered(shared) } else { None };
        if let Some(next) = buffered {
            spill.push(next);
        }
        if has_room && !is_buffered && self.has_direct_instruction() {
            spill.push(Sequenced { instruction: *self.offload.requests.head_slot(), is_repeat: false });
            self.pass_direct(shared);
        } else {
            self.dispatch(shared, probe);
        }
        self.fp.sequenced = Some(spill);
        self.advance_sequencer::<P>(is_buffered, buffered.is_some());
    }

    /// The instruction at the issue stage, staggering applied, unless that changes its opcode.
    pub(in crate::cluster) fn next_fp_instruction(&self) -> Option<Offloaded> {
        if let Some(spill) = &self.fp.sequenced {
            return spill.front().map(|next| next.instruction);
        }
        if !self.sequencer.has_instruction() {
            return self.offload.requests.front().copied().filter(|_| self.has_direct_instruction());
        }
        let (mut instruction, (mask, count)) = (*self.sequencer.instruction(), self.sequencer.stagger());
        instruction.micro = stagger::apply(&instruction.micro, mask, count);
        Some(instruction)
    }

    /// Whether an instruction with all its operands ready has this register on a read port.
    #[cold]
    pub(super) fn is_about_to_read(&self, register: u8) -> bool {
        self.next_fp_instruction().is_some_and(|Offloaded { micro, .. }| {
            let has_integer = !(self.core.hart.csrs.copift && micro.takes_integer() && self.queues.to_fp.is_empty());
            let has_unit = match micro.action {
                FpAction::AddMul | FpAction::Compute => true,
                FpAction::Csr => false,
                action => self.lsu.units[FP].accepts(action == FpAction::Load),
            };
            chaining::read_ports(micro.registers, micro.word) & bit(register) != 0
                && self.fp.has_operands(micro.masks, &self.streams)
                && has_integer
                && has_unit
        })
    }
}
