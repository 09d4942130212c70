//! The issue trace: `HART MCYCLE I PC WORD` and `HART MCYCLE F WORD`, by hart and then cycle.

use std::io::{self, Write};

use super::Window;
use super::spool::Spool;
use crate::Result;
use crate::cluster::observer::{At, Observer};

pub(super) struct IssueTrace {
    /// `None` for a hart outside the window.
    harts: Vec<Option<Spool>>,
    /// This cycle's FP issues, which follow the integer ones whatever order the cluster reports them in.
    fp_issues: Vec<(At, u32)>,
}

impl IssueTrace {
    pub fn new(window: &Window) -> Result<Self> {
        let harts = window.harts.iter().map(|chosen| chosen.then(Spool::new).transpose()).collect::<Result<_>>()?;
        Ok(Self { harts, fp_issues: Vec::new() })
    }

    pub fn write(self, out: &mut dyn Write) -> io::Result<()> {
        self.harts.into_iter().flatten().try_for_each(|spool| spool.copy_to(out))
    }
}

impl Observer for IssueTrace {
    fn retired(&mut self, At { cycle, hart, pc }: At, word: u32, _: &[u32; 32]) {
        if let Some(spool) = &mut self.harts[hart] {
            spool.write(format_args!("{hart} {cycle} I {pc:08x} {word:08x}\n"));
        }
    }

    fn fp_issued(&mut self, at: At, word: u32) {
        self.fp_issues.push((at, word));
    }

    fn cycle_ended(&mut self, _: u64, _: bool) -> bool {
        for (At { cycle, hart, .. }, word) in self.fp_issues.drain(..) {
            if let Some(spool) = &mut self.harts[hart] {
                spool.write(format_args!("{hart} {cycle} F {word:08x}\n"));
            }
        }
        false
    }
}
