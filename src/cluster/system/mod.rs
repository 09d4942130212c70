//! Everything outside the cores, the TCDM banks and the instruction caches: the two AXI networks, the DMA, the
//! peripherals, and the testbench with its memory and its host.
//!
//! In a cycle, the cores and the instruction cache use the ports first; whatever these answer is the state at the
//! start of the cycle. Then comes [`System::step`], and then the TCDM's arbitration.

mod axi;
mod beat_pool;
mod boot;
mod core_port;
mod crossbar;
mod dma;
mod external_memory;
mod host;
mod memory_adapter;
mod memory_port;
mod narrow;
mod performance_counters;
mod peripherals;
mod ports;
#[cfg(test)]
mod tests;
mod untimed;
mod wide;

use self::axi::Tick;
use self::external_memory::{LIMIT_MIB, Watch};
use self::host::Host;
use self::narrow::Narrow;
use self::wide::{Memories, Wide};
use super::access::Access;
use super::counters::SystemCounters;
use super::map::{MemoryMap, Region};
use super::queue::Fifo;
use super::tcdm::Tcdm;
use crate::config::Config;
use crate::elf::Program;
use crate::error::{Error, Result};

pub(crate) use self::external_memory::ExternalMemory;

/// The word of external memory whose bits the testbench drives onto the harts' `msip` lines.
const SOFTWARE_INTERRUPT_ADDRESS: u64 = 0xffff_1000;
/// The testbench samples the word, and each hart synchronises its line through two registers.
const SOFTWARE_INTERRUPT_DELAY: u64 = 3;

#[derive(Debug, Clone)]
pub(crate) struct System {
    pub memory: ExternalMemory,
    pub counters: SystemCounters,
    map: MemoryMap,
    narrow: Narrow,
    wide: Wide,
    host: Host,
    now: Tick,
    /// Whether there is anything to step; the next two say where.
    active: bool,
    narrow_active: bool,
    wide_active: bool,
    next_wakeup: u64,
    attention: bool,
    fault: Option<String>,
    software_interrupts: u32,
    /// Values on their way to the harts, each with the cycle at whose end it arrives.
    arriving_interrupts: Fifo<(u64, u32), 4>,
    /// The reservation of `lr.w` in the untimed mode: hart and address.
    untimed_reservation: Option<(usize, u64)>,
}

impl System {
    /// Loads the program into external memory, which is all that the host can reach.
    pub fn new(config: &Config, program: &Program) -> Result<Self> {
        let map = MemoryMap::new(config);
        let mut memory = ExternalMemory::default();
        for segment in program.segments() {
            memory.write(segment.address.into(), segment.bytes);
        }
        if memory.has_overflowed() {
            return Err(Error::new(format!("the program needs more than the {LIMIT_MIB} MiB of external memory")));
        }
        memory.watch(Watch::SoftwareInterrupts, SOFTWARE_INTERRUPT_ADDRESS..SOFTWARE_INTERRUPT_ADDRESS + 4);
        Ok(Self {
            host: Host::new(program, map, &mut memory),
            memory,
            counters: SystemCounters::default(),
            map,
            narrow: Narrow::new(config, map, program.entry()),
            wide: Wide::new(config),
            now: 0,
            active: false,
            narrow_active: false,
            wide_active: false,
            next_wakeup: 0,
            attention: true,
            fault: None,
            software_interrupts: 0,
            arriving_interrupts: Fifo::default(),
            untimed_reservation: None,
        })
    }

    pub fn rom_word(&self, offset: u32) -> u32 {
        boot::rom_word(offset)
    }

    /// While this holds, `step` need not be called before `next_wakeup`.
    #[inline(always)]
    pub fn is_idle(&self) -> bool {
        !self.active
    }

    /// `u64::MAX` if nothing is scheduled.
    #[inline(always)]
    pub fn next_wakeup(&self) -> u64 {
        self.next_wakeup
    }

    /// Whether anything will still happen if the cores do nothing.
    pub fn has_pending_event(&self) -> bool {
        self.active || self.next_wakeup != u64::MAX
    }

    /// Returns the hart whose request was granted.
    pub fn step(&mut self, cycle: u64, tcdm: &mut Tcdm) -> Option<usize> {
        let now = self.now;
        self.now += 1;
        let mut granted = None;
        if self.narrow_active || cycle >= self.narrow.boot.next_cycle() {
            let events = self.narrow.step(now, cycle, &mut self.memory, &mut self.counters);
            self.narrow_active = !self.narrow.cores.is_idle(self.now);
            self.attention |= events.register_written;
            granted = events.granted.filter(|(hart, access)| self.check_target(*hart, access));
        }
        if self.wide_active {
            let mut memories =
                Memories { map: &self.map, external: &mut self.memory, tcdm, counters: &mut self.counters };
            self.wide.step(now, &mut memories);
            self.wide_active = !self.wide.is_idle();
            if let Some(cause) = self.wide.dma.deadlock() {
                self.stop(cause);
            }
        }
        self.active = self.narrow_active || self.wide_active;
        if cycle >= self.next_wakeup || self.memory.has_news() {
            self.step_testbench(cycle);
        }
        granted.map(|(hart, _)| hart)
    }

    /// Whether any of the values below may have changed since this was last asked.
    #[inline]
    pub fn needs_attention(&mut self) -> bool {
        std::mem::take(&mut self.attention)
    }

    /// The `cl_clint` line of each hart.
    pub fn cluster_interrupts(&self) -> u128 {
        lines_by_hart(self.narrow.peripherals.interrupts)
    }

    /// The `msip` line of each hart.
    pub fn software_interrupts(&self) -> u128 {
        lines_by_hart(self.software_interrupts)
    }

    pub fn prefetch_enabled(&self) -> bool {
        self.narrow.peripherals.prefetch_enabled
    }

    pub fn exit(&mut self, code: u32) {
        self.host.exit_code.get_or_insert(code);
    }

    pub fn exit_code(&self) -> Option<u32> {
        self.host.exit_code
    }

    /// Lets a copy of the cluster run on past the exit.
    pub fn forget_exit(&mut self) {
        self.host.exit_code = None;
    }

    pub fn take_console(&mut self) -> Vec<u8> {
        std::mem::take(&mut self.host.console)
    }

    /// What would have hung or stopped the testbench.
    pub fn take_fault(&mut self) -> Option<String> {
        self.fault.take()
    }

    /// While this holds, `sample_metrics` must be called at the start of each cycle.
    #[inline]
    pub fn wants_metrics(&self) -> bool {
        self.narrow.peripherals.wants_metrics()
    }

    /// `total` gives the events of a core, TCDM or instruction cache metric, for a hart, over all earlier cycles.
    pub fn sample_metrics(&mut self, cycle: u64, total: &dyn Fn(u16, u16) -> u64) {
        self.narrow.peripherals.counters.sample(cycle, |selection| match selection.metric {
            performance_counters::CYCLE_METRIC => cycle,
            metric if dma::METRICS.contains(&metric) => self.wide.dma.metric(metric, selection.hart, cycle),
            metric => total(metric, selection.hart),
        });
    }

    /// What the testbench does at the end of a cycle.
    #[cold]
    fn step_testbench(&mut self, cycle: u64) {
        if self.memory.take_written(Watch::ToHost) | self.memory.take_written(Watch::FromHost) {
            self.host.schedule(cycle);
        }
        if cycle >= self.host.next_poll {
            self.poll_host();
        }
        if self.memory.take_written(Watch::SoftwareInterrupts) {
            let lines = self.memory.read_u32(SOFTWARE_INTERRUPT_ADDRESS);
            self.arriving_interrupts.push((cycle + SOFTWARE_INTERRUPT_DELAY, lines));
        }
        if let Some(&(_, lines)) = self.arriving_interrupts.front().filter(|(due, _)| cycle >= *due) {
            self.software_interrupts = lines;
            self.arriving_interrupts.drop_front();
        }
        self.note_memory_writes();
        let next_interrupt = self.arriving_interrupts.front().map_or(u64::MAX, |&(due, _)| due);
        self.next_wakeup = self.narrow.boot.next_cycle().min(self.host.next_poll).min(next_interrupt);
    }

    fn poll_host(&mut self) {
        if let Err(cause) = self.host.poll(&mut self.memory) {
            self.stop(cause);
        }
    }

    fn note_memory_writes(&mut self) {
        self.attention = true;
        if let Some(address) = self.memory.take_overflow() {
            self.stop(format!(
                "a write to {address:#x} takes the program past {LIMIT_MIB} MiB of external memory, counted in 64 KiB \
                 pages; look for a wild pointer or a wrong DMA length or pitch"
            ));
        }
    }

    /// Stops the run at an access that nothing would answer.
    fn check_target(&mut self, hart: usize, access: &Access) -> bool {
        let address = access.full_address();
        let answered = self.map.region(address) != Region::Extension;
        if !answered {
            self.stop(format!(
                "hart {hart} accesses {address:#x} on the extension port, where nothing is connected, so the hardware \
                 would hang; was the program built for another `tcdm.size_kib`?"
            ));
        }
        answered
    }

    fn stop(&mut self, cause: String) {
        self.fault.get_or_insert(cause);
        self.attention = true;
    }
}

/// The RTL has 32 lines. In a larger cluster, a hart follows the line of its number modulo 32.
fn lines_by_hart(lines: u32) -> u128 {
    u128::from(lines) * (u128::MAX / u128::from(u32::MAX))
}
