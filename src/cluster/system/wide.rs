//! The wide network: the DMA and the instruction cache on one side, the memories on the other.

use super::axi::{Beat, Burst, Tick};
use super::beat_pool::BeatPool;
use super::boot;
use super::crossbar::Crossbar;
use super::dma::{self, Dma};
use super::external_memory::ExternalMemory;
use super::memory_adapter::{Channels, MemoryAdapter, MemoryRequest};
use super::memory_port::MemoryPort;
use crate::cluster::arbiter::Arbiter;
use crate::cluster::counters::SystemCounters;
use crate::cluster::map::{MemoryMap, Region};
use crate::cluster::tcdm::Tcdm;
use crate::config::Config;

const MEMORY: usize = 0;
const TCDM: usize = 1;
const ZERO_MEMORY: usize = 2;
const ROM: usize = 3;

/// Everything that a wide master can reach.
pub(super) struct Memories<'a> {
    pub map: &'a MemoryMap,
    pub external: &'a mut ExternalMemory,
    pub tcdm: &'a mut Tcdm,
    pub counters: &'a mut SystemCounters,
}

impl Memories<'_> {
    /// `bytes` lie within one beat.
    pub fn read(&mut self, address: u64, bytes: &mut [u8]) {
        match self.map.region(address) {
            Region::Tcdm(offset) => {
                self.counters.tcdm_beats += 1;
                self.tcdm.wide_read(offset, bytes);
            }
            Region::Rom(offset) => boot::read_rom(offset, bytes),
            Region::ZeroMemory => bytes.fill(0),
            _ => {
                self.counters.external_bytes += bytes.len() as u64;
                self.external.read(address, bytes);
            }
        }
    }

    pub fn write(&mut self, address: u64, bytes: &[u8]) {
        match self.map.region(address) {
            Region::Tcdm(offset) => {
                self.counters.tcdm_beats += 1;
                self.tcdm.wide_write(offset, bytes);
            }
            Region::Rom(_) | Region::ZeroMemory => {}
            _ => {
                self.counters.external_bytes += bytes.len() as u64;
                self.external.write(address, bytes);
            }
        }
    }

    /// Returns the slot with the data of a read.
    fn serve(&mut self, request: &MemoryRequest, pool: &mut BeatPool) -> u64 {
        if request.write {
            let data = pool.release(request.beat.data);
            self.write(request.address + data.strobes.start as u64, &data.bytes[data.strobes.clone()]);
            return 0;
        }
        let (slot, data) = pool.acquire();
        self.read(request.address, &mut data.bytes[..1 << request.size]);
        slot
    }
}

#[derive(Debug, Clone)]
pub(super) struct Wide {
    pub dma: Dma,
    crossbar: Crossbar<4>,
    pool: BeatPool,
    memory_port: MemoryPort,
    /// The read port and the write port (`axi_to_mem_split`).
    tcdm_adapters: [MemoryAdapter; 2],
    superbank_arbiters: Vec<Arbiter>,
    zero_adapter: MemoryAdapter,
    rom_adapter: MemoryAdapter,
    beat_size: u8,
    fetch_master: usize,
    open_fetches: usize,
}

impl Wide {
    pub fn new(config: &Config) -> Self {
        let beat_bytes = config.dma.data_width / 8;
        let tcdm_latency = 1 + usize::from(config.registers.tcdm_cuts);
        let fetch_master = dma::FIRST_MASTER + config.dma.channels;
        Self {
            dma: Dma::new(&config.dma),
            crossbar: Crossbar::new(fetch_master + 1, config.axi.wide_transactions),
            pool: BeatPool::default(),
            memory_port: MemoryPort::new(beat_bytes, config.registers.external_wide),
            tcdm_adapters: [Channels::Read, Channels::Write]
                .map(|side| MemoryAdapter::new(side, tcdm_latency, tcdm_latency + 1)),
            superbank_arbiters: vec![Arbiter::default(); config.tcdm.banks],
            zero_adapter: MemoryAdapter::new(Channels::Both, 1, 1),
            rom_adapter: MemoryAdapter::new(Channels::Both, 1, 1),
            beat_size: beat_bytes.ilog2() as u8,
            fetch_master,
            open_fetches: 0,
        }
    }

    #[inline]
    pub fn fetch_ready(&self, now: Tick) -> bool {
        self.crossbar.master(self.fetch_master).ar.has_room(now)
    }

    pub fn fetch_request(&mut self, now: Tick, address: u32, beats: usize, tag: u8) {
        let (size, master) = (self.beat_size, self.fetch_master as u8);
        let address = u64::from(address >> size << size);
        let burst = Burst { address, beats: beats as u16, size, master, tag, ..Burst::default() };
        self.crossbar.master_mut(self.fetch_master).ar.push(now, burst);
        self.open_fetches += 1;
    }

    #[inline]
    pub fn fetch_beat(&self, now: Tick) -> Option<&Beat> {
        self.crossbar.master(self.fetch_master).r.peek(now)
    }

    pub fn fetch_take_beat(&mut self, now: Tick) {
        if let Some(beat) = self.crossbar.master_mut(self.fetch_master).r.pop(now) {
            self.pool.release(beat.data);
            self.open_fetches -= usize::from(beat.last);
        }
    }

    pub fn is_idle(&self) -> bool {
        self.open_fetches == 0 && self.dma.is_idle()
    }

    pub fn step(&mut self, now: Tick, memories: &mut Memories) {
        self.dma.step(now, &mut self.crossbar, &mut self.pool, memories.counters);
        self.crossbar.step(now, |address| match memories.map.region(address) {
            Region::Tcdm(_) => TCDM,
            Region::ZeroMemory => ZERO_MEMORY,
            Region::Rom(_) => ROM,
            _ => MEMORY,
        });
        let mut serve = |request: &MemoryRequest| memories.serve(request, &mut self.pool);
        if let Some(port) = self.crossbar.busy_target(MEMORY) {
            self.memory_port.step(now, port, &mut serve);
        }
        for (target, adapter) in [(ZERO_MEMORY, &mut self.zero_adapter), (ROM, &mut self.rom_adapter)] {
            if let Some(port) = self.crossbar.busy_target(target) {
                adapter.step(now, port, &mut serve);
            }
        }
        self.step_tcdm(now, memories);
    }

    /// Both ports proceed in one cycle unless they want the same superbank.
    fn step_tcdm(&mut self, now: Tick, memories: &mut Memories) {
        let Some(port) = self.crossbar.busy_target(TCDM) else { return };
        let requests = self.tcdm_adapters.each_mut().map(|adapter| adapter.advance(now, port));
        let offset_mask = memories.map.tcdm_span() - 1;
        let superbanks = requests.map(|request| Some(memories.tcdm.superbank(request?.address as u32 & offset_mask)));
        let clash = superbanks[0] == superbanks[1];
        for (side, superbank) in superbanks.into_iter().enumerate().take(if clash { 1 } else { 2 }) {
            let Some(arbiter) = superbank.map(|superbank| &mut self.superbank_arbiters[superbank]) else { continue };
            let rivals = if clash { 0b11 } else { 1 << side };
            let winner = arbiter.winner(rivals).unwrap_or(side);
            arbiter.accept(rivals);
            if let Some(request) = &requests[winner] {
                self.tcdm_adapters[winner].grant(now, memories.serve(request, &mut self.pool));
            }
        }
    }
}
