//! What tells series apart. Colour never does it alone: each has its own marker, dash and hatching as well.

use std::f64::consts::{FRAC_PI_2, FRAC_PI_4, TAU};

use plotters::prelude::RGBColor;

use super::canvas::{Canvas, INK, PAPER, Point, Rect};

/// From Paul Tol's colour-blind-safe schemes, in an order in which neighbours differ in lightness.
const COLOURS: [RGBColor; 8] = [
    RGBColor(0x00, 0x44, 0x88),
    RGBColor(0xdd, 0xaa, 0x33),
    RGBColor(0xbb, 0x55, 0x66),
    RGBColor(0x88, 0xcc, 0xee),
    RGBColor(0x11, 0x77, 0x33),
    RGBColor(0x22, 0x22, 0x22),
    RGBColor(0xaa, 0xaa, 0xaa),
    RGBColor(0xaa, 0x44, 0x99),
];
/// Lengths of dash and gap; the first series is solid.
const DASHES: [Option<(f64, f64)>; 5] = [None, Some((4.0, 1.6)), Some((1.2, 1.2)), Some((7.0, 2.0)), Some((2.4, 2.4))];
/// Viridis at five points, light to dark. Its lightness is monotonic, so it survives printing in grey.
const RAMP: [[f64; 3]; 5] =
    [[253.0, 231.0, 37.0], [94.0, 201.0, 98.0], [33.0, 145.0, 140.0], [59.0, 82.0, 139.0], [68.0, 1.0, 84.0]];
const HATCH_PITCH: f64 = 2.6;
const STROKE: f64 = 1.0;

/// The colour at `share` (0 to 1) of the continuous scale.
pub(super) fn ramp(share: f64) -> RGBColor {
    let position = share.clamp(0.0, 1.0) * (RAMP.len() - 1) as f64;
    let stop = (position as usize).min(RAMP.len() - 2);
    let channel = |c: usize| (RAMP[stop][c] + (RAMP[stop + 1][c] - RAMP[stop][c]) * (position - stop as f64)) as u8;
    RGBColor(channel(0), channel(1), channel(2))
}

/// The look of the series at this place in the legend.
#[derive(Clone, Copy)]
pub(super) struct Style(pub usize);

impl Style {
    pub fn colour(self) -> RGBColor {
        COLOURS[self.0 % COLOURS.len()]
    }

    pub fn solid_line(self, canvas: &Canvas, points: &[Point]) {
        canvas.line(points, self.colour(), STROKE);
    }

    pub fn thin_line(self, canvas: &Canvas, points: &[Point]) {
        canvas.line(points, self.colour(), 0.6 * STROKE);
    }

    pub fn dashed_line(self, canvas: &Canvas, points: &[Point]) {
        match DASHES[self.0 % DASHES.len()] {
            Some(dash) => canvas.dashed_line(points, self.colour(), STROKE, dash),
            None => self.solid_line(canvas, points),
        }
    }

    pub fn marker(self, canvas: &Canvas, centre: Point) {
        self.shape(canvas, centre, 2.4, INK);
        self.shape(canvas, centre, 2.0, self.colour());
    }

    pub fn hollow_marker(self, canvas: &Canvas, centre: Point) {
        self.shape(canvas, centre, 2.1, self.colour());
        self.shape(canvas, centre, 1.3, PAPER);
    }

    /// Seven shapes against eight colours give 56 different markers.
    fn shape(self, canvas: &Canvas, (x, y): Point, radius: f64, colour: RGBColor) {
        let (corners, start, outer, inner) = match self.0 % 7 {
            0 => return canvas.disc((x, y), radius, colour),
            1 => (4, FRAC_PI_4, 1.25, 1.25),
            2 => (3, -FRAC_PI_2, 1.45, 1.45),
            3 => (4, 0.0, 1.3, 1.3),
            4 => (3, FRAC_PI_2, 1.45, 1.45),
            5 => (10, -FRAC_PI_2, 1.55, 0.7),
            _ => (3, 0.0, 1.45, 1.45),
        };
        let corner = |i: i32| {
            let angle = start + TAU * f64::from(i) / f64::from(corners);
            let reach = radius * if i % 2 == 0 { outer } else { inner };
            (x + reach * angle.cos(), y + reach * angle.sin())
        };
        canvas.polygon(&(0..corners).map(corner).collect::<Vec<_>>(), colour);
    }

    /// The first three colours differ enough in lightness to go without hatching.
    pub fn bar(self, canvas: &Canvas, rect: Rect) {
        let RGBColor(red, green, blue) = self.colour();
        let is_dark = 0.3 * f64::from(red) + 0.59 * f64::from(green) + 0.11 * f64::from(blue) < 130.0;
        let slopes: &[f64] = if self.0 < 3 { &[] } else { [&[1.0][..], &[-1.0], &[1.0, -1.0]][self.0 % 3] };
        // The three slopes repeat, each time further apart.
        let pitch = HATCH_PITCH * [1.0, 2.0, 3.2][(self.0 / 3 + 2) % 3];
        canvas.fill(rect, self.colour());
        for &slope in slopes {
            hatch(canvas, rect, slope, pitch, if is_dark { PAPER } else { INK });
        }
        canvas.outline(rect, INK, 0.3);
    }
}

fn hatch(canvas: &Canvas, rect: Rect, slope: f64, pitch: f64, colour: RGBColor) {
    let (width, height) = (rect.width(), rect.height());
    let place = |x: f64, y: f64| (if slope > 0.0 { rect.left + x } else { rect.right - x }, rect.top + y);
    for stripe in 1..((width + height) / pitch).ceil() as u32 {
        let sum = f64::from(stripe) * pitch;
        let (first, last) = ((sum - height).max(0.0), sum.min(width));
        canvas.line(&[place(first, sum - first), place(last, sum - last)], colour, 0.35);
    }
}
