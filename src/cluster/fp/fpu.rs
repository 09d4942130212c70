//! The FPU's pipelines and their result arbiter.

use super::pipeline::{Destination, Operation, Pipeline};
use crate::cluster::arbiter::SmallArbiter;
use crate::cluster::observer::Probe;
use crate::config::{Config, CoreConfig};
use crate::isa::FpGroup;

/// Pipelines are numbered as their groups, and those of the non-computational group follow, one per format.
pub(super) const ADD_MUL: usize = FpGroup::AddMul as usize;
const DIVIDER: usize = FpGroup::DivSqrt as usize;
const NON_COMPUTATIONAL: usize = FpGroup::NonComp as usize;
const FIRST_FORMAT: usize = 5;
const FORMATS: usize = 6;
/// The optional spill registers around the whole FPU.
const INPUT: usize = FIRST_FORMAT + FORMATS;
const OUTPUT: usize = INPUT + 1;
const PIPELINES: usize = OUTPUT + 1;

/// Cycles that a division takes besides its iterations, once it has left the input stage.
const DIVIDER_OVERHEAD: u64 = 5;

#[inline(never)]
fn divider_cycles(operation: &Operation) -> u64 {
    DIVIDER_OVERHEAD + u64::from(operation.op.divider_iterations(operation.operands, operation.env))
}

#[derive(Debug, Clone)]
pub(super) struct Fpu {
    /// The pipelines other than the first that are not empty.
    others_in_use: u32,
    /// The groups, and the formats of the non-computational one, that offer a result in this cycle.
    offering_groups: u8,
    offering_formats: u8,
    group_arbiter: SmallArbiter,
    format_arbiter: SmallArbiter,
    /// For each optional spill register that exists: whether it had room at the start of the cycle.
    input_has_room: Option<bool>,
    output_has_room: Option<bool>,
    /// The address and stream of a result that left before an older one, until the warning is raised.
    pub overtaker: Option<(u32, u8)>,
    pipelines: [Pipeline; PIPELINES],
}

impl Fpu {
    pub fn new(config: &Config, core: &CoreConfig) -> Self {
        let stages = |pipeline| match pipeline {
            ADD_MUL => config.add_mul_latency(core),
            // The divider itself and its input stage; the spill registers.
            DIVIDER | INPUT | OUTPUT => 2,
            _ if pipeline == FpGroup::Convert as usize => config.fpu.latency_convert,
            _ if pipeline == FpGroup::Dot as usize => config.fpu.latency_dot_product,
            _ => config.fpu.latency_noncomp,
        };
        Self {
            others_in_use: 0,
            offering_groups: 0,
            offering_formats: 0,
            group_arbiter: SmallArbiter::default(),
            format_arbiter: SmallArbiter::default(),
            input_has_room: config.registers.fpu_in.then_some(true),
            output_has_room: config.registers.fpu_out.then_some(true),
            overtaker: None,
            pipelines: std::array::from_fn(|pipeline| Pipeline::new(stages(pipeline))),
        }
    }

    /// Whether results can come only from the add and multiply pipeline.
    #[inline(always)]
    pub fn only_adds_and_multiplies(&self) -> bool {
        self.others_in_use == 0
    }

    pub fn is_empty(&self) -> bool {
        self.others_in_use == 0 && self.pipelines[ADD_MUL].is_empty()
    }

    pub fn in_flight(&self) -> impl Iterator<Item = &Operation> {
        self.pipelines.iter().flat_map(Pipeline::iter)
    }

    #[inline(always)]
    pub fn pipeline(&self, index: usize) -> &Pipeline {
        &self.pipelines[index]
    }

    /// Takes the result of the add and multiply pipeline while that is alone.
    #[inline(always)]
    pub fn pop_alone(&mut self) {
        self.pipelines[ADD_MUL].pop();
        self.group_arbiter = SmallArbiter::default();
    }

    /// Starts a cycle, and returns the pipeline whose result is offered.
    #[inline(always)]
    pub fn offer<P: Probe>(&mut self, now: u64) -> Option<usize> {
        if P::GENERAL {
            self.input_has_room = self.input_has_room.map(|_| self.pipelines[INPUT].has_room());
            self.output_has_room = self.output_has_room.map(|_| self.pipelines[OUTPUT].has_room());
            if self.output_has_room.is_some() {
                return self.pipelines[OUTPUT].offers(now).then_some(OUTPUT);
            }
        }
        self.arbitrate(now)
    }

    #[inline(always)]
    fn arbitrate(&mut self, now: u64) -> Option<usize> {
        let mut offering = u32::from(self.pipelines[ADD_MUL].offers(now));
        let mut unseen = self.others_in_use & ((1 << INPUT) - 1);
        while unseen != 0 {
            let pipeline = unseen.trailing_zeros() as usize;
            offering |= u32::from(self.pipelines[pipeline].offers(now)) << pipeline;
            unseen &= unseen - 1;
        }
        if offering == 0 {
            return None;
        }
        self.offering_formats = (offering >> FIRST_FORMAT) as u8;
        self.offering_groups = offering as u8 & 31 | u8::from(self.offering_formats != 0) << NON_COMPUTATIONAL;
        match self.group_arbiter.winner(self.offering_groups) {
            NON_COMPUTATIONAL => Some(FIRST_FORMAT + self.format_arbiter.winner(self.offering_formats)),
            group => Some(group),
        }
    }

    /// The offered result was taken.
    #[inline(always)]
    pub fn pop(&mut self, index: usize, now: u64) {
        if self.pipelines[index].front().destination == Destination::Stream {
            let in_use = self.others_in_use | u32::from(!self.pipelines[ADD_MUL].is_empty());
            if in_use != 1 << index {
                self.note_overtaking(index);
            }
        }
        let pipeline = &mut self.pipelines[index];
        pipeline.pop();
        if pipeline.is_empty() {
            self.others_in_use &= !(1 << index);
        } else if index == DIVIDER {
            let waiting = pipeline.front_mut();
            waiting.ready = waiting.ready.max(now + divider_cycles(waiting));
        }
        if index < INPUT {
            self.group_arbiter.accept(self.offering_groups);
        }
        if (FIRST_FORMAT..INPUT).contains(&index) {
            self.format_arbiter.accept(self.offering_formats);
        }
    }

    /// Nothing orders the results for a stream, so that of a short pipeline can pass that of a long one.
    #[inline(never)]
    fn note_overtaking(&mut self, index: usize) {
        // The divider may have put its result off, so that it seems younger than it is.
        if index == DIVIDER || index >= INPUT {
            return;
        }
        let started = |index: usize, operation: &Operation| {
            let stages = self.pipelines[index].stages as u64;
            operation.ready - if index == DIVIDER { 1 + divider_cycles(operation) } else { stages }
        };
        let leaving = self.pipelines[index].front();
        let is_passed = |other: usize| {
            self.pipelines[other].iter().any(|operation| {
                (operation.destination, operation.rd) == (Destination::Stream, leaving.rd)
                    && started(other, operation) < started(index, leaving)
            })
        };
        if self.overtaker.is_none() && (0..INPUT).any(is_passed) {
            self.overtaker = Some((leaving.pc, leaving.rd));
        }
    }

    /// Moves operations through the optional spill registers, once this cycle's result has left.
    pub fn step_registers(&mut self, now: u64) {
        if self.output_has_room == Some(true)
            && let Some(index) = self.arbitrate(now)
        {
            self.push(OUTPUT, *self.pipelines[index].front(), now + 1);
            self.pop(index, now);
        }
        if self.pipelines[INPUT].offers(now) && self.enter(*self.pipelines[INPUT].front(), now) {
            self.pop(INPUT, now);
        }
    }

    /// Starts an operation if there is room for it. The caller may know that it `ADDS_OR_MULTIPLIES`.
    #[inline(always)]
    pub fn start<const ADDS_OR_MULTIPLIES: bool, P: Probe>(&mut self, operation: Operation, now: u64) -> bool {
        if let Some(has_room) = self.input_has_room.filter(|_| P::GENERAL) {
            if has_room {
                self.push(INPUT, operation, now + 1);
            }
            return has_room;
        }
        if !ADDS_OR_MULTIPLIES {
            return self.enter(operation, now);
        }
        let pipeline = &mut self.pipelines[ADD_MUL];
        let has_room = pipeline.has_room();
        if has_room {
            pipeline.push(operation, now + pipeline.stages as u64);
        }
        has_room
    }

    #[inline(always)]
    fn enter(&mut self, operation: Operation, now: u64) -> bool {
        let group = operation.op.group();
        let format = || FIRST_FORMAT + operation.op.format_index(operation.env.fmode);
        let index = if group == FpGroup::NonComp { format() } else { group as usize };
        let pipeline = &self.pipelines[index];
        let has_room = pipeline.has_room();
        if has_room {
            let cycles = if index == DIVIDER { 1 + divider_cycles(&{ operation }) } else { pipeline.stages as u64 };
            self.push(index, operation, now + cycles);
        }
        has_room
    }

    #[inline(always)]
    fn push(&mut self, index: usize, operation: Operation, ready: u64) {
        self.pipelines[index].push(operation, ready);
        self.others_in_use |= 1 << index & !(1 << ADD_MUL);
    }
}
