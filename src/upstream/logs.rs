//! The observer behind the files of upstream's `logs` folder.

use std::fs::File;
use std::io::{self, BufWriter, Seek};
use std::path::{Path, PathBuf};

use super::cycle::{Cycle, FpIssue, FpWrite, Issue};
use super::dasm;
use super::metrics::{MAX_SECTIONS, Metrics};
use crate::cluster::counters::Stall;
use crate::cluster::observer::{At, Effects, Observer};
use crate::isa::{Features, Instruction, decode, expand_compressed};
use crate::{Config, Error, Result, files};

const MACHINE_MODE: u32 = 3;

pub(crate) struct Logs {
    harts: Vec<HartLog>,
}

struct HartLog {
    features: Features,
    cycle: Cycle,
    /// As of the last instruction.
    effects: Effects,
    /// What `fp_operands` reported for the issue that follows.
    fp_operands: ([u64; 3], u32, u8),
    /// The instruction whose result left the FPU in this cycle.
    fpu_result_pc: Option<u32>,
    trace: Option<Trace>,
    metrics: Option<(PathBuf, Metrics)>,
}

/// Lines wait in a nameless file, so that no part of a trace is ever left behind.
struct Trace {
    path: PathBuf,
    spool: io::Result<BufWriter<File>>,
}

impl Logs {
    /// Makes the folders for the `.dasm` traces and the performance files. `None` if neither is wanted.
    pub fn new(config: &Config, traces: Option<&Path>, metrics: Option<&Path>) -> Result<Option<Self>> {
        if traces.is_none() && metrics.is_none() {
            return Ok(None);
        }
        let hart = |index: usize| {
            let id = config.memory.first_hart_id + index as u32;
            let trace = |folder| {
                let path = prepare(folder, &format!("trace_hart_{id:05x}.dasm"))?;
                Ok(Trace { path, spool: tempfile::tempfile_in(folder).map(BufWriter::new) })
            };
            let sections = |folder| Ok((prepare(folder, &format!("hart_{id:05x}_perf.json"))?, Metrics::default()));
            Ok(HartLog {
                features: Features::of(config, index),
                cycle: Cycle { privilege: MACHINE_MODE, ..Cycle::default() },
                effects: Effects { privilege: MACHINE_MODE, ..Effects::default() },
                fp_operands: Default::default(),
                fpu_result_pc: None,
                trace: traces.map(trace).transpose()?,
                metrics: metrics.map(sections).transpose()?,
            })
        };
        Ok(Some(Self { harts: (0..config.harts()).map(hart).collect::<Result<_>>()? }))
    }

    /// Writes all the files that can be written, even if one fails.
    pub fn finish(self, warnings: &mut Vec<String>) -> Result<()> {
        let mut written = Vec::new();
        for hart in self.harts {
            if let Some((path, metrics)) = hart.metrics {
                if metrics.is_full() {
                    warnings.push(format!("{}: section {MAX_SECTIONS} holds all later ones too", path.display()));
                }
                written.push(files::write_atomically(&path, format!("{:#}\n", metrics.to_json()).as_bytes()));
            }
            written.extend(hart.trace.map(Trace::finish));
        }
        written.into_iter().collect()
    }
}

fn prepare(folder: &Path, name: &str) -> Result<PathBuf> {
    let cannot_make = |error| Error::file(folder, format!("cannot be made a folder: {}", files::describe_io(&error)));
    std::fs::create_dir_all(folder).map_err(cannot_make)?;
    files::check_writable(&folder.join(name))?;
    Ok(folder.join(name))
}

impl Trace {
    fn append(&mut self, cycle: &Cycle) {
        if let Ok(spool) = &mut self.spool
            && let Err(error) = dasm::write(spool, cycle)
        {
            self.spool = Err(error);
        }
    }

    fn finish(self) -> Result<()> {
        files::write_streamed(&self.path, |out| {
            let mut spool = self.spool?.into_inner()?;
            spool.rewind()?;
            io::copy(&mut spool, out).map(drop)
        })
    }
}

impl HartLog {
    /// The 32-bit word of an instruction, and its meaning.
    fn decode(&self, bits: u32) -> (u32, Instruction) {
        let expanded = expand_compressed(bits as u16).filter(|_| self.features.contains(Features::C));
        let word = expanded.unwrap_or(bits);
        (word, decode(word, self.features).unwrap_or_else(|_| Instruction::trapping(word)))
    }
}

impl Observer for Logs {
    fn retired(&mut self, at: At, bits: u32, registers: &[u32; 32]) {
        let hart = &mut self.harts[at.hart];
        let (word, instruction) = hart.decode(bits);
        let sources = [instruction.rs1, instruction.rs2].map(|register| registers[usize::from(register)]);
        hart.cycle.pc = at.pc;
        hart.cycle.issue = Some(Issue { word, instruction, sources, effects: hart.effects, trapped: false });
    }

    fn executed(&mut self, at: At, effects: Effects) {
        let hart = &mut self.harts[at.hart];
        if let Some(issue) = &mut hart.cycle.issue {
            (issue.effects, issue.trapped) = (effects, effects.traps != hart.effects.traps);
        }
        hart.effects = effects;
    }

    fn stalled(&mut self, at: At, _: Stall) {
        self.harts[at.hart].cycle.pc = at.pc;
    }

    fn integer_written(&mut self, at: At, register: u8, value: u32, is_load: bool) {
        let cycle = &mut self.harts[at.hart].cycle;
        *(if is_load { &mut cycle.load_result } else { &mut cycle.offload_result }) = Some((register, value));
    }

    fn loop_accepted(&mut self, at: At, word: u32, count: u32) {
        self.harts[at.hart].cycle.accepted_loop = Some((word, count));
    }

    fn fp_operands(&mut self, at: At, operands: [u64; 3], integer: u32, fmode: u8) {
        self.harts[at.hart].fp_operands = (operands, integer, fmode);
    }

    fn fp_issued(&mut self, at: At, word: u32) {
        let hart = &mut self.harts[at.hart];
        let ((word, instruction), (operands, integer, fmode)) = (hart.decode(word), hart.fp_operands);
        hart.cycle.fp_issue = Some(FpIssue { pc: at.pc, word, instruction, operands, integer, fmode });
    }

    fn fpu_result(&mut self, at: At) {
        self.harts[at.hart].fpu_result_pc = Some(at.pc);
    }

    fn fp_written(&mut self, at: At, register: u8, value: u64) {
        let hart = &mut self.harts[at.hart];
        hart.cycle.fp_write = Some(FpWrite { register, value, is_load: hart.fpu_result_pc != Some(at.pc) });
    }

    fn cycle_ended(&mut self, mcycle: u64, _: bool) -> bool {
        for hart in &mut self.harts {
            hart.cycle.number = mcycle + 1;
            hart.cycle.has_fpu_result = hart.fpu_result_pc.take().is_some();
            if let Some(trace) = &mut hart.trace {
                trace.append(&hart.cycle);
            }
            if let Some((_, metrics)) = &mut hart.metrics {
                metrics.count(&hart.cycle);
            }
            hart.cycle = Cycle { privilege: hart.effects.privilege, ..Cycle::default() };
        }
        false
    }
}
