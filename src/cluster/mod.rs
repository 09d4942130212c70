//! The cluster, cycle by cycle: one file per hardware block.

pub(crate) mod access;
mod address_queue;
pub(crate) mod arbiter;
mod complex;
mod core;
pub(crate) mod counters;
mod cycle;
pub(crate) mod debug;
mod decoded;
mod diagnosis;
mod fp;
mod functional;
mod icache;
mod instructions;
mod interconnect;
mod lsu;
pub(crate) mod map;
mod multiplier;
pub(crate) mod observer;
mod offload;
mod parking;
mod ports;
pub(crate) mod queue;
mod semihosting;
mod sequencer;
mod shared;
pub(crate) mod stop;
mod streamer;
mod system;
mod tcdm;
mod view;
mod warning;
mod watchdog;

use self::complex::Complex;
use self::counters::Counters;
use self::cycle::Flow;
use self::observer::Observer;
use self::shared::Shared;
use self::stop::Stop;
use self::watchdog::Watchdog;
use crate::Result;
use crate::config::Config;
use crate::elf::Program;

/// Reads of `mcycle` whose counters are kept, so that a program that polls the clock runs in constant memory.
pub(crate) const MOST_MARKS: usize = 2048;

/// A Snitch cluster with a program loaded.
#[derive(Clone)]
pub struct Cluster {
    shared: Shared,
    complexes: Vec<Complex>,
    barrier_is_opening: bool,
    barriers: u64,
    /// As last shown to an observer.
    dma_busy_cycles: u64,
    marks: Vec<Counters>,
    ended: Option<Stop>,
    watchdog: Watchdog,
    config: Config,
    program: Program,
}

impl Cluster {
    /// A cluster just out of reset, with the program in external memory.
    pub fn new(config: &Config, program: &Program) -> Result<Self> {
        config.validate()?;
        Ok(Self {
            shared: Shared::new(config, program)?,
            complexes: (0..config.harts()).map(|index| Complex::new(config, index)).collect(),
            barrier_is_opening: false,
            barriers: 0,
            dma_busy_cycles: 0,
            marks: Vec::new(),
            ended: None,
            watchdog: Watchdog::default(),
            config: config.clone(),
            program: program.clone(),
        })
    }

    /// The same without timing, and several times as fast. A program without races gives the same results.
    ///
    /// `cycle` then counts steps of about one instruction on each hart, and `mcycle` counts its own reads.
    pub fn functional(config: &Config, program: &Program) -> Result<Self> {
        let mut cluster = Self::new(config, program)?;
        (cluster.shared.is_functional, cluster.shared.is_untimed, cluster.shared.needs_general_loop) =
            (true, true, false);
        cluster.shared.system.boot_now();
        cluster.take_system_news();
        Ok(cluster)
    }

    /// The cycles since reset.
    pub fn cycle(&self) -> u64 {
        self.shared.now
    }

    /// Runs until the program exits, the machine faults, or `cycle` reaches `until_cycle`.
    pub fn run(&mut self, until_cycle: u64) -> Stop {
        self.run_with(until_cycle, None)
    }

    pub(crate) fn run_observed(&mut self, until_cycle: u64, observer: &mut dyn Observer) -> Stop {
        self.run_with(until_cycle, Some(observer))
    }

    fn run_with(&mut self, until: u64, mut observer: Option<&mut dyn Observer>) -> Stop {
        while self.ended.is_none() && self.shared.now < until {
            let until = until.min(self.watchdog.next_look);
            let flow = self.run_cycles(until, observer.as_mut().map(|observer| &mut **observer as _));
            self.ended = self.outcome();
            if flow == Flow::Pause {
                break;
            }
        }
        self.ended.clone().unwrap_or(Stop::Paused)
    }

    fn outcome(&mut self) -> Option<Stop> {
        if let Some((at, fault)) = &self.shared.fault {
            return Some(Stop::Fault(fault.explain(*at, &self.config, &self.program)));
        }
        if let Some(code) = self.shared.system.exit_code() {
            self.warn_of_unfinished_streams();
            return Some(Stop::Exited(code));
        }
        if self.shared.now >= self.watchdog.next_look { self.look_for_deadlock() } else { None }
    }

    /// Reads memory without taking any simulated time.
    pub fn read(&self, address: u32, bytes: &mut [u8]) {
        view::read(&self.shared.map, &self.shared.tcdm, &self.shared.system, address, bytes);
    }

    /// Writes memory without taking any simulated time. Code that the instruction caches hold stays as it was.
    pub fn write(&mut self, address: u32, bytes: &[u8]) {
        view::write(&self.shared.map, &mut self.shared.tcdm, &mut self.shared.system, address, bytes);
    }

    /// What the program has printed since the last call.
    pub fn take_console(&mut self) -> Vec<u8> {
        let mut text = std::mem::take(&mut self.shared.console);
        text.append(&mut self.shared.system.take_console());
        text
    }

    /// The mistakes that the hardware has let pass since the last call.
    pub fn take_warnings(&mut self) -> Vec<String> {
        self.complexes.iter_mut().for_each(|complex| complex.warn_of_disorder(&mut self.shared));
        let mut warnings = self.shared.warnings.take(&self.program);
        warnings.append(&mut self.watchdog.warnings);
        warnings
    }

    /// The config, and whether the run is timed.
    pub(crate) fn setting(&self) -> (&Config, bool) {
        (&self.config, !self.shared.is_functional)
    }

    pub(crate) fn counters(&self) -> Counters {
        let shared = &self.shared;
        Counters {
            cycles: shared.now,
            barriers: self.barriers,
            icache_lookups: shared.icache.lookups,
            icache_refills: shared.icache.refills_done,
            system: shared.system.counters.clone(),
            harts: self.complexes.iter().map(|complex| complex.counters(shared)).collect(),
        }
    }

    /// The counters at the end of each cycle in which hart 0 read `mcycle`, for the first [`MOST_MARKS`] of them.
    pub(crate) fn marks(&self) -> &[Counters] {
        &self.marks
    }

    fn mark(&mut self) {
        if self.marks.len() < MOST_MARKS {
            self.marks.push(self.counters());
        }
    }
}

#[cfg(target_arch = "x86_64")]
fn host_has_vector_instructions() -> bool {
    use std::arch::is_x86_feature_detected as has;
    has!("avx2") && has!("bmi1") && has!("bmi2") && has!("fma") && has!("lzcnt") && has!("popcnt")
}
