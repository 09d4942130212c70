//! Mistakes that the hardware lets pass. A warning never alters timing.

use super::observer::At;
use crate::elf::Program;
use crate::isa::disassemble;

/// More would only bury the first.
const MOST: usize = 32;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Warning {
    StreamOutsideTcdm { stream: u8 },
    MisalignedIndices { stream: u8 },
    SlaveBoundTooSmall,
    ReadOfWriteStream { stream: u8 },
    WriteToReadStream { stream: u8 },
    UnbufferedInLoop { word: u32 },
    StaleElements { stream: u8 },
    UndrainedStream { stream: u8 },
    ReorderedResults { stream: u8 },
    SkippedInnerLoop,
    PastTcdm { address: u32, tcdm_kib: u32 },
}

#[derive(Debug, Clone, Default)]
pub(super) struct Warnings {
    raised: Vec<(At, Warning)>,
    reported: usize,
}

impl Warnings {
    /// Keeps one warning of a kind for each instruction, whichever hart runs it.
    pub fn raise(&mut self, at: At, warning: Warning) {
        let kind = std::mem::discriminant(&warning);
        // These two have one cause, however many instructions meet its consequences.
        let is_once_only = matches!(warning, Warning::PastTcdm { .. } | Warning::StaleElements { .. });
        let is_new = !self
            .raised
            .iter()
            .any(|(place, known)| (is_once_only || place.pc == at.pc) && std::mem::discriminant(known) == kind);
        if is_new && self.raised.len() < MOST {
            self.raised.push((at, warning));
        }
    }

    /// Those that have not been taken yet.
    pub fn take(&mut self, program: &Program) -> Vec<String> {
        let first = std::mem::replace(&mut self.reported, self.raised.len());
        let line = |(at, warning): &(At, Warning)| {
            format!("hart {} at {}: {}", at.hart, program.describe(at.pc), warning.text(at))
        };
        self.raised[first..].iter().map(line).collect()
    }
}

impl Warning {
    fn text(self, at: &At) -> String {
        match self {
            Self::StreamOutsideTcdm { stream } => format!(
                "stream {stream} points outside the TCDM, and wraps around inside it; a stream reaches nothing else, so \
                 copy the data in by DMA, or check the bounds, strides and indices"
            ),
            Self::MisalignedIndices { stream } => format!(
                "the indices of stream {stream} are not aligned to their size, or are wider than a TCDM word, so the \
                 hardware would read garbage; this run reads them aligned. Check the index size and the array's address"
            ),
            Self::SlaveBoundTooSmall => {
                "stream 2 stores more indices than its bound allows for, so they overwrite one \
                another; set its bound 0 to the longest possible result"
                    .to_owned()
            }
            Self::ReadOfWriteStream { stream } => format!(
                "reads ft{stream} while stream {stream} is still in write direction, and gets junk; the turn-around \
                 comes only when the read job has started, so wait for the write job to finish and launch the read first"
            ),
            Self::WriteToReadStream { stream } => format!(
                "writes ft{stream} while stream {stream} is still in read direction, so an element is consumed and \
                 nothing is stored; the turn-around comes only when all read data is used and the write job has started"
            ),
            Self::StaleElements { stream } => format!(
                "launches a job on stream {stream} while the one before has unread elements, so the next reads get \
                 those stale elements first; a job cannot be cancelled, so lower its bound or read it to its end"
            ),
            Self::UndrainedStream { stream } => format!(
                "loads a word that stream {stream} has yet to write, and gets the stale value; wait for the FPU and then \
                 for the `done` bit of the stream's status first"
            ),
            Self::ReorderedResults { stream } => format!(
                "this result overtakes an older one for stream {stream}, so the two are stored in each other's place; a \
                 stream takes results as they finish, so write it with operations of one latency, or through a register"
            ),
            Self::SkippedInnerLoop => {
                "this inner `frep` body starts where the outer one does, so the sequencer missed \
                 the inner loop and ran it only once; put an FP instruction between the two `frep`s"
                    .to_owned()
            }
            Self::PastTcdm { address, tcdm_kib } => format!(
                "accesses {address:#x}, past the end of the TCDM's {tcdm_kib} KiB, where it is slow and no stream can \
                 follow; if the program was built for a larger TCDM, raise `tcdm.size_kib`"
            ),
            Self::UnbufferedInLoop { word } => format!(
                "`{}` bypasses the `frep` buffer, so it runs once and does not count towards the body's length; move it \
                 out of the loop",
                disassemble(word, at.pc)
            ),
        }
    }
}
