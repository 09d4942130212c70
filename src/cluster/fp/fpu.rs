//! The FPU's pipelines and their result arbiter.
//!
//! A pipeline is elastic, so it behaves as a queue that holds one operation per stage. An operation is evaluated when
//! it leaves, because only then is it known whether its flags matter.

use crate::cluster::arbiter::SmallArbiter;
use crate::cluster::observer::Probe;
use crate::config::{Config, CoreConfig};
use crate::isa::float::Env;
use crate::isa::{FpGroup, FpOp};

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
const RING: usize = 16;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Destination {
    Register,
    /// The stream of that register. This is settled at issue.
    Stream,
    Integer,
}

#[derive(Debug, Clone, Copy)]
#[repr(align(64))]
pub(super) struct Operation {
    pub operands: [u64; 3],
    pub op: FpOp,
    /// The first cycle in which it is offered.
    pub ready: u64,
    pub pc: u32,
    pub env: Env,
    pub rd: u8,
    pub destination: Destination,
    pub flops: u8,
}

impl Operation {
    fn divider_cycles(&self) -> u64 {
        DIVIDER_OVERHEAD + u64::from(self.op.divider_iterations(self.operands, self.env))
    }
}

#[derive(Debug, Clone)]
struct Pipeline {
    head: u8,
    tail: u8,
    stages: u8,
    /// Keeps the ring as small as the config allows, for the host's cache.
    ring_mask: u8,
    ring: [Operation; RING],
}

impl Pipeline {
    fn new(stages: usize) -> Self {
        let env = Env { frm: 0, fmode: 0, flen64: false };
        let destination = Destination::Register;
        let blank = Operation { operands: [0; 3], op: FpOp::NONE, ready: 0, pc: 0, env, rd: 0, destination, flops: 0 };
        let ring_mask = (stages + 1).next_power_of_two() as u8 - 1;
        Self { head: 0, tail: 0, stages: stages as u8, ring_mask, ring: [blank; RING] }
    }

    #[inline(always)]
    fn len(&self) -> u8 {
        self.tail.wrapping_sub(self.head)
    }

    #[inline(always)]
    fn slot(&self, cursor: u8) -> usize {
        usize::from(cursor & self.ring_mask) % RING
    }

    #[inline(always)]
    fn front(&self) -> &Operation {
        &self.ring[self.slot(self.head)]
    }

    #[inline(always)]
    fn offers(&self, now: u64) -> bool {
        (self.head != self.tail) & (self.front().ready <= now)
    }

    #[inline(always)]
    fn push(&mut self, operation: Operation, ready: u64) {
        self.ring[self.slot(self.tail)] = Operation { ready, ..operation };
        self.tail = self.tail.wrapping_add(1);
    }
}

#[derive(Debug, Clone)]
pub(super) struct Fpu {
    /// The pipelines other than the first that are not empty.
    others_in_use: u16,
    /// The groups, and the formats of the non-computational one, that offer a result in this cycle.
    offering_groups: u8,
    offering_formats: u8,
    group_arbiter: SmallArbiter,
    format_arbiter: SmallArbiter,
    registers_input: bool,
    registers_output: bool,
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
            registers_input: config.registers.fpu_in,
            registers_output: config.registers.fpu_out,
            pipelines: std::array::from_fn(|pipeline| Pipeline::new(stages(pipeline))),
        }
    }

    #[inline(always)]
    pub fn is_empty(&self) -> bool {
        (self.others_in_use == 0) & (self.pipelines[ADD_MUL].len() == 0)
    }

    pub fn in_flight(&self) -> impl Iterator<Item = &Operation> {
        self.pipelines.iter().flat_map(|pipeline| {
            (0..pipeline.len()).map(|age| &pipeline.ring[pipeline.slot(pipeline.head.wrapping_add(age))])
        })
    }

    /// The pipeline whose result is offered in this cycle.
    #[inline(always)]
    pub fn offer<P: Probe>(&mut self, now: u64) -> Option<usize> {
        if P::GENERAL && self.registers_output {
            return self.pipelines[OUTPUT].offers(now).then_some(OUTPUT);
        }
        self.arbitrate(now)
    }

    #[inline(always)]
    fn arbitrate(&mut self, now: u64) -> Option<usize> {
        let add_mul = self.pipelines[ADD_MUL].offers(now);
        if self.others_in_use == 0 {
            self.offering_groups = 1 << ADD_MUL;
            return add_mul.then_some(ADD_MUL);
        }
        let (mut offering, mut unseen) = (u16::from(add_mul), self.others_in_use & ((1 << INPUT) - 1));
        while unseen != 0 {
            let pipeline = unseen.trailing_zeros() as usize;
            offering |= u16::from(self.pipelines[pipeline].offers(now)) << pipeline;
            unseen &= unseen - 1;
        }
        self.offering_formats = (offering >> FIRST_FORMAT) as u8;
        self.offering_groups = offering as u8 & 31 | u8::from(self.offering_formats != 0) << NON_COMPUTATIONAL;
        match (offering != 0).then(|| self.group_arbiter.winner(self.offering_groups))? {
            NON_COMPUTATIONAL => Some(FIRST_FORMAT + self.format_arbiter.winner(self.offering_formats)),
            group => Some(group),
        }
    }

    #[inline(always)]
    pub fn result(&self, pipeline: usize) -> &Operation {
        self.pipelines[pipeline].front()
    }

    /// The offered result was taken.
    #[inline(always)]
    pub fn pop(&mut self, index: usize, now: u64) {
        let pipeline = &mut self.pipelines[index];
        pipeline.head = pipeline.head.wrapping_add(1);
        if index < INPUT {
            self.group_arbiter.accept(self.offering_groups);
        }
        if index == ADD_MUL {
            return;
        }
        if pipeline.len() == 0 {
            self.others_in_use &= !(1 << index);
        } else if index == DIVIDER {
            let waiting = &mut pipeline.ring[pipeline.slot(pipeline.head)];
            waiting.ready = waiting.ready.max(now + waiting.divider_cycles());
        }
        if (FIRST_FORMAT..INPUT).contains(&index) {
            self.format_arbiter.accept(self.offering_formats);
        }
    }

    /// Starts an operation if its pipeline has room, which the result that is `leaving` in this cycle makes.
    #[inline(always)]
    pub fn start<P: Probe>(&mut self, operation: Operation, leaving: Option<usize>, now: u64) -> bool {
        if P::GENERAL && self.registers_input {
            return self.enter_register(INPUT, operation, now);
        }
        if P::GENERAL && self.registers_output {
            let leaving = self.arbitrate(now).filter(|_| self.pipelines[OUTPUT].len() < 2);
            return self.enter(operation, leaving, now);
        }
        self.enter(operation, leaving, now)
    }

    #[inline(always)]
    fn enter(&mut self, operation: Operation, leaving: Option<usize>, now: u64) -> bool {
        let index = match operation.op.group() {
            FpGroup::AddMul => {
                let pipeline = &mut self.pipelines[ADD_MUL];
                let has_room = (pipeline.len() < pipeline.stages) | (leaving == Some(ADD_MUL));
                if has_room {
                    pipeline.push(operation, now + u64::from(pipeline.stages));
                }
                return has_room;
            }
            FpGroup::NonComp => FIRST_FORMAT + operation.op.format_index(operation.env.fmode),
            group => group as usize,
        };
        let pipeline = &mut self.pipelines[index];
        let has_room = pipeline.len() < pipeline.stages || leaving == Some(index);
        if has_room {
            let cycles = if index == DIVIDER { 1 + operation.divider_cycles() } else { pipeline.stages.into() };
            pipeline.push(operation, now + cycles);
            self.others_in_use |= 1 << index;
        }
        has_room
    }

    fn enter_register(&mut self, index: usize, operation: Operation, now: u64) -> bool {
        let has_room = self.pipelines[index].len() < 2;
        if has_room {
            self.pipelines[index].push(operation, now + 1);
            self.others_in_use |= 1 << index;
        }
        has_room
    }

    /// Moves operations through the optional spill registers. Comes after `start` and before `pop`.
    pub fn step_registers(&mut self, leaving: Option<usize>, now: u64) {
        let moving = if self.registers_output {
            self.arbitrate(now).filter(|_| self.pipelines[OUTPUT].len() < 2)
        } else {
            leaving
        };
        if self.pipelines[INPUT].offers(now) && self.enter(*self.result(INPUT), moving, now) {
            self.pop(INPUT, now);
        }
        if let Some(index) = moving.filter(|_| self.registers_output) {
            self.enter_register(OUTPUT, *self.result(index), now);
            self.pop(index, now);
        }
    }
}
