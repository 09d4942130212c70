//! The integer multiplier and serial divider, which the cores share unless they have their own.

use super::arbiter::{Arbiter, PairArbiter};
use super::decoded::Offloaded;
use super::offload::Answer;
use crate::isa::{Op, integer};

#[derive(Debug, Clone, Copy)]
struct Pending {
    hart: usize,
    answer: Answer,
    /// The first cycle in which it is offered.
    ready: u64,
}

#[derive(Debug, Clone, Default)]
pub(super) struct Multiplier {
    /// The harts that ask in this cycle.
    requests: u128,
    request_arbiter: Arbiter,
    result_arbiter: PairArbiter,
    product: Option<Pending>,
    quotient: Option<Pending>,
    /// The divider is free from the cycle after its result was taken.
    divider_free: u64,
}

impl Multiplier {
    pub fn is_idle(&self) -> bool {
        self.product.is_none() && self.quotient.is_none() && self.requests == 0
    }

    /// Chooses the result that is offered in this cycle, and returns its hart.
    pub fn offer(&mut self, now: u64) -> Option<usize> {
        let quotient = self.quotient.filter(|quotient| quotient.ready <= now);
        let divider_won = self.result_arbiter.offer(self.product.is_some(), quotient.is_some());
        if divider_won { quotient } else { self.product }.map(|pending| pending.hart)
    }

    pub fn take(&mut self, now: u64) -> Answer {
        let pending = if self.result_arbiter.second_won() {
            self.divider_free = now + 1;
            self.quotient.take()
        } else {
            self.product.take()
        };
        self.result_arbiter.accept_if(true);
        pending.map(|pending| pending.answer).unwrap_or_default()
    }

    pub fn request(&mut self, hart: usize) {
        self.requests |= 1 << hart;
    }

    /// Ends a cycle, and returns the hart whose instruction was accepted. A waiting division blocks all behind it.
    pub fn accept(&mut self, now: u64, instruction_of: impl Fn(usize) -> Offloaded) -> Option<usize> {
        let requests = std::mem::take(&mut self.requests);
        let hart = self.request_arbiter.winner(requests)?;
        let Offloaded { micro, a, b, .. } = instruction_of(hart);
        let divides = matches!(micro.op, Op::Div | Op::Divu | Op::Rem | Op::Remu);
        let (stage, cycles) =
            if divides { (&mut self.quotient, division_cycles(micro.op, a, b)) } else { (&mut self.product, 1) };
        if stage.is_some() || (divides && now < self.divider_free) {
            self.request_arbiter.refuse(requests);
            return None;
        }
        let answer = Answer { rd: micro.rd(), value: integer::mul_div(micro.op, a, b) };
        *stage = Some(Pending { hart, answer, ready: now + cycles });
        self.request_arbiter.accept(requests);
        Some(hart)
    }
}

/// The divider aligns the divisor with the dividend, and then finds one bit in each cycle.
fn division_cycles(op: Op, dividend: u32, divisor: u32) -> u64 {
    let is_negative = |value: u32| matches!(op, Op::Div | Op::Rem) && (value as i32) < 0;
    let dividend = if is_negative(dividend) { !dividend << 1 } else { dividend };
    let divisor = if is_negative(divisor) { !divisor } else { divisor };
    let shift = if divisor == 0 { Some(32) } else { divisor.leading_zeros().checked_sub(dividend.leading_zeros()) };
    shift.map_or(1, |shift| 2 + u64::from(shift))
}
