//! `snitchsim sweep`.

#[cfg(target_os = "linux")]
mod slurm;

use std::collections::HashMap;
use std::time::{Duration, Instant};

use crate::support::{Output, Scratch, assemble, command, snitchsim};

type Row = HashMap<String, String>;

/// One region: a chain of `length` dependent FP additions, whose time follows the FPU's latency.
fn chain(length: u32) -> Vec<u8> {
    assemble(&format!(
        "only_hart 0; li t0, {length}; csrr t1, mcycle
         loop: fadd.d ft3, ft3, ft4; addi t0, t0, -1; bnez t0, loop
         fp_sync; csrr t1, mcycle; exit"
    ))
}

fn rows(text: &str) -> Vec<Row> {
    csv::Reader::from_reader(text.as_bytes()).deserialize().map(Result::unwrap).collect()
}

/// Runs `sweep` in the scratch folder. The arguments are split at spaces.
fn sweep(scratch: &Scratch, arguments: &str) -> Output {
    command().current_dir(scratch.path("")).arg("sweep").args(arguments.split(' ')).output().unwrap().into()
}

fn with_chain(length: u32) -> Scratch {
    let scratch = Scratch::default();
    scratch.write("chain.elf", chain(length));
    scratch
}

fn points_kept(scratch: &Scratch, journal: &str) -> usize {
    let files = std::fs::read_dir(scratch.path(journal)).into_iter().flatten().map(|entry| entry.unwrap().path());
    let points = files.filter(|path| path.extension().is_some_and(|end| end == "points"));
    points.map(|path| std::fs::read_to_string(path).unwrap().matches('\n').count()).sum()
}

fn wait_until(what: &str, mut holds: impl FnMut() -> bool) {
    let start = Instant::now();
    while !holds() {
        assert!(start.elapsed() < Duration::from_secs(120), "waited in vain until {what}");
        std::thread::sleep(Duration::from_millis(10));
    }
}

const GRID: &str = "chain.elf --vary fpu.latency_fp64=3..5 --vary tcdm.banks=16,32,33";

#[test]
fn each_row_is_what_run_reports() {
    let scratch = with_chain(100);
    sweep(&scratch, &format!("{GRID} -o out.csv")).succeeds();
    let all = rows(&scratch.read("out.csv"));
    assert_eq!(all.len(), 3 * (2 + 2 + 1));
    for row in all.iter().filter(|row| row["region"] == "region0") {
        let settings = ["fpu.latency_fp64", "tcdm.banks"].map(|key| format!("--set={key}={}", row[key]));
        let report = snitchsim(["run", &scratch.path("chain.elf"), "--json", "-", &settings[0], &settings[1]]).json();
        let region = &report["regions"][0];
        for (column, source) in [
            ("cycles", region),
            ("fpu_utilization", region),
            ("energy_pj", region),
            ("power_mw", region),
            ("area_mm2", &report),
            ("footprint_bytes", &report),
        ] {
            let (ours, theirs) = (row[column].parse::<f64>().unwrap(), source[column].as_f64().unwrap());
            assert!((ours - theirs).abs() <= 1e-9 * theirs, "{column}: {ours} against {theirs}");
        }
        let parts = row.iter().filter(|(name, _)| name.starts_with("energy_") && *name != "energy_pj");
        let sum: f64 = parts.map(|(_, energy)| energy.parse::<f64>().unwrap()).sum();
        assert!((sum / region["energy_pj"].as_f64().unwrap() - 1.0).abs() < 1e-8);
    }
}

#[test]
fn the_pareto_mark_follows_its_definition() {
    let scratch = with_chain(100);
    sweep(&scratch, &format!("{GRID} --vary clock_mhz=500,1000 -o out.csv")).succeeds();
    let all: Vec<Row> = rows(&scratch.read("out.csv")).into_iter().filter(|row| row["region"] == "region0").collect();
    let costs = |row: &Row| ["time_us", "energy_pj", "area_mm2"].map(|column| row[column].parse::<f64>().unwrap());
    let beats = |a: [f64; 3], b: [f64; 3]| a != b && a.iter().zip(b).all(|(a, b)| *a <= b);
    for row in &all {
        assert_eq!(row["pareto"], (!all.iter().any(|other| beats(costs(other), costs(row)))).to_string());
    }
    assert!(all.iter().any(|row| row["pareto"] == "false"));
}

#[test]
fn a_point_that_fails_is_a_row_with_its_reason_and_no_figures() {
    let scratch = with_chain(100_000);
    scratch.write("exit3.elf", assemble("only_hart 0; li a0, 3; exit a0"));
    scratch.write("=illegal.elf", assemble("only_hart 0; .word 0"));
    let arguments = "chain.elf exit3.elf =illegal.elf --vary cores=2,0 --max-cycles 5000 -o out.csv";
    assert!(sweep(&scratch, arguments).succeeds().stderr.contains("6 failed"));
    let all = rows(&scratch.read("out.csv"));
    let statuses: Vec<_> = all.iter().map(|row| row["status"].as_str()).collect();
    assert_eq!(statuses, ["max_cycles", "refused", "failed", "refused", "fault", "refused"]);
    for (row, reason) in all.iter().zip(["5000 cycles", "cores", "exit code 3", "cores", "hart 0"]) {
        assert!(row["reason"].contains(reason) && row["cycles"].is_empty(), "{row:?}");
    }
    assert_eq!(all[4]["program"], "'=illegal.elf", "a spreadsheet must not take it for a formula");
}

#[test]
fn threads_shards_and_a_sweep_file_give_the_same_file() {
    let scratch = with_chain(100);
    sweep(&scratch, &format!("{GRID} -j 1 -o plain.csv")).succeeds();
    sweep(&scratch, &format!("{GRID} -j 4 -o threads.csv")).succeeds();
    let file = "programs = [\"chain.elf\"]\n[vary]\nfpu.latency_fp64 = [3, 4, 5]\ntcdm.banks = [16, 32, 33]\n";
    let path = scratch.write("grid.toml", format!("\u{feff}{}", file.replace('\n', "\r\n")));
    snitchsim(["sweep", &path, "-o", &scratch.path("file.csv")]).succeeds();
    for shard in 1..=4 {
        sweep(&scratch, &format!("{GRID} --shard {shard}/4 -o {shard}.csv")).succeeds();
    }
    sweep(&scratch, "--merge 4.csv 2.csv 1.csv 3.csv 2.csv -o merged.csv").succeeds();
    for name in ["threads.csv", "file.csv", "merged.csv"] {
        assert_eq!(scratch.read(name), scratch.read("plain.csv"), "{name}");
    }
    assert_eq!(sweep(&scratch, &format!("{GRID} -o -")).succeeds().stdout, scratch.read("plain.csv"));

    sweep(&scratch, "--merge 1.csv 2.csv 4.csv -o x.csv").fails(2, &["shard is missing", "point 3"]);
    sweep(&scratch, "--merge plain.csv -o x.csv").fails(2, &["plain.csv", "not a shard"]);
    sweep(&scratch, &format!("{GRID} --set cores=4 --shard 3/4 -o 3.csv")).succeeds();
    sweep(&scratch, "--merge 1.csv 2.csv 3.csv 4.csv -o x.csv").fails(2, &["3.csv", "another sweep"]);
}

#[test]
fn a_killed_sweep_resumes_without_losing_or_redoing_a_point() {
    let scratch = with_chain(8000);
    let grid = "chain.elf --set cores=1 --vary clock_mhz=501..540 -j 1 -o";
    let mut child =
        command().current_dir(scratch.path("")).arg("sweep").args(grid.split(' ')).arg("killed.csv").spawn().unwrap();
    wait_until("two points are kept", || points_kept(&scratch, "killed.csv.journal") >= 2);
    child.kill().unwrap();
    child.wait().unwrap();
    let kept = points_kept(&scratch, "killed.csv.journal");
    assert!(sweep(&scratch, &format!("{grid} killed.csv")).succeeds().stderr.contains(&format!("{kept} of 40")));
    assert_eq!(points_kept(&scratch, "killed.csv.journal"), 40);
    sweep(&scratch, &format!("{grid} plain.csv")).succeeds();
    assert_eq!(scratch.read("killed.csv"), scratch.read("plain.csv"));
}

#[test]
fn a_point_is_reused_only_while_all_that_it_depends_on_is_the_same() {
    let scratch = with_chain(100);
    scratch.write("cluster.toml", "cores = 2");
    scratch.write("prices.toml", "scale.idle = 2");
    let arguments = "chain.elf --cfg cluster.toml --energy prices.toml --vary tcdm.banks=16,32 -o out.csv";
    let points_after_run = || {
        sweep(&scratch, arguments).succeeds();
        points_kept(&scratch, "out.csv.journal")
    };
    assert_eq!([points_after_run(), points_after_run()], [2, 2]);
    for (count, (name, contents)) in
        [("chain.elf", chain(101)), ("cluster.toml", "cores = 4".into()), ("prices.toml", "scale.idle = 0.5".into())]
            .into_iter()
            .enumerate()
    {
        let before = scratch.read("out.csv");
        scratch.write(name, contents);
        assert_eq!(points_after_run(), 4 + 2 * count, "{name}");
        assert_ne!(scratch.read("out.csv"), before, "{name}");
    }
    // Another build of the simulator. A child makes the copy: one that our own threads held open could not be run.
    let rebuild =
        format!("cp '{}' other && echo >> other && ./other sweep {arguments}", env!("CARGO_BIN_EXE_snitchsim"));
    if cfg!(target_os = "linux") {
        assert!(
            std::process::Command::new("sh")
                .current_dir(scratch.path(""))
                .args(["-c", &rebuild])
                .output()
                .unwrap()
                .status
                .success()
        );
        assert_eq!(points_kept(&scratch, "out.csv.journal"), 10);
    }
}

#[test]
fn the_sweep_file_of_version_1_generates_each_point_anew() {
    let all = rows(&snitchsim(["sweep", "tests/formats/v1/sweep.toml", "-o", "-"]).succeeds().stdout);
    let solves: Vec<&Row> = all.iter().filter(|row| row["region"] == "solve").collect();
    assert_eq!((solves.len(), all.len()), (6, 14));
    for row in solves {
        let options = format!(
            "run P2x2_H1 --solve-only --json - --set tcdm.size_kib=256 --set cores={} --method {}",
            row["cores"], row["method"]
        );
        assert_eq!(snitchsim(options.split(' ')).json()["regions"][0]["cycles"].to_string(), row["cycles"]);
    }
}

#[test]
fn mistakes_are_refused_before_the_first_run() {
    let scratch = with_chain(1);
    scratch.write("new.toml", "programs = [\"chain.elf\"]\nnovelty = 1\nversion = 2");
    scratch.write("list.toml", "programs = [\"chain.elf\"]\n\ncores = [1, 2]");
    scratch.write("twice.toml", "programs = [\"chain.elf\"]\ncores = 1\n[vary]\nCores = [2]");
    scratch.write("none.toml", "[vary]\ncores = [2]");
    for (arguments, cause) in [
        ("chain.elf --vary tcdm.bnaks=16", "did you mean `tcdm.banks`"),
        ("chain.elf --vary methd=best", "did you mean `method`"),
        ("P2x2_H1 --vary method=vanilla,bset", "bset"),
        ("chain.elf --vary method=vanilla,best", "already built"),
        ("chain.elf --vary cores", "cores=1,2,4"),
        ("chain.elf --vary cores=", "no values"),
        ("chain.elf --vary cores=4..1", "empty"),
        ("chain.elf --vary cores=1 --vary cores=2", "twice"),
        ("chain.elf --vary cores=1..99999999999", "100000 points"),
        ("chain.elf --vary cores=1..1000 --vary clock_mhz=1..1000", "100000 points"),
        ("chain.elf --shard 0/2", "from 1 to N"),
        ("chain.elf missing.elf", "missing.elf"),
        ("new.toml", "line 3: sweep version 2 needs a newer snitchsim"),
        ("list.toml", "line 3: `cores` takes one value"),
        ("twice.toml", "line 4: `cores` is given twice"),
        ("none.toml", "no programs"),
    ] {
        sweep(&scratch, &format!("{arguments} -o out.csv")).fails(2, &[cause]);
    }
    sweep(&scratch, "chain.elf -o chain.elf").fails(2, &["chain.elf"]);
    assert!(!std::fs::exists(scratch.path("out.csv.journal")).unwrap());
}
