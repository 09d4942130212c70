//! Charts of lines, points and bars.

use super::axis::Axis;
use super::canvas::{Canvas, INK, PAPER, Point, Rect};
use super::frame::Frame;
use super::legend::Legend;

/// The share of a category's width that its bars take.
const BAR_GROUP_WIDTH: f64 = 0.8;
/// On a denser curve, dashes cannot be told from its wiggles.
const MOST_DASHED_POINTS: usize = 300;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Mark {
    Line,
    Curve,
    DenseCurve,
    Points,
    HollowPoints,
    Bars,
    Cells,
    Rule,
}

#[derive(Clone, Debug)]
struct Series {
    name: String,
    mark: Mark,
    points: Vec<Point>,
}

/// A panel with two axes. A series with an empty name stays out of the legend; a NaN leaves a gap.
#[derive(Clone, Debug)]
pub(crate) struct Chart {
    title: String,
    x: Axis,
    y: Axis,
    series: Vec<Series>,
    levels: Vec<(String, f64)>,
    is_stacked: bool,
}

fn has_markers(all: &[Series]) -> bool {
    all.iter().any(|series| !matches!(series.mark, Mark::Curve | Mark::DenseCurve | Mark::Rule))
}

pub(super) fn draw_rule(canvas: &Canvas, points: &[Point], position: usize) {
    canvas.dashed_line(points, INK, 0.7, [(3.0, 2.0), (0.8, 1.4), (8.0, 2.0)][position % 3]);
}

impl Chart {
    pub(crate) fn new(x: Axis, y: Axis) -> Self {
        Self { title: String::new(), x, y, series: Vec::new(), levels: Vec::new(), is_stacked: false }
    }

    pub(crate) fn titled(mut self, title: &str) -> Self {
        self.title = title.to_owned();
        self
    }

    fn with(mut self, name: &str, mark: Mark, points: impl IntoIterator<Item = Point>) -> Self {
        self.series.push(Series { name: name.to_owned(), mark, points: points.into_iter().collect() });
        self
    }

    /// A line with a marker at each point, for a few measurements.
    pub(crate) fn line(self, name: &str, points: impl IntoIterator<Item = Point>) -> Self {
        self.with(name, Mark::Line, points)
    }

    /// A line without markers, for many samples.
    pub(crate) fn curve(self, name: &str, points: impl IntoIterator<Item = Point>) -> Self {
        let points: Vec<Point> = points.into_iter().collect();
        self.with(name, if points.len() > MOST_DASHED_POINTS { Mark::DenseCurve } else { Mark::Curve }, points)
    }

    pub(crate) fn points(self, name: &str, points: impl IntoIterator<Item = Point>) -> Self {
        self.with(name, Mark::Points, points)
    }

    pub(crate) fn hollow_points(self, name: &str, points: impl IntoIterator<Item = Point>) -> Self {
        self.with(name, Mark::HollowPoints, points)
    }

    /// One bar for each category of the x axis, beside those of the other series.
    pub(crate) fn bars(self, name: &str, heights: impl IntoIterator<Item = f64>) -> Self {
        self.with(name, Mark::Bars, heights.into_iter().enumerate().map(|(i, height)| (i as f64, height)))
    }

    /// Puts the series of bars on top of each other.
    pub(crate) fn stacked(mut self) -> Self {
        self.is_stacked = true;
        self
    }

    /// A dashed black line across the chart, such as a limit.
    pub(crate) fn level(mut self, name: &str, y: f64) -> Self {
        self.levels.push((name.to_owned(), y));
        self
    }

    /// A dashed black line through `points`, such as a Pareto front.
    pub(crate) fn guide(self, name: &str, points: impl IntoIterator<Item = Point>) -> Self {
        self.with(name, Mark::Rule, points)
    }

    pub(super) fn add_to(&self, legend: &mut Legend) {
        self.series.iter().for_each(|series| legend.add(&series.name, series.mark));
        self.levels.iter().for_each(|level| legend.add(&level.0, Mark::Rule));
    }

    fn can_show(&self, point: &Point) -> bool {
        self.x.can_show(point.0) && self.y.can_show(point.1)
    }

    /// Each bar's series, and two opposite corners in data coordinates.
    fn bar_corners(&self) -> Vec<(&str, Point, Point)> {
        let all: Vec<_> = self.series.iter().filter(|series| series.mark == Mark::Bars).collect();
        let width = BAR_GROUP_WIDTH / if self.is_stacked { 1.0 } else { all.len() as f64 };
        let mut tops = vec![0.0; all.iter().map(|series| series.points.len()).max().unwrap_or(0)];
        let mut corners = Vec::new();
        for (place, series) in all.iter().enumerate() {
            for &(x, height) in series.points.iter().filter(|point| self.can_show(point) && point.1 != 0.0) {
                let (offset, base) =
                    if self.is_stacked { (0.0, tops[x as usize]) } else { (place as f64 * width, 0.0) };
                let left = x - BAR_GROUP_WIDTH / 2.0 + offset;
                tops[x as usize] += height;
                corners.push((series.name.as_str(), (left, base), (left + width, base + height)));
            }
        }
        corners
    }

    pub(super) fn frame(&self) -> Frame {
        let points = || self.series.iter().flat_map(|series| &series.points).filter(|point| self.can_show(point));
        // Bars start at zero or, on a log axis, at a power of ten well below the lowest.
        let foot = |top: f64| if self.y.is_log() { 10f64.powf((top / 1.5).log10().floor()) } else { 0.0 };
        let bars = self.bar_corners().into_iter().flat_map(|(_, _, top)| [foot(top.1), top.1]);
        let heights = points().map(|point| point.1).chain(bars).chain(self.levels.iter().map(|level| level.1));
        let x = self.x.fitted(points().map(|point| point.0), if has_markers(&self.series) { 0.05 } else { 0.0 });
        Frame { title: self.title.clone(), x, y: self.y.fitted(heights, 0.05) }
    }

    pub(super) fn draw(&self, canvas: &Canvas, frame: &Frame, area: Rect, legend: &Legend) {
        frame.draw_grid(canvas, area);
        for (name, (left, base), top) in self.bar_corners() {
            let foot = frame.place(area, (left, base.max(frame.y.range.0)));
            legend.style(name).bar(canvas, Rect::between(foot, frame.place(area, top)));
        }
        for (name, y) in self.levels.iter().filter(|level| self.y.can_show(level.1)) {
            let ends = [frame.x.range.0, frame.x.range.1].map(|x| frame.place(area, (x, *y)));
            if self.series.iter().any(|series| series.mark == Mark::Bars) {
                canvas.line(&ends, PAPER, 0.7);
            }
            draw_rule(canvas, &ends, legend.position(name, true));
        }
        frame.draw(canvas, area);
        let mut layers: Vec<_> = self.series.iter().collect();
        // Dense curves hide each other: the first, which matters most, goes on top, and guides above them all.
        if !has_markers(&self.series) {
            layers.reverse();
            layers.sort_by_key(|series| series.mark == Mark::Rule);
        } else {
            layers.sort_by_key(|series| !matches!(series.mark, Mark::Rule | Mark::HollowPoints));
        }
        for series in layers {
            let style = legend.style(&series.name);
            for run in series.points.split(|point| !self.can_show(point)) {
                let run: Vec<Point> = run.iter().map(|&point| frame.place(area, point)).collect();
                match series.mark {
                    Mark::Line => style.solid_line(canvas, &run),
                    Mark::DenseCurve => style.thin_line(canvas, &run),
                    Mark::Curve => style.dashed_line(canvas, &run),
                    Mark::Rule => draw_rule(canvas, &run, legend.position(&series.name, true)),
                    Mark::HollowPoints => run.iter().for_each(|&point| style.hollow_marker(canvas, point)),
                    Mark::Points | Mark::Bars | Mark::Cells => {}
                }
                if matches!(series.mark, Mark::Line | Mark::Points) {
                    run.iter().for_each(|&point| style.marker(canvas, point));
                }
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn two_series() -> Chart {
        Chart::new(Axis::categories("", ["a", "b"]), Axis::linear("")).bars("p", [1.0, f64::NAN]).bars("q", [2.0, 4.0])
    }

    #[test]
    fn grouped_bars_stand_side_by_side_and_a_nan_leaves_a_gap() {
        let chart = two_series();
        let spans: Vec<_> =
            chart.bar_corners().iter().map(|(name, a, b)| (*name, (a.0 * 10.0).round(), a.1, b.1)).collect();
        assert_eq!(spans, [("p", -4.0, 0.0, 1.0), ("q", 0.0, 0.0, 2.0), ("q", 10.0, 0.0, 4.0)]);
        assert_eq!(chart.frame().y.range.0, 0.0);
    }

    #[test]
    fn stacked_bars_add_up() {
        let spans: Vec<_> = two_series().stacked().bar_corners().iter().map(|(_, a, b)| (a.1, b.1)).collect();
        assert_eq!(spans, [(0.0, 1.0), (1.0, 3.0), (0.0, 4.0)]);
    }
}
