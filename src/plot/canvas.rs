//! The few shapes that figures are made of, drawn by plotters. Lengths are in points.

use std::sync::Once;

use plotters::coord::Shift;
use plotters::element::{Circle, DashedPathElement, Drawable, PathElement, PointCollection, Polygon, Rectangle, Text};
use plotters::prelude::{Color, DrawingArea, IntoDrawingArea, IntoFont, RGBColor, SVGBackend};
use plotters::style::text_anchor::{HPos, Pos, VPos};
use plotters::style::{FontDesc, FontStyle, FontTransform, register_font};

/// Plotters draws on whole units, so a point is several of them.
const UNITS_PER_POINT: f64 = 20.0;
/// Plotters sizes a font by its line height, which it takes as this many ems.
const LINE_HEIGHT_EM: f64 = 1.24;
/// The fallbacks are for SVG viewers without DejaVu, and are about as wide.
const FONT_FAMILY: &str = "DejaVu Sans Condensed, Helvetica, Arial, sans-serif";
pub(super) const FONT_SIZE: f64 = 7.5;
pub(super) const LINE_HEIGHT: f64 = 9.5;
pub(super) const INK: RGBColor = RGBColor(0x1a, 0x1a, 0x1a);
pub(super) const PAPER: RGBColor = RGBColor(0xff, 0xff, 0xff);

pub(super) type Point = (f64, f64);

#[derive(Clone, Copy, Debug)]
pub(super) struct Rect {
    pub left: f64,
    pub top: f64,
    pub right: f64,
    pub bottom: f64,
}

impl Rect {
    pub fn between(a: Point, b: Point) -> Self {
        Self { left: a.0.min(b.0), top: a.1.min(b.1), right: a.0.max(b.0), bottom: a.1.max(b.1) }
    }

    pub fn width(&self) -> f64 {
        self.right - self.left
    }

    pub fn height(&self) -> f64 {
        self.bottom - self.top
    }

    pub fn centre(&self) -> Point {
        ((self.left + self.right) / 2.0, (self.top + self.bottom) / 2.0)
    }
}

pub(super) fn font_data() -> &'static [u8] {
    dejavu::sans_condensed::regular()
}

fn font() -> FontDesc<'static> {
    static REGISTER: Once = Once::new();
    REGISTER.call_once(|| {
        assert!(register_font(FONT_FAMILY, FontStyle::Normal, font_data()).is_ok(), "the embedded font is valid");
    });
    (FONT_FAMILY, FONT_SIZE * LINE_HEIGHT_EM * UNITS_PER_POINT).into_font()
}

pub(super) fn text_width(text: &str) -> f64 {
    font().box_size(text).map_or(0.0, |(width, _)| f64::from(width) / UNITS_PER_POINT)
}

/// `text`, with its middle left out if it is wider than `width`.
pub(super) fn shortened(text: &str, width: f64) -> String {
    if text_width(text) <= width {
        return text.to_owned();
    }
    let letters: Vec<char> = text.chars().collect();
    let keeping = |each: usize| letters[..each].iter().chain(&['…']).chain(&letters[letters.len() - each..]).collect();
    let most = (letters.len() / 2).min(width as usize);
    (1..=most).rev().map(keeping).find(|short: &String| text_width(short) <= width).unwrap_or_else(|| "…".into())
}

fn units(length: f64) -> i32 {
    (length * UNITS_PER_POINT).round() as i32
}

fn at(point: Point) -> (i32, i32) {
    (units(point.0), units(point.1))
}

fn path(points: &[Point]) -> Vec<(i32, i32)> {
    let mut path: Vec<_> = points.iter().copied().map(at).collect();
    path.dedup();
    path
}

pub(super) struct Canvas<'a>(DrawingArea<SVGBackend<'a>, Shift>);

/// The SVG document of a page of this size, on which `paint` has drawn.
pub(super) fn svg(width: f64, height: f64, paint: impl FnOnce(&Canvas)) -> String {
    let size = (units(width) as u32, units(height) as u32);
    let mut document = String::new();
    {
        let canvas = Canvas(SVGBackend::with_string(&mut document, size).into_drawing_area());
        canvas.fill(Rect::between((0.0, 0.0), (width, height)), PAPER);
        paint(&canvas);
    }
    let in_units = format!(r#"width="{}" height="{}""#, size.0, size.1);
    let in_points = format!(r#"width="{width:.1}pt" height="{height:.1}pt" stroke-linejoin="round""#);
    document.replacen(&in_units, &in_points, 1).replace(r#" opacity="1""#, "")
}

impl<'a> Canvas<'a> {
    fn draw<E>(&self, element: E)
    where
        for<'e> &'e E: PointCollection<'e, (i32, i32)>,
        E: Drawable<SVGBackend<'a>>,
    {
        self.0.draw(&element).expect("drawing into a string cannot fail");
    }

    pub fn fill(&self, rect: Rect, colour: RGBColor) {
        self.draw(Rectangle::new([at((rect.left, rect.top)), at((rect.right, rect.bottom))], colour.filled()));
    }

    pub fn outline(&self, rect: Rect, colour: RGBColor, width: f64) {
        let Rect { left, top, right, bottom } = rect;
        self.line(
            &[(left, top), (right, top), (right, bottom), (left, bottom), (left, top), (right, top)],
            colour,
            width,
        );
    }

    pub fn line(&self, points: &[Point], colour: RGBColor, width: f64) {
        self.draw(PathElement::new(path(points), colour.stroke_width(units(width) as u32)));
    }

    pub fn dashed_line(&self, points: &[Point], colour: RGBColor, width: f64, (dash, gap): (f64, f64)) {
        self.draw(DashedPathElement::new(
            path(points),
            units(dash),
            units(gap),
            colour.stroke_width(units(width) as u32),
        ));
    }

    pub fn polygon(&self, corners: &[Point], colour: RGBColor) {
        self.draw(Polygon::new(path(corners), colour.filled()));
    }

    pub fn disc(&self, centre: Point, radius: f64, colour: RGBColor) {
        self.draw(Circle::new(at(centre), units(radius), colour.filled()));
    }

    /// Text centred vertically on `point`.
    pub fn text(&self, text: &str, point: Point, anchor: HPos) {
        self.write(text, point, anchor, FontTransform::None);
    }

    /// Text that reads upwards, centred horizontally on `point`.
    pub fn upright_text(&self, text: &str, point: Point, anchor: HPos) {
        self.write(text, point, anchor, FontTransform::Rotate270);
    }

    fn write(&self, text: &str, point: Point, anchor: HPos, transform: FontTransform) {
        // XML has no way to spell control characters.
        let text = text.replace(|c: char| c.is_control() || matches!(c, '\u{fffe}' | '\u{ffff}'), " ");
        if !text.is_empty() {
            let style = font().transform(transform).color(&INK).pos(Pos::new(anchor, VPos::Center));
            self.draw(Text::new(text, at(point), style));
        }
    }
}
