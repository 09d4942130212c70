//! `--cfg` and `--set`, which most subcommands share, and `snitchsim config`.

use std::path::PathBuf;

use crate::{Config, Error, Result};

#[derive(clap::Args, Clone, Default)]
pub(super) struct ConfigArgs {
    /// The cluster: a config file, or the preset `snitch` or `controlpulp`
    #[arg(long, value_name = "FILE|PRESET")]
    pub cfg: Option<PathBuf>,
    /// Change one config key, such as tcdm.banks=16; may be repeated
    #[arg(long, value_name = "KEY=VALUE")]
    pub set: Vec<String>,
}

impl ConfigArgs {
    /// The chosen cluster, which without `--cfg` starts from `default_preset`.
    pub fn load(&self, default_preset: &str) -> Result<Config> {
        self.load_or(Config::preset(default_preset)?)
    }

    pub fn load_or(&self, default: Config) -> Result<Config> {
        match &self.cfg {
            Some(file_or_preset) => Config::load(file_or_preset, &self.set),
            None => default.with_overrides(&self.set),
        }
    }
}

#[derive(clap::Args)]
#[command(after_help = "Example:\n  snitchsim config --cfg controlpulp --set cores=16 > wide.toml")]
pub(super) struct Args {
    #[command(flatten)]
    config: ConfigArgs,
}

pub(super) fn run(args: Args) -> Result<u8> {
    let text = toml::to_string(&args.config.load("snitch")?).map_err(|error| Error::new(error.to_string()))?;
    for line in text.lines() {
        match line.split_once(" = ").map(|(key, value)| (key, value.parse::<u32>())) {
            Some((key, Ok(address))) if key.ends_with("_base") || key.ends_with("_address") => {
                outln!("{key} = {address:#x}")
            }
            _ => outln!("{line}"),
        }
    }
    Ok(0)
}
