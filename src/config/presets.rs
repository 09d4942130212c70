//! The built-in clusters.

use toml::{Table, Value};

use super::Config;
use crate::{Error, Result};

const PRESETS: [(&str, &str); 2] = [
    ("snitch", include_str!("../../configs/snitch.toml")),
    ("controlpulp", include_str!("../../configs/controlpulp.toml")),
];

impl Config {
    /// A built-in cluster: `snitch` or `controlpulp`.
    pub fn preset(name: &str) -> Result<Self> {
        preset_table(name)?.try_into().map_err(|error| Error::new(format!("preset {name}: {error}")))
    }
}

/// Every key of a preset, with those of its own base filled in.
pub(super) fn preset_table(name: &str) -> Result<Table> {
    let (_, text) = PRESETS
        .iter()
        .find(|(preset, _)| *preset == name)
        .ok_or_else(|| Error::new(format!("no preset is called `{name}`; there are `snitch` and `controlpulp`")))?;
    let mut table: Table = text.parse().map_err(|error| Error::new(format!("preset {name}: {error}")))?;
    let Some(Value::String(base)) = table.remove("preset") else { return Ok(table) };
    let mut base = preset_table(&base)?;
    overlay(&mut base, table);
    Ok(base)
}

fn overlay(base: &mut Table, overrides: Table) {
    for (key, value) in overrides {
        match (base.get_mut(&key), value) {
            (Some(Value::Table(inner)), Value::Table(value)) => overlay(inner, value),
            (_, value) => drop(base.insert(key, value)),
        }
    }
}
