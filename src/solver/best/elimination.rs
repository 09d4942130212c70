//! A block factorisation that chooses its order as it goes.
//!
//! Each round orders what is left of the matrix afresh, eliminates the lowest level of blocks and
//! drops what is too small to show. So the order follows the entries that matter, not the pattern.

use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;

use super::accuracy::Accuracy;
use super::dissection::{self, Graph};
use super::levels::Levels;
use super::min_fill;
use super::schur::{Block, Schur};
use crate::solver::sparse::Csc;

const MOST_ROUNDS: usize = 200;
/// Planning takes about 100 bytes of the host's memory for each entry.
const MOST_ENTRIES: f32 = 1.2e7;
/// The share of the remaining error budget that one round may spend.
const ROUND_SHARE: f64 = 0.08;
/// Fewer orders are tried in a round as the multiplications of one factorisation approach this.
const ORDERING_WORK: usize = 200_000_000;

pub(super) struct Settings {
    pub(super) seed: u64,
    /// Orders to try in each round, besides the best of the round before.
    pub(super) orders: usize,
    /// The stored entries that take as long as one more level does.
    pub(super) level_cost: f32,
    /// The largest multiplier allowed, in the equilibrated matrix.
    pub(super) growth: f64,
    /// The share of the squared error budget that may be spent.
    pub(super) budget: f64,
}

pub(super) struct Elimination {
    pub(super) blocks: Vec<Block>,
    pub(super) dropped: usize,
    /// What is left of the budget.
    pub(super) budget: f64,
}

impl Elimination {
    /// Starts from `order`. Gives `None` if the blocks would be too large, or some stay singular.
    pub(super) fn run(upper: &Csc, accuracy: &Accuracy, mut order: Vec<usize>, settings: &Settings) -> Option<Self> {
        let mut schur = Schur::new(upper, accuracy, settings.growth);
        let mut random = ChaCha8Rng::seed_from_u64(settings.seed);
        let mut done = Self { blocks: Vec::new(), dropped: 0, budget: settings.budget };
        let pair_budget = ROUND_SHARE * settings.budget * 16.0 / order.len() as f64;
        let mut blocks: Vec<_> = order.iter().filter_map(|&unknown| schur.pinned_pair(unknown, pair_budget)).collect();
        for _ in 0..MOST_ROUNDS {
            done.blocks.extend(blocks.into_iter().filter_map(|members| schur.eliminate(members)));
            schur.end_round();
            let (dropped, spent) = schur.drop_small(ROUND_SHARE * done.budget);
            done.dropped += dropped;
            done.budget -= spent;
            order.retain(|&unknown| schur.holds(unknown));
            if order.is_empty() {
                return Some(done);
            }
            let weak: Vec<bool> = order.iter().map(|&unknown| schur.is_weak(unknown)).collect();
            let levels = best_levels(&schur.graph(&order), &weak, settings, &mut random);
            if levels.cost > MOST_ENTRIES {
                return None;
            }
            let unknowns = |nodes: &Vec<usize>| nodes.iter().map(|&node| order[node]).collect::<Vec<_>>();
            blocks = levels.leaves.iter().map(unknowns).collect();
            order = unknowns(&levels.order);
        }
        None
    }
}

/// The cheapest of the graph's own order and some new ones.
fn best_levels(graph: &Graph, weak: &[bool], settings: &Settings, random: &mut ChaCha8Rng) -> Levels {
    let mut best = Levels::cut(graph, weak, (0..graph.len()).collect(), settings.level_cost);
    let full_depth = graph.len().ilog2() as usize;
    for attempt in 0..settings.orders.min(ORDERING_WORK / (1 + best.work + 2000 * graph.len())) {
        let depth = [full_depth, random.random_range(2..=4), random.random_range(0..=2)][attempt % 3];
        let stages = dissection::stages(graph, depth, random);
        let levels = Levels::cut(graph, weak, min_fill::order(graph, &stages, depth + 1, random), settings.level_cost);
        if levels.cost < best.cost {
            best = levels;
        }
    }
    best
}
