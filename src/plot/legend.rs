//! The legend, which stands above the panels and so never covers data.

use plotters::style::text_anchor::HPos;

use super::canvas::{Canvas, LINE_HEIGHT, Rect, shortened, text_width};
use super::chart::{Mark, draw_rule};
use super::style::Style;

const SAMPLE_WIDTH: f64 = 16.0;
const GAP: f64 = 3.0;
const COLUMN_GAP: f64 = 7.0;

#[derive(Default)]
pub(super) struct Legend {
    entries: Vec<(String, Mark)>,
}

impl Legend {
    /// Adds a name, unless it is there already.
    pub fn add(&mut self, name: &str, mark: Mark) {
        if !self.entries.iter().any(|entry| entry.0 == name) {
            self.entries.push((name.to_owned(), mark));
        }
    }

    pub fn style(&self, name: &str) -> Style {
        Style(self.position(name, false))
    }

    /// The place of `name` among the rules, or among the series.
    pub fn position(&self, name: &str, is_rule: bool) -> usize {
        let peers = self.entries.iter().filter(|entry| (entry.1 == Mark::Rule) == is_rule);
        peers.take_while(|entry| entry.0 != name).count()
    }

    fn shown(&self) -> Vec<&(String, Mark)> {
        self.entries.iter().filter(|entry| !entry.0.is_empty()).collect()
    }

    /// The fewest rows in which the entries fit `width`, and the width of each column.
    fn layout(&self, width: f64) -> (usize, Vec<f64>) {
        let widths: Vec<f64> = self
            .shown()
            .iter()
            .map(|entry| (SAMPLE_WIDTH + GAP + text_width(&entry.0) + COLUMN_GAP).min(width))
            .collect();
        let columns =
            |rows: usize| widths.chunks(rows).map(|column| column.iter().copied().fold(0.0, f64::max)).collect();
        let layouts = (1..=widths.len()).map(|rows| (rows, columns(rows)));
        layouts
            .into_iter()
            .find(|(_, columns): &(usize, Vec<f64>)| columns.iter().sum::<f64>() <= width)
            .unwrap_or_default()
    }

    pub fn height(&self, width: f64) -> f64 {
        match self.layout(width).0 {
            0 => 0.0,
            rows => rows as f64 * LINE_HEIGHT + GAP,
        }
    }

    pub fn draw(&self, canvas: &Canvas, width: f64) {
        let (rows, columns) = self.layout(width);
        let start = (width - columns.iter().sum::<f64>() + COLUMN_GAP) / 2.0;
        for (index, (name, mark)) in self.shown().into_iter().enumerate() {
            let left = start + columns[..index / rows].iter().sum::<f64>();
            let y = GAP + ((index % rows) as f64 + 0.5) * LINE_HEIGHT;
            let (style, line) = (self.style(name), [(left, y), (left + SAMPLE_WIDTH, y)]);
            let (middle, swatch) =
                ((left + SAMPLE_WIDTH / 2.0, y), Rect::between((left + 4.0, y - 3.0), (line[1].0, y + 3.0)));
            match mark {
                Mark::Line => {
                    style.solid_line(canvas, &line);
                    style.marker(canvas, middle);
                }
                Mark::Curve => style.dashed_line(canvas, &line),
                Mark::DenseCurve => style.thin_line(canvas, &line),
                Mark::Points | Mark::HollowPoints => style.marker(canvas, middle),
                Mark::Bars => style.bar(canvas, swatch),
                Mark::Cells => canvas.fill(swatch, style.colour()),
                Mark::Rule => draw_rule(canvas, &line, self.position(name, true)),
            }
            let name = shortened(name, width - SAMPLE_WIDTH - GAP - COLUMN_GAP);
            canvas.text(&name, (left + SAMPLE_WIDTH + GAP, y), HPos::Left);
        }
    }
}
