//! The JSON of the ParSPL authors: a matrix K in factor order, with its L, D and permutation P.

use std::collections::HashMap;
use std::fmt;

use serde::de::{self, Deserialize, Deserializer, IgnoredAny, MapAccess, SeqAccess, Visitor};

use super::entries::{Conflict, Entry, sum_repeats, upper_triangle};
use crate::error::{Error, Result};
use crate::files::suggest;
use crate::solver::factor::Factor;
use crate::solver::sparse::{Csc, inverse_permutation};
use crate::solver::{LinearSystem, limits};

const KEYS: [&str; 9] = ["n", "Lp", "Li", "Lx", "D", "P", "Kp", "Ki", "Kx"];
/// K was multiplied out from its factor, so an entry below this share of the terms that cancelled
/// in it is rounding noise where the true matrix has a zero.
const NOISE: f64 = 1e3 * f64::EPSILON;
/// K and its factor may differ by this share of those terms, as they do when printed with few digits.
const AGREEMENT: f64 = 1e-4;

/// Whether JSON text is of this kind, and not a QP.
pub(in crate::solver) fn is_linear_system(text: &str) -> bool {
    let is_array_key = |word: &&str| word.len() == 2 && KEYS.iter().any(|key| key.eq_ignore_ascii_case(word));
    text.split(|c: char| !c.is_ascii_alphanumeric()).filter(is_array_key).nth(1).is_some()
}

pub(in crate::solver) fn parse(text: &str) -> Result<LinearSystem> {
    let file = read_keys(text).map_err(|cause| Error::new(cause.replace("expected f64", "expected a number")))?;
    let has_any = |keys: &[&str]| keys.iter().any(|key| file.arrays.contains_key(key));
    let has_factor = has_any(&["Lp", "Li", "Lx", "D"]);
    let size = file.size(if has_factor { "Lp" } else { "Kp" })?;
    let order = file.order(size)?;
    let factor = has_factor.then(|| file.factor(order.clone())).transpose()?;
    let terms = factor.as_ref().map_or_else(|| vec![0.0; size], term_sizes);
    let entries = match &factor {
        Some(factor) if !has_any(&["Kp", "Ki", "Kx"]) => multiplied_out(factor)?,
        _ => file.entries(["Kp", "Ki", "Kx"], size)?,
    };
    let matrix = upper_triangle(size, entries, false, |i, j| NOISE * terms[i] * terms[j]).map_err(in_array("Kx"))?;
    let upper = matrix.permuted_symmetric(&inverse_permutation(&order));
    match factor {
        Some(factor) => check_agreement(&matrix, &factor, &terms).and_then(|()| LinearSystem::factored(upper, factor)),
        None => LinearSystem::new(upper),
    }
}

/// JSON5 allows comments and trailing commas; plain JSON, which large files are, is read faster.
fn read_keys(text: &str) -> std::result::Result<File, String> {
    match serde_json::from_str(text) {
        Err(error) if error.is_syntax() => json5::from_str(text).map_err(|error| error.to_string()),
        outcome => outcome.map_err(|error| error.to_string()),
    }
}

fn in_array(key: &'static str) -> impl Fn(Conflict) -> Error {
    move |conflict| Error::new(format!("`{key}`[{}]: {}", conflict.place, conflict.cause))
}

/// Square roots of the diagonal of |L| |D| |Lᵀ|: the product of two bounds the terms of an entry of K.
fn term_sizes(factor: &Factor) -> Vec<f64> {
    let mut squares: Vec<f64> = factor.diagonal.iter().map(|pivot| pivot.abs()).collect();
    factor.lower.triplets().for_each(|(i, j, value)| squares[i] += value * value * factor.diagonal[j].abs());
    squares.into_iter().map(f64::sqrt).collect()
}

/// The lower triangle of L D Lᵀ.
fn multiplied_out(factor: &Factor) -> Result<Vec<Entry>> {
    let (n, lower) = (factor.size(), &factor.lower);
    limits::check_factor(lower.nnz(), (0..n).map(|j| lower.rows_of(j).len().pow(2) / 2).sum())?;
    let unit = Csc::from_triplets(n, n, lower.triplets().chain((0..n).map(|i| (i, i, 1.0))));
    let (by_rows, mut sums, mut entries) = (unit.transposed(), vec![None; n], Vec::new());
    for column in 0..n {
        let mut rows = Vec::new();
        for (k, weight) in by_rows.column(column) {
            for (row, value) in unit.column(k).filter(|&(row, _)| row >= column) {
                rows.extend(sums[row].is_none().then_some(row));
                *sums[row].get_or_insert(0.0) += value * factor.diagonal[k] * weight;
            }
        }
        let entry =
            |row: usize| Some(Entry { row: row as u32, column: column as u32, value: sums[row].take()?, place: 0 });
        entries.extend(rows.into_iter().filter_map(entry));
        limits::check_size(n, entries.len())?;
    }
    Ok(entries)
}

/// Some methods use the factor and others K, so the two must be the same matrix.
fn check_agreement(matrix: &Csc, factor: &Factor, terms: &[f64]) -> Result<()> {
    let probe: Vec<f64> = (0..).zip(terms).map(|(i, size)| (1.5 + f64::from(i).sin()) / size).collect();
    let with_unit = |product: Vec<f64>, x: &[f64]| product.iter().zip(x).map(|(a, b)| a + b).collect::<Vec<f64>>();
    let mut scaled = with_unit(factor.lower.transposed_times(&probe), &probe);
    scaled.iter_mut().zip(&factor.diagonal).for_each(|(value, pivot)| *value *= pivot);
    let (by_factor, by_matrix) = (with_unit(factor.lower.times(&scaled), &scaled), matrix.symmetric_times(&probe));
    let agrees = |i: usize| (by_factor[i] - by_matrix[i]).abs() <= AGREEMENT * terms[i];
    match (0..terms.len()).find(|&i| !agrees(i)) {
        Some(row) => {
            Err(Error::new(format!("K is not L D Lᵀ in row {row} (counting from 0); leave out K, or L and D")))
        }
        None => Ok(()),
    }
}

#[derive(Default)]
struct File {
    arrays: HashMap<&'static str, Vec<f64>>,
    unknown_keys: Vec<String>,
}

impl File {
    fn array(&self, key: &str) -> Result<&[f64]> {
        self.arrays.get(key).map(Vec::as_slice).ok_or_else(|| {
            let is_like = |unknown: &&String| !suggest(unknown, [key]).is_empty() || self.unknown_keys.len() == 1;
            let found =
                self.unknown_keys.iter().find(is_like).map(|unknown| format!(" (is `{unknown}` meant to be it?)"));
            Error::new(format!("the key `{key}` is missing{}", found.unwrap_or_default()))
        })
    }

    fn sized(&self, key: &str, length: usize) -> Result<&[f64]> {
        match self.array(key)? {
            array if array.len() == length => Ok(array),
            array => Err(Error::new(format!("`{key}` has {} entries; expected {length}", array.len()))),
        }
    }

    fn indices(&self, key: &str, length: usize, largest: usize) -> Result<Vec<usize>> {
        let index = |(place, &value): (usize, &f64)| {
            let index =
                crate::files::as_count(value).filter(|&index| index <= largest as u64).map(|index| index as usize);
            index.ok_or_else(|| {
                Error::new(format!("`{key}`[{place}] is {value}; expected a whole number from 0 to {largest}"))
            })
        };
        self.sized(key, length)?.iter().enumerate().map(index).collect()
    }

    fn size(&self, starts: &str) -> Result<usize> {
        let size = if self.arrays.contains_key("n") {
            self.indices("n", 1, usize::MAX >> 1).map_err(|_| Error::new("`n` must be one whole number"))?[0]
        } else {
            self.array(starts)?.len().saturating_sub(1)
        };
        limits::check_size(size, 0).map(|()| size)
    }

    /// Without `P` the order is the file's, unless an unknown key may be a misspelt `P`.
    fn order(&self, size: usize) -> Result<Vec<usize>> {
        if !self.arrays.contains_key("P") && self.unknown_keys.is_empty() {
            return Ok((0..size).collect());
        }
        let order = self.indices("P", size, size - 1)?;
        let position = inverse_permutation(&order);
        match (0..size).find(|&place| position[order[place]] != place) {
            Some(place) => Err(Error::new(format!("`P` is not a permutation: it holds {} twice", order[place]))),
            None => Ok(order),
        }
    }

    fn entries(&self, [starts_key, rows, values]: [&str; 3], size: usize) -> Result<Vec<Entry>> {
        let values = self.array(values)?;
        let (rows, starts) =
            (self.indices(rows, values.len(), size - 1)?, self.indices(starts_key, size + 1, values.len())?);
        if starts[0] != 0 || starts[size] != values.len() || !starts.is_sorted() {
            return Err(Error::new(format!(
                "`{starts_key}` must rise from 0 to the number of entries, {}",
                values.len()
            )));
        }
        let places = (0..size).flat_map(|column| (starts[column]..starts[column + 1]).map(move |k| (column as u32, k)));
        Ok(places.map(|(column, k)| Entry { row: rows[k] as u32, column, value: values[k], place: k as u32 }).collect())
    }

    fn factor(&self, order: Vec<usize>) -> Result<Factor> {
        let size = order.len();
        let mut entries = sum_repeats(self.entries(["Lp", "Li", "Lx"], size)?).map_err(in_array("Lx"))?;
        entries.retain(|entry| entry.row != entry.column || entry.value != 1.0);
        if let Some(entry) = entries.iter().find(|entry| entry.row <= entry.column) {
            return Err(Error::new(format!(
                "`Li`[{}] is not below the diagonal; L is strictly lower, by columns",
                entry.place
            )));
        }
        let diagonal = self.sized("D", size)?.to_vec();
        if let Some(place) = diagonal.iter().position(|pivot| !pivot.is_normal()) {
            return Err(Error::new(format!("`D`[{place}] is {}, so the matrix is singular", diagonal[place])));
        }
        let triplets = entries.iter().map(|entry| (entry.row as usize, entry.column as usize, entry.value));
        Ok(Factor { order, lower: Csc::from_triplets(size, size, triplets), diagonal })
    }
}

impl<'de> Deserialize<'de> for File {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> std::result::Result<Self, D::Error> {
        deserializer.deserialize_map(Self::default())
    }
}

impl<'de> Visitor<'de> for File {
    type Value = Self;

    fn expecting(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        write!(formatter, "an object with the keys {}", KEYS.join(", "))
    }

    fn visit_map<A: MapAccess<'de>>(mut self, mut map: A) -> std::result::Result<Self, A::Error> {
        while let Some(name) = map.next_key::<String>()? {
            let Some(key) = KEYS.into_iter().find(|key| key.eq_ignore_ascii_case(name.trim())) else {
                map.next_value::<IgnoredAny>()?;
                self.unknown_keys.truncate(KEYS.len());
                self.unknown_keys.push(crate::files::printable(&name));
                continue;
            };
            let held: usize = self.arrays.values().map(Vec::len).sum();
            let values = map.next_value_seed(Values { key, room: limits::MAX_JSON_NUMBERS - held })?;
            if self.arrays.insert(key, values).is_some() {
                return Err(de::Error::custom(format!("the key `{key}` is given twice")));
            }
        }
        Ok(self)
    }
}

/// Reads an array of at most `room` finite numbers; for `n`, the number alone.
struct Values {
    key: &'static str,
    room: usize,
}

impl<'de> de::DeserializeSeed<'de> for Values {
    type Value = Vec<f64>;

    fn deserialize<D: Deserializer<'de>>(self, deserializer: D) -> std::result::Result<Vec<f64>, D::Error> {
        if self.key == "n" && self.room > 0 {
            Ok(vec![f64::deserialize(deserializer)?])
        } else {
            deserializer.deserialize_seq(self)
        }
    }
}

impl<'de> Visitor<'de> for Values {
    type Value = Vec<f64>;

    fn expecting(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        write!(formatter, "an array of numbers for `{}`", self.key)
    }

    fn visit_seq<A: SeqAccess<'de>>(self, mut sequence: A) -> std::result::Result<Vec<f64>, A::Error> {
        let mut values = Vec::new();
        while let Some(value) = sequence.next_element::<f64>()? {
            if !value.is_finite() {
                return Err(de::Error::custom(format!("`{}`[{}] is {value}", self.key, values.len())));
            }
            if values.len() == self.room {
                return Err(de::Error::custom(format!("more than {} numbers, the limit", limits::MAX_JSON_NUMBERS)));
            }
            values.push(value);
        }
        Ok(values)
    }
}
