//! snitchsim in place of the RTL simulator: its command line, its pipes and its logs.

use std::fs::File;
use std::io::{Read, Write};
use std::process::{Child, Command, Stdio};

use serde_json::Value;
use snitchsim::Program;

use crate::support::{Scratch, TOHOST, assemble, command, project_path, snitchsim};

/// Exits with the number of harts that the barrier lets through, counted in the TCDM.
const COUNT_HARTS: &str = "
    li s0, 0x10000000; sw zero, 0(s0); fence; barrier; li t0, 1; amoadd.w t0, t0, (s0); fence; barrier
    only_hart 0; lw a0, 0(s0); exit a0";

#[test]
fn a_program_alone_runs_with_its_config_from_the_environment() {
    let scratch = Scratch::default();
    let program = scratch.write("count", assemble(COUNT_HARTS));
    snitchsim([&program]).fails(9, &[]);
    let scripted = |options: &[&str]| {
        let config = project_path("tests/formats/v1/upstream.json");
        let config = std::fs::read_to_string(config).unwrap().replace("0x20000000", "0x10000000");
        command().arg(&program).args(options).env("SNITCHSIM_CFG", scratch.write("c.json", config)).output().unwrap()
    };
    assert_eq!(scripted(&[]).status.code(), Some(3));
    assert_eq!(scripted(&["--cfg", "snitch"]).status.code(), Some(9));
    snitchsim(["missing.elf"]).fails(2, &["missing.elf"]);
    snitchsim(["rnu"]).fails(2, &["unrecognized subcommand"]);
}

#[test]
fn under_the_verilator_models_name_it_leaves_that_models_files() {
    let scratch = Scratch::default();
    let program = scratch.write("count.elf", assemble(COUNT_HARTS));
    std::os::unix::fs::symlink(env!("CARGO_BIN_EXE_snitchsim"), scratch.path("snitch_cluster.vlt")).unwrap();
    let output = Command::new(scratch.path("snitch_cluster.vlt")).arg(&program).current_dir(scratch.path("")).output();
    assert_eq!(output.unwrap().status.code(), Some(9));
    assert_eq!(scratch.read(".rtlbinary").trim(), program);
    assert_eq!(std::fs::read_dir(scratch.path("logs")).unwrap().count(), 2 * 9);
    assert!(scratch.read("logs/trace_hart_00008.dasm").contains("DASM(7c202073)"));
}

#[test]
fn semihosting_prints_and_exits() {
    let scratch = Scratch::default();
    let program = |last_call: u32, reason: u32| {
        let source = format!(
            "only_hart 0; li a0, 4; la a1, text; call host; li a0, 3; call host
            li a1, 0x10000000; li t0, 1; sw t0, 0(a1); la t0, text+1; sw t0, 4(a1); li t0, 2; sw t0, 8(a1)
            li a0, 5; call host; li t0, {reason}; sw t0, 0(a1); li t0, 9; sw t0, 4(a1); li a0, {last_call}
            host: slli zero, zero, 31; ebreak; srai zero, zero, 7; ret
            text: .word 0x636261"
        );
        scratch.write("a.elf", assemble(&source))
    };
    for mode in ["--quiet", "--functional"] {
        assert_eq!(snitchsim([program(0x20, 0x20026).as_str(), mode]).fails(9, &[]).stdout, "abcabc");
    }
    snitchsim([program(0x20, 0x20023)]).fails(1, &[]);
    snitchsim([program(0x20, 0)]).succeeds();
    snitchsim([program(0x01, 0)]).fails(125, &["semihosting call 0x1", "<host"]);
}

/// The script's side of `--ipc`.
struct Script {
    simulator: Child,
    tx: File,
    rx: File,
    program: Program,
    _scratch: Scratch,
}

impl Script {
    fn start(source: &str, separator: char) -> Self {
        let scratch = Scratch::default();
        let (tx, rx, program) = (scratch.path("tx"), scratch.path("rx"), scratch.write("a.elf", assemble(source)));
        assert!(Command::new("mkfifo").args([&tx, &rx]).status().unwrap().success());
        let arguments = [program.clone(), format!("--ipc{separator}{tx},{rx}")];
        Self {
            simulator: command().args(arguments).stderr(Stdio::piped()).spawn().unwrap(),
            tx: File::options().write(true).open(tx).unwrap(),
            rx: File::open(rx).unwrap(),
            program: Program::from_file(program).unwrap(),
            _scratch: scratch,
        }
    }

    fn address(&self, symbol: &str) -> u32 {
        self.program.symbol(symbol).unwrap().address
    }

    fn send(&mut self, opcode: u64, address: u32, argument: u64) {
        self.tx.write_all([opcode, address.into(), argument].map(u64::to_ne_bytes).as_flattened()).unwrap();
    }

    fn receive(&mut self) -> Option<u32> {
        let mut bytes = [0; 4];
        self.rx.read_exact(&mut bytes).ok().map(|()| u32::from_le_bytes(bytes))
    }

    fn read(&mut self, symbol: &str) -> Option<u32> {
        self.send(0, self.address(symbol), 4);
        self.receive()
    }

    fn write(&mut self, symbol: &str, value: u32) {
        self.send(1, self.address(symbol), 4);
        self.tx.write_all(&value.to_le_bytes()).unwrap();
    }

    fn poll(&mut self, address: u32, mask: u32, value: u32) -> Option<u32> {
        self.send(2, address, u64::from(value) << 32 | u64::from(mask));
        self.receive()
    }

    fn finish(self) -> (i32, String) {
        drop((self.tx, self.rx));
        let output = self.simulator.wait_with_output().unwrap();
        (output.status.code().unwrap(), String::from_utf8(output.stderr).unwrap())
    }
}

/// Doubles `input`, then waits for `go` and exits with it.
const DOUBLE: &str = "
    only_hart 0; la s0, input; lw t0, 0(s0); add t0, t0, t0; sw t0, 4(s0)
    wait: lw a0, 8(s0); beqz a0, wait; exit a0
    input: .word 0; output: .word 0; go: .word 0";

#[test]
fn a_script_writes_polls_and_reads_after_the_exit() {
    for separator in [',', ' ', '='] {
        let mut script = Script::start(DOUBLE, separator);
        script.write("input", 21);
        assert_eq!(script.poll(script.address("output"), u32::MAX, 0), Some(42));
        script.write("go", 3);
        assert_eq!(script.poll(TOHOST, 1, 0), Some(7));
        assert_eq!((script.read("output"), script.read("tohost")), (Some(42), Some(7)));
        assert_eq!(script.finish().0, 3);
    }
}

#[test]
fn a_script_may_wait_by_reading_or_leave_early() {
    let mut script = Script::start(DOUBLE, ',');
    script.write("input", 4);
    assert_eq!((0..10).find_map(|_| script.read("output").filter(|&value| value != 0)), Some(8));
    script.write("go", 5);
    assert_eq!(script.finish().0, 5);
}

#[test]
fn a_poll_that_can_never_end_closes_the_pipe() {
    let mut script = Script::start("only_hart 0; .word 0", ',');
    assert_eq!(script.poll(TOHOST, 1, 0), None);
    assert_eq!(script.finish().0, 125);

    let mut script = Script::start("only_hart 0; exit; flag: .word 0", ',');
    assert_eq!(script.poll(script.address("flag"), 1, 0), None);
    let (status, stderr) = script.finish();
    assert!(status == 2 && stderr.contains("still polls"), "{stderr}");
}

#[test]
fn bad_commands_and_pipes_are_named() {
    for (opcode, length, cause) in [(9, 0, "no command 9"), (0, u64::MAX, "address space"), (1, 4, "--ipc")] {
        let mut script = Script::start(DOUBLE, ',');
        script.send(opcode, TOHOST, length);
        let (status, stderr) = script.finish();
        assert!(status == 2 && stderr.contains(cause), "{stderr}");
    }
    snitchsim(["a.elf", "--ipc,Cargo.toml,Cargo.lock"]).fails(2, &["Cargo.toml", "named pipes"]);
    snitchsim(["a.elf", "--ipc,only_one"]).fails(2, &["TX,RX"]);
}

/// Runs a timed stretch twice, the second time from a warm cache: a load and its use, and a loop of 10 additions.
const TIMED: &str = "
    only_hart 0; li s0, 0x10000000; li t0, 9; li s1, 2; sw t0, 0(s0); fence
    again: csrr zero, mcycle; lw a0, 0(s0); addi a0, a0, 1; frep.o t0, 1, 3, 1; fadd.d fa0, ft3, ft3; csrr zero, mcycle
    fp_sync; addi s1, s1, -1; bnez s1, again; exit";

fn logs(source: &str) -> Scratch {
    let scratch = Scratch::default();
    let (program, folder) = (scratch.write("a.elf", assemble(source)), scratch.path("logs"));
    snitchsim(["run", &program, "--set", "cores=1", "--dasm", &folder, "--hart-perf", &folder]).succeeds();
    scratch
}

#[test]
fn sections_have_upstreams_metrics() {
    let sections: Value = serde_json::from_str(&logs(TIMED).read("logs/hart_00000_perf.json")).unwrap();
    assert_eq!(sections.as_array().unwrap().len(), 5);
    // With the first read in cycle c: the load in c + 1, its write-back in c + 4, its use in c + 5, the offloads in
    // c + 6 and c + 7, the second read in c + 8, and the additions from c + 9 to c + 18, which the tracer calls c + 19.
    let expected = [
        ("snitch_issues", 3.0),
        ("snitch_fseq_offloads", 2.0),
        ("snitch_avg_load_latency", 3.0),
        ("fpss_issues", 10.0),
        ("fpss_section_latency", 11.0),
        ("cycles", 18.0),
        ("fseq_yield", 5.0),
        ("total_ipc", 10.0 / 18.0 + 3.0 / 18.0),
        // Results count where they complete.
        ("fpss_fpu_issues", 0.0),
    ];
    for (metric, value) in expected {
        assert_eq!(sections[3][metric].as_f64(), Some(value), "{metric}");
    }
}

#[test]
fn the_trace_has_a_line_for_each_source_and_event() {
    let trace = logs(TIMED).read("logs/trace_hart_00000.dasm");
    let count = |phrases: &[&str]| trace.lines().filter(|line| phrases.iter().all(|it| line.contains(it))).count();
    assert_eq!(count(&["'SrcFpuSeq'", "'max_inst': 0x0, 'max_iter': 0x9, 'stg_max': 0x3, 'stg_mask': 0x1, }"]), 2);
    assert_eq!(count(&["'acc_q_hs': 0x1", "'op_sel_0': 0x0, 'op_sel_1': 0x2, 'op_sel_2': 0x3"]), 20);
    assert_eq!(count(&["'fpr_we': 0x1"]), 20);
    assert_eq!(count(&["DASM(00042503)", "'is_load': 0x1", "'alu_result': 0x10000000"]), 2);
    assert_eq!(count(&["'stall': 0x1", "'ld_result_32': 0x9, 'lsu_rd': 0xa, 'retire_load': 0x1"]), 2);
}

/// Runs `gen_trace.py` from a checkout of snitch_cluster on the traces of the corpus's kernels.
#[test]
#[ignore = "needs SNITCHSIM_SNITCH_CLUSTER, python3 and llvm-mc-19"]
fn gen_trace_accepts_our_traces_and_finds_our_metrics() {
    let Ok(checkout) = std::env::var("SNITCHSIM_SNITCH_CLUSTER") else { return println!("skipped") };
    let scratch = Scratch::default();
    let folder = scratch.path("");
    snitchsim(["run", "tests/corpus/snitch/kernels.elf", "--dasm", &folder, "--hart-perf", &folder]).succeeds();
    // The script imports its neighbours from the package `snitch`.
    std::os::unix::fs::symlink(&checkout, scratch.path("snitch")).unwrap();
    for hart in ["00000", "00008"] {
        let mut script = Command::new("python3");
        script.arg(format!("{checkout}/util/trace/gen_trace.py")).arg(format!("trace_hart_{hart}.dasm"));
        script.env("PYTHONPATH", &folder).env("PYTHONDONTWRITEBYTECODE", "1");
        script.args(["-o", "text", "--dump-hart-perf", "theirs", "--mc-exec", "llvm-mc-19"]);
        let output =
            script.arg("--mc-flags=-disassemble -triple=riscv32 -mattr=+m,+a,+d").current_dir(&folder).output();
        assert!(output.as_ref().unwrap().status.success(), "{}", String::from_utf8_lossy(&output.unwrap().stderr));
        let read = |name: &str| serde_json::from_str::<Vec<serde_json::Map<_, _>>>(&scratch.read(name)).unwrap();
        let (ours, theirs) = (read(&format!("hart_{hart}_perf.json")), read("theirs"));
        assert_eq!(ours.len(), theirs.len());
        for (index, (ours, theirs)) in ours.iter().zip(theirs).enumerate() {
            theirs.iter().for_each(|(key, value)| assert_eq!(ours[key].as_f64(), value.as_f64(), "{index} {key}"));
        }
    }
}
