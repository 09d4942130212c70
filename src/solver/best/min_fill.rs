//! A greedy elimination order within given stages.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use rand::RngExt;
use rand_chacha::ChaCha8Rng;

use super::dissection::Graph;

/// Eliminates, stage by stage, the node that is estimated to add the fewest edges: those among its
/// neighbours, less those of the last clique that it joined. Ties are broken at random.
///
/// Nodes of the last stage are not tracked, which keeps hubs from costing quadratic time.
pub(super) fn order(graph: &Graph, stages: &[usize], last_stage: usize, random: &mut ChaCha8Rng) -> Vec<usize> {
    let pairs = |count: usize| count * count.saturating_sub(1) / 2;
    let mut graph = graph.to_vec();
    let mut fill: Vec<usize> = graph.iter().map(|near| pairs(near.len())).collect();
    let ties: Vec<u32> = graph.iter().map(|_| random.random()).collect();
    let entry = |node: usize, fill: usize| Reverse((stages[node], fill, ties[node], node));
    let mut queue: BinaryHeap<_> = (0..graph.len()).map(|node| entry(node, fill[node])).collect();
    let (mut order, mut done) = (Vec::new(), vec![false; graph.len()]);
    let mut beside = vec![usize::MAX; graph.len()];
    while let Some(Reverse((stage, queued_fill, _, pivot))) = queue.pop() {
        if done[pivot] || queued_fill != fill[pivot] {
            continue;
        }
        done[pivot] = true;
        order.push(pivot);
        if stage == last_stage {
            continue;
        }
        let mut clique = std::mem::take(&mut graph[pivot]);
        clique.iter().chain([&pivot]).for_each(|&node| beside[node] = pivot);
        for &node in clique.iter().filter(|&&node| stages[node] != last_stage) {
            graph[node].retain(|&other| beside[other] != pivot);
            if graph[node].is_empty() && stages[node] == stage {
                done[node] = true;
                order.push(node);
            }
        }
        clique.retain(|&node| !done[node]);
        for &node in clique.iter().filter(|&&node| stages[node] != last_stage) {
            graph[node].extend(clique.iter().filter(|&&other| other != node));
            fill[node] = pairs(graph[node].len()) - pairs(clique.len() - 1);
            queue.push(entry(node, fill[node]));
        }
    }
    order
}
