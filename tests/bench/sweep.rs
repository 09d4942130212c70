//! `cargo bench --bench sweep`: the time of a 200-point sweep on two threads over its time on one.

use std::process::Command;
use std::time::Instant;

const SWEEP: &str = "sweep P4x4_H2 --solve-only --vary method=vanilla,vanilla_sssr,parspl,parspl_sssr \
                     --vary cores=1,2,4,8,16 --vary tcdm.banks=32,64 --vary fpu.latency_fp32=1..5";
const ROUNDS: usize = 3;

/// The seconds that a fresh sweep takes, and its results.
fn sweep(threads: &str) -> (f64, String) {
    let folder = tempfile::tempdir().unwrap();
    let results = folder.path().join("results.csv");
    let mut command = Command::new(env!("CARGO_BIN_EXE_snitchsim"));
    command.args(SWEEP.split_whitespace()).args(["--jobs", threads, "-o"]).arg(&results);
    let start = Instant::now();
    let output = command.output().unwrap();
    assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
    (start.elapsed().as_secs_f64(), std::fs::read_to_string(results).unwrap())
}

fn main() {
    let round = |_| {
        let ((one, expected), (two, results)) = (sweep("1"), sweep("2"));
        assert_eq!((results.matches(",solve,ok,").count(), &results), (200, &expected));
        println!("200 points: {one:.2} s on one thread, {two:.2} s on two");
        two / one
    };
    let mut ratios: Vec<f64> = (0..ROUNDS).map(round).collect();
    ratios.sort_by(f64::total_cmp);
    println!("two threads over one: {:.2} (the median of {ROUNDS})", ratios[ROUNDS / 2]);
}
