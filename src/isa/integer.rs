//! RV32IMA arithmetic.

use super::Op;

/// `Addi` to `And`; `b` is the immediate or the second register.
#[inline(always)]
pub(crate) fn alu(op: Op, a: u32, b: u32) -> u32 {
    match op {
        Op::Sub => a.wrapping_sub(b),
        Op::Slt | Op::Slti => u32::from((a as i32) < b as i32),
        Op::Sltu | Op::Sltiu => u32::from(a < b),
        Op::Xor | Op::Xori => a ^ b,
        Op::Or | Op::Ori => a | b,
        Op::And | Op::Andi => a & b,
        Op::Sll | Op::Slli => a.wrapping_shl(b),
        Op::Srl | Op::Srli => a.wrapping_shr(b),
        Op::Sra | Op::Srai => (a as i32).wrapping_shr(b) as u32,
        _ => a.wrapping_add(b),
    }
}

#[inline(always)]
pub(crate) fn branch_taken(op: Op, a: u32, b: u32) -> bool {
    match op {
        Op::Beq => a == b,
        Op::Bne => a != b,
        Op::Blt => (a as i32) < b as i32,
        Op::Bge => a as i32 >= b as i32,
        Op::Bltu => a < b,
        _ => a >= b,
    }
}

/// As the ISA defines it; the RTL's divider gets -1 / 1 wrong.
#[inline(always)]
pub(crate) fn mul_div(op: Op, a: u32, b: u32) -> u32 {
    let (signed_a, signed_b) = (a as i32, b as i32);
    match op {
        Op::Mul => a.wrapping_mul(b),
        Op::Mulh => ((i64::from(signed_a) * i64::from(signed_b)) >> 32) as u32,
        Op::Mulhsu => ((i64::from(signed_a) * i64::from(b)) >> 32) as u32,
        Op::Mulhu => ((u64::from(a) * u64::from(b)) >> 32) as u32,
        Op::Div | Op::Divu if b == 0 => u32::MAX,
        _ if b == 0 => a,
        Op::Div => signed_a.wrapping_div(signed_b) as u32,
        Op::Divu => a / b,
        Op::Rem => signed_a.wrapping_rem(signed_b) as u32,
        _ => a % b,
    }
}

/// What an AMO leaves in memory.
#[inline(always)]
pub(crate) fn amo(op: Op, old: u32, operand: u32) -> u32 {
    match op {
        Op::AmoaddW => old.wrapping_add(operand),
        Op::AmoxorW => old ^ operand,
        Op::AmoandW => old & operand,
        Op::AmoorW => old | operand,
        Op::AmominW => (old as i32).min(operand as i32) as u32,
        Op::AmomaxW => (old as i32).max(operand as i32) as u32,
        Op::AmominuW => old.min(operand),
        Op::AmomaxuW => old.max(operand),
        _ => operand,
    }
}
