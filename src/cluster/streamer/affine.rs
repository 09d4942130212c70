//! The affine address generator: up to four nested loops that add one stride per step.

use std::hint::select_unpredictable as select;

use super::registers::{Design, Registers, Role};
use crate::config::limits::MAX_STREAM_LOOPS;

const SHORT_LOOP: u32 = 8;

#[derive(Debug, Clone, Copy, Default)]
pub(in crate::cluster) struct Affine {
    pub pointer: u32,
    /// The address bits in which the ends of the outer loops' iterations have differed from the first address.
    pub strayed: u32,
    first: u32,
    wraps_rarely: bool,
    /// Steps left in each loop.
    left: [u32; MAX_STREAM_LOOPS],
    bounds: [u32; MAX_STREAM_LOOPS],
    strides: [u32; MAX_STREAM_LOOPS],
}

impl Affine {
    #[inline(always)]
    pub fn new(job: &Registers, design: &Design) -> Self {
        let mut bounds = std::array::from_fn(|level| if level <= job.dims.into() { job.bounds[level] } else { 0 });
        // The RTL's rule for an extra index word also lengthens an affine job whose pointer is not aligned.
        if job.pointer & design.byte_mask() != 0 && design.indirection && design.role != Role::Slave {
            bounds[0] += job.last_index_byte(design) >> design.word_shift;
        }
        let wraps_rarely = job.dims == 0 || bounds[0] >= SHORT_LOOP;
        Self {
            wraps_rarely,
            pointer: job.pointer,
            strayed: 0,
            first: job.pointer,
            left: bounds,
            bounds,
            strides: job.strides,
        }
    }

    /// Moves on if the address was `taken`, and tells whether that was the job's last.
    ///
    /// A short inner loop takes no branch at its end, since bank conflicts make the timing of that unpredictable.
    #[inline(always)]
    pub fn advance(&mut self, taken: bool) -> bool {
        if self.wraps_rarely {
            let (left, wraps) = self.left[0].overflowing_sub(taken.into());
            if !wraps {
                self.left[0] = left;
                self.pointer = select(taken, self.pointer.wrapping_add(self.strides[0]), self.pointer);
                return false;
            }
        }
        let wraps = taken & (self.left[0] == 0);
        if self.left[0] | self.left[1] < u32::from(taken) {
            return self.carry();
        }
        let stride = self.strides[usize::from(wraps)];
        self.pointer = select(taken, self.pointer.wrapping_add(stride), self.pointer);
        self.left[0] = select(wraps, self.bounds[0], self.left[0].wrapping_sub(taken.into()));
        self.left[1] -= u32::from(wraps);
        false
    }

    /// The same where every address is taken, and the host can predict the loops' ends.
    #[inline(always)]
    pub fn advance_now(&mut self) -> bool {
        if self.left[0] == 0 {
            return self.advance(true);
        }
        self.left[0] -= 1;
        self.pointer = self.pointer.wrapping_add(self.strides[0]);
        false
    }

    #[inline(always)]
    fn carry(&mut self) -> bool {
        self.strayed |= self.pointer ^ self.first;
        let outer = (2..MAX_STREAM_LOOPS).find(|&level| self.left[level] != 0);
        let level = outer.unwrap_or(MAX_STREAM_LOOPS - 1);
        self.pointer = self.pointer.wrapping_add(self.strides[level]);
        if outer.is_some() {
            self.left[level] -= 1;
            for inner in 0..level {
                self.left[inner] = self.bounds[inner];
            }
        }
        outer.is_none()
    }

    /// The addresses from the current one to the job's end.
    pub fn remaining(self) -> impl Iterator<Item = u32> {
        std::iter::successors(Some(self), |&walk| {
            let mut next = walk;
            (!next.advance(true)).then_some(next)
        })
        .map(|walk| walk.pointer)
    }
}
