//! A sweep as a Slurm job array. Each task runs one shard into the shared journal.

use std::collections::BTreeSet;
use std::ffi::OsString;
use std::path::Path;
use std::process::{Command, Stdio};
use std::time::Duration;

use super::journal::{Journal, digest};
use super::plan::Plan;
use super::progress::Progress;
use super::shard::Shard;
use crate::error::{Error, Result};
use crate::files::{self, describe_io, printable};

const FIRST_POLL: Duration = Duration::from_millis(250);
/// Slurm's manual asks programs not to poll its controller in a tight loop.
const SLOWEST_POLL: Duration = Duration::from_secs(30);
/// A busy controller may time out now and then.
const FAILED_POLLS_TOLERATED: u32 = 5;

pub(crate) struct Slurm {
    /// The most tasks in the array.
    pub tasks: usize,
    /// Passed to `sbatch` as they are.
    pub options: Vec<String>,
    /// The arguments after `snitchsim sweep` that describe this sweep.
    pub arguments: Vec<OsString>,
}

/// `word` as one word of a POSIX shell, whatever it holds.
fn quoted(word: impl AsRef<Path>) -> Result<String> {
    let text =
        word.as_ref().to_str().ok_or_else(|| Error::new("is not UTF-8, as --slurm needs").in_file(word.as_ref()))?;
    Ok(format!("'{}'", text.replace('\'', r"'\''")))
}

fn output_of(command: &mut Command) -> Result<String> {
    let name = command.get_program().to_string_lossy().into_owned();
    let output = command.stdin(Stdio::null()).output().map_err(|error| {
        Error::new(format!(
            "cannot start `{name}`: {}; --slurm needs Slurm's commands on the PATH",
            describe_io(&error)
        ))
    })?;
    if !output.status.success() {
        let complaint = String::from_utf8_lossy(&output.stderr).trim().replace('\n', "; ");
        return Err(Error::new(format!("`{name}` failed: {}", printable(&complaint))));
    }
    Ok(String::from_utf8_lossy(&output.stdout).trim().to_owned())
}

/// Waits until no job has this name.
fn wait_for(name: &str, plan: &Plan, journal: &Journal, progress: &mut Progress) -> Result<()> {
    let (mut pause, mut failures) = (FIRST_POLL, 0);
    let mut squeue = Command::new("squeue");
    // Defaults such as SQUEUE_STATES in the user's profile would hide tasks.
    for (variable, _) in std::env::vars_os().filter(|(variable, _)| variable.to_string_lossy().starts_with("SQUEUE_")) {
        squeue.env_remove(variable);
    }
    squeue.args(["--noheader", "--all", "--format=%i", "--name", name]);
    loop {
        match output_of(&mut squeue) {
            Ok(queued) if queued.is_empty() => return Ok(()),
            Ok(_) => failures = 0,
            Err(error) if pause == FIRST_POLL || failures == FAILED_POLLS_TOLERATED => return Err(error),
            Err(_) => failures += 1,
        }
        progress.set_remaining(plan.unfinished(Shard::WHOLE, journal)?.len());
        std::thread::sleep(pause);
        pause = pause.mul_f64(1.2).min(SLOWEST_POLL);
    }
}

impl Slurm {
    fn script(&self, tasks: usize) -> Result<String> {
        let unknown = |error| Error::new(format!("cannot tell Slurm where this program runs: {}", describe_io(&error)));
        let folder = quoted(std::env::current_dir().map_err(unknown)?)?;
        let program = quoted(std::env::current_exe().map_err(unknown)?)?;
        let arguments = self.arguments.iter().map(quoted).collect::<Result<Vec<_>>>()?.join(" ");
        let task = format!("--slurm-task \"$SLURM_ARRAY_TASK_ID/{tasks}\"");
        let threads = "RAYON_NUM_THREADS=\"${SLURM_CPUS_PER_TASK:-1}\"";
        Ok(format!("#!/bin/sh\ncd {folder} || exit\n{threads} exec {program} sweep {task} {arguments}\n"))
    }

    fn submit(&self, name: &str, unfinished: &[usize], plan: &Plan, journal: &Journal) -> Result<String> {
        let tasks = self.tasks.min(plan.len());
        let needed: BTreeSet<usize> = unfinished.iter().map(|&point| Shard::number_of(point, tasks)).collect();
        let array = needed.iter().map(usize::to_string).collect::<Vec<_>>().join(",");
        let script = Path::new(".").join(journal.folder()).join(format!("{name}.sh"));
        files::write_atomically(&script, self.script(tasks)?.as_bytes())?;
        let mut sbatch = Command::new("sbatch");
        // Slurm expands `%` anywhere in the log's path.
        let folder = std::path::absolute(journal.folder()).unwrap_or_default().to_string_lossy().replace('%', "%%");
        sbatch.args(["--parsable", &format!("--output={folder}/slurm-%A_%a.log")]).args(&self.options);
        output_of(sbatch.args([&format!("--job-name={name}"), &format!("--array={array}")]).arg(script))
    }

    /// Has Slurm run the points that the journal lacks, and waits for them.
    pub fn run(&self, plan: &Plan, journal: &Journal, progress: &mut Progress) -> Result<()> {
        let place = journal.folder().canonicalize().unwrap_or_default();
        let name =
            format!("snitchsim-{}", &digest(&[plan.id().as_bytes(), place.as_os_str().as_encoded_bytes()])[..12]);
        // The array of an interrupted call may still be at work.
        wait_for(&name, plan, journal, progress)?;
        let unfinished = plan.unfinished(Shard::WHOLE, journal)?;
        if unfinished.is_empty() {
            return Ok(());
        }
        let job = self.submit(&name, &unfinished, plan, journal)?;
        progress.say(&format!("Slurm job {job} ({name}) runs {} points", unfinished.len()));
        wait_for(&name, plan, journal, progress)?;
        match plan.unfinished(Shard::WHOLE, journal)?.len() {
            0 => Ok(()),
            lost => Err(Error::new(format!(
                "Slurm job {job} ended without {lost} of the {} points; its logs are in {}. Run the same command \
                 again to rerun just those",
                plan.len(),
                journal.folder().display()
            ))),
        }
    }
}

#[cfg(all(test, unix))]
mod tests {
    use super::*;

    #[test]
    fn the_shell_takes_any_word_as_text() {
        let word = "it's $(exit 1) `a` \"b\" \\ ;\n*";
        let script = format!("printf %s {}", quoted(word).unwrap());
        assert_eq!(output_of(Command::new("sh").args(["-c", &script])).unwrap(), word);
    }
}
