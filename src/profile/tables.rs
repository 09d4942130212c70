//! The profile as tables, which the text file and the HTML page share.

use std::cmp::Reverse;
use std::collections::HashMap;
use std::io::{self, Write};
use std::path::Path;

use super::findings::{Collision, Findings, Function};
use super::tally::Cycles;
use crate::elf::SourceLine;
use crate::files::{self, printable};
use crate::report::table::{Table, count, percent, shares};

const MOST_ROWS: usize = 20;
const MAX_SOURCE_BYTES: u64 = 4 << 20;

/// Nothing for zero, so that the eye finds the rest.
fn cell(value: u64) -> String {
    if value == 0 { String::new() } else { count(value) }
}

/// `cause 12, other 3`, the largest first.
fn causes(counts: impl Iterator<Item = (&'static str, u64)>) -> String {
    let mut counts: Vec<_> = counts.filter(|&(_, cycles)| cycles > 0).collect();
    counts.sort_by_key(|&(_, cycles)| Reverse(cycles));
    counts.iter().map(|(cause, cycles)| format!("{cause} {}", count(*cycles))).collect::<Vec<_>>().join(", ")
}

/// Why an FP instruction waited. An FPU without one is explained by the integer core's own stalls.
fn fpu_waits(cycles: &Cycles) -> String {
    causes(cycles.named_fpu_idle().filter(|&(cause, _)| cause != "no_instruction"))
}

impl Findings<'_> {
    fn share(&self, cycles: &Cycles) -> String {
        percent(cycles.total() as f64 / self.hart_cycles().max(1) as f64)
    }

    fn by_hart(&self, parts: impl Fn(&Cycles) -> Vec<(&'static str, u64)>) -> Table {
        let names = parts(&Cycles::default()).into_iter().map(|(name, _)| name);
        let mut table = Table::new(["hart", "cycles"].into_iter().chain(names));
        for (hart, cycles) in &self.harts {
            let counts: Vec<u64> = parts(cycles).into_iter().map(|(_, cycles)| cycles).collect();
            table.push([hart.to_string(), count(counts.iter().sum())].into_iter().chain(counts.into_iter().map(cell)));
        }
        table.without_empty_columns()
    }

    pub fn core_table(&self) -> Table {
        self.by_hart(core_parts)
    }

    pub fn fpu_table(&self) -> Table {
        self.by_hart(fpu_parts)
    }

    pub fn function_table(&self) -> Table {
        let mut table = Table::new(["<function", "cycles", "share", "issued", "FPU busy", "conflicts", "<stalls"]);
        for Function { name, cycles, .. } in &self.functions {
            let stalls = shares(cycles.named_stalls().map(|(cause, n)| (cause, n as f64)), cycles.total() as f64, 3);
            let counts = [cycles.issued, cycles.fpu_busy, cycles.conflicts].map(cell);
            table.push(
                [printable(name), count(cycles.total()), self.share(cycles)].into_iter().chain(counts).chain([stalls]),
            );
        }
        table.without_empty_columns()
    }

    /// The instructions that held the integer core or the FP subsystem longest.
    pub fn hot_spot_table(&self) -> Table {
        let mut lines: Vec<_> =
            self.functions.iter().flat_map(|f| f.instructions.iter().map(move |line| (f, line))).collect();
        lines.sort_by_key(|(_, line)| Reverse(line.cycles.total().max(line.cycles.fpu_occupied())));
        let mut table = Table::new([
            "<address",
            "<function",
            "<source",
            "<instruction",
            "cycles",
            "FPU busy",
            "<stalls",
            "<FPU waits",
        ]);
        for (function, line) in lines.into_iter().take(MOST_ROWS) {
            table.push([
                format!("{:08x}", line.pc),
                printable(function.name),
                line.source.map(|source| source.to_string()).unwrap_or_default(),
                line.text.clone(),
                cell(line.cycles.total()),
                cell(line.cycles.fpu_busy),
                causes(line.cycles.named_stalls()),
                fpu_waits(&line.cycles),
            ]);
        }
        table.without_empty_columns()
    }

    pub fn bank_table(&self) -> Table {
        let mut table = Table::new(["bank", "accesses", "conflicts", "refused"]);
        for (index, bank) in self.banks.iter().enumerate() {
            let refused = bank.conflicts as f64 / (bank.accesses + bank.conflicts).max(1) as f64;
            table.push([index.to_string(), count(bank.accesses), count(bank.conflicts), percent(refused)]);
        }
        table
    }

    pub fn function_heading(&self, function: &Function) -> String {
        format!(
            "{}: {} cycles, {}",
            printable(function.name),
            count(function.cycles.total()),
            self.share(&function.cycles)
        )
    }

    pub fn write_text(&self, program: &str, out: &mut dyn Write) -> io::Result<()> {
        writeln!(out, "Profile of {}: {}", printable(program), self.window)?;
        for (title, table) in [
            ("Cycles of each integer core", self.core_table()),
            ("Cycles of each FPU", self.fpu_table()),
            ("Functions (all harts added up)", self.function_table()),
            ("Hot spots", self.hot_spot_table()),
            ("Bank conflicts by bank", self.bank_table()),
            ("Bank conflicts by unit", collision_table(&self.unit_collisions)),
            ("Bank conflicts by hart and unit", collision_table(&self.collisions)),
        ] {
            write!(out, "\n{title}\n{table}")?;
        }
        let mut sources = Sources::default();
        for function in &self.functions {
            write!(out, "\n{}\n{}", self.function_heading(function), listing(function, &mut sources))?;
        }
        Ok(())
    }
}

pub(super) fn collision_table(collisions: &[Collision]) -> Table {
    let mut table = Table::new(["<who waited", "<for whom", "conflicts"]);
    let (shown, rest) = collisions.split_at(collisions.len().min(MOST_ROWS));
    for Collision { loser, winner, count: conflicts } in shown {
        table.push([loser.clone(), winner.clone(), count(*conflicts)]);
    }
    if !rest.is_empty() {
        let conflicts = rest.iter().map(|collision| collision.count).sum();
        table.push([format!("{} other pairs", rest.len()), String::new(), count(conflicts)]);
    }
    table
}

pub(super) fn core_parts(cycles: &Cycles) -> Vec<(&'static str, u64)> {
    [("issued", cycles.issued)].into_iter().chain(cycles.named_stalls()).collect()
}

pub(super) fn fpu_parts(cycles: &Cycles) -> Vec<(&'static str, u64)> {
    [("busy", cycles.fpu_busy)].into_iter().chain(cycles.named_fpu_idle()).collect()
}

/// The annotated disassembly of what ran of a function.
pub(super) fn listing<'a>(function: &Function<'a>, sources: &mut Sources<'a>) -> Table {
    let mut table =
        Table::new(["cycles", "issued", "FPU busy", "conflicts", "<address", "<instruction", "<stalls", "<FPU waits"]);
    let mut last_source = None;
    for line in &function.instructions {
        if let Some(source) = line.source.filter(|_| line.source != last_source) {
            table.push_note(format!("{source}  {}", sources.text(source)));
        }
        last_source = line.source;
        let cycles = &line.cycles;
        let counts = [cycles.total(), cycles.issued, cycles.fpu_busy, cycles.conflicts].map(cell);
        let texts = [format!("{:08x}", line.pc), line.text.clone(), causes(cycles.named_stalls()), fpu_waits(cycles)];
        table.push(counts.into_iter().chain(texts));
    }
    table.without_empty_columns()
}

/// The lines of the source files that are still where the compiler found them.
#[derive(Default)]
pub(super) struct Sources<'a>(HashMap<&'a str, Vec<String>>);

impl<'a> Sources<'a> {
    fn text(&mut self, source: SourceLine<'a>) -> &str {
        let lines = self.0.entry(source.path).or_insert_with(|| {
            let path = Path::new(source.path);
            let text = path.is_file().then(|| files::read_text_up_to(path, MAX_SOURCE_BYTES).ok()).flatten();
            text.unwrap_or_default().lines().map(|line| printable(&line.trim().replace('\t', " "))).collect()
        });
        lines.get((source.line as usize).wrapping_sub(1)).map_or("", String::as_str)
    }
}
