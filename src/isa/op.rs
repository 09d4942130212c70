//! The operations that the integer core tells apart.

/// Declares a fieldless enum whose variants the tables in `isa/` name.
macro_rules! named_enum {
    ($(#[$attribute:meta])* $name:ident { $($(#[$inner:meta])* $variant:ident),* $(,)? }) => {
        $(#[$attribute])*
        #[derive(Debug, Clone, Copy, PartialEq, Eq)]
        #[repr(u8)]
        pub(crate) enum $name { $($(#[$inner])* $variant),* }

        impl $name {
            pub(super) fn named(name: &str) -> Option<Self> {
                match name {
                    $(stringify!($variant) => Some(Self::$variant),)*
                    _ => None,
                }
            }
        }
    };
}
pub(super) use named_enum;

named_enum! {
    /// An instruction as the integer core sees it.
    Op {
        Lui, Auipc, Jal, Jalr,
        Beq, Bne, Blt, Bge, Bltu, Bgeu,
        Lb, Lh, Lw, Lbu, Lhu, Sb, Sh, Sw,
        Addi, Slti, Sltiu, Xori, Ori, Andi, Slli, Srli, Srai,
        Add, Sub, Sll, Slt, Sltu, Xor, Srl, Sra, Or, And,
        Fence, FenceI, Ecall, Ebreak, Mret, Sret, Wfi, SfenceVma,
        Csrrw, Csrrs, Csrrc, Csrrwi, Csrrsi, Csrrci,
        Mul, Mulh, Mulhsu, Mulhu, Div, Divu, Rem, Remu,
        LrW, ScW, AmoswapW, AmoaddW, AmoxorW, AmoandW, AmoorW, AmominW, AmomaxW, AmominuW, AmomaxuW,
        Flb, Flh, Flw, Fld, Fsb, Fsh, Fsw, Fsd,
        /// Everything that goes through the FPU.
        Fp,
        FrepO, FrepI,
        Scfgri, Scfgwi, Scfgr, Scfgw,
        /// Every DMA instruction.
        Dma,
    }
}
