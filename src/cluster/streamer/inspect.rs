//! What a streamer can tell about a program's mistakes. Nothing here changes its state.

use super::{Phase, Streamer, Streams};
use crate::cluster::tcdm::Tcdm;
use crate::elf::Program;

impl Streams {
    /// Cheap, and true whenever an affine write job is running; if `thorough`, always.
    #[inline(always)]
    pub fn may_be_writing(&self, thorough: bool) -> bool {
        thorough || self.lanes.iter().fold(0, |phases, lane| phases | lane.phase as u8) & Phase::AffineWrite as u8 != 0
    }
}

impl Streamer {
    /// Whether a read job has elements that the FP subsystem has not taken.
    #[inline(always)]
    pub(super) fn has_unread(&self) -> bool {
        !self.writing & (self.head != self.tail) | (self.active.launched & !self.active.write)
    }

    pub fn is_half_read(&self) -> bool {
        self.has_unread() && self.head > self.first_element
    }

    /// The latest launch, if it came while elements were unread, and some still are.
    pub fn launch_with_leftovers(&self) -> Option<u32> {
        (self.launched_early && self.has_unread()).then_some(self.shadow.pc)
    }

    /// Elements in the FIFO that have yet to reach memory.
    pub fn unwritten(&self) -> usize {
        if self.writing { (self.tail - self.head) as usize } else { 0 }
    }

    /// False if the running job surely does not write this word, or is a scatter and the run is not `thorough`.
    pub fn may_write(&self, address: u32, thorough: bool) -> bool {
        if self.phase != Phase::AffineWrite {
            return thorough && self.phase == Phase::IndirectWrite;
        }
        let job = &self.active;
        // A stride is added to where the inner loops have ended.
        let (mut lowest, mut highest, mut end) = (0i64, 0i64, 0i64);
        for (&bound, &stride) in job.bounds.iter().zip(&job.strides).take(usize::from(job.dims) + 1) {
            let extent = end.saturating_add((stride as i32).into()).saturating_mul(bound.into());
            (lowest, highest) = (lowest.saturating_add(extent.min(0)), highest.saturating_add(extent.max(0)));
            end = end.saturating_add(extent);
        }
        let offset = |address| i64::from(self.design.word_offset(address));
        (lowest..=highest).contains(&(offset(address) - offset(job.pointer)))
    }

    /// How many writes of the job come before that of this word, if it is among the next `horizon`.
    pub fn writes_until(&self, address: u32, horizon: usize, tcdm: &Tcdm) -> Option<usize> {
        let is_that_word = |other: u32| self.design.word_offset(other) == self.design.word_offset(address);
        if self.phase == Phase::AffineWrite {
            return self.affine.remaining().take(horizon).position(is_that_word);
        }
        let mut indices = self.indices.clone();
        let addresses = std::iter::from_fn(|| {
            let bits = (!indices.is_exhausted()).then(|| tcdm.load(tcdm.offset_of(indices.index_address())))?;
            indices.use_if(true);
            Some(self.active.element_address(&self.design, indices.masked(bits as u32)))
        });
        addresses.take(horizon).position(is_that_word)
    }

    fn elements_moved(&self) -> u64 {
        self.moved().saturating_sub(self.first_element)
    }

    /// Why `instruction` gets no element, unless it is only a matter of time.
    pub fn explain_starved_read(&self, instruction: &str, program: &Program) -> Option<String> {
        let (stream, launch) = (self.number, program.describe(self.active.pc));
        Some(match self.phase {
            _ if self.element().is_some() => return None,
            Phase::Stuck => self.explain_unsupported(&launch),
            Phase::Idle if self.jobs == 0 => self.explain_missing_job(instruction, "reads"),
            Phase::Idle if self.writing => format!(
                "`{instruction}` reads ft{stream}, but stream {stream} is still in write direction; the turn-around \
                 comes only with a read job, so launch one"
            ),
            Phase::Idle if self.head == self.tail => {
                let count = self.elements_moved();
                let each = if self.active.repeat > 0 {
                    format!(", each {} times", self.active.repeat + 1)
                } else {
                    String::new()
                };
                format!(
                    "stream {stream} delivered all {count} elements{each}; `{}` wants a {}. Raise the bound of the job \
                     launched at {launch}, or read less; a bound, like the count of a `frep`, is the number minus one",
                    mnemonic(instruction),
                    ordinal(count + 1)
                )
            }
            _ => return None,
        })
    }

    /// Why the result of `instruction` finds no room, unless it is only a matter of time.
    pub fn explain_blocked_write(&self, instruction: &str, program: &Program) -> Option<String> {
        let (stream, launch) = (self.number, program.describe(self.active.pc));
        Some(match self.phase {
            _ if self.is_ready() => return None,
            Phase::Stuck => self.explain_unsupported(&launch),
            Phase::Idle if self.jobs == 0 => self.explain_missing_job(instruction, "writes"),
            Phase::Idle if self.writing => format!(
                "stream {stream} stored all {} elements, and `{}` has more for it. Raise the bound of the job launched \
                 at {launch}, or write less; a bound, like the count of a `frep`, is the number minus one",
                self.elements_moved(),
                mnemonic(instruction)
            ),
            Phase::Idle if self.head == self.tail => format!(
                "`{instruction}` writes ft{stream}, but stream {stream} is still in read direction; the turn-around \
                 comes only with a write job, so launch one, or use another register"
            ),
            _ => return None,
        })
    }

    fn explain_missing_job(&self, instruction: &str, verb: &str) -> String {
        format!(
            "`{instruction}` {verb} ft{0} with the streams on, but no job was launched on stream {0}. Launch one; or, if \
             the compiler took ft0-ft2 as temporaries, keep compiled FP code out of where the streams are on",
            self.number
        )
    }

    fn explain_unsupported(&self, launch: &str) -> String {
        format!(
            "stream {} cannot fetch indices, so the indirect job launched at {launch} never starts; use stream 0 or 1",
            self.number
        )
    }

    /// The launch of a job that stands still, and why it does.
    pub fn explain_stalled_job(&self) -> Option<(u32, String)> {
        let stream = self.number;
        let text = match self.phase {
            Phase::Idle | Phase::Loading => return None,
            Phase::Stuck => self.explain_unsupported("this place"),
            Phase::Joint => {
                format!("this job of stream {stream} waits for the other streams of its intersection or union")
            }
            _ if !self.active.write => format!(
                "this job of stream {stream} cannot finish: {} of its elements were read, and nothing reads the rest. \
                 Lower its bound, or read them all",
                self.head.saturating_sub(self.first_element)
            ),
            _ if !self.writing => format!(
                "this write job of stream {stream} cannot start: the turn-around waits for {} unread element(s) of the \
                 read job before it",
                self.tail - self.head
            ),
            _ => format!(
                "this job of stream {stream} cannot finish: {} of its elements were written, and nothing writes the \
                 rest. Lower its bound, or write them all",
                self.elements_moved()
            ),
        };
        Some((self.active.pc, text))
    }
}

fn mnemonic(instruction: &str) -> &str {
    instruction.split(' ').next().unwrap_or(instruction)
}

fn ordinal(number: u64) -> String {
    let suffix = match (number % 100, number % 10) {
        (11..=13, _) => "th",
        (_, 1) => "st",
        (_, 2) => "nd",
        (_, 3) => "rd",
        _ => "th",
    };
    format!("{number}{suffix}")
}
