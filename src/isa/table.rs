//! Reads the instruction tables in `isa/`; docs/isa.md describes their columns.

use std::sync::LazyLock;

use super::operand::Operand;
use super::{Features, Op};

/// Where two rows match a word, the first that the core has wins: COPIFT overlaps `scfgri`.
const TABLES: [&str; 13] = [
    include_str!("../../isa/i.txt"),
    include_str!("../../isa/m.txt"),
    include_str!("../../isa/a.txt"),
    include_str!("../../isa/f.txt"),
    include_str!("../../isa/d.txt"),
    include_str!("../../isa/xcopift.txt"),
    include_str!("../../isa/xssr.txt"),
    include_str!("../../isa/xfrep.txt"),
    include_str!("../../isa/xdma.txt"),
    include_str!("../../isa/xf16.txt"),
    include_str!("../../isa/xf8.txt"),
    include_str!("../../isa/xfvec.txt"),
    include_str!("../../isa/xfdotp.txt"),
];

pub(super) static ROWS: LazyLock<Vec<Row>> = LazyLock::new(|| {
    let rows = TABLES.into_iter().flat_map(data_lines);
    rows.map(|line| Row::parse(line).expect("the built-in instruction tables are well formed")).collect()
});

#[derive(Debug)]
pub(super) struct Row {
    pub mnemonic: &'static str,
    pub pattern: u32,
    pub mask: u32,
    pub operands: Vec<Operand>,
    pub unit: &'static str,
    pub energy: &'static str,
    needs: &'static str,
    pub operation: &'static str,
}

/// How a core treats a row's instruction.
pub(super) enum Support {
    /// Bit i is set if the instruction is legal while fmode is i.
    Legal {
        fmodes: u8,
    },
    /// The RTL's decoder falls through to its defaults, which write 0 to `x[rd]`.
    WritesZero,
    Missing(Features),
}

fn data_lines(table: &'static str) -> impl Iterator<Item = &'static str> {
    table.lines().filter(|line| !line.starts_with('#'))
}

pub(super) fn rows_matching(word: u32) -> impl Iterator<Item = &'static Row> {
    ROWS.iter().filter(move |row| word & row.mask == row.pattern)
}

pub(super) fn csr_name(address: u32) -> Option<&'static str> {
    let entries = data_lines(include_str!("../../isa/csr.txt")).filter_map(|line| line.split_once(' '));
    entries.filter(|(_, hex)| u32::from_str_radix(hex.trim(), 16) == Ok(address)).map(|(name, _)| name).next()
}

impl Row {
    fn parse(line: &'static str) -> Option<Self> {
        let mut rest = line;
        let mut column = || {
            let (text, tail) = rest.split_once(' ')?;
            rest = tail.trim_ascii_start();
            Some(if text == "-" { "" } else { text })
        };
        Some(Self {
            mnemonic: column()?,
            pattern: u32::from_str_radix(column()?, 16).ok()?,
            mask: u32::from_str_radix(column()?, 16).ok()?,
            operands: column()?.split_terminator(',').map(Operand::named).collect::<Option<_>>()?,
            unit: column()?,
            energy: column()?,
            needs: column()?,
            operation: rest,
        })
    }

    /// Rows for the FPU give an FP operation and its formats in place of an `Op`.
    pub(super) fn op(&self) -> Op {
        Op::named(self.operation).unwrap_or(Op::Fp)
    }

    pub(super) fn support(&self, features: Features) -> Support {
        let mut fmodes = 0;
        let mut missing = Features::empty();
        for fmode in 0..4 {
            let mut legal = true;
            for need in self.needs.split_terminator(',') {
                let Err(lacking) = check(need.trim_start_matches('?'), features, fmode) else { continue };
                if need.starts_with('?') {
                    return Support::WritesZero;
                }
                legal = false;
                if fmode == 0 {
                    missing |= lacking;
                }
            }
            fmodes |= u8::from(legal) << fmode;
        }
        if fmodes == 0 { Support::Missing(missing) } else { Support::Legal { fmodes } }
    }
}

/// Tests one entry of the `needs` column; the error is a feature that would meet it.
fn check(need: &str, features: Features, fmode: u8) -> Result<(), Features> {
    let (alternate_dst, alternate_src) = (fmode & 1 != 0, fmode & 2 != 0);
    let has = |feature| if features.contains(feature) { Ok(()) } else { Err(feature) };
    let holds = |condition| if condition { Ok(()) } else { Err(Features::empty()) };
    match need {
        "h.src" => has(if alternate_src { Features::F16ALT } else { Features::F16 }),
        "h.dst" => has(if alternate_dst { Features::F16ALT } else { Features::F16 }),
        "b.src" => has(if alternate_src { Features::F8ALT } else { Features::F8 }),
        "b.dst" => has(if alternate_dst { Features::F8ALT } else { Features::F8 }),
        "mixed" => holds(alternate_src != alternate_dst),
        "flen32" => holds(features.flen() == 32),
        _ => match need.split_once('|') {
            Some((first, second)) => check(second, features, fmode).or_else(|_| check(first, features, fmode)),
            None => has(Features::named(need).expect("the built-in tables name known features")),
        },
    }
}
