//! RV32C with its F and D parts: each 16-bit instruction stands for a 32-bit one.

use super::operand::field;

const LOAD: u32 = 0x03;
const FP_LOAD: u32 = 0x07;
const OP_IMM: u32 = 0x13;
const STORE: u32 = 0x23;
const FP_STORE: u32 = 0x27;
const OP: u32 = 0x33;
const LUI: u32 = 0x37;
const JALR: u32 = 0x67;
const EBREAK: u32 = 0x0010_0073;
const RA: u32 = 1;
const SP: u32 = 2;

/// `None` for a reserved encoding, and for the low half of a 32-bit instruction.
pub(crate) fn expand_compressed(half: u16) -> Option<u32> {
    let half = Half(half.into());
    match half.bits(0, 2) {
        0 => half.quadrant_0(),
        1 => half.quadrant_1(),
        2 => half.quadrant_2(),
        _ => None,
    }
}

#[derive(Clone, Copy)]
struct Half(u32);

impl Half {
    fn bits(self, low: u32, count: u32) -> u32 {
        field(self.0, low, count)
    }

    /// One of x8 to x15.
    fn short_register(self, low: u32) -> u32 {
        8 + self.bits(low, 3)
    }

    /// An immediate whose bits lie in the instruction from bit `top` downwards, in the order given.
    fn gather(self, top: u32, places: &[u32]) -> u32 {
        places.iter().zip((0..=top).rev()).map(|(place, bit)| self.bits(bit, 1) << place).sum()
    }

    /// Bit 12 as the sign of an immediate, from bit `place` up.
    fn sign(self, place: u32) -> u32 {
        self.bits(12, 1).wrapping_neg() << place
    }

    fn quadrant_0(self) -> Option<u32> {
        let (data, base) = (self.short_register(2), self.short_register(7));
        let word_offset = self.gather(12, &[5, 4, 3]) | self.gather(6, &[2, 6]);
        let double_offset = self.gather(12, &[5, 4, 3]) | self.gather(6, &[7, 6]);
        let stack_offset = self.gather(12, &[5, 4, 9, 8, 7, 6, 2, 3]);
        match self.bits(13, 3) {
            0 => (stack_offset != 0).then(|| i_type(OP_IMM, 0, data, SP, stack_offset)),
            1 => Some(i_type(FP_LOAD, 3, data, base, double_offset)),
            2 => Some(i_type(LOAD, 2, data, base, word_offset)),
            3 => Some(i_type(FP_LOAD, 2, data, base, word_offset)),
            5 => Some(s_type(FP_STORE, 3, base, data, double_offset)),
            6 => Some(s_type(STORE, 2, base, data, word_offset)),
            7 => Some(s_type(FP_STORE, 2, base, data, word_offset)),
            _ => None,
        }
    }

    fn quadrant_1(self) -> Option<u32> {
        let rd = self.bits(7, 5);
        let immediate = self.sign(5) | self.bits(2, 5);
        let jump = self.sign(11) | self.gather(11, &[4, 9, 8, 10, 6, 7, 3, 2, 1, 5]);
        let branch = self.sign(8) | self.gather(11, &[4, 3]) | self.gather(6, &[7, 6, 2, 1, 5]);
        match self.bits(13, 3) {
            0 => Some(i_type(OP_IMM, 0, rd, rd, immediate)),
            1 => Some(jal(RA, jump)),
            2 => Some(i_type(OP_IMM, 0, rd, 0, immediate)),
            3 if immediate == 0 => None,
            3 if rd == SP => Some(i_type(OP_IMM, 0, SP, SP, self.sign(9) | self.gather(6, &[4, 6, 8, 7, 5]))),
            3 => Some(immediate << 12 | rd << 7 | LUI),
            4 => self.arithmetic(immediate),
            5 => Some(jal(0, jump)),
            funct => Some(branch_on_zero(funct & 1, self.short_register(7), branch)),
        }
    }

    fn arithmetic(self, immediate: u32) -> Option<u32> {
        const ALTERNATE: u32 = 1 << 30;
        let (rd, rs2) = (self.short_register(7), self.short_register(2));
        match (self.bits(10, 2), self.bits(12, 1)) {
            (0, 0) => Some(i_type(OP_IMM, 5, rd, rd, immediate)),
            (1, 0) => Some(i_type(OP_IMM, 5, rd, rd, immediate) | ALTERNATE),
            (2, _) => Some(i_type(OP_IMM, 7, rd, rd, immediate)),
            (3, 0) => {
                let sub_xor_or_and = [ALTERNATE, 4 << 12, 6 << 12, 7 << 12];
                Some(i_type(OP, 0, rd, rd, rs2) | sub_xor_or_and[self.bits(5, 2) as usize])
            }
            _ => None,
        }
    }

    fn quadrant_2(self) -> Option<u32> {
        let (rd, rs2) = (self.bits(7, 5), self.bits(2, 5));
        let load_word = self.gather(12, &[5]) | self.gather(6, &[4, 3, 2, 7, 6]);
        let store_word = self.gather(12, &[5, 4, 3, 2, 7, 6]);
        match (self.bits(13, 3), self.bits(12, 1)) {
            (0, 0) => Some(i_type(OP_IMM, 1, rd, rd, rs2)),
            (1, _) => Some(i_type(FP_LOAD, 3, rd, SP, self.gather(12, &[5]) | self.gather(6, &[4, 3, 8, 7, 6]))),
            (2, _) => (rd != 0).then(|| i_type(LOAD, 2, rd, SP, load_word)),
            (3, _) => Some(i_type(FP_LOAD, 2, rd, SP, load_word)),
            (4, 0) if rs2 == 0 => (rd != 0).then(|| i_type(JALR, 0, 0, rd, 0)),
            (4, 0) => Some(i_type(OP, 0, rd, 0, rs2)),
            (4, _) if rs2 == 0 => Some(if rd == 0 { EBREAK } else { i_type(JALR, 0, RA, rd, 0) }),
            (4, _) => Some(i_type(OP, 0, rd, rd, rs2)),
            (5, _) => Some(s_type(FP_STORE, 3, SP, rs2, self.gather(12, &[5, 4, 3, 8, 7, 6]))),
            (6, _) => Some(s_type(STORE, 2, SP, rs2, store_word)),
            (7, _) => Some(s_type(FP_STORE, 2, SP, rs2, store_word)),
            _ => None,
        }
    }
}

/// Also an R-type instruction, with rs2 as the immediate.
fn i_type(opcode: u32, funct3: u32, rd: u32, rs1: u32, immediate: u32) -> u32 {
    immediate << 20 | rs1 << 15 | funct3 << 12 | rd << 7 | opcode
}

fn s_type(opcode: u32, funct3: u32, rs1: u32, rs2: u32, offset: u32) -> u32 {
    i_type(opcode, funct3, offset & 31, rs1, offset & !31 | rs2)
}

fn branch_on_zero(funct3: u32, rs1: u32, offset: u32) -> u32 {
    s_type(0x63, funct3, rs1, 0, offset & 0xffe | field(offset, 11, 1))
}

fn jal(rd: u32, offset: u32) -> u32 {
    let bits = |low, count| field(offset, low, count);
    bits(20, 1) << 31 | bits(1, 10) << 21 | bits(11, 1) << 20 | bits(12, 8) << 12 | rd << 7 | 0x6f
}
