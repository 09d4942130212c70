//! The hardware that the timing corpus does not use: COPIFT, chaining, intersection and union, the divider,
//! compressed instructions and `frep.i`.

use crate::support::{Output, Scratch, assemble, snitchsim};

const RESULTS: usize = 16;
const DIVIDER: &[&str] = &["core.div_sqrt=true"];

struct Run {
    output: Output,
    results: Vec<u64>,
    /// The cycle and word of each issue of hart 0's FP subsystem.
    fp_issues: Vec<(u64, u32)>,
}

impl Run {
    fn doubles(&self, count: usize) -> Vec<f64> {
        self.results[..count].iter().map(|&bits| f64::from_bits(bits)).collect()
    }

    /// The cycles between successive issues of the FPU's arithmetic.
    fn gaps(&self) -> Vec<u64> {
        let computes = |word: u32| word & 0x73 == 0x43 || (word & 0x7f == 0x53 && matches!(word >> 27, 0..=3 | 11));
        let cycles: Vec<u64> = self.fp_issues.iter().filter(|issue| computes(issue.1)).map(|issue| issue.0).collect();
        cycles.windows(2).map(|pair| pair[1] - pair[0]).collect()
    }
}

/// Runs `body` on hart 0, with `data` in the TCDM at s0 and zeroed room for results at s1.
fn attempt(settings: &[&str], data: &str, body: &str) -> Run {
    let elf = assemble(&format!(
        "only_hart 0; li s0, 0x10000000; li s1, 0x10001000
        la a0, data; mv a1, s0; la a2, results; call copy
        la a0, results; mv a1, s1; la a2, end; call copy; fence
        {body}
        fp_sync; fence; mv a0, s1; la a1, results; addi a2, s1, 8*{RESULTS}; call copy; exit
        copy: beq a0, a2, .+24; lw t0, 0(a0); sw t0, 0(a1); addi a0, a0, 4; addi a1, a1, 4; j copy; ret
        .align 8; data: {data}
        .align 8; results: .zero 8*{RESULTS}; end:"
    ));
    let scratch = Scratch::default();
    let (program, trace) = (scratch.write("program.elf", elf), scratch.path("trace"));
    let dump = format!("results={}", scratch.path("results"));
    let options = ["run", &program, "--max-cycles", "20000", "--trace-issue", &trace, "--dump", &dump];
    let output = snitchsim(options.into_iter().chain(settings.iter().flat_map(|setting| ["--set", setting])));
    let results = std::fs::read(scratch.path("results")).unwrap();
    let fp_issue = |line: &str| match line.split(' ').collect::<Vec<_>>()[..] {
        ["0", cycle, "F", word] => Some((cycle.parse().unwrap(), u32::from_str_radix(word, 16).unwrap())),
        _ => None,
    };
    Run {
        output,
        results: results.as_chunks().0.iter().map(|&bytes| u64::from_le_bytes(bytes)).collect(),
        fp_issues: scratch.read("trace").lines().filter_map(fp_issue).collect(),
    }
}

#[track_caller]
fn run(settings: &[&str], data: &str, body: &str) -> Run {
    let run = attempt(settings, data, body);
    assert_eq!(run.output.status, 0, "{}", run.output.stderr);
    run
}

#[test]
fn copift_queues_carry_integers_to_the_fpu_and_back() {
    let body = "
        csrwi copift, 1; li t0, 5
        frep.o t0, 3, 0, 0; fcvt.d.w fa0, zero; fmul.d fa0, fa0, fa0; fcvt.w.d zero, fa0
        li t1, -3; li t2, 3
        push: mv t6, t1; addi t1, t1, 1; bne t1, t2, push
        mv t1, s1; addi t2, s1, 48
        pop: mv t0, t6; sw t0, 0(t1); addi t1, t1, 8; bne t1, t2, pop
        csrwi copift, 0";
    assert_eq!(run(&[], "", body).results[..6], [9, 4, 1, 0, 1, 4]);
}

#[test]
fn copift_addresses_come_from_the_queue() {
    let body = "
        csrwi copift, 1; addi t6, s0, 8; mv t6, s1
        fld fa0, 0(s0); fsd fa0, 64(s1); fence; csrwi copift, 0";
    let run = run(&[], ".double 1, 2", body);
    assert_eq!((run.doubles(1), run.results[8]), (vec![2.0], 0));
}

#[test]
fn the_copift_queue_holds_sixteen_words() {
    let push = |count| {
        format!("csrwi copift, 1; li t0, {count}; push: mv t6, t0; addi t0, t0, -1; bnez t0, push; csrwi copift, 0")
    };
    run(&[], "", &push(16));
    let stuck = attempt(&[], "", &push(17)).output;
    assert!(stuck.status != 0 && stuck.stderr.contains("copift_queue"), "{stuck:?}");
}

#[test]
fn copift_instructions_keep_integers_in_fp_registers() {
    let body = "
        fld ft0, 0(s0); fld ft1, 8(s0); fld ft2, 16(s0)
        flt.d.copift fa0, ft0, ft1; flt.d.copift fa1, ft1, ft0; fcvt.d.w.copift fa2, ft2; fcvt.d.wu.copift fa3, ft2
        fsd fa2, 0(s1); fsd fa3, 8(s1); fsd fa0, 16(s1); fsd fa1, 24(s1)";
    let run = run(&[], ".double 1, 2; .word -7, 99", body);
    assert_eq!((run.doubles(2), &run.results[2..4]), (vec![-7.0, 4_294_967_289.0], &[1, 0][..]));
}

#[test]
fn a_chained_register_queues_results_in_the_pipeline() {
    let body = "
        fld fa0, 0(s0); fld fa1, 8(s0); fld fa2, 16(s0); fld fa3, 24(s0); li t0, 8; csrs chaining, t0; li t1, 1
        frep.o t1, 8, 0, 0
        fadd.d ft3, fa0, fa0; fadd.d ft3, fa1, fa1; fadd.d ft3, fa2, fa2; fadd.d ft3, fa3, fa3
        fmul.d fs2, ft3, fa0; fmul.d fs3, ft3, fa0; fmul.d fs4, ft3, fa0; fmul.d fs5, ft3, fa0
        fsd fs2, 0(s1); fsd fs3, 8(s1); fsd fs4, 16(s1); fsd fs5, 24(s1); csrc chaining, t0";
    let chained = run(&[], ".double 1, 2, 3, 4", body);
    assert_eq!(chained.doubles(4), [2.0, 4.0, 6.0, 8.0]);
    assert_eq!(chained.gaps()[8..], [1; 7]);
    let plain = run(&[], ".double 1, 2, 3, 4", &body.replace("li t0, 8", "li t0, 0"));
    assert_eq!(plain.doubles(4), [8.0; 4]);
    assert_eq!(plain.gaps()[8..], [4, 4, 4, 4, 1, 1, 1]);
}

/// Two sparse vectors: indices at 0 and 16, values at 32 and 80.
const SPARSE: &str = ".half 1, 3, 4, 8, 9, 0, 0, 0, 0, 3, 8, 12, 0, 0, 0, 0; .double 1, 2, 3, 4, 5, 0, 10, 20, 30, 40";

/// Launches streams 0 and 1 over `SPARSE` as masters, and stream 2 as a slave that writes to the results.
fn masters(union: bool, with_slave: bool) -> String {
    let (launch, merge) = (18 + u32::from(with_slave), u32::from(union));
    let slave = "scfgwi s1, 11*32+2; addi t0, s1, 96; scfgwi t0, 21*32+2";
    format!(
        "li t0, {merge}*0x10000+1; scfgwi t0, 10*32+31
        li t0, 4; scfgwi t0, 2*32; li t0, 3; scfgwi t0, 2*32+1
        addi t0, s0, 32; scfgwi t0, 11*32; addi t0, s0, 80; scfgwi t0, 11*32+1
        {}
        scfgwi s0, {launch}*32; addi t0, s0, 16; scfgwi t0, {launch}*32+1; csrsi ssr, 1;",
        if with_slave { slave } else { "" }
    )
}

/// Waits for the slave, and stores its count as the last result.
const SLAVE_COUNT: &str = "
    csrci ssr, 1; li t1, 2; wait: scfgr t0, t1; bge t0, zero, wait
    li t1, 12*32+2; scfgr t0, t1; sw t0, 120(s1)";

#[test]
fn an_intersection_feeds_a_counted_loop() {
    let body = "li t0, 1; frep.o t0, 1, 0, 0; fmadd.d fa0, ft0, ft1, fa0; csrci ssr, 1; fsd fa0, 0(s1)";
    assert_eq!(run(&[], SPARSE, &(masters(false, false) + body)).doubles(1), [2.0 * 20.0 + 4.0 * 30.0]);
}

#[test]
fn an_intersection_ends_a_stream_controlled_loop() {
    let body = "frep.o.stream zero, 1, 0, 0; fmul.d ft2, ft0, ft1";
    let run = run(&[], SPARSE, &(masters(false, true) + body + SLAVE_COUNT));
    assert_eq!(run.doubles(3), [40.0, 120.0, 0.0]);
    assert_eq!((run.results[12], run.results[15]), (8 << 16 | 3, 2));
}

#[test]
fn a_union_fills_in_zeros_and_writes_its_indices() {
    let body = "frep.o.stream zero, 1, 0, 0; fadd.d ft2, ft0, ft1";
    let run = run(&[], SPARSE, &(masters(true, true) + body + SLAVE_COUNT));
    assert_eq!(run.doubles(8), [10.0, 1.0, 22.0, 3.0, 34.0, 5.0, 40.0, 0.0]);
    assert_eq!(run.results[12..], [0x0004_0003_0001_0000, 0x000c_0009_0008, 0, 7]);
}

#[test]
fn an_empty_intersection_runs_no_iteration() {
    let disjoint = SPARSE.replace("0, 3, 8, 12", "0, 2, 7, 12");
    let body = "frep.o.stream zero, 1, 0, 0; fmul.d ft2, ft0, ft1";
    let run = run(&[], &disjoint, &(masters(false, true) + body + SLAVE_COUNT));
    assert_eq!(run.results, [0; RESULTS]);
}

#[test]
fn a_consumer_waits_seven_cycles_more_than_the_dividers_rounds() {
    let cases = [
        ("fdiv.d fa2, fa0, fa1", ".double 1, 3", 21),
        ("fsqrt.d fa2, fa1", ".double 1, 3", 21),
        ("fdiv.s fa2, fa0, fa1", ".float 1; .word -1; .float 3; .word -1", 14),
        ("fdiv.h fa2, fa0, fa1", ".word 0xffff3c00, -1, 0xffff4200, -1", 11),
        ("fdiv.d fa2, fa0, fa1", ".double 1, 0", 8),
        ("fdiv.d fa2, fa0, fa1", ".double 6, 3", 9),
    ];
    for (division, data, distance) in cases {
        let body =
            format!("fld fa0, 0(s0); fld fa1, 8(s0); li t0, 1; frep.o t0, 2, 0, 0; {division}; fadd.d fa3, fa2, fa2");
        assert_eq!(run(DIVIDER, data, &body).gaps()[2], distance, "{division} {data}");
    }
}

#[test]
fn the_divider_takes_one_operation_at_a_time() {
    let body = "
        fld fa0, 0(s0); fld fa1, 8(s0); li t0, 3; frep.o t0, 1, 3, 1; fdiv.d fa2, fa0, fa1
        fsd fa5, 0(s1)";
    let run = run(DIVIDER, ".double 1, 3", body);
    assert_eq!((run.doubles(1), run.gaps()), (vec![1.0 / 3.0], vec![1, 19, 19]));
    attempt(&[], ".double 1, 3", body).output.fails(125, &["fdiv.d", "core.div_sqrt"]);
}

#[test]
fn compressed_instructions_mix_with_long_ones_at_any_alignment() {
    let [li_a0_0, li_a1_20, add_a0_a1, decrement_a1, call_past_next] = [0x4501, 0x45d1, 0x952e, 0x15fd, 0x2011];
    let body = format!(
        ".half {li_a0_0}, {li_a1_20}
        loop: {} .half {decrement_a1}; bnez a1, loop; sw a0, 0(s1)
        .half {call_past_next}; link: .half 0; la t0, link; sub t0, ra, t0; sw t0, 8(s1); .half {li_a0_0}",
        format!(".half {add_a0_a1}; addi a0, a0, 100;").repeat(40)
    );
    let run = run(&["core.isa=rv32imafdc"], "", &body);
    assert_eq!(run.results[..2], [40 * (20 * 21 / 2 + 20 * 100), 0]);
    attempt(&[], "", &body).output.fails(125, &["compressed", "core.isa"]);
}

#[test]
fn frep_i_repeats_each_instruction_before_the_next() {
    let body = "
        fld fa0, 0(s0); fld fa1, 8(s0); li t0, 2
        frep.i t0, 2, 0, 0; fadd.d fa0, fa0, fa1; fmul.d fa0, fa0, fa1
        fsd fa0, 0(s1)";
    assert_eq!(run(&["frep.inner=true"], ".double 1, 2", body).doubles(1), [(1.0 + 3.0 * 2.0) * 8.0]);
    attempt(&[], ".double 1, 2", body).output.fails(125, &["frep.i", "frep.inner"]);
}

#[test]
fn frep_i_staggers_on_every_issue() {
    let body = "li t0, 2; frep.i t0, 2, 3, 1; fadd.d f10, f4, f4; fmul.d f20, f4, f4";
    let run = run(&["frep.inner=true"], "", body);
    let destinations: Vec<u32> = run.fp_issues[..6].iter().map(|(_, word)| word >> 7 & 31).collect();
    assert_eq!(destinations, [10, 11, 12, 23, 20, 21]);
}
