//! Proves that a cluster will never get anywhere.
//!
//! If memory no longer changes, and every hart either stands still or comes back to the same place with the same
//! registers, having read nothing but that memory, then all of it repeats for ever.

use std::collections::HashMap;

use crate::cluster::Cluster;
use crate::cluster::counters::{FpuIdle, Stall};
use crate::cluster::map::{MemoryMap, Region};
use crate::cluster::observer::{At, Observer};
use crate::isa;

/// Time for whatever is in flight to land, before the evidence counts; then time to go round each loop.
const SETTLING_CYCLES: u64 = 512;
const WATCHED_CYCLES: u64 = 2048;
/// More than one, because a load in flight is not yet in the registers.
const REPETITIONS: u32 = 2;

pub(super) enum Verdict {
    /// Somebody waits for what will never come.
    Deadlock(String),
    /// Nobody is held up, but the program only goes round in circles, which may be what its author wants.
    Endless(String),
}

/// What a hart did once things had settled.
#[derive(Clone, Default)]
pub(super) struct Behaviour {
    /// The first instruction that it retired, with its registers.
    anchor: Option<(u32, [u32; 32])>,
    repetitions: u32,
    /// The lowest address of its loop.
    pub loop_start: Option<u32>,
    pub polled_address: Option<u32>,
    pub polled_stream: Option<usize>,
    pub stall: Option<Stall>,
    pub fpu_idle: Option<FpuIdle>,
}

struct Witness {
    map: MemoryMap,
    is_sealed: bool,
    settled_at: u64,
    /// By word of the TCDM: the one store, as (address, kind, value), that may be repeated on it.
    stores: HashMap<u32, [u32; 3]>,
    harts: Vec<Behaviour>,
    saw_progress: bool,
}

/// `None` if the cluster may still get somewhere.
pub(super) fn attempt(cluster: &Cluster) -> Option<Verdict> {
    let mut copy = cluster.clone();
    copy.resume_timing();
    let mut witness = Witness {
        map: copy.shared.map,
        is_sealed: copy.watchdog.is_sealed,
        settled_at: copy.shared.now + SETTLING_CYCLES,
        stores: HashMap::new(),
        harts: vec![Behaviour::default(); copy.complexes.len()],
        saw_progress: false,
    };
    let end = witness.settled_at + WATCHED_CYCLES;
    while copy.shared.now < end {
        copy.run_cycles(end, Some(&mut witness));
        if witness.saw_progress || copy.shared.has_ended() || copy.shared.is_untimed {
            return None;
        }
    }
    let goes_nowhere = |hart: &Behaviour| match hart.anchor {
        Some(_) => hart.repetitions >= REPETITIONS,
        None => hart.stall != Some(Stall::Fetch),
    };
    let nothing_is_due = copy.shared.system.next_wakeup() == u64::MAX && copy.work_done() == cluster.work_done();
    (nothing_is_due && witness.harts.iter().all(goes_nowhere)).then(|| copy.explain_standstill(&witness.harts))
}

impl Witness {
    /// Whether running this instruction again and again changes nothing, and gives the same result every time.
    fn is_idempotent(&mut self, at: At, word: u32, registers: &[u32; 32]) -> bool {
        let (funct3, rs1) = (word >> 12 & 7, word >> 15 & 31);
        let (a, b) = (registers[rs1 as usize], registers[word as usize >> 20 & 31]);
        let immediate = (word as i32 >> 20) as u32;
        match word & 0x7f {
            opcode::LOAD => self.load(at, a.wrapping_add(immediate)),
            opcode::STORE => self.store(at, a.wrapping_add(immediate & !31 | word >> 7 & 31), funct3, b),
            opcode::ATOMIC => match word >> 27 {
                opcode::AMOSWAP | opcode::AMOOR => self.load(at, a) && self.store(at, a, word >> 27 << 3 | funct3, b),
                opcode::LOAD_RESERVED => self.load(at, a),
                _ => false,
            },
            opcode::SYSTEM => {
                let is_counter = matches!(word >> 28, 0xb | 0xc);
                word == opcode::WFI || (funct3 & 2 != 0 && rs1 == 0 && !is_counter)
            }
            opcode::STREAMS_AND_DMA if funct3 == opcode::STREAM_READ => {
                let address = if rs1 == 0 { immediate } else { b };
                self.harts[at.hart].polled_stream = Some(address as usize & 31);
                true
            }
            opcode::STREAMS_AND_DMA => funct3 == 0 && opcode::DMA_STATUS.contains(&(word >> 25)),
            _ => true,
        }
    }

    fn load(&mut self, at: At, address: u32) -> bool {
        self.harts[at.hart].polled_address = Some(address);
        match self.map.region(address.into()) {
            Region::Tcdm(_) => true,
            Region::Peripherals(_) => false,
            _ => self.is_sealed,
        }
    }

    /// Outside the TCDM, the same store may well do something each time.
    fn store(&mut self, at: At, address: u32, kind: u32, value: u32) -> bool {
        let Region::Tcdm(offset) = self.map.region(address.into()) else { return false };
        match self.stores.insert(offset / 4, [offset, kind, value]) {
            Some(earlier) => earlier == [offset, kind, value],
            None => at.cycle < self.settled_at,
        }
    }
}

mod opcode {
    pub const LOAD: u32 = 0x03;
    pub const STORE: u32 = 0x23;
    pub const STREAMS_AND_DMA: u32 = 0x2b;
    pub const ATOMIC: u32 = 0x2f;
    pub const SYSTEM: u32 = 0x73;
    pub const WFI: u32 = 0x1050_0073;
    pub const AMOSWAP: u32 = 1;
    pub const LOAD_RESERVED: u32 = 2;
    pub const AMOOR: u32 = 8;
    pub const STREAM_READ: u32 = 1;
    pub const DMA_STATUS: [u32; 2] = [4, 5];
}

impl Observer for Witness {
    fn retired(&mut self, at: At, bits: u32, registers: &[u32; 32]) {
        let word = if bits & 3 == 3 { Some(bits) } else { isa::expand_compressed(bits as u16) };
        self.saw_progress |= !word.is_some_and(|word| self.is_idempotent(at, word, registers));
        if at.cycle >= self.settled_at {
            let hart = &mut self.harts[at.hart];
            hart.repetitions += u32::from(hart.anchor == Some((at.pc, *registers)));
            hart.anchor.get_or_insert((at.pc, *registers));
            hart.loop_start = Some(hart.loop_start.map_or(at.pc, |start| start.min(at.pc)));
        }
    }

    fn stalled(&mut self, at: At, cause: Stall) {
        self.harts[at.hart].stall = Some(cause);
    }

    fn fpu_idle(&mut self, at: At, cause: FpuIdle) {
        self.harts[at.hart].fpu_idle = Some(cause);
    }

    fn cycle_ended(&mut self, _: u64, _: bool) -> bool {
        self.saw_progress
    }
}
