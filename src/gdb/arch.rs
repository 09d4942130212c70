//! The registers as GDB sees them.

use std::sync::LazyLock;

use gdbstub::arch::{Arch, Registers};

use crate::cluster::debug;

/// Shown, but not writable.
pub(super) const CSRS: [(&str, u32); 9] = [
    ("mstatus", 0x300),
    ("mie", 0x304),
    ("mtvec", 0x305),
    ("mepc", 0x341),
    ("mcause", 0x342),
    ("mip", 0x344),
    ("mcycle", 0xb00),
    ("minstret", 0xb02),
    ("mhartid", 0xf14),
];

pub(super) enum Snitch {}

impl Arch for Snitch {
    type Usize = u32;
    type Registers = AllRegisters;
    type BreakpointKind = usize;
    type RegId = ();

    fn target_description_xml() -> Option<&'static str> {
        static DESCRIPTION: LazyLock<String> = LazyLock::new(description);
        Some(&DESCRIPTION)
    }
}

/// The FP registers are always 64 bits wide, since GDB refuses a target with narrower ones than the ELF's ABI.
fn description() -> String {
    let register =
        |name: &str, bits: u32, kind: &str| format!(r#"<reg name="{name}" bitsize="{bits}" type="{kind}"/>"#);
    let feature =
        |name: &str, registers: String| format!(r#"<feature name="org.gnu.gdb.riscv.{name}">{registers}</feature>"#);
    let integers =
        (0..32).map(|index| register(&format!("x{index}"), 32, "int")).chain([register("pc", 32, "code_ptr")]);
    let floats =
        (0..32).map(|index| register(&format!("f{index}"), 64, "ieee_double")).chain([register("fcsr", 32, "int")]);
    let csrs = CSRS.iter().map(|(name, _)| register(name, 32, "uint32"));
    let features =
        feature("cpu", integers.collect()) + &feature("fpu", floats.collect()) + &feature("csr", csrs.collect());
    format!(r#"<target version="1.0"><architecture>riscv:rv32</architecture><osabi>none</osabi>{features}</target>"#)
}

#[derive(Debug, Clone, Default, PartialEq)]
pub(super) struct AllRegisters {
    pub own: debug::Registers,
    pub csrs: [u32; CSRS.len()],
}

impl Registers for AllRegisters {
    type ProgramCounter = u32;

    fn pc(&self) -> u32 {
        self.own.pc
    }

    fn gdb_serialize(&self, write_byte: impl FnMut(Option<u8>)) {
        let debug::Registers { integer, pc, float, fcsr } = &self.own;
        let head = integer.iter().chain([pc]).flat_map(|word| word.to_le_bytes());
        let tail = [fcsr].into_iter().chain(&self.csrs).flat_map(|word| word.to_le_bytes());
        head.chain(float.iter().flat_map(|word| word.to_le_bytes())).chain(tail).map(Some).for_each(write_byte);
    }

    fn gdb_deserialize(&mut self, mut bytes: &[u8]) -> Result<(), ()> {
        let debug::Registers { integer, pc, float, fcsr } = &mut self.own;
        for word in integer.iter_mut().chain([pc]) {
            *word = u32::from_le_bytes(take(&mut bytes)?);
        }
        for word in float {
            *word = u64::from_le_bytes(take(&mut bytes)?);
        }
        for word in [fcsr].into_iter().chain(&mut self.csrs) {
            *word = u32::from_le_bytes(take(&mut bytes)?);
        }
        Ok(())
    }
}

fn take<const N: usize>(bytes: &mut &[u8]) -> Result<[u8; N], ()> {
    let (first, rest) = bytes.split_first_chunk().ok_or(())?;
    *bytes = rest;
    Ok(*first)
}
