//! One pipeline of the FPU. It is elastic, so it behaves as a queue that holds one operation per stage.

use crate::isa::FpOp;
use crate::isa::float::Env;

const RING: usize = 16;
/// When an empty slot is ready.
const NEVER: u64 = u64::MAX;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Destination {
    Register,
    /// The stream of that register. This is settled at issue.
    Stream,
    Integer,
}

/// An operation is evaluated when it leaves, because only then is it known whether its flags matter.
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

#[derive(Debug, Clone)]
pub(super) struct Pipeline {
    head: usize,
    len: usize,
    pub stages: usize,
    /// Keeps the ring as small as the config allows, for the host's cache.
    ring_mask: usize,
    ring: [Operation; RING],
}

impl Pipeline {
    pub fn new(stages: usize) -> Self {
        let (env, destination) = (Env { frm: 0, fmode: 0, flen64: false }, Destination::Register);
        let blank =
            Operation { operands: [0; 3], op: FpOp::NONE, ready: NEVER, pc: 0, env, rd: 0, destination, flops: 0 };
        Self { head: 0, len: 0, stages, ring_mask: stages.next_power_of_two() - 1, ring: [blank; RING] }
    }

    #[inline(always)]
    pub fn is_empty(&self) -> bool {
        self.len == 0
    }

    #[inline(always)]
    pub fn has_room(&self) -> bool {
        self.len < self.stages
    }

    #[inline(always)]
    pub fn offers(&self, now: u64) -> bool {
        self.front().ready <= now
    }

    #[inline(always)]
    pub fn front(&self) -> &Operation {
        &self.ring[self.head % RING]
    }

    #[inline(always)]
    pub fn front_mut(&mut self) -> &mut Operation {
        &mut self.ring[self.head % RING]
    }

    #[inline(always)]
    pub fn push(&mut self, operation: Operation, ready: u64) {
        self.ring[((self.head + self.len) & self.ring_mask) % RING] = Operation { ready, ..operation };
        self.len += 1;
    }

    #[inline(always)]
    pub fn pop(&mut self) {
        self.front_mut().ready = NEVER;
        self.head = (self.head + 1) & self.ring_mask;
        self.len -= 1;
    }

    pub fn iter(&self) -> impl Iterator<Item = &Operation> {
        (0..self.len).map(|age| &self.ring[(self.head + age) & self.ring_mask])
    }
}
