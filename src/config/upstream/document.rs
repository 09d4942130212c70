//! A JSON5 file with `$ref`, read so that no key goes unnoticed.

use std::cell::RefCell;

use serde_json::{Map, Value};

use crate::files::{printable, suggest};
use crate::{Error, Result};

/// A longer chain of references is taken for a loop.
const MAX_REFERENCES: usize = 32;
const MAX_NESTING: usize = 64;

pub(super) struct Document {
    root: Value,
    /// Settings that change the hardware in a way that the simulator does not follow.
    pub unmodelled: RefCell<Vec<String>>,
    pub warnings: RefCell<Vec<String>>,
}

/// An object of the document, which remembers the keys that were asked for.
pub(super) struct Section<'a> {
    document: &'a Document,
    path: String,
    entries: Option<&'a Map<String, Value>>,
    known: Vec<String>,
}

impl Document {
    pub fn parse(text: &str) -> Result<Self> {
        // The parser recurses, so it must not meet more brackets than the stack holds.
        let mut depths = text.bytes().scan(0usize, |depth, byte| {
            *depth = (*depth + usize::from(b"[{".contains(&byte))).saturating_sub(b"]}".contains(&byte).into());
            Some(*depth)
        });
        if depths.any(|depth| depth > MAX_NESTING) {
            return Err(Error::new(format!("not a cluster config: it nests more than {MAX_NESTING} levels deep")));
        }
        let root = json5::from_str(text).map_err(|error| Error::new(format!("not valid JSON5: {error}")))?;
        Ok(Self { root, unmodelled: RefCell::default(), warnings: RefCell::default() })
    }

    pub fn root(&self) -> Result<Section<'_>> {
        self.section(String::new(), Some(&self.root))
    }

    /// Follows references. A value that is referred to goes by the path at which it stands.
    fn resolve<'a>(&'a self, mut path: String, mut value: &'a Value) -> Result<(String, &'a Value)> {
        for _ in 0..MAX_REFERENCES {
            let Some(reference) = value.get("$ref") else { return Ok((path, value)) };
            if value.as_object().is_some_and(|entries| entries.len() > 1) {
                note(&self.warnings, format!("the keys beside `$ref` in {path} have no effect, here as upstream"));
            }
            let pointer = reference.as_str().and_then(|text| text.strip_prefix('#'));
            let (pointer, target) =
                pointer.and_then(|text| Some((text, self.root.pointer(text)?))).ok_or_else(|| {
                    Error::new(format!("{path}: $ref {} names nothing in this file", printable(&reference.to_string())))
                })?;
            (path, value) = (printable(&pointer.trim_start_matches('/').replace('/', ".")), target);
        }
        Err(Error::new(format!("{path}: its $ref leads back to itself")))
    }

    fn section<'a>(&'a self, path: String, value: Option<&'a Value>) -> Result<Section<'a>> {
        let (path, entries) = match value.map(|value| self.resolve(path.clone(), value)).transpose()? {
            None => (path, None),
            Some((path, Value::Object(entries))) => (path, Some(entries)),
            Some((path, _)) if path.is_empty() => return Err(Error::new("not a cluster config: it is not an object")),
            Some((path, _)) => return Err(Error::new(format!("{path} must be an object"))),
        };
        Ok(Section { document: self, path, entries, known: Vec::new() })
    }
}

fn note(list: &RefCell<Vec<String>>, text: String) {
    if !list.borrow().contains(&text) {
        list.borrow_mut().push(text);
    }
}

impl<'a> Section<'a> {
    pub fn name(&self, key: &str) -> String {
        if self.path.is_empty() { key.to_owned() } else { format!("{}.{key}", self.path) }
    }

    pub fn has(&self, key: &str) -> bool {
        self.entries.is_some_and(|entries| entries.contains_key(key))
    }

    fn get(&mut self, key: &str) -> Option<&'a Value> {
        self.known.push(key.to_owned());
        self.entries?.get(key)
    }

    /// A value as `--set` would take it.
    pub fn text(&mut self, key: &str, default: &str) -> Result<String> {
        let Some(value) = self.get(key) else { return Ok(default.to_owned()) };
        Ok(match self.document.resolve(self.name(key), value)?.1 {
            Value::String(text) => text.clone(),
            Value::Number(number) => number.as_f64().unwrap_or(f64::NAN).to_string(),
            other => other.to_string(),
        })
    }

    pub fn flag(&mut self, key: &str, default: bool) -> Result<bool> {
        let text = self.text(key, &default.to_string())?;
        text.parse()
            .map_err(|_| Error::new(format!("{} must be true or false, not {}", self.name(key), printable(&text))))
    }

    pub fn section(&mut self, key: &str) -> Result<Section<'a>> {
        let value = self.get(key);
        self.document.section(self.name(key), value)
    }

    /// A list of objects; if there is none, `default` empty ones.
    pub fn list(&mut self, key: &str, default: usize) -> Result<Vec<Section<'a>>> {
        let (path, items) = match self.get(key).map(|value| self.document.resolve(self.name(key), value)).transpose()? {
            None => (self.name(key), vec![None; default]),
            Some((path, Value::Array(items))) => (path, items.iter().map(Some).collect()),
            Some((path, _)) => return Err(Error::new(format!("{path} must be a list"))),
        };
        items
            .into_iter()
            .enumerate()
            .map(|(index, item)| self.document.section(format!("{path}[{index}]"), item))
            .collect()
    }

    pub fn refuse(&self, what: String) {
        note(&self.document.unmodelled, what);
    }

    pub fn warn(&self, what: String) {
        note(&self.document.warnings, what);
    }

    /// Refuses every value of a key but its default.
    pub fn only(&mut self, key: &str, default: &str) -> Result<()> {
        let value = self.text(key, default)?;
        if value != default {
            self.refuse(format!("{} = {} (only {default})", self.name(key), printable(&value)));
        }
        Ok(())
    }

    /// Warns of the keys that nobody asked for, apart from `without_effect`.
    pub fn finish(mut self, without_effect: &str) {
        self.known.extend(without_effect.split_whitespace().map(str::to_owned));
        // Objects at the top are there to be referred to.
        let is_template = |value: &Value| self.path.is_empty() && (value.is_object() || value.is_array());
        for (key, value) in self.entries.into_iter().flatten() {
            if !self.known.contains(key) && !is_template(value) {
                let (name, hint) = (self.name(&printable(key)), suggest(key, &self.known));
                self.warn(format!("{name} is not a setting of the modelled RTL and has no effect{hint}"));
            }
        }
    }
}
