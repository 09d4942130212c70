//! From a table of results to a figure.

use std::collections::{HashMap, HashSet};

use super::pareto;
use super::results::{self, WHOLE_RUN};
use super::table::{Record, Table};
use crate::error::{Error, Result};
use crate::files::{parse_number, printable, suggest};
use crate::plot::{Axis, Chart, Figure};

/// More cannot be told apart in print.
const MAX_SERIES: usize = 24;
const MAX_BARS: usize = 200;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Shape {
    Lines,
    Bars,
    Stacked,
    Scatter,
    Pareto,
}

/// What to draw of a table. Whatever is left open is chosen from the table.
#[derive(Clone, Debug, Default)]
pub(crate) struct Selection {
    pub shape: Option<Shape>,
    pub x: Option<String>,
    pub y: Vec<String>,
    pub series: Vec<String>,
    pub region: Option<String>,
    /// Only rows with one of these values in that column.
    pub filters: Vec<(String, Vec<String>)>,
    pub log_x: bool,
    pub log_y: bool,
    pub title: String,
    pub x_label: Option<String>,
    pub y_label: Option<String>,
}

fn same_value(a: &str, b: &str) -> bool {
    a.eq_ignore_ascii_case(b) || parse_number(a).is_ok_and(|a| parse_number(b) == Ok(a))
}

fn distinct<'a>(values: impl Iterator<Item = &'a str>) -> Vec<&'a str> {
    let mut seen = HashSet::new();
    values.filter(|value| seen.insert(*value)).collect()
}

/// The rows of a table that are to be drawn.
struct Rows<'a> {
    table: &'a Table,
    records: Vec<&'a Record>,
}

impl<'a> Rows<'a> {
    fn values(&self, column: usize) -> Vec<&'a str> {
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
    fn select(table: &'a Table, selection: &Selection) -> Result<(Self, usize)> {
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
    fn varied(&self) -> impl Iterator<Item = usize> {
        (0..self.table.header.len()).filter(|&c| !results::is_result(&self.table.header[c]) && self.values(c).len() > 1)
    }

    fn count_distinct(&self, columns: &[usize]) -> usize {
        let key = |record: &&'a Record| columns.iter().map(|&column| &record.cells[column]).collect::<Vec<_>>();
        self.records.iter().map(key).collect::<HashSet<_>>().len()
    }

    /// Adds columns to `series` until no two rows share a series and an x: averaging them would hide a setting.
    fn separate(&self, x: usize, y: &[usize], series: &mut Vec<usize>) -> Result<()> {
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

    fn groups(&self, series: &[usize]) -> Vec<(String, Vec<&'a Record>)> {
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

    fn numbers(&self, column: usize) -> Result<Vec<f64>> {
        self.records.iter().map(|record| self.table.number(record, column)).collect()
    }
}

/// A column as an axis shows it: in the unit that suits its values.
struct Quantity {
    column: usize,
    label: String,
    factor: f64,
}

impl Quantity {
    /// One unit for all of `columns`.
    fn of(rows: &Rows, columns: &[usize]) -> Result<Vec<Self>> {
        let values = columns.iter().map(|&column| rows.numbers(column)).collect::<Result<Vec<_>>>()?;
        let largest = values.iter().flatten().fold(0.0, |most: f64, value| most.max(value.abs()));
        let quantity = |&column: &usize| {
            let (label, factor) = results::axis_label(&rows.table.header[column], largest);
            Self { column, label, factor }
        };
        Ok(columns.iter().map(quantity).collect())
    }

    fn at(&self, rows: &Rows, record: &Record) -> f64 {
        rows.table.number(record, self.column).map_or(f64::NAN, |value| value * self.factor)
    }

    fn axis(&self, rows: &Rows, label: Option<&String>, is_log: bool) -> Result<Axis> {
        let label = label.unwrap_or(&self.label);
        match rows.records.iter().find(|record| is_log && self.at(rows, record) <= 0.0) {
            Some(record) => {
                Err(Error::new(format!("{} is not positive, as a log axis needs", self.label)).at_line(record.line))
            }
            None => Ok(if is_log { Axis::log(label) } else { Axis::linear(label) }),
        }
    }
}

struct Drawing<'a> {
    rows: Rows<'a>,
    selection: &'a Selection,
    shape: Shape,
    x: usize,
    groups: Vec<(String, Vec<&'a Record>)>,
}

impl Drawing<'_> {
    fn chart(&self, y: &[usize]) -> Result<Chart> {
        let ys = Quantity::of(&self.rows, y)?;
        let total = ys[0].label.rsplit_once(" (").filter(|_| y.len() > 1).map(|(_, unit)| format!("Total ({unit}"));
        let axis = ys[0].axis(&self.rows, self.selection.y_label.as_ref().or(total.as_ref()), self.selection.log_y)?;
        match self.shape {
            Shape::Bars | Shape::Stacked => self.bars(&ys, axis),
            Shape::Lines => self.points(&ys[0], axis.including(0.0)),
            Shape::Scatter | Shape::Pareto => self.points(&ys[0], axis),
        }
    }

    fn bars(&self, ys: &[Quantity], y_axis: Axis) -> Result<Chart> {
        let categories = self.rows.values(self.x);
        if categories.len() > MAX_BARS {
            return Err(Error::new(format!(
                "{} bars are more than the {MAX_BARS} that fit; narrow them with --where",
                categories.len()
            )));
        }
        let label = self
            .selection
            .x_label
            .clone()
            .unwrap_or_else(|| results::axis_label(&self.rows.table.header[self.x], 1.0).0);
        let mut chart = Chart::new(Axis::categories(&label, &categories), y_axis);
        for ((group, records), y) in self.groups.iter().flat_map(|group| ys.iter().map(move |y| (group, y))) {
            let name = if ys.len() > 1 { y.label.rsplit_once(" (").map_or(&*y.label, |parts| parts.0) } else { group };
            let height = |category: &&str| {
                let record = records.iter().find(|record| record.cells[self.x] == *category);
                record.map_or(f64::NAN, |record| y.at(&self.rows, record))
            };
            chart = chart.bars(name, categories.iter().map(height));
        }
        Ok(if self.shape == Shape::Stacked { chart.stacked() } else { chart })
    }

    fn points(&self, y: &Quantity, y_axis: Axis) -> Result<Chart> {
        let (rows, x) = (&self.rows, Quantity::of(&self.rows, &[self.x])?.remove(0));
        let mut x_axis = x.axis(rows, self.selection.x_label.as_ref(), self.selection.log_x)?;
        let sorted = |records: &[&Record]| {
            let mut points: Vec<_> = records.iter().map(|record| (x.at(rows, record), y.at(rows, record))).collect();
            points.retain(|point| !point.0.is_nan() && !point.1.is_nan());
            points.sort_by(|a, b| a.0.total_cmp(&b.0));
            points
        };
        let all = sorted(&rows.records);
        let mut settings: Vec<f64> = all.iter().map(|point| point.0).collect();
        settings.dedup();
        let span = settings.last().zip(settings.first()).map_or(0.0, |(last, first)| last - first);
        let is_spread = self.selection.log_x || settings.windows(2).all(|pair| pair[1] - pair[0] > span / 20.0);
        if self.shape == Shape::Lines && settings.len() <= 10 && is_spread {
            x_axis = x_axis.with_ticks(settings);
        }
        let is_on_front = pareto::front(&all.iter().map(|&(x, y)| [x, y, 0.0]).collect::<Vec<_>>());
        let front: Vec<_> = all.iter().zip(is_on_front).filter_map(|(&point, is_on)| is_on.then_some(point)).collect();
        let mut chart = Chart::new(x_axis, y_axis);
        for (name, records) in &self.groups {
            chart = match self.shape {
                Shape::Lines => chart.line(name, sorted(records)),
                Shape::Pareto => {
                    let is_best = |p: &(f64, f64)| front.get(front.partition_point(|f| f.0 < p.0)) == Some(p);
                    let (best, rest): (Vec<_>, Vec<_>) = sorted(records).into_iter().partition(is_best);
                    chart.points(name, best).hollow_points(name, rest)
                }
                _ => chart.points(name, sorted(records)),
            };
        }
        let steps = front.windows(2).flat_map(|pair| [pair[0], (pair[1].0, pair[0].1), pair[1]]);
        Ok(if self.shape == Shape::Pareto { chart.guide("Pareto front", steps) } else { chart })
    }
}

impl Selection {
    fn x_column(&self, rows: &Rows, series: &[usize]) -> Result<usize> {
        match (&self.x, self.shape) {
            (Some(name), _) => rows.table.column(name),
            (None, Some(Shape::Pareto | Shape::Scatter)) => rows.table.column("time_us"),
            (None, _) => {
                let varied: Vec<usize> = rows.varied().filter(|column| !series.contains(column)).collect();
                let numeric = varied.iter().find(|&&column| rows.numbers(column).is_ok());
                Ok(numeric.or(varied.first()).copied().unwrap_or(0))
            }
        }
    }

    /// The figure, and how many failed points it leaves out.
    pub fn figure(&self, table: &Table) -> Result<(Figure, usize)> {
        results::check_format(table)?;
        let (rows, failed) = Rows::select(table, self)?;
        let columns = |names: &[String]| names.iter().map(|name| table.column(name)).collect::<Result<Vec<_>>>();
        let mut series = columns(&self.series)?;
        let x = self.x_column(&rows, &series)?;
        let has_numbers = rows.records.iter().any(|record| table.number(record, x).is_ok());
        let natural = if results::is_result(&table.header[x]) { Shape::Scatter } else { Shape::Lines };
        let shape = self.shape.unwrap_or(if has_numbers { natural } else { Shape::Bars });
        let is_cloud = matches!(shape, Shape::Scatter | Shape::Pareto);
        let y = if self.y.is_empty() { results::default_columns(table, shape)? } else { columns(&self.y)? };
        y.iter().try_for_each(|&column| rows.numbers(column).map(drop))?;
        if !is_cloud {
            rows.separate(x, &y, &mut series)?;
        }
        let groups = rows.groups(&series);
        let stacks_columns = shape == Shape::Stacked && y.len() > 1;
        let limit = if stacks_columns { 1 } else { MAX_SERIES };
        if groups.len() > limit {
            let names = printable(&series.iter().map(|&c| table.header[c].as_str()).collect::<Vec<_>>().join(", "));
            return Err(Error::new(format!(
                "the values of {names} make {} series, and this plot holds {limit}; choose some with --where COLUMN=VALUE",
                groups.len()
            )));
        }
        let drawing = Drawing { rows, selection: self, shape, x, groups };
        let panels = y.chunks(if stacks_columns { y.len() } else { 1 }).enumerate();
        let titled = |(index, y)| Ok(drawing.chart(y)?.titled(if index == 0 { &self.title } else { "" }));
        Ok((Figure::of(panels.map(titled).collect::<Result<Vec<_>>>()?), failed))
    }
}
