//! What instructions mean, with no timing: decoder, disassembler, integer and FP semantics.

mod compressed;
mod decode;
mod disassemble;
mod features;
pub(crate) mod float;
mod fp_op;
pub(crate) mod integer;
mod op;
mod operand;
mod table;

pub(crate) use compressed::expand_compressed;
pub(crate) use decode::{Illegal, Instruction, decode};
pub(crate) use disassemble::disassemble;
pub(crate) use features::Features;
pub(crate) use fp_op::{EnergyClass, FpGroup, FpOp, Source};
pub(crate) use op::Op;

#[cfg(test)]
mod tests;
