//! Nested dissection: separators, which are eliminated last, cut the graph into parts that do not
//! wait for each other.

use rand::RngExt;
use rand_chacha::ChaCha8Rng;

/// The neighbours of each node.
pub(super) type Graph = [Vec<usize>];

const SMALLEST_PART: usize = 12;
const ATTEMPTS: usize = 3;
/// Moves without a gain after which refinement gives up on finding a better separator further on.
const PATIENCE: usize = 60;

const SEPARATOR: usize = 2;
const OUTSIDE: usize = 3;

/// The stage at which each node is eliminated, after `depth` rounds of cutting: 0 for the interiors,
/// then the separators from the last one found to the first, then hubs.
pub(super) fn stages(graph: &Graph, depth: usize, random: &mut ChaCha8Rng) -> Vec<usize> {
    let hub_degree = 10 + 6 * graph.iter().map(Vec::len).sum::<usize>() / graph.len();
    let mut stages: Vec<usize> = graph.iter().map(|near| if near.len() > hub_degree { depth + 1 } else { 0 }).collect();
    let mut cut = Cut::new(graph);
    let mut pending = vec![((0..graph.len()).filter(|&node| stages[node] == 0).collect::<Vec<_>>(), depth)];
    while let Some((nodes, stage)) = pending.pop() {
        if stage == 0 || nodes.len() < SMALLEST_PART {
            continue;
        }
        let attempts = (0..ATTEMPTS).map(|_| cut.bisect(&nodes, random));
        if let Some((_, [left, right, separator])) = attempts.flatten().min_by(|a, b| a.0.total_cmp(&b.0)) {
            separator.into_iter().for_each(|node| stages[node] = stage);
            pending.extend([(left, stage - 1), (right, stage - 1)]);
        }
    }
    stages
}

/// Some of the graph's nodes, split into two sides and the separator between them.
struct Cut<'a> {
    graph: &'a Graph,
    side: Vec<usize>,
    /// How many neighbours of a node are on each side.
    beside: Vec<[i32; 4]>,
    parts: Parts,
    /// The last refinement pass that moved each node, which moves it only once.
    moved_in: Vec<usize>,
    pass: usize,
}

#[derive(Default)]
struct Parts {
    sizes: [isize; 4],
    separator: Vec<usize>,
}

impl<'a> Cut<'a> {
    fn new(graph: &'a Graph) -> Self {
        let n = graph.len();
        Self {
            graph,
            side: vec![OUTSIDE; n],
            beside: vec![[0; 4]; n],
            parts: Parts::default(),
            moved_in: vec![0; n],
            pass: 0,
        }
    }

    /// The cost and the nodes of the two sides and the separator, unless no small separator is found.
    fn bisect(&mut self, nodes: &[usize], random: &mut ChaCha8Rng) -> Option<(f64, [Vec<usize>; 3])> {
        nodes.iter().for_each(|&node| self.place(node, 1));
        self.grow(nodes, random);
        while self.refine(nodes.len()) {}
        let parts = std::array::from_fn(|side| nodes.iter().copied().filter(|&node| self.side[node] == side).collect());
        let cost = self.cost();
        nodes.iter().for_each(|&node| self.place(node, OUTSIDE));
        (cost < nodes.len() as f64).then_some((cost, parts))
    }

    /// The separator's size, raised by imbalance.
    fn cost(&self) -> f64 {
        let [left, right, separator, _] = self.parts.sizes.map(|size| size as f64);
        (separator + 0.5) * (left + right + separator).powi(2) / (4.0 * left * right)
    }

    fn place(&mut self, node: usize, side: usize) {
        let from = std::mem::replace(&mut self.side[node], side);
        self.parts.sizes[from] -= 1;
        self.parts.sizes[side] += 1;
        for &other in &self.graph[node] {
            self.beside[other][from] -= 1;
            self.beside[other][side] += 1;
        }
        if from == SEPARATOR {
            self.parts.separator.retain(|&other| other != node);
        } else if side == SEPARATOR {
            self.parts.separator.push(node);
        }
    }

    /// Moves a node to a side, and its neighbours on the other side into the separator.
    fn advance(&mut self, node: usize, side: usize, undo: &mut Vec<(usize, usize)>) {
        undo.push((node, self.side[node]));
        self.place(node, side);
        for &other in &self.graph[node] {
            if self.side[other] == 1 - side {
                undo.push((other, 1 - side));
                self.place(other, SEPARATOR);
            }
        }
    }

    /// Grows side 0 breadth first, from a random node, until it is as large as side 1.
    fn grow(&mut self, nodes: &[usize], random: &mut ChaCha8Rng) {
        let mut seeds = nodes.iter().cycle().skip(random.random_range(0..nodes.len()));
        while self.parts.sizes[0] < self.parts.sizes[1] {
            let next = self.parts.separator.first().or_else(|| seeds.find(|&&node| self.side[node] == 1));
            let Some(&node) = next else { return };
            self.advance(node, 0, &mut Vec::new());
        }
    }

    /// The separator's node and the side for it that pull the fewest others in.
    fn best_move(&self, size: usize) -> Option<(usize, usize)> {
        let smaller = usize::from(self.parts.sizes[1] < self.parts.sizes[0]);
        let (mut fewest, mut choice) = (i32::MAX, None);
        for side in [smaller, 1 - smaller].into_iter().filter(|&side| 10 * self.parts.sizes[side] < 7 * size as isize) {
            for &node in &self.parts.separator {
                if self.beside[node][1 - side] < fewest && self.moved_in[node] != self.pass {
                    (fewest, choice) = (self.beside[node][1 - side], Some((node, side)));
                }
            }
        }
        choice
    }

    /// One Fiduccia-Mattheyses pass. Tells whether it found a cheaper cut.
    fn refine(&mut self, size: usize) -> bool {
        let start = self.cost();
        let (mut best, mut undo, mut stale) = (start, Vec::new(), 0);
        self.pass += 1;
        while stale < PATIENCE.min(size / 4)
            && let Some((node, side)) = self.best_move(size)
        {
            self.moved_in[node] = self.pass;
            self.advance(node, side, &mut undo);
            stale += 1;
            if self.cost() < best {
                (best, stale) = (self.cost(), 0);
                undo.clear();
            }
        }
        undo.into_iter().rev().for_each(|(node, side)| self.place(node, side));
        best < start
    }
}
