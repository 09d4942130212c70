//! The page's charts, as inline SVG whose shapes show their figures under the pointer.

use super::html::Escaped;
use super::tally::Bank;
use crate::report::Utilization;
use crate::report::table::{count, percent};

const WIDTH: f64 = 1040.0;
/// Room for the labels of the rows.
const LEFT: f64 = 80.0;
const PLOT_WIDTH: f64 = WIDTH - LEFT - 40.0;
const ROW: f64 = 20.0;
/// Okabe and Ito's colours for the colour-blind, then darker and lighter ones.
const COLOURS: [&str; 14] = [
    "#0072b2", "#c9ced4", "#e69f00", "#009e73", "#d55e00", "#cc79a7", "#56b4e9", "#f0e442", "#332288", "#882255",
    "#999933", "#44aa99", "#663300", "#555555",
];
const BLUE: &str = COLOURS[0];
const RED: &str = COLOURS[4];

#[derive(Default)]
struct Svg(String);

impl Svg {
    fn rectangle(&mut self, [x, y, width, height]: [f64; 4], fill: &str, tip: &str) {
        let place = format!(r#"x="{x:.2}" y="{y:.2}" width="{width:.2}" height="{height:.2}""#);
        self.0 += &match tip {
            "" => format!(r#"<rect {place} fill="{fill}"/>"#),
            _ => format!(r#"<rect {place} fill="{fill}"><title>{}</title></rect>"#, Escaped(tip)),
        };
    }

    /// Text whose middle is at height `y`.
    fn text(&mut self, x: f64, y: f64, anchor: &str, text: &str) {
        self.0 += &format!(r#"<text x="{x:.1}" y="{:.1}" text-anchor="{anchor}">{}</text>"#, y + 4.5, Escaped(text));
    }

    fn label(&mut self, y: f64, text: &str) {
        self.text(LEFT - 8.0, y, "end", text);
    }

    fn finish(self, height: f64, description: &str) -> String {
        format!(
            r#"<svg viewBox="0 0 {WIDTH} {height}" role="img" aria-label="{description}" shape-rendering="crispEdges">{}</svg>"#,
            self.0
        )
    }
}

fn legend<'a>(entries: impl IntoIterator<Item = (&'a str, &'a str)>) -> String {
    let entry = |(name, colour)| format!(r#"<span><i style="background:{colour}"></i>{}</span>"#, Escaped(name));
    format!(r#"<p class="legend">{}</p>"#, entries.into_iter().map(entry).collect::<String>())
}

/// The mean over the cores as columns, and below it a band for each core that is darker the busier its FPU.
pub(super) fn utilization(series: &Utilization) -> String {
    const TOP: f64 = 10.0;
    const HEIGHT: f64 = 140.0;
    const BAND: f64 = 15.0;
    let (start, span) = (series.start_cycle, (series.end_cycle - series.start_cycle).max(1));
    let x_of = |bin: usize| LEFT + PLOT_WIDTH * (bin as u64 * series.bin_cycles).min(span) as f64 / span as f64;
    let mut svg = Svg::default();
    for level in [0.0, 0.25, 0.5, 0.75, 1.0] {
        let y = TOP + HEIGHT * (1.0 - level);
        svg.rectangle([LEFT, y, PLOT_WIDTH, 1.0], "#d5dae0", "");
        svg.label(y, &format!("{} %", 100.0 * level));
    }
    for (bin, &mean) in series.mean.iter().enumerate() {
        let tip = format!("from cycle {}: {}", count(start + bin as u64 * series.bin_cycles), percent(mean));
        svg.rectangle([x_of(bin), TOP + HEIGHT * (1.0 - mean), x_of(bin + 1) - x_of(bin), HEIGHT * mean], BLUE, &tip);
    }
    let mut y = TOP + HEIGHT + 14.0;
    for (core, bins) in series.cores.iter().enumerate() {
        svg.label(y + BAND / 2.0, &format!("core {core}"));
        svg.rectangle([LEFT, y, PLOT_WIDTH, BAND - 1.0], "#f4f6f8", "");
        for (bin, &busy) in bins.iter().enumerate().filter(|(_, busy)| **busy > 0.0) {
            let fill = format!("{BLUE}{:02x}", (255.0 * busy) as u8);
            svg.rectangle([x_of(bin), y, x_of(bin + 1) - x_of(bin), BAND - 1.0], &fill, "");
        }
        y += BAND;
    }
    for quarter in 0..=4 {
        let x = LEFT + PLOT_WIDTH * quarter as f64 / 4.0;
        svg.rectangle([x, y, 1.0, 5.0], "#1c2127", "");
        svg.text(x, y + 14.0, "middle", &count(start + span * quarter / 4));
    }
    svg.text(LEFT + PLOT_WIDTH / 2.0, y + 32.0, "middle", &format!("cycle (bins of {})", count(series.bin_cycles)));
    svg.finish(y + 44.0, "FPU utilisation over time")
}

/// One bar a row, divided by cause. Every row lists the same causes.
pub(super) fn stacked_bars(rows: &[(String, Vec<(&str, u64)>)]) -> String {
    let mut svg = Svg::default();
    for (row, (label, parts)) in rows.iter().enumerate() {
        let (y, total) = (row as f64 * ROW, parts.iter().map(|(_, cycles)| cycles).sum::<u64>());
        svg.label(y + ROW / 2.0, label);
        let mut x = LEFT;
        for (&(cause, cycles), colour) in
            parts.iter().zip(COLOURS.iter().cycle()).filter(|((_, cycles), _)| *cycles > 0)
        {
            let share = cycles as f64 / total as f64;
            let tip = format!("{cause}: {} cycles, {}", count(cycles), percent(share));
            svg.rectangle([x, y + 1.0, PLOT_WIDTH * share, ROW - 3.0], colour, &tip);
            x += PLOT_WIDTH * share;
        }
    }
    let causes = rows.first().into_iter().flat_map(|(_, parts)| parts).zip(COLOURS.iter().cycle()).enumerate();
    let seen = causes.filter(|(index, _)| rows.iter().any(|(_, parts)| parts[*index].1 > 0));
    legend(seen.map(|(_, ((cause, _), colour))| (*cause, *colour)))
        + &svg.finish(rows.len() as f64 * ROW, "Cycles by cause")
}

/// One bar for each part, with its amount and its share of all.
pub(super) fn bars(parts: &[(&str, f64)], amount: fn(f64) -> String) -> String {
    let total = parts.iter().map(|(_, value)| value).sum::<f64>().max(f64::MIN_POSITIVE);
    let mut svg = Svg::default();
    for (row, &(name, value)) in parts.iter().enumerate() {
        let (y, length) = (row as f64 * ROW, (PLOT_WIDTH - 100.0) * value / total);
        svg.label(y + ROW / 2.0, name);
        svg.rectangle([LEFT, y + 1.0, length, ROW - 3.0], BLUE, "");
        svg.text(
            LEFT + length + 8.0,
            y + ROW / 2.0,
            "start",
            &format!("{}, {}", amount(value), percent(value / total)),
        );
    }
    svg.finish(parts.len() as f64 * ROW, "Shares by component")
}

/// A column for each bank: its granted requests, and on top the refused ones.
pub(super) fn banks(banks: &[Bank]) -> String {
    const TOP: f64 = 10.0;
    const HEIGHT: f64 = 120.0;
    let most = banks.iter().map(|bank| bank.accesses + bank.conflicts).max().unwrap_or(0).max(1);
    let pitch = PLOT_WIDTH / banks.len() as f64;
    let mut svg = Svg::default();
    svg.label(TOP, &count(most));
    svg.label(TOP + HEIGHT, "0");
    for (index, bank) in banks.iter().enumerate() {
        let (x, mut y) = (LEFT + index as f64 * pitch, TOP + HEIGHT);
        let tip = format!("bank {index}: {} accesses, {} conflicts", count(bank.accesses), count(bank.conflicts));
        for (requests, colour) in [(bank.accesses, BLUE), (bank.conflicts, RED)] {
            let height = HEIGHT * requests as f64 / most as f64;
            y -= height;
            svg.rectangle([x, y, 0.85 * pitch, height], colour, &tip);
        }
        if index % banks.len().div_ceil(32) == 0 {
            svg.text(x + 0.425 * pitch, TOP + HEIGHT + 12.0, "middle", &index.to_string());
        }
    }
    svg.text(LEFT + PLOT_WIDTH / 2.0, TOP + HEIGHT + 30.0, "middle", "bank");
    legend([("accesses", BLUE), ("conflicts", RED)]) + &svg.finish(TOP + HEIGHT + 42.0, "Requests by bank")
}
