//! The situations in which users of Snitch simulators get stuck, and what snitchsim does in each.

use serde_json::Value;

use crate::support::{Output, Scratch, assemble, snitchsim};

/// Hart 0 alone, with s0 pointing at the singles 1 to 16, one to a TCDM word, and s1 at free TCDM.
const SETUP: &str = "
    only_hart 0
    li s0, 0x10000000; li s1, 0x10001000; li t0, 16
    fill: fcvt.s.w fa0, t0; slli t1, t0, 3; add t1, t1, s0; fsd fa0, -8(t1); addi t0, t0, -1; bnez t0, fill
    fcvt.s.w fa0, zero; fence";

/// Ends the program with fa0, as an integer, for its exit code.
const EXIT_WITH_FA0: &str = "csrci ssr, 1; fcvt.w.s a0, fa0; exit a0";

/// A job of `count` words from the address in `base`.
fn launch(stream: u32, register: u32, base: &str, count: u32) -> String {
    let last = count - 1;
    format!(
        "li t0, {last}; scfgwi t0, 2*32+{stream}; li t0, 8; scfgwi t0, 6*32+{stream}; scfgwi {base}, {register}*32+{stream}"
    )
}

fn read(stream: u32, base: &str, count: u32) -> String {
    launch(stream, 24, base, count)
}

fn write(stream: u32, base: &str, count: u32) -> String {
    launch(stream, 28, base, count)
}

fn repeat(count: u32, label: &str, instruction: &str) -> String {
    format!("li t0, {}; frep.o t0, 1, 0, 0; {label}: {instruction}", count - 1)
}

/// Runs statements, with a limit that only a missed deadlock reaches.
fn run_with(statements: &[&str], options: &[&str]) -> Output {
    let scratch = Scratch::default();
    let program = scratch.write("case.elf", assemble(&statements.join("\n")));
    snitchsim([&["run", &program, "-q", "--json", "-", "--max-cycles", "300000"], options].concat())
}

fn run(statements: &[&str]) -> Output {
    run_with(statements, &[])
}

/// Asserts a prompt deadlock, with the same explanation in a functional run.
#[track_caller]
fn deadlocks(statements: &[&str], phrases: &[&str]) {
    let report = run(statements).fails(125, phrases).fails(125, &["deadlock"]).json();
    assert!(report["cycles"].as_u64() < Some(8000), "{}", report["cycles"]);
    run_with(statements, &["--functional"]).fails(125, phrases);
}

/// Asserts the exit code, and one warning with these phrases, or none.
#[track_caller]
fn exits(statements: &[&str], code: i32, warning: &[&str]) -> Value {
    let report = run(statements).fails(code, warning).json();
    let warnings = report["warnings"].as_array().unwrap();
    assert!(report["status"] == "exited" && warnings.len() == usize::from(!warning.is_empty()), "{warnings:?}");
    report
}

#[test]
fn reading_one_element_too_many() {
    let (job, work) = (read(1, "s0", 64), repeat(65, "dot", "fmadd.s fa0, ft1, fa1, fa0"));
    let phrases = ["hart 0 at 0x", "<dot>", "stream 1 delivered all 64 elements; `fmadd.s` wants a 65th"];
    deadlocks(&[SETUP, &job, "csrsi ssr, 1", &work, EXIT_WITH_FA0], &phrases);
    exits(
        &[SETUP, &job, "csrsi ssr, 1", &work, "li t0, 300; pause: addi t0, t0, -1; bnez t0, pause; exit"],
        0,
        &phrases,
    );
}

#[test]
fn reading_too_many_shows_even_if_the_exit_comes_first() {
    let (job, work) = (read(1, "s0", 400), repeat(401, "dot", "fmadd.s fa0, ft1, fa1, fa0"));
    exits(&[SETUP, &job, "csrsi ssr, 1", &work, "exit"], 0, &["the program exited", "<dot>", "wants a 401st"]);
    let work = repeat(400, "dot", "fmadd.s fa0, ft1, fa1, fa0");
    exits(&[SETUP, &job, "csrsi ssr, 1", &work, "exit"], 0, &[]);
}

#[test]
fn a_hart_that_hangs_on_a_stream_while_another_counts() {
    let counting = "csrr t0, mhartid; li t1, 1; bne t0, t1, others; li t0, 12000
        count: addi t0, t0, -1; bnez t0, count; exit; others:";
    let output = run(&[counting, SETUP, "csrsi ssr, 1; starved: fadd.s fa0, fa0, ft0", EXIT_WITH_FA0]);
    output.fails(0, &["hangs while others run on: hart 0 at", "<starved>", "no job was launched"]);
}

#[test]
fn writing_too_many_elements_or_too_few() {
    let wait = "poll: scfgri t0, 2; bge t0, zero, poll; exit";
    let (job, work) = (write(2, "s1", 8), repeat(20, "copy", "fmv.s ft2, fa0"));
    deadlocks(&[SETUP, &job, "csrsi ssr, 1", &work, EXIT_WITH_FA0], &["<copy>", "stream 2 stored all 8 elements"]);
    let work = repeat(5, "copy", "fmv.s ft2, fa0");
    deadlocks(
        &[SETUP, &job, "csrsi ssr, 1", &work, wait],
        &["5 of its elements were written", "<poll>", "polling stream 2"],
    );
}

#[test]
fn using_a_stream_register_without_a_job() {
    let phrases = ["<temporary>", "ft0", "no job was launched on stream 0", "compiler"];
    for instruction in ["temporary: fadd.s fa0, ft0, fa0", "temporary: fadd.s ft0, fa0, fa0"] {
        deadlocks(&[SETUP, "csrsi ssr, 1", instruction, "fadd.s fa0, fa0, fa0", EXIT_WITH_FA0], &phrases);
    }
}

#[test]
fn starting_a_job_over_a_half_read_one() {
    let (first, second) = (read(0, "s0", 4), read(0, "s0", 2));
    let two = "fadd.s fa0, fa0, ft0; fadd.s fa0, fa0, ft0";
    // The second pair is the first job's 3 and 4, not the second's 1 and 2.
    for between in ["csrci ssr, 1", "nop"] {
        let statements =
            [SETUP, &first, "csrsi ssr, 1", two, between, "again:", &second, "csrsi ssr, 1", two, EXIT_WITH_FA0];
        exits(&statements, 1 + 2 + 3 + 4, &["<again+", "stream 0", "stale"]);
    }
    exits(&[SETUP, &first, "csrsi ssr, 1", two, &second, two, "exit"], 0, &["stream 0", "stale"]);
    exits(&[SETUP, &first, "csrsi ssr, 1", two, &second, two, two, EXIT_WITH_FA0], 13, &[]);
    let (long, third) = (read(0, "s0", 16), read(0, "s0", 3));
    deadlocks(&[SETUP, &long, "csrsi ssr, 1", two, &second, &third, EXIT_WITH_FA0], &["2 of its elements were read"]);
}

#[test]
fn naming_a_stream_twice_pops_one_element() {
    let squares = repeat(4, "square", "fmadd.s fa0, ft0, ft0, fa0");
    exits(&[SETUP, &read(0, "s0", 4), "csrsi ssr, 1", &squares, EXIT_WITH_FA0], 1 + 4 + 9 + 16, &[]);
}

#[test]
fn a_broadcast_configures_like_three_writes() {
    let work = "csrsi ssr, 1; li t0, 3; frep.o t0, 2, 0, 0; fmadd.s fa0, ft0, ft1, fa0; fadd.s fa0, fa0, ft2";
    let one_by_one = [0, 1, 2].map(|stream| read(stream, "s0", 4)).join(";");
    for configuration in [one_by_one, read(31, "s0", 4)] {
        exits(&[SETUP, &configuration, work, EXIT_WITH_FA0], 30 + 10, &[]);
    }
}

#[test]
fn a_stream_outside_the_tcdm_wraps() {
    let sum = repeat(3, "sum", "fadd.s fa0, fa0, ft0");
    let statements = [SETUP, "li s2, 0x80020008; outside:", &read(0, "s2", 3), "csrsi ssr, 1", &sum, EXIT_WITH_FA0];
    exits(&statements, 2 + 3 + 4, &["<outside+", "outside the TCDM"]);
}

#[test]
fn misaligned_indices_are_read_aligned() {
    let job =
        "sw zero, 0(s1); fence; li t0, 1; scfgwi t0, 10*32; scfgwi s0, 11*32; addi s1, s1, 1; odd: scfgwi s1, 16*32";
    exits(&[SETUP, job, "csrsi ssr, 1; fmv.s fa0, ft0", EXIT_WITH_FA0], 1, &["<odd>", "not aligned"]);
}

/// On the RTL, the third index word lands on the second.
#[test]
fn a_slave_with_too_small_a_bound_overwrites_its_indices() {
    let indices = "li t0, 1; sw t0, 0(s1); li t0, 2; sw t0, 4(s1); li t0, 3; sw t0, 8(s1); li t0, 4; sw t0, 12(s1)
        li t0, 5; sw t0, 16(s1); addi s2, s1, 64; addi s3, s1, 128; fence";
    let jobs = "li t0, 4; scfgwi t0, 2*32; scfgwi t0, 2*32+1; li t0, 0x10002; scfgwi t0, 10*32+31; scfgwi s0, 11*32+31
        scfgwi s3, 11*32+2; scfgwi s2, 21*32+2; scfgwi s1, 19*32; scfgwi s1, 19*32+1; csrsi ssr, 1";
    let sums = repeat(5, "sums", "fadd.s ft2, ft0, ft1");
    let wait = "csrci ssr, 1; poll: scfgri t0, 2; bge t0, zero, poll; lw a0, 8(s2); exit a0";
    exits(&[SETUP, indices, jobs, &sums, wait], 5, &["stream 2 stores more indices"]);
}

#[test]
fn reading_a_write_stream_before_it_has_drained() {
    let (job, ones) = (write(2, "s0", 16), "li t1, 1; fcvt.s.w fa1, t1; csrsi ssr, 1");
    let copy = repeat(16, "copy", "fmul.s ft2, fa1, fa1");
    let warning = ["<early>", "stream 2", "stale"];
    exits(&[SETUP, &job, ones, &copy, "early: flw fa0, 120(s0)", EXIT_WITH_FA0], 16, &warning);
    exits(&[SETUP, &job, ones, &copy, "early: lw a1, 120(s0); fmv.w.x fa0, a1", EXIT_WITH_FA0], 16, &warning);
    let wait = "fp_sync; poll: scfgri t0, 2; bge t0, zero, poll";
    exits(&[SETUP, &job, ones, &copy, wait, "flw fa0, 120(s0)", EXIT_WITH_FA0], 1, &[]);
    let in_place = "li t1, 16; mv t2, s0; next: flw fa2, 0(t2); fadd.s ft2, fa2, fa2; addi t2, t2, 8; addi t1, t1, -1; bnez t1, next";
    exits(&[SETUP, &job, ones, in_place, wait, "flw fa0, 120(s0)", EXIT_WITH_FA0], 32, &[]);
}

#[test]
fn reading_a_scatter_early_shows_under_check() {
    let indices = "li t0, 0x00010002; sw t0, 0(s1); fence; li t0, 1; scfgwi t0, 10*32; scfgwi s0, 11*32";
    let work = "csrsi ssr, 1; fmul.s ft0, fa0, fa0; fmul.s ft0, fa0, fa0; early: flw fa0, 8(s0)";
    run_with(&[SETUP, indices, &launch(0, 20, "s1", 2), "nop; nop", work, EXIT_WITH_FA0], &["--check"])
        .fails(2, &["<early>", "stale"]);
}

#[test]
fn a_frep_body_that_the_sequencer_cannot_run() {
    let long = format!("long: frep.o t0, 33, 0, 0; {}", "fadd.s fa0, fa0, fa0;".repeat(33));
    run(&[SETUP, &long, EXIT_WITH_FA0]).fails(125, &["<long>", "33 instructions", "holds 32", "frep.buffer"]);
    let compare = "frep.o t0, 2, 0, 0; fadd.s fa0, fa0, fa0; compare: feq.s a0, fa0, fa0";
    run(&[SETUP, compare, EXIT_WITH_FA0]).fails(125, &["<compare>", "integer result", "frep.buffer"]);
}

#[test]
fn a_short_operation_overtakes_a_long_one_into_a_stream() {
    let (job, wait) = (write(2, "s1", 2), "poll: scfgri t0, 2; bge t0, zero, poll; flw fa0, 0(s1)");
    let operands = "flw fa1, 16(s0); csrsi ssr, 1; fmul.s fa2, fa1, fa1";
    for (second, first_stored, warning) in
        [("fmax.s", 9, &["<second>", "overtakes", "stream 2"][..]), ("fadd.s", 81, &[])]
    {
        let pair = format!("frep.o zero, 2, 0, 0; fmul.s ft2, fa2, fa2; second: {second} ft2, fa2, fa2");
        exits(&[SETUP, &job, operands, &pair, wait, EXIT_WITH_FA0], first_stored, warning);
    }
}

#[test]
fn an_inner_loop_that_spans_the_outer_body() {
    let counts = "flw fa1, 0(s0); fp_sync; li t1, 3; li t2, 1";
    let nest = |first: &str| {
        format!("frep.o t1, 2, 0, 0; frep.o t2, 2, 0, 0; inner: {first}; fadd.s fa0, fa0, fa1; {EXIT_WITH_FA0}")
    };
    // Only an instruction that waits as the outer loop wraps gives the sequencer time to enter the inner one.
    exits(&[SETUP, counts, &nest("fmv.s fa2, fa0")], 4 * 2, &[]);
    let hasty = nest("fmv.s fa2, fa1");
    let report = run(&[SETUP, counts, &hasty]).json();
    assert!(report["exit_code"].as_u64() < Some(4 * 2) && report["warnings"][0].as_str().unwrap().contains("<inner>"));
    run_with(&[SETUP, counts, &hasty], &["--functional"]).fails(4 * 2, &[]);
}

#[test]
fn an_integer_load_sees_an_older_fp_store() {
    let slow_store = "li t0, 21; fcvt.s.w fa1, t0; fadd.s fa1, fa1, fa1; fsw fa1, 0(s0)";
    exits(&[SETUP, slow_store, "lw a0, 0(s0); fmv.w.x fa0, a0", EXIT_WITH_FA0], 42, &[]);
}

#[test]
fn data_in_the_code_is_harmless_until_it_runs() {
    exits(&["only_hart 0; j over; .word 0xffffffff, 0, 0x7b; over: exit"], 0, &[]);
    run(&["only_hart 0; junk: .word 0xffffffff"]).fails(125, &["hart 0", "<junk>", "illegal instruction"]);
}

#[test]
fn an_instruction_that_the_cluster_lacks() {
    for (instruction, phrases) in [
        ("fdiv.s fa0, fa0, fa0", ["fdiv.s", "core.div_sqrt"]),
        ("fsqrt.s fa0, fa0", ["fsqrt.s", "core.div_sqrt"]),
        ("fadd.d fa0, fa0, fa0", ["fadd.d", "core.isa"]),
        (".half 0x4505, 1", ["compressed", "core.isa"]),
    ] {
        let output = run_with(&["only_hart 0; lacking:", instruction, "exit"], &["--cfg", "controlpulp"]);
        output.fails(125, &phrases).fails(125, &["hart 0", "<lacking>"]);
    }
    exits(
        &["only_hart 0; la t0, handler; csrw mtvec, t0; fdiv.s fa0, fa0, fa0; handler: csrr a0, mcause; exit a0"],
        2,
        &[],
    );
}

#[test]
fn an_instruction_on_the_wrong_kind_of_core() {
    run(&["only_hart 0; dmsrc a0, zero"]).fails(125, &["dmsrc", "this is a compute core", "hart 8 is the DMA core"]);
    run(&["only_hart 8; frep.o a0, 1, 0, 0"]).fails(125, &["frep.o", "this is the DMA core", "0 to 7 are the compute"]);
}

#[test]
fn a_hart_that_misses_the_barrier() {
    let others = "csrw mie, zero; csrr t0, mhartid; li t1, 8; beq t0, t1, absent; meet: barrier; exit";
    let waiting =
        ["hart 0 (and 1-7) at 0x", "<meet>", "waits at the barrier", "hart 8 (the DMA core) at", "all 9 harts"];
    for (absent, place) in [
        ("absent: wfi; j absent", "sleeps in `wfi`"),
        ("absent: j absent", "loops for ever"),
        (
            "absent: la t0, flag; again: lw t1, 0(t0); beqz t1, again; flag: .word 0",
            "<flag>, which nothing will change",
        ),
        (
            "absent: li t0, 0x10000000; li t1, 1; lock: amoswap.w t2, t1, (t0); sw t1, 8(t0); j lock",
            "polling 0x10000000",
        ),
    ] {
        deadlocks(&[others, absent], &[&waiting[..], &[place]].concat());
    }
}

#[test]
fn a_slow_hart_is_no_deadlock() {
    let others = "csrr t0, mhartid; beqz t0, slow; barrier; wfi; slow: li t1, 0x10000000; li t2, 3000";
    for wait in [
        "again: addi t2, t2, -1; bnez t2, again",
        // In these the registers are nearly always the same, and only the clock or the memory moves on.
        "again: csrr t0, mcycle; srli t0, t0, 13; nop; nop; nop; nop; nop; nop; nop; beqz t0, again",
        "again: lw t0, 0(t1); addi t0, t0, 1; sw t0, 0(t1); slt t0, t0, t2; nop; nop; nop; nop; nop; bnez t0, again",
        "li t3, 1; again: amoadd.w zero, t3, (t1); lw t0, 0(t1); slt t0, t0, t2; nop; nop; nop; nop; bnez t0, again",
    ] {
        exits(&[others, wait, "barrier; exit"], 0, &[]);
    }
}

#[test]
fn an_idle_loop_gets_a_warning_and_runs_on() {
    let scratch = Scratch::default();
    let program = scratch.write("idle.elf", assemble("only_hart 0; idle: j idle"));
    snitchsim(["run", &program, "--max-cycles", "6000"]).fails(124, &["will never exit", "<idle>"]);
}

#[test]
fn a_program_for_more_cores_or_more_tcdm() {
    let four_cores = ["run", "tests/corpus/snitch/integer.elf", "--set", "cores=4", "--max-cycles", "20000"];
    snitchsim(four_cores).fails(125, &["deadlock", "another number of cores", "`cores` (now 4"]);
    let beyond = ["only_hart 0; li t0, 0x100ffff0; spill: sw t0, 0(t0); sw t0, 4(t0); exit"];
    let phrases = ["<spill>", "0x100ffff0", "128 KiB", "tcdm.size_kib"];
    exits(&beyond, 0, &phrases);
    run_with(&beyond, &["--functional"]).fails(0, &phrases);
}

#[test]
fn a_dma_transfer_past_the_tcdm() {
    let copy = |to: u32| {
        format!(
            "only_hart 8; li t0, {to}; li t1, 0x80000000; dmsrc t1, zero; dmdst t0, zero; li t2, 128
            copy: dmcpyi a0, t2, 0; wait: dmstati t0, 2; bnez t0, wait; exit"
        )
    };
    exits(&[&copy(0x1001_ff80)], 0, &[]);
    for (to, stray) in [(0x1001_ffc0, "0x1002003f"), (0x1008_0000, "0x10080000")] {
        let phrases = ["hart 8", "<copy>", stray, "tcdm.size_kib"];
        exits(&[&copy(to)], 0, &phrases);
        run_with(&[&copy(to)], &["--functional"]).fails(0, &phrases);
    }
}

#[test]
fn a_functional_run_can_stop_during_an_endless_transfer() {
    let endless =
        "only_hart 8; li t0, 0x10000000; li t1, 0x80000000; dmsrc t1, zero; dmdst t0, zero; li t2, -1; dmrep t2
        li t2, 4096; dmcpyi a0, t2, 2; wait: dmstati t0, 2; bnez t0, wait; exit";
    let scratch = Scratch::default();
    let program = scratch.write("endless.elf", assemble(endless));
    snitchsim(["run", &program, "--functional", "--max-cycles", "3000"]).fails(124, &[]);
}

#[test]
fn an_empty_dma_transfer_completes() {
    let addresses = "only_hart 8; li t0, 0x10000000; li t1, 0x80000000; dmsrc t1, zero; dmdst t0, zero; li t2, 64";
    for start in ["dmcpyi a0, zero, 0", "dmstr t2, t2; dmrep zero; dmcpyi a0, t2, 2"] {
        for wait in ["wait: dmstati t0, 2; bnez t0, wait", "wait: dmstati t0, 0; bltu t0, a0, wait"] {
            assert_eq!(run(&[addresses, start, wait, "exit"]).status, 0, "{start}; {wait}");
        }
    }
}

#[test]
fn output_of_all_harts_arrives_whole() {
    // Under a lock, as upstream's runtime does it, each hart prints its number four times, with no newline.
    let print = "
        csrr s0, mhartid; li s1, 0x10000000; li s2, 1
        lock: amoswap.w t0, s2, (s1); bnez t0, lock
        addi t0, s0, 48; li t1, 0x01010101; mul t0, t0, t1; la t1, text; sw t0, 0(t1)
        la t0, request; li t1, 64; sw t1, 0(t0); fence; la t1, tohost; sw t0, 0(t1)
        wait: lw t2, 8(t1); beqz t2, wait
        sw zero, 8(t1); fence; sw zero, 0(s1); barrier; only_hart 0; exit
        .align 8; request: .word 64, 0, 1, 0, text, 0, 4, 0; .zero 32; text: .word 0";
    let report = exits(&[print], 0, &[]);
    let mut pieces: Vec<_> = report["output"].as_str().unwrap().as_bytes().chunks(4).collect();
    pieces.sort();
    assert_eq!(pieces.concat(), b"000011112222333344445555666677778888");
}

#[test]
fn using_a_stream_in_the_wrong_direction() {
    let (store, load) = (write(0, "s1", 1), read(0, "s0", 2));
    let statements =
        [SETUP, &store, "csrsi ssr, 1; fmv.s ft0, fa0; junk: fadd.s fa1, ft0, ft0; csrci ssr, 1; fp_sync; exit"];
    exits(&statements, 0, &["<junk>", "write direction", "turn-around"]);
    let statements = [SETUP, &load, "csrsi ssr, 1; lost: fmv.s ft0, fa0; fp_sync; fmv.s fa0, ft0", EXIT_WITH_FA0];
    exits(&statements, 2, &["<lost>", "read direction", "turn-around"]);
}

#[test]
fn an_instruction_waits_for_a_stream_launched_after_it() {
    let pause = "li t1, 2500; pause: addi t1, t1, -1; bnez t1, pause; addi s0, s0, 48";
    exits(&[SETUP, "csrsi ssr, 1; fadd.s fa0, fa0, ft0", pause, &read(0, "s0", 1), EXIT_WITH_FA0], 7, &[]);
}
