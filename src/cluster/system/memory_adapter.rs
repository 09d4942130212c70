//! Turns AXI bursts into one memory access per beat (`axi_to_mem`).

use super::axi::{Beat, Burst, Cut, Tick, WriteResponse};
use crate::cluster::queue::Fifo;

/// One beat's access to the memory.
#[derive(Debug, Clone, Copy, Default)]
pub(super) struct MemoryRequest {
    pub address: u64,
    pub size: u8,
    pub write: bool,
    pub beat: Beat,
}

/// The channels that an adapter serves. The TCDM has one adapter for each direction.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Channels {
    Read,
    Write,
    Both,
}

#[derive(Debug, Clone, Copy, Default)]
struct Response {
    ready_at: Tick,
    write: bool,
    beat: Beat,
}

#[derive(Debug, Clone)]
pub(super) struct MemoryAdapter {
    channels: Channels,
    latency: Tick,
    /// Accesses whose response has not left yet, at most.
    depth: usize,
    /// What is left of the bursts under way; nothing when `beats` is 0.
    reading: Burst,
    writing: Burst,
    write_selected: bool,
    /// The selected side was refused, and stays selected.
    locked: bool,
    /// Waits for the memory's grant.
    request: Option<MemoryRequest>,
    responses: Fifo<Response, 4>,
}

impl MemoryAdapter {
    pub fn new(channels: Channels, latency: usize, depth: usize) -> Self {
        Self {
            channels,
            latency: latency as Tick,
            depth,
            reading: Burst::default(),
            writing: Burst::default(),
            write_selected: false,
            locked: false,
            request: None,
            responses: Fifo::default(),
        }
    }

    /// A cycle in front of a memory that always grants. `memory` returns the data of a read.
    #[inline]
    pub fn step(&mut self, now: Tick, port: &mut Cut, memory: impl FnOnce(&MemoryRequest) -> u64) {
        if let Some(request) = self.advance(now, port) {
            self.grant(now, memory(&request));
        }
    }

    /// Returns the access that is put to the memory in this cycle. It is put again until `grant` is called.
    pub fn advance(&mut self, now: Tick, port: &mut Cut) -> Option<MemoryRequest> {
        // A full response buffer refuses a new access even in the cycle in which it drains.
        let buffer_full = self.responses.len() == self.depth && self.responses.iter().all(|held| held.ready_at < now);
        self.respond(now, port);
        let has_room = self.request.is_none() && !buffer_full && self.responses.len() < self.depth;
        if let Some(burst) = self.select(now, port) {
            self.locked = !has_room;
            if has_room {
                self.take_beat(now, port, burst);
            }
        }
        self.request
    }

    #[inline]
    pub fn grant(&mut self, now: Tick, read_data: u64) {
        if let Some(MemoryRequest { write, beat, .. }) = self.request.take() {
            self.responses.push(Response {
                ready_at: now + self.latency,
                write,
                beat: Beat { data: read_data, ..beat },
            });
        }
    }

    fn respond(&mut self, now: Tick, port: &mut Cut) {
        let Some(&Response { write, beat, .. }) = self.responses.front().filter(|head| head.ready_at <= now) else {
            return;
        };
        match (write, beat.last) {
            (false, _) if port.r.has_room(now) => port.r.push(now, beat),
            (true, true) if port.b.has_room(now) => {
                port.b.push(now, WriteResponse { master: beat.master, exclusive_okay: false });
            }
            (true, false) => {}
            _ => return,
        }
        self.responses.drop_front();
    }

    /// The burst whose next beat is offered.
    fn select(&mut self, now: Tick, port: &Cut) -> Option<Burst> {
        let (mid_read, mid_write) = (self.reading.beats > 0, self.writing.beats > 0);
        let read = if mid_read { Some(&self.reading) } else { port.ar.peek(now) };
        let read = read.filter(|_| self.channels != Channels::Write);
        let write = if mid_write { Some(&self.writing) } else { port.aw.peek(now) };
        let write = write.filter(|_| self.channels != Channels::Read && port.w.peek(now).is_some());
        if !self.locked {
            self.write_selected = match (read, write) {
                (None, None) => return None,
                (Some(read), Some(write)) => {
                    (write.beats == 1 && read.beats > 1) || mid_write || (!mid_read && !self.write_selected)
                }
                (_, write) => write.is_some(),
            };
        }
        if self.write_selected { write } else { read }.copied()
    }

    fn take_beat(&mut self, now: Tick, port: &mut Cut, burst: Burst) {
        let write = self.write_selected;
        let (rest, addresses) =
            if write { (&mut self.writing, &mut port.aw) } else { (&mut self.reading, &mut port.ar) };
        if rest.beats == 0 {
            addresses.pop(now);
        }
        *rest = Burst { address: burst.address + (1 << burst.size), beats: burst.beats - 1, ..burst };
        let data = if write { port.w.pop(now).map_or(0, |beat| beat.data) } else { 0 };
        let beat = Beat { data, master: burst.master, tag: burst.tag, last: burst.beats == 1 };
        self.request = Some(MemoryRequest { address: burst.address, size: burst.size, write, beat });
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_single_write_interrupts_a_read_burst() {
        let (mut adapter, mut port) = (MemoryAdapter::new(Channels::Both, 1, 1), Cut::default());
        port.ar.push(0, Burst { beats: 4, ..Burst::default() });
        let mut writes = Vec::new();
        for now in 1..8 {
            if now == 2 {
                port.aw.push(now, Burst { beats: 1, ..Burst::default() });
                port.w.push(now, Beat { last: true, ..Beat::default() });
            }
            adapter.step(now, &mut port, |request| {
                writes.push(request.write);
                0
            });
            port.r.pop(now);
        }
        assert_eq!(writes, [false, false, true, false, false]);
    }

    #[test]
    fn a_stalled_response_costs_one_more_cycle_when_it_drains() {
        let (mut adapter, mut port) = (MemoryAdapter::new(Channels::Both, 1, 1), Cut::default());
        port.ar.push(0, Burst { beats: 4, ..Burst::default() });
        let mut accesses = Vec::new();
        for now in 1..12 {
            adapter.step(now, &mut port, |_| {
                accesses.push(now);
                0
            });
            if now >= 7 {
                port.r.pop(now);
            }
        }
        // Room shows in cycle 8, when the third response leaves.
        assert_eq!(accesses, [1, 2, 3, 9]);
    }
}
