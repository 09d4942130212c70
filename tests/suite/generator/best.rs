//! The method `best`: its answers, its speed beside `parspl_sssr`, and its double-buffered tables.

use proptest::prelude::*;

use super::linear::System;
use super::{Solved, lines, relative_error, run};
use crate::support::{Scratch, seeded, snitchsim};

/// What `gen` printed, and the ELF that it wrote.
struct Built {
    summary: String,
    elf: String,
    _scratch: Scratch,
}

impl Built {
    #[track_caller]
    fn new(problem: &str, options: &str) -> Self {
        let scratch = Scratch::default();
        let elf = scratch.path("solver.elf");
        let arguments = ["gen", problem, "-o", &elf].into_iter().chain(options.split_whitespace());
        Self { summary: snitchsim(arguments).succeeds().stdout, elf, _scratch: scratch }
    }

    /// The whole number that follows `phrase` in the summary.
    #[track_caller]
    fn number_after(&self, phrase: &str) -> u64 {
        let rest = self.summary.split_once(phrase).unwrap_or_else(|| panic!("no {phrase} in {}", self.summary)).1;
        rest.split_whitespace().next().unwrap().parse().unwrap()
    }
}

/// Builds for the system's own right-hand side, and runs with the checks for races and unwritten memory.
#[track_caller]
fn solve(system: &System, options: &str) -> (Built, Solved) {
    let built =
        Built::new(&system.matrix, &format!("{options} --rhs {}", system.scratch.write("b", lines(&system.rhs))));
    let solved = run(&built.elf, "--check", system.rhs.len());
    (built, solved)
}

/// Clusters and precisions, each with the error that it may have on a well-conditioned matrix.
const TARGETS: [(&str, f64); 5] = [
    ("--cfg controlpulp", 2e-6),
    ("--cfg snitch", 1e-14),
    ("--cfg snitch --precision fp32 --set streams.repeat_bits=2", 2e-6),
    ("--cfg snitch --set fpu.latency_fp64=6 --set frep.buffer=16 --set frep.loops=1 --set tcdm.banks=8", 1e-14),
    ("--cfg controlpulp --set streams.data_credits=2 --set core.outstanding_loads=1 --ordering stable", 2e-6),
];

proptest! {
    #![proptest_config(seeded(32))]
    #[test]
    fn best_solves_every_shape_on_any_cluster_and_is_never_slower_than_parspl(
        shape in prop::sample::select(&["banded", "arrow", "blocks", "pairs", "scattered", "dense", "diagonal"][..]),
        size in prop_oneof![1 => Just(1), 7 => 2..70_usize],
        cores in prop_oneof![7 => 1..=16, 1 => 17..=64],
        (target, bound) in prop::sample::select(&TARGETS[..]),
        seed in any::<u64>(),
    ) {
        let (system, options) = (System::new(size, shape, seed), format!("{target} --set cores={cores}"));
        let (built, best) = solve(&system, &options);
        prop_assert!(relative_error(&best.solution, &system.solution) < bound, "{}", built.summary);
        let paper = run(&system.matrix, &format!("{options} --method parspl_sssr"), size);
        prop_assert!(best.cycles("solve") <= paper.cycles("solve"));
        // Falling back must not hide a planner that fails.
        prop_assert!(size <= 32 || built.summary.contains("dropped"), "{}", built.summary);
    }
}

#[test]
fn tables_larger_than_the_tcdm_are_double_buffered() {
    for (shape, size, options, bound) in [
        ("dense", 110, "--set cores=8", 2e-6),
        ("scattered", 150, "--set cores=3 --cfg snitch", 1e-14),
        ("banded", 400, "--set cores=1 --cfg snitch --precision fp32", 2e-6),
    ] {
        let system = System::new(size, shape, 5);
        let (built, solved) = solve(&system, &format!("{options} --set tcdm.size_kib=32"));
        assert!(built.number_after("double-buffers ") > built.number_after("two buffers of "), "{shape}");
        assert!(relative_error(&solved.solution, &system.solution) < bound, "{shape}");
    }
}

#[test]
fn admm_follows_the_host_with_double_buffered_tables() {
    let options = "--cfg snitch --set tcdm.size_kib=32 --set cores=4 --iterations 4";
    assert!(Built::new("P3x3_H2", options).summary.contains("double-buffers"));
    let report = snitchsim(["run", "P3x3_H2", "--json", "-"].into_iter().chain(options.split(' '))).succeeds().json();
    assert!(report["solver"]["relative_error"].as_f64().unwrap() < 1e-8, "{}", report["solver"]);
}

#[test]
fn a_tcdm_too_small_even_for_the_vectors_is_refused_with_a_size_that_is_enough() {
    let system = System::new(4000, "diagonal", 1);
    let arguments = |set: &str| ["gen", &system.matrix, "-o", "-", "--set", set].map(String::from);
    let refusal = snitchsim(arguments("tcdm.size_kib=32")).fails(2, &["bytes of TCDM", "the cluster has 32768"]);
    snitchsim(arguments(refusal.stderr.split_whitespace().last().unwrap())).succeeds();
}

#[test]
fn only_what_the_precision_cannot_show_is_dropped() {
    // In tridiag(1e-10, 1, 1e-10), x = b - 1e-10 (b's neighbours), up to 1e-19.
    let (scratch, n) = (Scratch::default(), 40);
    let entries = (1..=n).map(|i| format!("{i} {i} 1\n")).chain((1..n).map(|i| format!("{} {i} 1e-10\n", i + 1)));
    let header = format!("%%MatrixMarket matrix coordinate real symmetric\n{n} {n} {}\n", 2 * n - 1);
    let matrix = scratch.write("k.mtx", header + &entries.collect::<String>());
    assert!(Built::new(&matrix, "").number_after("dropped ") >= 2 * (n as u64 - 1));
    let double = run(&matrix, &format!("--cfg snitch --rhs {}", scratch.write("b", lines(&vec![1.0; n]))), n);
    let exact: Vec<f64> = (0..n).map(|i| if i == 0 || i == n - 1 { 1.0 - 1e-10 } else { 1.0 - 2e-10 }).collect();
    assert!(relative_error(&double.solution, &exact) < 1e-15);
}

#[test]
fn tiny_pivots_that_ruin_a_plain_fp32_solve_do_no_harm() {
    // Blocks [1e-6 1; 1 -0.01], whose second unknowns are coupled in a chain.
    let (scratch, n) = (Scratch::default(), 60);
    let block = |i: usize| [(i, i, 1e-6), (i + 1, i, 1.0), (i + 1, i + 1, -0.01)];
    let chain = (3..n).step_by(2).map(|i| (i, i - 2, 0.001));
    let entries: Vec<(usize, usize, f64)> = (0..n).step_by(2).flat_map(block).chain(chain).collect();
    let solution: Vec<f64> = (0..n).map(|i| (2.0 + i as f64).ln()).collect();
    let mut text = format!("%%MatrixMarket matrix coordinate real symmetric\n{n} {n} {}\n", entries.len());
    let mut rhs = vec![0.0; n];
    for (i, j, value) in entries {
        text += &format!("{} {} {value}\n", i + 1, j + 1);
        rhs[i] += value * solution[j];
        rhs[j] += if i == j { 0.0 } else { value * solution[i] };
    }
    let (matrix, rhs) = (scratch.write("k.mtx", text), scratch.write("b", lines(&rhs)));
    let error =
        |method| relative_error(&run(&matrix, &format!("--method {method} --rhs {rhs}"), n).solution, &solution);
    assert!(error("vanilla") > 1e-3);
    assert!(error("best") < 2e-5);
}

#[test]
fn a_cluster_that_cannot_run_the_kernel_gets_a_paper_method_and_is_told() {
    let system = System::new(40, "banded", 2);
    for (options, method) in [("--set core.streams=false", "best is "), ("--set frep.buffer=8", "best is parspl_sssr")]
    {
        let (built, solved) = solve(&system, options);
        assert!(built.summary.contains(method), "{}", built.summary);
        assert!(relative_error(&solved.solution, &system.solution) < 1e-5);
    }
}

#[test]
fn the_search_gives_the_same_program_on_any_number_of_threads() {
    let system = System::new(80, "scattered", 3);
    let elf = |threads: &str| {
        let mut command = crate::support::command();
        command.args(["gen", &system.matrix, "-o", "-"]).env("RAYON_NUM_THREADS", threads).output().unwrap().stdout
    };
    let alone = elf("1");
    assert!(alone.starts_with(b"\x7fELF") && alone == elf("5"));
}

#[test]
fn the_controller_of_144_cores_keeps_a_millisecond() {
    let report = snitchsim(["run", "P12x12_H2", "--json", "-"]).succeeds().json();
    assert!(report["solver"]["relative_error"].as_f64().unwrap() < 1e-3);
    assert!(Solved { solution: Vec::new(), report }.cycles("step") < 500_000);
}

#[test]
#[ignore = "needs the authors' matrices in SNITCHSIM_PAPER_MATRICES"]
fn best_halves_the_authors_cycles_on_the_paper_matrices_and_scales() {
    let measure = |name: &str, size: usize, options: &str| {
        let built = Built::new(&super::paper_matrices::path(name), options);
        (run(&built.elf, "--check", size).cycles("solve"), built.number_after(" bytes ("))
    };
    // The cycles and the TCDM bytes of the authors' solver.
    let authors = [
        ("3x3_H2", 192, 3_323, 21_248),
        ("4x4_H2", 318, 4_095, 40_512),
        ("6x6_H2", 678, 9_410, 100_608),
        ("9x9_H2", 1488, 21_017, 286_208),
        ("11x11_H2", 2208, 35_046, 565_824),
    ];
    let [.., nine, eleven] = authors.map(|(name, size, their_cycles, their_bytes)| {
        let (cycles, bytes) = measure(name, size, "");
        println!("{name}: {cycles} cycles, {bytes} bytes of TCDM");
        assert!(100 * cycles <= 55 * their_cycles && 4 * bytes <= 5 * their_bytes);
        cycles
    });
    assert!(nine <= 10_500);
    assert!(measure("9x9_H2", 1488, "--set tcdm.size_kib=128").0 <= 2 * nine);
    assert!(3 * measure("11x11_H2", 2208, "--set cores=16 --set tcdm.banks=64").0 <= 2 * eleven);
}
