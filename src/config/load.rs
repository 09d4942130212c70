//! Configs from files and from `KEY=VALUE` overrides.

use std::io::Write;
use std::path::Path;

use serde::{Deserialize, Deserializer};
use serde_json::Value;

use super::{Config, ranges, upstream};
use crate::files::{self, Setting, printable};
use crate::{Error, Result};

const VERSION: u32 = 1;
const PRESET_NAMES: [&str; 2] = ["snitch", "controlpulp"];
const MAX_FILE_BYTES: u64 = 1 << 20;

impl Config {
    /// A preset (`snitch`, `controlpulp`) or a config file, with `KEY=VALUE` overrides applied in order.
    ///
    /// The file is our TOML or upstream's JSON5. Keys of the latter that have no effect are named on stderr.
    pub fn load(file_or_preset: impl AsRef<Path>, overrides: &[String]) -> Result<Self> {
        let path = file_or_preset.as_ref();
        let config = Self::load_unchecked(path)?;
        if overrides.is_empty() {
            config.validate().map_err(|error| error.in_file(path))?;
        }
        config.with_overrides(overrides)
    }

    /// Sets one key, such as `tcdm.banks`. Whether the keys fit together is left to [`Config::validate`].
    pub fn set(&mut self, key: &str, value: &str) -> Result<()> {
        let mut tree = self.to_tree();
        assign(&mut tree, &Setting::normalise(key), value)?;
        *self = Self::from_tree(tree)?;
        Ok(())
    }

    /// The value of a key, in the spelling that [`Config::set`] takes.
    pub fn get(&self, key: &str) -> Result<String> {
        Ok(plain_text(leaf(&mut self.to_tree(), &Setting::normalise(key))?))
    }

    pub(crate) fn with_overrides(mut self, overrides: &[String]) -> Result<Self> {
        for assignment in overrides {
            let (key, value) = assignment.split_once('=').ok_or_else(|| {
                Error::new(format!("--set {}: expected KEY=VALUE, such as tcdm.banks=16", printable(assignment)))
            })?;
            self.set(key, value).map_err(|error| Error::new(format!("--set: {error}")))?;
        }
        self.validate()?;
        Ok(self)
    }

    fn load_unchecked(path: &Path) -> Result<Self> {
        let name = path.to_string_lossy().to_lowercase();
        if PRESET_NAMES.contains(&name.as_str()) {
            return Self::preset(&name);
        }
        if !name.contains(['/', '.']) && !path.exists() {
            let hint = files::suggest(&name, PRESET_NAMES);
            let cause = format!("no such file or preset{hint}; the presets are {}", PRESET_NAMES.join(" and "));
            return Err(Error::file(path, cause));
        }
        let text = files::read_text_up_to(path, MAX_FILE_BYTES)?;
        if !upstream::recognises(&text) {
            return Self::from_toml(&text).map_err(|error| error.in_file(path));
        }
        let (config, warnings) = upstream::translate(&text).map_err(|error| error.in_file(path))?;
        for warning in warnings {
            drop(writeln!(std::io::stderr(), "warning: {}: {warning}", path.display()));
        }
        Ok(config)
    }

    fn from_toml(text: &str) -> Result<Self> {
        let mut settings = files::parse_settings(text)?;
        // A newer file is refused for its version, not for the first key that we do not know.
        settings.sort_by_key(|setting| setting.key != "version");
        let base = match settings.iter().find(|setting| setting.key == "preset") {
            Some(preset) => Self::preset(&preset.value.trim().to_lowercase()).map_err(|e| e.at_line(preset.line))?,
            None => Self::preset("snitch")?,
        };
        let mut tree = base.to_tree();
        for setting in settings.iter().filter(|setting| setting.key != "preset") {
            assign(&mut tree, &setting.key, &setting.value).map_err(|error| error.at_line(setting.line))?;
        }
        Self::from_tree(tree)
    }

    /// Reads the config inside an ELF or a report. A key that its writer did not have yet gets the default.
    pub(crate) fn deserialize_stored<'de, D: Deserializer<'de>>(stored: D) -> std::result::Result<Self, D::Error> {
        let stored = Value::deserialize(stored)?;
        let restore = || {
            let mut tree = Self::preset("snitch")?.to_tree();
            for (key, value) in leaves(&stored) {
                assign(&mut tree, &key, &plain_text(value))?;
            }
            Self::from_tree(tree)?.with_overrides(&[])
        };
        restore().map_err(serde::de::Error::custom)
    }

    pub(super) fn to_tree(&self) -> Value {
        serde_json::to_value(self).expect("a config has only string keys")
    }

    fn from_tree(tree: Value) -> Result<Self> {
        serde_json::from_value(tree).map_err(|error| Error::new(error.to_string()))
    }
}

/// Every value of a config's tree under its dotted key.
pub(super) fn leaves(tree: &Value) -> Vec<(String, &Value)> {
    let mut found = Vec::new();
    for (name, value) in tree.as_object().into_iter().flatten() {
        match value {
            Value::Object(table) => found.extend(table.iter().map(|(key, value)| (format!("{name}.{key}"), value))),
            _ => found.push((name.clone(), value)),
        }
    }
    found
}

pub(super) fn plain_text(value: &Value) -> String {
    value.as_str().map_or_else(|| value.to_string(), str::to_owned)
}

fn leaf<'a>(tree: &'a mut Value, key: &str) -> Result<&'a mut Value> {
    if !leaves(tree).iter().any(|(known, _)| known == key) {
        return Err(unknown_key(tree, key));
    }
    Ok(key.split('.').fold(tree, |table, name| &mut table[name]))
}

fn unknown_key(tree: &Value, key: &str) -> Error {
    let known: Vec<String> = leaves(tree).into_iter().map(|(key, _)| key).collect();
    let last_part = |key: &str| key.rsplit('.').next().unwrap_or_default().to_owned();
    let hint = if let Some(table) = tree.get(key).and_then(Value::as_object) {
        format!(": it is a table, with the keys {}", table.keys().cloned().collect::<Vec<_>>().join(", "))
    } else if key == "preset" {
        ": choose the preset with --cfg".into()
    } else if last_part(key) == "preset" || tree.get(last_part(key)).is_some_and(|value| !value.is_object()) {
        format!(" (did you mean `{}`, which goes before the first [table]?)", last_part(key))
    } else if let Some(elsewhere) = known.iter().find(|known| !key.contains('.') && last_part(known) == key) {
        format!(" (did you mean `{elsewhere}`?)")
    } else {
        files::suggest(key, known.iter().map(String::as_str).chain(["preset"]))
    };
    Error::new(format!("unknown config key `{}`{hint}", printable(key)))
}

fn assign(tree: &mut Value, key: &str, text: &str) -> Result<()> {
    let text = text.trim().trim_matches(['"', '\'']);
    if key == "version" && files::parse_number(text).is_ok_and(|version| version > VERSION.into()) {
        return Err(Error::new(format!("config version {text} needs a newer snitchsim; this one reads {VERSION}")));
    }
    let slot = leaf(tree, key)?;
    *slot = ranges::of(key, slot).parse(key, text)?;
    Ok(())
}
