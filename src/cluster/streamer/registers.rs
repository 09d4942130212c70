//! A streamer's configuration registers, of which it has a shadow and an active copy.

use crate::config::Config;
use crate::config::limits::MAX_STREAM_LOOPS;

/// The streamer number that writes to all three.
pub(in crate::cluster) const BROADCAST: usize = 31;

/// What the config makes of one streamer.
#[derive(Debug, Clone, Copy)]
pub(in crate::cluster) struct Design {
    pub offset_mask: u32,
    pub word_shift: u32,
    byte_mask: u32,
    word_offset_mask: u32,
    /// All bits of a TCDM word.
    pub word_bits: u64,
    pub data_credits: u64,
    /// An index word has a credit if it starts less than this many bytes after the next index to be serialised.
    pub index_reach: u32,
    pub slave_credits: usize,
    pub repeat_mask: u32,
    shift_mask: u32,
    loops: usize,
    /// It has the index registers and the address stage that comes with them.
    pub indirection: bool,
    pub address_spill: bool,
    pub role: Role,
    /// The TCDM answers one cycle later.
    pub slow_responses: bool,
}

/// A streamer's part in an intersection or union.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(in crate::cluster) enum Role {
    None,
    Master,
    Slave,
}

impl Design {
    pub fn new(config: &Config, stream: usize) -> Self {
        let streams = &config.streams;
        let role = match (streams.intersection, stream) {
            (false, _) => Role::None,
            (true, 2) => Role::Slave,
            (true, _) => Role::Master,
        };
        let indirection = role != Role::None || (streams.indirection && stream < 2);
        let (offset_mask, byte_mask) =
            (config.tcdm_bytes().next_power_of_two() as u32 - 1, config.word_bytes() as u32 - 1);
        Self {
            offset_mask,
            byte_mask,
            word_offset_mask: offset_mask & !byte_mask,
            word_shift: config.word_bytes().ilog2(),
            word_bits: u64::MAX >> (64 - config.data_width),
            data_credits: streams.data_credits as u64,
            index_reach: (streams.index_credits * config.word_bytes()) as u32 - byte_mask,
            slave_credits: streams.slave_credits,
            repeat_mask: (1 << streams.repeat_bits) - 1,
            shift_mask: (1 << streams.shift_bits) - 1,
            loops: streams.loops,
            indirection,
            address_spill: indirection && streams.address_spill,
            role,
            slow_responses: config.registers.tcdm_cuts,
        }
    }

    /// The bits of an address that select a byte within a word.
    #[inline(always)]
    pub fn byte_mask(&self) -> u32 {
        self.byte_mask
    }

    /// The word that the memory sees for a pointer, which wraps around the TCDM.
    #[inline(always)]
    pub fn word_offset(&self, pointer: u32) -> u32 {
        pointer & self.word_offset_mask
    }
}

/// How a job finds its addresses.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(in crate::cluster) enum Addressing {
    Affine,
    Indirect,
    Master,
    Slave,
    /// The streamer lacks the hardware, and the job never produces an address.
    Unsupported,
}

/// Addresses and strides keep their upper bits, which only the warning about leaving the TCDM looks at.
#[derive(Debug, Clone, Copy, Default)]
pub(in crate::cluster) struct Registers {
    pub pointer: u32,
    pub bounds: [u32; MAX_STREAM_LOOPS],
    pub strides: [u32; MAX_STREAM_LOOPS],
    pub index_base: u32,
    pub repeat: u32,
    /// The instruction that launched the job.
    pub pc: u32,
    /// log2 of an index's bytes.
    pub index_size: u8,
    pub index_shift: u8,
    pub merge: bool,
    /// The inverse of the status register's `done`.
    pub launched: bool,
    pub write: bool,
    indirect: bool,
    /// Dimensions minus one; for an indirect job, its kind.
    pub dims: u8,
}

impl Registers {
    #[inline(always)]
    pub fn write(&mut self, design: &Design, register: usize, value: u32, pc: u32) {
        match register {
            0 => {
                self.set_job(value >> 30 & 1 != 0, value >> 27 & 1 != 0, value >> 28, pc);
                (self.pointer, self.launched) = (value, value >> 31 == 0);
            }
            1 => self.repeat = value & design.repeat_mask,
            2..=5 if register - 2 < design.loops => self.bounds[register - 2] = value & design.offset_mask,
            6..=9 if register - 6 < design.loops => self.strides[register - 6] = value & !design.byte_mask(),
            10 if design.indirection => {
                self.index_size = value as u8 & 3;
                self.index_shift = (value >> 8 & design.shift_mask) as u8;
                self.merge = value >> 16 & 1 != 0;
            }
            11 if design.indirection => self.index_base = value & !design.byte_mask(),
            16.. => {
                self.set_job(register & 4 != 0, register & 8 == 0, register as u32, pc);
                (self.pointer, self.launched) = (value, true);
            }
            _ => {}
        }
    }

    #[inline(always)]
    fn set_job(&mut self, write: bool, indirect: bool, dims: u32, pc: u32) {
        (self.write, self.indirect, self.dims, self.pc) = (write, indirect, dims as u8 & 3, pc);
    }

    /// `pointer` and `matches` are the live values of the status and intersection count registers.
    pub fn read(&self, design: &Design, register: usize, pointer: u32, matches: u32) -> u32 {
        let flags = u32::from(!self.launched) << 4
            | u32::from(self.write) << 3
            | u32::from(self.dims) << 1
            | u32::from(self.indirect);
        match register {
            0 => flags << 27 | pointer & design.offset_mask,
            1 => self.repeat,
            2..=5 => self.bounds[register - 2],
            6..=9 => self.strides[register - 6] & design.offset_mask,
            10 => u32::from(self.index_size) | u32::from(self.index_shift) << 8 | u32::from(self.merge) << 16,
            11 => self.index_base & design.offset_mask,
            12 => matches,
            _ => 0,
        }
    }

    #[inline(always)]
    pub fn addressing(&self, design: &Design) -> Addressing {
        match (self.indirect && design.indirection, design.role, self.dims) {
            (false, ..) => Addressing::Affine,
            (true, Role::Slave, 1) => Addressing::Slave,
            (true, Role::Slave, _) => Addressing::Unsupported,
            (true, Role::Master, 2..) => Addressing::Master,
            (true, ..) => Addressing::Indirect,
        }
    }

    pub fn feeds_slave(&self) -> bool {
        self.indirect && self.dims == 3
    }

    /// The address of the data that an index, or a position in an intersection, stands for.
    #[inline(always)]
    pub fn element_address(&self, design: &Design, index: u32) -> u32 {
        self.index_base.wrapping_add((index << design.word_shift) << self.index_shift)
    }

    /// Where the last index lies in its word, counted on past the word's end if the array's start pushes it there.
    #[inline(always)]
    pub fn last_index_byte(&self, design: &Design) -> u32 {
        (self.pointer & design.byte_mask()) + (self.bounds[0] << self.index_size & design.byte_mask())
    }
}
