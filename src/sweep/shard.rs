//! One of several parts of a sweep, for schedulers.

use std::str::FromStr;

/// Part `number` (from 1) of `count`. Points are dealt out in turn, so that parts cost about the same.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Shard {
    number: usize,
    count: usize,
}

impl Shard {
    pub const WHOLE: Self = Self { number: 1, count: 1 };

    /// Which of `count` shards has this point.
    pub(super) fn number_of(point: usize, count: usize) -> usize {
        point % count + 1
    }

    pub(super) fn has(self, point: usize) -> bool {
        Self::number_of(point, self.count) == self.number
    }
}

impl FromStr for Shard {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let parse = |(number, count): (&str, &str)| {
            Some(Self { number: number.trim().parse().ok()?, count: count.trim().parse().ok()? })
        };
        let shard = text.split_once('/').and_then(parse).filter(|shard| (1..=shard.count).contains(&shard.number));
        shard.ok_or_else(|| "expected I/N with I from 1 to N, such as 1/4".into())
    }
}
