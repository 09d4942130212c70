//! The recorded programs: what they print and every instruction they issue must be the RTL's, to the cycle.

use std::path::Path;

use crate::support::{Scratch, project_path, snitchsim};

fn decompress(path: &Path) -> String {
    let mut text = Vec::new();
    lzma_rs::xz_decompress(&mut std::fs::read(path).unwrap().as_slice(), &mut text).unwrap();
    String::from_utf8(text).unwrap()
}

fn cycle_of(line: &str) -> u64 {
    line.split(' ').nth(1).and_then(|cycle| cycle.parse().ok()).unwrap_or(u64::MAX)
}

/// The earliest pair of lines that differ, over all harts.
fn first_difference<'a>(ours: &'a str, recorded: &'a str) -> Option<(&'a str, &'a str)> {
    let by_hart = |trace: &'a str| {
        let lines: Vec<&str> = trace.lines().collect();
        lines.chunk_by(|a, b| a.split(' ').next() == b.split(' ').next()).map(<[&str]>::to_vec).collect::<Vec<_>>()
    };
    let (ours, recorded) = (by_hart(ours), by_hart(recorded));
    assert_eq!(ours.len(), recorded.len(), "harts in the trace");
    let differences = ours.iter().zip(&recorded).filter_map(|(ours, recorded)| {
        let line = |lines: &[&'a str], index: usize| lines.get(index).copied().unwrap_or("the end");
        (0..ours.len().max(recorded.len()))
            .map(|index| (line(ours, index), line(recorded, index)))
            .find(|(a, b)| a != b)
    });
    differences.min_by_key(|(ours, recorded)| cycle_of(ours).min(cycle_of(recorded)))
}

fn regions(text: &str) -> Vec<&str> {
    text.lines().map(str::trim_end).collect()
}

/// Tracing selects the general cycle loop, so each program runs once with it and once without.
fn check_program(elf: &Path) {
    let scratch = Scratch::default();
    let (program, config, trace) = (elf.to_str().unwrap(), elf.with_file_name("cluster.toml"), scratch.path("issue"));
    let arguments = ["run", program, "--cfg", config.to_str().unwrap(), "--max-cycles", "200000"];
    let traced = snitchsim(arguments.into_iter().chain(["--trace-issue", &trace])).succeeds();
    let (ours, recorded) = (scratch.read("issue"), decompress(&elf.with_extension("issue.xz")));
    if ours != recorded {
        panic!("{program}: the first difference (ours, the RTL's) is {:?}", first_difference(&ours, &recorded));
    }
    let printed = std::fs::read_to_string(elf.with_extension("rtl")).unwrap();
    assert_eq!(regions(&traced.stdout), regions(&printed), "{program}, traced");
    assert_eq!(regions(&snitchsim(arguments).succeeds().stdout), regions(&printed), "{program}");
}

fn check_cluster(folder: &str, at_least: usize) {
    let files =
        std::fs::read_dir(project_path("tests/corpus").join(folder)).unwrap().map(|entry| entry.unwrap().path());
    let programs: Vec<_> = files.filter(|path| path.extension().is_some_and(|extension| extension == "elf")).collect();
    assert!(programs.len() >= at_least, "{folder} has only {} programs", programs.len());
    programs.iter().for_each(|elf| check_program(elf));
}

#[test]
fn snitch_matches_the_rtl() {
    check_cluster("snitch", 10);
}

#[test]
fn controlpulp_matches_the_rtl() {
    check_cluster("controlpulp", 14);
}

#[test]
fn small4_matches_the_rtl() {
    check_cluster("small4", 9);
}

#[test]
fn wide16_matches_the_rtl() {
    check_cluster("wide16", 9);
}

#[test]
fn cut3_matches_the_rtl() {
    check_cluster("cut3", 5);
}

#[test]
fn slim2_matches_the_rtl() {
    check_cluster("slim2", 2);
}
