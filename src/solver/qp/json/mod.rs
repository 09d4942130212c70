//! The JSON form of a QP, made so that a few lines of SciPy write it.

mod matrix;
mod values;

use std::fmt;

use serde::de::{self, Deserialize, Deserializer, MapAccess, Visitor};
use serde_json::json;

use super::{Qp, symmetric};
use crate::solver::sparse::Csc;
use crate::{Error, Result};
use matrix::Matrix;
use values::{Keys, Number, Numbers};

const VERSION: f64 = 1.0;

pub(super) fn parse(text: &str) -> Result<Qp> {
    // JSON5 allows comments, and the `Infinity` that Python writes.
    let file: File = json5::from_str(text).map_err(|error| Error::new(error.to_string()))?;
    if file.p.is_none() && file.q.is_none() {
        return Err(Error::new("the problem is empty: it has neither `P` nor `q`"));
    }
    let q = file.q.ok_or_else(|| Error::new("`q` is missing; write zeros if the cost has no linear part"))?;
    let q = q.required("q")?;
    let (n, m) = (q.len(), file.l.as_ref().or(file.u.as_ref()).map_or(0, Numbers::len));
    Qp::check_size(n + m)?;
    if file.a.is_none() && m > 0 {
        return Err(Error::new("the problem is inconsistent: it has bounds `l` or `u`, but no `A`"));
    }
    let bounds = |given: Option<Numbers>, none: f64| given.map_or_else(|| vec![none; m], |given| given.or(none));
    let (l, u) = (bounds(file.l, f64::NEG_INFINITY), bounds(file.u, f64::INFINITY));
    let p = symmetric::upper_triangle(&file.p.unwrap_or_default().into_csc("P", n, n)?).map_err(|(i, j)| {
        Error::new(format!("P[{i}, {j}] differs from P[{j}, {i}]; give one triangle of P, or both with equal values"))
    })?;
    let qp = Qp::new(p, q, file.a.unwrap_or_default().into_csc("A", m, n)?, l, u)?;
    Ok(Qp { offset: file.offset, ..qp })
}

/// One key a line. An infinite bound is `null`, which any JSON reader takes.
pub(super) fn write(qp: &Qp) -> String {
    let matrix = |matrix: &Csc| {
        let columns: Vec<usize> = matrix.triplets().map(|(_, column, _)| column).collect();
        json!({ "shape": [matrix.rows, matrix.columns], "row": matrix.indices, "col": columns, "data": matrix.values })
    };
    let (p, q, a, l, u) = (matrix(&qp.p), json!(qp.q), matrix(&qp.a), json!(qp.l), json!(qp.u));
    let offset = json!(qp.offset);
    format!(
        "{{\n\"version\": {VERSION},\n\"P\": {p},\n\"q\": {q},\n\"A\": {a},\n\"l\": {l},\n\"u\": {u},\n\"offset\": {offset}\n}}\n"
    )
}

#[derive(Default)]
struct File {
    p: Option<Matrix>,
    q: Option<Numbers>,
    a: Option<Matrix>,
    l: Option<Numbers>,
    u: Option<Numbers>,
    offset: f64,
}

impl<'de> Deserialize<'de> for File {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> std::result::Result<Self, D::Error> {
        deserializer.deserialize_map(Self::default())
    }
}

impl<'de> Visitor<'de> for File {
    type Value = Self;

    fn expecting(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        formatter.write_str("an object with the keys P, q, A, l and u")
    }

    fn visit_map<M: MapAccess<'de>>(mut self, mut map: M) -> std::result::Result<Self, M::Error> {
        let mut keys = Keys::new(&["version", "name", "comment", "P", "q", "A", "l", "u", "offset"]);
        while let Some(key) = keys.next(&mut map)? {
            match key {
                "P" => self.p = map.next_value()?,
                "q" => self.q = map.next_value()?,
                "A" => self.a = map.next_value()?,
                "l" => self.l = map.next_value()?,
                "u" => self.u = map.next_value()?,
                "offset" => self.offset = map.next_value::<Number>()?.finite("offset")?,
                "version" => {
                    let version = map.next_value::<Number>()?.finite("version")?;
                    if version != VERSION {
                        let cause = format!("the file has version {version}; this release reads version {VERSION}");
                        return Err(de::Error::custom(cause));
                    }
                }
                _ => drop(map.next_value::<Option<String>>()?),
            }
        }
        Ok(self)
    }
}
