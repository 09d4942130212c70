//! What the lines of a QPS file mean.

use std::collections::{BTreeMap, HashMap};

use crate::Error;
use crate::files::{parse_bound, parse_number, printable, suggest};
use crate::solver::qp::problem::admits_a_value;
use crate::solver::qp::{Qp, symmetric};
use crate::solver::sparse::Csc;

/// The cause of a failure, which the caller places at its line.
type Outcome<T = ()> = Result<T, String>;

#[derive(Clone, Copy, PartialEq, Eq)]
enum Relation {
    Free,
    Equal,
    AtMost,
    AtLeast,
}

struct Row {
    relation: Relation,
    rhs: Option<f64>,
    range: Option<f64>,
}

impl Row {
    fn bounds(&self) -> (f64, f64) {
        let rhs = self.rhs.unwrap_or(0.0);
        match (self.relation, self.range) {
            (Relation::Free, _) => (f64::NEG_INFINITY, f64::INFINITY),
            (Relation::Equal, range) => (rhs + range.unwrap_or(0.0).min(0.0), rhs + range.unwrap_or(0.0).max(0.0)),
            (Relation::AtMost, range) => (range.map_or(f64::NEG_INFINITY, |range| rhs - range.abs()), rhs),
            (Relation::AtLeast, range) => (rhs, range.map_or(f64::INFINITY, |range| rhs + range.abs())),
        }
    }
}

#[derive(Default)]
struct Column {
    lower: Option<f64>,
    upper: Option<f64>,
}

impl Column {
    /// A negative upper bound lifts the default lower bound of 0, which would contradict it.
    fn bounds(&self) -> (f64, f64) {
        let upper = self.upper.unwrap_or(f64::INFINITY);
        (self.lower.unwrap_or(if upper < 0.0 { f64::NEG_INFINITY } else { 0.0 }), upper)
    }
}

/// Rows or columns, in the order of the file.
struct Named<'a, T> {
    items: Vec<(&'a str, T)>,
    index: HashMap<&'a str, usize>,
}

impl<T> Default for Named<'_, T> {
    fn default() -> Self {
        Self { items: Vec::new(), index: HashMap::new() }
    }
}

impl<'a, T> Named<'a, T> {
    fn add(&mut self, name: &'a str, item: T) -> usize {
        self.index.insert(name, self.items.len());
        self.items.push((name, item));
        self.items.len() - 1
    }

    fn find(&self, what: &str, name: &str) -> Outcome<usize> {
        self.index.get(name).copied().ok_or_else(|| {
            let known = self.items.iter().take(1000).map(|(name, _)| printable(name));
            format!("unknown {what} `{}`{}", printable(name), suggest(name, known))
        })
    }
}

#[derive(Default)]
pub(super) struct Model<'a> {
    maximise: bool,
    objective: Option<&'a str>,
    rows: Named<'a, Row>,
    columns: Named<'a, Column>,
    /// By column, then row: the order of the file, in which a tree fills fastest.
    linear: BTreeMap<(u32, u32), f64>,
    quadratic: BTreeMap<(u32, u32), f64>,
    /// The name of the one set that each of RHS, RANGES and BOUNDS may hold.
    sets: HashMap<&'static str, &'a str>,
}

impl<'a> Model<'a> {
    pub fn is_objective(&self, row: &str) -> bool {
        self.objective == Some(row)
    }

    pub fn set_sense(&mut self, sense: &str) -> Outcome {
        self.maximise = match sense.to_uppercase().as_str() {
            "MIN" | "MINIMIZE" | "MINIMISE" => false,
            "MAX" | "MAXIMIZE" | "MAXIMISE" => true,
            _ => return Err(format!("the objective's sense is `{}`; expected MIN or MAX", printable(sense))),
        };
        Ok(())
    }

    pub fn name_objective(&mut self, name: &'a str) -> Outcome {
        match self.objective.replace(name) {
            Some(_) => Err("OBJNAME must come once, before ROWS".into()),
            None => Ok(()),
        }
    }

    pub fn add_row(&mut self, kind: &str, name: &'a str) -> Outcome {
        let relation = match kind {
            "N" | "n" => Relation::Free,
            "E" | "e" => Relation::Equal,
            "L" | "l" => Relation::AtMost,
            "G" | "g" => Relation::AtLeast,
            _ => return Err(format!("the row type is `{}`; expected N, E, L or G", printable(kind))),
        };
        if self.rows.index.contains_key(name) {
            return Err(format!("the row `{}` is declared twice", printable(name)));
        }
        if relation == Relation::Free {
            self.objective.get_or_insert(name);
        }
        self.rows.add(name, Row { relation, rhs: None, range: None });
        self.check_limits()
    }

    pub fn add_column(&mut self, name: &'a str, fields: &[&str]) -> Outcome {
        if fields.iter().any(|field| field.trim_matches('\'').eq_ignore_ascii_case("INTORG")) {
            return Err("the problem has integer variables, which a QP cannot hold".into());
        }
        let column = self.declare_column(name);
        for [row_name, value] in pairs(fields, "a column, then one or two pairs of a row and a value")? {
            let row = self.rows.find("row", row_name)?;
            if self.linear.insert((column as u32, row as u32), parse_number(value)?).is_some() {
                return Err(repeated(name, row_name));
            }
        }
        self.check_limits()
    }

    /// A line of RHS or of RANGES.
    pub fn add_sides(&mut self, fields: &[&'a str], is_range: bool) -> Outcome {
        let section = if is_range { "RANGES" } else { "RHS" };
        let (set, fields) = fields.split_at(fields.len() % 2);
        self.check_set(section, set)?;
        for [name, value] in pairs(fields, "a set's name, then one or two pairs of a row and a value")? {
            let (index, value) = (self.rows.find("row", name)?, parse_bound(value)?);
            let row = &mut self.rows.items[index].1;
            let side = if is_range { &mut row.range } else { &mut row.rhs };
            if side.replace(value).is_some_and(|earlier| earlier != value) {
                return Err(format!("the row `{}` has two different values in {section}", printable(name)));
            }
        }
        Ok(())
    }

    pub fn add_bound(&mut self, kind: &str, fields: &[&'a str]) -> Outcome {
        let kind = kind.to_uppercase();
        let (set, name, value) = match (kind.as_str(), fields) {
            ("UP" | "LO" | "FX", [set @ .., name, value]) if set.len() <= 1 => (set, name, parse_bound(value)?),
            ("FR" | "MI" | "PL", [set @ .., name]) if set.len() <= 1 => (set, name, 0.0),
            ("FR" | "MI" | "PL", [_, name, _]) => (&fields[..1], name, 0.0),
            ("UP" | "LO" | "FX" | "FR" | "MI" | "PL", _) => {
                return Err("expected a bound's type, a set's name, a column and a value".into());
            }
            ("BV" | "LI" | "UI" | "SC" | "SI", _) => {
                return Err("the problem has integer or semi-continuous variables, which a QP cannot hold".into());
            }
            _ => return Err(format!("the bound type is `{}`; expected UP, LO, FX, FR, MI or PL", printable(&kind))),
        };
        let (lower, upper) = match kind.as_str() {
            "UP" => (None, Some(value)),
            "LO" => (Some(value), None),
            "FX" => (Some(value), Some(value)),
            "MI" => (Some(f64::NEG_INFINITY), None),
            "PL" => (None, Some(f64::INFINITY)),
            _ => (Some(f64::NEG_INFINITY), Some(f64::INFINITY)),
        };
        self.check_set("BOUNDS", set)?;
        let index = self.columns.find("column", name)?;
        let column = &mut self.columns.items[index].1;
        for (side, new) in [(&mut column.lower, lower), (&mut column.upper, upper)] {
            let Some(new) = new else { continue };
            if side.replace(new).is_some_and(|earlier| earlier.is_finite() && earlier != new) {
                return Err(format!("the column `{}` has two different bounds on one side", printable(name)));
            }
        }
        Ok(())
    }

    pub fn add_quadratic(&mut self, name: &str, fields: &[&str]) -> Outcome {
        let i = self.columns.find("column", name)? as u32;
        for [other, value] in pairs(fields, "two columns and a value")? {
            let (j, value) = (self.columns.find("column", other)? as u32, parse_number(value)?);
            if self.quadratic.insert((i, j), value).is_some() {
                return Err(repeated(name, other));
            }
            if !self.quadratic.get(&(j, i)).is_none_or(|&mirrored| symmetric::mirrors(value, mirrored, 0.0)) {
                let (name, other) = (printable(name), printable(other));
                return Err(format!("the entry of `{name}` and `{other}` differs from that of `{other}` and `{name}`"));
            }
        }
        self.check_limits()
    }

    /// The constraints are the file's rows in order, then one for each variable that has a bound.
    pub fn into_qp(self) -> crate::Result<Qp> {
        let objective =
            self.objective.map(|name| self.rows.find("objective row", name)).transpose().map_err(Error::new)?;
        let (n, sign) = (self.columns.items.len(), if self.maximise { -1.0 } else { 1.0 });
        let (mut q, mut a, mut bounds) = (vec![0.0; n], Vec::new(), Vec::new());
        let mut constraint_of_row = vec![None; self.rows.items.len()];
        for (index, (name, row)) in self.rows.items.iter().enumerate() {
            if row.relation != Relation::Free {
                constraint_of_row[index] = Some(bounds.len());
                bounds.push(checked("row", name, row.bounds())?);
            }
        }
        for (&(column, row), &value) in self.linear.iter().filter(|(_, value)| **value != 0.0) {
            let (row, column) = (row as usize, column as usize);
            a.extend(constraint_of_row[row].map(|constraint| (constraint, column, value)));
            if Some(row) == objective {
                q[column] = sign * value;
            }
        }
        for (index, (name, column)) in self.columns.items.iter().enumerate() {
            let (lower, upper) = checked("column", name, column.bounds())?;
            if lower.is_finite() || upper.is_finite() {
                a.push((bounds.len(), index, 1.0));
                bounds.push((lower, upper));
            }
        }
        let p = (self.quadratic.iter())
            .filter(|&(&(i, j), &value)| value != 0.0 && (i <= j || !self.quadratic.contains_key(&(j, i))))
            .map(|(&(i, j), value)| (i.min(j) as usize, i.max(j) as usize, sign * value));
        let a = Csc::from_triplets(bounds.len(), n, a);
        let (l, u) = bounds.into_iter().unzip();
        let offset = objective.and_then(|row| self.rows.items[row].1.rhs).map_or(0.0, |rhs| -sign * rhs);
        if !offset.is_finite() {
            return Err(Error::new("the objective's right-hand side must be finite"));
        }
        Ok(Qp { offset, negated: self.maximise, ..Qp::new(Csc::from_triplets(n, n, p), q, a, l, u)? })
    }

    fn declare_column(&mut self, name: &'a str) -> usize {
        match self.columns.items.last() {
            Some((last, _)) if *last == name => self.columns.items.len() - 1,
            _ => self.columns.index.get(name).copied().unwrap_or_else(|| self.columns.add(name, Column::default())),
        }
    }

    fn check_set(&mut self, section: &'static str, set: &[&'a str]) -> Outcome {
        match set {
            [name] if self.sets.entry(section).or_insert(name) != name => {
                Err(format!("{section} holds a second set, `{}`; keep the one that is meant", printable(name)))
            }
            _ => Ok(()),
        }
    }

    fn check_limits(&self) -> Outcome {
        if self.linear.len().max(self.quadratic.len()) > Qp::MAX_ENTRIES {
            return Err(format!("a matrix has more than {} entries, the limit", Qp::MAX_ENTRIES));
        }
        Qp::check_size(self.rows.items.len() + self.columns.items.len()).map_err(|error| error.to_string())
    }
}

fn pairs<'f, 'a>(fields: &'f [&'a str], expected: &str) -> Outcome<&'f [[&'a str; 2]]> {
    match fields.as_chunks() {
        (pairs, []) if (1..=2).contains(&pairs.len()) => Ok(pairs),
        _ => Err(format!("expected {expected}")),
    }
}

/// Readers of MPS disagree on whether a repeated entry adds or replaces.
fn repeated(first: &str, second: &str) -> String {
    format!("the entry of `{}` and `{}` is given twice; write it once", printable(first), printable(second))
}

fn checked(what: &str, name: &str, (lower, upper): (f64, f64)) -> crate::Result<(f64, f64)> {
    let (lower, upper) = (Qp::widen(lower), Qp::widen(upper));
    if admits_a_value(lower, upper) {
        return Ok((lower, upper));
    }
    let name = printable(name);
    Err(Error::new(format!("the problem is inconsistent: the {what} `{name}` must lie between {lower} and {upper}")))
}
