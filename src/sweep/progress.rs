//! How far a sweep is, on stderr: a bar on a terminal, and now and then a line in a log.

use std::io::{IsTerminal, Write};
use std::time::{Duration, Instant};

use indicatif::{HumanDuration, ProgressBar, ProgressFinish, ProgressStyle};

const LOG_INTERVAL: Duration = Duration::from_secs(15);

pub(crate) struct Progress {
    bar: ProgressBar,
    total: usize,
    remaining: usize,
    remaining_at_start: usize,
    start: Instant,
    last_logged: Instant,
}

impl Progress {
    pub fn new(total: usize, remaining: usize) -> Self {
        let style = ProgressStyle::with_template("{wide_bar} {pos}/{len} points{msg}").expect("the template is valid");
        let bar = ProgressBar::new(total as u64).with_style(style).with_finish(ProgressFinish::AndClear);
        bar.set_position((total - remaining) as u64);
        let start = Instant::now();
        Self { bar, total, remaining, remaining_at_start: remaining, start, last_logged: start }
    }

    pub(super) fn say(&self, text: &str) {
        // A closed stderr is no reason to give up a sweep.
        self.bar.suspend(|| writeln!(std::io::stderr(), "{text}").ok());
    }

    pub(super) fn finish_one(&mut self) {
        self.set_remaining(self.remaining.saturating_sub(1));
    }

    pub(super) fn set_remaining(&mut self, remaining: usize) {
        self.remaining = remaining;
        let time_left = match self.remaining_at_start.saturating_sub(remaining) {
            0 => String::new(),
            done => format!(", {} left", HumanDuration(self.start.elapsed().mul_f64(remaining as f64 / done as f64))),
        };
        let finished = self.total.saturating_sub(remaining);
        if !std::io::stderr().is_terminal() && self.last_logged.elapsed() >= LOG_INTERVAL {
            self.last_logged = Instant::now();
            self.say(&format!("{finished}/{} points{time_left}", self.total));
        }
        self.bar.set_position(finished as u64);
        self.bar.set_message(time_left);
    }
}
