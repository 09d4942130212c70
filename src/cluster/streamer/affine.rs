//! The affine address generator: up to four nested loops that add one stride per step.

use std::hint::select_unpredictable as select;

use super::registers::{Design, Registers, Role};
use crate::config::limits::MAX_STREAM_LOOPS;

/// What every step needs comes first, for the host's cache.
#[derive(Debug, Clone, Copy, Default)]
#[repr(C)]
pub(in crate::cluster) struct Affine {
    /// Steps left in the two inner loops together.
    left_in_plane: u64,
    pub pointer: u32,
    /// Steps left in each loop but the second.
    left: [u32; MAX_STREAM_LOOPS],
    bounds: [u32; MAX_STREAM_LOOPS],
    strides: [u32; MAX_STREAM_LOOPS],
    /// The address bits in which the ends of the outer loops' iterations have differed from the first address.
    pub strayed: u32,
    first: u32,
}

fn steps_in_plane(bounds: &[u32; MAX_STREAM_LOOPS]) -> u64 {
    (u64::from(bounds[0]) + 1) * (u64::from(bounds[1]) + 1) - 1
}

impl Affine {
    #[inline(always)]
    pub fn new(job: &Registers, design: &Design) -> Self {
        let mut bounds = std::array::from_fn(|level| if level <= job.dims.into() { job.bounds[level] } else { 0 });
        // The RTL's rule for an extra index word also lengthens an affine job whose pointer is not aligned.
        if job.pointer & design.byte_mask() != 0 && design.indirection && design.role != Role::Slave {
            bounds[0] += job.last_index_byte(design) >> design.word_shift;
        }
        let (left_in_plane, Registers { pointer, strides, .. }) = (steps_in_plane(&bounds), *job);
        Self { left_in_plane, pointer, left: bounds, bounds, strides, strayed: 0, first: pointer }
    }

    /// Moves on if the address was `taken`, and tells whether that was the job's last.
    ///
    /// The inner loop takes no branch at its end, since bank conflicts make the timing of that unpredictable.
    #[inline(always)]
    pub fn advance(&mut self, taken: bool) -> bool {
        let carries;
        (self.left_in_plane, carries) = self.left_in_plane.overflowing_sub(taken.into());
        if carries {
            std::hint::cold_path();
            return self.carry();
        }
        let (pointer, left) = self.step_in_plane(self.pointer, self.left[0]);
        self.left[0] = select(taken, left, self.left[0]);
        self.pointer = select(taken, pointer, self.pointer);
        false
    }

    /// The next address, and the steps that are then left in the inner loop.
    #[inline(always)]
    fn step_in_plane(&self, pointer: u32, left: u32) -> (u32, u32) {
        let (left, wraps) = left.overflowing_sub(1);
        (pointer.wrapping_add(self.strides[usize::from(wraps)]), select(wraps, self.bounds[0], left))
    }

    /// The addresses, from the current one on, that the two inner loops give.
    #[inline(always)]
    pub fn addresses_in_plane(&self) -> u64 {
        self.left_in_plane + 1
    }

    /// Passes the next addresses to `visit`. They must not end the plane.
    #[inline(always)]
    pub fn walk<T>(&mut self, items: &mut [T], mut visit: impl FnMut(&mut T, u32)) {
        let (mut pointer, mut left) = (self.pointer, self.left[0]);
        self.left_in_plane -= items.len() as u64;
        for item in items {
            visit(item, pointer);
            (pointer, left) = self.step_in_plane(pointer, left);
        }
        (self.pointer, self.left[0]) = (pointer, left);
    }

    #[inline(always)]
    fn carry(&mut self) -> bool {
        self.strayed |= self.pointer ^ self.first;
        let outer = (2..MAX_STREAM_LOOPS).find(|&level| self.left[level] != 0);
        let level = outer.unwrap_or(MAX_STREAM_LOOPS - 1);
        self.pointer = self.pointer.wrapping_add(self.strides[level]);
        self.left_in_plane = 0;
        if outer.is_some() {
            self.left[level] -= 1;
            self.left_in_plane = steps_in_plane(&self.bounds);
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
