//! The RTL's round-robin tree (`rr_arb_tree`), which serves every shared resource.

use std::hint::select_unpredictable as select;

/// The set bits of a request mask, lowest first.
#[inline(always)]
pub(crate) fn members(mut set: u128) -> impl Iterator<Item = usize> {
    std::iter::from_fn(move || {
        let lowest = (set != 0).then(|| set.trailing_zeros() as usize)?;
        set &= set - 1;
        Some(lowest)
    })
}

/// An arbiter over up to 128 inputs that locks its request set while the winner is refused.
#[derive(Debug, Clone, Copy, Default)]
pub(crate) struct Arbiter {
    pointer: u8,
    /// The requests of the first refused cycle; empty when unlocked.
    locked: u128,
}

impl Arbiter {
    /// The input that is offered in this cycle: a tree steered by the pointer's bits, not a rotating scan.
    #[inline]
    pub fn winner(&self, requests: u128) -> Option<usize> {
        members(self.considered(requests)).min_by_key(|input| input ^ usize::from(self.pointer))
    }

    /// The winner was taken. The pointer moves on from its old place, not from the winner.
    #[inline]
    pub fn accept(&mut self, requests: u128) {
        let set = self.considered(requests);
        let above = set & (!1 << self.pointer);
        self.pointer = members(if above != 0 { above } else { set }).next().map_or(self.pointer, |input| input as u8);
        self.locked = 0;
    }

    /// The winner was refused, so newcomers wait until it is taken. An arbiter without `LockIn` never calls this.
    #[inline]
    pub fn refuse(&mut self, requests: u128) {
        self.locked = self.considered(requests);
    }

    fn considered(&self, requests: u128) -> u128 {
        if self.locked != 0 { self.locked } else { requests }
    }
}

/// The same arbiter for up to eight inputs.
#[derive(Debug, Clone, Copy, Default)]
pub(crate) struct SmallArbiter {
    pointer: u8,
    locked: u8,
}

impl SmallArbiter {
    /// The winner among a set that is not empty.
    #[inline(always)]
    pub fn winner(&self, set: u8) -> usize {
        if set.is_power_of_two() {
            return set.trailing_zeros() as usize;
        }
        (0..8).map(|rank| rank ^ usize::from(self.pointer)).find(|input| set >> (input % 8) & 1 != 0).unwrap_or(0)
    }

    #[inline(always)]
    pub fn accept(&mut self, set: u8) {
        let above = set & (!1 << (self.pointer % 8));
        self.pointer = select(above != 0, above, set).trailing_zeros() as u8;
    }

    /// A grant to the only input that asks, given as its bit.
    #[inline(always)]
    pub fn accept_alone(&mut self, input: u8) {
        *self = Self { pointer: input.trailing_zeros() as u8, locked: 0 };
    }

    /// One cycle with locking. Returns the bit of the input that is offered.
    #[inline(always)]
    pub fn arbitrate(&mut self, requests: u8, target_is_ready: bool) -> Option<u8> {
        let set = if self.locked != 0 { self.locked } else { requests };
        let winner = (set != 0).then(|| 1 << self.winner(set))?;
        self.locked = if target_is_ready { 0 } else { set };
        if target_is_ready {
            self.accept(set);
        }
        Some(winner)
    }
}

/// The same arbiter for two inputs, as a table of its states. An offer stands until it is taken, so the pointer can
/// move with the offer.
#[derive(Debug, Clone, Copy)]
pub(crate) struct PairArbiter(u8);

impl Default for PairArbiter {
    fn default() -> Self {
        Self(Self::FREE)
    }
}

impl PairArbiter {
    /// The state's bits: the input that won the last offer, that no offer stands, and the pointer.
    const SECOND_WON: u8 = 1 << 0;
    const FREE: u8 = 1 << 1;
    const SECOND_IS_NEXT: u8 = 1 << 2;

    /// The next state, by state, grant and requests. It is long enough for any byte to be a state without a check.
    const NEXT: [u8; 512] = {
        let (mut table, mut index) = ([0; 512], 0);
        while index < 64 {
            let (state, was_taken, requests) = (index as u8 & 7, index >> 3 & 1 != 0, index >> 4);
            table[index] = match requests {
                _ if state & Self::FREE == 0 && !was_taken => state,
                0b00 => Self::FREE | state & Self::SECOND_IS_NEXT,
                0b01 => 0,
                0b10 => Self::SECOND_WON | Self::SECOND_IS_NEXT,
                _ if state & Self::SECOND_IS_NEXT != 0 => Self::SECOND_WON,
                _ => Self::SECOND_IS_NEXT,
            };
            index += 1;
        }
        table
    };

    /// Ends a cycle whose offer `was_taken` or not, and tells whether the second input is offered in the next.
    #[inline(always)]
    pub fn step(&mut self, was_taken: bool, first: bool, second: bool) -> bool {
        let inputs = usize::from(was_taken) + 2 * usize::from(first) + 4 * usize::from(second);
        self.0 = Self::NEXT[usize::from(self.0) + 8 * inputs];
        self.second_won()
    }

    /// The same while the second input neither asks nor was offered. It leaves the first one's offer standing, so
    /// the next `step` must take a cycle without a request for a grant.
    #[inline(always)]
    pub fn step_first_alone(&mut self, first: bool) {
        self.0 &= u8::from(first).wrapping_sub(1);
    }

    /// Whether the second input is the one offered in this cycle.
    #[inline(always)]
    pub fn offer(&mut self, first: bool, second: bool) -> bool {
        self.step(false, first, second)
    }

    #[inline(always)]
    pub fn accept_if(&mut self, taken: bool) {
        self.0 |= u8::from(taken) * Self::FREE;
    }

    #[inline(always)]
    pub fn second_won(&self) -> bool {
        self.0 & Self::SECOND_WON != 0
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_pointer_steers_a_tree_and_ignores_the_winner() {
        for (pointer, inputs, winner, next) in
            [(3, &[0, 4][..], 0, 4), (0, &[3, 6], 3, 3), (3, &[3, 6], 3, 6), (9, &[5], 5, 5)]
        {
            let requests = inputs.iter().map(|input| 1 << input).sum();
            let mut arbiter = Arbiter { pointer, locked: 0 };
            assert_eq!(arbiter.winner(requests), Some(winner));
            arbiter.accept(requests);
            assert_eq!(arbiter.pointer, next);
        }
    }

    #[test]
    fn a_refused_winner_keeps_newcomers_out() {
        let mut arbiter = Arbiter::default();
        arbiter.refuse(0b100);
        assert_eq!(arbiter.winner(0b101), Some(2));
        arbiter.accept(0b101);
        assert_eq!(arbiter.pointer, 2);
    }

    #[test]
    fn the_pair_arbiter_follows_the_general_one() {
        for history in 0..1u32 << 15 {
            let (mut pair, mut general) = (PairArbiter::default(), Arbiter::default());
            for cycle in (0..5).map(|index| history >> (3 * index)) {
                let requests = u128::from(cycle & 3);
                let second = pair.offer(cycle & 1 != 0, cycle & 2 != 0);
                let Some(winner) = general.winner(requests) else { continue };
                assert_eq!(usize::from(second), winner);
                pair.accept_if(cycle & 4 != 0);
                if cycle & 4 != 0 { general.accept(requests) } else { general.refuse(requests) }
            }
        }
    }
}
