//! The narrow network: the cores and the testbench on one side, external memory and the peripherals on the other.

use super::axi::Tick;
use super::boot::{self, Boot};
use super::core_port::{self, CorePort};
use super::crossbar::Crossbar;
use super::external_memory::ExternalMemory;
use super::memory_port::MemoryPort;
use super::peripherals::{Peripherals, RegisterAccess};
use crate::cluster::access::{Access, AccessKind};
use crate::cluster::counters::SystemCounters;
use crate::cluster::map::{MemoryMap, Region};
use crate::config::Config;

const MEMORY: usize = 0;
const PERIPHERALS: usize = 1;

#[derive(Debug, Clone)]
pub(super) struct Narrow {
    pub cores: CorePort,
    pub boot: Boot,
    pub peripherals: Peripherals,
    crossbar: Crossbar<2>,
    memory_port: MemoryPort,
    map: MemoryMap,
}

/// What a cycle of the narrow network did.
pub(super) struct NarrowEvents {
    pub granted: Option<(usize, Access)>,
    pub register_written: bool,
}

impl Narrow {
    pub fn new(config: &Config, map: MemoryMap, entry: u32) -> Self {
        Self {
            cores: CorePort::new(config.harts()),
            boot: Boot::new(config, &map, entry),
            peripherals: Peripherals::new(config),
            crossbar: Crossbar::new(boot::MASTER + 1, config.axi.narrow_transactions),
            memory_port: MemoryPort::new(config.word_bytes(), config.registers.external_narrow),
            map,
        }
    }

    #[inline]
    pub fn response(&self, now: Tick) -> Option<(usize, u64)> {
        self.cores.response(now, self.crossbar.master(core_port::MASTER))
    }

    pub fn take_response(&mut self, now: Tick) {
        self.cores.take_response(now, self.crossbar.master_mut(core_port::MASTER));
    }

    pub fn step(
        &mut self,
        now: Tick,
        cycle: u64,
        memory: &mut ExternalMemory,
        counters: &mut SystemCounters,
    ) -> NarrowEvents {
        let is_peripheral = |address| matches!(self.map.region(address), Region::Peripherals(_));
        let granted = self.cores.step(now, self.crossbar.master_mut(core_port::MASTER));
        if let Some((_, access)) = granted
            && is_peripheral(access.full_address())
            && let Some(access) = register_access(access)
        {
            self.peripherals.announce(access);
        }
        if cycle >= self.boot.next_cycle() {
            self.boot.step(now, self.crossbar.master_mut(boot::MASTER));
        }
        self.crossbar.step(now, |address| if is_peripheral(address) { PERIPHERALS } else { MEMORY });
        if let Some(port) = self.crossbar.busy_target(MEMORY) {
            self.memory_port.step(now, port, |request| {
                counters.external_bytes += 1 << request.size;
                if request.write {
                    memory.store(request.address, request.size, request.beat.data);
                }
                memory.load(request.address, request.size)
            });
        }
        let port = self.crossbar.busy_target(PERIPHERALS);
        NarrowEvents { granted, register_written: port.is_some_and(|port| self.peripherals.step(now, cycle, port)) }
    }
}

/// What the peripherals make of a core's access. They ignore atomics.
pub(super) fn register_access(access: Access) -> Option<RegisterAccess> {
    let store = match access.kind {
        AccessKind::Load | AccessKind::LoadReserved => None,
        AccessKind::Store | AccessKind::StoreConditional => Some(access.data),
        AccessKind::Atomic(_) => return None,
    };
    Some(RegisterAccess { address: access.full_address(), size: access.size, store })
}
