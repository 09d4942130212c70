//! OSQP's preconditioning: Ruiz equilibration, a step size for each constraint, and the KKT matrix.

use super::{Qp, Settings};
use crate::Result;
use crate::solver::LinearSystem;
use crate::solver::sparse::Csc;

const RHO_OF_FREE_ROWS: f64 = 1e-6;
const RHO_BOOST_OF_EQUALITIES: f64 = 1e3;
const EQUALITY_GAP: f64 = 1e-4;

/// The problem that ADMM iterates on: P ← c·DPD, q ← c·Dq, A ← EAD, l ← El, u ← Eu.
///
/// Its solution gives the original's as x = D·x̄ and y = E·ȳ / c.
#[derive(Debug, Clone)]
pub(crate) struct Scaled {
    pub p: Csc,
    pub q: Vec<f64>,
    pub a: Csc,
    pub l: Vec<f64>,
    pub u: Vec<f64>,
    pub d: Vec<f64>,
    pub e: Vec<f64>,
    pub c: f64,
    pub rho: Vec<f64>,
    pub sigma: f64,
}

impl Scaled {
    pub fn new(qp: &Qp, settings: &Settings) -> Self {
        let mut scaled = Self {
            p: qp.p.clone(),
            q: qp.q.clone(),
            a: qp.a.clone(),
            l: Vec::new(),
            u: Vec::new(),
            d: vec![1.0; qp.variables()],
            e: vec![1.0; qp.constraints()],
            c: 1.0,
            rho: Vec::new(),
            sigma: settings.sigma,
        };
        for _ in 0..settings.scaling {
            scaled.equilibrate();
            scaled.normalise_cost();
        }
        scaled.set_vectors(&qp.q, &qp.l, &qp.u);
        scaled.rho = scaled.l.iter().zip(&scaled.u).map(|(&l, &u)| row_rho(l, u, settings.rho)).collect();
        scaled
    }

    /// Takes new vectors in the problem's units. The scaling and ρ stay, and so does the KKT matrix.
    pub fn set_vectors(&mut self, q: &[f64], l: &[f64], u: &[f64]) {
        self.q = q.iter().zip(&self.d).map(|(q, d)| q * d * self.c).collect();
        self.l = l.iter().zip(&self.e).map(|(l, e)| l * e).collect();
        self.u = u.iter().zip(&self.e).map(|(u, e)| u * e).collect();
    }

    /// [P + σI, Aᵀ; A, −1/ρ], variables first.
    pub fn kkt(&self) -> Result<LinearSystem> {
        let (n, size) = (self.d.len(), self.d.len() + self.e.len());
        let entries = (self.p.triplets())
            .chain((0..n).map(|j| (j, j, self.sigma)))
            .chain(self.a.triplets().map(|(i, j, value)| (j, n + i, value)))
            .chain(self.rho.iter().enumerate().map(|(i, rho)| (n + i, n + i, -1.0 / rho)));
        LinearSystem::new(Csc::from_triplets(size, size, entries))
    }

    fn equilibrate(&mut self) {
        let mut row_norms = vec![0.0_f64; self.e.len()];
        self.a.triplets().for_each(|(i, _, value)| row_norms[i] = row_norms[i].max(value.abs()));
        let factor = |norm: f64| 1.0 / limited(norm).sqrt();
        let d: Vec<f64> =
            (0..self.d.len()).map(|j| factor(column_norm(&self.p, j).max(column_norm(&self.a, j)))).collect();
        let e: Vec<f64> = row_norms.into_iter().map(factor).collect();
        scale(&mut self.p, &d, &d);
        scale(&mut self.a, &e, &d);
        for (vector, factors) in [(&mut self.q, &d), (&mut self.d, &d), (&mut self.e, &e)] {
            vector.iter_mut().zip(factors).for_each(|(value, factor)| *value *= factor);
        }
    }

    fn normalise_cost(&mut self) {
        let n = self.d.len();
        let mean_column = (0..n).map(|j| column_norm(&self.p, j)).sum::<f64>() / n as f64;
        let largest_q = self.q.iter().fold(0.0_f64, |norm, q| norm.max(q.abs()));
        let factor = 1.0 / limited(mean_column.max(limited(largest_q)));
        self.p.values.iter_mut().chain(&mut self.q).for_each(|value| *value *= factor);
        self.c *= factor;
    }
}

/// For P this sees the stored triangle only, as the library does; the iterates follow it only so.
fn column_norm(matrix: &Csc, column: usize) -> f64 {
    matrix.column(column).fold(0.0, |norm, (_, value)| norm.max(value.abs()))
}

/// An empty row or column is left alone, and a huge one is tamed over several passes.
fn limited(norm: f64) -> f64 {
    if norm < 1e-4 { 1.0 } else { norm.min(1e4) }
}

fn scale(matrix: &mut Csc, rows: &[f64], columns: &[f64]) {
    for (j, column) in columns.iter().enumerate() {
        for k in matrix.starts[j]..matrix.starts[j + 1] {
            matrix.values[k] = matrix.values[k] * rows[matrix.indices[k]] * column;
        }
    }
}

fn row_rho(lower: f64, upper: f64, rho: f64) -> f64 {
    if lower.is_infinite() && upper.is_infinite() {
        RHO_OF_FREE_ROWS
    } else if upper - lower < EQUALITY_GAP {
        RHO_BOOST_OF_EQUALITIES * rho
    } else {
        rho
    }
}
