//! `run --check`: stack overflows, reads of unwritten TCDM and races.

use crate::support::{Scratch, assemble_with, snitchsim};

const SYMBOLS: [(&str, u32, u32); 3] =
    [("data", 0x1000_0000, 256), ("lock", 0x1000_0100, 4), ("stacks", 0x1000_1000, 768)];

/// The warnings for a program in which harts 0, 1 and the DMA core each run their part, with `data` in s0.
fn warnings(parts: [&str; 3]) -> Vec<String> {
    let [first, second, dma] = parts;
    let source = format!(
        "csrr a0, mhartid; li s0, 0x10000000; li s1, 0x10000100; li t0, 1
         li sp, 0x10001100; slli t1, a0, 8; add sp, sp, t1
         bnez a0, started; sw zero, 0(s1); fence
         started: barrier; beqz a0, first; beq a0, t0, second; j dma
         first: {first}; j end
         second: {second}; j end
         dma: {dma}
         end: fence; barrier; only_hart 0; exit"
    );
    let scratch = Scratch::default();
    let program = scratch.write("program.elf", assemble_with(&source, &SYMBOLS));
    let run =
        |extra: &[&str]| snitchsim([&["run", &program, "--set", "cores=2", "--json", "-"], extra].concat()).succeeds();
    let (plain, checked) = (run(&[]).json(), run(&["--check"]));
    assert_eq!((&plain["cycles"], &plain["warnings"]), (&checked.json()["cycles"], &serde_json::json!([])));
    let found: Vec<String> = serde_json::from_value(checked.json()["warnings"].clone()).unwrap();
    assert!(found.iter().all(|warning| checked.stderr.contains(warning)));
    found
}

#[track_caller]
fn warns_once(parts: [&str; 3], phrases: &[&str]) {
    let found = warnings(parts);
    assert!(found.len() == 1 && phrases.iter().all(|phrase| found[0].contains(phrase)), "{found:#?}");
}

#[track_caller]
fn is_clean(parts: [&str; 3]) {
    assert_eq!(warnings(parts), [""; 0]);
}

fn recursion(frames: u32) -> String {
    format!("li t2, {frames}; push: addi sp, sp, -16; sw ra, 0(sp); addi t2, t2, -1; bnez t2, push")
}

#[test]
fn case_16_a_stack_overflow_names_both_harts() {
    is_clean(["nop", &recursion(16), "nop"]);
    warns_once(["nop", &recursion(20), "nop"], &["hart 1 at", "<push+0x4>", "stack of hart 0", "272 bytes", "of 256"]);
    warns_once(["nop", "nop", "addi sp, sp, -600; fsw ft3, 0(sp)"], &["hart 2 at", "stack of hart 0"]);
    warns_once([&recursion(17), "nop", "nop"], &["hart 0 at", "below the stacks"]);
}

#[test]
fn case_17_a_read_of_unwritten_tcdm_names_the_symbol() {
    warns_once(["load: lw t1, 8(s0)", "nop", "nop"], &["uninitialised", "hart 0", "<load>", "<data+0x8>"]);
    warns_once(["sw t0, 0(s0); fld ft3, 0(s0)", "nop", "nop"], &["uninitialised", "<data>"]);
    is_clean(["sb t0, 1(s0); lbu t1, 1(s0)", "nop", "nop"]);
    let stream = "sw t0, 0(s0); sw t0, 4(s0); fence; li t1, 8; scfgwi t0, 2*32; scfgwi t1, 6*32; scfgwi s0, 24*32
                  csrsi ssr, 1; fmv.d ft3, ft0; fmv.d ft3, ft0; csrci ssr, 1; fp_sync";
    warns_once([stream, "nop", "nop"], &["stream", "<data+0x8>"]);
}

const COPY_IN: &str = "la t1, started; dmsrc t1, zero; dmdst s0, zero; li t1, 64; copy: dmcpyi t1, t1, 0";
const AWAIT_COPY: &str = "busy: dmstati t2, 0; bne t1, t2, busy";

#[test]
fn what_the_dma_brings_counts_as_written_once_it_is_waited_for() {
    is_clean(["barrier; lw t1, 60(s0)", "barrier", &format!("{COPY_IN}; {AWAIT_COPY}; barrier")]);
    let clearing = "sw zero, 60(s0); barrier; barrier; lw t1, 60(s0)";
    let hasty = format!("barrier; {COPY_IN}; barrier; {AWAIT_COPY}");
    warns_once([clearing, "barrier; barrier", &hasty], &["race", "hart 2 at", "<copy>"]);
}

#[test]
fn case_18_a_race_names_both_instructions() {
    let after_pause = |code: &str| format!("li t2, 50; pause: addi t2, t2, -1; bnez t2, pause; {code}");
    let both = ["race", "<data>", "hart 0 at", "<one>", "hart 1 at", "<other>"];
    warns_once(["one: sw t0, 0(s0)", &after_pause("other: lw t1, 0(s0)"), "nop"], &both);
    warns_once(["one: sw t0, 0(s0)", "other: sw t0, 0(s0)", "nop"], &both);
    let reader = "sw t0, 0(s0); barrier; one: lw t1, 0(s0)";
    warns_once([reader, &format!("barrier; {}", after_pause("lw t1, 0(s0); other: sw t0, 0(s0)")), "barrier"], &both);
}

#[test]
fn barriers_atomics_locks_and_separate_bytes_are_no_race() {
    is_clean(["sw t0, 0(s0); barrier", "barrier; lw t1, 0(s0)", "barrier; lw t1, 0(s0)"]);
    is_clean(["sb t0, 0(s0)", "sb t0, 1(s0)", "sh t0, 2(s0)"]);
    is_clean(["amoadd.w t1, t0, (s1)"; 3]);
    is_clean(["amoswap.w t1, t0, (s1); bnez t1, .-4; sw a0, 0(s0); lw t1, 0(s0); fence; sw zero, 0(s1)"; 3]);
    is_clean(["sw t0, 0(s0); fence; amoadd.w zero, t0, (s1)", "lw t1, 0(s1); beqz t1, .-4; lw t1, 0(s0)", "nop"]);
}

#[test]
fn generated_solvers_are_clean() {
    for method in ["vanilla", "vanilla_sssr", "parspl", "parspl_sssr", "best"] {
        let report = snitchsim(["run", "P2x2_H1", "--iterations", "2", "--method", method, "--check", "--json", "-"])
            .succeeds()
            .json();
        assert_eq!(report["warnings"], serde_json::json!([]), "{method}");
    }
}
