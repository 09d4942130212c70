//! The problem itself, and what makes one acceptable.

use std::path::Path;

use super::{json, qps};
use crate::solver::sparse::Csc;
use crate::solver::{LinearSystem, Ordering, limits};
use crate::{Error, Result, files};

/// Minimise ½ xᵀPx + qᵀx + offset subject to l ≤ Ax ≤ u.
#[derive(Debug, Clone, PartialEq)]
pub(crate) struct Qp {
    /// The upper triangle.
    pub p: Csc,
    pub q: Vec<f64>,
    pub a: Csc,
    pub l: Vec<f64>,
    pub u: Vec<f64>,
    pub offset: f64,
    /// The file asked for a maximum, so `p`, `q` and `offset` hold its objective negated.
    pub negated: bool,
}

impl Qp {
    /// Variables and constraints together.
    pub const MAX_SIZE: usize = limits::MAX_ROWS;
    /// Entries of one matrix.
    pub const MAX_ENTRIES: usize = 1_000_000;
    const MAX_FILE_BYTES: u64 = 64 << 20;
    /// Bounds this large are infinite, by the custom of MPS files and of most solvers.
    const INFINITE_BOUND: f64 = 1e20;

    /// Refuses a problem that is empty, inconsistent or not convex.
    pub fn new(p: Csc, q: Vec<f64>, a: Csc, l: Vec<f64>, u: Vec<f64>) -> Result<Self> {
        let widened = |bounds: Vec<f64>| bounds.into_iter().map(Self::widen).collect();
        let qp = Self { p, q, a, l: widened(l), u: widened(u), offset: 0.0, negated: false };
        qp.check_shapes()?;
        qp.check_values()?;
        qp.check_convexity()?;
        Ok(qp)
    }

    /// Reads QPS or JSON, whichever the file holds.
    pub fn read(path: &Path) -> Result<Self> {
        Self::parse(&files::read_text_up_to(path, Self::MAX_FILE_BYTES)?).map_err(|error| error.in_file(path))
    }

    pub fn parse(text: &str) -> Result<Self> {
        match text.trim_start().chars().next() {
            None => Err(Error::new("the file is empty; expected a QP as QPS or JSON")),
            Some('{' | '[' | '/') => json::parse(text),
            Some('%') => Err(Error::new(
                "this is Matrix Market, a linear system, which `gen` and `run` take; expected a QP as QPS or JSON",
            )),
            Some(_) => qps::parse(text),
        }
    }

    pub fn to_json(&self) -> String {
        json::write(self)
    }

    pub fn variables(&self) -> usize {
        self.q.len()
    }

    pub fn constraints(&self) -> usize {
        self.l.len()
    }

    /// The paper's measure of a problem's size: nnz(P) + nnz(A).
    pub fn nonzeros(&self) -> usize {
        self.p.nnz() + self.a.nnz()
    }

    /// The objective at `x`, in the sense that the problem was posed in.
    pub fn objective(&self, x: &[f64]) -> f64 {
        let px = self.p.symmetric_times(x);
        let terms = x.iter().zip(px).zip(&self.q).map(|((x, px), q)| x * (0.5 * px + q));
        let minimised = terms.sum::<f64>() + self.offset;
        if self.negated { -minimised } else { minimised }
    }

    pub(super) fn widen(bound: f64) -> f64 {
        if bound.abs() >= Self::INFINITE_BOUND { bound * f64::INFINITY } else { bound }
    }

    pub(super) fn check_size(size: usize) -> Result<()> {
        if size > Self::MAX_SIZE {
            let limit = Self::MAX_SIZE;
            return Err(Error::new(format!("the problem has more than {limit} variables and constraints, the limit")));
        }
        Ok(())
    }

    fn check_shapes(&self) -> Result<()> {
        let (n, m) = (self.variables(), self.constraints());
        Self::check_size(n + m)?;
        let cause = if n == 0 {
            return Err(Error::new("the problem is empty: it has no variables"));
        } else if (self.p.rows, self.p.columns) != (n, n) {
            format!("P is {} × {}, but q has {n} entries", self.p.rows, self.p.columns)
        } else if self.u.len() != m {
            format!("l has {m} entries, but u has {}", self.u.len())
        } else if (self.a.rows, self.a.columns) != (m, n) {
            format!("A is {} × {}, but l has {m} entries and q has {n}", self.a.rows, self.a.columns)
        } else {
            return Ok(());
        };
        Err(Error::new(format!("the problem is inconsistent: {cause}")))
    }

    fn check_values(&self) -> Result<()> {
        for (name, values) in [("P", &self.p.values), ("q", &self.q), ("A", &self.a.values)] {
            if let Some(value) = values.iter().find(|value| value.is_nan() || value.abs() > 1e30) {
                return Err(Error::new(format!("{name} holds {value:e}; its entries must lie within ±1e30")));
            }
        }
        match self.l.iter().zip(&self.u).position(|(&l, &u)| !admits_a_value(l, u)) {
            Some(i) => Err(Error::new(format!(
                "the problem is inconsistent: no value lies between l[{i}] = {} and u[{i}] = {}",
                self.l[i], self.u[i]
            ))),
            None => Ok(()),
        }
    }

    /// P is positive semidefinite if, scaled to a unit diagonal and nudged, it has only positive pivots.
    fn check_convexity(&self) -> Result<()> {
        // Each entry raises the diagonal by what rounding it to six digits could take, so a singular P passes.
        const NUDGE: f64 = 5e-6;
        let not_convex = |cause: String| Err(Error::new(format!("the problem is not convex: {cause}")));
        let n = self.variables();
        let mut diagonal = vec![0.0; n];
        self.p.triplets().filter(|(i, j, _)| i == j).for_each(|(i, _, value)| diagonal[i] = value);
        if let Some(i) = diagonal.iter().position(|&value| value < 0.0) {
            return not_convex(format!("P[{i}, {i}] is negative"));
        }
        let mut entries: Vec<_> = (0..n).map(|i| (i, i, 1.0 + NUDGE)).collect();
        for (i, j, value) in self.p.triplets().filter(|&(i, j, value)| i != j && value != 0.0) {
            let scaled = value / diagonal[i].sqrt() / diagonal[j].sqrt();
            if scaled.abs() > 1.0 + 2.0 * NUDGE {
                return not_convex(format!("P[{i}, {j}]² exceeds P[{i}, {i}] · P[{j}, {j}]"));
            }
            entries.extend([(i, j, scaled), (i, i, NUDGE * scaled.abs()), (j, j, NUDGE * scaled.abs())]);
        }
        if entries.len() > n {
            let factor = LinearSystem::new(Csc::from_triplets(n, n, entries))?.factor(Ordering::Amd)?;
            if !factor.diagonal.iter().all(|&pivot| pivot > 0.0) {
                return not_convex("P has a negative eigenvalue".into());
            }
        }
        Ok(())
    }
}

pub(super) fn admits_a_value(lower: f64, upper: f64) -> bool {
    lower <= upper && lower < f64::INFINITY && upper > f64::NEG_INFINITY
}
