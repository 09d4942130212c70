//! Axes: their range, where a value falls on them, and their ticks.

/// Values beyond this are not drawn, so that sums and spans of the rest stay finite.
const LARGEST: f64 = 1e100;

#[derive(Clone, Debug, PartialEq)]
enum Scale {
    Linear,
    Log,
    Categories(Vec<String>),
}

/// One axis of a chart. Put the unit in the label: "Energy (µJ)".
#[derive(Clone, Debug)]
pub(crate) struct Axis {
    label: String,
    scale: Scale,
    included: Vec<f64>,
    ticks: Option<Vec<f64>>,
}

impl Axis {
    fn new(label: &str, scale: Scale) -> Self {
        Self { label: label.to_owned(), scale, included: Vec::new(), ticks: None }
    }

    pub(crate) fn linear(label: &str) -> Self {
        Self::new(label, Scale::Linear)
    }

    /// Points that are not positive are left out.
    pub(crate) fn log(label: &str) -> Self {
        Self::new(label, Scale::Log)
    }

    /// The names stand at 0, 1, 2 and so on.
    pub(crate) fn categories(label: &str, names: impl IntoIterator<Item = impl ToString>) -> Self {
        Self::new(label, Scale::Categories(names.into_iter().map(|name| name.to_string()).collect()))
    }

    /// Extends the range to `value`, wherever the data lie.
    pub(crate) fn including(mut self, value: f64) -> Self {
        self.included.push(value);
        self
    }

    pub(crate) fn with_ticks(mut self, values: impl IntoIterator<Item = f64>) -> Self {
        self.ticks = Some(values.into_iter().collect());
        self
    }

    pub(super) fn can_show(&self, value: f64) -> bool {
        value.abs() < LARGEST && (self.scale != Scale::Log || value > 1.0 / LARGEST)
    }

    pub(super) fn is_log(&self) -> bool {
        self.scale == Scale::Log
    }

    /// The axis with a range around `values`, and `margin` of it free at each end that is not zero.
    pub(super) fn fitted(&self, values: impl Iterator<Item = f64>, margin: f64) -> FittedAxis {
        let shown = values.chain(self.included.iter().copied()).filter(|&value| self.can_show(value));
        let (least, most) = shown
            .fold(None, |span, v| Some(span.map_or((v, v), |(a, b): (f64, f64)| (a.min(v), b.max(v)))))
            .unwrap_or((1.0, 1.0));
        let (range, ticks) = match &self.scale {
            Scale::Categories(names) => {
                let ticks = names.iter().enumerate().map(|(i, name)| (i as f64, name.clone())).collect();
                ((-0.5, names.len().max(1) as f64 - 0.5), ticks)
            }
            Scale::Linear => {
                let is_flat = most - least <= 1e-9 * most.abs().max(1.0 / LARGEST);
                let free = if is_flat { (most.abs() * 0.1).max(0.5) } else { (most - least) * margin };
                let starts_near_zero = (0.0..=most / 100.0).contains(&least);
                let range = (if starts_near_zero { 0.0 } else { least - free }, most + free);
                (range, linear_labels(&self.ticks.clone().unwrap_or_else(|| linear_ticks(range))))
            }
            Scale::Log => {
                let factor = (most / least).powf(margin).max(1.05);
                let range = (least / factor, most * factor);
                (range, log_labels(&self.ticks.clone().unwrap_or_else(|| log_ticks(range))))
            }
        };
        let is_named = matches!(self.scale, Scale::Categories(_));
        FittedAxis { label: self.label.clone(), range, is_log: self.is_log(), is_named, ticks }
    }
}

pub(super) struct FittedAxis {
    pub label: String,
    pub range: (f64, f64),
    pub is_log: bool,
    pub is_named: bool,
    pub ticks: Vec<(f64, String)>,
}

impl FittedAxis {
    /// How far along the axis `value` lies, from 0 to 1.
    pub fn share(&self, value: f64) -> f64 {
        let scaled = |v: f64| if self.is_log { v.ln() } else { v };
        (scaled(value) - scaled(self.range.0)) / (scaled(self.range.1) - scaled(self.range.0))
    }
}

/// Three to seven multiples of 1, 2 or 5 times a power of ten.
fn linear_ticks((low, high): (f64, f64)) -> Vec<f64> {
    let finest = (high - low) / 6.5;
    let decade = 10f64.powf(finest.log10().floor());
    let step = [1.0, 2.0, 5.0].into_iter().map(|m| m * decade).find(|&step| step >= finest).unwrap_or(10.0 * decade);
    ((low / step).ceil() as i64..=(high / step + 1e-9).floor() as i64).map(|i| i as f64 * step).collect()
}

fn log_ticks((low, high): (f64, f64)) -> Vec<f64> {
    let decades = (high / low).log10();
    if decades < 0.9 {
        return linear_ticks((low, high));
    }
    let multiples: &[f64] = if decades < 2.5 { &[1.0, 2.0, 5.0] } else { &[1.0] };
    let stride = (decades / 7.0).ceil() as i32;
    let powers = (low.log10().floor() as i32..=high.log10().ceil() as i32).filter(|power| power % stride == 0);
    let ticks = powers.flat_map(|power| multiples.iter().map(move |m| m * 10f64.powi(power)));
    ticks.filter(|tick| (low..=high).contains(tick)).collect()
}

/// One prefix for the whole axis, so that its labels compare at a glance.
fn linear_labels(ticks: &[f64]) -> Vec<(f64, String)> {
    let largest = ticks.iter().fold(0.0, |most: f64, tick| most.max(tick.abs()));
    let reference = if largest < 1e4 { largest.min(1.0) } else { largest };
    ticks.iter().map(|&tick| (tick, label(tick, reference))).collect()
}

fn log_labels(ticks: &[f64]) -> Vec<(f64, String)> {
    let has_extremes = ticks.iter().any(|tick| !PLAIN_RANGE.contains(tick));
    let has_thousands = ticks.iter().any(|&tick| tick >= 1e4);
    let reference = |tick: f64| {
        if has_extremes {
            0.0
        } else if has_thousands {
            tick
        } else {
            1.0
        }
    };
    ticks.iter().map(|&tick| (tick, label(tick, reference(tick)))).collect()
}

const PLAIN_RANGE: std::ops::Range<f64> = 0.9e-3..1e12;

/// `value`, in the notation that suits `reference`.
fn label(value: f64, reference: f64) -> String {
    let rounded = |v: f64| format!("{v:.11e}").parse::<f64>().unwrap_or(v).to_string().replace('-', "−");
    if value == 0.0 {
        return "0".into();
    }
    if !PLAIN_RANGE.contains(&reference) {
        let power = (value.abs().log10() + 1e-9).floor() as i32;
        const DIGITS: [char; 10] = ['⁰', '¹', '²', '³', '⁴', '⁵', '⁶', '⁷', '⁸', '⁹'];
        let superscript = |c: char| c.to_digit(10).map_or('⁻', |digit| DIGITS[digit as usize]);
        let exponent: String = power.to_string().chars().map(superscript).collect();
        return match rounded(value / 10f64.powi(power)).as_str() {
            "1" => format!("10{exponent}"),
            mantissa => format!("{mantissa}·10{exponent}"),
        };
    }
    let (scale, prefix) =
        [(1e9, "G"), (1e6, "M"), (1e3, "k")].into_iter().find(|p| reference >= p.0).unwrap_or((1.0, ""));
    format!("{}{prefix}", rounded(value / scale))
}

#[cfg(test)]
mod tests {
    use super::*;

    fn labels(axis: Axis, values: &[f64]) -> Vec<String> {
        axis.fitted(values.iter().copied(), 0.04).ticks.into_iter().map(|tick| tick.1).collect()
    }

    #[test]
    fn ticks_are_round_numbers() {
        assert_eq!(labels(Axis::linear(""), &[0.0, 0.31]), ["0", "0.05", "0.1", "0.15", "0.2", "0.25", "0.3"]);
        assert_eq!(labels(Axis::linear(""), &[0.0, 21_017.0]), ["0", "5k", "10k", "15k", "20k"]);
        assert_eq!(labels(Axis::linear(""), &[-1.0, 1.0]), ["−1", "−0.5", "0", "0.5", "1"]);
        assert_eq!(labels(Axis::log(""), &[900.0, 1.2e6]), ["1k", "10k", "100k", "1M"]);
        assert_eq!(labels(Axis::log(""), &[1e-5, 1e-2]), ["10⁻⁵", "10⁻⁴", "10⁻³", "10⁻²"]);
    }

    #[test]
    fn a_log_axis_spaces_decades_evenly() {
        let axis = Axis::log("").fitted([1.0, 100.0, -3.0, f64::NAN].into_iter(), 0.04);
        assert!((axis.share(10.0) - 0.5).abs() < 1e-12);
    }
}
