//! What a sweep is to run, from flags or from a TOML file.

use std::collections::HashSet;
use std::path::{Path, PathBuf};

use clap::{Args, FromArgMatches};

use crate::files::{self, Setting, printable, suggest};
use crate::job::GeneratorOptions;
use crate::{Config, Error, Result};

const VERSION: u32 = 1;
const MAX_FILE_BYTES: u64 = 4 << 20;
pub(super) const MAX_POINTS: usize = 100_000;
/// Keys whose values may be files, which a sweep file names from its own folder.
const PATH_KEYS: [&str; 5] = ["programs", "cfg", "energy", "rhs", "plant"];

/// The options of `run` that shape a point, besides its program and the keys of its config.
#[derive(Clone, Debug, Args)]
#[command(about = None, long_about = None)]
pub(crate) struct PointOptions {
    /// The cluster: a config file, or the preset `snitch` or `controlpulp` [default: as for `run`]
    #[arg(long, value_name = "FILE|PRESET")]
    pub cfg: Option<PathBuf>,
    /// The energy table: a file, or `snitch` or `controlpulp` [default: the config's]
    #[arg(long, value_name = "TABLE")]
    pub energy: Option<PathBuf>,
    /// Give up a point after this many cycles
    #[arg(long, value_name = "N", default_value = "1e9", value_parser = files::parse_count)]
    pub max_cycles: u64,
    #[command(flatten)]
    pub generator: GeneratorOptions,
}

impl PointOptions {
    pub fn command() -> clap::Command {
        Self::augment_args(
            clap::Command::new("sweep").no_binary_name(true).args_override_self(true).disable_help_flag(true),
        )
    }

    /// Each option's key, and whether it takes a value.
    fn keys() -> &'static [(String, bool)] {
        static KEYS: std::sync::LazyLock<Vec<(String, bool)>> = std::sync::LazyLock::new(|| {
            let key = |argument: &clap::Arg| {
                Some((Setting::normalise(argument.get_long()?), argument.get_action().takes_values()))
            };
            PointOptions::command().get_arguments().filter_map(key).collect()
        });
        &KEYS
    }

    pub(super) fn has(key: &str) -> bool {
        Self::keys().iter().any(|known| known.0 == key)
    }

    /// From those of `settings` that are options; of two with one key, the later holds.
    pub(super) fn parse<'a>(
        settings: impl Iterator<Item = (&'a str, &'a str)>,
        command: clap::Command,
    ) -> Result<Self> {
        let mut flags: Vec<String> = Vec::new();
        for (key, value) in settings {
            let flag = format!("--{}", key.replace('_', "-"));
            match (Self::keys().iter().find(|known| known.0 == key), value.to_lowercase().as_str()) {
                (None, _) => {}
                (Some((_, true)), _) => flags.push(format!("{flag}={value}")),
                (Some(_), "true") => flags.push(flag),
                (Some(_), "false") => flags.retain(|earlier| *earlier != flag),
                (Some(_), _) => {
                    return Err(Error::new(format!("{key} = {}: expected true or false", printable(value))));
                }
            }
        }
        command.try_get_matches_from(flags).and_then(|matches| Self::from_arg_matches(&matches)).map_err(|error| {
            let text = error.to_string();
            let lines =
                text.trim_start_matches("error: ").lines().map(str::trim).take_while(|line| !line.starts_with("Usage"));
            Error::new(printable(&lines.filter(|line| !line.is_empty()).collect::<Vec<_>>().join(" ")))
        })
    }
}

/// A key is an option of [`PointOptions`] or else a key of the config.
#[derive(Clone, Debug, Default, PartialEq)]
pub(crate) struct Spec {
    pub(super) programs: Vec<String>,
    /// For every point, in order.
    pub(super) fixed: Vec<(String, String)>,
    /// The last changes fastest.
    pub(super) varied: Vec<(String, Vec<String>)>,
    /// Where the paths that a sweep file gave start from, by key.
    folders: Vec<(String, PathBuf)>,
}

/// A value that merely cannot be built is left to become a row; a misspelt key or option would waste the sweep.
fn check(key: &str, value: &str) -> Result<()> {
    if PointOptions::has(key) {
        let alone = PointOptions::command().mut_args(|argument| argument.requires(clap::builder::Resettable::Reset));
        return PointOptions::parse([(key, value)].into_iter(), alone).map(drop);
    }
    Config::preset("snitch")?.get(key).map(drop).map_err(|unknown| {
        let hint = suggest(key, PointOptions::keys().iter().map(|known| known.0.as_str()).chain(["programs"]));
        if hint.is_empty() || unknown.to_string().contains("did you mean") {
            unknown
        } else {
            Error::new(format!("unknown key `{}`{hint}", printable(key)))
        }
    })
}

/// `1..4` is 1, 2, 3 and 4, and `0..8..4` is 0, 4 and 8. Anything else is itself.
fn expand(value: &str) -> Result<Vec<String>> {
    let bounds: Option<Vec<u64>> = value.split("..").map(|bound| bound.trim().parse().ok()).collect();
    let (first, last, step) = match bounds.as_deref() {
        Some(&[first, last]) => (first, last, 1),
        Some(&[first, last, step]) => (first, last, step),
        _ => return Ok(vec![value.to_owned()]),
    };
    if first > last || step == 0 {
        return Err(Error::new(format!("the range {value} is empty; expected FIRST..LAST or FIRST..LAST..STEP")));
    }
    Ok((first..=last).step_by(step as usize).take(MAX_POINTS + 1).map(|number| number.to_string()).collect())
}

impl Spec {
    pub fn of_programs(programs: Vec<String>) -> Self {
        Self { programs, ..Self::default() }
    }

    /// Fixes a key, in place of whatever was said of it before.
    pub fn set(&mut self, key: &str, value: &str) -> Result<()> {
        let (key, value) = (Setting::normalise(key), value.trim());
        check(&key, value)?;
        if !PointOptions::has(&key) {
            Config::preset("snitch")?.set(&key, value)?;
        }
        self.forget(&key);
        self.fixed.push((key, value.to_owned()));
        Ok(())
    }

    /// Varies a key, in place of whatever was said of it before.
    pub fn vary<'a>(&mut self, key: &str, listed: impl IntoIterator<Item = &'a str>) -> Result<()> {
        let key = Setting::normalise(key);
        let (mut values, mut seen) = (Vec::new(), HashSet::new());
        for item in listed.into_iter().map(str::trim).filter(|item| !item.is_empty()) {
            values.extend(expand(item)?.into_iter().filter(|value| seen.insert(value.clone())));
            if values.len() > MAX_POINTS {
                return Err(too_many_points());
            }
        }
        if values.is_empty() {
            return Err(Error::new(format!("`{}` has no values; expected a list such as 1,2,4", printable(&key))));
        }
        let checked = if PointOptions::has(&key) { values.len() } else { 1 };
        values[..checked].iter().try_for_each(|value| check(&key, value))?;
        self.forget(&key);
        self.varied.push((key, values));
        Ok(())
    }

    fn forget(&mut self, key: &str) {
        self.fixed.retain(|setting| setting.0 != key);
        self.varied.retain(|axis| axis.0 != key);
        self.folders.retain(|folder| folder.0 != key);
    }

    pub(super) fn count_points(&self) -> Result<usize> {
        if self.programs.is_empty() {
            return Err(Error::new("the sweep has no programs; expected such a line as programs = [\"P9x9_H2\"]"));
        }
        let count = self.varied.iter().fold(self.programs.len(), |count, axis| count.saturating_mul(axis.1.len()));
        if count > MAX_POINTS { Err(too_many_points()) } else { Ok(count) }
    }

    /// `value` as a path from the working folder, if a sweep file gave it. Names of presets and problems stay.
    pub(super) fn located(&self, key: &str, value: &str) -> String {
        let path = self.folders.iter().find(|folder| folder.0 == key).map(|folder| folder.1.join(value));
        let is_file = |path: &PathBuf| path.is_file() || value.contains(['/', '.']);
        path.filter(is_file).map_or_else(|| value.to_owned(), |path| path.to_string_lossy().into_owned())
    }

    pub fn from_file(path: &Path) -> Result<Self> {
        let text = files::read_text_up_to(path, MAX_FILE_BYTES)?;
        let mut spec = Self::from_toml(&text).map_err(|error| error.in_file(path))?;
        spec.folders = PATH_KEYS.map(|key| (key.to_owned(), path.with_file_name(""))).into();
        Ok(spec)
    }

    pub(super) fn from_toml(text: &str) -> Result<Self> {
        let mut spec = Self::default();
        let mut settings = files::parse_lists(text)?;
        // A newer file is refused for its version, not for the first key that we do not know.
        settings.sort_by_key(|(setting, _)| setting.key != "version");
        let mut keys = HashSet::new();
        for (setting, list) in &settings {
            let key = setting.key.trim_start_matches("vary.").trim_start_matches("set.");
            let applied = match keys.insert(key) {
                true => spec.apply(setting, list.as_deref()),
                false => Err(Error::new(format!("`{}` is given twice", printable(key)))),
            };
            applied.map_err(|error| error.at_line(setting.line))?;
        }
        spec.count_points().map(|_| spec)
    }

    fn apply(&mut self, Setting { key, value, .. }: &Setting, list: Option<&[String]>) -> Result<()> {
        let values = list.unwrap_or(std::slice::from_ref(value));
        match (key.as_str(), key.strip_prefix("vary."), list) {
            ("version", ..) if files::parse_number(value) == Ok(VERSION.into()) => Ok(()),
            ("version", ..) => Err(Error::new(format!(
                "sweep version {} needs a newer snitchsim; this one reads {VERSION}",
                printable(value)
            ))),
            ("programs" | "program", ..) => {
                self.programs.extend(values.iter().map(|program| program.trim().to_owned()));
                Ok(())
            }
            (_, Some(key), Some(list)) => self.vary(key, list.iter().map(String::as_str)),
            (_, Some(key), None) => self.vary(key, value.split(',')),
            (_, None, None) => self.set(key.trim_start_matches("set."), value),
            (_, None, Some(_)) => {
                Err(Error::new(format!("`{}` takes one value; a list belongs under [vary]", printable(key))))
            }
        }
    }
}

fn too_many_points() -> Error {
    Error::new(format!("the sweep has more than {MAX_POINTS} points, the limit; split it"))
}
