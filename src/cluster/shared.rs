//! What the core complexes have in common, and what they tell the cycle loop.

use super::access::Access;
use super::core::csr::Effect;

use super::diagnosis::Fault;
use super::icache::Icache;
use super::instructions::Instructions;
use super::interconnect::Interconnect;
use super::map::{MemoryMap, Region};
use super::multiplier::Multiplier;
use super::observer::At;
use super::system::System;
use super::tcdm::Tcdm;
use super::warning::{Warning, Warnings};
use crate::Result;
use crate::config::Config;
use crate::config::limits::MAX_TCDM_KIB;
use crate::elf::Program;

#[derive(Debug, Clone)]
pub(super) struct Shared {
    /// The value of `mcycle`.
    pub now: u64,
    /// One of the rare events below awaits the end of the cycle.
    pub attention: bool,
    pub multipliers_are_busy: bool,
    /// Complexes that are not being stepped.
    pub resting: usize,
    pub at_barrier: usize,
    /// The program or the config uses hardware that the fast loop leaves out.
    pub needs_general_loop: bool,
    /// The run is a functional one, and whether it does without the timed loop at present.
    pub is_functional: bool,
    pub is_untimed: bool,
    /// Hart 0 has read `mcycle`.
    pub mark_is_due: bool,
    pub fault: Option<(At, Fault)>,
    pub warnings: Warnings,
    /// What the simulator itself adds to the program's output.
    pub console: Vec<u8>,
    pub map: MemoryMap,
    pub interconnect: Interconnect,
    pub tcdm: Tcdm,
    pub icache: Icache,
    pub instructions: Instructions,
    /// The shared one, then the private ones.
    pub multipliers: Vec<Multiplier>,
    pub system: System,
}

impl Shared {
    pub fn new(config: &Config, program: &Program) -> Result<Self> {
        let (registers, streams) = (&config.registers, &config.streams);
        let private_multipliers = (0..config.harts()).filter(|&hart| config.core_of(hart).private_multiplier).count();
        let optional_registers = registers.fpu_in || registers.fpu_out || registers.sequencer || registers.tcdm_cuts;
        Ok(Self {
            now: 0,
            attention: false,
            multipliers_are_busy: false,
            resting: 0,
            at_barrier: 0,
            needs_general_loop: optional_registers || !streams.address_spill,
            is_functional: false,
            is_untimed: false,
            mark_is_due: false,
            fault: None,
            warnings: Warnings::default(),
            console: Vec::new(),
            map: MemoryMap::new(config),
            interconnect: Interconnect::new(config),
            tcdm: Tcdm::new(config),
            icache: Icache::new(config),
            instructions: Instructions::new(config),
            multipliers: vec![Multiplier::default(); 1 + private_multipliers],
            system: System::new(config, program)?,
        })
    }

    #[inline(always)]
    pub fn at(&self, hart: usize, pc: u32) -> At {
        At { cycle: self.now, hart, pc }
    }

    pub fn has_ended(&self) -> bool {
        self.fault.is_some() || self.system.exit_code().is_some()
    }

    #[cold]
    pub fn warn(&mut self, at: At, warning: Warning) {
        self.warnings.raise(at, warning);
    }

    #[cold]
    pub fn stop(&mut self, at: At, fault: Fault) {
        self.fault.get_or_insert((at, fault));
        self.attention = true;
    }

    pub fn take_system_fault(&mut self) {
        if let Some(cause) = self.system.take_fault() {
            self.stop(self.at(0, 0), Fault::System(cause));
        }
    }

    #[cold]
    pub fn need_general_loop(&mut self) {
        self.attention |= !self.needs_general_loop;
        self.needs_general_loop = true;
    }

    /// A core's request for an address outside the TCDM.
    #[inline(never)]
    pub fn offer_external(&mut self, at: At, access: Access) {
        self.check_external(at, &access);
        self.system.offer(at.hart, access);
    }

    /// Warns of an access that a larger TCDM would have served, and that no device has a use for.
    pub fn check_external(&mut self, at: At, access: &Access) {
        const PERIPHERAL_REGISTER_BYTES: u32 = 0x200;
        let is_stray = match self.map.region(access.full_address()) {
            Region::Rom(_) => !self.map.is_rom(at.pc),
            Region::Peripherals(offset) => offset >= PERIPHERAL_REGISTER_BYTES,
            Region::ZeroMemory => true,
            Region::External => self.fits_a_larger_tcdm(access.full_address()),
            Region::Tcdm(_) | Region::Extension => false,
        };
        if is_stray {
            self.warn(at, Warning::PastTcdm { address: access.address, tcdm_kib: self.map.tcdm_span() >> 10 });
        }
    }

    /// The same for the copy that a DMA instruction starts. The DMA does have a use for the ROM and the zero memory.
    pub fn check_transfer(&mut self, at: At, word: u32, rs1: u32, rs2: u32) {
        for (first, last) in self.system.dma_extents(word, rs1, rs2).into_iter().flatten() {
            let stray = match (self.map.region(first), self.map.region(last)) {
                (Region::Tcdm(_), Region::Tcdm(_)) => continue,
                (Region::Tcdm(_), _) => last,
                (Region::Peripherals(_) | Region::External, _) => first,
                _ => continue,
            };
            if self.fits_a_larger_tcdm(stray) {
                self.warn(at, Warning::PastTcdm { address: stray as u32, tcdm_kib: self.map.tcdm_span() >> 10 });
            }
        }
    }

    fn fits_a_larger_tcdm(&self, address: u64) -> bool {
        let offset = address.wrapping_sub(self.map.tcdm_base().into());
        offset < (MAX_TCDM_KIB as u64) << 10 && !self.map.is_cacheable(address as u32)
    }

    pub fn apply(&mut self, effect: Effect, at: At) {
        match effect {
            Effect::None => return,
            Effect::Barrier => self.at_barrier += 1,
            Effect::CycleRead => self.mark_is_due |= at.hart == 0,
            Effect::Dump(value) => {
                let line =
                    format!("[Dump Core {}] 0x7c7 = {value:#010x}, {value}, {}\n", at.hart, f32::from_bits(value));
                self.console.append(&mut self.system.take_console());
                self.console.extend(line.as_bytes());
            }
        }
        self.attention = true;
    }
}
