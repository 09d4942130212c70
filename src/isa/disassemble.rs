//! Instruction words as text, in LLVM's spelling without its aliases.

use super::expand_compressed;
use super::operand::Operand;
use super::table::{csr_name, rows_matching};

const INTEGER_REGISTERS: &str = "zero ra sp gp tp t0 t1 t2 s0 s1 a0 a1 a2 a3 a4 a5 a6 a7 \
                                 s2 s3 s4 s5 s6 s7 s8 s9 s10 s11 t3 t4 t5 t6";
const FP_REGISTERS: &str = "ft0 ft1 ft2 ft3 ft4 ft5 ft6 ft7 fs0 fs1 fa0 fa1 fa2 fa3 fa4 fa5 fa6 fa7 \
                            fs2 fs3 fs4 fs5 fs6 fs7 fs8 fs9 fs10 fs11 ft8 ft9 ft10 ft11";
/// The dynamic mode, 7, is not written.
const ROUNDING_MODES: &str = "rne rtz rdn rup rmm rod rsr";

/// A compressed instruction is shown as the one that it stands for.
pub(crate) fn disassemble(word: u32, pc: u32) -> String {
    let full = if word & 3 == 3 { Some(word) } else { expand_compressed(word as u16) };
    let Some((full, row)) = full.and_then(|full| Some((full, rows_matching(full).next()?))) else {
        return format!(".word {word:#010x}");
    };
    let operands: Vec<String> = row.operands.iter().filter_map(|&operand| operand_text(operand, full, pc)).collect();
    if operands.is_empty() { row.mnemonic.to_owned() } else { format!("{} {}", row.mnemonic, operands.join(", ")) }
}

fn operand_text(operand: Operand, word: u32, pc: u32) -> Option<String> {
    use Operand::*;
    let value = operand.value(word);
    let name = |names: &str| names.split(' ').nth(value as usize).map(str::to_owned);
    match operand {
        Rd | Rs1 | Rs2 => name(INTEGER_REGISTERS),
        Fd | Fs1 | Fs2 | Fs3 => name(FP_REGISTERS),
        RoundingMode => name(ROUNDING_MODES),
        Upper => Some(format!("{:#x}", word >> 12)),
        Branch | Jump => Some(format!("{:#x}", pc.wrapping_add_signed(value))),
        LoadAddress | StoreAddress => Some(format!("{value}({})", operand_text(Rs1, word, pc)?)),
        AtomicAddress => Some(format!("({})", operand_text(Rs1, word, pc)?)),
        Csr => Some(csr_name(value as u32).map_or_else(|| format!("{value:#x}"), str::to_owned)),
        Immediate | Shift | CsrImmediate | StreamConfig | DmaImmediate | Length | StaggerMax | StaggerMask => {
            Some(value.to_string())
        }
    }
}
