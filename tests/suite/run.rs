//! `snitchsim run`: its streams, files, exit statuses and report.

use std::io::Read;
use std::process::Stdio;

use serde_json::Value;

use crate::support::{EXIT, Scratch, assemble, bare_elf, command, snitchsim};

/// Hart 0 prints `hi` without a newline.
const PRINT: &str = "
    only_hart 0
    la t0, request; la t1, tohost; sw t0, 0(t1)
    wait: lw t2, 8(t1); beqz t2, wait";
const PRINT_DATA: &str = ".align 8; request: .word 64, 0, 1, 0, text, 0, 2, 0; .zero 32; text: .word 0x6968";

/// Hart 0 times 40 FMAs and stores the difference of its two reads.
const TIMED: &str = "
    only_hart 0
    li t0, 40
    csrr s0, mcycle
    loop: fmadd.s ft3, ft4, ft5, ft6; addi t0, t0, -1; bnez t0, loop
    fp_sync
    csrr s1, mcycle
    sub s1, s1, s0; la t0, elapsed; sw s1, 0(t0)
    exit
    elapsed: .word 0";

fn program(scratch: &Scratch, source: &str) -> String {
    scratch.write("program.elf", assemble(source))
}

fn adds_up(span: &Value) -> bool {
    let total = |hart: &Value| {
        let stalls = hart["stalls"].as_object().unwrap().values();
        stalls.chain([&hart["issued"]]).map(|cycles| cycles.as_u64().unwrap()).sum::<u64>()
    };
    span["harts"].as_array().unwrap().iter().all(|hart| span["cycles"] == total(hart))
}

#[test]
fn output_goes_to_stdout_or_into_the_json() {
    let scratch = Scratch::default();
    let elf = program(&scratch, &format!("{PRINT}; exit; {PRINT_DATA}"));
    let plain =
        snitchsim(["run", &elf]).fails(0, &["exited with code 0", "whole run", "FPU util", "barriers", "power"]);
    assert_eq!(plain.stdout, "hi");
    assert_eq!(snitchsim(["run", &elf, "--json", "-"]).succeeds().json()["output"], "hi");
    assert_eq!(snitchsim(["run", &elf, "--quiet"]).succeeds().stderr, "");
}

#[test]
fn the_exit_status_says_how_the_run_ended() {
    let scratch = Scratch::default();
    for (source, status, code, name) in [
        ("only_hart 0; li a0, 7; exit a0", 7, 7, "exited"),
        ("only_hart 0; li a0, 256; exit a0", 255, 256, "exited"),
        ("only_hart 0; spin: addi a0, a0, 1; j spin", 124, 124, "max_cycles"),
        ("only_hart 0; barrier; exit", 125, 125, "fault"),
    ] {
        let elf = program(&scratch, source);
        let report = snitchsim(["run", &elf, "--max-cycles", "5e3", "--json", "-"]).fails(status, &[]).json();
        assert_eq!((&report["exit_code"], &report["status"]), (&code.into(), &name.into()));
        assert_eq!(report["cycles"] == 5000, status == 124);
        assert!(adds_up(&report), "{report}");
    }
}

#[test]
fn a_region_is_the_difference_of_two_reads_of_mcycle() {
    let scratch = Scratch::default();
    let dump = format!("elapsed={}", scratch.path("elapsed"));
    let report = snitchsim(["run", &program(&scratch, TIMED), "--dump", &dump, "--json", "-"]).succeeds().json();
    let elapsed = u32::from_le_bytes(std::fs::read(scratch.path("elapsed")).unwrap().try_into().unwrap());
    let [region] = &report["regions"].as_array().unwrap()[..] else { panic!("{report}") };
    assert_eq!((&region["cycles"], &region["flops"], &region["barriers"]), (&elapsed.into(), &80.into(), &0.into()));
    // The move of `fp_sync` is an FPU result too.
    assert_eq!(region["fpu_utilization"], 41.0 / (8.0 * f64::from(elapsed)));
    assert!(adds_up(region) && adds_up(&report));
    assert_eq!((&report["schema"], &report["config"]["tcdm"]["banks"]), (&1.into(), &32.into()));
}

#[test]
fn a_functional_run_gives_no_figure_that_needs_timing() {
    let scratch = Scratch::default();
    let elf = program(&scratch, TIMED);
    let output = snitchsim(["run", &elf, "--functional", "--json", "-"]).fails(0, &["functional run"]);
    let report = output.json();
    assert_eq!(report["flops"], 80);
    for span in [&report, &report["regions"][0]] {
        for key in ["cycles", "time_us", "fpu_utilization", "energy_pj", "power_mw"] {
            assert_eq!(span.get(key), Some(&Value::Null), "{key}");
        }
    }
    assert!(!output.stderr.contains("mW") && !output.stderr.contains('%'), "{}", output.stderr);
    snitchsim(["run", &elf, "--functional", "--profile", "-"]).fails(2, &["--functional"]);
}

#[test]
fn load_and_dump_go_by_symbol() {
    let scratch = Scratch::default();
    let elf =
        program(&scratch, "only_hart 0; la t0, cell; lw a0, 0(t0); addi a0, a0, 1; sw a0, 0(t0); exit; cell: .word 0");
    let (load, dump) = (format!("cell={}", scratch.write("in", "abcd")), format!("cell={}", scratch.path("out")));
    snitchsim(["run", &elf, "--load", &load, "--dump", &dump]).succeeds();
    assert_eq!(scratch.read("out"), "bbcd");
    let short = format!("cell={}", scratch.write("short", "abc"));
    snitchsim(["run", &elf, "--load", &short]).fails(2, &["short", "3 bytes", "`cell` has 4"]);
    snitchsim(["run", &elf, "--dump", &dump.replacen("cell", "cel", 1)]).fails(2, &["did you mean `cell`"]);
}

#[test]
fn no_output_replaces_an_input_of_another_kind() {
    let scratch = Scratch::default();
    let elf = program(&scratch, "only_hart 0; exit; cell: .word 0");
    let input = scratch.write("input", "abcd");
    let cell = format!("cell={input}");
    for arguments in [
        ["run", &elf, "--load", &cell, "--json", &input],
        ["run", "P3x3_H2", "--plant", &input, "--json", &input],
        ["price", "report.json", "--energy", &input, "--json", &input],
        ["sweep", "--merge", &input, "other.csv", "-o", &input],
    ] {
        snitchsim(arguments).fails(2, &["is an input too"]);
    }
    snitchsim(["run", &elf, "--load", &cell, "--dump", &cell]).succeeds();
    assert_eq!(scratch.read("input"), "abcd");
}

#[test]
fn bad_files_are_named_before_the_run() {
    let scratch = Scratch::default();
    let endless = program(&scratch, "spin: addi a0, a0, 1; j spin");
    snitchsim(["run", &endless, "--json", &scratch.path("no/report.json")]).fails(2, &["report.json", "folder"]);
    snitchsim(["run", &endless, "--json", &endless]).fails(2, &["program.elf", "overwritten"]);
    snitchsim(["run", &endless, "--json", "-", "--profile", "-"]).fails(2, &["two outputs"]);
    for (contents, cause) in [(bare_elf(&EXIT, &[]), "stripped"), (b"text".to_vec(), "not a 32-bit RISC-V ELF")] {
        let output = snitchsim(["run", &scratch.write("bad.elf", contents)]).fails(2, &["bad.elf", cause]);
        assert_eq!(output.stderr.lines().count(), 1);
    }
}

#[test]
fn polling_mcycle_makes_a_bounded_report() {
    let scratch = Scratch::default();
    let elf = program(&scratch, "only_hart 0; poll: csrr a0, mcycle; j poll");
    let output = snitchsim(["run", &elf, "--max-cycles", "3e3", "--json", "-"]).fails(124, &["first 1000 regions"]);
    assert_eq!(output.json()["regions"].as_array().unwrap().len(), 1000);
}

#[test]
fn a_closed_pipe_is_no_failure() {
    let scratch = Scratch::default();
    let elf = program(&scratch, &format!("{PRINT}; exit; {PRINT_DATA}"));
    for arguments in [&["run", &elf][..], &["run", &elf, "--json", "-"], &["config"], &["completions", "bash"]] {
        let (reader, writer) = std::io::pipe().unwrap();
        drop(reader);
        let status = command().args(arguments).stdout(writer.try_clone().unwrap()).stderr(writer).status().unwrap();
        assert_eq!(status.code(), Some(0), "{arguments:?}");
    }
}

#[cfg(unix)]
#[test]
fn ctrl_c_still_gives_the_report() {
    let scratch = Scratch::default();
    let elf = program(&scratch, &format!("{PRINT}; spin: addi a0, a0, 1; j spin; {PRINT_DATA}"));
    let arguments = ["run", &elf, "--json", &scratch.path("report.json")];
    let mut child = command().args(arguments).stdout(Stdio::piped()).stderr(Stdio::piped()).spawn().unwrap();
    child.stdout.take().unwrap().read_exact(&mut [0; 2]).unwrap();
    std::process::Command::new("sh").args(["-c", &format!("kill -INT {}", child.id())]).status().unwrap();
    let output = child.wait_with_output().unwrap();
    assert_eq!(output.status.code(), Some(130));
    assert!(String::from_utf8_lossy(&output.stderr).contains("was interrupted"));
    let report: Value = serde_json::from_str(&scratch.read("report.json")).unwrap();
    assert!(report["status"] == "interrupted" && report["cycles"].as_u64() > Some(0) && adds_up(&report));
}

#[cfg(target_os = "linux")]
#[test]
#[ignore = "needs script, for a terminal"]
fn a_long_run_shows_progress_on_a_terminal() {
    let scratch = Scratch::default();
    let elf = program(&scratch, "spin: addi a0, a0, 1; j spin");
    let line =
        format!("stty cols 100; timeout --foreground -s INT 3 '{}' run '{elf}'", env!("CARGO_BIN_EXE_snitchsim"));
    let output = std::process::Command::new("script").args(["-qc", &line, "/dev/null"]).env("TERM", "xterm").output();
    let screen = String::from_utf8_lossy(&output.unwrap().stdout).into_owned();
    assert!(screen.contains("million a second") && screen.contains("was interrupted"), "{screen}");
}

#[test]
fn every_command_has_examples_and_completions() {
    let help = snitchsim(["--help"]).succeeds().stdout;
    let listed = help.lines().skip_while(|line| *line != "Commands:").skip(1).take_while(|line| !line.is_empty());
    let names: Vec<_> = listed.filter_map(|line| line.strip_prefix("  ")?.split(' ').next()).collect();
    assert!(names.contains(&"run"), "{help}");
    let completions = snitchsim(["completions", "bash"]).succeeds().stdout;
    for name in names.into_iter().filter(|name| !["", "help"].contains(name)) {
        assert!(snitchsim([name, "--help"]).succeeds().stdout.contains(&format!("  snitchsim {name} ")), "{name}");
        assert!(completions.contains(name), "{name}");
    }
}

#[test]
fn a_program_for_another_cluster_is_told_so_before_the_run() {
    let scratch = Scratch::default();
    let solver = scratch.path("solver.elf");
    snitchsim(["gen", "P1x1_H2", "--solve-only", "--method", "parspl_sssr", "-o", &solver]).succeeds();
    snitchsim(["run", &solver, "--set", "cores=4"]).fails(2, &["solver.elf", "cores = 8", "has 4"]);
    snitchsim(["run", &solver, "--cfg", "snitch"]).fails(2, &["data_width = 32", "has 64"]);
    snitchsim(["run", &solver, "--set", "streams.shift_bits=1", "--max-cycles", "1"]).fails(124, &["may be wrong"]);
    let small = ["run", "tests/corpus/snitch/float.elf", "--set", "tcdm.size_kib=64"];
    snitchsim(small).fails(2, &["77640 bytes of TCDM", ".tcdm", "--set tcdm.size_kib=128"]);
}

#[test]
fn contents_for_the_tcdm_get_a_warning() {
    const PHYSICAL_ADDRESS: usize = 52 + 12;
    let mut bytes = assemble("exit");
    bytes[PHYSICAL_ADDRESS..][..4].copy_from_slice(&0x1000_0000_u32.to_le_bytes());
    let scratch = Scratch::default();
    snitchsim(["run", &scratch.write("tcdm.elf", bytes), "--max-cycles", "1"]).fails(124, &["never arrive"]);
}
