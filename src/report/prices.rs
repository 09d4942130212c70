//! The energy and area tables: built-in values, and users' files on top of them.

use std::collections::BTreeMap;
use std::path::Path;

use crate::files::{self, Setting, printable};
use crate::{Error, Result};

const VERSION: u32 = 1;
const MAX_FILE_BYTES: u64 = 1 << 20;
const AREA: &str = include_str!("../../configs/energy/area.toml");
const SNITCH: &str = include_str!("../../configs/energy/snitch.toml");
const CONTROLPULP: &str = include_str!("../../configs/energy/controlpulp.toml");
const BUILT_IN: [(&str, &[&str]); 2] = [("snitch", &[AREA, SNITCH]), ("controlpulp", &[AREA, SNITCH, CONTROLPULP])];
const TRUST_LEVELS: [&str; 3] = ["measured", "derived", "assumed"];

/// What each event costs in energy, and each block in area.
#[derive(Clone, Debug)]
pub struct EnergyTable {
    pub(crate) name: String,
    pub(crate) entries: BTreeMap<String, Entry>,
}

#[derive(Clone, Debug)]
pub(crate) struct Entry {
    pub value: f64,
    pub trust: &'static str,
    pub source: String,
}

impl EnergyTable {
    /// A built-in table (`snitch`, `controlpulp`) or a file. A file without `base` changes the table `default_base`.
    pub fn load(file_or_name: impl AsRef<Path>, default_base: &str) -> Result<Self> {
        let path = file_or_name.as_ref();
        let name = path.to_string_lossy();
        if BUILT_IN.iter().any(|(known, _)| name.eq_ignore_ascii_case(known)) {
            return Self::built_in(&name);
        }
        let text = files::read_text_up_to(path, MAX_FILE_BYTES)?;
        let mut table = Self::from_toml(&text, default_base, &name).map_err(|error| error.in_file(path))?;
        table.name = name.into_owned();
        Ok(table)
    }

    pub(crate) fn built_in(name: &str) -> Result<Self> {
        let Some((name, layers)) = BUILT_IN.iter().find(|(known, _)| name.eq_ignore_ascii_case(known)) else {
            let name = printable(name);
            return Err(Error::new(format!("no energy table is called `{name}`; there are snitch and controlpulp")));
        };
        let mut table = Self { name: (*name).into(), entries: BTreeMap::new() };
        for layer in *layers {
            table.entries.extend(entries(&files::parse_settings(layer)?, name)?.into_iter().map(|(k, _, e)| (k, e)));
        }
        Ok(table)
    }

    fn from_toml(text: &str, default_base: &str, origin: &str) -> Result<Self> {
        let settings = files::parse_settings(text)?;
        let mut table = match settings.iter().find(|setting| setting.key == "base") {
            Some(base) => Self::built_in(&base.value).map_err(|error| error.at_line(base.line))?,
            None => Self::built_in(default_base)?,
        };
        for (key, line, entry) in entries(&settings, origin)? {
            if !table.entries.contains_key(&key) {
                let hint = files::suggest(&key, table.entries.keys().map(String::as_str).chain(["base", "version"]));
                return Err(Error::new(format!("unknown entry `{}`{hint}", printable(&key))).at_line(line));
            }
            table.entries.insert(key, entry);
        }
        Ok(table)
    }

    /// The value of an entry that the built-in tables have.
    pub(super) fn get(&self, key: &str) -> f64 {
        self.entries[key].value
    }
}

/// The entries of one file with their lines. Each is `key = 1.5` or `key = { value, trust, source }`.
fn entries(settings: &[Setting], origin: &str) -> Result<Vec<(String, usize, Entry)>> {
    if let Some(version) = settings.iter().find(|setting| setting.key == "version")
        && files::parse_number(&version.value) != Ok(VERSION.into())
    {
        let message = format!("table version {} is unknown; this snitchsim reads {VERSION}", printable(&version.value));
        return Err(Error::new(message).at_line(version.line));
    }
    let mut found = BTreeMap::new();
    for setting in settings.iter().filter(|setting| setting.key != "version" && setting.key != "base") {
        let (key, field) = match setting.key.rsplit_once('.') {
            Some((key, field @ ("value" | "trust" | "source"))) => (key, field),
            _ => (setting.key.as_str(), "value"),
        };
        let untagged = || (setting.line, Entry { value: f64::NAN, trust: "assumed", source: origin.into() });
        let (_, entry) = found.entry(key).or_insert_with(untagged);
        entry.set(key, field, &setting.value).map_err(|must| {
            let message =
                format!("{} cannot be {}: it must be {must}", printable(&setting.key), printable(&setting.value));
            Error::new(message).at_line(setting.line)
        })?;
    }
    let complete = |(key, (line, entry)): (&str, (usize, Entry))| match entry.value.is_nan() {
        true => Err(Error::new(format!("`{}` has no `value`", printable(key))).at_line(line)),
        false => Ok((key.to_owned(), line, entry)),
    };
    found.into_iter().map(complete).collect()
}

impl Entry {
    fn set(&mut self, key: &str, field: &str, text: &str) -> std::result::Result<(), String> {
        match field {
            "source" => self.source = text.into(),
            "trust" => {
                let level = TRUST_LEVELS.into_iter().find(|level| level.eq_ignore_ascii_case(text));
                self.trust = level.ok_or("measured, derived or assumed")?;
            }
            _ => {
                let most = match key {
                    "tcdm.rows_exponent" => 4.0,
                    "area.indirection_share" => 1.0,
                    _ => 1e6,
                };
                let value = files::parse_number(text).ok().filter(|value| (0.0..=most).contains(value));
                self.value = value.ok_or_else(|| format!("a number from 0 to {most}"))?;
            }
        }
        Ok(())
    }
}
