//! Panels of coloured cells: sparse matrices and heat maps.

use std::collections::BTreeMap;

use plotters::prelude::RGBColor;
use plotters::style::text_anchor::HPos;

use super::axis::{Axis, FittedAxis};
use super::canvas::{Canvas, INK, LINE_HEIGHT, Point, Rect, text_width};
use super::chart::Mark;
use super::frame::Frame;
use super::legend::Legend;
use super::style::ramp;

/// Print shows nothing finer, so a larger matrix is drawn in blocks, each in the colour of its last entry.
const SMALLEST_CELL: f64 = 0.45;
/// Neighbours overlap by this much, or viewers that smooth edges would show seams between them.
const OVERLAP: f64 = 0.1;
const COLOUR_BAR_WIDTH: f64 = 6.0;

#[derive(Clone, Debug)]
enum Colouring {
    /// A cell's value is an index into these names.
    Classes(Vec<String>),
    Scale(Axis),
}

/// A panel of cells, with row 0 at the top.
#[derive(Clone, Debug)]
pub(crate) struct Grid {
    title: String,
    x: Axis,
    y: Axis,
    size: (usize, usize),
    /// The x coordinate of the right edge.
    x_end: f64,
    is_square: bool,
    colouring: Colouring,
    cells: Vec<(usize, usize, f64)>,
    tiles: Vec<(Point, Point)>,
}

impl Grid {
    /// A matrix without entries; add them with [`Self::class`], or [`Self::scaled`].
    pub(crate) fn matrix(rows: usize, columns: usize) -> Self {
        Self {
            title: String::new(),
            x: Axis::linear("Column"),
            y: Axis::linear("Row"),
            size: (rows.max(1), columns.max(1)),
            x_end: columns.max(1) as f64,
            is_square: true,
            colouring: Colouring::Classes(Vec::new()),
            cells: Vec::new(),
            tiles: Vec::new(),
        }
    }

    /// A row of `values` for each category of `y`, spread over `x` from 0 to `x_end`.
    pub(crate) fn heat_map(x: Axis, x_end: f64, y: Axis, scale: Axis, values: &[Vec<f64>]) -> Self {
        let columns = values.iter().map(Vec::len).max().unwrap_or(0);
        let cells = values.iter().enumerate().flat_map(|(r, row)| row.iter().enumerate().map(move |(c, &v)| (r, c, v)));
        Self { x, y, x_end, is_square: false, ..Self::matrix(values.len(), columns) }.scaled(scale, cells)
    }

    pub(crate) fn titled(mut self, title: &str) -> Self {
        self.title = title.to_owned();
        self
    }

    /// Entries (row, column) of one colour, with a name in the legend.
    pub(crate) fn class(mut self, name: &str, entries: impl IntoIterator<Item = (usize, usize)>) -> Self {
        if let Colouring::Classes(names) = &mut self.colouring {
            self.cells.extend(entries.into_iter().map(|(row, column)| (row, column, names.len() as f64)));
            names.push(name.to_owned());
        }
        self
    }

    /// Replaces the entries by these (row, column, value), coloured along a colour bar.
    pub(crate) fn scaled(self, scale: Axis, cells: impl IntoIterator<Item = (usize, usize, f64)>) -> Self {
        let cells = cells.into_iter().filter(|cell| scale.can_show(cell.2)).collect();
        Self { colouring: Colouring::Scale(scale), cells, ..self }
    }

    /// Outlines a block of the matrix.
    pub(crate) fn tile(mut self, rows: std::ops::Range<usize>, columns: std::ops::Range<usize>) -> Self {
        self.tiles.push(((columns.start as f64, rows.start as f64), (columns.end as f64, rows.end as f64)));
        self
    }

    pub(super) fn add_to(&self, legend: &mut Legend) {
        if let Colouring::Classes(names) = &self.colouring {
            names.iter().for_each(|name| legend.add(name, Mark::Cells));
        }
    }

    /// Height over width, if the cells have to be square.
    pub(super) fn aspect(&self) -> Option<f64> {
        self.is_square.then(|| (self.size.0 as f64 / self.size.1 as f64).clamp(0.25, 2.0))
    }

    /// A matrix's lone entries would vanish on white in the ramp's lightest colours.
    fn colour_at(&self, share: f64) -> RGBColor {
        ramp(if self.is_square { 0.15 + 0.85 * share } else { share })
    }

    fn scale(&self) -> Option<FittedAxis> {
        match &self.colouring {
            Colouring::Classes(_) => None,
            Colouring::Scale(axis) => Some(axis.fitted(self.cells.iter().map(|cell| cell.2), 0.0)),
        }
    }

    /// The room that the colour bar needs to the right of the data.
    pub(super) fn colour_bar_margin(&self) -> f64 {
        self.scale().map_or(0.0, |scale| {
            let labels = scale.ticks.iter().map(|tick| text_width(&tick.1)).fold(0.0, f64::max);
            COLOUR_BAR_WIDTH + labels + LINE_HEIGHT + 11.0
        })
    }

    pub(super) fn frame(&self) -> Frame {
        let mut y = self.y.fitted([0.0, self.size.0 as f64].into_iter(), 0.0);
        y.range = (y.range.1, y.range.0);
        let mut x = self.x.fitted([0.0, self.x_end].into_iter(), 0.0);
        for axis in [&mut x, &mut y] {
            axis.ticks.retain(|tick| tick.0.fract() == 0.0);
        }
        Frame { title: self.title.clone(), x, y }
    }

    pub(super) fn draw(&self, canvas: &Canvas, frame: &Frame, area: Rect, legend: &Legend) {
        let scale = self.scale();
        let colour = |value: f64| match (&self.colouring, &scale) {
            (Colouring::Classes(names), _) => legend.style(&names[value as usize]).colour(),
            (_, scale) => self.colour_at(scale.as_ref().map_or(0.0, |scale| scale.share(value))),
        };
        let rows = self.size.0.min((area.height() / SMALLEST_CELL) as usize);
        let columns = self.size.1.min((area.width() / SMALLEST_CELL) as usize);
        let block = |&(row, column, value): &(usize, usize, f64)| {
            ((row * rows / self.size.0, column * columns / self.size.1), value)
        };
        let blocks: Vec<_> = self.cells.iter().map(block).collect::<BTreeMap<_, _>>().into_iter().collect();
        let corner = |row: usize, column: usize, extra: f64| {
            let (down, across) = (row as f64 / rows as f64, column as f64 / columns as f64);
            (area.left + across * area.width() + extra, area.top + down * area.height() + extra)
        };
        for run in blocks.chunk_by(|(a, left), (b, right)| (a.0, a.1 + 1) == *b && left == right) {
            let ((row, column), value) = run[0];
            let rect = Rect::between(corner(row, column, 0.0), corner(row + 1, column + run.len(), OVERLAP));
            canvas.fill(rect, colour(value));
        }
        for &(a, b) in &self.tiles {
            canvas.outline(Rect::between(frame.place(area, a), frame.place(area, b)), INK, 0.2);
        }
        frame.draw(canvas, area);
        if let Some(scale) = &scale {
            self.draw_colour_bar(canvas, area, scale);
        }
    }

    fn draw_colour_bar(&self, canvas: &Canvas, area: Rect, scale: &FittedAxis) {
        const STEPS: u32 = 48;
        let (left, right) = (area.right + 4.0, area.right + 4.0 + COLOUR_BAR_WIDTH);
        let height_at = |share: f64| area.bottom - share * area.height();
        for step in 0..STEPS {
            let share = f64::from(step) / f64::from(STEPS);
            let colour = self.colour_at(share + 0.5 / f64::from(STEPS));
            canvas.fill(Rect::between((left, height_at(share)), (right, area.top)), colour);
        }
        canvas.outline(Rect::between((left, area.top), (right, area.bottom)), INK, 0.5);
        for (value, label) in &scale.ticks {
            let y = height_at(scale.share(*value));
            canvas.line(&[(right, y), (right + 2.0, y)], INK, 0.5);
            canvas.text(label, (right + 3.5, y), HPos::Left);
        }
        let label_x = area.right + self.colour_bar_margin() - 2.0 - LINE_HEIGHT / 2.0;
        canvas.upright_text(&scale.label, (label_x, area.centre().1), HPos::Center);
    }
}
