//! Programs that other people's tools build: picolibc, the real OSQP and riscv-tests.

use std::process::Command;

use crate::support::{Scratch, project_path, snitchsim};

#[track_caller]
fn build(command: &mut Command) {
    let output = command.current_dir(project_path("")).output().unwrap();
    assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
}

#[test]
#[ignore = "needs gcc-riscv64-unknown-elf and picolibc"]
fn picolibc_prints_allocates_and_exits() {
    let scratch = Scratch::default();
    let elf = scratch.path("a.elf");
    for (cluster, data) in [("snitch", "tcdm"), ("controlpulp", "dram")] {
        let mut compiler = Command::new(project_path("workloads/libc/cc"));
        build(compiler.args(["workloads/libc/hello.c", "-o", &elf]).env("CLUSTER", cluster).env("DATA", data));
        let output = snitchsim([elf.as_str(), "--cfg", cluster]).succeeds();
        assert_eq!(output.stdout, "The harmonic number H(100) is 5.187378\n");
    }
    let source = "#include <stdio.h>\nint main(void) { printf(\"%300d\", getchar()); return 7; }";
    build(Command::new(project_path("workloads/libc/cc")).args([&scratch.write("a.c", source), "-o", &elf]));
    assert_eq!(snitchsim([&elf]).fails(7, &[]).stdout, format!("{:300}", -1));
}

#[test]
#[ignore = "needs python osqp, gcc-riscv64-unknown-elf and picolibc"]
fn the_real_osqp_finds_our_solution() {
    let scratch = Scratch::default();
    let (problem, elf) = (scratch.path("qp.json"), scratch.path("osqp.elf"));
    snitchsim(["qp", "P3x3_H2", "--export", &problem]).succeeds();
    build(Command::new("python3").args(["workloads/osqp/build.py", &problem, "-o", &elf]));
    let solve = |symbol: &str, arguments: &[&str]| {
        let dump = format!("{symbol}={}", scratch.path(symbol));
        let output = snitchsim(["run", "--cfg", "controlpulp", "--dump", &dump].iter().chain(arguments)).succeeds();
        println!("{symbol}: {}", output.stdout);
        let bytes = std::fs::read(scratch.path(symbol)).unwrap();
        bytes.as_chunks().0.iter().map(|&value| f32::from_le_bytes(value)).collect::<Vec<f32>>()
    };
    let (theirs, ours) = (solve("sol_x", &[&elf]), solve("solution", &["P3x3_H2", "--method", "vanilla_1core"]));
    let largest = theirs.iter().fold(0.0, |largest: f32, value| largest.max(value.abs()));
    assert!(theirs.len() == ours.len() && largest > 0.0);
    for (theirs, ours) in theirs.iter().zip(ours) {
        assert!((theirs - ours).abs() <= 1e-3 * largest, "{theirs} {ours}");
    }
}

/// What this hardware lacks; docs/isa.md gives the reasons.
const RISCV_TESTS_THAT_FAIL: [&str; 10] = [
    "rv32ud-p-fcmp",
    "rv32ud-p-fcvt_w",
    "rv32uf-p-fadd",
    "rv32uf-p-fcmp",
    "rv32uf-p-fcvt_w",
    "rv32uf-p-fdiv",
    "rv32uf-p-fmadd",
    "rv32uf-p-fmin",
    "rv32uf-p-move",
    "rv32ui-p-ma_data",
];

/// The variable names a folder of the built `rv32u?-p-*` programs.
#[test]
#[ignore = "needs SNITCHSIM_RISCV_TESTS"]
fn riscv_tests_pass() {
    let Ok(folder) = std::env::var("SNITCHSIM_RISCV_TESTS") else { return println!("skipped") };
    let names = std::fs::read_dir(&folder).unwrap().map(|file| file.unwrap().file_name().into_string().unwrap());
    let is_test =
        |name: &String| "imafdc".chars().any(|it| name.starts_with(&format!("rv32u{it}-p-"))) && !name.contains('.');
    let mut names: Vec<String> = names.filter(is_test).collect();
    assert!(names.len() >= 60, "{folder} holds only {} tests", names.len());
    names.sort();
    let fails = |name: &&String, mode: &str| {
        let isa = if name.starts_with("rv32uc") { "core.isa=rv32imafdc" } else { "core.isa=rv32imafd" };
        let options = ["--set", isa, "--set", "core.div_sqrt=true", "--max-cycles", "1e6"];
        snitchsim([format!("{folder}/{name}").as_str(), mode].into_iter().chain(options)).status != 0
    };
    let failing = |mode| names.iter().filter(|name| fails(name, mode)).collect::<Vec<_>>();
    assert_eq!(failing("--quiet"), RISCV_TESTS_THAT_FAIL);
    // Without timing, the flags are always up to date.
    assert_eq!(failing("--functional"), ["rv32uf-p-move", "rv32ui-p-ma_data"]);
}
