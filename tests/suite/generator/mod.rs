//! `snitchsim gen`, and the programs that it makes, run on the simulator.

mod admm;
mod best;
mod export;
mod input;
mod linear;
mod paper_matrices;

use serde_json::Value;

use crate::support::{Scratch, snitchsim};

const METHODS: [&str; 4] = ["vanilla", "vanilla_sssr", "parspl", "parspl_sssr"];
const PLATE: &str = "workloads/problems/plate.mtx";

/// What a run left behind.
struct Solved {
    solution: Vec<f64>,
    report: Value,
}

impl Solved {
    fn cycles(&self, region: &str) -> u64 {
        self.region(region)["cycles"].as_u64().unwrap()
    }

    fn region(&self, name: &str) -> &Value {
        self.report["regions"].as_array().unwrap().iter().find(|region| region["name"] == name).unwrap()
    }
}

/// Runs a problem or an ELF whose solution has `size` entries. `options` is split at its spaces.
#[track_caller]
fn run(program: &str, options: &str, size: usize) -> Solved {
    let scratch = Scratch::default();
    let dump = format!("solution={}", scratch.path("x"));
    let arguments = ["run", program, "--json", "-", "--dump", &dump].into_iter().chain(options.split_whitespace());
    let output = snitchsim(arguments).succeeds();
    assert!(!output.stderr.contains("warning"), "{options}: {}", output.stderr);
    let bytes = std::fs::read(scratch.path("x")).unwrap();
    let solution = if bytes.len() == 8 * size {
        bytes.as_chunks().0.iter().map(|&word| f64::from_le_bytes(word)).collect()
    } else {
        assert_eq!(bytes.len(), 4 * size);
        bytes.as_chunks().0.iter().map(|&word| f32::from_le_bytes(word).into()).collect()
    };
    Solved { solution, report: output.json() }
}

fn relative_error(answer: &[f64], reference: &[f64]) -> f64 {
    assert_eq!(answer.len(), reference.len());
    let squared_error: f64 = answer.iter().zip(reference).map(|(a, r)| (a - r).powi(2)).sum();
    (squared_error / reference.iter().map(|r| r * r).sum::<f64>()).sqrt()
}

fn lines(values: &[f64]) -> String {
    values.iter().map(|value| format!("{value:e}\n")).collect()
}
