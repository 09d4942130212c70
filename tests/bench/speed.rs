//! `cargo bench --bench speed [-- --peer 'COMMAND {}']`: the simulator's speed and memory, as ratios from one run.
//!
//! A peer's command is run by `sh`, with each program's path in place of `{}`.

use std::path::Path;
use std::process::{Command, Stdio};
use std::time::{Duration, Instant};

const SIMULATOR: &str = env!("CARGO_BIN_EXE_snitchsim");
const CORPUS: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/tests/corpus");
const YARDSTICK: &str = "head -c 1000000000 /dev/zero | md5sum";
const ROUNDS: usize = 5;

/// The user CPU seconds of a shell command that finds `arguments` in `$1`, `$2` and so on.
fn user_seconds(script: &str, arguments: &[&str]) -> f64 {
    let script = format!("{{ {script}\n}} >/dev/null 2>&1; status=$?; times; exit $status");
    let output = Command::new("sh").args(["-c", &script, "sh"]).args(arguments).output().unwrap();
    assert!(output.status.success(), "`{script}` failed on {arguments:?}");
    let times = String::from_utf8(output.stdout).unwrap();
    let (minutes, seconds) = times.split_whitespace().nth(2).unwrap().split_once('m').unwrap();
    60.0 * minutes.parse::<f64>().unwrap() + seconds.trim_end_matches('s').replace(',', ".").parse::<f64>().unwrap()
}

fn median(measure: impl FnMut() -> f64) -> f64 {
    let mut values: Vec<f64> = std::iter::repeat_with(measure).take(ROUNDS).collect();
    values.sort_by(f64::total_cmp);
    values[ROUNDS / 2]
}

/// The user seconds of one `snitchsim run`, averaged over `repeats` since the shell's clock is coarse.
fn run_seconds(arguments: &[&str], repeats: usize) -> f64 {
    let command = [&[SIMULATOR, "run"], arguments].concat();
    let script = vec!["\"$@\""; repeats].join(" && ");
    median(|| user_seconds(&script, &command)) / repeats as f64
}

fn report(program: &str) -> serde_json::Value {
    let output = Command::new(SIMULATOR).args(["run", program, "--json", "-"]).output().unwrap();
    assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
    serde_json::from_slice(&output.stdout).unwrap()
}

fn long_programs(yardstick: f64, peer: Option<&str>) {
    println!(
        "\nprogram   cycles/s  yardsticks  --functional is faster by{}",
        peer.map_or("", |_| "  the peer's yardsticks")
    );
    for name in ["plain", "gemm", "sparse"] {
        let program = format!("{CORPUS}/speed/{name}.elf");
        let (report, recorded) = (report(&program), std::fs::read_to_string(Path::new(&program).with_extension("rtl")));
        assert!(report["output"].as_str().unwrap().split_whitespace().eq(recorded.unwrap().split_whitespace()));
        let (exact, functional) = (run_seconds(&[&program], 1), run_seconds(&[&program, "--functional"], 4));
        let rate = report["cycles"].as_f64().unwrap() / exact;
        print!("{name:7} {rate:10.0} {:11.2} {:26.1}", exact / yardstick, exact / functional);
        if let Some(peer) = peer {
            print!("{:23.2}", median(|| user_seconds(&peer.replace("{}", "\"$1\""), &[&program])) / yardstick);
        }
        println!();
    }
}

/// Generates a solver, and gives its simulated cycles per second.
fn solver_rate(folder: &Path, method: &str, cores: usize) -> f64 {
    let program = folder.join("solver.elf");
    let program = program.to_str().unwrap();
    let settings = [format!("cores={cores}"), format!("tcdm.banks={}", 4 * cores), "tcdm.size_kib=4096".into()];
    let mut generate = Command::new(SIMULATOR);
    generate.args(["gen", "P9x9_H2", "--method", method, "--iterations", "30", "-o", program]);
    let output = generate.args(settings.iter().flat_map(|setting| ["--set", setting])).output().unwrap();
    assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
    report(program)["cycles"].as_f64().unwrap() / run_seconds(&[program], 1)
}

fn solvers() {
    let folder = tempfile::tempdir().unwrap();
    println!("\nP9x9_H2      cycles/s at 8 cores  at 64  cost per core and cycle, 64 over 8");
    for method in ["parspl_sssr", "best"] {
        let [few, many] = [8, 64].map(|cores| solver_rate(folder.path(), method, cores));
        println!("{method:12} {few:19.0} {many:6.0} {:35.2}", few * 8.0 / (many * 64.0));
    }
}

fn quiet_run(arguments: &[&str]) -> std::process::Child {
    Command::new(SIMULATOR).arg("run").args(arguments).stdout(Stdio::null()).stderr(Stdio::null()).spawn().unwrap()
}

/// The largest resident set in KiB, where the system shows it in `/proc`.
fn peak_memory(program: &str, cycles: &str) -> Option<f64> {
    let (mut child, mut peak) = (quiet_run(&[program, "--max-cycles", cycles]), None);
    while child.try_wait().unwrap().is_none() {
        let status = std::fs::read_to_string(format!("/proc/{}/status", child.id())).unwrap_or_default();
        let line = status.lines().find_map(|line| line.strip_prefix("VmHWM:"));
        peak = line.and_then(|line| line.split_whitespace().next()?.parse().ok()).or(peak);
        std::thread::sleep(Duration::from_millis(1));
    }
    peak
}

fn short_runs() {
    let milliseconds = median(|| {
        let start = Instant::now();
        assert!(quiet_run(&[&format!("{CORPUS}/snitch/kernels.elf")]).wait().unwrap().success());
        1e3 * start.elapsed().as_secs_f64()
    });
    println!("\na corpus program from start to exit: {milliseconds:.1} ms");
    let program = format!("{CORPUS}/speed/sparse.elf");
    if let (Some(short), Some(long)) = (peak_memory(&program, "200000"), peak_memory(&program, "2000000")) {
        println!("peak memory: {:.1} MiB, and {:.2} times that for ten times the cycles", short / 1024.0, long / short);
    }
}

fn main() {
    let peer = std::env::args().skip_while(|argument| argument != "--peer").nth(1);
    let yardstick = median(|| user_seconds(YARDSTICK, &[]));
    println!("one yardstick: {yardstick:.2} s of user time for `{YARDSTICK}`; medians of {ROUNDS} runs");
    long_programs(yardstick, peer.as_deref());
    solvers();
    short_runs();
}
