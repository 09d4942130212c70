//! The RTL's round-robin tree (`rr_arb_tree`), which serves every shared resource.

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
}
