//! Each block of the core complex refuses one cycle early and accepts on time. The expected cycles are derived by
//! counting the RTL's registers.

use crate::support::{Scratch, assemble, snitchsim};

/// The cycles, from the first instruction on, in which the integer core and the FP subsystem issue.
struct Issues {
    core: Vec<u64>,
    fp: Vec<u64>,
}

/// `addi zero, zero, 1` and `addi zero, zero, 2`, which enclose the measured code.
const MARKS: [&str; 2] = ["00100013", "00200013"];

/// Runs `body` twice on the harts below `harts`, and gives each one's issues of the second, warm, pass. `a0` points
/// into the TCDM, `a1` is 1, and `setup` comes before each pass.
fn issues_of_harts(harts: usize, settings: &[&str], setup: &str, body: &str) -> Vec<Issues> {
    let source = format!(
        "csrw mie, zero; csrr s1, mhartid; sltiu s2, s1, {harts}; li s0, 2; li a0, 0x10000000; li a1, 1
         again: beqz s2, others; {setup}; fence; fp_sync
         barrier; addi zero, zero, 1; {body}; fp_sync; fence; addi zero, zero, 2; j join
         others: barrier
         join: barrier; addi s0, s0, -1; bnez s0, again; exit"
    );
    let scratch = Scratch::default();
    let (program, trace) = (scratch.write("test.elf", assemble(&source)), scratch.path("issue"));
    let settings = settings.iter().flat_map(|setting| ["--set", setting]);
    snitchsim(["run", &program, "--max-cycles", "5000", "--trace-issue", &trace].into_iter().chain(settings))
        .succeeds();
    let trace = scratch.read("issue");
    (0..harts).map(|hart| warm_pass(&trace, hart)).collect()
}

fn warm_pass(trace: &str, hart: usize) -> Issues {
    let lines = trace.lines().map(|line| line.split(' ').collect::<Vec<_>>());
    let lines: Vec<_> = lines.filter(|line| line[0] == hart.to_string()).collect();
    let [start, end] = MARKS.map(|mark| lines.iter().rposition(|line| line.last() == Some(&mark)).unwrap());
    let cycle = |line: &Vec<&str>| line[1].parse::<u64>().unwrap();
    let of = |kind| {
        let issues = lines[start + 1..end].iter().filter(|line| line[2] == kind);
        issues.map(|line| cycle(line) - cycle(&lines[start]) - 1).collect()
    };
    Issues { core: of("I"), fp: of("F") }
}

fn issues(settings: &[&str], setup: &str, body: &str) -> Issues {
    issues_of_harts(1, settings, setup, body).remove(0)
}

/// The consumer is held when it comes one cycle before `distance`, and passes when it comes on time.
fn assert_distance(setup: &str, producer: &str, consumer: &str, distance: usize) {
    for arrival in [distance - 1, distance] {
        let body = format!("{producer}; {} {consumer}", "nop; ".repeat(arrival - 1));
        assert_eq!(issues(&[], setup, &body).core[arrival], distance as u64, "{body}");
    }
}

#[test]
fn a_load_is_usable_after_four_cycles() {
    assert_distance("nop", "lw t0, 0(a0)", "addi t1, t0, 0", 4);
    assert_distance("nop", "sw a1, 0(a0)", "fence", 4);
}

#[test]
fn an_instruction_waits_for_the_register_in_bits_11_to_7_whatever_they_mean() {
    assert_distance("nop", "lw t0, 0(a0)", "fadd.d ft5, ft3, ft4", 4);
}

#[test]
fn arithmetic_keeps_a_load_from_the_write_port() {
    let body = "lw t0, 0(a0); addi t1, t1, 1; addi t1, t1, 1; addi t1, t1, 1; addi t2, t0, 0";
    assert_eq!(issues(&[], "nop", body).core[..5], [0, 1, 2, 3, 5]);
}

#[test]
fn loads_in_flight_are_limited() {
    let body = "lw t0, 0(a0); lw t1, 8(a0); lw t2, 16(a0)";
    assert_eq!(issues(&[], "nop", body).core[..3], [0, 1, 2]);
    assert_eq!(issues(&["core.outstanding_loads=1"], "nop", body).core[..3], [0, 4, 8]);
}

#[test]
fn the_address_queue_holds_a_load_behind_an_fp_store_to_its_word() {
    assert_distance("nop", "fsd ft3, 0(a0)", "lw t0, 4(a0)", 5);
    assert_eq!(issues(&[], "nop", "fsd ft3, 0(a0); lw t0, 8(a0)").core[1], 1);
}

#[test]
fn the_multiplier_takes_four_cycles_and_the_divider_one_more_for_each_bit() {
    assert_distance("nop", "mul t0, a1, a1", "addi t1, t0, 0", 4);
    assert_distance("li a2, 8", "divu t0, a1, a2", "addi t1, t0, 0", 4);
    assert_distance("li a2, 8", "divu t0, a2, a1", "addi t1, t0, 0", 5 + 3);
}

#[test]
fn cores_take_turns_at_the_multiplier_unless_they_have_their_own() {
    let consumers = |settings| {
        let harts = issues_of_harts(2, settings, "nop", "mul t0, a1, a1; addi t1, t0, 0");
        let mut cycles = [harts[0].core[1], harts[1].core[1]];
        cycles.sort();
        cycles
    };
    assert_eq!(consumers(&[]), [4, 5]);
    assert_eq!(consumers(&["core.private_multiplier=true"]), [4, 4]);
}

#[test]
fn an_fp_result_is_usable_one_cycle_after_its_pipeline() {
    let second_issue = |settings, producer| issues(settings, "nop", &format!("{producer}; fadd.d ft4, ft3, ft3")).fp[1];
    assert_eq!(second_issue(&[], "fadd.d ft3, ft5, ft5"), 2 + 4);
    assert_eq!(second_issue(&["fpu.latency_fp64=5"], "fadd.d ft3, ft5, ft5"), 2 + 6);
    assert_eq!(second_issue(&[], "fmv.d ft3, ft5"), 2 + 2);
    assert_eq!(second_issue(&[], "fcvt.d.w ft3, a1"), 2 + 3);
    assert_eq!(second_issue(&[], "fld ft3, 0(a0)"), 2 + 3);
    assert_eq!(second_issue(&["registers.sequencer=true"], "fadd.d ft3, ft5, ft5"), 3 + 4);
}

#[test]
fn the_sequencer_wraps_for_free_and_idles_two_cycles_between_loops() {
    let one_loop = "frep.o a2, 1, 3, 1; fadd.d ft3, fs0, fs0";
    assert_eq!(issues(&[], "li a2, 3", &format!("{one_loop}; {one_loop}")).fp[..8], [3, 4, 5, 6, 9, 10, 11, 12]);
}

#[test]
fn a_stream_delivers_five_cycles_after_its_launch_and_a_gather_after_seven() {
    let setup = "scfgwi zero, 2*32+1; scfgwi zero, 10*32+1; scfgwi a0, 11*32+1; sw zero, 0(a0); csrsi ssr, 1";
    let first_use =
        |launch| issues(&[], setup, &format!("scfgwi a0, {launch}*32+1; fmv.d ft3, ft1; csrci ssr, 1")).fp[0];
    assert_eq!((first_use(24), first_use(16)), (5, 7));
}

#[test]
fn a_bank_serves_one_core_in_a_cycle_and_nobody_for_two_after_an_atomic() {
    let uses = |setup, access| {
        let harts = issues_of_harts(2, &[], setup, &format!("{access}; addi t1, t0, 0"));
        let mut cycles = [harts[0].core[1], harts[1].core[1]];
        cycles.sort();
        cycles
    };
    assert_eq!(uses("slli a2, s1, 3; add a2, a2, a0", "lw t0, 0(a2)"), [4, 4]);
    assert_eq!(uses("slli a2, s1, 8; add a2, a2, a0", "lw t0, 0(a2)"), [4, 5]);
    assert_eq!(uses("nop", "amoadd.w t0, a1, (a0)"), [4, 7]);
}

#[test]
fn the_barrier_opens_two_cycles_after_the_last_arrival() {
    let harts = issues_of_harts(9, &[], "nop", "bnez s1, .+16; nop; nop; nop; barrier; nop");
    assert_eq!(harts[0].core[4..6], [4, 6]);
    assert_eq!(harts[8].core[1..3], [1, 6]);
}

#[test]
fn a_line_that_the_l0_lacks_and_cannot_foresee_costs_two_cycles() {
    // Ten indirect jumps, each to a line of its own, push one another out. A `j` in each keeps the prefetcher at home.
    let hops: String = (1..=10).map(|hop| format!("jalr zero, {}(t0); j .; .zero 56; ", 64 * hop)).collect();
    let body = format!("la t0, first; jr t0; j .; .align 64; first: {hops} nop");
    let hops = issues(&[], "nop", &body).core;
    assert_eq!(hops[4..12].windows(2).map(|pair| pair[1] - pair[0]).collect::<Vec<_>>(), [1 + 2; 7]);
}
