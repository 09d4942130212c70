//! How a run starts: the boot ROM parks the cores, and the testbench gives them the entry point and wakes them.

use super::axi::{Beat, Burst, Cut, Tick};
use super::peripherals::{ENTRY_POINT_OFFSET, RAISE_INTERRUPTS_OFFSET, RegisterAccess};
use crate::cluster::map::{MemoryMap, ROM_BYTES};
use crate::config::Config;

/// The narrow crossbar's port for accesses from outside.
pub(super) const MASTER: usize = 1;
/// The testbench starts its clock this long before it last releases the reset, from which `mcycle` counts.
pub(super) const RESET_CYCLES: u64 = 3;
/// It sends the first write 300 cycles after the clock edge that follows its start.
const FIRST_WRITE_CYCLE: u64 = 1 + 300 - RESET_CYCLES;

const ROM: [u32; 16] = [
    0x0000_0297, // park: auipc t0, 0
    0x0202_8293, // addi t0, t0, wake - park
    0x3052_9073, // csrw mtvec, t0
    0x3004_6073, // csrsi mstatus, MIE
    0x0008_02b7, // lui t0, cluster interrupt
    0x0082_8293, // addi t0, t0, software interrupt
    0x3042_9073, // csrw mie, t0
    0x1050_0073, // wfi
    0x0000_0297, // wake: auipc t0, 0
    0xfe02_8293, // addi t0, t0, park - wake
    0x0000_1337, // lui t1, size of the ROM
    0x1883_0313, // addi t1, t1, offset of the entry point
    0x0062_82b3, // add t0, t0, t1
    0x0002_a283, // lw t0, 0(t0)
    0x0002_80e7, // jalr t0
    0xfc5f_f06f, // j park
];

pub(super) fn rom_word(offset: u32) -> u32 {
    ROM.get(offset as usize / 4).copied().unwrap_or(0)
}

pub(super) fn read_rom(offset: u32, bytes: &mut [u8]) {
    for (at, byte) in (offset..).zip(bytes) {
        *byte = rom_word(at).to_le_bytes()[at as usize % 4];
    }
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
enum Phase {
    Address,
    Data,
    Response,
}

/// The testbench's two writes, each sent one channel after the other.
#[derive(Debug, Clone)]
pub(super) struct Boot {
    /// Last first.
    writes: Vec<RegisterAccess>,
    phase: Phase,
    /// The cluster's optional register on its way in.
    entrance: Option<Cut>,
}

impl Boot {
    pub fn new(config: &Config, map: &MemoryMap, entry: u32) -> Self {
        let rom_bytes = if config.memory.boot_rom { ROM_BYTES } else { 0 };
        let base = u64::from(map.tcdm_base()) + u64::from(map.tcdm_span()) + u64::from(rom_bytes);
        let write = |offset, data: u32| RegisterAccess { address: base + offset, size: 2, store: Some(data.into()) };
        Self {
            writes: vec![write(RAISE_INTERRUPTS_OFFSET, u32::MAX), write(ENTRY_POINT_OFFSET, entry)],
            phase: Phase::Address,
            entrance: config.registers.external_narrow.then(Cut::default),
        }
    }

    /// The first cycle in which there is something to send.
    pub fn next_cycle(&self) -> u64 {
        if self.writes.is_empty() { u64::MAX } else { FIRST_WRITE_CYCLE }
    }

    pub fn take_write(&mut self) -> Option<RegisterAccess> {
        self.writes.pop()
    }

    pub fn step(&mut self, now: Tick, port: &mut Cut) {
        let Some(&write) = self.writes.last() else { return };
        let port = match &mut self.entrance {
            Some(entrance) => {
                entrance.connect(now, port);
                entrance
            }
            None => port,
        };
        let master = MASTER as u8;
        match self.phase {
            Phase::Address => {
                port.aw.push(
                    now,
                    Burst { address: write.address, beats: 1, size: write.size, master, ..Burst::default() },
                );
                self.phase = Phase::Data;
            }
            Phase::Data => {
                port.w.push(now, Beat { data: write.store.unwrap_or(0), master, tag: 0, last: true });
                self.phase = Phase::Response;
            }
            Phase::Response if port.b.pop(now).is_some() => {
                self.writes.pop();
                self.phase = Phase::Address;
            }
            Phase::Response => {}
        }
    }
}
