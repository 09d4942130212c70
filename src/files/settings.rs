//! TOML as people type it, flattened to `dotted.key = text`.

use std::borrow::Cow;

use toml::de::{DeTable, DeValue};

use super::{parse_number, printable};
use crate::error::{Error, Result};

/// One `key = value` of a TOML file.
#[derive(Debug, PartialEq)]
pub(crate) struct Setting {
    /// With its tables in front, in lower case and with `_` for `-`.
    pub key: String,
    pub value: String,
    pub line: usize,
}

impl Setting {
    /// A key in the spelling that [`Setting::key`] has.
    pub fn normalise(key: &str) -> String {
        key.trim().to_lowercase().replace('-', "_")
    }
}

/// Every value of a TOML text that holds no arrays, in the order written.
pub(crate) fn parse_settings(text: &str) -> Result<Vec<Setting>> {
    let single = |(setting, list): Listed| match list {
        None => Ok(setting),
        Some(_) => {
            Err(Error::new(format!("`{}` takes one value, not a list", printable(&setting.key))).at_line(setting.line))
        }
    };
    parse_lists(text)?.into_iter().map(single).collect()
}

/// A setting, and its items if it is an array.
type Listed = (Setting, Option<Vec<String>>);

/// Every value of a TOML text, in the order written.
pub(crate) fn parse_lists(text: &str) -> Result<Vec<Listed>> {
    // More likely what a failed export left behind than a wish for all the defaults.
    if text.trim().is_empty() {
        return Err(Error::new("is empty; expected TOML lines of the form `key = value`"));
    }
    let text = repair_toml(text);
    let line_ends: Vec<usize> = text.match_indices('\n').map(|(at, _)| at).collect();
    let line_of = |offset: usize| line_ends.partition_point(|&end| end < offset) + 1;
    let table = DeTable::parse(&text).map_err(|error| {
        let line = line_of(error.span().map_or(0, |span| span.start));
        let shown = printable(text.lines().nth(line - 1).unwrap_or("").trim());
        Error::new(format!("not valid TOML: {}, in `{shown}`", error.message())).at_line(line)
    })?;
    let mut settings = Vec::new();
    flatten(table.get_ref(), "", &line_of, &mut settings)?;
    settings.sort_by(|(a, _), (b, _)| (&a.key, a.line).cmp(&(&b.key, b.line)));
    if let Some([(first, _), (again, _)]) = settings.array_windows().find(|[a, b]| a.0.key == b.0.key) {
        let message = format!("`{}` is already set in line {}", printable(&first.key), first.line);
        return Err(Error::new(message).at_line(again.line));
    }
    settings.sort_by_key(|(setting, _)| setting.line);
    Ok(settings)
}

fn flatten(table: &DeTable, prefix: &str, line_of: &dyn Fn(usize) -> usize, into: &mut Vec<Listed>) -> Result<()> {
    const MAX_KEY_BYTES: usize = 200;
    for (name, value) in table {
        let key = format!("{prefix}{}", Setting::normalise(name.get_ref()));
        let line = line_of(name.span().start);
        let refuse = |cause: &str| Err(Error::new(format!("`{}` {cause}", printable(&key))).at_line(line));
        let (value, list) = match value.get_ref() {
            _ if key.len() > MAX_KEY_BYTES => return refuse("is too long for a key"),
            DeValue::Table(inner) => {
                flatten(inner, &format!("{key}."), line_of, into)?;
                continue;
            }
            DeValue::Array(items) => match items.iter().map(|item| plain_text(item.get_ref())).collect() {
                Some(items) => (String::new(), Some(items)),
                None => return refuse("holds a list, a table or a date inside its list"),
            },
            single => match plain_text(single) {
                Some(text) => (text, None),
                None => return refuse("takes one value, not a date"),
            },
        };
        into.push((Setting { key, value, line }, list));
    }
    Ok(())
}

fn plain_text(value: &DeValue) -> Option<String> {
    match value {
        DeValue::String(text) => Some(text.to_string()),
        DeValue::Integer(integer) => Some(integer.to_string()),
        DeValue::Float(float) => Some(float.as_str().to_owned()),
        DeValue::Boolean(flag) => Some(flag.to_string()),
        DeValue::Datetime(_) | DeValue::Array(_) | DeValue::Table(_) => None,
    }
}

/// Valid TOML stays as it is. Otherwise the slips that have only one reading are mended, line for line:
/// typographic quotes and spaces, `True`, `1D-3`, and a word without its quotes.
fn repair_toml(text: &str) -> Cow<'_, str> {
    if DeTable::parse(text).is_ok() {
        return text.into();
    }
    let plain = text.replace(['“', '”'], "\"").replace(['‘', '’'], "'").replace(['\u{a0}', '\u{c}'], " ");
    plain.lines().map(|line| repair_line(line).unwrap_or_else(|| line.to_owned()) + "\n").collect()
}

fn repair_line(line: &str) -> Option<String> {
    let (key, value) = line.split('#').next()?.split_once('=')?;
    let value = value.trim();
    if value.is_empty() || value.contains(['"', '\'', '[', '{', '\\']) || DeValue::parse(value).is_ok() {
        return None;
    }
    let lower = value.to_lowercase();
    Some(match parse_number(value) {
        Ok(number) => format!("{key}= {number}"),
        Err(_) if lower == "true" || lower == "false" => format!("{key}= {lower}"),
        Err(_) => format!("{key}= \"{value}\""),
    })
}
