//! Pareto fronts, where less is better on every axis.

use std::collections::BTreeMap;

/// For each point, whether no other is at least as low on all three axes and lower on one.
///
/// Sweeps along the first axis and keeps the front of the other two as a staircase, so it takes n log n.
pub(super) fn front(points: &[[f64; 3]]) -> Vec<bool> {
    let keys: Vec<[u64; 3]> = points.iter().map(|point| point.map(ordered)).collect();
    let mut order: Vec<usize> = (0..keys.len()).collect();
    order.sort_by_key(|&index| keys[index]);
    let mut staircase: BTreeMap<u64, u64> = BTreeMap::new();
    let mut is_on_front = vec![false; keys.len()];
    for equals in order.chunk_by(|&a, &b| keys[a] == keys[b]) {
        let [_, y, z] = keys[equals[0]];
        if staircase.range(..=y).next_back().is_some_and(|(_, &lowest)| lowest <= z) {
            continue;
        }
        while let Some((&beaten, _)) = staircase.range(y..).next().filter(|step| *step.1 >= z) {
            staircase.remove(&beaten);
        }
        staircase.insert(y, z);
        equals.iter().for_each(|&index| is_on_front[index] = true);
    }
    is_on_front
}

/// An integer that sorts as the number does.
fn ordered(value: f64) -> u64 {
    let bits = (value + 0.0).to_bits();
    if value < 0.0 { !bits } else { bits | 1 << 63 }
}

#[cfg(test)]
mod tests {
    use rand::{RngExt, SeedableRng};

    use super::*;

    #[test]
    fn agrees_with_the_definition() {
        let mut random = rand_chacha::ChaCha8Rng::seed_from_u64(7);
        for count in 0..80 {
            let points: Vec<[f64; 3]> =
                (0..count).map(|_| [(); 3].map(|()| f64::from(random.random_range(-3..4)))).collect();
            let beats = |a: &[f64; 3], b: &[f64; 3]| a != b && a.iter().zip(b).all(|(a, b)| a <= b);
            let expected: Vec<bool> = points.iter().map(|p| !points.iter().any(|other| beats(other, p))).collect();
            assert_eq!(front(&points), expected);
        }
    }
}
