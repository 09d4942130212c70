//! How much error a solve may have, and how much each stored entry contributes to it.
//!
//! Both are measured on seeded right-hand sides of four kinds, so that neither the scaling of the
//! matrix nor that of one particular right-hand side can hide an error.

use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;

use crate::solver::factor::Factor;
use crate::solver::memory::Format;
use crate::solver::real::{Real, rounded};
use crate::solver::sparse::Csc;

/// The kinds of right-hand side: white; scaled as in ADMM; made by a white solution; and white in
/// the equilibrated system, where the error is then measured too.
const KINDS: usize = 4;
const WHITE: usize = 0;
const EQUILIBRATED: usize = 3;
const PROBES_PER_KIND: usize = 12;
const CHECKS_PER_KIND: usize = 3;

/// How much worse than a plain solve a solver may be. Inverted blocks are at their weakest where the
/// right-hand side is made by a small solution, since large terms must then cancel.
const TOLERATED_RATIOS: [f64; KINDS] = [2.0, 2.0, 4.0, 2.0];
/// Dropping may add this share of the error that rounding alone gives a plain solve.
const SHARE_OF_PLAIN_ERROR: f64 = 0.25;

/// Relative errors that depend on the precision.
#[derive(Clone, Copy)]
struct Limits {
    epsilon: f64,
    /// However bad the plain solve is, dropping adds no more than this.
    largest_budget: f64,
    /// Accepted even where a plain solve does better.
    harmless: f64,
}

const FP32: Limits = Limits { epsilon: f32::EPSILON as f64, largest_budget: 1e-5, harmless: 1e-4 };
const FP64: Limits = Limits { epsilon: f64::EPSILON, largest_budget: 1e-12, harmless: 1e-10 };

/// One entry of a vector, under each of the probing right-hand sides.
pub(super) type Probes = [f64; KINDS * PROBES_PER_KIND];

/// Mean squares of a vector's entry, for the plain and for the equilibrated norm of the error.
///
/// The solve is its own transpose, so the size of an entry under white input is also the gain from
/// its mirror image (the same unknown in the other sweep) to the solution.
#[derive(Clone, Copy, Default)]
pub(super) struct Sensitivity {
    gain: [f64; 2],
    /// In units of the squared error budget.
    size: [f64; 2],
}

impl Sensitivity {
    /// The share of the squared error budget that is lost without the term `weight * source` in the
    /// row whose mirror image is `self`.
    pub(super) fn loss(&self, weight: f64, source: &Self) -> f64 {
        weight * weight * (self.gain[0] * source.size[0] + self.gain[1] * source.size[1])
    }
}

/// A right-hand side that played no part in choosing what to drop.
struct Check {
    kind: usize,
    rhs: Vec<f64>,
    exact: Vec<f64>,
}

pub(super) struct Accuracy {
    /// Scaling rows and columns by these brings the largest entry of each near 1.
    pub(super) scales: Vec<f64>,
    /// The probing right-hand sides, by unknown.
    pub(super) probes: Vec<Probes>,
    /// Of each unknown of the solution.
    pub(super) solution: Vec<Sensitivity>,
    limits: Limits,
    checks: Vec<Check>,
    plain_errors: [f64; KINDS],
    /// The reciprocal of the squared absolute error that each kind allows.
    strictness: [f64; KINDS],
}

impl Accuracy {
    pub(super) fn measure(upper: &Csc, plain: &Factor, format: Format) -> Self {
        let scales = equilibrate(upper);
        let mut random = ChaCha8Rng::seed_from_u64(0);
        let mut draw = |kind: usize| random_rhs(upper, &scales, kind, &mut random);
        let inputs: Vec<_> = (0..KINDS * PROBES_PER_KIND).map(|probe| draw(probe / PROBES_PER_KIND)).collect();
        let factor = plain.rounded::<f64>();
        let solve = |rhs: &[f64]| {
            let mut solution = rhs.to_vec();
            factor.solve_in_place(&mut solution);
            solution
        };
        let check = |kind: usize| {
            let rhs = draw(kind);
            Check { kind, exact: refined(upper, &rhs, solve), rhs }
        };
        let checks = (0..KINDS * CHECKS_PER_KIND).map(|index| index % KINDS).map(check).collect();
        let outputs: Vec<_> = inputs.iter().map(|rhs| solve(rhs)).collect();
        let mut accuracy = Self {
            scales,
            probes: by_unknown(&inputs),
            solution: Vec::new(),
            limits: if format == Format::Fp64 { FP64 } else { FP32 },
            checks,
            plain_errors: [0.0; KINDS],
            strictness: [0.0; KINDS],
        };
        accuracy.plain_errors = match format {
            Format::Fp64 => accuracy.errors(|rhs| plain.solve::<f64>(rhs)),
            _ => accuracy.errors(|rhs| plain.solve::<f32>(rhs)),
        };
        for (kind, outputs) in outputs.chunks(PROBES_PER_KIND).enumerate() {
            let squares: f64 = outputs.iter().map(|x| accuracy.squared_norm(kind, x.iter().copied())).sum();
            accuracy.strictness[kind] = PROBES_PER_KIND as f64 / (squares * accuracy.budget(kind).powi(2));
        }
        accuracy.solution = by_unknown(&outputs).iter().map(|probes| accuracy.sensitivity(probes)).collect();
        accuracy
    }

    pub(super) fn sensitivity(&self, probes: &Probes) -> Sensitivity {
        let mean_square = |kind: usize| {
            let probes = &probes[kind * PROBES_PER_KIND..][..PROBES_PER_KIND];
            probes.iter().map(|value| value * value).sum::<f64>() / PROBES_PER_KIND as f64
        };
        let size = |kind: usize| mean_square(kind) * self.strictness[kind];
        Sensitivity {
            gain: [mean_square(WHITE), mean_square(EQUILIBRATED)],
            size: [(0..EQUILIBRATED).map(size).sum(), size(EQUILIBRATED)],
        }
    }

    /// The largest relative error of a solver on the checks, or `None` if that of any kind is
    /// clearly worse than both a plain solve's and what the precision leads one to expect.
    pub(super) fn verify<T: Real>(&self, solve: impl Fn(&[T]) -> Vec<T>) -> Option<f64> {
        let errors = self.errors(solve);
        let allowed = |kind: usize| (TOLERATED_RATIOS[kind] * self.plain_errors[kind]).max(self.limits.harmless);
        (0..KINDS).all(|kind| errors[kind] <= allowed(kind)).then(|| errors.into_iter().fold(0.0, f64::max))
    }

    /// The largest relative error of a plain solve on the checks.
    pub(super) fn plain_error(&self) -> f64 {
        self.plain_errors.into_iter().fold(0.0, f64::max)
    }

    fn budget(&self, kind: usize) -> f64 {
        let share = SHARE_OF_PLAIN_ERROR * self.plain_errors[kind];
        share.max(SHARE_OF_PLAIN_ERROR * self.limits.epsilon).min(self.limits.largest_budget)
    }

    /// The relative error in the 2-norm, for each kind.
    fn errors<T: Real>(&self, solve: impl Fn(&[T]) -> Vec<T>) -> [f64; KINDS] {
        let (mut errors, mut norms) = ([0.0; KINDS], [0.0; KINDS]);
        for Check { kind, rhs, exact } in &self.checks {
            let solution = solve(&rounded(rhs));
            errors[*kind] += self.squared_norm(*kind, solution.iter().zip(exact).map(|(x, exact)| x.to_f64() - exact));
            norms[*kind] += self.squared_norm(*kind, exact.iter().copied());
        }
        std::array::from_fn(|kind| (errors[kind] / norms[kind]).sqrt())
    }

    fn squared_norm(&self, kind: usize, vector: impl Iterator<Item = f64>) -> f64 {
        let weighted = |(value, scale): (f64, &f64)| if kind == EQUILIBRATED { value / scale } else { value };
        vector.zip(&self.scales).map(weighted).map(|value| value * value).sum()
    }
}

/// Spends `budget` on the smallest losses. Gives the loss below which all can go, and their sum.
pub(super) fn affordable(mut losses: Vec<f64>, budget: f64) -> (f64, f64) {
    losses.retain(|&loss| loss <= budget);
    losses.sort_unstable_by(f64::total_cmp);
    let mut spent = 0.0;
    for loss in losses {
        if spent + loss > budget {
            return (loss, spent);
        }
        spent += loss;
    }
    (budget, spent)
}

/// Ruiz's equilibration.
fn equilibrate(upper: &Csc) -> Vec<f64> {
    let mut scales = vec![1.0; upper.rows];
    for _ in 0..8 {
        let mut largest = vec![0.0f64; upper.rows];
        for (i, j, value) in upper.triplets() {
            let size = (value * scales[i] * scales[j]).abs();
            largest[i] = largest[i].max(size);
            largest[j] = largest[j].max(size);
        }
        for (scale, largest) in scales.iter_mut().zip(largest).filter(|(_, largest)| *largest > 0.0) {
            *scale /= largest.sqrt();
        }
    }
    scales
}

fn random_rhs(upper: &Csc, scales: &[f64], kind: usize, random: &mut ChaCha8Rng) -> Vec<f64> {
    let unit_variance = 3f64.sqrt();
    let white = (0..upper.rows).map(|_| random.random_range(-unit_variance..unit_variance));
    let diagonal = |i: usize| upper.column(i).last().filter(|&(row, value)| row == i && value != 0.0);
    match kind {
        WHITE => white.collect(),
        1 => white.enumerate().map(|(i, b)| b * diagonal(i).map_or(1.0, |entry| entry.1.abs().min(1.0))).collect(),
        2 => upper.symmetric_times(&white.collect::<Vec<_>>()),
        _ => white.zip(scales).map(|(b, scale)| b / scale).collect(),
    }
}

/// A solution after two steps of iterative refinement, which undo what tiny pivots cost.
fn refined(upper: &Csc, rhs: &[f64], solve: impl Fn(&[f64]) -> Vec<f64>) -> Vec<f64> {
    let mut solution = solve(rhs);
    for _ in 0..2 {
        let residual: Vec<f64> = rhs.iter().zip(upper.symmetric_times(&solution)).map(|(b, kx)| b - kx).collect();
        solution.iter_mut().zip(solve(&residual)).for_each(|(x, step)| *x += step);
    }
    solution
}

fn by_unknown(vectors: &[Vec<f64>]) -> Vec<Probes> {
    (0..vectors[0].len()).map(|i| std::array::from_fn(|probe| vectors[probe][i])).collect()
}
