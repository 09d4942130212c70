//! The cluster's registers, behind the AXI to APB bridge.

use super::axi::{Beat, Burst, BurstKind, Cut, Tick, WriteResponse};
use super::performance_counters::{COUNTERS, PerformanceCounters, Selection};
use crate::cluster::arbiter::Arbiter;
use crate::config::Config;

pub(super) const ENTRY_POINT_OFFSET: u64 = 0x188;
pub(super) const RAISE_INTERRUPTS_OFFSET: u64 = 0x1a0;

/// The 64-bit registers. Nine address bits are decoded, so they repeat every 512 bytes.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
enum Name {
    CounterEnable(usize),
    CounterSelect(usize),
    CounterValue(usize),
    Scratch(usize),
    RaiseInterrupts,
    LowerInterrupts,
    PrefetchEnable,
    Unused,
}

impl Name {
    fn at(address: u64) -> Self {
        let offset = address % 0x200;
        let index = offset as usize / 8 % COUNTERS;
        match offset & !7 {
            0..0x80 => Self::CounterEnable(index),
            0x80..0x100 => Self::CounterSelect(index),
            0x100..0x180 => Self::CounterValue(index),
            0x180..RAISE_INTERRUPTS_OFFSET => Self::Scratch(index),
            RAISE_INTERRUPTS_OFFSET => Self::RaiseInterrupts,
            0x1a8 => Self::LowerInterrupts,
            0x1b0 => Self::PrefetchEnable,
            _ => Self::Unused,
        }
    }

    fn counter(self) -> Option<usize> {
        match self {
            Self::CounterEnable(index) | Self::CounterSelect(index) | Self::CounterValue(index) => Some(index),
            _ => None,
        }
    }
}

/// A load or a store; `size` is log2 of the bytes.
#[derive(Debug, Clone, Copy)]
pub(super) struct RegisterAccess {
    pub address: u64,
    pub size: u8,
    pub store: Option<u64>,
}

#[derive(Debug, Clone)]
pub(super) struct Peripherals {
    pub counters: PerformanceCounters,
    /// The `cl_clint` bits.
    pub interrupts: u32,
    pub prefetch_enabled: bool,
    scratch: [u32; 4],
    /// A 32-bit bus is wired to the low half of every register.
    bus_bytes: u64,
    hart_mask: u16,
    /// Accesses to the counters that have been announced and not yet performed.
    announced: usize,
    arbiter: Arbiter,
    /// The APB transfer that had its setup phase in the last cycle, with the data of a write.
    transfer: Option<(Burst, Option<u64>)>,
}

impl Peripherals {
    pub fn new(config: &Config) -> Self {
        Self {
            counters: PerformanceCounters::default(),
            interrupts: 0,
            prefetch_enabled: true,
            scratch: [0; 4],
            bus_bytes: config.word_bytes() as u64,
            hart_mask: config.harts().next_power_of_two() as u16 - 1,
            announced: 0,
            arbiter: Arbiter::default(),
            transfer: None,
        }
    }

    /// Tells of an access as it leaves the cores, so that the totals that it needs get sampled.
    pub fn announce(&mut self, access: RegisterAccess) {
        let name = Name::at(access.address);
        let Some(index) = name.counter() else { return };
        let current = self.counters.counter(index).selection;
        let selects = name == Name::CounterSelect(index);
        self.counters.watch(index, if selects { self.selection_after(current, access) } else { current });
        self.announced += 1;
    }

    pub fn wants_metrics(&self) -> bool {
        self.announced > 0
    }

    /// One transfer every two cycles: setup, then access. Returns whether a register was written.
    pub fn step(&mut self, now: Tick, cycle: u64, port: &mut Cut) -> bool {
        let Some((burst, store)) = self.transfer.take() else {
            self.set_up(now, port);
            return false;
        };
        // The bridge answers an atomic with an error and without an access.
        let atomic = matches!(burst.kind, BurstKind::Atomic(_));
        let data = if atomic {
            0
        } else {
            self.access(cycle, RegisterAccess { address: burst.address, size: burst.size, store })
        };
        if store.is_some() {
            port.b.push(now, WriteResponse { master: burst.master, exclusive_okay: false });
        }
        if store.is_none() || atomic {
            port.r.push(now, Beat { data, master: burst.master, tag: 0, last: true });
        }
        store.is_some()
    }

    fn set_up(&mut self, now: Tick, port: &mut Cut) {
        let read = port.ar.peek(now).is_some() && port.r.has_room(now);
        let write = port.aw.peek(now).is_some() && port.w.peek(now).is_some() && port.b.has_room(now);
        let requests = u128::from(read) | u128::from(write) << 1;
        self.transfer = match self.arbiter.winner(requests) {
            None => return,
            Some(0) => port.ar.pop(now).map(|burst| (burst, None)),
            Some(_) => port.aw.pop(now).map(|burst| (burst, port.w.pop(now).map(|beat| beat.data))),
        };
        self.arbiter.accept(requests);
    }

    /// Returns the data of a load.
    pub fn access(&mut self, cycle: u64, access: RegisterAccess) -> u64 {
        let name = Name::at(access.address);
        if name.counter().is_some() {
            self.announced = self.announced.saturating_sub(1);
        }
        if access.store.is_some() {
            self.write(cycle, name, access);
            return 0;
        }
        let (shift, lanes) = self.lanes(access);
        (self.read(cycle, name) & lanes) >> shift
    }

    fn read(&self, cycle: u64, name: Name) -> u64 {
        match name {
            Name::CounterEnable(index) => self.counters.counter(index).enabled.into(),
            Name::CounterSelect(index) => selection_bits(self.counters.counter(index).selection).into(),
            Name::CounterValue(index) => self.counters.value(index, cycle),
            Name::Scratch(index) => self.scratch[index].into(),
            _ => 0,
        }
    }

    fn write(&mut self, cycle: u64, name: Name, access: RegisterAccess) {
        match name {
            Name::CounterEnable(index) => {
                let counter = self.counters.counter(index);
                let enabled = self.merge(counter.enabled.into(), access) & 1 != 0;
                self.counters.configure(index, cycle, enabled, counter.selection);
            }
            Name::CounterSelect(index) => {
                let counter = self.counters.counter(index);
                self.counters.configure(index, cycle, counter.enabled, self.selection_after(counter.selection, access));
            }
            Name::CounterValue(index) => self.counters.clear(index, cycle),
            Name::Scratch(index) => self.scratch[index] = self.merge(self.scratch[index], access),
            Name::RaiseInterrupts => self.interrupts |= self.merge(0, access),
            Name::LowerInterrupts => self.interrupts &= !self.merge(0, access),
            Name::PrefetchEnable => self.prefetch_enabled = self.merge(self.prefetch_enabled.into(), access) & 1 != 0,
            Name::Unused => {}
        }
    }

    fn selection_after(&self, current: Selection, access: RegisterAccess) -> Selection {
        let bits = self.merge(selection_bits(current), access);
        Selection { metric: (bits >> 16) as u16, hart: bits as u16 & self.hart_mask }
    }

    /// The low half of a register after a store.
    fn merge(&self, old: u32, access: RegisterAccess) -> u32 {
        let (shift, lanes) = self.lanes(access);
        access.store.map_or(old, |data| old & !(lanes as u32) | (data << shift & lanes) as u32)
    }

    /// The lowest bit and the mask of the register's bits that an access covers.
    fn lanes(&self, access: RegisterAccess) -> (u64, u64) {
        let shift = access.address % self.bus_bytes * 8;
        (shift, u64::MAX >> (64 - (8 << access.size)) << shift)
    }
}

fn selection_bits(selection: Selection) -> u32 {
    u32::from(selection.metric) << 16 | u32::from(selection.hart)
}
