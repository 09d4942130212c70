//! QDLDL's solve, on one core or split within each column: the tables of `workloads/firmware/methods/vanilla.h`.

use super::memory::Memory;
use super::method::{Inner, Request, Solver, even_cuts, firmware, require_streams};
use super::sparse::inverse_permutation;
use crate::error::Result;

pub(super) fn build(request: &Request, memory: &mut Memory, streamed: bool) -> Result<Solver> {
    if streamed {
        require_streams(request.config)?;
    }
    let factor = request.system.factor(request.ordering.unwrap_or_default())?;
    let (n, cores, lower) = (factor.size(), request.cores, &factor.lower);
    let words = |values: &[usize]| values.iter().map(|&value| value as u32).collect::<Vec<_>>();
    let halves = |values: &[usize]| values.iter().map(|&value| value as u16).collect::<Vec<_>>();
    let part_lengths: Vec<usize> = (0..n).map(|column| lower.rows_of(column).len().div_ceil(cores)).collect();

    let (vector, x) = (memory.zeros("vanilla_vector", n), memory.zeros("vanilla_x", n));
    let tables = [
        memory.words("vanilla_shares", &words(&even_cuts(n, cores))),
        memory.words("vanilla_starts", &words(&lower.starts)),
        if streamed {
            memory.halves("vanilla_rows", &halves(&lower.indices))
        } else {
            memory.words("vanilla_rows", &words(&lower.indices))
        },
        memory.reals("vanilla_values", &lower.values),
        memory.reals("vanilla_inverse_diagonal", &factor.inverse_diagonal()),
        if streamed && cores > 1 { memory.halves("vanilla_part_lengths", &halves(&part_lengths)) } else { 0 },
        x,
        memory.zeros("vanilla_partial_sums", cores.next_multiple_of(4)),
    ];
    let order = memory.halves("vanilla_order", &halves(&factor.order));

    // Three for each column but the last, one after D⁻¹ and one at the end; one core needs only the last.
    let inner_barriers = if cores > 1 { 3 * (n - 1) + 2 } else { 1 };
    let barriers = inner_barriers + usize::from(cores > 1);
    let entry = |memory: &mut Memory, barriers: usize, order: u32| {
        memory.words("", &[&words(&[cores, n, barriers])[..], &tables, &[order, vector]].concat())
    };
    let inner = request.in_loop.then(|| {
        let input: Vec<u32> = inverse_permutation(&factor.order).iter().map(|&at| memory.element(x, at)).collect();
        Inner { argument: entry(memory, inner_barriers, 0), output: input.clone(), input }
    });
    Ok(Solver {
        firmware: if streamed { firmware!("vanilla_sssr", "vanilla.h") } else { firmware!("vanilla", "vanilla.h") },
        argument: entry(memory, barriers, order),
        rhs: vector,
        solution: vector,
        inner,
        nnz_l: lower.nnz(),
        useful_flops: None,
        synchronizations: barriers,
        notes: Vec::new(),
    })
}
