//! A program, a cluster and options in; a report out. `run`, `sweep` and the paper's figures all go through here.

mod fit;
mod generator;
mod run;
mod workload;

use std::path::Path;

pub use generator::build;
pub(crate) use generator::{GeneratorOptions, generate, load_problem};
pub(crate) use run::Run;
pub(crate) use workload::Workload;

use crate::elf::Symbol;
use crate::files::{self, printable};
use crate::solver::{Generated, Options, Problem};
use crate::{Config, EnergyTable, Error, Program, Report, Result};

/// One run of one program on one cluster.
///
/// ```no_run
/// # fn main() -> snitchsim::Result<()> {
/// let config = snitchsim::Config::load("snitch", &["tcdm.banks=16".into()])?;
/// let report = snitchsim::Job::new(snitchsim::Program::from_file("kernel.elf")?, config)?.run()?;
/// println!("{:?} cycles", report.total.cycles);
/// # Ok(()) }
/// ```
pub struct Job {
    pub(crate) name: String,
    pub(crate) program: Program,
    pub(crate) config: Config,
    pub(crate) max_cycles: u64,
    pub(crate) functional: bool,
    energy_table: EnergyTable,
    /// Present if the job made its own program, and so can judge the answer.
    generated: Option<Generated>,
    /// Bytes to put into memory before the run, with their addresses.
    pub(crate) loads: Vec<(u32, Vec<u8>)>,
}

impl Job {
    /// A timed run without a cycle limit, priced by the table that the config names.
    /// Fails if the ELF shows that it was built for another cluster.
    pub fn new(program: Program, config: Config) -> Result<Self> {
        config.validate()?;
        fit::check(&program, &config)?;
        Ok(Self {
            name: "program".into(),
            energy_table: EnergyTable::built_in(&config.energy_table)?,
            program,
            config,
            max_cycles: u64::MAX,
            functional: false,
            generated: None,
            loads: Vec::new(),
        })
    }

    /// Generates a solver for this cluster. The report also gives the error of its answer.
    pub fn for_problem(problem: &Problem, config: Config, options: &Options) -> Result<Self> {
        config.validate()?;
        let generated = generator::build(problem, &config, options)?;
        let job = Self::new(generated.program().clone(), config)?;
        Ok(Self { generated: Some(generated), ..job })
    }

    /// Sets what the report calls the program.
    pub fn named(self, name: impl Into<String>) -> Self {
        Self { name: name.into(), ..self }
    }

    /// Stops the run at this cycle, if the program has not exited by then.
    pub fn max_cycles(self, max_cycles: u64) -> Self {
        Self { max_cycles, ..self }
    }

    /// Chooses a run without timing, which is faster and gives only results and counts.
    pub fn functional(self, functional: bool) -> Self {
        Self { functional, ..self }
    }

    /// Prices the run with another table.
    pub fn energy_table(self, energy_table: EnergyTable) -> Self {
        Self { energy_table, ..self }
    }

    /// Overwrites a symbol's bytes before the run. They must fill the symbol, unless the ELF gives it no size.
    pub fn load(mut self, symbol: &str, bytes: Vec<u8>) -> Result<Self> {
        let Symbol { address, size, .. } = *self.symbol(symbol)?;
        let (name, given) = (printable(symbol), bytes.len());
        if size != 0 && given != size as usize {
            return Err(Error::new(format!("has {given} bytes, but the symbol `{name}` has {size}")));
        }
        if u64::from(address) + given as u64 > 1 << 32 {
            return Err(Error::new(format!("has {given} bytes, which do not fit at the symbol `{name}`")));
        }
        self.loads.push((address, bytes));
        Ok(self)
    }

    /// [`Job::load`] from a file of raw bytes.
    pub(crate) fn load_file(self, symbol: &str, path: &Path) -> Result<Self> {
        self.symbol(symbol)?;
        self.load(symbol, files::read_bytes(path)?).map_err(|error| error.in_file(path))
    }

    /// Runs the program. A fault or the cycle limit is no error, but the report's [`Report::status`].
    pub fn run(&self) -> Result<Report> {
        let mut run = Run::new(self)?;
        run.cluster.seal();
        let mut output = Output::default();
        while run.advance(u64::MAX, None) {
            output.push(&run.cluster.take_console());
        }
        output.push(&run.cluster.take_console());
        let mut report = run.report()?;
        output.move_into(&mut report);
        Ok(report)
    }

    pub(crate) fn symbol(&self, name: &str) -> Result<&Symbol> {
        self.program.symbol(name).ok_or_else(|| {
            let hint = files::suggest(name, self.program.symbols().iter().map(|symbol| &symbol.name));
            Error::new(format!("{} has no symbol `{}`{hint}", self.name, printable(name)))
        })
    }
}

/// What a program printed, kept for the report up to a limit.
#[derive(Default)]
pub(crate) struct Output {
    bytes: Vec<u8>,
    dropped: usize,
}

impl Output {
    const MAX_BYTES: usize = 64 << 20;

    pub fn push(&mut self, bytes: &[u8]) {
        let (kept, dropped) = bytes.split_at(bytes.len().min(Self::MAX_BYTES - self.bytes.len()));
        self.bytes.extend(kept);
        self.dropped += dropped.len();
    }

    pub fn move_into(self, report: &mut Report) {
        report.output = Some(String::from_utf8_lossy(&self.bytes).into_owned());
        if self.dropped > 0 {
            report.warnings.push(format!("`output` holds the first 64 MiB; {} more bytes were printed", self.dropped));
        }
    }
}
