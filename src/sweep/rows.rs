//! The rows of a table that a figure shows, and their series.

use std::collections::{HashMap, HashSet};

use super::figure::Selection;
use super::results::{self, WHOLE_RUN};
use super::table::{Record, Table};
use crate::error::{Error, Result};
use crate::files::{parse_number, printable, suggest};

fn same_value(a: &str, b: &str) -> bool {
    a.eq_ignore_ascii_case(b) || parse_number(a).is_ok_and(|a| parse_number(b) == Ok(a))
}

fn distinct<'a>(values: impl Iterator<Item = &'a str>) -> Vec<&'a str> {
    let mut seen = HashSet::new();
    values.filter(|value| seen.insert(*value)).collect()
}

/// The rows of a table that are to be drawn.
pub(super) struct Rows<'a> {
    pub table: &'a Table,
    pub records: Vec<&'a Record>,
}

impl<'a> Rows<'a> {
    pub fn values(&self, column: usize) -> Vec<&'a str> {
        distinct(self.records.iter().map(|record| record.cells[column].as_str()))
    }

    fn keep(&mut self, name: &str, wanted: &[String]) -> Result<()> {
        let column = self.table.column(name)?;
        let present = self.values(column);
        if let Some(absent) = wanted.iter().find(|wanted| !present.iter().any(|value| same_value(value, wanted))) {
            let (hint, present) = (suggest(absent, &present), printable(&present.join(", ")));
            return Err(Error::new(format!("no row has {name} `{}`{hint}; there are {present}", printable(absent))));
        }
        self.records.retain(|record| wanted.iter().any(|wanted| same_value(&record.cells[column], wanted)));
        Ok(())
    }

    /// Keeps each program's `solve` if it has one, else its whole run.
    fn keep_default_region(&mut self, region: usize) {
        let program = self.table.find("program");
        let program_of = |record: &'a Record| program.map(|column| record.cells[column].as_str());
        let is = |record: &Record, name: &str| record.cells[region].eq_ignore_ascii_case(name);
        let solving: HashSet<_> = self.records.iter().filter(|r| is(r, "solve")).map(|r| program_of(r)).collect();
        let is_default = |r: &&'a Record| is(r, if solving.contains(&program_of(r)) { "solve" } else { WHOLE_RUN });
        if self.records.iter().any(is_default) {
            self.records.retain(is_default);
        }
    }

    /// The rows that `selection` asks for, and how many of them are failed points and so left out.
    pub fn select(table: &'a Table, selection: &Selection) -> Result<(Self, usize)> {
        let mut rows = Self { table, records: table.records.iter().collect() };
        for (name, wanted) in &selection.filters {
            rows.keep(name, wanted)?;
        }
        let before = rows.records.len();
        if let Some(status) = table.find("status") {
            rows.records.retain(|record| record.cells[status].eq_ignore_ascii_case(results::OK));
        }
        let failed = before - rows.records.len();
        if rows.records.is_empty() {
            return Err(Error::new("has no finished point to draw"));
        }
        let named = selection.x.iter().chain(&selection.series).chain(selection.filters.iter().map(|filter| &filter.0));
        let named: Vec<_> = named.map(|name| table.find(name)).collect();
        match (&selection.region, table.find("region")) {
            (Some(region), _) => rows.keep("region", std::slice::from_ref(region))?,
            (None, Some(region)) if !named.contains(&Some(region)) => rows.keep_default_region(region),
            _ => {}
        }
        Ok((rows, failed))
    }

    /// The columns that are settings, not results, and take more than one value.
    pub fn varied(&self) -> impl Iterator<Item = usize> {
        (0..self.table.header.len()).filter(|&c| !results::is_result(&self.table.header[c]) && self.values(c).len() > 1)
    }

    fn count_distinct(&self, columns: &[usize]) -> usize {
        let key = |record: &&'a Record| columns.iter().map(|&column| &record.cells[column]).collect::<Vec<_>>();
        self.records.iter().map(key).collect::<HashSet<_>>().len()
    }

    /// Adds columns to `series` until no two rows share a series and an x: averaging them would hide a setting.
    pub fn separate(&self, x: usize, y: &[usize], series: &mut Vec<usize>) -> Result<()> {
        let count = |extra: &[usize], series: &[usize]| self.count_distinct(&[&[x], series, extra].concat());
        for column in self.varied().chain(self.table.find("region")).filter(|column| !y.contains(column)) {
            if count(&[column], series) > count(&[], series) {
                series.push(column);
            }
        }
        if count(y, series) > count(&[], series) {
            let x = printable(&self.table.header[x]);
            return Err(Error::new(format!(
                "rows with the same {x} differ in nothing but their results; try --kind scatter"
            )));
        }
        Ok(())
    }

    pub fn groups(&self, series: &[usize]) -> Vec<(String, Vec<&'a Record>)> {
        let (mut groups, mut places) = (Vec::new(), HashMap::new());
        for &record in &self.records {
            let part = |&column: &usize| match record.cells[column].as_str() {
                cell if parse_number(cell).is_ok() || same_value(cell, "true") || same_value(cell, "false") => {
                    format!("{} = {cell}", self.table.header[column])
                }
                cell => cell.to_owned(),
            };
            let name = series.iter().map(part).collect::<Vec<_>>().join(", ");
            let place = *places.entry(name.clone()).or_insert_with(|| {
                groups.push((name, Vec::new()));
                groups.len() - 1
            });
            groups[place].1.push(record);
        }
        groups
    }

    pub fn numbers(&self, column: usize) -> Result<Vec<f64>> {
        self.records.iter().map(|record| self.table.number(record, column)).collect()
    }
}
