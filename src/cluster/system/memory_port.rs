//! A port of the testbench's memory (`tb_memory_axi`): the atomics adapter, a cut, and the memory adapter.

use super::axi::{Beat, Burst, BurstKind, Cut, Register, Tick, WriteResponse};
use super::memory_adapter::{Channels, MemoryAdapter, MemoryRequest};
use crate::cluster::queue::Fifo;
use crate::isa::{self, Op};

/// Bursts that the adapter admits in each direction.
const OPEN_BURSTS: usize = 2;
/// The adapter's count of a burst's words wraps at this size.
const CLEARING_SPAN_BYTES: Tick = 2048;

/// A write burst between its address and its response.
#[derive(Debug, Clone, Copy, Default)]
struct OpenWrite {
    word: u64,
    master: u8,
    exclusive: bool,
    /// A failed `sc.w`: its data is dropped, and the adapter answers it.
    dropped: bool,
}

/// An atomic, run as an exclusive read and an exclusive write (`axi_riscv_amos`). The cluster sends nothing else
/// to this port meanwhile, so the write always succeeds.
#[derive(Debug, Clone, Copy)]
struct Atomic {
    op: Op,
    burst: Burst,
    operand: u32,
    old: u32,
    stage: AtomicStage,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
enum AtomicStage {
    Reading,
    SendAddress,
    SendData,
    Writing,
}

#[derive(Debug, Clone)]
pub(super) struct MemoryPort {
    /// The cluster's optional register on its way out.
    exit: Option<Cut>,
    atomics: AtomicsAdapter,
    adapter: MemoryAdapter,
}

impl MemoryPort {
    pub fn new(bus_bytes: usize, registered: bool) -> Self {
        Self {
            exit: registered.then(Cut::default),
            atomics: AtomicsAdapter { word_shift: bus_bytes.ilog2(), ..AtomicsAdapter::default() },
            adapter: MemoryAdapter::new(Channels::Both, 1, 1),
        }
    }

    #[inline]
    pub fn step(&mut self, now: Tick, port: &mut Cut, memory: impl FnOnce(&MemoryRequest) -> u64) {
        let port = match &mut self.exit {
            Some(exit) => {
                port.connect(now, exit);
                exit
            }
            None => port,
        };
        self.atomics.step(now, port);
        self.adapter.step(now, &mut self.atomics.cut, memory);
    }
}

/// `axi_riscv_atomics`, with the cut behind it.
#[derive(Debug, Clone, Default)]
struct AtomicsAdapter {
    cut: Cut,
    word_shift: u32,
    /// The reserved bus word, or 0. Reservations go by AXI ID, so all cores share this one.
    reservation: u64,
    atomic: Option<Atomic>,
    open_reads: usize,
    read_data: Register<Beat>,
    /// Counted until their response has left the adapter.
    write_count: usize,
    /// The counter with which the adapter clears the reservations on a burst's words, one a cycle.
    words_to_clear: Tick,
    clearing_until: Option<Tick>,
    awaiting_data: Register<OpenWrite>,
    awaiting_response: Fifo<OpenWrite, OPEN_BURSTS>,
    /// Failed `sc.w` whose data has been dropped.
    refusals: usize,
    /// A refusal was found to queue behind a real response, which cost a cycle.
    refusal_deferred: bool,
    write_response: Option<WriteResponse>,
}

impl AtomicsAdapter {
    fn step(&mut self, now: Tick, port: &mut Cut) {
        if self.open_reads > 0 && self.cut.r.forward(now, &mut self.read_data).is_some_and(|beat| beat.last) {
            self.open_reads -= 1;
        }
        if let Some(atomic) = self.atomic {
            return self.step_atomic(now, port, atomic);
        }
        self.read_data.forward(now, &mut port.r);
        if self.open_reads < OPEN_BURSTS
            && let Some(burst) = port.ar.pop(now)
        {
            self.start_read(now, burst);
        }
        if let Some(&burst) = port.aw.peek(now)
            && self.take_write_address(now, burst)
        {
            port.aw.pop(now);
        }
        if self.write_count > 0 {
            self.return_write_response(now, port);
            self.pass_write_data(now, port);
        }
    }

    fn start_read(&mut self, now: Tick, burst: Burst) {
        if burst.kind == BurstKind::Exclusive {
            self.reservation = burst.address >> self.word_shift;
        }
        self.open_reads += 1;
        self.cut.ar.push(now, burst);
    }

    fn take_write_address(&mut self, now: Tick, burst: Burst) -> bool {
        if let BurstKind::Atomic(op) = burst.kind {
            self.start_read(now, Burst { kind: BurstKind::Exclusive, ..burst });
            self.atomic = Some(Atomic { op, burst, operand: 0, old: 0, stage: AtomicStage::Reading });
            return true;
        }
        let word = burst.address >> self.word_shift;
        let behind_exclusive =
            self.awaiting_response.iter().any(|open| open.exclusive && !open.dropped && open.word == word);
        if self.write_count == OPEN_BURSTS || behind_exclusive || !self.clear_reservations(now, burst.beats) {
            return false;
        }
        let exclusive = burst.kind == BurstKind::Exclusive;
        let write = OpenWrite { word, master: burst.master, exclusive, dropped: exclusive && self.reservation != word };
        if self.reservation == word {
            self.reservation = 0;
        }
        if !write.dropped {
            self.cut.aw.push(now, burst);
        }
        self.write_count += 1;
        self.awaiting_data.push(now, write);
        self.awaiting_response.push(write);
        true
    }

    /// Returns whether the burst's address may pass in this cycle.
    ///
    /// The RTL updates this state machine by blocking assignments, which Verilator runs ahead of all other registers.
    /// So the address passes at the end of the clearing, not at its start, and the count is the one that the burst
    /// before left behind.
    fn clear_reservations(&mut self, now: Tick, beats: u16) -> bool {
        let modulus = CLEARING_SPAN_BYTES >> self.word_shift;
        let words = Tick::from(beats) % modulus;
        if words <= 1 {
            return true;
        }
        let cycles = (self.words_to_clear + modulus - 2) % modulus + 1;
        let done = now >= *self.clearing_until.get_or_insert(now + cycles);
        if done {
            (self.words_to_clear, self.clearing_until) = (words - 1, None);
        }
        done
    }

    fn pass_write_data(&mut self, now: Tick, port: &mut Cut) {
        let Some(&OpenWrite { dropped, .. }) = self.awaiting_data.peek(now) else { return };
        let beat = if dropped { port.w.pop(now) } else { port.w.forward(now, &mut self.cut.w) };
        if beat.is_some_and(|beat| beat.last) {
            self.awaiting_data.pop(now);
            self.refusals += usize::from(dropped);
        }
    }

    fn return_write_response(&mut self, now: Tick, port: &mut Cut) {
        if port.b.has_room(now)
            && let Some(response) = self.write_response.take()
        {
            port.b.push(now, response);
            self.write_count -= 1;
        }
        self.collect_write_response(now);
    }

    fn collect_write_response(&mut self, now: Tick) {
        let Some(&oldest) = self.awaiting_response.front() else { return };
        if self.refusals > 0 && !oldest.dropped && !self.refusal_deferred {
            self.refusal_deferred = true;
            return;
        }
        if self.write_response.is_some() {
            return;
        }
        let answered = if oldest.dropped { self.refusals > 0 } else { self.cut.b.pop(now).is_some() };
        if answered {
            self.refusals -= usize::from(oldest.dropped);
            self.refusal_deferred = false;
            self.awaiting_response.drop_front();
            let exclusive_okay = oldest.exclusive && !oldest.dropped;
            self.write_response = Some(WriteResponse { master: oldest.master, exclusive_okay });
        }
    }

    fn step_atomic(&mut self, now: Tick, port: &mut Cut, mut atomic: Atomic) {
        let beat = Beat { master: atomic.burst.master, last: true, ..Beat::default() };
        match atomic.stage {
            AtomicStage::Reading => {
                if let Some(operand) = port.w.pop(now) {
                    atomic.operand = operand.data as u32;
                }
                if let Some(old) = self.read_data.pop(now) {
                    (atomic.old, atomic.stage) = (old.data as u32, AtomicStage::SendAddress);
                }
            }
            AtomicStage::SendAddress => {
                self.take_write_address(now, Burst { kind: BurstKind::Exclusive, ..atomic.burst });
                atomic.stage = AtomicStage::SendData;
            }
            AtomicStage::SendData => {
                self.awaiting_data.pop(now);
                self.cut
                    .w
                    .push(now, Beat { data: isa::integer::amo(atomic.op, atomic.old, atomic.operand).into(), ..beat });
                atomic.stage = AtomicStage::Writing;
            }
            AtomicStage::Writing => {
                self.return_write_response(now, port);
                if self.write_count == 0 {
                    port.r.push(now, Beat { data: atomic.old.into(), ..beat });
                    self.atomic = None;
                    return;
                }
            }
        }
        self.atomic = Some(atomic);
    }
}
