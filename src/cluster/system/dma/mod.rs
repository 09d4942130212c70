//! The iDMA engine (`idma_inst64_top`). This file is its front end, which decodes the instructions.

mod channel;
mod events;
mod lane_buffer;
mod transfer;

use self::channel::Channel;
use self::transfer::Transfer;
use super::axi::{Register, Tick};
use super::beat_pool::BeatPool;
use super::crossbar::Crossbar;
use super::wide::Memories;
use crate::cluster::counters::SystemCounters;
use crate::config::DmaConfig;

pub(super) use self::events::METRICS;

/// The wide crossbar's port for channel 0.
pub(super) const FIRST_MASTER: usize = 1;

/// The instructions by `funct7`.
const DMSRC: u32 = 0;
const DMDST: u32 = 1;
const DMCPYI: u32 = 2;
const DMCPY: u32 = 3;
const DMSTATI: u32 = 4;
const DMSTAT: u32 = 5;
const DMSTR: u32 = 6;
const DMREP: u32 = 7;
const TWO_DIMENSIONAL: u32 = 2;

/// An instruction that addresses a channel and returns a value.
#[derive(Debug, Clone, Copy)]
enum Command {
    Copy(Transfer),
    Status(u32),
}

#[derive(Debug, Clone)]
pub(super) struct Dma {
    /// Persists from one copy to the next.
    settings: Transfer,
    channels: Vec<Channel>,
    /// Destination register and value.
    responses: Register<(u8, u32)>,
}

impl Dma {
    pub fn new(config: &DmaConfig) -> Self {
        Self {
            settings: Transfer::default(),
            channels: (0..config.channels).map(|channel| Channel::new(config, FIRST_MASTER + channel)).collect(),
            responses: Register::default(),
        }
    }

    /// Returns whether the instruction was accepted.
    pub fn offer(&mut self, now: Tick, word: u32, rs1: u32, rs2: u32) -> Result<bool, String> {
        let Some((channel, command)) = self.decode(word, rs1, rs2)? else { return Ok(true) };
        let channel = &mut self.channels[channel];
        if !self.responses.has_room(now) {
            return Ok(false);
        }
        let value = match command {
            Command::Copy(transfer) => channel.enqueue(now, transfer),
            Command::Status(selector) => Some(channel.status(now, selector)),
        };
        if let Some(value) = value {
            self.responses.push(now, ((word >> 7 & 31) as u8, value));
        }
        Ok(value.is_some())
    }

    /// Runs an instruction without timing: a copy is complete on return.
    pub fn execute(&mut self, word: u32, rs1: u32, rs2: u32, memories: &mut Memories) -> Result<Option<u32>, String> {
        Ok(self.decode(word, rs1, rs2)?.map(|(channel, command)| match command {
            Command::Copy(transfer) => self.channels[channel].copy_at_once(transfer, memories),
            Command::Status(selector) => self.channels[channel].status(0, selector),
        }))
    }

    /// The copy that an instruction would start.
    pub fn transfer(&self, word: u32, rs1: u32, rs2: u32) -> Option<Transfer> {
        let options = match word >> 25 {
            DMCPYI => word >> 20,
            DMCPY => rs2,
            _ => return None,
        };
        let Ok((_, Command::Copy(transfer))) = self.command(word, rs1, options) else { return None };
        Some(transfer)
    }

    #[inline]
    pub fn response(&self, now: Tick) -> Option<(u8, u32)> {
        self.responses.peek(now).copied()
    }

    pub fn take_response(&mut self, now: Tick) {
        self.responses.pop(now);
    }

    pub fn is_idle(&self) -> bool {
        self.channels.iter().all(Channel::is_idle)
    }

    pub fn step(&mut self, now: Tick, crossbar: &mut Crossbar<4>, pool: &mut BeatPool, counters: &mut SystemCounters) {
        let mut busy = false;
        for (master, channel) in (FIRST_MASTER..).zip(&mut self.channels) {
            if !channel.is_idle() {
                busy |= channel.is_busy(now);
                counters.dma_bytes += channel.step(now, crossbar.master_mut(master), pool);
            }
        }
        counters.dma_busy_cycles += u64::from(busy);
    }

    #[inline]
    pub fn deadlock(&self) -> Option<String> {
        let stuck = self.channels.iter().find_map(Channel::deadlock)?;
        Some(format!(
            "the DMA is deadlocked at a copy from {:#x} to {:#x}, as the hardware would be: a memory with one port is \
             held by a read that cannot end before a write to it does. Copy within external memory by way of the \
             TCDM, and wait for a copy to external memory before you start one from it",
            stuck.source, stuck.destination
        ))
    }

    /// A performance metric's total over the cycles before `cycle`.
    pub fn metric(&self, metric: u16, channel: u16, cycle: u64) -> u64 {
        self.channels.get(usize::from(channel)).map_or(0, |channel| channel.events.total(metric, cycle))
    }

    /// Applies a setting, or returns the channel and what it is asked for.
    fn decode(&mut self, word: u32, rs1: u32, rs2: u32) -> Result<Option<(usize, Command)>, String> {
        let address = u64::from(rs2 as u16) << 32 | u64::from(rs1);
        let settings = &mut self.settings;
        match word >> 25 {
            DMSRC => settings.first_row.source = address,
            DMDST => settings.first_row.destination = address,
            DMSTR => (settings.source_pitch, settings.destination_pitch) = (rs1, rs2),
            DMREP => settings.rows = rs1,
            DMCPYI | DMSTATI => return self.command(word, rs1, word >> 20).map(Some),
            DMCPY | DMSTAT => return self.command(word, rs1, rs2).map(Some),
            // `dmuser` concerns multicast, which one cluster does not have.
            _ => {}
        }
        Ok(None)
    }

    fn command(&self, word: u32, bytes: u32, options: u32) -> Result<(usize, Command), String> {
        let (channel, channels) = (options as usize >> 2 & 7, self.channels.len());
        if channel >= channels {
            return Err(format!("a DMA instruction names channel {channel}, but `dma.channels` is {channels}"));
        }
        if word >> 25 >= DMSTATI {
            return Ok((channel, Command::Status(options & 3)));
        }
        let mut transfer = self.settings;
        transfer.first_row.bytes = bytes;
        if options & TWO_DIMENSIONAL == 0 {
            transfer.rows = 1;
        }
        Ok((channel, Command::Copy(transfer)))
    }
}
