//! Why a number of ours differs from the paper's. Each quotes measured values, so that it stays true when those move.

use super::page::rounded;
use super::solvers::{LARGEST, STEP_GRID, Solvers};
use crate::solver::Method;

pub(super) const FOLDED: &str = "In the loop they also do the permutations, which the subtracted solves include.";
pub(super) const CONSTANTS: &str =
    "Which couplings fall under the cutoff depends on the thermal constants and the period, and ours are our own.";
pub(super) const OTHER_PLANT: &str = "The paper quotes the worst case of another study, with its own chip, workloads \
    and PID gains. Ours is one run of our chip, with a PID tuned for it.";
pub(super) const REFIT: &str = "The solver or the problem has changed since the energy table was fitted.";

/// The paper's 23 is (7.9 × 3 ms × 500 MHz − 2,490k) / 15 over the 27,676 non-zeros of its 9×9.
pub(super) fn one_core(solvers: &Solvers) -> String {
    let cycles = solvers.solve(STEP_GRID, Method::Vanilla1Core).cycles() / solvers.nnz_l(STEP_GRID);
    format!(
        "Our `vanilla_1core`, QDLDL's loops under clang 19 `-O2`, takes {} cycles a non-zero at 9×9; the paper's \
         figures imply 23.",
        rounded(cycles)
    )
}

/// The paper's 34 is 23 cycles × 61,500 non-zeros / 5.2 over its 7,900 synchronisations.
pub(super) fn split_columns(solvers: &Solvers, method: Method) -> String {
    format!(
        "Our `{method}` takes {} cycles per synchronisation, where the paper's figures imply about 34 without streams. \
         With so few entries between barriers, that is mostly each column's set-up, fence and reduction, whose code \
         the paper does not give.",
        rounded(solvers.solve(LARGEST, method).cycles() / solvers.synchronisations(LARGEST, method))
    )
}

pub(super) fn factor(solvers: &Solvers) -> String {
    format!("Our L has {} non-zeros, the paper's about 61,500.", rounded(solvers.nnz_l(LARGEST)))
}

pub(super) fn tiling(solvers: &Solvers, grid: usize) -> String {
    let papers = if grid == LARGEST { "about 61,500" } else { "27,676" };
    format!(
        "Another factor ({} non-zeros against {papers}), cut into tiles by our own stopping rule: the paper does not \
         give its heuristic.",
        rounded(solvers.nnz_l(grid))
    )
}
