//! The ParSPL authors' matrices, which state no licence and so stay outside the project.

use std::ops::{Mul, Sub};

use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;
use serde::Deserialize;

use super::{METHODS, lines, relative_error, run};
use crate::support::Scratch;

/// Each matrix, and the cycles of the authors' own solver on the RTL of `controlpulp`.
const MATRICES: [(&str, Option<u64>); 6] = [
    ("3x3_H2", Some(3_323)),
    ("3x3_H4", None),
    ("4x4_H2", Some(4_095)),
    ("6x6_H2", Some(9_410)),
    ("9x9_H2", Some(21_017)),
    ("11x11_H2", Some(35_046)),
];

#[derive(Deserialize)]
#[serde(rename_all = "PascalCase")]
struct Matrix {
    lp: Vec<usize>,
    li: Vec<usize>,
    lx: Vec<f64>,
    d: Vec<f64>,
    p: Vec<usize>,
    kp: Vec<usize>,
    ki: Vec<usize>,
    kx: Vec<f64>,
}

pub(super) fn path(name: &str) -> String {
    let folder =
        std::env::var("SNITCHSIM_PAPER_MATRICES").expect("SNITCHSIM_PAPER_MATRICES names the matrices' folder");
    format!("{folder}/{name}.json")
}

impl Matrix {
    fn solve<T: Copy + Sub<Output = T> + Mul<Output = T> + Into<f64>>(
        &self,
        rhs: &[f64],
        round: fn(f64) -> T,
    ) -> Vec<f64> {
        let n = rhs.len();
        let mut x: Vec<T> = self.p.iter().map(|&i| round(rhs[i])).collect();
        let entries =
            || (0..n).flat_map(|j| (self.lp[j]..self.lp[j + 1]).map(move |k| (self.li[k], j, round(self.lx[k]))));
        entries().for_each(|(i, j, value)| x[i] = x[i] - value * x[j]);
        (0..n).for_each(|i| x[i] = x[i] * round(1.0 / self.d[i]));
        entries().rev().for_each(|(i, j, value)| x[j] = x[j] - value * x[i]);
        let mut solution = vec![0.0; n];
        self.p.iter().zip(x).for_each(|(&i, value)| solution[i] = value.into());
        solution
    }

    /// Each entry is scaled by min(1, |diagonal|), as it is in ADMM.
    fn scaled_rhs(&self) -> Vec<f64> {
        let (mut random, mut rhs) = (ChaCha8Rng::seed_from_u64(7), vec![0.0; self.p.len()]);
        for (j, &original) in self.p.iter().enumerate() {
            let diagonal = (self.kp[j]..self.kp[j + 1]).find(|&k| self.ki[k] == j).unwrap();
            rhs[original] = random.random_range(-1.0..1.0) * self.kx[diagonal].abs().min(1.0);
        }
        rhs
    }
}

fn check(name: &str, cores: usize, authors_cycles: Option<u64>) {
    let matrix: Matrix = serde_json::from_slice(&std::fs::read(path(name)).unwrap()).unwrap();
    let (scratch, rhs) = (Scratch::default(), matrix.scaled_rhs());
    let exact = matrix.solve(&rhs, |value| value);
    let plain = relative_error(&matrix.solve(&rhs, |value| value as f32), &exact);
    for method in METHODS.into_iter().chain(["best"]) {
        let options = format!("--method {method} --set cores={cores} --rhs {}", scratch.write("b.txt", lines(&rhs)));
        let double = run(&path(name), &format!("{options} --cfg snitch --set tcdm.size_kib=2048"), rhs.len());
        let single = run(&path(name), &options, rhs.len());
        let [fp64, fp32] = [&double, &single].map(|solved| relative_error(&solved.solution, &exact));
        let cycles = single.cycles("solve");
        println!(
            "{name} {method} {cores} cores: {cycles} cycles, errors {fp64:.1e} and {fp32:.1e} (plain FP32 {plain:.1e})"
        );
        assert!(fp64 < 1e-6 && fp32 < f64::max(4e-2, 3.0 * plain));
        if let (Some(authors), "parspl_sssr") = (authors_cycles, method) {
            assert!(cycles * 10 <= authors * 11);
        }
    }
}

#[test]
#[ignore = "needs the authors' matrices in SNITCHSIM_PAPER_MATRICES"]
fn every_method_solves_every_matrix_and_parspl_keeps_up_with_the_authors() {
    MATRICES.into_iter().for_each(|(name, cycles)| check(name, 8, cycles));
}

#[test]
#[ignore = "needs the authors' matrices in SNITCHSIM_PAPER_MATRICES"]
fn every_method_solves_a_matrix_on_other_core_counts() {
    [1, 3, 16].into_iter().for_each(|cores| check("6x6_H2", cores, None));
}
