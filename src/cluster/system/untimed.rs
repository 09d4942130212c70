//! The system without its timing, for the functional mode: everything completes at once.

use super::external_memory::Watch;
use super::narrow::register_access;
use super::wide::Memories;
use super::{SOFTWARE_INTERRUPT_ADDRESS, System};
use crate::cluster::access::{Access, AccessKind};
use crate::cluster::map::Region;
use crate::cluster::tcdm::Tcdm;
use crate::isa;

impl System {
    /// Gives the cores the entry point and raises their interrupts.
    pub fn boot_now(&mut self) {
        while let Some(write) = self.narrow.boot.take_write() {
            self.narrow.peripherals.access(0, write);
        }
        self.attention = true;
    }

    /// The performance counters read 0.
    pub fn access_now(&mut self, hart: usize, access: Access) -> u64 {
        if !self.check_target(hart, &access) {
            return 0;
        }
        if let Region::Peripherals(_) = self.map.region(access.full_address()) {
            self.attention = true;
            let data = register_access(access).map_or(0, |access| self.narrow.peripherals.access(0, access));
            return if access.kind == AccessKind::StoreConditional { 1 } else { data };
        }
        let data = self.access_memory_now(hart, access);
        self.poll_host_now();
        data
    }

    /// Returns the value for the destination register, if the instruction has one.
    pub fn dma_now(&mut self, word: u32, rs1: u32, rs2: u32, tcdm: &mut Tcdm) -> Option<u32> {
        let mut memories = Memories { map: &self.map, external: &mut self.memory, tcdm, counters: &mut self.counters };
        let value = self.wide.dma.execute(word, rs1, rs2, &mut memories).unwrap_or_else(|cause| {
            self.stop(cause);
            None
        });
        self.poll_host_now();
        value
    }

    /// Lets the testbench react to what has been written.
    fn poll_host_now(&mut self) {
        if !self.memory.has_news() {
            return;
        }
        if self.memory.take_written(Watch::ToHost) | self.memory.take_written(Watch::FromHost) {
            self.poll_host();
        }
        if self.memory.take_written(Watch::SoftwareInterrupts) {
            self.software_interrupts = self.memory.read_u32(SOFTWARE_INTERRUPT_ADDRESS);
        }
        self.note_memory_writes();
    }

    fn access_memory_now(&mut self, hart: usize, access: Access) -> u64 {
        let address = access.full_address();
        let old = self.memory.load(address, access.size);
        let (new, result) = match access.kind {
            AccessKind::Load => return old,
            AccessKind::LoadReserved => {
                self.untimed_reservation = Some((hart, address));
                return old;
            }
            AccessKind::StoreConditional if self.untimed_reservation != Some((hart, address)) => return 1,
            AccessKind::Store | AccessKind::StoreConditional => (access.data, 0),
            AccessKind::Atomic(op) => (isa::integer::amo(op, old as u32, access.data as u32).into(), old),
        };
        self.untimed_reservation.take_if(|(_, reserved)| *reserved >> 3 == address >> 3);
        self.memory.store(address, access.size, new);
        result
    }
}
