//! What `PROGRAM` on the command line stands for.

use std::fs::File;
use std::io::Read;
use std::path::Path;

use super::Job;
use super::generator::{self, GeneratorOptions};
use crate::solver::{Options, Problem};
use crate::{Config, Error, Program, Result, elf, files};

const PROGRAM_EXTENSIONS: [&str; 5] = ["elf", "o", "out", "bin", "axf"];
const PROBLEM_EXTENSIONS: [&str; 6] = ["mtx", "mm", "json", "qps", "mps", "sif"];

/// An ELF or a problem, read once and good for any number of jobs.
pub(crate) struct Workload {
    name: String,
    kind: Kind,
}

enum Kind {
    Program(Box<Program>),
    Problem(Box<Problem>),
}

impl Workload {
    pub fn open(name_or_path: &Path, options: &GeneratorOptions) -> Result<Self> {
        let has_one_of = |extensions: &[&str]| {
            name_or_path.extension().is_some_and(|end| extensions.iter().any(|known| end.eq_ignore_ascii_case(known)))
        };
        let kind = if name_or_path.exists() && !name_or_path.is_file() && !name_or_path.is_dir() {
            Kind::from_pipe(name_or_path)?
        } else if has_one_of(&PROGRAM_EXTENSIONS) || starts_like_an_elf(name_or_path) {
            Kind::Program(Program::from_file(name_or_path)?.into())
        } else {
            let could_be_either = name_or_path.is_file() && !has_one_of(&PROBLEM_EXTENSIONS);
            let problem = generator::load_problem(name_or_path, options);
            Kind::Problem(problem.map_err(|error| if could_be_either { neither(error) } else { error })?.into())
        };
        Ok(Self { name: name_or_path.display().to_string(), kind })
    }

    /// Whether its jobs generate their program, so that the generator's options count.
    pub fn is_problem(&self) -> bool {
        matches!(self.kind, Kind::Problem(_))
    }

    /// Bytes that differ whenever the program or the problem does.
    pub fn contents(&self) -> Vec<u8> {
        match &self.kind {
            Kind::Program(program) => program.bytes().to_vec(),
            Kind::Problem(problem) => format!("{problem:?}").into_bytes(),
        }
    }

    /// Fails if `options` are set for a program, which they cannot change.
    pub fn check_options(&self, options: &GeneratorOptions) -> Result<()> {
        if self.is_problem() || *options == GeneratorOptions::default() {
            return Ok(());
        }
        let cause = if options.solver.rhs.is_some() {
            "is already built, so --rhs cannot apply; give the problem instead, or the vector's bytes with --load rhs=FILE"
        } else {
            "is already built, so --method and the generator's other options cannot apply; give the problem instead"
        };
        Err(Error::file(self.name.as_ref(), cause))
    }

    /// The cluster to use without `--cfg`.
    pub fn default_config(&self) -> Result<Config> {
        match &self.kind {
            Kind::Program(program) => {
                program.manifest().map_or_else(|| Config::preset("snitch"), |m| Ok(m.config.clone()))
            }
            Kind::Problem(_) => Config::preset("controlpulp"),
        }
    }

    /// For a problem, this generates the solver. An ELF ignores `options`.
    pub fn job(&self, config: Config, options: &Options) -> Result<Job> {
        let job = match &self.kind {
            Kind::Program(program) => {
                Job::new(Program::clone(program), config).map_err(|error| error.in_file(self.name.as_ref()))
            }
            Kind::Problem(problem) => Job::for_problem(problem, config, options),
        };
        Ok(job?.named(&self.name))
    }
}

impl Kind {
    /// A pipe can be read only once.
    fn from_pipe(path: &Path) -> Result<Self> {
        let bytes = files::read_bytes(path)?;
        if elf::is_elf(&bytes) {
            return Ok(Self::Program(Program::from_file_bytes(path, bytes)?.into()));
        }
        let problem = files::decode_text(&bytes).map_err(Error::new).and_then(|text| Problem::from_text(&text));
        Ok(Self::Problem(problem.map_err(|error| neither(error.in_file(path)))?.into()))
    }
}

fn starts_like_an_elf(path: &Path) -> bool {
    let mut start = [0; 4];
    File::open(path).and_then(|mut file| file.read_exact(&mut start)).is_ok() && elf::is_elf(&start)
}

fn neither(as_problem: Error) -> Error {
    Error::new(format!("not a 32-bit RISC-V ELF, nor a problem that can be solved: {as_problem}"))
}
