//! ADMM on the cluster.

use super::{METHODS, relative_error, run};
use crate::support::{Scratch, snitchsim};

/// Minimise ½‖x − c‖² over the simplex Σx = 1, 0 ≤ x ≤ 0.5, with c = (1, 0.6, 0.3, −1, 0).
/// Its multiplier 0.2 gives x = clip(c − 0.2, 0, 0.5).
pub(super) const PROJECTION: &str = r#"{
    "P": {"shape": [5, 5], "row": [0, 1, 2, 3, 4], "col": [0, 1, 2, 3, 4], "data": [1, 1, 1, 1, 1]},
    "q": [-1, -0.6, -0.3, 1, 0],
    "A": {"shape": [6, 5], "row": [0, 0, 0, 0, 0, 1, 2, 3, 4, 5], "col": [0, 1, 2, 3, 4, 0, 1, 2, 3, 4],
          "data": [10, 10, 10, 10, 10, 1, 1, 1, 1, 1]},
    "l": [10, 0, 0, 0, 0, 0], "u": [10, 0.5, 0.5, 0.5, null, 0.5]
}"#;
pub(super) const PROJECTED: [f64; 5] = [0.5, 0.4, 0.1, 0.0, 0.0];

#[test]
fn every_method_reaches_the_optimum_worked_out_on_paper() {
    let scratch = Scratch::default();
    let problem = scratch.write("qp.json", PROJECTION);
    let targets =
        [("--cfg snitch --set cores=3", 1e-8), ("--cfg snitch --precision fp32 --set cores=1", 1e-4), ("", 1e-4)];
    for (method, (target, tolerance)) in METHODS.into_iter().chain(["best"]).zip(targets.into_iter().cycle()) {
        let solved = run(&problem, &format!("--method {method} {target} --tolerance {tolerance} --rho 1"), 5);
        assert!(relative_error(&solved.solution, &PROJECTED) < 30.0 * tolerance, "{method}: {:?}", solved.solution);
        assert_eq!(solved.report["solver"]["convergence"]["status"], "solved", "{method}");
        assert!(solved.report["solver"]["convergence"]["iterations"].as_u64().unwrap() < 1000);
    }
}

#[test]
fn fp64_follows_the_host_iteration_by_iteration() {
    for (method, iterations) in METHODS.into_iter().chain(["best"]).zip([1, 2, 3, 15, 15]) {
        let solved = run("P2x2_H2", &format!("--cfg snitch --method {method} --iterations {iterations}"), 38);
        assert_eq!(solved.report["solver"]["convergence"]["iterations"], iterations);
        assert!(solved.report["solver"]["relative_error"].as_f64().unwrap() < 1e-8, "{}", solved.report["solver"]);
    }
}

#[test]
fn a_run_that_has_not_converged_says_so_with_the_residuals_that_the_host_finds() {
    let scratch = Scratch::default();
    let problem = scratch.write("qp.json", PROJECTION);
    let output =
        snitchsim(["run", &problem, "--method", "parspl_sssr", "--tolerance", "1e-5", "--iterations", "3"]).succeeds();
    let residuals = |text: &str| -> Vec<f64> {
        let line = text.lines().find(|line| line.contains("not converged after 3 iterations")).unwrap();
        line.split("residual ").skip(1).map(|rest| rest.split(',').next().unwrap().parse().unwrap()).collect()
    };
    assert!(relative_error(&residuals(&output.stdout), &residuals(&output.stderr)) < 0.01, "{output:?}");
}

#[test]
fn a_fixed_count_that_falls_short_succeeds_and_names_the_way_to_converge() {
    let scratch = Scratch::default();
    let problem = scratch.write("qp.json", PROJECTION);
    let output = snitchsim(["run", &problem, "--method", "vanilla", "--iterations", "1"]).succeeds();
    for phrase in ["not converged after 1 iteration:", "tolerance 1e-2 allows", "--tolerance 0.01 iterates"] {
        assert!(output.stderr.contains(phrase), "{}", output.stderr);
    }
}

#[test]
fn a_loop_buffer_too_small_for_the_streamed_kernels_is_refused_and_best_does_without() {
    let command = ["run", "P2x2_H2", "--iterations", "2", "--set", "frep.buffer=4", "--set", "cores=5", "--json", "-"];
    snitchsim(command.iter().chain(&["--method", "parspl_sssr"])).fails(2, &["frep.buffer=8"]);
    assert!(snitchsim(command).succeeds().json()["solver"]["relative_error"].as_f64().unwrap() < 1e-5);
}

#[test]
fn the_vectors_can_be_replaced_at_run_time_and_a_problem_may_have_no_constraints() {
    let scratch = Scratch::default();
    let free = r#"{"P": {"shape": [2, 2], "row": [0, 0, 1], "col": [0, 1, 1], "data": [2, 1, 30]}, "q": [1, 1]}"#;
    let (problem, q) =
        (scratch.write("qp.json", free), scratch.write("q", [(-4f32).to_le_bytes(), (-61f32).to_le_bytes()].concat()));
    for method in ["vanilla", "parspl_sssr"] {
        let solved = run(&problem, &format!("--method {method} --iterations 30 --load q={q}"), 2);
        assert!(relative_error(&solved.solution, &[1.0, 2.0]) < 1e-5, "{:?}", solved.solution);
        assert!(solved.report["solver"]["relative_error"].as_f64().unwrap() < 1e-5);
    }
}

#[test]
fn solve_only_builds_the_kkt_system_alone() {
    let scratch = Scratch::default();
    let solved = run(&scratch.write("qp.json", PROJECTION), "--cfg snitch --method parspl --solve-only", 11);
    assert!(solved.report["regions"].as_array().unwrap().iter().all(|region| region["name"] != "step"));
    assert!(solved.report["solver"]["relative_error"].as_f64().unwrap() < 1e-9);
}

#[test]
fn the_papers_controller_keeps_its_deadline_and_its_memory() {
    let report = snitchsim(["run", "P9x9_H2", "--method", "parspl_sssr", "--json", "-"]).succeeds().json();
    let solved = super::Solved { solution: Vec::new(), report };
    let (step, solve) = (solved.cycles("step"), solved.cycles("solve"));
    assert!(step < 500_000 && step - 15 * solve <= 37_000, "{step} and {solve}");
    let summary = snitchsim(["gen", "P12x12_H2", "--method", "parspl_sssr", "-o", "-"]).succeeds().stderr;
    let footprint = summary.lines().find_map(|line| line.strip_prefix("footprint")).unwrap();
    assert!(footprint.split_whitespace().next().unwrap().parse::<u32>().unwrap() < 1 << 20);
}
