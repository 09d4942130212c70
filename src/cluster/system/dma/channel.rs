//! One DMA channel: the queue, the mid end that issues rows, the legaliser that cuts them into bursts, and the
//! transport layer that moves their beats.

use super::events::{AddressEvents, Events};
use super::lane_buffer::LaneBuffer;
use super::transfer::{Span, Transfer};
use crate::cluster::queue::Fifo;
use crate::cluster::system::axi::{Beat, Burst, Cut, Register, Tick};
use crate::cluster::system::beat_pool::{BeatPool, MAX_BEAT_BYTES};
use crate::cluster::system::wide::Memories;
use crate::config::DmaConfig;
use crate::config::limits::MAX_DMA_QUEUE;

const PAGE_BYTES: u32 = 4096;
const MAX_BURST_BEATS: u32 = 256;
/// Bursts that may await their write response, beyond those in flight: the buffer's depth and the memory's.
const EXTRA_UNANSWERED: usize = 3 + 16;
/// Longer than every other master's open bursts can keep a memory busy.
const DEADLOCK_CYCLES: u64 = 20_000;

#[derive(Debug, Clone)]
pub(super) struct Channel {
    pub events: Events,
    master: u8,
    beat_bytes: u32,
    queue_depth: usize,
    bursts_in_flight: usize,
    queue: Register<Transfer, MAX_DMA_QUEUE>,
    /// What is left of the queue's first transfer, once the mid end has started on it.
    started: Option<Transfer>,
    next_id: u32,
    completed_id: u32,
    /// What the legaliser has left of a row, and whether that is a transfer's last.
    row: Span,
    last_row: bool,
    /// The burst whose read address the crossbar has not taken yet.
    read_address: Option<Span>,
    write_addresses: Fifo<Span, MAX_DMA_QUEUE>,
    /// A write address is held back until its burst's first beat has been read.
    released_write_addresses: usize,
    reads: Fifo<Span, MAX_DMA_QUEUE>,
    mid_read: bool,
    writes: Fifo<Span, MAX_DMA_QUEUE>,
    /// For each burst without a write response yet, whether it ends a transfer.
    unanswered: Fifo<bool, { 2 * MAX_DMA_QUEUE }>,
    buffer: LaneBuffer,
    /// Cycles for which there has been a burst to write and no beat of it has left.
    stalled_cycles: u64,
}

impl Channel {
    pub fn new(config: &DmaConfig, master: usize) -> Self {
        let beat_bytes = config.data_width as u32 / 8;
        Self {
            events: Events::default(),
            master: master as u8,
            beat_bytes,
            queue_depth: config.queue_depth,
            bursts_in_flight: config.bursts_in_flight,
            queue: Register::default(),
            started: None,
            next_id: 2,
            completed_id: 1,
            row: Span::default(),
            last_row: false,
            read_address: None,
            write_addresses: Fifo::default(),
            released_write_addresses: 0,
            reads: Fifo::default(),
            mid_read: false,
            writes: Fifo::default(),
            unanswered: Fifo::default(),
            buffer: LaneBuffer::new(beat_bytes),
            stalled_cycles: 0,
        }
    }

    /// Returns the ID that the program is told, unless the queue is full. The ID advances only when a transfer leaves
    /// the queue.
    pub fn enqueue(&mut self, now: Tick, transfer: Transfer) -> Option<u32> {
        if self.is_full(now) {
            return None;
        }
        self.queue.push(now, transfer);
        Some(self.next_id)
    }

    pub fn status(&self, now: Tick, selector: u32) -> u32 {
        match selector {
            0 => self.completed_id,
            1 => self.next_id,
            2 => self.is_busy(now).into(),
            _ => self.is_full(now).into(),
        }
    }

    /// The flag that programs poll. It does not wait for write responses.
    pub fn is_busy(&self, now: Tick) -> bool {
        self.queue.peek(now).is_some()
            || self.row.bytes > 0
            || !self.writes.is_empty()
            || !self.write_addresses.is_empty()
    }

    #[inline]
    pub fn is_idle(&self) -> bool {
        self.queue.is_empty() && self.row.bytes == 0 && self.unanswered.is_empty()
    }

    /// Where the channel is stuck for good, if it is.
    #[inline]
    pub fn deadlock(&self) -> Option<&Span> {
        self.writes.front().filter(|_| self.stalled_cycles > DEADLOCK_CYCLES)
    }

    fn is_full(&self, now: Tick) -> bool {
        self.queue.level(now) == self.queue_depth
    }

    /// Returns the transfer's ID.
    pub fn copy_at_once(&mut self, transfer: Transfer, memories: &mut Memories) -> u32 {
        let mut bytes = [0; MAX_BEAT_BYTES];
        for mut row in transfer.take_while(|row| row.bytes > 0) {
            while row.bytes > 0 && !memories.external.has_overflowed() {
                let piece = row.take(row.within(self.beat_bytes));
                memories.read(piece.source, &mut bytes[..piece.bytes as usize]);
                memories.write(piece.destination, &bytes[..piece.bytes as usize]);
                memories.counters.dma_bytes += u64::from(piece.bytes);
            }
        }
        self.completed_id = self.next_id;
        self.next_id = following(self.next_id);
        self.completed_id
    }

    /// Returns the bytes written in this cycle.
    pub fn step(&mut self, now: Tick, port: &mut Cut, pool: &mut BeatPool) -> u64 {
        self.events.busy_cycles += u64::from(self.is_busy(now));
        // No queue of the back end is longer than one of these two.
        let has_room = self.read_address.is_none()
            && self.writes.len().max(self.write_addresses.len()) < self.bursts_in_flight
            && self.unanswered.len() < self.bursts_in_flight + EXTRA_UNANSWERED;
        let burst = (has_room && self.row.bytes > 0).then(|| self.cut_burst());
        // An empty transfer is answered at once, on the path that the back end's responses share.
        let answering = has_room && self.row.bytes == 0 && self.issue_row(now);

        let written = self.write_beat(now, port, pool);
        self.stalled_cycles = if written > 0 || self.writes.is_empty() { 0 } else { self.stalled_cycles + 1 };
        if let Some(&beat) = port.r.peek(now) {
            if !answering && self.read_beat(beat, pool) {
                port.r.pop(now);
            } else {
                self.events.read_stalls += 1;
            }
        }
        if !answering && port.b.pop(now).is_some() {
            self.events.write_responses += 1;
            if self.unanswered.pop() == Some(true) {
                self.completed_id = following(self.completed_id);
            }
        }
        if let Some((burst, ends_transfer)) = burst {
            self.read_address = Some(burst);
            self.write_addresses.push(burst);
            self.reads.push(burst);
            self.writes.push(burst);
            self.unanswered.push(ends_transfer);
        }
        self.send_addresses(now, port);
        written
    }

    /// The next burst of the row, and whether it ends a transfer.
    fn cut_burst(&mut self) -> (Span, bool) {
        let burst = self.row.take(self.row.within(PAGE_BYTES.min(MAX_BURST_BEATS * self.beat_bytes)));
        (burst, self.row.bytes == 0 && self.last_row)
    }

    /// Hands the legaliser its next row. Returns whether there was one and it was empty.
    fn issue_row(&mut self, now: Tick) -> bool {
        let Some(&queued) = self.queue.peek(now) else { return false };
        let mut transfer = self.started.take().unwrap_or(queued);
        self.row = transfer.next().unwrap_or_default();
        self.last_row = transfer.rows == 0;
        if self.last_row {
            self.queue.pop(now);
            self.next_id = following(self.next_id);
        } else {
            self.started = Some(transfer);
        }
        if self.row.bytes == 0 {
            self.completed_id = following(self.completed_id);
        }
        self.row.bytes == 0
    }

    fn write_beat(&mut self, now: Tick, port: &mut Cut, pool: &mut BeatPool) -> u64 {
        if !port.w.has_room(now) {
            self.events.write_port_full += 1;
            return 0;
        }
        let Some(rest) = self.writes.front_mut() else { return 0 };
        let bytes = rest.up_to_boundary(rest.destination, self.beat_bytes);
        let lanes = self.buffer.lanes_of(rest, bytes);
        if !self.buffer.holds(lanes) {
            return 0;
        }
        let first = (rest.take(bytes).destination as u32 & (self.beat_bytes - 1)) as usize;
        let (slot, data) = pool.acquire();
        data.strobes = first..first + bytes as usize;
        self.buffer.pop(lanes, &mut data.bytes[data.strobes.clone()]);
        let last = rest.bytes == 0;
        port.w.push(now, Beat { data: slot, master: self.master, tag: 0, last });
        if last {
            self.writes.drop_front();
        }
        self.events.write_beats += 1;
        self.events.written_bytes += u64::from(bytes);
        bytes.into()
    }

    /// Runs after `write_beat`, since a full lane takes a byte in the cycle in which it gives one.
    fn read_beat(&mut self, beat: Beat, pool: &mut BeatPool) -> bool {
        let Some(rest) = self.reads.front_mut() else { return false };
        let bytes = rest.up_to_boundary(rest.source, self.beat_bytes);
        let lanes = self.buffer.lanes_of(rest, bytes);
        if !self.buffer.has_room(lanes) {
            return false;
        }
        let first = (rest.take(bytes).source as u32 & (self.beat_bytes - 1)) as usize;
        self.buffer.push(lanes, &pool.release(beat.data).bytes[first..first + bytes as usize]);
        self.released_write_addresses += usize::from(!self.mid_read);
        self.mid_read = !beat.last;
        if beat.last {
            self.reads.drop_front();
        }
        self.events.read_beats += 1;
        true
    }

    fn send_addresses(&mut self, now: Tick, port: &mut Cut) {
        if let Some(span) = self.read_address
            && send(now, self.burst(span.source, span.bytes), &mut port.ar, &mut self.events.ar)
        {
            self.read_address = None;
        }
        if self.released_write_addresses > 0
            && let Some(&span) = self.write_addresses.front()
            && send(now, self.burst(span.destination, span.bytes), &mut port.aw, &mut self.events.aw)
        {
            self.write_addresses.drop_front();
            self.released_write_addresses -= 1;
        }
    }

    /// A burst covers every bus word that its bytes touch.
    fn burst(&self, address: u64, bytes: u32) -> Burst {
        let size = self.beat_bytes.ilog2();
        let beats = ((address + u64::from(bytes) - 1) >> size) - (address >> size) + 1;
        Burst {
            address: address >> size << size,
            beats: beats as u16,
            size: size as u8,
            master: self.master,
            ..Burst::default()
        }
    }
}

fn send(now: Tick, burst: Burst, channel: &mut Register<Burst>, events: &mut AddressEvents) -> bool {
    let ready = channel.has_room(now);
    if ready {
        channel.push(now, burst);
        events.bursts += 1;
        events.bytes += u64::from(burst.beats) << burst.size;
    } else {
        events.stalls += 1;
    }
    ready
}

/// IDs skip 0 when they wrap.
fn following(id: u32) -> u32 {
    id.checked_add(1).unwrap_or(1)
}
