//! Standing in for the RTL simulator: its command line, and the options of `run` for upstream's scripts.

use std::env;
use std::ffi::{OsStr, OsString};
use std::path::{Path, PathBuf};

use crate::job::Run;
use crate::upstream::{Ipc, Logs};
use crate::{Config, Error, Report, Result, Status, files};

/// Started under this name, we leave the files that the Verilator model does.
const VERILATOR_MODEL: &str = "snitch_cluster.vlt";

#[derive(clap::Args)]
#[command(next_help_heading = "For the scripts of snitch_cluster")]
pub(super) struct UpstreamArgs {
    /// Write trace_hart_*.dasm, the input of gen_trace.py, into this folder
    #[arg(long, value_name = "FOLDER", conflicts_with_all = ["functional", "gdb"])]
    dasm: Option<PathBuf>,
    /// Write hart_*_perf.json, with the metrics of gen_trace.py, into this folder
    #[arg(long, value_name = "FOLDER", conflicts_with_all = ["functional", "gdb"])]
    hart_perf: Option<PathBuf>,
    /// Serve verify.py over two named pipes
    #[arg(long, value_name = "TX,RX", value_parser = two_pipes, conflicts_with = "gdb")]
    ipc: Option<(PathBuf, PathBuf)>,
    /// Note the program's path in this file, for the trace tools
    #[arg(long, value_name = "FILE", hide = true)]
    note_program: Option<PathBuf>,
}

fn two_pipes(text: &str) -> std::result::Result<(PathBuf, PathBuf), &'static str> {
    text.split_once(',').map(|(tx, rx)| (tx.into(), rx.into())).ok_or("expected TX,RX: the paths of two named pipes")
}

impl UpstreamArgs {
    /// Comes before anything that can fail, since the script cannot notice a failure while it waits for the pipes.
    pub fn connect(&self) -> Result<Scripts> {
        Ok(Scripts { ipc: self.ipc.as_ref().map(|(tx, rx)| Ipc::open(tx, rx)).transpose()?, logs: None, failure: None })
    }
}

/// What serves upstream's scripts during one run.
pub(super) struct Scripts {
    ipc: Option<Ipc>,
    pub logs: Option<Logs>,
    failure: Option<Error>,
}

impl Scripts {
    pub fn prepare(&mut self, args: &UpstreamArgs, config: &Config, program: &Path) -> Result<()> {
        if let Some(note) = &args.note_program {
            let program = std::path::absolute(program).unwrap_or_else(|_| program.to_owned());
            files::write_atomically(note, &[program.as_os_str().as_encoded_bytes(), b"\n"].concat())?;
        }
        self.logs = Logs::new(config, args.dasm.as_deref(), args.hart_perf.as_deref())?;
        Ok(())
    }

    pub fn can_write_memory(&self) -> bool {
        self.ipc.is_some()
    }

    /// Answers the script until it waits for the program. Says whether the run may go on.
    pub fn serve(&mut self, run: &mut Run, has_ended: bool) -> bool {
        match self.ipc.as_mut().map(|ipc| ipc.serve(run, has_ended)) {
            Some(Ok(until)) => run.pause_at = until,
            Some(Err(failure)) => (self.ipc, self.failure) = (None, Some(failure)),
            None => {}
        }
        self.failure.is_none()
    }

    pub fn finish(self, report: &mut Report) -> Result<()> {
        self.logs.map_or(Ok(()), |logs| logs.finish(&mut report.warnings))?;
        // A fault or the cycle limit leaves the script waiting too, and is the better explanation.
        self.failure.filter(|_| !matches!(report.status, Status::Fault | Status::MaxCycles)).map_or(Ok(()), Err)
    }
}

/// The command line, with the forms that the RTL simulator takes turned into ours.
pub(super) fn arguments() -> Vec<OsString> {
    let mut arguments: Vec<OsString> = env::args_os().map(respell_ipc).collect();
    if arguments.get(1).is_some_and(|first| names_a_program(first)) {
        let options = scripted_options(&arguments);
        arguments.splice(1..1, std::iter::once("run".into()).chain(options));
    }
    arguments
}

/// `verify.py` passes `--ipc,TX,RX` or `--ipc TX,RX` as one argument.
fn respell_ipc(argument: OsString) -> OsString {
    let pipes = argument.to_str().and_then(|text| text.strip_prefix("--ipc")?.strip_prefix([',', ' ']));
    pipes.map_or(argument.clone(), |pipes| format!("--ipc={pipes}").into())
}

fn names_a_program(argument: &OsStr) -> bool {
    let text = argument.to_string_lossy();
    let is_command = text == "help" || <super::Command as clap::Subcommand>::has_subcommand(&text);
    !is_command && !text.starts_with('-') && (text.contains(['/', '.']) || Path::new(argument).is_file())
}

/// Scripts pass no options, so these come from the environment.
fn scripted_options(arguments: &[OsString]) -> Vec<OsString> {
    let stands_in = Path::new(&arguments[0]).ends_with(VERILATOR_MODEL);
    let logs = env::var_os("SNITCHSIM_LOGS").or_else(|| stands_in.then(|| "logs".into()));
    let options = [
        ("--cfg", env::var_os("SNITCHSIM_CFG")),
        ("--max-cycles", env::var_os("SNITCHSIM_MAX_CYCLES")),
        ("--dasm", logs.clone()),
        ("--hart-perf", logs),
        ("--note-program", stands_in.then(|| ".rtlbinary".into())),
    ];
    let is_given =
        |name: &str| arguments.iter().any(|argument| argument.to_string_lossy().split('=').next() == Some(name));
    let wanted = options.into_iter().filter_map(|(name, value)| Some((name, value?)));
    wanted
        .filter(|(name, value)| !value.is_empty() && !is_given(name))
        .flat_map(|(name, value)| [name.into(), value])
        .collect()
}
