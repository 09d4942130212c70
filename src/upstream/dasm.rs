//! The lines of `trace_hart_*.dasm`. A signal that means nothing in its cycle is written as 0.

use std::io::{self, Write};

use super::cycle::{Access, Cycle, FpIssue, Issue, MCYCLE, is_atomic};
use crate::isa::{Instruction, Op, Source, integer};

/// A line's `'key': 0x1, ` pairs.
macro_rules! fields {
    ($out:expr, $($key:ident: $value:expr),* $(,)?) => {
        write!($out, concat!($("'", stringify!($key), "': {:#x}, "),*), $(u64::from($value)),*)
    };
}

const NOP: u32 = 0x13;
/// The RTL's numbers for a 32-bit integer operand and for the source of an FP operand.
const INT32: u8 = 2;
const FP_SOURCES: [(Source, u8); 5] =
    [(Source::Integer, 1), (Source::Rs1, 2), (Source::Rs2, 3), (Source::Rs3, 4), (Source::Rd, 6)];
/// In the order of the RTL's numbers for them, which start at 1.
const ATOMICS: [Op; 11] = {
    use Op::*;
    [AmoswapW, AmoaddW, AmoandW, AmoorW, AmoxorW, AmomaxW, AmomaxuW, AmominW, AmominuW, LrW, ScW]
};

pub(super) fn write(out: &mut impl Write, cycle: &Cycle) -> io::Result<()> {
    let start =
        |out: &mut dyn Write| write!(out, "{:20} {} {:8} ", 1000 * cycle.nanoseconds(), cycle.number, cycle.privilege);
    if cycle.has_core_line() {
        start(out)?;
        write_core(out, cycle)?;
        writeln!(out, "}}")?;
    }
    if cycle.has_fp_line() {
        start(out)?;
        write_fp(out, cycle)?;
        writeln!(out, "}}")?;
    }
    if let Some((word, count)) = cycle.accepted_loop {
        start(out)?;
        write!(out, "0xzzzzzzzz DASM(zzzzzzzzzzzzzzzz) #; {{'source': 'SrcFpuSeq', ")?;
        fields!(out, cbuf_push: true, max_inst: word >> 20 & 0x7ff, max_iter: count as u16)?;
        fields!(out, stg_max: word >> 12 & 7, stg_mask: word >> 8 & 15)?;
        writeln!(out, "}}")?;
    }
    Ok(())
}

/// An input of the ALU: the RTL's name for its source, and its value.
type Operand = (&'static str, u32);
const UNUSED: Operand = ("None", 0);

fn alu_operands(issue: &Issue, cycle: &Cycle) -> (Operand, Operand) {
    let Instruction { op, imm, rs1, reads_rs1, reads_rs2, .. } = issue.instruction;
    let (imm, access) = (imm as u32, Access::of(op));
    let a = match op {
        Op::Auipc => ("UImmediate", imm),
        Op::Jal => ("JImmediate", imm),
        Op::Csrrwi | Op::Csrrsi | Op::Csrrci => ("CsrImmediate", rs1.into()),
        _ if reads_rs1 => ("RegRs1", issue.sources[0]),
        _ => UNUSED,
    };
    let takes_immediate = op == Op::Jalr || (Op::Addi as u8..=Op::Srai as u8).contains(&(op as u8));
    let b = match issue.csr_operand() {
        Some(MCYCLE) => ("Csr", (cycle.number - 1) as u32),
        Some(_) => ("Csr", issue.effects.result.unwrap_or(0)),
        None if matches!(op, Op::Auipc | Op::Jal) => ("PC", cycle.pc),
        None if access.is_store() => (if reads_rs2 { "SImmediate" } else { "SFImmediate" }, imm),
        None if reads_rs2 => ("RegRs2", issue.sources[1]),
        None if takes_immediate || (access.is_load() && !is_atomic(op)) => ("IImmediate", imm),
        None => UNUSED,
    };
    (a, b)
}

fn write_core(out: &mut impl Write, cycle: &Cycle) -> io::Result<()> {
    let issue = cycle.issue.as_ref();
    let (word, op) = issue.map_or((NOP, Op::Addi), |issue| (issue.word, issue.instruction.op));
    let ((a_source, a), (b_source, b)) = issue.map_or((UNUSED, UNUSED), |issue| alu_operands(issue, cycle));
    let (access, result) = issue.map_or((Access::None, None), |issue| (issue.access(), issue.effects.result));
    let is_branch = (Op::Beq as u8..=Op::Bgeu as u8).contains(&(op as u8));
    let alu_result = match op {
        _ if is_branch => integer::branch_taken(op, a, b).into(),
        _ if is_atomic(op) => a,
        _ => integer::alu(op, a, b),
    };
    let holds = |test: fn(&Issue) -> bool| issue.is_some_and(test);
    let (load, answer) = (cycle.load_result.unwrap_or_default(), cycle.offload_result.unwrap_or_default());
    let c_source = if access.is_store() { "RegRs2" } else { "None" };
    let atomic = ATOMICS.iter().zip(1u8..).find(|(atomic, _)| **atomic == op).map_or(0, |(_, number)| number);

    write!(out, "{:#010x} DASM({word:08x}) #; {{'source': 'SrcSnitch', ", cycle.pc)?;
    fields!(out, stall: issue.is_none(), exception: holds(|issue| issue.trapped))?;
    fields!(out, rs1: word >> 15 & 31, rs2: word >> 20 & 31, rd: word >> 7 & 31)?;
    fields!(out, is_load: access.is_load(), is_store: access.is_store(), is_branch: is_branch)?;
    fields!(out, pc_d: issue.map_or(cycle.pc, |issue| issue.effects.next_pc), opa: a, opb: b)?;
    write!(out, "'opa_select': '{a_source}', 'opb_select': '{b_source}', 'opc_select': '{c_source}', ")?;
    fields!(out, write_rd: result.is_some(), csr_addr: word >> 20, writeback: result.unwrap_or(0))?;
    fields!(out, gpr_rdata_1: issue.map_or(0, |issue| issue.sources[1]), ls_size: access.size().unwrap_or(0))?;
    fields!(out, ld_result_32: load.1, lsu_rd: load.0, retire_load: cycle.load_result.is_some())?;
    fields!(out, alu_result: alu_result, ls_amo: atomic)?;
    fields!(out, retire_acc: cycle.offload_result.is_some(), acc_pid: answer.0, acc_pdata_32: answer.1)?;
    fields!(out, fpu_offload: holds(Issue::is_fp_offload), is_seq_insn: holds(Issue::is_loop))
}

/// Where each of the three operands comes from, and its value.
fn fp_operands(issue: &FpIssue) -> [(u8, u64); 3] {
    let sources = match Access::of(issue.instruction.op) {
        Access::Load(_) => [Source::None, Source::None, Source::Integer],
        Access::Store(_) => [Source::None, Source::Rs2, Source::Integer],
        Access::None if issue.instruction.op == Op::Fp => issue.instruction.fp.sources(),
        Access::None => [Source::None; 3],
    };
    std::array::from_fn(|port| match FP_SOURCES.iter().find(|(source, _)| *source == sources[port]) {
        Some(&(Source::Integer, number)) => (number, issue.integer.into()),
        Some(&(_, number)) => (number, issue.operands[port]),
        None => (0, 0),
    })
}

fn write_fp(out: &mut impl Write, cycle: &Cycle) -> io::Result<()> {
    let issue = cycle.fp_issue.as_ref();
    let (word, integer) = issue.map_or((NOP, 0), |issue| (issue.word, issue.integer));
    let access = issue.map_or(Access::None, |issue| Access::of(issue.instruction.op));
    let computing = issue.filter(|issue| issue.instruction.op == Op::Fp);
    let (src, dst) = computing.map_or((0, 0), |issue| issue.instruction.fp.format_numbers(issue.fmode));
    let [a, b, c] = issue.map_or([(0, 0); 3], fp_operands);
    let to_integer = computing.is_some_and(|issue| issue.instruction.fp.writes_integer());
    let (register, value, is_load) = cycle.fp_write.map_or((0, 0, false), |it| (it.register, it.value, it.is_load));
    let result_is_integer = cycle.has_fpu_result && cycle.fp_write.is_none_or(|write| write.is_load);

    write!(out, "0xzzzzzzzz DASM({word:016x}) #; {{'source': 'SrcFpu', ")?;
    fields!(out, acc_q_hs: issue.is_some(), fpu_out_hs: cycle.has_fpu_result, lsu_q_hs: access != Access::None)?;
    fields!(out, op_in: word, rs1: word >> 15 & 31, rs2: word >> 20 & 31, rs3: word >> 27, rd: word >> 7 & 31)?;
    fields!(out, op_sel_0: a.0, op_sel_1: b.0, op_sel_2: c.0, src_fmt: src, dst_fmt: dst, int_fmt: INT32)?;
    fields!(out, acc_qdata_0: integer, acc_qdata_1: 0u8, acc_qdata_2: integer, op_0: a.1, op_1: b.1, op_2: c.1)?;
    fields!(out, use_fpu: computing.is_some(), fpu_in_rd: word >> 7 & 31, fpu_in_acc: to_integer)?;
    fields!(out, ls_size: access.size().unwrap_or(2), is_load: access.is_load(), is_store: access.is_store())?;
    fields!(out, lsu_qaddr: integer, lsu_rd: if is_load { register } else { 0 }, fpu_out_acc: result_is_integer)?;
    fields!(out, fpr_waddr: register, fpr_wdata: value, fpr_we: cycle.fp_write.is_some())
}
