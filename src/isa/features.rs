//! The extensions that a core has.

use crate::config::Config;

bitflags::bitflags! {
    /// A set of extensions to RV32I.
    #[derive(Debug, Clone, Copy, PartialEq, Eq)]
    pub(crate) struct Features: u32 {
        const M = 1 << 0;
        const A = 1 << 1;
        const F = 1 << 2;
        const D = 1 << 3;
        const C = 1 << 4;
        const DIV_SQRT = 1 << 5;
        const SSR = 1 << 6;
        const FREP = 1 << 7;
        const FREP_INNER = 1 << 8;
        const DMA = 1 << 9;
        const COPIFT = 1 << 10;
        const F16 = 1 << 11;
        const F16ALT = 1 << 12;
        const F8 = 1 << 13;
        const F8ALT = 1 << 14;
        const VECTOR = 1 << 15;
        const DOTP = 1 << 16;
    }
}

/// Each feature's name in the tables, and the key of the core's config table that enables it.
const NAMES: [(Features, &str, &str); 16] = [
    (Features::M, "m", "isa"),
    (Features::A, "a", "isa"),
    (Features::F, "f", "isa"),
    (Features::D, "d", "isa"),
    (Features::DIV_SQRT, "div_sqrt", "div_sqrt"),
    (Features::SSR, "ssr", "streams"),
    (Features::FREP, "frep", "frep"),
    (Features::FREP_INNER, "frep_inner", ""),
    (Features::DMA, "dma", ""),
    (Features::COPIFT, "copift", "copift"),
    (Features::F16, "f16", "fp16"),
    (Features::F16ALT, "f16alt", "fp16_alt"),
    (Features::F8, "f8", "fp8"),
    (Features::F8ALT, "f8alt", "fp8_alt"),
    (Features::VECTOR, "vector", "simd"),
    (Features::DOTP, "dotp", "dot_product"),
];

impl Features {
    pub(crate) fn of(config: &Config, hart: usize) -> Self {
        let core = config.core_of(hart);
        let has_fpu = core.has('f') || core.has('d');
        let switches = [
            (Self::M, core.has('m')),
            (Self::A, core.has('a')),
            (Self::F, has_fpu),
            (Self::D, core.has('d')),
            (Self::C, core.has('c')),
            (Self::DIV_SQRT, core.div_sqrt),
            (Self::SSR, core.streams),
            (Self::FREP, has_fpu && core.frep),
            (Self::FREP_INNER, config.frep.inner),
            (Self::DMA, hart == config.cores),
            (Self::COPIFT, core.copift),
            (Self::F16, has_fpu && core.fp16),
            (Self::F16ALT, has_fpu && core.fp16_alt),
            (Self::F8, has_fpu && core.fp8),
            (Self::F8ALT, has_fpu && core.fp8_alt),
            (Self::VECTOR, has_fpu && core.simd),
            (Self::DOTP, core.dot_product),
        ];
        switches.into_iter().filter(|&(_, on)| on).map(|(feature, _)| feature).collect()
    }

    /// Bits in an FP register.
    pub(crate) fn flen(self) -> u32 {
        if self.contains(Self::D) { 64 } else { 32 }
    }

    pub(super) fn named(name: &str) -> Option<Self> {
        NAMES.iter().find(|(_, known, _)| *known == name).map(|&(feature, ..)| feature)
    }

    /// What a user must do to give the features in `self` to a core that has `present`.
    pub(super) fn remedy(self, present: Self) -> String {
        let table = if present.contains(Self::DMA) { "dma_core" } else { "core" };
        let steps = NAMES.iter().filter(|(feature, ..)| self.contains(*feature)).map(|&(feature, name, key)| {
            if feature == Self::DMA {
                "the DMA core, which is the last hart".to_owned()
            } else if feature == Self::FREP_INNER {
                "`frep.inner = true`".to_owned()
            } else if key == "isa" {
                format!("`{name}` in `{table}.isa`")
            } else {
                format!("`{table}.{key} = true`")
            }
        });
        steps.collect::<Vec<_>>().join(" and ")
    }
}
