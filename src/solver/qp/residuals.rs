//! OSQP's tests of an iterate: optimality, and the certificates of infeasibility. All are in the problem's own units.

use super::Scaled;

/// How far an iterate is from optimal, and the sizes that the relative tolerance applies to.
#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub(crate) struct Residuals {
    /// ‖Ax − z‖∞
    pub primal: f64,
    /// ‖Px + q + Aᵀy‖∞
    pub dual: f64,
    pub gap: f64,
    primal_size: f64,
    dual_size: f64,
    gap_size: f64,
}

impl Residuals {
    /// `x`, `z` and `y` are iterates of the scaled problem.
    pub fn of(problem: &Scaled, x: &[f64], z: &[f64], y: &[f64]) -> Self {
        let (ax, px, aty) = (problem.a.times(x), problem.p.symmetric_times(x), problem.a.transposed_times(y));
        let primal: Vec<f64> = ax.iter().zip(z).map(|(ax, z)| ax - z).collect();
        let dual: Vec<f64> = (0..x.len()).map(|j| problem.q[j] + px[j] + aty[j]).collect();
        let primal_norm = |vector: &[f64]| norm_over(vector, &problem.e);
        let dual_norm = |vector: &[f64]| norm_over(vector, &problem.d) / problem.c;
        let gap_terms = [dot(&px, x), dot(&problem.q, x), support(problem, &bounded_part(problem, y))];
        Self {
            primal: primal_norm(&primal),
            dual: dual_norm(&dual),
            gap: gap_terms.iter().sum::<f64>() / problem.c,
            primal_size: primal_norm(&ax).max(primal_norm(z)),
            dual_size: dual_norm(&px).max(dual_norm(&aty)).max(dual_norm(&problem.q)),
            gap_size: norm(gap_terms.into_iter()) / problem.c,
        }
    }

    pub fn are_finite(&self) -> bool {
        self.primal.is_finite() && self.dual.is_finite()
    }

    /// The primal and the dual residual that a tolerance, both absolute and relative, allows.
    pub(super) fn allowed(&self, tolerance: f64) -> (f64, f64) {
        (tolerance + tolerance * self.primal_size, tolerance + tolerance * self.dual_size)
    }

    pub fn primal_within(&self, tolerance: f64) -> bool {
        self.primal < self.allowed(tolerance).0
    }

    pub fn dual_within(&self, tolerance: f64) -> bool {
        self.dual < self.allowed(tolerance).1
    }

    pub(super) fn gap_within(&self, tolerance: f64) -> bool {
        self.gap.abs() < tolerance + tolerance * self.gap_size
    }
}

/// Whether the last change of y proves that no x meets the constraints.
pub(super) fn proves_infeasible(problem: &Scaled, delta_y: &[f64], tolerance: f64) -> bool {
    let direction = bounded_part(problem, delta_y);
    let size = norm(direction.iter().zip(&problem.e).map(|(y, e)| y * e));
    size > 1e-30
        && support(problem, &direction) < 0.0
        && norm_over(&problem.a.transposed_times(&direction), &problem.d) < tolerance * size
}

/// Whether the last change of x is a direction in which the objective falls for ever.
pub(super) fn proves_unbounded(problem: &Scaled, delta_x: &[f64], tolerance: f64) -> bool {
    let size = norm(delta_x.iter().zip(&problem.d).map(|(x, d)| x * d));
    let slack = tolerance * size;
    let stays_feasible = |(i, change): (usize, &f64)| {
        let change = change / problem.e[i];
        (problem.u[i].is_infinite() || change <= slack) && (problem.l[i].is_infinite() || change >= -slack)
    };
    size > 1e-30
        && dot(&problem.q, delta_x) < 0.0
        && norm_over(&problem.p.symmetric_times(delta_x), &problem.d) < problem.c * slack
        && problem.a.times(delta_x).iter().enumerate().all(stays_feasible)
}

/// `y` without the entries that push against an infinite bound.
fn bounded_part(problem: &Scaled, y: &[f64]) -> Vec<f64> {
    y.iter().enumerate().map(|(i, &y)| if bound_facing(problem, i, y).is_finite() { y } else { 0.0 }).collect()
}

/// uᵀ max(y, 0) + lᵀ min(y, 0)
fn support(problem: &Scaled, y: &[f64]) -> f64 {
    y.iter().enumerate().filter(|(_, y)| **y != 0.0).map(|(i, &y)| y * bound_facing(problem, i, y)).sum()
}

fn bound_facing(problem: &Scaled, row: usize, y: f64) -> f64 {
    if y > 0.0 { problem.u[row] } else { problem.l[row] }
}

fn dot(a: &[f64], b: &[f64]) -> f64 {
    a.iter().zip(b).map(|(a, b)| a * b).sum()
}

/// The largest magnitude. A NaN wins, where `f64::max` would hide it.
fn norm(values: impl Iterator<Item = f64>) -> f64 {
    values.map(f64::abs).max_by(f64::total_cmp).unwrap_or(0.0)
}

fn norm_over(values: &[f64], divisors: &[f64]) -> f64 {
    norm(values.iter().zip(divisors).map(|(value, divisor)| value / divisor))
}
