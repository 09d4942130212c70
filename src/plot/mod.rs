//! Figures for print, as SVG, PDF and PNG.
//!
//! A [`Figure`] is a grid of panels under one legend. A panel is a [`Chart`] (lines, bars, points) or a [`Grid`]
//! (a matrix or a heat map). A name has the same colour, marker and pattern in every panel of a figure.

mod axis;
mod canvas;
mod chart;
mod export;
mod figure;
mod frame;
mod grid;
mod legend;
pub(crate) mod run;
pub(crate) mod schedule;
mod style;

pub(crate) use axis::Axis;
pub(crate) use chart::Chart;
pub(crate) use export::Format;
pub(crate) use figure::Figure;
pub(crate) use grid::Grid;
