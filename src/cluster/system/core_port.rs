//! The cores' shared way out of the cluster: `reqrsp_mux`, then `reqrsp_to_axi`.

use super::axi::{Beat, Burst, BurstKind, Cut, Register, Tick};
use crate::cluster::access::{Access, AccessKind};
use crate::cluster::arbiter::Arbiter;

/// The narrow crossbar's port for the cores.
pub(super) const MASTER: usize = 0;

#[derive(Debug, Clone, Copy, Default)]
struct OpenAccess {
    hart: u8,
    kind: AccessKind,
}

#[derive(Debug, Clone)]
pub(super) struct CorePort {
    offers: Vec<Access>,
    offering: u128,
    arbiter: Arbiter,
    /// Two accesses are in flight at most, for the whole cluster.
    open: Register<OpenAccess>,
    /// An atomic counts as both.
    reads: usize,
    writes: usize,
    /// An atomic runs alone, and the flag that says so clears a cycle after its counts.
    atomic_until: Tick,
}

impl CorePort {
    pub fn new(harts: usize) -> Self {
        Self {
            offers: vec![Access::default(); harts],
            offering: 0,
            arbiter: Arbiter::default(),
            open: Register::default(),
            reads: 0,
            writes: 0,
            atomic_until: 0,
        }
    }

    #[inline]
    pub fn offer(&mut self, hart: usize, access: Access) {
        self.offers[hart] = access;
        self.offering |= 1 << hart;
    }

    #[inline]
    pub fn response(&self, now: Tick, port: &Cut) -> Option<(usize, u64)> {
        let open = self.open.peek(now)?;
        let data = match open.kind {
            AccessKind::Store | AccessKind::StoreConditional => u64::from(!port.b.peek(now)?.exclusive_okay),
            _ => port.r.peek(now)?.data,
        };
        Some((open.hart.into(), data))
    }

    pub fn take_response(&mut self, now: Tick, port: &mut Cut) {
        let Some(open) = self.open.pop(now) else { return };
        self.reads -= usize::from(port.r.pop(now).is_some());
        self.writes -= usize::from(port.b.pop(now).is_some());
        if let AccessKind::Atomic(_) = open.kind {
            self.atomic_until = now + 2;
        }
    }

    /// Returns the request that was granted.
    pub fn step(&mut self, now: Tick, port: &mut Cut) -> Option<(usize, Access)> {
        let requests = std::mem::take(&mut self.offering);
        if requests == 0 || !self.open.has_room(now) {
            return None;
        }
        let hart = self.arbiter.winner(requests)?;
        let access = self.offers[hart];
        let (read, write, kind) = match access.kind {
            AccessKind::Load => (true, false, BurstKind::Plain),
            AccessKind::Store => (false, true, BurstKind::Plain),
            AccessKind::LoadReserved => (true, false, BurstKind::Exclusive),
            AccessKind::StoreConditional => (false, true, BurstKind::Exclusive),
            AccessKind::Atomic(op) => (true, true, BurstKind::Atomic(op)),
        };
        // AXI does not order reads against writes, so each waits until the other kind has drained.
        if now < self.atomic_until || (write && self.reads > 0) || (read && self.writes > 0) {
            self.arbiter.refuse(requests);
            return None;
        }
        self.arbiter.accept(requests);
        self.open.push(now, OpenAccess { hart: hart as u8, kind: access.kind });
        self.reads += usize::from(read);
        self.writes += usize::from(write);
        let master = MASTER as u8;
        let burst = Burst { address: access.full_address(), beats: 1, size: access.size, master, tag: 0, kind };
        if write {
            port.aw.push(now, burst);
            port.w.push(now, Beat { data: access.data, master, tag: 0, last: true });
        } else {
            port.ar.push(now, burst);
        }
        Some((hart, access))
    }

    pub fn is_idle(&self, now: Tick) -> bool {
        self.open.is_empty() && now >= self.atomic_until
    }
}
