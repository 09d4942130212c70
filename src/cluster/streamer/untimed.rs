//! A streamer in the functional mode: it touches memory when the FP subsystem uses an element, and not before.

use super::{Phase, Streamer};
use crate::cluster::arbiter::PairArbiter;
use crate::cluster::observer::Fast;
use crate::cluster::shared::Shared;

impl Streamer {
    /// Starts the job that waits, if the streamer is free.
    #[inline(always)]
    pub fn start_now(&mut self, shared: &mut Shared) {
        if self.phase == Phase::Loading {
            self.load_job_now(shared);
        }
    }

    #[inline(never)]
    fn load_job_now(&mut self, shared: &mut Shared) {
        self.count_untimed_words();
        self.load_job(shared, &mut Fast);
    }

    #[inline(always)]
    pub fn can_read_now(&self) -> bool {
        self.phase as u8 & (Phase::AffineRead as u8 | Phase::IndirectRead as u8) != 0
    }

    #[inline(always)]
    pub fn can_write_now(&self) -> bool {
        matches!(self.phase, Phase::AffineWrite | Phase::IndirectWrite)
    }

    #[inline(always)]
    pub fn read_now(&mut self, shared: &mut Shared) -> u64 {
        if self.phase == Phase::AffineRead {
            self.read_element::<true>(shared)
        } else {
            self.read_element::<false>(shared)
        }
    }

    /// How many reads `read_many_now` can serve at once.
    #[inline(always)]
    pub fn reads_at_hand(&self) -> usize {
        let elements = match self.phase {
            Phase::AffineRead => self.affine.addresses_in_plane().min(u16::MAX.into()) as usize,
            Phase::IndirectRead => self.indices.unused() as usize,
            _ => return 0,
        };
        // A repeat count that was lowered in the middle of an element leaves the counter beyond it.
        let Some(repeats_left) = self.active.repeat.checked_sub(self.repeats_done) else { return 0 };
        (elements - 1).saturating_mul(self.active.repeat as usize + 1).saturating_add(repeats_left as usize + 1)
    }

    /// What `read_now` would give for each of `values`.
    #[inline(always)]
    pub fn read_many_now(&mut self, values: &mut [u64], shared: &mut Shared) {
        // Only the last read can end the job.
        let Some((last, values)) = values.split_last_mut() else { return };
        let (tcdm, design) = (&shared.tcdm, self.design);
        let load = |address: u32| tcdm.load(design.word_offset(address)) & design.word_bits;
        if self.active.repeat != 0 {
            self.read_repeated(values, shared);
        } else if self.phase == Phase::AffineRead {
            self.affine.walk(values, |value, address| *value = load(address));
            self.untimed_words += values.len() as u64;
        } else {
            let (job, mut strayed) = (self.active, 0);
            self.indices.walk(values, tcdm, |value, index| {
                let address = job.element_address(&design, index);
                strayed |= address ^ job.index_base;
                *value = load(address);
            });
            self.strayed |= strayed;
            self.untimed_words += values.len() as u64;
        }
        *last = self.read_now(shared);
    }

    #[inline(always)]
    fn read_repeated(&mut self, mut values: &mut [u64], shared: &mut Shared) {
        while !values.is_empty() {
            let skipped = (values.len() - 1).min((self.active.repeat - self.repeats_done) as usize);
            self.repeats_done += skipped as u32;
            let same;
            (same, values) = values.split_at_mut(skipped + 1);
            same.fill(self.read_now(shared));
        }
    }

    #[inline(always)]
    fn read_element<const AFFINE: bool>(&mut self, shared: &mut Shared) -> u64 {
        let value = shared.tcdm.load(self.offset_now(AFFINE, shared)) & self.design.word_bits;
        if self.repeats_done == self.active.repeat {
            self.repeats_done = 0;
            self.advance_now(AFFINE, shared);
        } else {
            self.repeats_done = (self.repeats_done + 1) & self.design.repeat_mask;
        }
        value
    }

    #[inline(always)]
    pub fn write_now(&mut self, value: u64, shared: &mut Shared) {
        let is_affine = self.phase == Phase::AffineWrite;
        let offset = self.offset_now(is_affine, shared);
        shared.tcdm.store(self.hart.into(), offset, value, self.design.word_bits);
        self.advance_now(is_affine, shared);
    }

    #[inline(always)]
    fn offset_now(&mut self, is_affine: bool, shared: &Shared) -> u32 {
        if is_affine {
            return self.design.word_offset(self.affine.pointer);
        }
        let bits = shared.tcdm.load(shared.tcdm.offset_of(self.indices.index_address())) as u32;
        let address = self.active.element_address(&self.design, self.indices.masked(bits));
        self.strayed |= address ^ self.active.index_base;
        self.design.word_offset(address)
    }

    #[inline(always)]
    fn advance_now(&mut self, is_affine: bool, shared: &mut Shared) {
        self.untimed_words += 1;
        let is_finished = if is_affine {
            self.affine.advance(true)
        } else {
            self.indices.use_if(true);
            self.indices.is_exhausted()
        };
        if is_finished {
            self.finish(shared, &mut Fast);
            self.load_job_now(shared);
        }
    }

    /// Prepares for the timed loop to carry on with the job.
    pub fn resume_timing(&mut self) {
        self.port_arbiter = PairArbiter::default();
        if matches!(self.phase, Phase::IndirectRead | Phase::IndirectWrite) {
            self.indices.refetch(&self.design);
        }
        self.count_untimed_words();
    }

    fn count_untimed_words(&mut self) {
        self.head += std::mem::take(&mut self.untimed_words);
        (self.readable, self.tail) = (self.head, self.head);
    }

    /// Whether the functional mode can take over from the timed loop.
    pub fn is_empty(&self) -> bool {
        self.is_idle() && self.head == self.tail
    }
}
