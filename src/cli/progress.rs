//! A long run on a terminal: the progress line, and Ctrl-C.

use std::io::IsTerminal;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::{Duration, Instant};

use indicatif::{ProgressBar, ProgressStyle};

use crate::Job;
use crate::report::table::count;

/// A run shorter than this shows no progress.
const PATIENCE: Duration = Duration::from_millis(500);

/// From now on Ctrl-C only makes the returned function true. A second one ends the process.
pub(super) fn catch_interrupt() -> impl Fn() -> bool {
    static INTERRUPTED: AtomicBool = AtomicBool::new(false);
    // If the handler cannot be set, Ctrl-C ends the process as it always does.
    drop(ctrlc::set_handler(|| {
        if INTERRUPTED.swap(true, Ordering::Relaxed) {
            std::process::exit(130);
        }
    }));
    || INTERRUPTED.load(Ordering::Relaxed)
}

pub(super) struct Progress {
    enabled: bool,
    unit: &'static str,
    max_cycles: u64,
    started: Instant,
    line: Option<ProgressBar>,
    /// The program's last line on the terminal has no end yet, and ours would overwrite it.
    line_is_open: bool,
}

impl Progress {
    pub fn new(job: &Job, quiet: bool) -> Self {
        Self {
            enabled: !quiet && std::io::stderr().is_terminal(),
            unit: if job.functional { "steps" } else { "cycles" },
            max_cycles: job.max_cycles,
            started: Instant::now(),
            line: None,
            line_is_open: false,
        }
    }

    pub fn update(&mut self, cycle: u64) {
        if !self.enabled || self.line_is_open || self.started.elapsed() < PATIENCE {
            return;
        }
        let rate = cycle as f64 / self.started.elapsed().as_secs_f64() / 1e6;
        let limit = if self.max_cycles == u64::MAX { String::new() } else { format!(" of {}", count(self.max_cycles)) };
        let style = || ProgressStyle::with_template("{spinner} {wide_msg}").expect("the template is valid");
        let line = self.line.get_or_insert_with(|| ProgressBar::new_spinner().with_style(style()));
        line.set_message(format!("{}{limit} {}, {rate:.1} million a second; Ctrl-C reports", count(cycle), self.unit));
        line.tick();
    }

    pub fn clear(&mut self) {
        if let Some(line) = self.line.take() {
            line.finish_and_clear();
        }
    }

    /// Call before the program's output goes to stdout.
    pub fn make_way_for(&mut self, printed: &[u8]) {
        if self.enabled && std::io::stdout().is_terminal() {
            self.clear();
            self.line_is_open = !printed.ends_with(b"\n");
        }
    }

    pub fn finish(&mut self) {
        self.clear();
        if self.line_is_open {
            errln!();
        }
    }
}
