//! Stack overflows. An ELF does not say where the stacks are, so each hart's is learnt from its `sp`.

use super::findings::Mistake;
use crate::Program;
use crate::cluster::observer::At;
use crate::isa::{Instruction, Op};

const RA: u8 = 1;
const SP: u8 = 2;
/// The major opcodes of integer and FP stores.
const STORES: [u32; 2] = [0x23, 0x27];

#[derive(Clone, Copy, Default)]
struct Stack {
    top: u32,
    /// Until the first frame, call or push, start-up code is still working out `sp`, and `top` follows it.
    is_in_use: bool,
    /// The last instruction put the upper half of an address into `sp`.
    is_half_set: bool,
}

pub(super) struct Stacks(Vec<Stack>);

impl Stacks {
    pub fn new(harts: usize) -> Self {
        Self(vec![Stack::default(); harts])
    }

    pub fn retire(
        &mut self,
        at: At,
        word: u32,
        instruction: &Instruction,
        registers: &[u32; 32],
        program: &Program,
    ) -> Option<Mistake> {
        let Instruction { op, rd, rs1, imm, .. } = *instruction;
        let (stack, sp) = (&mut self.0[at.hart], registers[usize::from(SP)]);
        let is_store = STORES.contains(&(word & 0x7f));
        let completes_address = stack.is_half_set && op == Op::Addi && rd == SP;
        if !completes_address {
            stack.top = if stack.is_in_use { stack.top.max(sp) } else { sp };
            let opens_frame = op == Op::Addi && (rd, rs1) == (SP, SP) && imm < 0;
            let is_call = matches!(op, Op::Jal | Op::Jalr) && rd == RA;
            stack.is_in_use |= sp != 0 && (opens_frame || is_call || (is_store && rs1 == SP));
        }
        stack.is_half_set = rd == SP && matches!(op, Op::Lui | Op::Auipc);
        if stack.is_half_set || (rd == SP && op == Op::Lw) {
            stack.is_in_use = false;
        }
        let address = registers[usize::from(rs1)].wrapping_add_signed(imm);
        let is_push = is_store && stack.is_in_use && (address >= sp || rs1 == SP) && address < stack.top;
        is_push.then(|| self.overflow(at, address, program))?
    }

    /// What a store to `address`, which the hart takes for its own stack, runs into.
    fn overflow(&self, at: At, address: u32, program: &Program) -> Option<Mistake> {
        let top = self.0[at.hart].top;
        let tops = self.0.iter().map(|stack| stack.top).zip(0..);
        let neighbour = tops.clone().filter(|&(other, _)| address < other && other < top).min();
        let array = program.nearest_symbol(top - 1).filter(|symbol| top - 1 - symbol.address < symbol.size);
        let (neighbour, room) = match (neighbour, array) {
            (None, Some(array)) if address < array.address => (None, top - array.address),
            (None, _) => return None,
            (Some((_, hart)), _) => (Some(hart), top - tops.map(|other| other.0).filter(|&other| other < top).max()?),
        };
        Some(Mistake::StackOverflow { hart: at.hart, pc: at.pc, address, used: top - address, room, neighbour })
    }
}
