//! Cuts an elimination tree into few levels of blocks.
//!
//! A block of `s` unknowns with `c` neighbours further up stores `s² + 2sc` entries and takes one
//! phase in each sweep. Larger blocks store more zeros; smaller ones need more phases.

use super::dissection::Graph;

const MOST_LEVELS: usize = 40;
/// What an entry of a block of one costs on top of others, as its row shares operands with none.
const LONE_SURCHARGE: f32 = 0.4;

/// The cheapest cut of one order's tree.
pub(super) struct Levels {
    pub(super) order: Vec<usize>,
    /// In stored entries, those that the levels are worth included.
    pub(super) cost: f32,
    /// The multiplications of a factorisation in this order.
    pub(super) work: usize,
    /// The blocks that wait for no other.
    pub(super) leaves: Vec<Vec<usize>>,
}

/// A subtree whose top block may still grow.
#[derive(Clone, Copy)]
struct Open {
    cost: f32,
    size: f32,
}

/// Indexed by position in the order.
struct Tree {
    parents: Vec<Option<usize>>,
    /// The entries of a column of L.
    counts: Vec<usize>,
}

impl Levels {
    /// A `weak` node, whose pivot is too small, is never the top of a block unless a neighbour goes first.
    pub(super) fn cut(graph: &Graph, weak: &[bool], order: Vec<usize>, level_cost: f32) -> Self {
        let mut positions = vec![0; order.len()];
        order.iter().enumerate().for_each(|(position, &node)| positions[node] = position);
        let tree = Tree::new(graph, &order, &positions);
        let stays_weak = |(position, &node): (usize, &usize)| {
            weak[node] && graph[node].iter().all(|&other| positions[other] > position)
        };
        let (costs, joins) = tree.price(&order.iter().enumerate().map(stays_weak).collect::<Vec<_>>());
        let total = |top: usize| costs[top] + level_cost * top as f32;
        let top = (0..MOST_LEVELS).min_by(|&a, &b| total(a).total_cmp(&total(b))).unwrap_or(0);
        let mut leaves = tree.leaves(&joins, top);
        leaves.iter_mut().flatten().for_each(|member| *member = order[*member]);
        Self { order, cost: total(top), work: tree.counts.iter().map(|count| count * count).sum(), leaves }
    }
}

impl Tree {
    fn new(graph: &Graph, order: &[usize], positions: &[usize]) -> Self {
        let mut tree = Self { parents: vec![None; order.len()], counts: vec![0; order.len()] };
        let mut visited = vec![usize::MAX; order.len()];
        for (row, &node) in order.iter().enumerate() {
            for mut column in graph[node].iter().map(|&other| positions[other]) {
                while column < row && visited[column] != row {
                    visited[column] = row;
                    tree.counts[column] += 1;
                    column = *tree.parents[column].get_or_insert(row);
                }
            }
        }
        tree
    }

    /// The entries of the whole forest for each top level, and for each node a mask of the levels
    /// at which it joins its parent's block.
    fn price(&self, must_join: &[bool]) -> ([f32; MOST_LEVELS], Vec<u64>) {
        let alone = |&count: &usize| [Open { cost: 1.0 + 2.0 * count as f32, size: 1.0 }; MOST_LEVELS];
        let mut open: Vec<_> = self.counts.iter().map(alone).collect();
        let mut children = vec![Vec::new(); open.len()];
        let (mut costs, mut joins) = ([0.0; MOST_LEVELS], vec![0; open.len()]);
        for node in 0..open.len() {
            let mut own: Vec<usize> = std::mem::take(&mut children[node]);
            own.sort_by_key(|&child| std::cmp::Reverse(self.counts[child]));
            for child in own {
                let count = self.counts[child] as f32;
                let closed =
                    |below: Open| below.cost + if below.size == 1.0 { LONE_SURCHARGE * 2.0 * count } else { 0.0 };
                for level in 0..MOST_LEVELS {
                    let (block, below) = (open[node][level], open[child][level]);
                    let joined = below.cost + 2.0 * below.size * (block.size + self.counts[node] as f32 - count);
                    let apart =
                        if level == 0 || must_join[child] { f32::INFINITY } else { closed(open[child][level - 1]) };
                    open[node][level].cost += joined.min(apart);
                    if joined <= apart {
                        open[node][level].size += below.size;
                        joins[child] |= 1 << level;
                    }
                }
            }
            match self.parents[node] {
                Some(parent) => children[parent].push(node),
                None => costs.iter_mut().zip(open[node]).for_each(|(cost, root)| *cost += root.cost),
            }
        }
        (costs, joins)
    }

    fn leaves(&self, joins: &[u64], top: usize) -> Vec<Vec<usize>> {
        let size = self.parents.len();
        let (mut levels, mut heads) = (vec![top; size], (0..size).collect::<Vec<_>>());
        let (mut blocks, mut is_leaf) = (vec![Vec::new(); size], vec![true; size]);
        for node in (0..size).rev() {
            match self.parents[node] {
                Some(parent) if joins[node] >> levels[parent] & 1 == 1 => {
                    (levels[node], heads[node]) = (levels[parent], heads[parent]);
                }
                Some(parent) => (levels[node], is_leaf[heads[parent]]) = (levels[parent] - 1, false),
                None => {}
            }
            blocks[heads[node]].push(node);
        }
        blocks.into_iter().zip(is_leaf).filter(|(block, leaf)| *leaf && !block.is_empty()).map(|pair| pair.0).collect()
    }
}
