//! The integer core: one stage that fetches, executes and writes back, with a scoreboard for what takes longer.

mod copift;
pub(super) mod csr;
mod execute;
mod fetch;
mod system;
mod write_back;

pub(super) use self::copift::Queues;
use self::csr::Csrs;
pub(super) use self::execute::{is_misaligned, misaligned};
use self::fetch::Memo;
use super::counters::Stall;
use super::map::MemoryMap;
use crate::config::Config;
use crate::isa::Features;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum State {
    Running,
    /// In `wfi`.
    Asleep,
    AtBarrier,
    /// By a debugger.
    Halted,
}

/// What a program can see of a core, FP registers apart.
#[derive(Debug, Clone)]
pub(super) struct Hart {
    pub pc: u32,
    pub state: State,
    pub registers: [u32; 32],
    pub csrs: Csrs,
    /// Instructions retired, offloaded or trapped on.
    pub retired: u64,
    clock_reads: u64,
}

impl Hart {
    pub fn new(config: &Config, index: usize) -> Self {
        let csrs = Csrs::new(Features::of(config, index), config.memory.first_hart_id + index as u32);
        Self {
            pc: MemoryMap::new(config).reset_pc(),
            state: State::Running,
            registers: [0; 32],
            csrs,
            retired: 0,
            clock_reads: 0,
        }
    }

    #[inline(always)]
    pub fn read(&self, register: u8) -> u32 {
        self.registers[usize::from(register) % 32]
    }

    #[inline(always)]
    pub fn write(&mut self, register: u8, value: u32) {
        self.registers[usize::from(register) % 32] = value;
        self.registers[0] = 0;
    }
}

#[derive(Debug, Clone)]
pub(super) struct Core {
    pub hart: Hart,
    /// The registers that wait for a load or an offloaded instruction, and those of them that wait for a load.
    pub busy: u32,
    loading: u32,
    /// The last cycle stalled on the full offload path, and the fetch was steady.
    pub waits_to_offload: bool,
    pub stalls: [u64; Stall::COUNT],
    /// Register writes by the instruction itself, and by answers to offloaded ones.
    pub direct_writes: u64,
    pub answers_taken: u64,
    memo: Memo,
}

impl Core {
    pub fn new(config: &Config, index: usize) -> Self {
        Self {
            hart: Hart::new(config, index),
            busy: 0,
            loading: 0,
            waits_to_offload: false,
            stalls: [0; Stall::COUNT],
            direct_writes: 0,
            answers_taken: 0,
            memo: Memo::new(),
        }
    }

    /// Makes the next fetch look at the cache and at the core's state again.
    pub fn forget_fetches(&mut self) {
        self.memo.forget();
        self.waits_to_offload = false;
    }
}
