//! Lays a schedule out in memory: all of it in the TCDM, or with pages that the DMA core brings in
//! from external memory, into one buffer while the cores work from the other.

use super::pages::{Encoding, Page, Pages};
use super::schedule::Schedule;
use crate::solver::memory::{DMA_BEAT_BYTES, Memory};

/// Where a schedule's tables lie.
pub(super) struct Tables {
    pub(super) argument: u32,
    pub(super) rhs: u32,
    pub(super) solution: u32,
    pub(super) phases: usize,
    /// What the DMA moves in one solve.
    pub(super) streamed_bytes: usize,
    pub(super) buffer_bytes: usize,
}

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Arrangement {
    Resident,
    DoubleBuffered,
}

/// Words of the firmware's `struct plan` before its cores, of a `struct core`, a `struct page` and a
/// `struct transfer`.
const PLAN_WORDS: usize = 8;
const CORE_WORDS: usize = 2;
const PAGE_WORDS: usize = 4;
const TRANSFER_WORDS: usize = 4;

pub(super) struct Layout {
    pub(super) unknowns: usize,
    pub(super) dma_hart: usize,
    pub(super) interleaved: bool,
}

impl Layout {
    pub(super) fn place(&self, schedule: &Schedule, arrangement: Arrangement, memory: &mut Memory) -> Tables {
        let (cores, phases, word) = (schedule.phases[0].len(), schedule.phases.len(), memory.format.word_bytes());
        let slots = schedule.slots + cores;
        let index_bytes = if slots <= 1 << 16 { 2 } else { 4 };
        let encoding = Encoding { format: memory.format, index_bytes, interleaved: self.interleaved };
        let phases_per_page = if arrangement == Arrangement::Resident { phases } else { 1 };
        let Pages { pages, scripts } = Pages::new(schedule, phases_per_page, encoding);

        let rhs = memory.zeros("best_work", slots);
        let scripts: Vec<u32> = scripts.iter().map(|script| memory.halves("", script)).collect();
        let lists = 4 * (PLAN_WORDS + CORE_WORDS * cores + pages.len() * (PAGE_WORDS * cores + TRANSFER_WORDS));
        let placed = Placement::new(&pages, memory.tcdm_free().saturating_sub(lists + 2 * DMA_BEAT_BYTES), memory);
        let transfers = memory.words("", &placed.transfers);
        let mut plan = [rhs, index_bytes.ilog2(), (word * if self.interleaved { cores } else { 1 }) as u32].to_vec();
        plan.extend([cores, self.dma_hart, phases, placed.transfers.len() / TRANSFER_WORDS].map(|field| field as u32));
        plan.push(transfers);
        for (core, script) in scripts.into_iter().enumerate() {
            let record = |(page, &address): (&Page, &u32)| {
                let [weights, operands, results, last] = page.records[core]?;
                let at = |offset: u32| address.wrapping_add(offset);
                Some([at(weights), at(operands), at(results), last])
            };
            let records: Vec<u32> = pages.iter().zip(&placed.addresses).filter_map(record).flatten().collect();
            plan.extend([script, memory.words("", &records)]);
        }
        Tables {
            argument: memory.words("best_plan", &plan),
            rhs,
            solution: memory.element(rhs, self.unknowns),
            phases,
            streamed_bytes: placed.streamed_bytes,
            buffer_bytes: placed.buffer_bytes,
        }
    }
}

struct Placement {
    /// Where the cores find each page.
    addresses: Vec<u32>,
    /// The firmware's `struct transfer`s.
    transfers: Vec<u32>,
    streamed_bytes: usize,
    buffer_bytes: usize,
}

impl Placement {
    /// The first page stays in the TCDM, so that the cores can start at once. So do as many others
    /// as `room` allows, evenly spread, which gives the DMA time and leaves the banks to the cores.
    fn new(pages: &[Page], room: usize, memory: &mut Memory) -> Self {
        let size = |page: &Page| page.bytes.len().next_multiple_of(DMA_BEAT_BYTES);
        let buffer_bytes = pages[1..].iter().map(size).max().unwrap_or(0);
        if buffer_bytes > 0 {
            memory.align(DMA_BEAT_BYTES);
        }
        let buffers = [(); 2].map(|()| memory.bytes("", &vec![0; buffer_bytes]));
        let addresses = vec![memory.bytes("best_tables", &pages[0].bytes)];
        let mut placed = Self { addresses, transfers: Vec::new(), streamed_bytes: 0, buffer_bytes };
        let spare = room.saturating_sub(2 * buffer_bytes + size(&pages[0])) as f64;
        let resident_share = spare / pages[1..].iter().map(size).sum::<usize>() as f64;
        let (mut credit, mut last_streamed) = (0.0, 0);
        for (phase, page) in pages.iter().enumerate().skip(1) {
            credit += resident_share * size(page) as f64;
            if credit >= size(page) as f64 {
                credit -= size(page) as f64;
                placed.addresses.push(memory.bytes("", &page.bytes));
                continue;
            }
            // The transfer starts with the last streamed page's phase, when its own buffer is free.
            let buffer = buffers[placed.transfers.len() / TRANSFER_WORDS % 2];
            let fields = [page.bytes.len(), phase - last_streamed];
            placed
                .transfers
                .extend([buffer, memory.external(&page.bytes)].into_iter().chain(fields.map(|it| it as u32)));
            placed.addresses.push(buffer);
            placed.streamed_bytes += page.bytes.len();
            last_streamed = phase;
        }
        placed
    }
}
