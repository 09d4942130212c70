//! The FP subsystem: its registers and scoreboard, the issue stage and the write port.

mod chaining;
mod fpu;
mod issue;
mod pipeline;
mod result;
mod stage;
pub(super) mod stagger;

use self::chaining::Chaining;
use self::fpu::Fpu;
pub(super) use self::result::{evaluate, may_use_host};
pub(super) use self::stage::Candidate;
use super::decoded::Offloaded;
use super::observer::Probe;
use super::queue::Spill;
use crate::config::Config;
use crate::isa::{EnergyClass, Features};

/// Where the issue stage puts the streams' next elements.
const FIRST_STREAM_SLOT: usize = 34;

/// An instruction on its way from the sequencer to the issue stage.
#[derive(Debug, Clone, Copy, Default)]
struct Sequenced {
    instruction: Offloaded,
    is_repeat: bool,
}

#[derive(Debug, Clone)]
pub(super) struct FpSubsystem {
    /// The 32 registers, then the slots that stand for no operand, an integer one and the streams' elements.
    /// The rest is spare. A byte can index both without a check.
    pub registers: [u64; 256],
    /// Where each register is read from.
    slot_of: [u8; 256],
    /// The registers that wait for a result.
    pub busy: u32,
    /// The registers that are streams at present, and those that can be.
    pub stream_registers: u32,
    possible_streams: u32,
    /// The cycle in which the streams were last switched on.
    streams_enabled: u64,
    /// All bits of a register.
    pub register_bits: u64,
    features: Features,
    chaining: Chaining,
    /// The optional spill register after the sequencer.
    sequenced: Option<Spill<Sequenced>>,
    /// The accrued flags before the latest cycle that added some, and that cycle.
    earlier_flags: (u8, u64),
    pub results: [u64; EnergyClass::COUNT],
    pub flops: u64,
    pub csr_accesses: u64,
    fpu: Fpu,
}

impl FpSubsystem {
    pub fn new(config: &Config, hart: usize) -> Self {
        let features = Features::of(config, hart);
        let register_bits = u64::MAX >> (64 - features.flen());
        Self {
            registers: [0; 256],
            slot_of: std::array::from_fn(|register| register as u8),
            busy: 0,
            stream_registers: 0,
            possible_streams: if features.contains(Features::SSR) { 0b111 } else { 0 },
            streams_enabled: 0,
            register_bits,
            features,
            chaining: Chaining::default(),
            sequenced: (config.registers.sequencer && features.contains(Features::FREP)).then(Spill::default),
            earlier_flags: (0, u64::MAX),
            results: [0; EnergyClass::COUNT],
            flops: 0,
            csr_accesses: 0,
            fpu: Fpu::new(config, config.core_of(hart)),
        }
    }

    pub fn is_empty(&self) -> bool {
        self.fpu.is_empty() && self.sequenced.is_none_or(|spill| spill.is_empty())
    }

    #[inline(always)]
    fn switch_streams(&mut self, on: bool, now: u64) {
        self.busy &= !self.stream_registers;
        (self.stream_registers, self.streams_enabled) = (if on { self.possible_streams } else { 0 }, now);
        let first = if self.stream_registers != 0 { FIRST_STREAM_SLOT as u8 } else { 0 };
        self.slot_of[..3].copy_from_slice(&[first, first + 1, first + 2]);
    }

    pub fn only_adds_and_multiplies(&self) -> bool {
        self.fpu.only_adds_and_multiplies()
    }

    /// Operations that have entered the FPU.
    pub fn operations(&self) -> u64 {
        self.results.iter().sum::<u64>() + self.fpu.in_flight().count() as u64
    }

    /// The stream and the instruction of each operation in the FPU whose result goes to a stream.
    pub fn results_for_streams(&self) -> impl Iterator<Item = (usize, u32)> {
        let streamed = self.fpu.in_flight().filter(|operation| operation.destination == pipeline::Destination::Stream);
        streamed.map(|operation| (operation.rd.into(), operation.pc))
    }

    /// The write port. A store's response names no register, and comes to nothing here.
    #[inline(always)]
    pub fn write<P: Probe>(&mut self, register: u8, value: u64) {
        let bit = bit(register);
        self.registers[usize::from(register)] = value;
        self.busy &= !bit;
        if P::GENERAL {
            self.chaining.fill(bit);
        }
    }

    /// The accrued `flags` without those that arrived in this cycle.
    pub fn flags_before(&self, now: u64, flags: u8) -> u8 {
        if self.earlier_flags.1 == now { self.earlier_flags.0 } else { flags }
    }
}

/// A register's bit in the scoreboard. The slots past the registers have none.
#[inline(always)]
pub(super) fn bit(register: u8) -> u32 {
    (1u64 << (register % 64)) as u32
}
