//! Instruction fetch: an L0 cache per core, the shared L1 with its miss handler, and the path for uncached words.
//!
//! The caches hold the words themselves, so code that changes without `fence.i` runs stale, as on the hardware.

mod l0;
mod l1;
mod line;

pub(super) use self::l0::L0Events;
use self::l0::{L0, Lookup};
use self::l1::L1;
use self::line::Line;
use super::arbiter::{Arbiter, PairArbiter, members};
use super::map::MemoryMap;
use super::queue::Fifo;
use super::system::System;
use super::tcdm::Tcdm;
use super::view;
use crate::config::Config;

/// Lines that the L1 can be waiting for.
const REFILLS: usize = 2;
/// Reads in flight on the AXI port.
const READS: usize = 4;

#[derive(Debug, Clone, Copy)]
struct LineRequest {
    line: u32,
    is_prefetch: bool,
}

/// A request in the second stage of the L1.
#[derive(Debug, Clone, Copy)]
struct Resolving {
    request: LineRequest,
    hart: usize,
    slot: Option<usize>,
}

#[derive(Debug, Clone, Copy)]
struct Refill {
    line: u32,
    /// The harts that demand the line, and those that prefetch it.
    waiting: [u128; 2],
}

#[derive(Debug, Clone, Copy)]
enum Read {
    Refill(usize),
    Uncached(usize),
}

impl Default for Read {
    fn default() -> Self {
        Self::Refill(0)
    }
}

#[derive(Debug, Clone, Copy)]
enum Uncached {
    Idle,
    Fetching(u32),
    /// The word is offered in this one cycle only.
    Offered {
        word: u32,
        cycle: u64,
    },
}

#[derive(Debug, Clone)]
pub(super) struct Icache {
    /// Whether `step` has anything to do.
    busy: bool,
    pub prefetch_enabled: bool,
    map: MemoryMap,
    l0: Vec<L0>,
    l1: L1,
    requesting: u128,
    lookup_arbiter: Arbiter,
    resolving: Option<Resolving>,
    refills: [Option<Refill>; REFILLS],
    /// A returned line waits for the L1 to finish clearing, and keeps hits from being answered.
    line_is_held: bool,
    flush_requested: bool,
    uncached: Vec<Uncached>,
    /// Uncached fetches that begin in this cycle, and those that ask for the port.
    uncached_starting: u128,
    uncached_requesting: u128,
    uncached_arbiter: Arbiter,
    port_arbiter: PairArbiter,
    reads: Fifo<Read, READS>,
    beats_per_line: usize,
    line_words: usize,
    pub lookups: u64,
    pub refills_done: u64,
    /// By hart, the cycles spent fetching from uncached addresses.
    pub uncached_cycles: Vec<u64>,
}

impl Icache {
    pub fn new(config: &Config) -> Self {
        let line_bits = config.icache.line_bits;
        Self {
            busy: false,
            prefetch_enabled: true,
            map: MemoryMap::new(config),
            l0: vec![L0::new(line_bits / 8); config.harts()],
            l1: L1::new(&config.icache),
            requesting: 0,
            lookup_arbiter: Arbiter::default(),
            resolving: None,
            refills: [None; REFILLS],
            line_is_held: false,
            flush_requested: false,
            uncached: vec![Uncached::Idle; config.harts()],
            uncached_starting: 0,
            uncached_requesting: 0,
            uncached_arbiter: Arbiter::default(),
            port_arbiter: PairArbiter::default(),
            reads: Fifo::default(),
            beats_per_line: line_bits.div_ceil(config.dma.data_width),
            line_words: line_bits / 32,
            lookups: 0,
            refills_done: 0,
            uncached_cycles: vec![0; config.harts()],
        }
    }

    #[inline(always)]
    pub fn is_busy(&self) -> bool {
        self.busy
    }

    pub fn events(&self, hart: usize) -> L0Events {
        self.l0[hart].events
    }

    /// The aligned word at `pc`. A core that is asleep or at the barrier is not `fetching`, but still prefetches.
    #[inline]
    pub fn fetch(&mut self, hart: usize, pc: u32, fetching: bool, now: u64) -> Lookup {
        if !self.map.is_cacheable(pc) {
            let word = if fetching { self.fetch_uncached(hart, pc, now) } else { None };
            return Lookup { word, changed: false, steady_words: 0 };
        }
        let l0 = &mut self.l0[hart];
        let lookup = l0.look_up(pc, fetching, self.prefetch_enabled, now);
        if l0.request.is_some() {
            self.requesting |= 1 << hart;
            self.busy = true;
        }
        lookup
    }

    /// The words from `pc` to the end of its line, after a fetch that hit.
    pub fn words_from(&self, hart: usize, pc: u32) -> &[u32] {
        self.l0[hart].words_from(pc)
    }

    /// Whether the lines that have just come end the hart's steady fetches.
    pub fn take_upset(&mut self, hart: usize) -> bool {
        std::mem::take(&mut self.l0[hart].upsets_steady_fetches)
    }

    fn fetch_uncached(&mut self, hart: usize, pc: u32, now: u64) -> Option<u32> {
        self.uncached_cycles[hart] += 1;
        match self.uncached[hart] {
            Uncached::Offered { word, cycle } if cycle == now => return Some(word),
            Uncached::Fetching(_) => {}
            _ => {
                self.uncached[hart] = Uncached::Fetching(pc);
                self.uncached_starting |= 1 << hart;
                self.busy = true;
            }
        }
        None
    }

    /// `fence.i` clears the hart's own L0 and the L1.
    pub fn flush(&mut self, hart: usize, now: u64) {
        self.l0[hart].flush(now);
        (self.flush_requested, self.busy) = (true, true);
    }

    /// Runs the shared part for a cycle, after the cores. Returns the harts whose L0 has received a line.
    pub fn step(&mut self, now: u64, system: &mut System, tcdm: &Tcdm) -> u128 {
        let answers_hit = !self.line_is_held && self.resolving.is_some_and(|resolving| resolving.slot.is_some());
        let mut filled = self.resolve(now, answers_hit);
        self.send_read(system);
        let mut writes_line = false;
        if let (Some((_, last)), Some(&read)) = (system.fetch_beat(), self.reads.front()) {
            let taken = match read {
                _ if !last => true,
                Read::Uncached(hart) => {
                    self.offer_uncached(hart, now, system, tcdm);
                    true
                }
                Read::Refill(_) if answers_hit => false,
                Read::Refill(index) => {
                    filled |= self.return_line(index, now, system, tcdm);
                    writes_line = !self.line_is_held;
                    writes_line
                }
            };
            if taken {
                system.fetch_take_beat();
            }
            if taken && last {
                self.reads.drop_front();
            }
        }
        self.accept_lookup(now, !writes_line && self.resolving.is_none() && !self.l1.is_clearing(now));
        if std::mem::take(&mut self.flush_requested) {
            self.l1.flush(now);
        }
        self.uncached_requesting |= std::mem::take(&mut self.uncached_starting);
        self.busy =
            self.requesting | self.uncached_requesting != 0 || self.resolving.is_some() || !self.reads.is_empty();
        filled
    }

    /// Answers a hit, or lets a miss join a refill of its line.
    fn resolve(&mut self, now: u64, answers_hit: bool) -> u128 {
        let Some(Resolving { request, hart, slot }) = self.resolving else { return 0 };
        if let Some(slot) = slot.filter(|_| answers_hit) {
            self.l0[hart].fill(request.is_prefetch, self.l1.line(slot), now);
            self.resolving = None;
            return 1 << hart;
        }
        if let Some(refill) = self.refills.iter_mut().flatten().find(|refill| refill.line == request.line) {
            refill.waiting[usize::from(request.is_prefetch)] |= 1 << hart;
            self.resolving = None;
        }
        0
    }

    fn send_read(&mut self, system: &mut System) {
        let miss = self.resolving.filter(|resolving| resolving.slot.is_none());
        let miss = miss.zip(self.refills.iter().position(Option::is_none));
        let uncached_reads = self.reads.iter().filter(|read| matches!(read, Read::Uncached(_))).count();
        let requests = if uncached_reads < READS { self.uncached_requesting } else { 0 };
        let uncached = self.uncached_arbiter.winner(requests);
        if miss.is_none() && uncached.is_none() {
            return;
        }
        let uncached_goes = self.port_arbiter.offer(miss.is_some(), uncached.is_some());
        let sent = system.fetch_ready() && !self.reads.is_full();
        self.port_arbiter.accept_if(sent);
        match (uncached, miss) {
            (Some(hart), _) if sent && uncached_goes => {
                self.uncached_arbiter.accept(requests);
                self.uncached_requesting &= !(1 << hart);
                if let Uncached::Fetching(pc) = self.uncached[hart] {
                    self.start_read(Read::Uncached(hart), pc, system);
                }
                return;
            }
            (_, Some((Resolving { request, hart, .. }, index))) if sent => {
                let mut waiting = [0; 2];
                waiting[usize::from(request.is_prefetch)] = 1 << hart;
                self.refills[index] = Some(Refill { line: request.line, waiting });
                self.resolving = None;
                self.start_read(Read::Refill(index), request.line, system);
            }
            _ => {}
        }
        self.uncached_arbiter.refuse(requests);
    }

    fn start_read(&mut self, read: Read, address: u32, system: &mut System) {
        let line = address & !(4 * self.line_words as u32 - 1);
        system.fetch_request(line, self.beats_per_line as _, 0);
        self.reads.push(read);
    }

    fn offer_uncached(&mut self, hart: usize, now: u64, system: &System, tcdm: &Tcdm) {
        if let Uncached::Fetching(pc) = self.uncached[hart] {
            let word = view::instruction_word(&self.map, tcdm, system, pc & !3);
            self.uncached[hart] = Uncached::Offered { word, cycle: now + 1 };
        }
    }

    /// Hands a line to the L0 caches that wait for it, and writes it to the L1 unless that is being cleared.
    fn return_line(&mut self, index: usize, now: u64, system: &System, tcdm: &Tcdm) -> u128 {
        let Some(refill) = &mut self.refills[index] else { return 0 };
        let word_at = |offset| view::instruction_word(&self.map, tcdm, system, refill.line + offset);
        let line = Line::new(self.line_words, word_at);
        let waiting = std::mem::take(&mut refill.waiting);
        for (harts, is_prefetch) in waiting.into_iter().zip([false, true]) {
            members(harts).for_each(|hart| self.l0[hart].fill(is_prefetch, &line, now));
        }
        self.line_is_held = self.l1.is_clearing(now);
        if !self.line_is_held {
            self.l1.insert(refill.line, &line);
            self.refills[index] = None;
            self.refills_done += 1;
        }
        waiting[0] | waiting[1]
    }

    fn accept_lookup(&mut self, now: u64, is_ready: bool) {
        let is_due = |hart: &usize| self.l0[*hart].request.is_some_and(|(_, from)| from <= now);
        let requests = members(self.requesting).filter(is_due).fold(0, |set, hart| set | 1 << hart);
        let Some(hart) = self.lookup_arbiter.winner(requests) else { return };
        if !is_ready {
            return self.lookup_arbiter.refuse(requests);
        }
        self.lookup_arbiter.accept(requests);
        self.requesting &= !(1 << hart);
        self.resolving =
            self.l0[hart].take_request().map(|request| Resolving { request, hart, slot: self.l1.find(request.line) });
        self.lookups += 1;
    }
}
