//! The numbers of a plant file, laid over the built-in ones.

use std::ops::RangeInclusive;

use crate::files::{Setting, parse_number, parse_settings, printable, suggest};
use crate::{Error, Result};

/// Tables whose keys the user chooses. A file that has one replaces the built-in table whole.
const LISTS: [&str; 3] = ["max_ghz_at_mv.", "budget_from_ms.", "workloads."];
const MAX_LIST_KEYS: usize = 10_000;

pub(super) struct Values {
    settings: Vec<Setting>,
}

impl Values {
    pub fn new(built_in: &str, users: &str, version: u32) -> Result<Self> {
        let (mut settings, users) = (parse_settings(built_in)?, parse_settings(users)?);
        if let Some(given) = users.iter().find(|s| s.key == "version" && parse_number(&s.value) != Ok(version.into())) {
            let cause = format!("the file has version {}; this release reads {version}", printable(&given.value));
            return Err(Error::new(cause).at_line(given.line));
        }
        if users.len() > MAX_LIST_KEYS {
            return Err(Error::new(format!("the file has more than {MAX_LIST_KEYS} keys, the limit")));
        }
        let list_of = |setting: &Setting| LISTS.into_iter().find(|list| setting.key.starts_with(list));
        let is_known = |setting: &&Setting| list_of(setting).is_some() || settings.iter().any(|s| s.key == setting.key);
        if let Some(unknown) = users.iter().find(|setting| !is_known(setting)) {
            let hint = suggest(&unknown.key, settings.iter().map(|setting| &setting.key));
            return Err(Error::new(format!("unknown key `{}`{hint}", printable(&unknown.key))).at_line(unknown.line));
        }
        let replaces = |user: &Setting, old: &Setting| {
            user.key == old.key || list_of(old).is_some_and(|list| user.key.starts_with(list))
        };
        settings.retain(|old| !users.iter().any(|user| replaces(user, old)));
        settings.extend(users);
        Ok(Self { settings })
    }

    pub fn number(&self, key: &str, range: RangeInclusive<f64>) -> Result<f64> {
        let setting = self.settings.iter().find(|setting| setting.key == key);
        let setting = setting.ok_or_else(|| Error::new(format!("`{}` is missing", printable(key))))?;
        within(setting, &setting.value, range)
    }

    pub fn count(&self, key: &str, max: usize) -> Result<usize> {
        let value = self.number(key, 1.0..=max as f64)?;
        if value.fract() != 0.0 {
            return Err(Error::new(format!("`{key}` is {value}; it must be a whole number")));
        }
        Ok(value as usize)
    }

    /// A table whose keys are numbers too, in rising order of them.
    pub fn curve(
        &self,
        table: &str,
        keys: RangeInclusive<f64>,
        values: RangeInclusive<f64>,
    ) -> Result<Vec<(f64, f64)>> {
        let point = |(key, setting): (&str, &Setting)| {
            Ok((within(setting, key, keys.clone())?, within(setting, &setting.value, values.clone())?))
        };
        let mut points = self.table(table).map(point).collect::<Result<Vec<_>>>()?;
        points.sort_by(|a, b| a.0.total_cmp(&b.0));
        match points.windows(2).find(|pair| pair[0].0 == pair[1].0) {
            Some(pair) => Err(Error::new(format!("[{table}] has the key {} twice", pair[0].0))),
            None => Ok(points),
        }
    }

    /// The names of a table's inner tables, sorted. Each may hold only `fields`.
    pub fn names(&self, table: &str, fields: &[&str]) -> Result<Vec<&str>> {
        let mut names = Vec::new();
        for (key, setting) in self.table(table) {
            match key.rsplit_once('.').unwrap_or(("", key)) {
                (name, field) if !name.is_empty() && fields.contains(&field) => names.push(name),
                (_, field) => {
                    let (key, hint, fields) = (printable(&setting.key), suggest(field, fields), fields.join(", "));
                    let cause = format!("unknown key `{key}`{hint}; each entry of [{table}] is a table of {fields}");
                    return Err(Error::new(cause).at_line(setting.line));
                }
            }
        }
        names.sort_unstable();
        names.dedup();
        Ok(names)
    }

    fn table(&self, table: &str) -> impl Iterator<Item = (&str, &Setting)> {
        self.settings
            .iter()
            .filter_map(move |setting| Some((setting.key.strip_prefix(table)?.strip_prefix('.')?, setting)))
    }
}

fn within(setting: &Setting, text: &str, range: RangeInclusive<f64>) -> Result<f64> {
    parse_number(text).ok().filter(|value| range.contains(value)).ok_or_else(|| {
        let (key, text, (low, high)) = (printable(&setting.key), printable(text), range.into_inner());
        Error::new(format!("`{key}`: expected a number from {low} to {high}, not `{text}`")).at_line(setting.line)
    })
}
