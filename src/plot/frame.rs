//! The frame of a panel: its title, axes, ticks and labels, and the room that they leave for the data.

use plotters::prelude::RGBColor;
use plotters::style::text_anchor::HPos;

use super::axis::FittedAxis;
use super::canvas::{Canvas, INK, LINE_HEIGHT, Point, Rect, shortened, text_width};

const GRID: RGBColor = RGBColor(0xe0, 0xe0, 0xe0);
const TICK: f64 = 2.5;
const GAP: f64 = 2.0;
const WIDEST_TICK_LABEL: f64 = 75.0;

/// The room that a frame takes around its data.
#[derive(Clone, Copy, Default)]
pub(super) struct Margins {
    pub left: f64,
    pub top: f64,
    pub bottom: f64,
}

pub(super) struct Frame {
    pub title: String,
    pub x: FittedAxis,
    pub y: FittedAxis,
}

/// How the labels under the x axis are set.
enum Labels {
    Level(Vec<Vec<String>>),
    Upright,
}

fn widest<'a>(texts: impl Iterator<Item = &'a String>) -> f64 {
    texts.map(|text| text_width(text)).fold(0.0, f64::max)
}

fn line_for(text: &str) -> f64 {
    if text.is_empty() { 0.0 } else { LINE_HEIGHT + GAP }
}

/// Breaks `text` after spaces and underscores into lines of at most `width`, where its words allow that.
fn wrapped(text: &str, width: f64) -> Vec<String> {
    let mut lines: Vec<String> = Vec::new();
    for word in text.split_inclusive([' ', '_']) {
        match lines.last_mut() {
            Some(line) if text_width(format!("{line}{word}").trim_end()) <= width => line.push_str(word),
            _ => lines.push(word.to_owned()),
        }
    }
    lines.iter().map(|line| line.trim_end().to_owned()).collect()
}

/// The ticks whose labels, each `size` long, do not run into the one before on an axis of this `length`.
fn uncrowded(axis: &FittedAxis, length: f64, size: impl Fn(&str) -> f64) -> Vec<usize> {
    let fits = |stride: &usize| {
        let kept: Vec<_> = axis.ticks.iter().step_by(*stride).collect();
        kept.windows(2).all(|pair| {
            (axis.share(pair[1].0) - axis.share(pair[0].0)).abs() * length
                >= (size(&pair[0].1) + size(&pair[1].1)) / 2.0
        })
    };
    let stride = (1..axis.ticks.len()).find(fits).unwrap_or(axis.ticks.len().max(1));
    (0..axis.ticks.len()).step_by(stride).collect()
}

impl Frame {
    /// Room for half of the last label of the x axis.
    pub const RIGHT_MARGIN: f64 = 9.0;

    pub fn place(&self, area: Rect, (x, y): Point) -> Point {
        (area.left + self.x.share(x) * area.width(), area.bottom - self.y.share(y) * area.height())
    }

    pub fn left_margin(&self) -> f64 {
        GAP + line_for(&self.y.label)
            + widest(self.y.ticks.iter().map(|tick| &tick.1)).min(WIDEST_TICK_LABEL)
            + GAP
            + TICK
    }

    /// The margins around data that is `width` wide.
    pub fn margins(&self, width: f64) -> Margins {
        let labels = match self.labels(width) {
            Labels::Level(labels) => labels.iter().map(Vec::len).max().unwrap_or(0) as f64 * LINE_HEIGHT,
            Labels::Upright => widest(self.x.ticks.iter().map(|tick| &tick.1)).min(WIDEST_TICK_LABEL) + GAP,
        };
        let bottom = TICK + labels + line_for(&self.x.label) + GAP;
        Margins { left: self.left_margin(), top: line_for(&self.title) + 4.0, bottom }
    }

    fn labels(&self, width: f64) -> Labels {
        let slot = if self.x.is_named { width / self.x.ticks.len().max(1) as f64 } else { f64::INFINITY };
        let labels: Vec<_> = self.x.ticks.iter().map(|tick| wrapped(&tick.1, slot)).collect();
        let fit = labels.iter().all(|lines| lines.len() <= 3 && widest(lines.iter()) <= slot);
        if fit { Labels::Level(labels) } else { Labels::Upright }
    }

    pub fn draw_grid(&self, canvas: &Canvas, area: Rect) {
        for &(value, _) in &self.y.ticks {
            let y = area.bottom - self.y.share(value) * area.height();
            canvas.line(&[(area.left, y), (area.right, y)], GRID, 0.4);
        }
    }

    pub fn draw(&self, canvas: &Canvas, area: Rect) {
        let margins = self.margins(area.width());
        let (middle_x, middle_y) = area.centre();
        let fitting = |text: &str| shortened(text, area.width() + 2.0 * Self::RIGHT_MARGIN);
        canvas.outline(area, INK, 0.5);
        canvas.text(&fitting(&self.title), (middle_x, area.top - GAP - LINE_HEIGHT / 2.0), HPos::Center);
        let label_y = area.bottom + margins.bottom - GAP - LINE_HEIGHT / 2.0;
        canvas.text(&fitting(&self.x.label), (middle_x, label_y), HPos::Center);
        let label_x = area.left - margins.left + GAP + LINE_HEIGHT / 2.0;
        canvas.upright_text(&shortened(&self.y.label, area.height() + 16.0), (label_x, middle_y), HPos::Center);
        for index in uncrowded(&self.y, area.height(), |_| LINE_HEIGHT - GAP) {
            let (value, label) = &self.y.ticks[index];
            let y = area.bottom - self.y.share(*value) * area.height();
            canvas.line(&[(area.left - TICK, y), (area.left, y)], INK, 0.5);
            canvas.text(&shortened(label, WIDEST_TICK_LABEL), (area.left - TICK - GAP, y), HPos::Right);
        }
        self.draw_x_ticks(canvas, area);
    }

    fn draw_x_ticks(&self, canvas: &Canvas, area: Rect) {
        let labels = self.labels(area.width());
        let size = |label: &str| match labels {
            Labels::Upright => LINE_HEIGHT - GAP,
            Labels::Level(_) if self.x.is_named => 0.0,
            Labels::Level(_) => text_width(label) + GAP,
        };
        for index in uncrowded(&self.x, area.width(), size) {
            let (value, label) = &self.x.ticks[index];
            let (x, top) = (area.left + self.x.share(*value) * area.width(), area.bottom + TICK);
            canvas.line(&[(x, area.bottom), (x, top)], INK, 0.5);
            match &labels {
                Labels::Upright => {
                    canvas.upright_text(&shortened(label, WIDEST_TICK_LABEL), (x, top + GAP), HPos::Right)
                }
                Labels::Level(labels) => {
                    for (row, line) in labels[index].iter().enumerate() {
                        canvas.text(line, (x, top + (row as f64 + 0.55) * LINE_HEIGHT), HPos::Center);
                    }
                }
            }
        }
    }
}
