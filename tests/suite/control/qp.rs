use serde_json::Value;

use crate::support::{Scratch, project_path, snitchsim};

const SAMPLE: &str = "tests/formats/v1/qp.json";
const PORTFOLIO: &str = "workloads/problems/portfolio.qps";

fn solved(problem: &str) -> Value {
    snitchsim(["qp", problem, "--tolerance", "1e-9", "--json", "-"]).succeeds().json()["runs"][0].clone()
}

#[track_caller]
fn assert_near(values: &Value, expected: &[f64]) {
    let values: Vec<f64> = serde_json::from_value(values.clone()).unwrap();
    assert_eq!(values.len(), expected.len());
    assert!(values.iter().zip(expected).all(|(a, b)| (a - b).abs() < 1e-6), "{values:?}");
}

#[test]
#[ignore = "needs python3 with osqp and scipy"]
fn the_host_follows_the_osqp_package() {
    let script = project_path("tests/suite/control/follows_osqp.py");
    let status = std::process::Command::new("python3").arg(script).arg(env!("CARGO_BIN_EXE_snitchsim")).status();
    assert!(status.unwrap().success());
}

#[test]
fn the_first_json_version_opens_whole() {
    // On x₀ + x₁ = 1 the cost is least at x₁ = 0.75, so x₁ ≤ 0.7 binds; Px + q + Aᵀy = 0 then gives y.
    let run = solved(SAMPLE);
    assert_near(&run["x"], &[0.3, 0.7]);
    assert_near(&run["y"], &[-2.9, 0.0, 0.2]);
    assert!((run["objective"].as_f64().unwrap() - 2.38).abs() < 1e-6);
    let exported = snitchsim(["qp", SAMPLE, "--export", "-"]).succeeds().stdout;
    assert_eq!(exported, std::fs::read_to_string(project_path(SAMPLE)).unwrap());
}

#[test]
fn a_qps_file_is_solved_and_exported() {
    // Both rows bind, so x = (1/6 + v, 5/6 − 2v, v); the variance is least at v = 29/150.
    let v = 29.0 / 150.0;
    let expected = [1.0 / 6.0 + v, 5.0 / 6.0 - 2.0 * v, v];
    assert_near(&solved(PORTFOLIO)["x"], &expected);
    let scratch = Scratch::default();
    snitchsim(["qp", PORTFOLIO, "--export", &scratch.path("p.json")]).succeeds();
    assert_near(&solved(&scratch.path("p.json"))["x"], &expected);
}

#[test]
fn problems_without_an_answer_say_why() {
    let scratch = Scratch::default();
    for (text, phrase) in [
        ("", "empty"),
        ("{}", "empty"),
        ("{q: []}", "no variables"),
        ("{P: [[1, 2], [2, 1]], q: [0, 0]}", "not convex"),
        ("{P: [[1, -0.6, -0.6], [0, 1, -0.6], [0, 0, 1]], q: [0, 0, 0]}", "negative eigenvalue"),
        ("{P: [[1]], q: [0], A: [[1]], l: [2], u: [1]}", "inconsistent"),
        ("{P: [[1]], q: [0], A: [[1], [1]], l: [2, 0], u: [3, 1]}", "infeasible"),
        ("{q: [1], A: [[1]], u: [1]}", "unbounded"),
    ] {
        snitchsim(["qp", &scratch.write("bad.json", text)]).fails(2, &["bad.json", phrase]);
    }
}

#[test]
fn a_run_that_has_not_converged_says_so() {
    let output = snitchsim(["qp", PORTFOLIO, "--tolerance", "1e-9", "--iterations", "3"]).fails(1, &[]);
    assert!(output.stdout.contains("not converged after 3 iterations: primal residual"), "{}", output.stdout);
    snitchsim(["qp", PORTFOLIO, "--alpha", "2"]).fails(2, &["alpha", "below 2"]);
}

#[test]
fn residuals_stall_at_the_precision() {
    let arguments = ["qp", "P3x3_H2", "--iterations", "400", "--precision", "fp64,fp32,fp16", "--history", "-"];
    let history = snitchsim(arguments).stdout;
    let last = |precision: &str| -> f64 {
        let row = history.lines().find(|row| row.starts_with(&format!("{precision},400,"))).unwrap();
        row.split(',').nth(3).unwrap().parse().unwrap()
    };
    assert!(last("fp64") < 1e-9 && (1e-9..1e-3).contains(&last("fp32")), "{} {}", last("fp64"), last("fp32"));
    assert!(last("fp16").is_nan() || last("fp16") > 1e-3);
}
