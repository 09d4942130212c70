//! The profile, the timeline, the utilisation series and the HTML page.

use std::collections::HashMap;
use std::process::Command;

use serde_json::Value;

use crate::support::{CODE, EXIT, Scratch, assemble, elf, snitchsim};

/// Every hart loads bank 5 fifty times. Then hart 0 times a chain of 30 dependent FMAs and a stream of 64 elements.
const WORK: &str = "
    li t0, 50; li t1, 0x10000028
    barrier
    collide: lw a0, 0(t1); addi a0, a0, 1; addi t0, t0, -1; bnez t0, collide
    meet: barrier
    only_hart 0
    csrr s0, mcycle; li t0, 29; frep.o t0, 1, 0, 0
    chain: fmadd.d ft3, ft4, ft5, ft3
    stream: li t0, 63; scfgwi t0, 2*32; li t2, 8; scfgwi t2, 6*32; scfgwi t1, 24*32; csrsi ssr, 1
    frep.o t0, 1, 0, 0; fadd.d ft4, ft0, ft5
    csrci ssr, 1; fp_sync; csrr s0, mcycle
    exit";

fn report_with(scratch: &Scratch, options: &[&str]) -> Value {
    let program = scratch.write("work.elf", assemble(WORK));
    snitchsim([&["run", &program, "--json", "-"], options].concat()).succeeds().json()
}

fn items<'a>(value: &'a Value, key: &str) -> &'a [Value] {
    value[key].as_array().unwrap_or_else(|| panic!("no `{key}` in {value}"))
}

/// The sum of these keys, each a count or a table of counts, over all `rows`.
fn sum<'a>(rows: impl IntoIterator<Item = &'a Value>, keys: &[&str]) -> u64 {
    let count = |value: &Value| match value {
        Value::Object(counts) => counts.values().map(|count| count.as_u64().unwrap()).sum(),
        count => count.as_u64().unwrap(),
    };
    rows.into_iter().flat_map(|row| keys.iter().map(move |key| count(&row[key]))).sum()
}

fn function<'a>(report: &'a Value, name: &str) -> &'a Value {
    items(&report["profile"], "functions").iter().find(|function| function["name"] == name).unwrap()
}

#[test]
fn every_cycle_has_one_cause_by_hart_function_and_instruction() {
    let scratch = Scratch::default();
    let plain = report_with(&scratch, &[]);
    for (options, span) in [(&[][..], &plain), (&["--region", "region0"], &plain["regions"][0])] {
        let report = report_with(&scratch, &[&["--profile", &scratch.path("profile")], options].concat());
        assert_eq!(report["harts"], plain["harts"], "watching changed the run");
        let (profile, cycles) = (&report["profile"], span["cycles"].as_u64().unwrap());
        let functions = items(profile, "functions");
        for keys in [["issued", "stalls"], ["fpu_busy", "fpu_idle"]] {
            assert!(items(profile, "harts").iter().all(|hart| sum([hart], &keys) == cycles), "{keys:?} {profile}");
            assert_eq!(sum(functions, &keys), 9 * cycles);
            assert_eq!(sum(functions.iter().flat_map(|function| items(function, "instructions")), &keys), 9 * cycles);
        }
        for (watched, counted) in items(profile, "harts").iter().zip(items(span, "harts")) {
            assert_eq!(watched["issued"], counted["issued"]);
            assert!(watched["stalls"].as_object().unwrap().iter().all(|(cause, n)| counted["stalls"][cause] == *n));
        }
    }
}

#[test]
fn stalls_are_charged_to_the_instruction_that_waits() {
    let scratch = Scratch::default();
    let report = report_with(&scratch, &["--profile", &scratch.path("profile"), "--harts", "0"]);
    let fma = &function(&report, "chain")["instructions"][0];
    // With three pipeline stages, each of 29 dependent FMAs waits three cycles.
    assert_eq!((&fma["fpu_busy"], &fma["fpu_idle"]["dependency"]), (&30.into(), &87.into()));
    let use_of_load = &function(&report, "collide")["instructions"][1];
    assert!(use_of_load["issued"] == 50 && use_of_load["stalls"]["load_use"].as_u64() >= Some(2 * 49), "{use_of_load}");
    assert!(function(&report, "meet")["instructions"][0]["stalls"]["barrier"].is_u64());
    let text = scratch.read("profile");
    assert!(text.lines().any(|line| line.contains("fmadd.d") && line.contains("dependency 87")), "{text}");
}

#[test]
fn conflicts_are_told_by_bank_and_by_who_collided() {
    let scratch = Scratch::default();
    let report = report_with(&scratch, &["--profile", &scratch.path("profile")]);
    let (profile, conflicts) = (&report["profile"], sum(items(&report, "harts"), &["tcdm_conflicts"]));
    assert!(conflicts > 400);
    assert_eq!(profile["banks"][5], serde_json::json!({ "accesses": 9 * 50 + 2, "conflicts": conflicts }));
    assert_eq!(sum(items(profile, "collisions"), &["count"]), conflicts);
    assert_eq!(function(&report, "collide")["instructions"][0]["conflicts"], conflicts);
    for pair in items(profile, "collisions") {
        assert!(pair["loser"] != pair["winner"] && pair["winner"].as_str().unwrap().ends_with("integer load/store"));
    }
}

#[test]
fn utilisation_over_time_is_bounded_and_adds_up() {
    let scratch = Scratch::default();
    let program = scratch.write("long.elf", assemble("only_hart 2; loop: fadd.s ft3, ft4, ft5; nop; nop; j loop"));
    let output = snitchsim(["run", &program, "--max-cycles", "70001", "--utilization", "--json", "-"]);
    let report = output.fails(124, &[]).json();
    let series = &report["utilization"];
    let (bins, width) = (series["cores"][2].as_array().unwrap(), series["bin_cycles"].as_u64().unwrap());
    assert!((256..=512).contains(&bins.len()) && series["end_cycle"] == 70_001);
    let length = |bin: usize| width.min(70_001 - bin as u64 * width) as f64;
    let results: f64 = bins.iter().enumerate().map(|(bin, rate)| rate.as_f64().unwrap() * length(bin)).sum();
    assert_eq!(report["harts"][2]["fpu_results"], results.round() as u64);
    assert_eq!((&bins[100], &series["mean"][100]), (&0.25.into(), &(0.25 / 8.0).into()));
}

/// The slices of a timeline as (name, start, end) in cycles, by `process/track`.
fn tracks(timeline: &str) -> HashMap<String, Vec<(String, u64, u64)>> {
    let timeline: Value = serde_json::from_str(timeline).unwrap();
    let events = items(&timeline, "traceEvents");
    let name_of = |kind: &str, key: &str, slice: &Value| {
        let event = events.iter().find(|event| event["name"] == kind && event[key] == slice[key]).unwrap();
        event["args"]["name"].as_str().unwrap()
    };
    let mut tracks = HashMap::<_, Vec<_>>::new();
    for slice in events.iter().filter(|event| event["ph"] == "X") {
        let [start, length] = ["ts", "dur"].map(|key| (slice[key].as_f64().unwrap() * 1000.0).round() as u64);
        let track = format!("{}/{}", name_of("process_name", "pid", slice), name_of("thread_name", "tid", slice));
        tracks.entry(track).or_default().push((slice["name"].as_str().unwrap().into(), start, start + length));
    }
    tracks
}

#[test]
fn the_timeline_shows_what_the_report_counts() {
    let scratch = Scratch::default();
    let report = report_with(&scratch, &["--timeline", &scratch.path("timeline")]);
    let tracks = tracks(&scratch.read("timeline"));
    let time_in =
        |track: &str, name: &str| tracks[track].iter().filter(|s| s.0 == name).map(|s| s.2 - s.1).sum::<u64>();
    assert_eq!(report["harts"][3]["issued"], time_in("hart 3/core", "issue"));
    assert_eq!(report["harts"][0]["fpu_results"], time_in("hart 0/FPU", "busy"));
    assert_eq!(report["regions"][0]["cycles"], time_in("cluster/regions", "region0"));
    assert_eq!((tracks["cluster/barriers"].len(), tracks["hart 0/stream 0"].len()), (2, 1));
    assert!(tracks.values().all(|slices| slices.is_sorted_by(|a, b| a.2 <= b.1)), "slices overlap");
}

#[test]
fn the_timeline_and_the_trace_keep_to_their_cycles_and_harts() {
    let scratch = Scratch::default();
    let files = ["--timeline", &scratch.path("timeline"), "--trace-issue", &scratch.path("trace")];
    report_with(&scratch, &files);
    let wanted = |line: &&str| {
        let fields: Vec<u64> = line.split(' ').take(2).map(|field| field.parse().unwrap()).collect();
        [0, 2, 3].contains(&fields[0]) && (400..500).contains(&fields[1])
    };
    let expected: String = scratch.read("trace").split_inclusive('\n').filter(wanted).collect();
    report_with(&scratch, &[&files[..], &["--cycles", "400..500", "--harts", "0,2-3"]].concat());
    assert!(!expected.is_empty() && scratch.read("trace") == expected);
    let tracks = tracks(&scratch.read("timeline"));
    assert!(tracks.contains_key("hart 3/core") && !tracks.contains_key("hart 1/core"));
    assert!(tracks.values().flatten().all(|slice| 400 <= slice.1 && slice.2 <= 500));
    let run = ["run", &scratch.path("work.elf"), "--profile", "-"];
    snitchsim([&run[..], &["--harts", "9"]].concat()).fails(2, &["0 to 8"]);
    snitchsim([&run[..], &["--region", "region1"]].concat()).fails(2, &["before the end of `region1`"]);
}

const MARKUP: &str = "<img src=x onerror='a'>&amp;\"";

/// A page whose program and hottest symbol are named in HTML.
fn page_with_markup(scratch: &Scratch) -> String {
    let program = scratch.write("<b>.elf", elf(&EXIT, &[(MARKUP, CODE + 4, 12)]));
    let (page, timeline) = (scratch.path("page.html"), scratch.path("timeline"));
    snitchsim(["run", &program, "--html", &page, "--timeline", &timeline]).succeeds();
    assert!(tracks(&scratch.read("timeline"))["hart 0/function"].iter().any(|slice| slice.0 == MARKUP));
    page
}

#[test]
fn the_page_stands_alone_and_names_stay_text() {
    let page = std::fs::read_to_string(page_with_markup(&Scratch::default())).unwrap();
    for absent in ["<img", "<b>", "<script", "<link", "://", "NaN"] {
        assert!(!page.contains(absent), "{absent}");
    }
    for heading in ["Summary", "FPU utilisation over time", "Stalls", "Energy", "Hot spots"] {
        assert!(page.contains(&format!("<h2>{heading}")), "{heading}");
    }
}

#[test]
#[ignore = "needs chromium"]
fn chromium_shows_the_names_as_text() {
    let scratch = Scratch::default();
    let page = format!("file://{}", page_with_markup(&scratch));
    let offline =
        ["--headless", "--no-sandbox", "--disable-gpu", "--host-resolver-rules=MAP * ~NOTFOUND", "--dump-dom"];
    let profile = format!("--user-data-dir={}", scratch.path("chromium"));
    let dom = String::from_utf8(Command::new("chromium").args(offline).args([profile, page]).output().unwrap().stdout)
        .unwrap();
    assert!(dom.contains("<td class=\"text\">&lt;img src=x onerror='a'&gt;&amp;amp;\"</td>"), "{dom}");
    assert!(dom.contains("&lt;b&gt;.elf exited") && !dom.contains("<img"));
    assert_eq!(dom.matches("<svg").count(), 5);
}

#[test]
#[ignore = "needs clang"]
fn the_disassembly_shows_source_lines() {
    let scratch = Scratch::default();
    let source = "volatile long long tohost, fromhost;\nvoid _start(void) {\n  *(volatile int *)&tohost = 1;\n  for (;;) {}\n}\n";
    let (source, program) = (scratch.write("tiny.c", source), scratch.path("tiny.elf"));
    let flags = "--target=riscv32 -march=rv32imafd -O1 -g -nostdlib -fuse-ld=lld -Wl,--image-base=0x80000000";
    assert!(
        Command::new("clang-19").args(flags.split(' ')).args([&source, "-o", &program]).status().unwrap().success()
    );
    let profile = snitchsim(["run", &program, "--profile", "-"]).succeeds().stdout;
    let listing = profile.split("# tiny.c:3  *(volatile int *)&tohost = 1;").nth(1).expect(&profile);
    assert!(listing.split("# tiny.c:4").next().unwrap().contains("sw "), "{profile}");
}
