//! FP work that can never finish, in a program that is not deadlocked as a whole.

use crate::cluster::Cluster;
use crate::cluster::complex::Complex;
use crate::cluster::core::State;

/// FP work that has not moved for one step is as far as it gets.
const STEP_CYCLES: u64 = 256;
const MOST_STEPS: usize = 64;
/// Late enough that a deadlock of the whole cluster has been reported instead.
const QUIET_LOOKS_BEFORE_WARNING: u64 = 16;

impl Cluster {
    /// The hardware lets a program exit with FP work that could never finish, and with stream elements unread.
    pub(in crate::cluster) fn warn_of_unfinished_streams(&mut self) {
        let has_fp_work = |complex: &Complex| !(complex.sequencer.is_empty() && complex.fp.is_empty());
        let mut later = self.complexes.iter().any(has_fp_work).then(|| self.clone());
        let has_settled = later.as_mut().is_none_or(Self::settle_after_exit);
        let settled = later.as_ref().unwrap_or(self);
        let stuck = settled.grouped(settled.complexes.iter().map(|complex| settled.stuck_on_streams(complex)));
        self.watchdog.warnings.extend(stuck.into_iter().map(|line| format!("the program exited, but {line}")));
        for complex in later.as_ref().map_or(&self.complexes, |later| &later.complexes) {
            complex.warn_of_leftovers(has_settled, &mut self.shared);
        }
    }

    /// The core runs ahead of its FPU, so the exit can come before the mistake. Tells whether the FP work came to rest.
    fn settle_after_exit(&mut self) -> bool {
        self.resume_timing();
        (0..MOST_STEPS).any(|_| {
            let (work_done, end) = (self.work_done(), self.shared.now + STEP_CYCLES);
            while self.shared.now < end {
                // What a hart runs into after the exit is no part of the program.
                if let Some((at, _)) = self.shared.fault.take() {
                    self.halt(at.hart, true);
                }
                self.shared.system.forget_exit();
                self.run_cycles(end, None);
            }
            self.work_done() == work_done
        })
    }

    /// Call at each quiet look. Another hart may yet end the program, so a hart that hangs alone is only a warning.
    pub(super) fn warn_of_hung_harts(&mut self) {
        let retired = self.complexes.iter().map(|complex| complex.core.hart.retired).collect();
        let before = std::mem::replace(&mut self.watchdog.retired, retired);
        if self.watchdog.quiet_looks < QUIET_LOOKS_BEFORE_WARNING || self.watchdog.has_named_hung_harts {
            return;
        }
        let hung = self.grouped(self.complexes.iter().zip(before).map(|(complex, before)| {
            let hart = &complex.core.hart;
            let is_stalled = hart.state == State::Running && hart.retired == before;
            if is_stalled { self.stuck_on_streams(complex) } else { Vec::new() }
        }));
        self.watchdog.has_named_hung_harts = !hung.is_empty();
        self.watchdog.warnings.extend(hung.into_iter().map(|line| format!("a hart hangs while others run on: {line}")));
    }
}
