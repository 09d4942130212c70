//! Explains what stopped the machine.

use super::core::csr::Trap;
use super::decoded;
use super::observer::At;
use super::sequencer::Unsupported;
use crate::config::Config;
use crate::elf::Program;
use crate::isa::{self, Features, Illegal, disassemble};

/// What would hang the hardware, or send it astray.
#[derive(Debug, Clone)]
pub(super) enum Fault {
    /// The program has no handler of its own.
    Trap {
        trap: Trap,
        bits: u32,
    },
    Frep(Unsupported),
    IntegerResultInLoop {
        word: u32,
    },
    StaggeredOpcode {
        word: u32,
    },
    Semihosting(String),
    System(String),
}

impl Fault {
    pub fn explain(&self, at: At, config: &Config, program: &Program) -> String {
        let show = |word: u32| disassemble(word, at.pc);
        let cause = match *self {
            Self::System(ref cause) => return cause.clone(),
            Self::Semihosting(ref cause) => format!("the semihosting call {cause}"),
            Self::Trap { trap, bits } => {
                format!("{}; the program has no trap handler", explain_trap(trap, bits, at, config))
            }
            Self::Frep(Unsupported::LongBody { length }) => format!(
                "the `frep` body has {length} instructions, but the buffer holds {}; shorten it or raise `frep.buffer`",
                config.frep.buffer
            ),
            Self::Frep(Unsupported::DeepNest) => format!(
                "this `frep` lies in another's body, beyond the sequencer's {} level(s) of `frep.o`; check the outer \
                 length or raise `frep.loops`",
                config.frep.loops
            ),
            Self::IntegerResultInLoop { word } => format!(
                "`{}` has an integer result, which a `frep` body cannot have; move it out, or check the body's length \
                 (at most `frep.buffer` = {})",
                show(word),
                config.frep.buffer
            ),
            Self::StaggeredOpcode { word } => format!(
                "the `frep` staggers a field of `{}` that names no register, which turns it into no instruction; take \
                 that field out of the stagger mask",
                show(word)
            ),
        };
        format!("hart {} at {}: {cause}", at.hart, program.describe(at.pc))
    }
}

fn explain_trap(trap: Trap, bits: u32, at: At, config: &Config) -> String {
    let instruction = disassemble(bits, at.pc);
    match trap {
        Trap::Illegal => explain_illegal(bits, at, config),
        Trap::MisalignedBranch => format!("`{instruction}` branches to an address that is not a multiple of 4"),
        Trap::MisalignedLoad(address) | Trap::MisalignedStore(address) => {
            format!(
                "`{instruction}` accesses the misaligned address {address:#x}, and the hardware does not split accesses"
            )
        }
        Trap::EnvironmentCall => "`ecall` traps (system calls go through `tohost`)".to_owned(),
        Trap::Breakpoint | Trap::Interrupt(_) => format!("`{instruction}` traps"),
    }
}

fn explain_illegal(bits: u32, at: At, config: &Config) -> String {
    let features = Features::of(config, at.hart);
    let (table, role) = if at.hart == config.cores { ("dma_core", "the DMA core") } else { ("core", "a compute core") };
    match decoded::check(bits, features) {
        Ok(_) => format!("illegal instruction: `{}` is not allowed in this mode", disassemble(bits, at.pc)),
        Err(missing @ Illegal::Missing { .. }) => format!(
            "illegal instruction: {missing}; this is {role} (with `cores` = {1}, harts 0 to {0} are the compute cores \
             and hart {1} is the DMA core; a program built for another number of cores needs `cores` set to it)",
            config.cores - 1,
            config.cores
        ),
        Err(_) if bits & 3 != 3 && !features.contains(Features::C) && isa::expand_compressed(bits as u16).is_some() => {
            format!(
                "illegal instruction: `{}` is compressed, which needs `c` in `{table}.isa`",
                disassemble(bits & 0xffff, at.pc)
            )
        }
        Err(unknown) => format!("illegal instruction {bits:#010x}: {unknown}"),
    }
}
