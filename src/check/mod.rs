//! `--check`: the mistakes that take time to look for. It only watches, so the cycle counts stay the same.

mod clocks;
mod findings;
mod shadow;
mod stacks;

use clocks::Clocks;
use findings::{Findings, Mistake, Touch};
use shadow::Shadow;
use stacks::Stacks;

use crate::cluster::access::{Access, AccessKind};
use crate::cluster::counters::Stall;
use crate::cluster::map::{MemoryMap, Region};
use crate::cluster::observer::{At, Observer, Requester};
use crate::isa::{self, Features, Op};
use crate::{Job, Program};

/// Watches a run for stack overflows, reads of unwritten TCDM and races between barriers.
pub(crate) struct Checker<'a> {
    program: &'a Program,
    map: MemoryMap,
    features: Vec<Features>,
    clocks: Clocks,
    shadow: Shadow,
    stacks: Stacks,
    findings: Findings,
    /// The instruction that started the latest transfer, which stands for the DMA in messages.
    dma_pc: u32,
}

impl<'a> Checker<'a> {
    pub fn new(Job { config, program, loads, .. }: &'a Job) -> Self {
        let mut checker = Self {
            program,
            map: MemoryMap::new(config),
            features: (0..config.harts()).map(|hart| Features::of(config, hart)).collect(),
            clocks: Clocks::new(config.harts()),
            shadow: Shadow::default(),
            stacks: Stacks::new(config.harts()),
            findings: Findings::default(),
            dma_pc: 0,
        };
        program.segments().for_each(|segment| checker.preload(segment.address, segment.size));
        loads.iter().for_each(|(address, bytes)| checker.preload(*address, bytes.len() as u32));
        checker
    }

    /// Notes memory that the host filled before the run.
    fn preload(&mut self, address: u32, bytes: u32) {
        if let Region::Tcdm(offset) = self.map.region(address.into()) {
            self.shadow.preload(offset..offset.saturating_add(bytes).min(self.map.tcdm_span()));
        }
    }

    /// What it has found since the last call, each mistake once.
    pub fn take_warnings(&mut self) -> Vec<String> {
        self.findings.take(self.program, self.map.tcdm_base())
    }

    fn touch(&mut self, touch: Touch, offset: u32, bytes: u32, is_late: bool) {
        let is_ordered = |earlier: &Touch| self.clocks.has_seen(touch.hart.into(), earlier, is_late);
        if let Some(earlier) = self.shadow.record(offset..offset + bytes, touch, is_ordered) {
            self.findings.add(Mistake::Race { offset, earlier, later: touch });
        }
    }
}

impl Observer for Checker<'_> {
    fn retired(&mut self, at: At, word: u32, registers: &[u32; 32]) {
        self.clocks.retire(at.hart, at.pc);
        let whole = if word & 3 == 3 { Some(word) } else { isa::expand_compressed(word as u16) };
        let Some(word) = whole else { return };
        let Ok(instruction) = isa::decode(word, self.features[at.hart]) else { return };
        if matches!(instruction.op, Op::Dma) {
            self.dma_pc = if starts_transfer(word) { at.pc } else { self.dma_pc };
        } else if let Some(mistake) = self.stacks.retire(at, word, &instruction, registers, self.program) {
            self.findings.add(mistake);
        }
    }

    fn stalled(&mut self, at: At, cause: Stall) {
        if cause == Stall::Sleep {
            self.clocks.sleep(at.hart);
        }
    }

    fn tcdm_access(&mut self, at: At, by: Requester, access: &Access) {
        let (offset, bytes) = (access.address, access.bytes() as u32);
        let is_stream = matches!(by, Requester::StreamData(_) | Requester::StreamIndex(_));
        let is_late = !is_stream && self.clocks.was_issued_before_barrier(at.hart, at.pc);
        let is_write = !matches!(access.kind, AccessKind::Load | AccessKind::LoadReserved);
        let touch = Touch { hart: at.hart as u16, is_write, pc: at.pc, time: self.clocks.now(at.hart, is_late) };
        // A streamer fetches whole words, even where the program uses only a part.
        let written = self.shadow.count_written(offset..offset + bytes);
        let is_read = !matches!(access.kind, AccessKind::Store | AccessKind::StoreConditional);
        if is_read && written < if is_stream { 1 } else { bytes } {
            self.findings.add(Mistake::Unwritten { offset, read: touch, is_stream });
        }
        let is_atomic = !matches!(access.kind, AccessKind::Load | AccessKind::Store);
        if !self.clocks.synchronise_through(offset & !3, at.hart, is_atomic, is_write) {
            self.touch(touch, offset, bytes, is_late);
        } else if is_write {
            self.shadow.preload(offset..offset + bytes);
        }
    }

    fn dma_beat(&mut self, _cycle: u64, offset: u32, bytes: u32, is_write: bool) {
        let hart = self.features.len() - 1;
        let touch = Touch { hart: hart as u16, is_write, pc: self.dma_pc, time: self.clocks.now(hart, false) };
        self.touch(touch, offset, bytes, false);
    }

    fn barrier_opened(&mut self, _cycle: u64) {
        self.clocks.open_barrier();
    }
}

/// `dmcpyi` or `dmcpy`, by their `funct7`.
fn starts_transfer(dma_word: u32) -> bool {
    matches!(dma_word >> 25, 2 | 3)
}
