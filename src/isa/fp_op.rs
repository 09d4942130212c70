//! An FPU operation, apart from its register numbers.

use super::float::{Env, Fast, Format, divide};
use super::op::named_enum;
use super::operand::Operand;
use super::table::Row;

named_enum! {
    /// What each lane computes.
    Kind {
        Add, Sub, Mul, Madd, Msub, Nmsub, Nmadd,
        Div, Sqrt,
        Sgnj, Sgnjn, Sgnjx, Min, Max, Eq, Ne, Lt, Ge, Le, Gt, Class, MoveToInt, MoveFromInt,
        ToInt, FromInt, Convert, PackA, PackB, PackC, PackD,
        Dot, Sum, SumWide,
    }
}

/// The FPU's pipelines, in the order of its result arbiter's inputs.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[repr(u8)]
pub(crate) enum FpGroup {
    AddMul,
    DivSqrt,
    NonComp,
    Convert,
    Dot,
}

/// Where an operand comes from.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[repr(u8)]
pub(crate) enum Source {
    None,
    Rs1,
    Rs2,
    Rs3,
    Rd,
    /// The value of `x[rs1]` that came with the instruction.
    Integer,
}

macro_rules! energy_classes {
    ($($class:ident $name:literal),* $(,)?) => {
        /// FPU operations that cost the same.
        #[derive(Debug, Clone, Copy, PartialEq, Eq)]
        #[repr(u8)]
        pub(crate) enum EnergyClass { $($class),* }

        impl EnergyClass {
            pub(crate) const COUNT: usize = [$($name),*].len();
            pub(crate) const ALL: [Self; Self::COUNT] = [$(Self::$class),*];

            pub(crate) fn name(self) -> &'static str {
                match self { $(Self::$class => $name),* }
            }
        }
    };
}

energy_classes! {
    Fma64 "fma_fp64", Fma32 "fma_fp32", Fma16 "fma_fp16", Fma8 "fma_fp8",
    Add64 "add_fp64", Add32 "add_fp32", Add16 "add_fp16", Add8 "add_fp8",
    Mul64 "mul_fp64", Mul32 "mul_fp32", Mul16 "mul_fp16", Mul8 "mul_fp8",
    Simd "simd", CompareMove "compare_move", Convert "convert", Divide "divide", Dot "dot",
}

bitflags::bitflags! {
    #[derive(Debug, Clone, Copy, PartialEq, Eq)]
    pub(super) struct Traits: u8 {
        const SIMD = 1 << 0;
        /// Lane 0 of rs2 stands in for all its lanes.
        const REPLICATE = 1 << 1;
        const UNSIGNED = 1 << 2;
        /// A widening conversion reads the upper half.
        const UPPER = 1 << 3;
        /// A sum or dot product subtracts from the accumulator.
        const NEGATE = 1 << 4;
        /// Bypasses the sequencer's buffer.
        const DIRECT = 1 << 5;
        const READS_INTEGER = 1 << 6;
        const WRITES_INTEGER = 1 << 7;
    }
}

/// The `rm` field that defers to the `frm` CSR.
const DYNAMIC: u8 = 7;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) struct FpOp {
    pub(super) kind: Kind,
    pub(super) traits: Traits,
    src: Format,
    dst: Format,
    /// Bits 2:0 are the rounding mode; bit 4 + i is set if the operation is legal while fmode is i.
    modes: u8,
    group: FpGroup,
    energy: EnergyClass,
    fast: Fast,
}

const _: () = assert!(size_of::<FpOp>() == 8);

impl FpOp {
    /// What instructions that do not use the FPU carry.
    pub(crate) const NONE: Self = Self {
        kind: Kind::Sgnj,
        traits: Traits::empty(),
        src: Format::Single,
        dst: Format::Single,
        modes: 0xf0,
        group: FpGroup::NonComp,
        energy: EnergyClass::CompareMove,
        fast: Fast::No,
    };

    pub(super) fn of(row: &Row, word: u32, legal_fmodes: u8) -> Option<Self> {
        let mut words = row.operation.split(' ');
        let kind = Kind::named(words.next()?)?;
        let (src, dst) = (Format::named(words.next()?)?, Format::named(words.next()?)?);
        let mut traits: Traits = words.map(|name| Traits::from_name(&name.to_uppercase())).collect::<Option<_>>()?;
        traits.set(Traits::READS_INTEGER, row.operands.contains(&Operand::Rs1));
        traits.set(Traits::WRITES_INTEGER, row.operands.contains(&Operand::Rd));
        let has_mode = row.operands.contains(&Operand::RoundingMode);
        let implied_mode = if traits.contains(Traits::SIMD) { DYNAMIC } else { 0 };
        let mode = if has_mode { Operand::RoundingMode.value(word) as u8 } else { implied_mode };
        let group = match row.unit {
            "addmul" => FpGroup::AddMul,
            "divsqrt" => FpGroup::DivSqrt,
            "noncomp" => FpGroup::NonComp,
            "convert" => FpGroup::Convert,
            "dot" => FpGroup::Dot,
            _ => return None,
        };
        let energy = EnergyClass::ALL.into_iter().find(|class| class.name() == row.energy)?;
        let plain = (traits - Traits::READS_INTEGER - Traits::DIRECT).is_empty() && (mode == 0 || mode == DYNAMIC);
        let fast = if plain { Fast::of(kind, dst) } else { Fast::No };
        Some(Self { kind, traits, src, dst, modes: legal_fmodes << 4 | mode, group, energy, fast })
    }

    #[inline(always)]
    pub(crate) fn group(self) -> FpGroup {
        self.group
    }

    #[inline(always)]
    pub(crate) fn energy_class(self) -> EnergyClass {
        self.energy
    }

    #[inline(always)]
    pub(crate) fn fast(self) -> Fast {
        self.fast
    }

    #[inline(always)]
    pub(crate) fn writes_integer(self) -> bool {
        self.traits.contains(Traits::WRITES_INTEGER)
    }

    /// Whether the instruction passes through the sequencer's buffer.
    #[inline(always)]
    pub(crate) fn is_buffered(self) -> bool {
        !self.traits.contains(Traits::DIRECT)
    }

    #[inline(always)]
    pub(crate) fn is_legal(self, fmode: u8) -> bool {
        self.modes >> (4 + (fmode & 3)) & 1 != 0
    }

    pub(super) fn is_simd(self) -> bool {
        self.traits.contains(Traits::SIMD)
    }

    /// The pipeline of `FpGroup::NonComp` that the operation takes.
    #[inline(always)]
    pub(crate) fn format_index(self, fmode: u8) -> usize {
        self.formats(fmode).1 as usize
    }

    /// cvfpu's numbers for the source and the destination format.
    pub(crate) fn format_numbers(self, fmode: u8) -> (u8, u8) {
        let (src, dst) = self.formats(fmode);
        (src as u8, dst as u8)
    }

    /// The operands by the register file's read ports, so an addition has none on the first.
    pub(crate) fn sources(self) -> [Source; 3] {
        use Kind::*;
        use Source::{Integer, None, Rd, Rs1, Rs2, Rs3};
        match self.kind {
            _ if self.traits.contains(Traits::READS_INTEGER) => [Integer, None, None],
            Add | Sub => [None, Rs1, Rs2],
            Madd | Msub | Nmsub | Nmadd => [Rs1, Rs2, if self.is_simd() { Rd } else { Rs3 }],
            Sqrt => [Rs1, Rs1, None],
            Class | MoveToInt | MoveFromInt | ToInt | FromInt | Convert => [Rs1, None, None],
            PackA | PackB | PackC | PackD if self.dst != Format::Single => [Rs1, Rs2, Rd],
            // The RTL replicates rs2 into the accumulator's port.
            Dot => [Rs1, Rs2, if self.traits.contains(Traits::REPLICATE) { Rs2 } else { Rd }],
            Sum | SumWide => [Rs1, None, Rd],
            _ => [Rs1, Rs2, None],
        }
    }

    /// Additions, multiplications, divisions and roots; a fused operation counts each of its parts.
    pub(crate) fn flops(self, flen: u32) -> u32 {
        let lanes = if self.is_simd() { flen / self.dst.width() } else { 1 };
        match self.kind {
            Kind::Add | Kind::Sub | Kind::Mul | Kind::Div | Kind::Sqrt | Kind::Sum => lanes,
            Kind::Madd | Kind::Msub | Kind::Nmsub | Kind::Nmadd | Kind::SumWide => 2 * lanes,
            Kind::Dot => 4 * lanes,
            _ => 0,
        }
    }

    /// Rounds of the radix-16 divider; of a SIMD operation, those of its slowest lane.
    pub(crate) fn divider_iterations(self, operands: [u64; 3], env: Env) -> u32 {
        divide::iterations(self, operands, env)
    }

    #[inline(always)]
    pub(super) fn rounding_mode(self, frm: u8) -> u8 {
        if self.modes & 7 == DYNAMIC { frm & 7 } else { self.modes & 7 }
    }

    /// The source and destination formats once fmode has chosen among the alternates.
    #[inline(always)]
    pub(super) fn formats(self, fmode: u8) -> (Format, Format) {
        let (dst, src) = (fmode & 1 != 0, fmode & 2 != 0);
        let (src, dst) = match self.group {
            FpGroup::Convert | FpGroup::Dot => (src, dst),
            FpGroup::NonComp if self.writes_integer() => (src || dst, src || dst),
            _ => (src || dst, dst),
        };
        (self.src.alternate_if(src), self.dst.alternate_if(dst))
    }
}
