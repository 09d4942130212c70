//! The one way to watch a run. Every hook is empty by default, so a plain run pays nothing.

use super::access::Access;
use super::counters::{FpuIdle, Stall};

/// Where and when something happened.
#[derive(Debug, Clone, Copy)]
pub(crate) struct At {
    /// The value of `mcycle`.
    pub cycle: u64,
    pub hart: usize,
    /// The instruction responsible; for a stream, the one that launched it.
    pub pc: u32,
}

/// The state in which an instruction leaves the integer core.
#[derive(Debug, Clone, Copy, Default)]
pub(crate) struct Effects {
    pub next_pc: u32,
    /// What it wrote to its destination register itself, unless that is `x0`.
    pub result: Option<u32>,
    pub privilege: u32,
    /// Traps and interrupts since reset.
    pub traps: u64,
}

/// Who uses a core's TCDM port.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub(crate) enum Requester {
    IntegerUnit,
    FpUnit,
    StreamData(u8),
    StreamIndex(u8),
}

/// Declares the trait, and passes each of its hooks on to a list of observers.
macro_rules! hooks {
    ($($(#[$doc:meta])* fn $hook:ident(&mut self $(, $name:ident: $type:ty)*);)*) => {
        /// Every hart reports one of `retired` and `stalled` in every cycle, and each cycle in which its FP
        /// subsystem starts no FPU operation reports `fpu_idle`.
        pub(crate) trait Observer {
            $($(#[$doc])* fn $hook(&mut self $(, _: $type)*) {})*

            /// Called last in every cycle. `true` pauses the run.
            fn cycle_ended(&mut self, _cycle: u64, _dma_busy: bool) -> bool {
                false
            }
        }

        impl Observer for Vec<&mut dyn Observer> {
            $(fn $hook(&mut self $(, $name: $type)*) {
                self.iter_mut().for_each(|observer| observer.$hook($($name),*));
            })*

            fn cycle_ended(&mut self, cycle: u64, dma_busy: bool) -> bool {
                self.iter_mut().fold(false, |pauses, observer| observer.cycle_ended(cycle, dma_busy) | pauses)
            }
        }
    };
}

hooks! {
    /// The integer core retired, offloaded or trapped on `word`. The registers are as it found them.
    fn retired(&mut self, at: At, word: u32, registers: &[u32; 32]);
    /// Follows `retired` with what the instruction did.
    fn executed(&mut self, at: At, effects: Effects);
    fn stalled(&mut self, at: At, cause: Stall);
    /// A load's or an offloaded instruction's result was written to an integer register.
    fn integer_written(&mut self, at: At, register: u8, value: u32, is_load: bool);
    /// The sequencer accepted a `frep`, with the value of its count register.
    fn loop_accepted(&mut self, at: At, word: u32, count: u32);
    /// Precedes `fp_issued` with what the instruction reads: its three ports, and its integer or address.
    fn fp_operands(&mut self, at: At, operands: [u64; 3], integer: u32, fmode: u8);
    /// An FP register was written: after `fpu_result` by the FPU, otherwise by a load.
    fn fp_written(&mut self, at: At, register: u8, value: u64);
    /// The FP subsystem issued `word`, staggering applied.
    fn fp_issued(&mut self, at: At, word: u32);
    /// `at.pc` is the waiting FP instruction, or the integer core's PC if there is none.
    fn fpu_idle(&mut self, at: At, cause: FpuIdle);
    fn fpu_result(&mut self, at: At);
    /// A bank granted a request; `access.address` is the offset into the TCDM.
    fn tcdm_access(&mut self, at: At, by: Requester, access: &Access);
    /// A request was not granted. `winner` is `None` when the DMA or an atomic held the bank.
    fn bank_conflict(&mut self, at: At, by: Requester, bank: usize, winner: Option<(usize, Requester)>);
    /// A DMA beat moved `bytes` at this offset into the TCDM.
    fn dma_beat(&mut self, cycle: u64, offset: u32, bytes: u32, write: bool);
    fn stream_started(&mut self, at: At, stream: usize, write: bool);
    /// The job's last address was granted.
    fn stream_finished(&mut self, at: At, stream: usize);
    fn barrier_opened(&mut self, cycle: u64);
}

/// Watches nothing.
impl Observer for () {}

/// Chooses between the two builds of the cycle loop.
pub(super) trait Probe {
    /// The general loop serves observers and the rarely used hardware. The fast loop has no code for either.
    const GENERAL: bool;

    fn emit(&mut self, event: impl FnOnce(&mut dyn Observer));
}

pub(super) struct Fast;

impl Probe for Fast {
    const GENERAL: bool = false;

    #[inline(always)]
    fn emit(&mut self, _: impl FnOnce(&mut dyn Observer)) {}
}

pub(super) struct General<'a>(pub &'a mut dyn Observer);

impl Probe for General<'_> {
    const GENERAL: bool = true;

    #[inline(always)]
    fn emit(&mut self, event: impl FnOnce(&mut dyn Observer)) {
        event(self.0);
    }
}
