//! Keys, numbers and lists of numbers as people write them in JSON.

use std::fmt;

use serde::de::{self, Deserialize, Deserializer, MapAccess, SeqAccess, Visitor};

use crate::Error;
use crate::files::{parse_bound, printable, suggest};
use crate::solver::qp::Qp;

/// The keys of one object: known ones, in any letter case, each at most once.
pub(super) struct Keys {
    known: &'static [&'static str],
    seen: Vec<&'static str>,
}

impl Keys {
    pub fn new(known: &'static [&'static str]) -> Self {
        Self { known, seen: Vec::new() }
    }

    pub fn next<'de, M: MapAccess<'de>>(&mut self, map: &mut M) -> Result<Option<&'static str>, M::Error> {
        let Some(written) = map.next_key::<String>()? else { return Ok(None) };
        let Some(&key) = self.known.iter().find(|key| key.eq_ignore_ascii_case(written.trim())) else {
            let (hint, known) = (suggest(&written, self.known), self.known.join(", "));
            return Err(de::Error::custom(format!(
                "unknown key `{}`{hint}; the keys are {known}",
                printable(&written)
            )));
        };
        if self.seen.contains(&key) {
            return Err(de::Error::custom(format!("the key `{key}` is given twice")));
        }
        self.seen.push(key);
        Ok(Some(key))
    }
}

/// A number, bare or in quotes. NaN stands for `null`, since a written NaN is refused.
#[derive(Clone, Copy)]
pub(super) struct Number(f64);

impl Number {
    pub fn finite<E: de::Error>(self, name: &str) -> Result<f64, E> {
        if self.0.is_finite() { Ok(self.0) } else { Err(E::custom(format!("`{name}` must be a finite number"))) }
    }
}

impl<'de> Deserialize<'de> for Number {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        deserializer.deserialize_any(NumberVisitor)
    }
}

struct NumberVisitor;

impl Visitor<'_> for NumberVisitor {
    type Value = Number;

    fn expecting(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        formatter.write_str("a number")
    }

    fn visit_f64<E: de::Error>(self, value: f64) -> Result<Number, E> {
        if value.is_nan() { Err(E::custom("NaN is not a number")) } else { Ok(Number(value)) }
    }

    fn visit_i64<E: de::Error>(self, value: i64) -> Result<Number, E> {
        Ok(Number(value as f64))
    }

    fn visit_u64<E: de::Error>(self, value: u64) -> Result<Number, E> {
        Ok(Number(value as f64))
    }

    fn visit_i128<E: de::Error>(self, value: i128) -> Result<Number, E> {
        Ok(Number(value as f64))
    }

    fn visit_u128<E: de::Error>(self, value: u128) -> Result<Number, E> {
        Ok(Number(value as f64))
    }

    fn visit_str<E: de::Error>(self, text: &str) -> Result<Number, E> {
        parse_bound(text).map(Number).map_err(E::custom)
    }

    fn visit_unit<E: de::Error>(self) -> Result<Number, E> {
        Ok(Number(f64::NAN))
    }
}

/// A list of [`Number`]s, no longer than the limit.
#[derive(Default)]
pub(super) struct Numbers(Vec<f64>);

impl Numbers {
    pub fn len(&self) -> usize {
        self.0.len()
    }

    /// The list with `null` replaced.
    pub fn or(self, none: f64) -> Vec<f64> {
        self.0.into_iter().map(|value| if value.is_nan() { none } else { value }).collect()
    }

    pub fn required(self, name: &str) -> crate::Result<Vec<f64>> {
        match self.0.iter().position(|value| !value.is_finite()) {
            Some(i) => Err(Error::new(format!("{name}[{i}] must be a finite number"))),
            None => Ok(self.0),
        }
    }

    /// The list as whole numbers below `end`.
    pub fn indices(self, name: &str, end: usize) -> crate::Result<Vec<usize>> {
        let index = |(i, value): (usize, f64)| {
            if value >= 0.0 && value < end as f64 && value.fract() == 0.0 {
                return Ok(value as usize);
            }
            let cause = format!("{name}[{i}] is {value}; expected a whole number below {end} (indices start at 0)");
            Err(Error::new(cause))
        };
        self.0.into_iter().enumerate().map(index).collect()
    }
}

pub(super) fn check_entries<E: de::Error>(count: usize) -> Result<(), E> {
    if count > Qp::MAX_ENTRIES {
        return Err(E::custom(format!("a matrix or list has more than {} entries, the limit", Qp::MAX_ENTRIES)));
    }
    Ok(())
}

impl<'de> Deserialize<'de> for Numbers {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        deserializer.deserialize_seq(Self::default())
    }
}

impl<'de> Visitor<'de> for Numbers {
    type Value = Self;

    fn expecting(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        formatter.write_str("a list of numbers")
    }

    fn visit_seq<S: SeqAccess<'de>>(mut self, mut list: S) -> Result<Self, S::Error> {
        while let Some(Number(value)) = list.next_element()? {
            self.0.push(value);
            check_entries(self.0.len())?;
        }
        Ok(self)
    }
}
