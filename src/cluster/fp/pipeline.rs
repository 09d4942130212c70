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

#[derive(Debug, Clone, Copy)]
#[repr(align(64))]
struct Slot {
    operation: Operation,
    next: usize,
}

/// The first `stages` slots are linked in a circle.
#[derive(Debug, Clone)]
pub(super) struct Pipeline {
    head: usize,
    tail: usize,
    pub stages: usize,
    ring: [Slot; RING],
}

impl Pipeline {
    pub fn new(stages: usize) -> Self {
        let (env, destination) = (Env { frm: 0, fmode: 0, flen64: false }, Destination::Register);
        let operation =
            Operation { operands: [0; 3], op: FpOp::NONE, ready: NEVER, pc: 0, env, rd: 0, destination, flops: 0 };
        let ring = std::array::from_fn(|index| Slot { operation, next: (index + 1) % stages });
        Self { head: 0, tail: 0, stages, ring }
    }

    #[inline(always)]
    pub fn is_empty(&self) -> bool {
        self.front().ready == NEVER
    }

    #[inline(always)]
    pub fn has_room(&self) -> bool {
        self.ring[self.tail % RING].operation.ready == NEVER
    }

    #[inline(always)]
    pub fn offers(&self, now: u64) -> bool {
        self.front().ready <= now
    }

    #[inline(always)]
    pub fn front(&self) -> &Operation {
        &self.ring[self.head % RING].operation
    }

    #[inline(always)]
    pub fn front_mut(&mut self) -> &mut Operation {
        &mut self.ring[self.head % RING].operation
    }

    #[inline(always)]
    pub fn push(&mut self, operation: Operation, ready: u64) {
        let slot = &mut self.ring[self.tail % RING];
        slot.operation = Operation { ready, ..operation };
        self.tail = slot.next;
    }

    #[inline(always)]
    pub fn pop(&mut self) {
        let slot = &mut self.ring[self.head % RING];
        slot.operation.ready = NEVER;
        self.head = slot.next;
    }

    /// Oldest first.
    pub fn iter(&self) -> impl Iterator<Item = &Operation> {
        let operations = (0..self.stages).map(|age| &self.ring[(self.head + age) % self.stages].operation);
        operations.take_while(|operation| operation.ready != NEVER)
    }
}
