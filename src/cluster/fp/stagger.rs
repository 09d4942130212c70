//! Register staggering under `frep`.

use crate::cluster::decoded::{Fetched, Masks, Micro};
use crate::isa::{Features, Op};

/// The lowest bit of each field, in the order of the stagger mask's bits.
const FIELDS: [u32; 4] = [7, 15, 20, 27];
pub(in crate::cluster) const EACH_BYTE: u32 = 0x0101_0101;

/// The instruction word with `count` added, modulo 32, to the masked fields.
pub(in crate::cluster) fn word(word: u32, mask: u8, count: u8) -> u32 {
    let fields = FIELDS.iter().enumerate().filter(|(bit, _)| mask >> bit & 1 != 0);
    fields.fold(word, |word, (_, low)| word & !(31 << low) | (((word >> low) + u32::from(count)) % 32) << low)
}

/// The word of an FP operation with its register fields cleared.
#[inline(always)]
pub(in crate::cluster) fn without_registers(micro: &Micro) -> u32 {
    let fields = FIELDS.iter().enumerate().filter(|(bit, _)| micro.opcode_fields >> bit & 1 == 0);
    fields.fold(micro.word, |word, (_, low)| word & !(31 << low))
}

/// The registers of `micro` after staggering, as long as it touches no opcode field.
#[inline(always)]
pub(in crate::cluster) fn registers(micro: &Micro, mask: u8, count: u8) -> u32 {
    // Adding 15 carries into bit 4 of each byte whose field the mask names.
    let named = micro.fields & (u32::from(mask) * EACH_BYTE);
    let chosen = (named + 15 * EACH_BYTE) >> 4 & EACH_BYTE;
    (micro.registers + chosen * u32::from(count)) & !(chosen << 5)
}

/// The whole of `micro` after staggering, on the same condition.
pub(super) fn apply(micro: &Micro, mask: u8, count: u8) -> Micro {
    let registers = registers(micro, mask, count);
    Micro { registers, masks: Masks::of(registers), word: word(micro.word, mask, count), ..*micro }
}

/// The hardware staggers before it decodes, so this can give another operation, or none.
#[cold]
pub(in crate::cluster) fn decode(micro: &Micro, mask: u8, count: u8, features: Features) -> Option<Micro> {
    let fetched = Fetched::new(word(micro.word, mask, count), features);
    (fetched.micro.is_legal && fetched.micro.op == Op::Fp).then_some(fetched.micro)
}
