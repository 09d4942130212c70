//! The COPIFT queues, which stand in for `x31` between the integer core and the FP subsystem.

use super::execute::Outcome;
use crate::cluster::access::AccessKind;
use crate::cluster::complex::Complex;
use crate::cluster::counters::Stall;
use crate::cluster::decoded::{Action, Fetched, Target};
use crate::cluster::queue::Fifo;
use crate::cluster::shared::Shared;
use crate::isa::Op;

pub(in crate::cluster) const QUEUE_REGISTER: u8 = 31;

#[derive(Debug, Clone, Default)]
pub(in crate::cluster) struct Queues {
    pub to_fp: Fifo<u32, 16>,
    pub from_fp: Fifo<u32, 16>,
    /// What the integer core sees, since it runs after the FP subsystem.
    pub(super) to_fp_had_room: bool,
    from_fp_had_data: bool,
    /// A write-back does not yet see the CSR write of its own cycle.
    pub(super) were_on: bool,
}

impl Queues {
    pub fn start_cycle(&mut self, are_on: bool) {
        self.were_on = are_on;
        (self.to_fp_had_room, self.from_fp_had_data) = (!self.to_fp.is_full(), !self.from_fp.is_empty());
    }
}

/// How an instruction uses the queues while they are on.
#[derive(Debug, Clone, Copy)]
pub(in crate::cluster) struct QueueUse {
    pub is_fp: bool,
    pub pops: bool,
    /// A store of `x31` pops the queue but stores the register.
    pub uses_popped: bool,
    /// Bits 11:7 name `x31`, whatever they mean.
    pub needs_room: bool,
}

impl QueueUse {
    pub fn of(fetched: &Fetched) -> Self {
        let instruction = &fetched.decoded;
        let is_offloaded = matches!(instruction.action, Action::Offload | Action::FpAccess) || instruction.op == Op::Fp;
        let is_fp = is_offloaded && matches!(fetched.micro.target, Target::Buffered | Target::Direct | Target::Frep);
        let (first, second) = (instruction.rs1 == QUEUE_REGISTER, instruction.rs2 == QUEUE_REGISTER);
        let is_store = instruction.action == Action::Access && instruction.kind == AccessKind::Store;
        Self {
            is_fp,
            pops: !is_fp && (first || second),
            uses_popped: !is_fp && (first || (second && !is_store)),
            needs_room: fetched.micro.rd() == QUEUE_REGISTER,
        }
    }
}

impl Complex {
    #[cold]
    pub(super) fn issue_with_queues(&mut self, shared: &mut Shared) -> Outcome {
        let (instruction, queues) = (self.fetched(shared).decoded, QueueUse::of(self.fetched(shared)));
        let reads_register = queues.is_fp && instruction.rs1 == QUEUE_REGISTER;
        if let Err(cause) = self.wait_for(instruction.waits_for & !(u32::from(!reads_register) << QUEUE_REGISTER)) {
            return self.count(Err(cause));
        }
        if (queues.pops && !self.queues.from_fp_had_data) || (queues.needs_room && !self.queues.to_fp_had_room) {
            return self.count(Err(Stall::CopiftQueue));
        }
        let (register, busy) = (self.core.hart.read(QUEUE_REGISTER), self.core.busy);
        if queues.uses_popped {
            self.core.hart.write(QUEUE_REGISTER, *self.queues.from_fp.head_slot());
        }
        let outcome = self.execute(false, shared);
        if outcome.is_ok() && queues.pops {
            self.queues.from_fp.drop_front();
        }
        if outcome == Ok(true) && instruction.rd == QUEUE_REGISTER {
            self.queues.to_fp.push(self.core.hart.read(QUEUE_REGISTER));
        }
        if queues.is_fp {
            self.core.busy = busy;
        }
        self.core.hart.write(QUEUE_REGISTER, register);
        outcome
    }
}
