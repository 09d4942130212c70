//! What a program can ask of the testbench, and what happens when it asks wrongly.

use crate::support::{Output, Scratch, assemble, snitchsim};

const FAULT: i32 = 125;

/// Runs `code` on the DMA core of a small cluster, timed and untimed. Both must end alike.
fn run(code: &str) -> Output {
    let scratch = Scratch::default();
    let program = scratch.write("program.elf", assemble(&format!("only_hart 1; {code}")));
    let arguments = ["run", &program, "--set", "cores=1", "--max-cycles", "50000"];
    let (timed, untimed) = (snitchsim(arguments), snitchsim(arguments.into_iter().chain(["--functional"])));
    assert_eq!((timed.status, &timed.stdout), (untimed.status, &untimed.stdout), "{}", untimed.stderr);
    timed
}

/// Makes a system call, and exits with the negative of its result.
fn call(number: u32, arguments: [&str; 3]) -> Output {
    let arguments = arguments.map(|argument| format!(".word {argument}; .word 0")).join("; ");
    run(&format!(
        "la a0, request; la a1, tohost; sw a0, 0(a1)
         wait: lw a2, 8(a1); beqz a2, wait
         lw a0, 0(a0); sub a0, zero, a0; andi a0, a0, 63; exit a0
         .align 8; request: .dword {number}; {arguments}
         text: .word 0x0a216968"
    ))
}

#[test]
fn write_prints_exactly_the_bytes_asked_for() {
    for file in ["1", "2"] {
        let output = call(64, [file, "text", "3"]);
        assert_eq!((output.stdout.as_str(), output.status), ("hi!", 64 - 3));
    }
}

#[test]
fn exit_passes_its_code_on() {
    assert_eq!(call(93, ["7", "0", "0"]).status, 7);
}

#[test]
fn the_hosts_files_are_out_of_reach() {
    const EBADF: i32 = 9;
    const ENOSYS: i32 = 38;
    assert_eq!(call(56, ["0", "text", "4"]).status, ENOSYS);
    assert_eq!(call(64, ["3", "text", "4"]).status, EBADF);
    assert_eq!(call(63, ["0", "text", "4"]).status, 0);
}

#[test]
fn a_bad_request_stops_the_run_and_names_its_cause() {
    call(64, ["1", "0x10000100", "4"]).fails(FAULT, &["lies in the TCDM, at 0x10000100"]);
    call(64, ["1", "text", "0x7fffffff"]).fails(FAULT, &["print 2147483647 bytes"]);
    call(12345, ["0", "0", "0"]).fails(FAULT, &["system call 12345"]);
    run("li a0, 0x10000040; la a1, tohost; sw a0, 0(a1); j .").fails(FAULT, &["request", "TCDM"]);
}

#[test]
fn what_nothing_would_answer_stops_the_run() {
    run("li a0, 0x10040000; lw a0, 0(a0); exit a0").fails(FAULT, &["0x10040000", "extension port"]);
    run("dmstati a0, 4; exit a0").fails(FAULT, &["channel 1", "`dma.channels` is 1"]);
}
