//! `snitchsim completions`.

use std::path::Path;

use clap::CommandFactory;

use crate::{Result, files};

#[derive(clap::Args)]
#[command(after_help = "Example:\n  snitchsim completions bash > ~/.local/share/bash-completion/completions/snitchsim")]
pub(super) struct Args {
    /// The shell to write it for
    #[arg(ignore_case = true)]
    shell: clap_complete::Shell,
}

pub(super) fn run(args: Args) -> Result<u8> {
    let mut script = Vec::new();
    clap_complete::generate(args.shell, &mut super::Cli::command(), "snitchsim", &mut script);
    files::write_atomically(Path::new("-"), &script)?;
    Ok(0)
}
