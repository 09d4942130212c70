//! Charges every cycle of every hart and FPU to a cause and an instruction, and every bank conflict to two parties.

use std::collections::{BTreeMap, HashMap};

use super::Window;
use crate::Config;
use crate::cluster::access::Access;
use crate::cluster::counters::{Counts, FpuIdle, Stall};
use crate::cluster::observer::{At, Observer, Requester};

/// Where the cycles of a hart, a function or an instruction went.
#[derive(Clone, Default)]
pub(super) struct Cycles {
    pub issued: u64,
    pub stalls: [u64; Stall::COUNT],
    /// FPU operations started.
    pub fpu_busy: u64,
    pub fpu_idle: [u64; FpuIdle::COUNT],
    pub conflicts: u64,
}

impl Cycles {
    /// Of the integer core.
    pub fn total(&self) -> u64 {
        self.issued + self.stalls.iter().sum::<u64>()
    }

    /// Cycles in which the FP subsystem had an instruction, whether it started or waited.
    pub fn fpu_occupied(&self) -> u64 {
        self.fpu_busy + self.fpu_idle.iter().sum::<u64>() - self.fpu_idle[FpuIdle::NoInstruction as usize]
    }

    pub fn add(&mut self, other: &Self) {
        self.issued += other.issued;
        self.stalls = self.stalls.plus(&other.stalls);
        self.fpu_busy += other.fpu_busy;
        self.fpu_idle = self.fpu_idle.plus(&other.fpu_idle);
        self.conflicts += other.conflicts;
    }

    pub fn named_stalls(&self) -> impl Iterator<Item = (&'static str, u64)> {
        Stall::ALL.into_iter().map(Stall::name).zip(self.stalls)
    }

    pub fn named_fpu_idle(&self) -> impl Iterator<Item = (&'static str, u64)> {
        FpuIdle::ALL.into_iter().map(FpuIdle::name).zip(self.fpu_idle)
    }
}

#[derive(Default)]
pub(super) struct Instruction {
    /// Unknown if it never issued in the window.
    pub word: Option<u32>,
    pub cycles: Cycles,
}

#[derive(Clone, Copy, Default)]
pub(super) struct Bank {
    pub accesses: u64,
    pub conflicts: u64,
}

/// A hart and the unit of it that uses the TCDM.
pub(super) type Party = (usize, Requester);

pub(super) struct Tally {
    chosen: Vec<bool>,
    pub harts: Vec<Cycles>,
    pub instructions: BTreeMap<u32, Instruction>,
    pub banks: Vec<Bank>,
    /// By loser and winner; no winner stands for the DMA or an atomic.
    pub collisions: HashMap<(Party, Option<Party>), u64>,
    word_bytes: usize,
    banks_per_hyperbank: usize,
    hyperbank_bytes: usize,
}

impl Tally {
    pub fn new(config: &Config, window: &Window) -> Self {
        Self {
            chosen: window.harts.clone(),
            harts: vec![Cycles::default(); config.harts()],
            instructions: BTreeMap::new(),
            banks: vec![Bank::default(); config.tcdm.banks],
            collisions: HashMap::new(),
            word_bytes: config.word_bytes(),
            banks_per_hyperbank: config.tcdm.banks / config.tcdm.hyperbanks,
            hyperbank_bytes: config.tcdm_bytes() / config.tcdm.hyperbanks,
        }
    }

    /// Adds one to the same count of the hart and of the instruction.
    fn charge(&mut self, at: At, count: impl Fn(&mut Cycles) -> &mut u64) -> Option<&mut Instruction> {
        self.chosen[at.hart].then(|| {
            *count(&mut self.harts[at.hart]) += 1;
            let instruction = self.instructions.entry(at.pc).or_default();
            *count(&mut instruction.cycles) += 1;
            instruction
        })
    }
}

/// Whether an instruction of the FP subsystem goes to the FPU, and is not a load, a store or a CSR access.
pub(super) fn starts_fpu(word: u32) -> bool {
    !matches!(word & 0x7f, 0x07 | 0x27 | 0x73)
}

impl Observer for Tally {
    fn retired(&mut self, at: At, word: u32, _: &[u32; 32]) {
        if let Some(instruction) = self.charge(at, |cycles| &mut cycles.issued) {
            instruction.word = Some(word);
        }
    }

    fn stalled(&mut self, at: At, cause: Stall) {
        // A barrier read and `wfi` retire at once and hold up the next instruction, but people look for the wait at them.
        let pc = if matches!(cause, Stall::Barrier | Stall::Sleep) { at.pc.wrapping_sub(4) } else { at.pc };
        self.charge(At { pc, ..at }, |cycles| &mut cycles.stalls[cause as usize]);
    }

    fn fp_issued(&mut self, at: At, word: u32) {
        if starts_fpu(word) {
            self.charge(at, |cycles| &mut cycles.fpu_busy);
        }
    }

    fn fpu_idle(&mut self, at: At, cause: FpuIdle) {
        self.charge(at, |cycles| &mut cycles.fpu_idle[cause as usize]);
    }

    fn tcdm_access(&mut self, at: At, _: Requester, access: &Access) {
        let offset = access.address as usize;
        let bank = offset / self.hyperbank_bytes * self.banks_per_hyperbank
            + offset / self.word_bytes % self.banks_per_hyperbank;
        self.banks[bank].accesses += u64::from(self.chosen[at.hart]);
    }

    fn bank_conflict(&mut self, at: At, by: Requester, bank: usize, winner: Option<Party>) {
        if self.charge(at, |cycles| &mut cycles.conflicts).is_some() {
            self.banks[bank].conflicts += 1;
            *self.collisions.entry(((at.hart, by), winner)).or_default() += 1;
        }
    }
}
