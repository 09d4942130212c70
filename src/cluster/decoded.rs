//! Instructions in the form that the cycle loop wants: decoded once, with every mask and route worked out.

use super::access::AccessKind;
use super::core::csr;
use crate::isa::{self, Features, FpGroup, FpOp, Illegal, Instruction, Op, Source, integer};

/// The slots after the 32 FP registers: no operand, and the integer that came with the instruction.
pub(super) const NO_REGISTER: u8 = 32;
pub(super) const INTEGER_OPERAND: u8 = 33;

/// What the integer core does. Few and broad, since the host must predict the jump to each.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Action {
    /// `rd = (rs1 << detail) + rs2 + imm`, where what the instruction lacks is zero.
    Add,
    Alu,
    Branch,
    Jump,
    /// An integer load, store or atomic.
    Access,
    FpAccess,
    Offload,
    /// Everything that is rare or may trap.
    System,
}

/// Where an offloaded instruction goes.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub(super) enum Target {
    /// Through the sequencer's buffer to the FP subsystem.
    #[default]
    Buffered,
    /// Past that buffer, once it has nothing to offer.
    Direct,
    Frep,
    StreamWrite,
    StreamRead,
    Multiplier,
    Dma,
}

/// What the FP subsystem does.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub(super) enum FpAction {
    /// An operation of the add and multiply pipeline, which takes no integer and gives none.
    AddMul,
    #[default]
    Compute,
    Load,
    Store,
    Csr,
}

/// The part of an instruction that the integer core uses.
#[derive(Debug, Clone, Copy)]
pub(super) struct Decoded {
    /// The registers that must not be busy. The RTL includes bits 11:7 whatever they mean.
    pub waits_for: u32,
    pub imm: i32,
    pub action: Action,
    pub op: Op,
    /// `x0` where the instruction has no such register.
    pub rd: u8,
    pub rs1: u8,
    pub rs2: u8,
    pub length: u8,
    /// Of an access, log2 of its bytes. Of a branch, a bit for each outcome of [`compare`] that takes it.
    /// Of an addition, a shift.
    pub detail: u8,
    pub kind: AccessKind,
}

/// An FP instruction's registers as bits of the scoreboard.
#[derive(Debug, Clone, Copy)]
pub(super) struct Masks {
    pub reads: u32,
    pub result: u32,
}

impl Masks {
    #[inline(always)]
    pub fn of(registers: u32) -> Self {
        let bit = |low: u32| 1u64.wrapping_shl(registers >> low);
        Self { reads: (bit(0) | bit(8) | bit(16)) as u32, result: bit(24) as u32 }
    }
}

/// The part of an instruction that travels with it when it is offloaded.
#[derive(Debug, Clone, Copy)]
pub(super) struct Micro {
    pub fp: FpOp,
    pub word: u32,
    /// The FP registers of the three read ports and of the result, a byte each.
    pub registers: u32,
    pub masks: Masks,
    /// For each of those bytes, the bit of the stagger mask that moves it.
    pub fields: u32,
    /// The bits of the stagger mask whose fields hold part of the opcode.
    pub opcode_fields: u8,
    pub target: Target,
    pub action: FpAction,
    pub op: Op,
    /// log2 of an access's bytes.
    pub size: u8,
    pub flops: u8,
    /// False for a word that is no instruction on this core.
    pub is_legal: bool,
}

impl Default for Micro {
    fn default() -> Self {
        Self {
            fp: FpOp::NONE,
            word: 0,
            registers: u32::from_le_bytes([NO_REGISTER; 4]),
            masks: Masks { reads: 0, result: 0 },
            fields: 0,
            opcode_fields: 0,
            target: Target::Buffered,
            action: FpAction::Compute,
            op: Op::Fp,
            size: 0,
            flops: 0,
            is_legal: false,
        }
    }
}

/// An offloaded instruction with its integer operands. A load's or store's are the address and its segment.
#[derive(Debug, Clone, Copy, Default)]
#[repr(align(16))]
pub(super) struct Offloaded {
    pub micro: Micro,
    pub a: u32,
    pub b: u32,
    pub pc: u32,
}

/// An instruction, or an illegal word, as fetched.
#[derive(Debug, Clone, Copy)]
pub(super) struct Fetched {
    pub decoded: Decoded,
    pub micro: Micro,
    /// What memory holds: 16 bits of a compressed instruction, of which `micro.word` is the expansion.
    pub bits: u32,
}

/// Numbers the ways in which two registers can relate.
#[inline(always)]
pub(super) fn compare(a: u32, b: u32) -> u8 {
    u8::from(a == b) << 2 | u8::from((a as i32) < b as i32) << 1 | u8::from(a < b)
}

/// Why a word traps on a core with these features.
pub(super) fn check(bits: u32, features: Features) -> Result<(u32, Instruction), Illegal> {
    let compressed = bits & 3 != 3 && features.contains(Features::C);
    let word = if compressed { isa::expand_compressed(bits as u16).ok_or(Illegal::Unknown)? } else { bits };
    Ok((word, isa::decode(word, features)?))
}

impl Fetched {
    pub fn new(bits: u32, features: Features) -> Self {
        let length = if bits & 3 != 3 && features.contains(Features::C) { 2 } else { 4 };
        let mut decoded = Decoded {
            waits_for: 1 << (bits >> 7 & 31),
            imm: 0,
            action: Action::System,
            op: Op::Ebreak,
            rd: 0,
            rs1: 0,
            rs2: 0,
            length,
            detail: 0,
            kind: AccessKind::Load,
        };
        let Ok((word, instruction)) = check(bits, features) else {
            return Self { decoded, micro: Micro { word: bits, ..Micro::default() }, bits };
        };
        let micro = Micro::new(word, &instruction, features);
        decoded.rs1 = if instruction.reads_rs1 { instruction.rs1 } else { 0 };
        decoded.rs2 = if instruction.reads_rs2 { instruction.rs2 } else { 0 };
        decoded.waits_for = 1 << instruction.rd | 1 << decoded.rs1 | 1 << decoded.rs2;
        (decoded.op, decoded.rd, decoded.imm) = (instruction.op, instruction.rd, instruction.imm);
        decoded.classify(&instruction, &micro, features);
        Self { decoded, micro, bits }
    }
}

impl Decoded {
    fn classify(&mut self, instruction: &Instruction, micro: &Micro, features: Features) {
        use Op::*;
        self.detail = access_size(self.op);
        self.kind = match self.op {
            Lb | Lh | Lw | Lbu | Lhu | Flb | Flh | Flw | Fld => AccessKind::Load,
            Sb | Sh | Sw | Fsb | Fsh | Fsw | Fsd => AccessKind::Store,
            LrW => AccessKind::LoadReserved,
            ScW => AccessKind::StoreConditional,
            op => AccessKind::Atomic(op),
        };
        let (action, writes_rd) = match self.op {
            Lui | Addi | Add | Slli => {
                self.detail = if self.op == Slli { std::mem::take(&mut self.imm) as u8 } else { 0 };
                (Action::Add, true)
            }
            Sll | Slti | Sltiu | Xori | Ori | Andi | Srli | Srai | Sub | Slt | Sltu | Xor | Srl | Sra | Or | And => {
                (Action::Alu, true)
            }
            Beq | Bne | Blt | Bge | Bltu | Bgeu => {
                let samples = [(0, 0), (0, 1), (1, 0), (u32::MAX, 0), (0, u32::MAX)];
                let taken = |&(a, b): &(u32, u32)| u8::from(integer::branch_taken(self.op, a, b)) << compare(a, b);
                self.detail = samples.iter().map(taken).sum();
                let may_trap = self.imm & 2 != 0 && !features.contains(Features::C);
                (if may_trap { Action::System } else { Action::Branch }, false)
            }
            Jal | Jalr | Auipc => (Action::Jump, true),
            Sb | Sh | Sw => (Action::Access, false),
            Lb | Lh | Lw | Lbu | Lhu | LrW | ScW | AmoswapW | AmoaddW | AmoxorW | AmoandW | AmoorW | AmominW
            | AmomaxW | AmominuW | AmomaxuW => (Action::Access, true),
            Flb | Flh | Flw | Fld | Fsb | Fsh | Fsw | Fsd => (Action::FpAccess, false),
            Fp if (0..4).all(|fmode| instruction.fp.is_legal(fmode)) => (Action::Offload, micro.fp.writes_integer()),
            Fp => (Action::System, micro.fp.writes_integer()),
            Mul | Mulh | Mulhsu | Mulhu | Div | Divu | Rem | Remu | Scfgri | Scfgr => (Action::Offload, true),
            FrepO | FrepI | Scfgwi | Scfgw => (Action::Offload, false),
            Dma => (Action::Offload, dma_answers(micro.word)),
            _ if micro.action == FpAction::Csr => (Action::Offload, false),
            Csrrw | Csrrs | Csrrc | Csrrwi | Csrrsi | Csrrci => (Action::System, true),
            Fence | FenceI | Ecall | Ebreak | Mret | Sret | Wfi | SfenceVma => (Action::System, false),
        };
        self.action = action;
        if !writes_rd {
            self.rd = 0;
        }
        if matches!(self.op, Dma | FrepO | FrepI) {
            self.imm = 0;
        }
    }

    /// The result's bit in the scoreboard.
    #[inline(always)]
    pub fn result_bit(&self) -> u32 {
        1 << (self.rd % 32) & !1
    }

    /// Whether a load's result is sign-extended.
    #[inline(always)]
    pub fn is_signed(&self) -> bool {
        !matches!(self.op, Op::Lbu | Op::Lhu)
    }
}

impl Micro {
    pub fn new(word: u32, instruction: &Instruction, features: Features) -> Self {
        use Op::*;
        let (op, fp) = (instruction.op, instruction.fp);
        let csr = features.contains(Features::F) && csr::lives_in_fp_subsystem(op, word >> 20);
        let (action, sources, result) = match op {
            Flb | Flh | Flw | Fld => (FpAction::Load, [Source::None; 3], Source::Rd),
            Fsb | Fsh | Fsw | Fsd => (FpAction::Store, [Source::None, Source::Rs2, Source::None], Source::None),
            Fp if fp.group() == FpGroup::AddMul => (FpAction::AddMul, fp.sources(), Source::Rd),
            Fp => (FpAction::Compute, fp.sources(), if fp.writes_integer() { Source::None } else { Source::Rd }),
            _ => (if csr { FpAction::Csr } else { FpAction::Compute }, [Source::None; 3], Source::None),
        };
        let target = match op {
            FrepO | FrepI => Target::Frep,
            Scfgwi | Scfgw => Target::StreamWrite,
            Scfgri | Scfgr => Target::StreamRead,
            Mul | Mulh | Mulhsu | Mulhu | Div | Divu | Rem | Remu => Target::Multiplier,
            Dma => Target::Dma,
            _ if csr || !fp.is_buffered() || !features.contains(Features::FREP) => Target::Direct,
            _ => Target::Buffered,
        };
        let lanes = [sources[0], sources[1], sources[2], result].map(|source| register_and_field(word, source));
        let fields = lanes.map(|(_, field)| field);
        let named = fields.iter().fold(0, |named, field| named | field);
        let registers = u32::from_le_bytes(lanes.map(|(register, _)| register));
        Self {
            fp,
            word,
            registers,
            masks: Masks::of(registers),
            fields: u32::from_le_bytes(fields),
            opcode_fields: if op == Fp { 0b1101 & !named } else { 0 },
            target,
            action,
            op,
            size: access_size(op).min(features.flen().ilog2() as u8 - 3),
            flops: if op == Fp { fp.flops(features.flen()) as u8 } else { 0 },
            is_legal: true,
        }
    }

    /// The integer register that gets the answer.
    #[inline(always)]
    pub fn rd(&self) -> u8 {
        (self.word >> 7 & 31) as u8
    }

    pub fn takes_integer(&self) -> bool {
        matches!(self.action, FpAction::Load | FpAction::Store) || self.registers as u8 == INTEGER_OPERAND
    }
}

fn register_and_field(word: u32, source: Source) -> (u8, u8) {
    let at = |low: u32| (word >> low & 31) as u8;
    match source {
        Source::None => (NO_REGISTER, 0),
        Source::Integer => (INTEGER_OPERAND, 0),
        Source::Rd => (at(7), 1),
        Source::Rs1 => (at(15), 2),
        Source::Rs2 => (at(20), 4),
        Source::Rs3 => (at(27), 8),
    }
}

fn access_size(op: Op) -> u8 {
    match op {
        Op::Lb | Op::Lbu | Op::Sb | Op::Flb | Op::Fsb => 0,
        Op::Lh | Op::Lhu | Op::Sh | Op::Flh | Op::Fsh => 1,
        Op::Fld | Op::Fsd => 3,
        _ => 2,
    }
}

/// The copy and status instructions return a value.
pub(super) fn dma_answers(word: u32) -> bool {
    matches!(word >> 25, 2..=5)
}
