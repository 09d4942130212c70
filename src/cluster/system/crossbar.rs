//! An AXI crossbar with a cut on every port (`axi_mcast_xbar`, unicast only).

use super::axi::{Burst, BurstKind, Cut, Register, Tick};
use crate::cluster::arbiter::Arbiter;

/// More write addresses than any target and the registers before it can hold.
const MAX_WRITE_ORDER: usize = 8;

/// The open transactions of one master in one direction. They share an ID, so all must go to one target.
#[derive(Debug, Clone, Copy, Default)]
struct Route {
    open: usize,
    target: usize,
    /// The address at the head of the master's port has passed the checks and waits for the target's arbiter.
    admitted: bool,
}

impl Route {
    /// The target that the address at `head` asks for in this cycle.
    #[inline]
    fn request(&mut self, head: Option<&Burst>, limit: usize, decode: &impl Fn(u64) -> usize) -> Option<usize> {
        let burst = head?;
        if !self.admitted {
            let target = decode(burst.address);
            if self.open >= limit || (self.open > 0 && target != self.target) {
                return None;
            }
            *self = Self { open: self.open + 1, target, admitted: true };
        }
        Some(self.target)
    }
}

/// The demultiplexer behind a master's port.
#[derive(Debug, Clone, Default)]
struct Master {
    port: Cut,
    reads: Route,
    writes: Route,
}

/// The multiplexer in front of a target.
#[derive(Debug, Clone, Default)]
struct Target {
    port: Cut,
    read_arbiter: Arbiter,
    write_arbiter: Arbiter,
    /// Whose write data comes next, in the order of the granted addresses.
    write_order: Register<u8, MAX_WRITE_ORDER>,
    /// Responses still to come.
    owed: usize,
}

#[derive(Debug, Clone)]
pub(super) struct Crossbar<const TARGETS: usize> {
    masters: Vec<Master>,
    targets: [Target; TARGETS],
    /// A master's counter is full at all ones, one short of a power of two.
    open_limit: usize,
    write_order_depth: usize,
}

impl<const TARGETS: usize> Crossbar<TARGETS> {
    pub fn new(masters: usize, transactions: usize) -> Self {
        Self {
            masters: vec![Master::default(); masters],
            targets: std::array::from_fn(|_| Target::default()),
            open_limit: transactions.next_power_of_two().max(2) - 1,
            write_order_depth: transactions,
        }
    }

    #[inline]
    pub fn master(&self, master: usize) -> &Cut {
        &self.masters[master].port
    }

    #[inline]
    pub fn master_mut(&mut self, master: usize) -> &mut Cut {
        &mut self.masters[master].port
    }

    /// The port of a target that has work to do.
    #[inline]
    pub fn busy_target(&mut self, target: usize) -> Option<&mut Cut> {
        let target = &mut self.targets[target];
        (target.owed > 0).then_some(&mut target.port)
    }

    /// `decode` maps an address to its target.
    pub fn step(&mut self, now: Tick, decode: impl Fn(u64) -> usize) {
        let mut reads = [0u16; TARGETS];
        let mut writes = [0u16; TARGETS];
        for (index, master) in self.masters.iter_mut().enumerate() {
            if let Some(target) = master.reads.request(master.port.ar.peek(now), self.open_limit, &decode) {
                reads[target] |= 1 << index;
            }
            if let Some(target) = master.writes.request(master.port.aw.peek(now), self.open_limit, &decode) {
                writes[target] |= 1 << index;
            }
        }
        for (index, target) in self.targets.iter_mut().enumerate() {
            if reads[index] != 0 {
                target.grant_read(now, reads[index].into(), &mut self.masters);
            }
            if writes[index] != 0 {
                target.grant_write(now, writes[index].into(), &mut self.masters, self.write_order_depth);
            }
            if target.owed > 0 {
                target.move_data(now, &mut self.masters);
            }
        }
    }
}

impl Target {
    fn grant_read(&mut self, now: Tick, requests: u128, masters: &mut [Master]) {
        let Some(winner) = self.read_arbiter.winner(requests) else { return };
        let master = &mut masters[winner];
        if master.port.ar.forward(now, &mut self.port.ar).is_none() {
            return self.read_arbiter.refuse(requests);
        }
        self.read_arbiter.accept(requests);
        master.reads.admitted = false;
        self.owed += 1;
    }

    fn grant_write(&mut self, now: Tick, requests: u128, masters: &mut [Master], order_depth: usize) {
        let Some(winner) = self.write_arbiter.winner(requests) else { return };
        let master = &mut masters[winner];
        let has_room = self.write_order.level(now) < order_depth;
        let Some(burst) = has_room.then(|| master.port.aw.forward(now, &mut self.port.aw)).flatten() else {
            return self.write_arbiter.refuse(requests);
        };
        self.write_arbiter.accept(requests);
        self.write_order.push(now, burst.master);
        master.writes.admitted = false;
        self.owed += 1;
        // An atomic is answered on the read channel too.
        if let BurstKind::Atomic(_) = burst.kind {
            master.reads.open += 1;
            self.owed += 1;
        }
    }

    /// A master is answered by one target at a time, so responses need no arbiter.
    fn move_data(&mut self, now: Tick, masters: &mut [Master]) {
        if let Some(&master) = self.write_order.peek(now)
            && masters[usize::from(master)].port.w.forward(now, &mut self.port.w).is_some_and(|beat| beat.last)
        {
            self.write_order.pop(now);
        }
        if let Some(beat) = self.port.r.peek(now) {
            let master = &mut masters[usize::from(beat.master)];
            if self.port.r.forward(now, &mut master.port.r).is_some_and(|beat| beat.last) {
                master.reads.open -= 1;
                self.owed -= 1;
            }
        }
        if let Some(response) = self.port.b.peek(now) {
            let master = &mut masters[usize::from(response.master)];
            if self.port.b.forward(now, &mut master.port.b).is_some() {
                master.writes.open -= 1;
                self.owed -= 1;
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::super::axi::Beat;
    use super::*;

    /// Steps the crossbar, and tells whether a read address waits at `target` in the next cycle.
    fn arrives(crossbar: &mut Crossbar<2>, now: Tick, target: usize) -> bool {
        crossbar.step(now, |address| address as usize);
        crossbar.targets[target].port.ar.pop(now + 1).is_some()
    }

    #[test]
    fn a_read_for_another_target_waits_for_the_last_beat_of_the_first() {
        let mut crossbar = Crossbar::<2>::new(1, 4);
        crossbar.master_mut(0).ar.push(0, Burst { address: 0, beats: 1, ..Burst::default() });
        assert!(!arrives(&mut crossbar, 0, 0));
        crossbar.master_mut(0).ar.push(1, Burst { address: 1, beats: 1, ..Burst::default() });
        assert!(arrives(&mut crossbar, 1, 0));
        crossbar.targets[0].port.r.push(5, Beat { last: true, ..Beat::default() });
        assert!(!arrives(&mut crossbar, 6, 1));
        assert!(arrives(&mut crossbar, 7, 1));
    }
}
