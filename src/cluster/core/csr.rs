//! The control and status registers, traps and interrupts.

use crate::isa::float::Env;
use crate::isa::{Features, Op};

pub(in crate::cluster) const STREAMS: u32 = 0x7c0;
const CHAINING: u32 = 0x7c3;

const USER: u32 = 0;
const MACHINE: u32 = 3;

/// Bits of `mstatus`.
const MIE: u32 = 1 << 3;
const MPIE: u32 = 1 << 7;
const SPP: u32 = 1 << 8;
const MPP_SHIFT: u32 = 11;
const MPP: u32 = 3 << MPP_SHIFT;
const FP_STATE_IS_DIRTY: u32 = 0x8000_6000;

const SOFTWARE_INTERRUPT: u32 = 3;
const CLUSTER_INTERRUPT: u32 = 19;
/// Highest priority first.
const INTERRUPTS: [u32; 9] = [11, 7, SOFTWARE_INTERRUPT, CLUSTER_INTERRUPT, 20, 9, 5, 1, 17];
const SOFTWARE_SET_INTERRUPTS: u32 = 1 << 9 | 1 << 5 | 1 << 1 | 1 << 17;

/// The CSR instructions that are offloaded, and so take effect in order with the FP instructions.
pub(in crate::cluster) fn lives_in_fp_subsystem(op: Op, address: u32) -> bool {
    matches!((op, address), (Op::Csrrsi | Op::Csrrci, STREAMS) | (Op::Csrrs | Op::Csrrc, CHAINING))
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(in crate::cluster) enum Trap {
    MisalignedBranch,
    Illegal,
    Breakpoint,
    MisalignedLoad(u32),
    MisalignedStore(u32),
    EnvironmentCall,
    Interrupt(u32),
}

/// What a CSR access means beyond the core.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(in crate::cluster) enum Effect {
    None,
    Barrier,
    CycleRead,
    Dump(u32),
}

/// The counts that the read-only CSRs show.
#[derive(Debug, Clone, Copy)]
pub(in crate::cluster) struct Clock {
    pub cycle: u64,
    pub retired: u64,
}

#[derive(Debug, Clone)]
pub(in crate::cluster) struct Csrs {
    pub flags: u8,
    pub env: Env,
    pub copift: bool,
    pub segment: u16,
    features: Features,
    hart_id: u32,
    pub privilege: u32,
    /// Taken since reset.
    pub traps: u64,
    status: u32,
    enabled: u32,
    /// The interrupt lines, and the pending bits that software has set.
    lines: u32,
    set_by_software: u32,
    pub trap_vector: u32,
    cause: u32,
    /// Machine, then supervisor.
    exception_pc: [u32; 2],
    scratch: [u32; 2],
    page_table: u32,
    user: [u32; 2],
}

impl Csrs {
    pub fn new(features: Features, hart_id: u32) -> Self {
        Self {
            flags: 0,
            env: Env { frm: 0, fmode: 0, flen64: features.flen() == 64 },
            copift: false,
            segment: 0,
            features,
            hart_id,
            privilege: MACHINE,
            traps: 0,
            status: 0,
            enabled: 0,
            lines: 0,
            set_by_software: 0,
            trap_vector: 0,
            cause: 0,
            exception_pc: [0; 2],
            scratch: [0; 2],
            page_table: 0,
            user: [0; 2],
        }
    }

    /// Tells whether a line has changed.
    pub fn set_lines(&mut self, software: bool, cluster: bool) -> bool {
        let lines = u32::from(software) << SOFTWARE_INTERRUPT | u32::from(cluster) << CLUSTER_INTERRUPT;
        std::mem::replace(&mut self.lines, lines) != lines
    }

    /// What ends a `wfi`, whether or not interrupts are on.
    pub fn has_pending_interrupt(&self) -> bool {
        self.pending() != 0
    }

    fn pending(&self) -> u32 {
        (self.lines | self.set_by_software) & self.enabled
    }

    /// The interrupt that replaces the next instruction.
    #[inline]
    pub fn interrupt(&self) -> Option<Trap> {
        if self.pending() == 0 || (self.status & MIE == 0 && self.privilege == MACHINE) {
            return None;
        }
        INTERRUPTS.into_iter().find(|number| self.pending() >> number & 1 != 0).map(Trap::Interrupt)
    }

    /// Returns the next PC.
    pub fn enter(&mut self, trap: Trap, pc: u32) -> u32 {
        self.cause = match trap {
            Trap::MisalignedBranch => 0,
            Trap::Illegal => 2,
            Trap::Breakpoint => 3,
            Trap::MisalignedLoad(_) => 4,
            Trap::MisalignedStore(_) => 6,
            Trap::EnvironmentCall => 8 + self.privilege,
            Trap::Interrupt(number) => 1 << 31 | number,
        };
        self.exception_pc[0] = pc;
        self.status = self.status & SPP | self.privilege << MPP_SHIFT | if self.status & MIE != 0 { MPIE } else { 0 };
        self.privilege = MACHINE;
        self.traps += 1;
        self.trap_vector
    }

    /// `mret` and `sret`. Returns the next PC.
    pub fn leave(&mut self, op: Op) -> Result<u32, Trap> {
        if op == Op::Mret && self.privilege == MACHINE {
            self.privilege = self.status >> MPP_SHIFT & 3;
            self.status = self.status & SPP | MPIE | if self.status & MPIE != 0 { MIE } else { 0 };
            Ok(self.exception_pc[0])
        } else if op == Op::Sret && self.privilege != USER {
            self.privilege = u32::from(self.status & SPP != 0);
            self.status &= !SPP;
            Ok(self.exception_pc[1])
        } else {
            Err(Trap::Illegal)
        }
    }

    pub fn is_user_mode(&self) -> bool {
        self.privilege == USER
    }

    /// Runs a CSR instruction and returns the old value. `source` is the value of its `rs1`.
    pub fn execute(&mut self, op: Op, word: u32, source: u32, clock: Clock) -> Result<(u32, Effect), Trap> {
        let (address, needed_privilege) = (word >> 20, word >> 28 & 3);
        if self.privilege & needed_privilege != needed_privilege {
            return Err(Trap::Illegal);
        }
        let old = self.read(address, clock).ok_or(Trap::Illegal)?;
        let operand = if matches!(op, Op::Csrrwi | Op::Csrrsi | Op::Csrrci) { word >> 15 & 31 } else { source };
        let new = match op {
            Op::Csrrs | Op::Csrrsi => old | operand,
            Op::Csrrc | Op::Csrrci => old & !operand,
            _ => operand,
        };
        Ok((old, self.write(address, new)))
    }

    /// `None` for a CSR that traps. One that does not exist reads 0.
    pub fn read(&self, address: u32, clock: Clock) -> Option<u32> {
        let has_fpu = self.features.contains(Features::F);
        let (flags, frm, fmode) = (u32::from(self.flags), u32::from(self.env.frm), u32::from(self.env.fmode));
        Some(match address {
            0x001..=0x003 | 0x800 if !has_fpu => return None,
            0x7b0..=0x7b2 => return None,
            0x001 => flags,
            0x002 => frm,
            0x003 => fmode << 8 | frm << 5 | flags,
            0x800 => fmode,
            0x100 => self.status & SPP,
            0x140 => self.scratch[1],
            0x141 => self.exception_pc[1],
            0x180 => self.page_table,
            0x300 => self.status | if has_fpu { FP_STATE_IS_DIRTY } else { 0 },
            0x301 => self.isa_bits(),
            0x304 => self.enabled,
            0x305 => self.trap_vector,
            0x340 => self.scratch[0],
            0x341 => self.exception_pc[0],
            0x342 => self.cause,
            0x344 => self.lines | self.set_by_software,
            0x7c4 => self.user[0],
            0x7c5 => self.user[1],
            0x7c6 => self.copift.into(),
            0xb00 => clock.cycle as u32,
            0xb02 => clock.retired as u32,
            0xb80 => (clock.cycle >> 32) as u32,
            0xb82 => (clock.retired >> 32) as u32,
            0xbc0 => self.segment.into(),
            0xf14 => self.hart_id,
            _ => 0,
        })
    }

    /// Writes to read-only and absent CSRs are ignored.
    pub fn write(&mut self, address: u32, value: u32) -> Effect {
        match address {
            0x001 => self.flags = value as u8 & 31,
            0x002 => self.env.frm = value as u8 & 7,
            0x003 => {
                (self.flags, self.env.frm) = (value as u8 & 31, (value >> 5) as u8 & 7);
                self.env.fmode = (value >> 8) as u8 & 3;
            }
            0x800 => self.env.fmode = value as u8 & 3,
            0x140 => self.scratch[1] = value,
            0x141 => self.exception_pc[1] = value,
            0x180 => self.page_table = value & 0x3f_ffff,
            0x300 => self.status = value & (MIE | MPIE | SPP | MPP),
            0x304 => self.enabled = value & INTERRUPTS.iter().fold(0, |mask, number| mask | 1 << number),
            0x305 => self.trap_vector = value & !3,
            0x340 => self.scratch[0] = value,
            0x341 => self.exception_pc[0] = value,
            0x342 => self.cause = value & (1 << 31 | 31),
            0x344 => self.set_by_software = value & SOFTWARE_SET_INTERRUPTS,
            0x7c2 => return Effect::Barrier,
            0x7c4 => self.user[0] = value,
            0x7c5 => self.user[1] = value,
            0x7c6 => self.copift = value & 1 != 0,
            0x7c7 => return Effect::Dump(value),
            0xb00 => return Effect::CycleRead,
            0xbc0 => self.segment = value as u16,
            _ => {}
        }
        Effect::None
    }

    fn isa_bits(&self) -> u32 {
        let standard = Features::M | Features::A | Features::F | Features::D | Features::C;
        let custom = !standard & !(Features::DIV_SQRT | Features::FREP | Features::FREP_INNER | Features::COPIFT);
        let letters = [(Features::C, b'c'), (Features::D, b'd'), (Features::F, b'f'), (custom, b'x')];
        let present = letters.into_iter().filter(|(features, _)| self.features.intersects(*features));
        present.map(|(_, letter)| letter).chain(*b"aim").fold(1 << 30, |bits, letter| bits | 1 << (letter - b'a'))
    }
}
