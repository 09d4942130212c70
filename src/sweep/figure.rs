//! From a table of results to a figure.

use super::pareto;
use super::results;
use super::rows::Rows;
use super::table::{Record, Table};
use crate::error::{Error, Result};
use crate::files::printable;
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
        let is_energy = y.iter().all(|&column| self.rows.table.header[column].ends_with("_pj"));
        let unit = ys[0].label.rfind(" (").map_or("", |start| &ys[0].label[start..]);
        let total = (y.len() > 1).then(|| format!("{}{unit}", if is_energy { "Energy" } else { "Total" }));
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
        if let Some(&empty) = y.iter().chain([&x]).find(|&&column| rows.values(column) == [""]) {
            return Err(Error::new(format!("the column `{}` is empty in these rows", printable(&table.header[empty]))));
        }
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
