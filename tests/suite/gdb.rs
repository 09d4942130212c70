//! `run --gdb`, against the real debugger and against a bare connection.

use std::io::{BufRead, BufReader, Read, Write};
use std::net::TcpStream;
use std::process::{Child, ChildStderr, Command, Stdio};

use crate::support::{Scratch, assemble, command, snitchsim};

/// Each hart stores 10 + its number in the TCDM. Hart 0 then exits with hart 1's value plus `bonus`.
const PROGRAM: &str = "
    csrr s0, mhartid; li s1, 0x10000000; slli t0, s0, 3; add s2, s1, t0; addi a0, s0, 10
    fcvt.d.w fa0, a0; fmul.d fa1, fa0, fa0
store: sw a0, 0(s2)
    fence; barrier
met: only_hart 0
    la t1, bonus; lw a1, 8(s1); lw a2, 0(t1)
total: add a3, a1, a2
last: exit a3
bonus: .word 0";

struct Simulator {
    process: Child,
    stderr: BufReader<ChildStderr>,
    address: String,
    elf: String,
    _scratch: Scratch,
}

impl Simulator {
    fn start(program: &str) -> Self {
        let scratch = Scratch::default();
        let elf = scratch.write("program.elf", assemble(program));
        let mut simulator = command();
        simulator.args(["run", &elf, "--set", "cores=2", "--gdb", "0", "--max-cycles", "1e7", "--json", "-"]);
        let mut process = simulator.stdout(Stdio::piped()).stderr(Stdio::piped()).spawn().unwrap();
        let (mut stderr, mut line) = (BufReader::new(process.stderr.take().unwrap()), String::new());
        stderr.read_line(&mut line).unwrap();
        let address = line.split_whitespace().last().unwrap().to_owned();
        assert!(address.starts_with("127.0.0.1:"), "{line}");
        Self { process, stderr, address, elf, _scratch: scratch }
    }

    fn debug(&self, commands: &str) -> String {
        let mut gdb = Command::new("gdb-multiarch");
        gdb.args(["-batch", "-nx", &self.elf, "-ex", &format!("target remote {}", self.address)]);
        let output = gdb.args(commands.split(';').flat_map(|command| ["-ex", command.trim()])).output().unwrap();
        String::from_utf8_lossy(&[output.stdout, output.stderr].concat()).into_owned()
    }

    fn report(mut self) -> serde_json::Value {
        let report = serde_json::from_reader(self.process.stdout.take().unwrap());
        let mut stderr = String::new();
        self.stderr.read_to_string(&mut stderr).unwrap();
        report.expect(&stderr)
    }
}

impl Drop for Simulator {
    fn drop(&mut self) {
        self.process.kill().and_then(|()| self.process.wait()).unwrap();
    }
}

#[track_caller]
fn assert_in_order(text: &str, phrases: &[&str]) {
    phrases
        .iter()
        .fold(text, |rest, phrase| rest.split_once(phrase).unwrap_or_else(|| panic!("no `{phrase}` in:\n{text}")).1);
}

#[test]
#[ignore = "needs gdb-multiarch"]
fn every_hart_is_a_thread_that_hits_the_breakpoint() {
    let simulator = Simulator::start(PROGRAM);
    let show = r#"continue; printf "<%d %d %d %g>\n", $_thread, $mhartid, $a0, $fa1.double"#;
    let said = simulator.debug(&format!("info threads; break *store; {show}; {show}; {show}; continue"));
    assert_in_order(&said, &["(hart 0)", "(hart 1)", "(hart 2, DMA)", "exited with code 013"]);
    assert!(["<1 0 10 100>", "<2 1 11 121>", "<3 2 12 144>"].iter().all(|hit| said.contains(hit)), "{said}");
    assert!(simulator.report()["warnings"][0].as_str().unwrap().contains("debugger"));
}

#[test]
#[ignore = "needs gdb-multiarch"]
fn steps_and_changes_take_effect() {
    let simulator = Simulator::start(PROGRAM);
    let said = simulator.debug(
        "break *met thread 1; continue; x/6dw 0x10000000; set {int}&bonus = 20; delete; hbreak *total; continue;
         print $a2; set $a1 = 3; set $fa0.double = 2.5; stepi; print $a3; print $pc == &last; print $fa0.double; detach",
    );
    assert_in_order(&said, &["10\t0\t11\t0", "12\t0", "= 20", "= 23", "= 1", "= 2.5"]);
    assert_eq!(simulator.report()["exit_code"], 23);
}

#[test]
#[ignore = "needs gdb-multiarch"]
fn a_watchpoint_names_the_writer() {
    let said = Simulator::start(PROGRAM).debug("watch *(int *)0x10000008; continue; print $mhartid; kill");
    assert_in_order(&said, &["New value = 11", "$1 = 1"]);
}

#[test]
#[ignore = "needs gdb-multiarch"]
fn a_fault_can_be_inspected() {
    let simulator = Simulator::start("only_hart 1; li a0, 77; .word 0");
    let said = simulator.debug("continue; print $a0; monitor fault; continue");
    assert_in_order(&said, &["Thread 2 received signal SIGABRT", "= 77", "hart 1"]);
    assert_eq!(simulator.report()["exit_code"], 125);
}

/// Sends one packet, then `after`, and returns the reply.
fn exchange(connection: &mut TcpStream, packet: &str, after: &str) -> String {
    let checksum = packet.bytes().fold(0, u8::wrapping_add);
    write!(connection, "${packet}#{checksum:02x}{after}").unwrap();
    let mut reply = Vec::new();
    while reply.iter().rev().nth(2) != Some(&b'#') {
        let mut byte = [0];
        connection.read_exact(&mut byte).unwrap();
        reply.push(byte[0]);
    }
    String::from_utf8(reply).unwrap()
}

#[test]
fn a_run_that_never_stops_keeps_its_cycles() {
    let simulator = Simulator::start(PROGRAM);
    let plain = snitchsim(["run", &simulator.elf, "--set", "cores=2", "--json", "-"]).json();
    let mut connection = TcpStream::connect(&simulator.address).unwrap();
    assert!(exchange(&mut connection, "Z0,12345678,4", "").contains("OK"));
    assert!(exchange(&mut connection, "vCont;c", "").contains("W0b"));
    let report = simulator.report();
    assert_eq!((&report["cycles"], &report["warnings"]), (&plain["cycles"], &plain["warnings"]));
}

#[test]
fn an_endless_run_can_be_interrupted_and_ends_with_its_debugger() {
    let simulator = Simulator::start("again: addi a0, a0, 1; j again");
    let mut connection = TcpStream::connect(&simulator.address).unwrap();
    assert!(exchange(&mut connection, "vCont;c", "\x03").contains("T02"));
    drop(connection);
    assert_eq!(simulator.report()["exit_code"], 130);
}

#[test]
fn a_bad_or_busy_address_is_refused() {
    let simulator = Simulator::start(PROGRAM);
    snitchsim(["run", &simulator.elf, "--gdb", &simulator.address]).fails(2, &["cannot listen", "in use"]);
    snitchsim(["run", &simulator.elf, "--gdb", "somewhere"]).fails(2, &["expected a port"]);
}
