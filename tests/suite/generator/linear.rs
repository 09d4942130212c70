//! The paper's methods on linear systems whose solutions are known.

use proptest::prelude::*;
use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;
use snitchsim::solver::{Method, Options, Problem};
use snitchsim::{Cluster, Config, Stop};

use super::{METHODS, PLATE, lines, relative_error, run};
use crate::support::{Scratch, project_path, seeded, snitchsim};

/// A diagonally dominant matrix with pivots of both signs, and the right-hand side of a chosen solution.
pub(super) struct System {
    pub scratch: Scratch,
    pub matrix: String,
    pub rhs: Vec<f64>,
    pub solution: Vec<f64>,
}

impl System {
    pub fn new(size: usize, shape: &str, seed: u64) -> Self {
        let mut random = ChaCha8Rng::seed_from_u64(seed);
        let (mut entries, mut diagonal) = (Vec::new(), vec![1.0; size]);
        for (i, j) in (0..size).flat_map(|i| (0..i).map(move |j| (i, j))) {
            let is_entry = match shape {
                "banded" => i - j <= 2,
                "arrow" => i + 2 >= size,
                "blocks" => i / 7 == j / 7,
                "pairs" => i == j + size / 2,
                "scattered" => random.random_range(0..size) < 4,
                _ => shape == "dense",
            };
            if is_entry {
                let value: f64 = random.random_range(-1.0..1.0);
                entries.push((i, j, value));
                diagonal[i] += value.abs();
                diagonal[j] += value.abs();
            }
        }
        entries.extend((0..size).map(|i| (i, i, if i % 3 == 1 { -diagonal[i] } else { diagonal[i] })));
        let solution: Vec<f64> = (0..size).map(|_| random.random_range(1.0..2.0)).collect();
        let mut rhs = vec![0.0; size];
        let mut text = format!("%%MatrixMarket matrix coordinate real symmetric\n{size} {size} {}\n", entries.len());
        for (i, j, value) in entries {
            rhs[i] += value * solution[j];
            rhs[j] += if i == j { 0.0 } else { value * solution[i] };
            text += &format!("{} {} {value:e}\n", i + 1, j + 1);
        }
        let scratch = Scratch::default();
        Self { matrix: scratch.write("k.mtx", text), scratch, rhs, solution }
    }

    #[track_caller]
    fn error(&self, options: &str) -> f64 {
        let options = format!("{options} --rhs {}", self.scratch.write("b.txt", lines(&self.rhs)));
        relative_error(&run(&self.matrix, &options, self.rhs.len()).solution, &self.solution)
    }
}

/// Clusters and precisions, each with the error that it may have.
const TARGETS: [(&str, f64); 6] = [
    ("--cfg controlpulp", 1e-5),
    ("--cfg snitch", 1e-13),
    ("--cfg snitch --precision fp32", 1e-5),
    ("--cfg snitch --set fpu.latency_fp64=4 --set frep.buffer=8 --set frep.loops=1 --set tcdm.banks=16", 1e-13),
    ("--cfg controlpulp --set fpu.latency_fp32=7 --set streams.data_credits=8 --ordering stable", 1e-5),
    ("--cfg snitch --set core.outstanding_loads=1 --set streams.data_credits=2 --set streams.repeat_bits=2", 1e-13),
];

proptest! {
    #![proptest_config(seeded(40))]
    #[test]
    fn every_method_solves_every_shape_on_any_cluster(
        shape in prop::sample::select(&["banded", "arrow", "blocks", "pairs", "scattered", "dense", "diagonal"][..]),
        size in 1..90_usize,
        cores in 1..=12,
        (target, bound) in prop::sample::select(&TARGETS[..]),
        method in prop::sample::select(&["vanilla", "vanilla_sssr", "parspl", "parspl_sssr", "parspl_sssr"][..]),
        seed in any::<u64>(),
    ) {
        let error = System::new(size, shape, seed).error(&format!("{target} --set cores={cores} --method {method}"));
        prop_assert!(error < bound, "{error}");
    }
}

#[test]
fn one_unknown_and_sixty_four_cores_both_work() {
    for method in METHODS {
        assert!(System::new(1, "dense", 1).error(&format!("--method {method}")) < 1e-6);
        assert!(System::new(24, "dense", 1).error(&format!("--method {method} --set cores=64")) < 1e-5);
    }
}

#[test]
fn a_right_hand_side_can_be_loaded_at_run_time() {
    let system = System::new(40, "scattered", 2);
    let elf = system.scratch.path("solver.elf");
    snitchsim(["gen", &system.matrix, "-o", &elf, "--method", "parspl_sssr"]).succeeds();
    let rhs = system.scratch.write("b", system.rhs.iter().flat_map(|&b| (b as f32).to_le_bytes()).collect::<Vec<_>>());
    assert!(relative_error(&run(&elf, &format!("--load rhs={rhs}"), 40).solution, &system.solution) < 1e-5);
}

#[test]
fn the_summary_and_the_program_agree_with_what_the_simulator_counts() {
    let scratch = Scratch::default();
    for method in ["vanilla_1core", "vanilla_8cores_sssr", "parspl_8cores_sssr"] {
        let elf = scratch.path("plate.elf");
        let summary = snitchsim(["gen", PLATE, "-o", &elf, "--method", method]).succeeds().stdout;
        let fact = |name: &str| -> f64 {
            let value = summary.lines().find_map(|line| line.strip_prefix(name)).unwrap();
            value.split_whitespace().next().unwrap().parse().unwrap()
        };
        let solved = run(&elf, "", 304);
        assert_eq!(fact("n "), 304.0);
        assert_eq!(solved.region("solve")["barriers"].as_f64(), Some(fact("synchronisations")));
        assert_eq!(solved.report["footprint_bytes"].as_f64(), Some(fact("footprint")));
        assert!((fact("streaming length") - fact("nnz(L)") / fact("synchronisations")).abs() < 0.06);
        assert!(solved.report.to_string().contains(&format!("@ solve {}\\n", solved.cycles("solve"))));
    }
}

#[test]
fn the_plain_methods_need_no_streams_and_the_others_say_what_they_lack() {
    let system = System::new(30, "scattered", 3);
    let bare = "--set core.streams=false --set core.frep=false";
    assert!(system.error(&format!("{bare} --method parspl")) < 1e-5);
    assert!(system.error(&format!("{bare} --method vanilla")) < 1e-5);
    for (options, phrase) in [
        ("--method parspl_sssr --set core.frep=false", "core.frep=true"),
        ("--method vanilla_sssr --set streams.loops=1", "streams.loops=3"),
        ("--method parspl --precision fp64", "FP64 needs"),
        ("--method parspl_8cores --set cores=4", "--method parspl,"),
        ("--iterations 3", "only a linear solve"),
    ] {
        let arguments = ["gen", &system.matrix, "-o", "-"].into_iter().chain(options.split(' '));
        snitchsim(arguments).fails(2, &[phrase]);
    }
}

#[test]
fn a_refusal_names_a_tcdm_size_that_is_enough() {
    let arguments =
        |set: &str| ["gen", PLATE, "-o", "-", "--method", "parspl", "--cfg", "snitch", "--set", set].map(String::from);
    let refusal = snitchsim(arguments("tcdm.size_kib=32")).fails(2, &["bytes of TCDM", "the cluster has 32768"]);
    snitchsim(arguments(refusal.stderr.split_whitespace().last().unwrap())).succeeds();
}

/// `run` refuses these before they start, but the hardware reads no manifest.
#[test]
fn the_program_itself_notices_another_cluster() {
    let mut options = Options::default();
    options.method = Some(Method::Parspl);
    let problem = Problem::from_file(project_path(PLATE)).unwrap();
    let solver = snitchsim::generate(&problem, &Config::preset("controlpulp").unwrap(), &options).unwrap();
    for (set, phrase) in [
        ("cores=4", "for 8 compute cores, but the cluster has 4"),
        ("cores=9", "for 8 compute cores, but the cluster has 9"),
        ("tcdm.size_kib=32", "bytes of TCDM, but the cluster has 32768"),
    ] {
        let mut cluster = Cluster::new(&Config::load("controlpulp", &[set.into()]).unwrap(), solver.program()).unwrap();
        assert_eq!(cluster.run(20_000), Stop::Exited(3));
        let printed = String::from_utf8(cluster.take_console()).unwrap();
        assert!(printed.contains(phrase), "{printed}");
    }
}

#[test]
fn a_solution_that_is_not_finite_fails_the_program() {
    let system = System::new(3, "dense", 4);
    let load = format!("rhs={}", system.scratch.write("b", [f32::INFINITY.to_le_bytes(); 3].concat()));
    let output = snitchsim(["run", &system.matrix, "--method", "vanilla", "--load", &load]).fails(1, &[]);
    assert!(output.stdout.contains("not finite"), "{output:?}");
}

#[test]
fn a_program_of_format_1_still_runs() {
    // tests/formats/v1/solver.elf solves tridiag(-1, 2, -1) x = (0, 0, 0, 5).
    let solved = run("tests/formats/v1/solver.elf", "", 4);
    assert!(relative_error(&solved.solution, &[1.0, 2.0, 3.0, 4.0]) < 1e-6);
    assert_eq!(solved.report["problem"]["nnz_l"], 3);
    assert!(solved.cycles("solve") > 0);
}

#[test]
#[ignore = "needs clang-19 and lld-19"]
fn the_firmware_images_are_what_their_sources_give() {
    let script = project_path("workloads/firmware/build.sh");
    assert!(std::process::Command::new("sh").arg(script).arg("--check").status().unwrap().success());
}
