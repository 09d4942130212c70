//! A figure: panels in rows and columns, with their axes aligned, under one legend.

use super::canvas::{Rect, svg};
use super::chart::Chart;
use super::frame::{Frame, Margins};
use super::grid::Grid;
use super::legend::Legend;

/// One column of a two-column journal page, and both, in points.
const COLUMN_WIDTH: f64 = 252.0;
const PAGE_WIDTH: f64 = 516.0;

#[derive(Clone, Debug)]
pub(crate) enum Panel {
    Chart(Chart),
    Grid(Grid),
}

impl From<Chart> for Panel {
    fn from(chart: Chart) -> Self {
        Self::Chart(chart)
    }
}

impl From<Grid> for Panel {
    fn from(grid: Grid) -> Self {
        Self::Grid(grid)
    }
}

impl Panel {
    fn frame(&self) -> Frame {
        match self {
            Self::Chart(chart) => chart.frame(),
            Self::Grid(grid) => grid.frame(),
        }
    }

    fn as_grid(&self) -> Option<&Grid> {
        match self {
            Self::Chart(_) => None,
            Self::Grid(grid) => Some(grid),
        }
    }
}

/// One or more panels, one column of a journal page wide.
#[derive(Clone, Debug)]
pub(crate) struct Figure {
    panels: Vec<Panel>,
    columns: usize,
    width: f64,
}

impl Figure {
    pub(crate) fn new(panel: impl Into<Panel>) -> Self {
        Self::of([panel])
    }

    /// The panels, one below the other.
    pub(crate) fn of(panels: impl IntoIterator<Item = impl Into<Panel>>) -> Self {
        Self { panels: panels.into_iter().map(Into::into).collect(), columns: 1, width: COLUMN_WIDTH }
    }

    pub(crate) fn and(mut self, panel: impl Into<Panel>) -> Self {
        self.panels.push(panel.into());
        self
    }

    /// Sets the panels side by side, so many in a row.
    pub(crate) fn in_columns(self, columns: usize) -> Self {
        Self { columns: columns.max(1), ..self }
    }

    /// Spans both columns of the page, with up to three panels in a row unless [`Self::in_columns`] has chosen.
    pub(crate) fn wide(self) -> Self {
        let fitting = if self.panels.len() == 4 { 2 } else { self.panels.len().clamp(1, 3) };
        Self { width: PAGE_WIDTH, columns: if self.columns > 1 { self.columns } else { fitting }, ..self }
    }

    /// Where each panel's data goes, and the height of the whole.
    fn layout(&self, frames: &[Frame], mut top: f64) -> (Vec<Rect>, f64) {
        let slot = self.width / self.columns as f64;
        let left = frames.iter().map(Frame::left_margin).fold(0.0, f64::max);
        let colour_bars = self.panels.iter().filter_map(Panel::as_grid).map(Grid::colour_bar_margin);
        let width = (slot - left - colour_bars.fold(Frame::RIGHT_MARGIN, f64::max)).max(20.0);
        let chart_height = if self.panels.len() > self.columns { 92.0 } else { 130.0 };
        let mut areas = Vec::new();
        for (panels, frames) in self.panels.chunks(self.columns).zip(frames.chunks(self.columns)) {
            let margins: Vec<Margins> = frames.iter().map(|frame| frame.margins(width)).collect();
            let height_of = |panel: &Panel| panel.as_grid().and_then(Grid::aspect).map_or(chart_height, |a| a * width);
            let height = panels.iter().map(height_of).fold(0.0, f64::max);
            top += margins.iter().map(|margin| margin.top).fold(0.0, f64::max);
            let lefts = (0..panels.len()).map(|column| column as f64 * slot + left);
            areas.extend(lefts.map(|left| Rect::between((left, top), (left + width, top + height))));
            top += height + margins.iter().map(|margin| margin.bottom).fold(0.0, f64::max);
        }
        (areas, top.max(1.0).ceil())
    }

    pub(crate) fn to_svg(&self) -> String {
        let mut legend = Legend::default();
        for panel in &self.panels {
            match panel {
                Panel::Chart(chart) => chart.add_to(&mut legend),
                Panel::Grid(grid) => grid.add_to(&mut legend),
            }
        }
        let frames: Vec<Frame> = self.panels.iter().map(Panel::frame).collect();
        let (areas, height) = self.layout(&frames, legend.height(self.width));
        svg(self.width, height, |canvas| {
            legend.draw(canvas, self.width);
            for ((panel, frame), &area) in self.panels.iter().zip(&frames).zip(&areas) {
                match panel {
                    Panel::Chart(chart) => chart.draw(canvas, frame, area, &legend),
                    Panel::Grid(grid) => grid.draw(canvas, frame, area, &legend),
                }
            }
        })
    }
}
