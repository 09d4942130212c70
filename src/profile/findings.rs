//! A finished tally with names put to it: functions, disassembly, source lines and colliding parties.

use std::cmp::Reverse;
use std::collections::{BTreeMap, HashMap};

use serde::Serialize;
use serde_json::{Map, Value, json};

use super::Window;
use super::tally::{Bank, Cycles, Party, Tally};
use crate::cluster::observer::Requester;
use crate::elf::SourceLine;
use crate::{Program, isa};

pub(super) struct Findings<'a> {
    pub window: Window,
    pub harts: Vec<(usize, Cycles)>,
    /// The costliest first.
    pub functions: Vec<Function<'a>>,
    pub banks: Vec<Bank>,
    /// By hart and unit; the most frequent first.
    pub collisions: Vec<Collision>,
    /// The same over all harts, in which a pattern shows sooner.
    pub unit_collisions: Vec<Collision>,
}

/// Who waited for a bank, for whom, and how often.
#[derive(Serialize)]
pub(super) struct Collision {
    pub loser: String,
    pub winner: String,
    pub count: u64,
}

pub(super) struct Function<'a> {
    pub name: &'a str,
    pub cycles: Cycles,
    /// By address.
    pub instructions: Vec<Line<'a>>,
}

pub(super) struct Line<'a> {
    pub pc: u32,
    pub text: String,
    pub source: Option<SourceLine<'a>>,
    pub cycles: Cycles,
}

impl<'a> Findings<'a> {
    pub fn new(tally: Tally, program: &'a Program, window: Window) -> Self {
        let mut functions = BTreeMap::new();
        for (pc, instruction) in tally.instructions {
            let symbol = program.function(pc);
            let function = functions.entry(symbol.map(|symbol| symbol.address)).or_insert_with(|| Function {
                name: symbol.map_or("(boot ROM or no symbol)", |symbol| &symbol.name),
                cycles: Cycles::default(),
                instructions: Vec::new(),
            });
            function.cycles.add(&instruction.cycles);
            let word = instruction.word.or_else(|| loaded_word(program, pc));
            let text = word.map_or("?".into(), |word| isa::disassemble(word, pc));
            function.instructions.push(Line { pc, text, source: program.source_line(pc), cycles: instruction.cycles });
        }
        let mut functions: Vec<_> = functions.into_values().collect();
        functions.sort_by_key(|function| Reverse(function.cycles.total()));
        let collisions = grouped(&tally.collisions, |loser, winner| (party_name(Some(loser)), party_name(winner)));
        let unit_collisions = grouped(&tally.collisions, |(hart, unit), winner| {
            let rival = match winner {
                Some((other, unit)) if other == hart => format!("{} of the same hart", unit_name(unit)),
                Some((_, unit)) => format!("{} of another hart", unit_name(unit)),
                None => party_name(None),
            };
            (unit_name(unit), rival)
        });
        let harts = tally.harts.into_iter().enumerate().filter(|(hart, _)| window.harts[*hart]).collect();
        Self { window, harts, functions, banks: tally.banks, collisions, unit_collisions }
    }

    /// Cycles of all chosen harts together.
    pub fn hart_cycles(&self) -> u64 {
        self.harts.iter().map(|(_, cycles)| cycles.total()).sum()
    }

    /// The `profile` of the JSON report.
    pub fn to_json(&self) -> Value {
        let line = |line: &Line| {
            let (file, number) = line.source.map(|source| (source.path, source.line)).unzip();
            with_cycles(json!({ "pc": line.pc, "text": line.text, "file": file, "line": number }), &line.cycles)
        };
        let function = |function: &Function| {
            let mut value = with_cycles(json!({ "name": function.name }), &function.cycles);
            value["instructions"] = function.instructions.iter().map(line).collect();
            value
        };
        let bank = |bank: &Bank| json!({ "accesses": bank.accesses, "conflicts": bank.conflicts });
        json!({
            "start_cycle": self.window.cycles.start,
            "end_cycle": self.window.cycles.end,
            "harts": Value::from_iter(self.harts.iter().map(|(hart, cycles)| with_cycles(json!({ "hart": hart }), cycles))),
            "functions": Value::from_iter(self.functions.iter().map(function)),
            "banks": Value::from_iter(self.banks.iter().map(bank)),
            "collisions": self.collisions,
        })
    }
}

fn with_cycles(mut object: Value, cycles: &Cycles) -> Value {
    let nonzero = |(cause, count): (&str, u64)| (count > 0).then(|| (cause.to_owned(), Value::from(count)));
    object["issued"] = cycles.issued.into();
    object["stalls"] = Map::from_iter(cycles.named_stalls().filter_map(nonzero)).into();
    object["fpu_busy"] = cycles.fpu_busy.into();
    object["fpu_idle"] = Map::from_iter(cycles.named_fpu_idle().filter_map(nonzero)).into();
    object["conflicts"] = cycles.conflicts.into();
    object
}

fn loaded_word(program: &Program, pc: u32) -> Option<u32> {
    let bytes = program.segments().find_map(|s| s.bytes.get(pc.checked_sub(s.address)? as usize..)?.first_chunk())?;
    Some(u32::from_le_bytes(*bytes))
}

/// Adds up the conflicts whose two parties get the same names.
fn grouped(
    conflicts: &HashMap<(Party, Option<Party>), u64>,
    names: impl Fn(Party, Option<Party>) -> (String, String),
) -> Vec<Collision> {
    let mut counts = BTreeMap::new();
    for (&(loser, winner), count) in conflicts {
        *counts.entry(names(loser, winner)).or_default() += count;
    }
    let mut collisions: Vec<_> =
        counts.into_iter().map(|((loser, winner), count)| Collision { loser, winner, count }).collect();
    collisions.sort_by_key(|collision| Reverse(collision.count));
    collisions
}

fn party_name(party: Option<Party>) -> String {
    party.map_or("the DMA or an atomic".into(), |(hart, unit)| format!("hart {hart} {}", unit_name(unit)))
}

fn unit_name(unit: Requester) -> String {
    match unit {
        Requester::IntegerUnit => "integer load/store".into(),
        Requester::FpUnit => "FP load/store".into(),
        Requester::StreamData(stream) => format!("stream {stream}"),
        Requester::StreamIndex(stream) => format!("stream {stream} indices"),
    }
}
