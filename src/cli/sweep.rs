//! `snitchsim sweep`.

use std::num::NonZeroUsize;
use std::path::{Path, PathBuf};

use clap::parser::ValueSource;
use clap::{ArgMatches, Command, FromArgMatches};

use crate::files::{self, printable};
use crate::sweep::{self, Journal, Plan, PointOptions, Progress, Shard, Slurm, Spec};
use crate::{Error, Result};

const MAX_THREADS: usize = 4096;

const EXAMPLES: &str = "\
Examples:
  snitchsim sweep P9x9_H2 --vary cores=1,2,4,8,16 --vary method=vanilla,parspl_sssr,best -o cores.csv
  snitchsim sweep a.elf b.elf --vary tcdm.banks=16,32,64 --vary fpu.latency_fp64=1..4 -o banks.csv
  snitchsim sweep design.toml -o design.csv --slurm --sbatch=--partition=short
  snitchsim sweep design.toml --shard 1/2 -o part1.csv
  snitchsim sweep --merge part1.csv part2.csv -o design.csv

A sweep that was stopped resumes when the same command is run again. A point that fails is a row with its reason.";

#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub(super) struct Args {
    /// ELFs or anything that `gen` takes; or one sweep file, SWEEP.toml; or with --merge, the shards' files
    #[arg(required = true, value_name = "PROGRAM")]
    inputs: Vec<String>,
    /// The results, as CSV
    #[arg(long, short, value_name = "RESULTS.csv")]
    output: PathBuf,
    /// Try each of these values of a config key, or of an option such as `method` or `precision`; may be repeated
    #[arg(long, value_name = "KEY=A,B,C")]
    vary: Vec<String>,
    /// Change one config key for every point; may be repeated
    #[arg(long, value_name = "KEY=VALUE")]
    set: Vec<String>,
    /// Points to run at once [default: RAYON_NUM_THREADS, or else the host's cores]
    #[arg(long, short, visible_alias = "threads", value_name = "N")]
    jobs: Option<NonZeroUsize>,
    /// The folder that keeps finished points [default: RESULTS.csv.journal]
    #[arg(long, value_name = "FOLDER")]
    journal: Option<PathBuf>,
    /// Run only part I of N, counted from 1
    #[arg(long, value_name = "I/N")]
    shard: Option<Shard>,
    /// Join the files of all shards into that of the whole sweep
    #[arg(long, conflicts_with_all = ["vary", "set", "shard", "slurm"])]
    merge: bool,
    /// Run the points as a Slurm job array, wait for it, and merge the results
    #[arg(long, conflicts_with = "shard")]
    slurm: bool,
    /// The most tasks in the array
    #[arg(long, value_name = "N", default_value = "64", requires = "slurm")]
    slurm_tasks: NonZeroUsize,
    /// An option for sbatch, such as --sbatch=--time=30; may be repeated
    #[arg(long, value_name = "OPTION", allow_hyphen_values = true, requires = "slurm")]
    sbatch: Vec<String>,
    /// Makes this call a task of the array, which only fills the journal.
    #[arg(long, hide = true)]
    slurm_task: Option<Shard>,
    #[command(flatten)]
    options: GivenOptions,
}

/// Those of [`PointOptions`] that are on the command line, as key and value, so that they can override a file's.
struct GivenOptions(Vec<(String, String)>);

impl FromArgMatches for GivenOptions {
    fn from_arg_matches(matches: &ArgMatches) -> std::result::Result<Self, clap::Error> {
        let given = |argument: &clap::Arg| {
            let id = argument.get_id().as_str();
            let value = matches.get_raw(id)?.next_back()?.to_string_lossy().into_owned();
            (matches.value_source(id)? == ValueSource::CommandLine).then_some((argument.get_long()?.to_owned(), value))
        };
        Ok(Self(PointOptions::command().get_arguments().filter_map(given).collect()))
    }

    fn update_from_arg_matches(&mut self, matches: &ArgMatches) -> std::result::Result<(), clap::Error> {
        Self::from_arg_matches(matches).map(|given| *self = given)
    }
}

impl clap::Args for GivenOptions {
    fn augment_args(command: Command) -> Command {
        PointOptions::augment_args(command)
    }

    fn augment_args_for_update(command: Command) -> Command {
        PointOptions::augment_args_for_update(command)
    }
}

fn split<'a>(flag: &str, assignment: &'a str, example: &str) -> Result<(&'a str, &'a str)> {
    assignment
        .split_once('=')
        .ok_or_else(|| Error::new(format!("{flag} {}: expected such as {example}", printable(assignment))))
}

impl Args {
    fn spec(&self) -> Result<Spec> {
        let mut spec = match self.inputs.iter().find(|input| input.to_lowercase().ends_with(".toml")) {
            Some(file) if self.inputs.len() == 1 => Spec::from_file(file.as_ref())?,
            Some(file) => {
                return Err(Error::file(
                    file.as_ref(),
                    "is a sweep file, which lists its programs itself; give it alone",
                ));
            }
            None => Spec::of_programs(self.inputs.clone()),
        };
        for (key, value) in &self.options.0 {
            spec.set(key, value)?;
        }
        for assignment in &self.set {
            let (key, value) = split("--set", assignment, "tcdm.banks=16")?;
            spec.set(key, value).map_err(|error| Error::new(format!("--set: {error}")))?;
        }
        let mut varied = Vec::new();
        for assignment in &self.vary {
            let (key, values) = split("--vary", assignment, "cores=1,2,4")?;
            if varied.contains(&files::Setting::normalise(key)) {
                return Err(Error::new(format!(
                    "--vary: `{}` is given twice; put its values in one list",
                    printable(key)
                )));
            }
            varied.push(files::Setting::normalise(key));
            spec.vary(key, values.split(',')).map_err(|error| Error::new(format!("--vary: {error}")))?;
        }
        Ok(spec)
    }

    /// Results that go to a pipe or a device have no place beside them for a journal.
    fn journal_folder(&self) -> Option<PathBuf> {
        let is_stream = files::is_stdout(&self.output)
            || self.output.starts_with("/dev")
            || self.output.metadata().is_ok_and(|m| !m.is_file());
        self.journal.clone().or_else(|| (!is_stream).then(|| self.output.with_added_extension("journal")))
    }

    fn slurm(&self) -> Slurm {
        let arguments = std::env::args_os().skip(1).skip_while(|argument| argument != "sweep").skip(1).collect();
        Slurm { tasks: self.slurm_tasks.get(), options: self.sbatch.clone(), arguments }
    }

    fn fill(&self, plan: &Plan, journal: &Journal) -> Result<()> {
        let shard = self.slurm_task.or(self.shard).unwrap_or(Shard::WHOLE);
        let (total, unfinished) = (plan.points_of(shard).count(), plan.unfinished(shard, journal)?);
        if unfinished.len() < total {
            errln!("resuming: {} of {total} points are in {}", total - unfinished.len(), journal.folder().display());
        }
        let mut progress = Progress::new(total, unfinished.len());
        if self.slurm && self.slurm_task.is_none() {
            return self.slurm().run(plan, journal, &mut progress);
        }
        let threads =
            rayon::ThreadPoolBuilder::new().num_threads(self.jobs.map_or(0, |jobs| jobs.get().min(MAX_THREADS)));
        let pool = threads.build().map_err(|error| Error::new(format!("cannot start the threads: {error}")))?;
        pool.install(|| plan.run(&unfinished, journal, &mut progress))
    }
}

pub(super) fn run(args: Args) -> Result<u8> {
    if args.merge {
        let shards: Vec<PathBuf> = args.inputs.iter().map(PathBuf::from).collect();
        files::check_outputs([&args.output], &shards)?;
        return sweep::merge(&shards)?.save(&args.output).map(|()| 0);
    }
    let inputs: Vec<PathBuf> =
        args.inputs.iter().chain(args.options.0.iter().map(|given| &given.1)).map(PathBuf::from).collect();
    files::check_outputs([&args.output], &inputs)?;
    let plan = Plan::new(args.spec()?)?;
    let scratch;
    let journal = match args.journal_folder() {
        Some(folder) => Journal::open(&folder)?,
        None if args.slurm => {
            return Err(Error::new("--slurm needs a file for -o, or a --journal, that the nodes can reach"));
        }
        None => {
            scratch = tempfile::tempdir()
                .map_err(|error| Error::file(Path::new(&std::env::temp_dir()), files::describe_io(&error)))?;
            Journal::open(scratch.path())?
        }
    };
    args.fill(&plan, &journal)?;
    if args.slurm_task.is_none() {
        let (table, failed) = plan.table(args.shard, &journal)?;
        table.save(&args.output)?;
        let total = plan.points_of(args.shard.unwrap_or(Shard::WHOLE)).count();
        let failures =
            if failed > 0 { format!(", of which {failed} failed: see `status` and `reason`") } else { String::new() };
        errln!("{}: {total} points{failures}", args.output.display());
    }
    Ok(0)
}
