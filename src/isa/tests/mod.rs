//! The decoder and the semantics against references from outside.

mod decoder;
mod host_path;
mod llvm;
mod rtl_vectors;

use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;

use super::table::{ROWS, Row};

/// `count` words of every row, with the operand fields at random.
fn random_words(count: usize) -> Vec<(&'static Row, u32)> {
    let mut random = ChaCha8Rng::seed_from_u64(1);
    let rows = ROWS.iter().flat_map(|row| std::iter::repeat_n(row, count));
    rows.map(|row| (row, row.pattern | random.next_u32() & !row.mask)).collect()
}
