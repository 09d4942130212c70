//! The tables of ADMM on the cluster: `struct admm` of `workloads/firmware/admm.h`.

use super::memory::{Memory, encode_halves, encode_words};
use super::method::{Solver, even_cuts};
use super::qp::{Scaled, Settings};
use super::sparse::Csc;

/// `ADMM_BLOCK`: the entries that the streamed updates take at a time.
const BLOCK: usize = 4;
/// Words of `struct admm` before those that depend on the method.
const METHOD_FIELDS_AT: u32 = 7;

/// ADMM's tables, which are placed before the method's so that it knows how much room is left.
pub(super) struct Tables {
    pub root: u32,
    variables: usize,
    /// The index lists: variable inputs, constraint inputs, variable outputs, constraint outputs.
    lists: [u32; 4],
}

fn padded<T: Copy>(values: &[T], filler: T) -> Vec<T> {
    let mut padded = values.to_vec();
    padded.resize(values.len().next_multiple_of(BLOCK), filler);
    padded
}

impl Tables {
    pub fn place(problem: &Scaled, settings: &Settings, cores: usize, memory: &mut Memory) -> Self {
        let Scaled { d, e, c, rho, .. } = problem;
        let (n, m) = (d.len(), e.len());
        let mut array = |name: &str, values: Vec<f64>| memory.reals(&format!("admm_{name}"), &padded(&values, 0.0));
        // The firmware relies on this order: q follows x, and the five from α/ρ on follow each other.
        let arrays = [
            array("x", vec![0.0; n]),
            array("q", vec![0.0; n]),
            array("q_scale", d.iter().map(|d| c * d).collect()),
            array("x_scale", d.clone()),
            array("alpha_over_rho", rho.iter().map(|rho| settings.alpha / rho).collect()),
            array("z", vec![0.0; m]),
            array("w", vec![0.0; m]),
            array("l", vec![0.0; m]),
            array("u", vec![0.0; m]),
            array("bound_scale", e.clone()),
            array("y_scale", e.iter().zip(rho).map(|(e, rho)| e * rho / c).collect()),
        ];
        let lists = [n, m, n, m].map(|count| memory.halves("", &padded(&vec![0; count], 0)));
        let (alpha, tolerance) = (settings.alpha, settings.tolerance.unwrap_or(0.0));
        let check_interval = settings.tolerance.map_or(0, |_| settings.check_every);
        let mut root = vec![cores as u32, n as u32, m as u32, settings.iterations, check_interval];
        root.push(memory.words("admm_shares", &shares(n, m, cores)));
        root.push(memory.reals("admm_constants", &[alpha, 1.0 - alpha, problem.sigma, 1.0, tolerance, tolerance]));
        root.extend([0; 3].into_iter().chain(lists).chain(arrays));
        root.extend(if settings.tolerance.is_some() { termination_test(problem, cores, memory) } else { vec![0; 12] });
        root.push(memory.bytes("admm_status", &[vec![0; 8], memory.format.encode(&[0.0; 2])].concat()));
        Self { root: memory.words("admm", &root), variables: n, lists }
    }

    /// Tells ADMM how to call the method, and where its vectors lie.
    pub fn connect(&self, solver: &Solver, size: usize, memory: &mut Memory) {
        let array = |start: u32| (0..size).map(|index| memory.element(start, index)).collect();
        let (argument, input, output): (_, Vec<u32>, Vec<u32>) = match &solver.inner {
            Some(inner) => (inner.argument, inner.input.clone(), inner.output.clone()),
            None => (solver.argument, array(solver.rhs), array(solver.solution)),
        };
        let mut fields = vec![argument];
        for (addresses, lists) in [input, output].iter().zip(self.lists.chunks(2)) {
            let base = addresses.iter().copied().min().unwrap_or(0);
            let slot = |&address: &u32| u16::try_from((address - base) as usize / memory.format.word_bytes());
            let slots: Vec<u16> =
                addresses.iter().map(slot).collect::<Result<_, _>>().expect("slots lie within 16 bits");
            for (&list, slots) in lists.iter().zip([&slots[..self.variables], &slots[self.variables..]]) {
                // The padding repeats the last entry, which belongs to the core that reads it.
                memory.patch(list, &encode_halves(&padded(slots, slots.last().copied().unwrap_or(0))));
            }
            fields.push(base);
        }
        memory.patch(self.root + 4 * METHOD_FIELDS_AT, &encode_words(&fields));
    }
}

/// The operations of a step outside its solves: scaling, the updates of each iteration, unscaling.
pub(super) fn vector_flops(variables: usize, constraints: usize, iterations: u32) -> u64 {
    let (n, m) = (variables as u64, constraints as u64);
    (n + 2 * m) + u64::from(iterations) * (5 * n + 6 * m) + (n + m)
}

/// `struct admm_share` for each core: equal numbers of whole blocks.
fn shares(variables: usize, constraints: usize, cores: usize) -> Vec<u32> {
    let cuts = |count: usize| -> Vec<usize> {
        even_cuts(count.div_ceil(BLOCK), cores).into_iter().map(|blocks| count.min(blocks * BLOCK)).collect()
    };
    let (x, z) = (cuts(variables), cuts(constraints));
    (0..cores)
        .flat_map(|core| [x[core], x[core + 1] - x[core], z[core], z[core + 1] - z[core]].map(|v| v as u32))
        .collect()
}

/// A, P and Aᵀ by rows, such that their products with x and w come out in the problem's own units.
fn termination_test(problem: &Scaled, cores: usize, memory: &mut Memory) -> Vec<u32> {
    let Scaled { a, p, d, e, c, rho, .. } = problem;
    let (n, m) = (d.len(), e.len());
    let mirrored = p.triplets().chain(p.triplets().filter(|(i, j, _)| i != j).map(|(i, j, value)| (j, i, value)));
    let transposes = [
        ("admm_a", Csc::from_triplets(n, m, a.triplets().map(|(i, j, value)| (j, i, value / e[i])))),
        ("admm_p", Csc::from_triplets(n, n, mirrored.map(|(i, j, value)| (i, j, value / (c * d[j]))))),
        (
            "admm_a_transposed",
            Csc::from_triplets(m, n, a.triplets().map(|(i, j, value)| (i, j, value * rho[i] / (c * d[j])))),
        ),
    ];
    let mut fields = Vec::new();
    for (name, rows) in transposes {
        fields.push(memory.words("", &rows.starts.iter().map(|&start| start as u32).collect::<Vec<_>>()));
        fields.push(memory.halves("", &rows.indices.iter().map(|&index| index as u16).collect::<Vec<_>>()));
        fields.push(memory.reals(name, &rows.values));
    }
    fields.push(memory.reals("admm_z_unscale", &e.iter().map(|e| e.recip()).collect::<Vec<_>>()));
    fields.push(memory.reals("admm_q_unscale", &d.iter().map(|d| (c * d).recip()).collect::<Vec<_>>()));
    fields.push(memory.zeros("admm_norms", 4 * cores));
    fields
}
