//! The fast loop, the general loop and the functional mode are three ways to the same result.

use std::path::{Path, PathBuf};

use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;
use serde_json::Value;
use snitchsim::{Cluster, Config, Program, Stop};

use crate::support::{Scratch, assemble, project_path, snitchsim};

fn recorded_programs() -> Vec<PathBuf> {
    let list = |folder: &Path| std::fs::read_dir(folder).into_iter().flatten().map(|entry| entry.unwrap().path());
    let clusters = list(&project_path("tests/corpus")).filter(|folder| folder.join("cluster.toml").exists());
    let files = clusters.flat_map(|folder| list(&folder).collect::<Vec<_>>());
    let programs: Vec<_> = files.filter(|file| file.extension().is_some_and(|extension| extension == "elf")).collect();
    assert!(programs.len() >= 37);
    programs
}

fn report(elf: &Path, options: &[&str]) -> Value {
    let config = elf.with_file_name("cluster.toml");
    let config = if config.exists() { config.to_str().unwrap() } else { "snitch" };
    let arguments = ["run", elf.to_str().unwrap(), "--cfg", config, "--json", "-"];
    snitchsim(arguments.iter().chain(options)).succeeds().json()
}

fn recording(elf: &Path) -> String {
    std::fs::read_to_string(elf.with_extension("rtl")).unwrap()
}

fn words(text: &str) -> Vec<&str> {
    text.split_whitespace().collect()
}

/// Each region's name and checksum, without its cycles.
fn checksums(text: &str) -> Vec<(&str, &str)> {
    text.lines().map(words).filter(|line| line.len() > 2).map(|line| (line[1], line[line.len() - 1])).collect()
}

#[test]
fn the_fast_loop_counts_what_the_general_loop_counts() {
    let scratch = Scratch::default();
    for elf in recorded_programs() {
        let fast = report(&elf, &[]);
        assert_eq!(words(fast["output"].as_str().unwrap()), words(&recording(&elf)), "{elf:?}");
        assert!(fast == report(&elf, &["--trace-issue", &scratch.path("issue")]), "{elf:?}");
    }
}

#[test]
fn the_long_programs_print_what_the_rtl_printed() {
    for name in ["plain", "gemm", "sparse"] {
        let elf = project_path(&format!("tests/corpus/speed/{name}.elf"));
        assert_eq!(words(report(&elf, &[])["output"].as_str().unwrap()), words(&recording(&elf)));
    }
}

#[test]
fn the_functional_mode_gives_the_rtl_s_checksums() {
    // The others race on purpose, or print counters.
    let is_race_free = |elf: &PathBuf| {
        let name = elf.file_stem().unwrap().to_str().unwrap();
        ["integer", "float", "streams", "kernels", "contention", "fetch_dma", "mix"]
            .iter()
            .any(|it| name.starts_with(it))
    };
    for elf in recorded_programs().into_iter().filter(is_race_free) {
        let functional = report(&elf, &["--functional"]);
        assert_eq!(checksums(functional["output"].as_str().unwrap()), checksums(&recording(&elf)), "{elf:?}");
    }
}

fn exit_code_in_both_modes(source: &str) -> i64 {
    let scratch = Scratch::default();
    let elf = scratch.write("test.elf", assemble(source));
    let [exact, functional] = [&[][..], &["--functional"]].map(|mode| {
        let arguments = ["run", &elf, "--max-cycles", "100000", "--json", "-"];
        snitchsim(arguments.iter().chain(mode)).json()["exit_code"].as_i64().unwrap()
    });
    assert_eq!(exact, functional);
    exact
}

#[test]
fn the_functional_mode_serves_a_program_that_relies_on_read_ahead() {
    // The third launch is accepted only because the first job's one element already lies in the FIFO.
    let source = "only_hart 0; li a0, 0x10000000; li t0, 7; fcvt.d.w ft3, t0; fsd ft3, 0(a0); fence
        scfgwi a0, 24*32; scfgwi a0, 24*32; scfgwi a0, 24*32; csrsi ssr, 1
        fmv.d ft4, ft0; fadd.d ft4, ft4, ft0; fadd.d ft4, ft4, ft0; csrci ssr, 1; fcvt.w.d a1, ft4; exit a1";
    assert_eq!(exit_code_in_both_modes(source), 21);
}

#[test]
fn a_wait_for_the_clock_ends_in_the_functional_mode() {
    let source = "only_hart 0; csrr a0, mcycle; li a2, 500
        wait: csrr a1, mcycle; sub a1, a1, a0; bltu a1, a2, wait; li a0, 9; exit a0";
    assert_eq!(exit_code_in_both_modes(source), 9);
}

const VALUES: u32 = 0x1000_0000;
const INDICES: u32 = 0x1000_4000;
const RESULTS: u32 = 0x1000_5000;

/// Two jobs for a stream: a short one of a random shape, and a long one that outlasts any loop.
fn random_jobs(random: &mut ChaCha8Rng, stream: u32) -> String {
    let set = |register: u32, value: u32| format!("li t0, {value}; scfgwi t0, {}\n", register * 32 + stream);
    let mut source = set(1, [0, 0, 1, 4][random.random_range(0..4)]);
    if random.random_bool(0.3) {
        source += &[set(2, random.random_range(0..90)), set(10, 1), set(11, VALUES), set(16, INDICES)].concat();
    } else {
        let dimensions = random.random_range(1..=3);
        for level in 0..dimensions {
            source += &(set(2 + level, random.random_range(0..6)) + &set(6 + level, 8 * random.random_range(0..4)));
        }
        source += &set(23 + dimensions, VALUES);
    }
    source + &[set(2, 999), set(6, 8), set(24, VALUES)].concat()
}

fn random_loop(random: &mut ChaCha8Rng, operations: &[&str]) -> String {
    let (length, stagger) = (random.random_range(1..=9), random.random_range(0..4));
    let (iterations, mask) = (random.random_range(0..40), [0, 1, 8, 9][random.random_range(0..4)]);
    let mut source = format!("li t0, {iterations}; frep.o t0, {length}, {stagger}, {mask}\n");
    let factors = ["f0, f1", "f1, f0", "f0, f0", "f1, f20", "f20, f21"];
    let usual = factors[random.random_range(0..factors.len())];
    for _ in 0..length {
        let operation = operations[random.random_range(0..operations.len())];
        let factors = if random.random_bool(0.05) { factors[0] } else { usual };
        source += &format!("{operation} f{}, {factors}, f{}\n", random.random_range(3..9), random.random_range(3..9));
    }
    source
}

#[test]
fn the_functional_mode_runs_loops_over_streams_as_the_exact_one_does() {
    let (mut random, config) = (ChaCha8Rng::seed_from_u64(5), Config::preset("snitch").unwrap());
    let values: Vec<u8> = (0..1024).flat_map(|_| random.random_range(-1.0..1.0f64).to_le_bytes()).collect();
    let indices: Vec<u8> = (0..128).flat_map(|_| random.random_range(0..1024u16).to_le_bytes()).collect();
    let stores: String = (3..12).map(|register| format!("fsd f{register}, {}(a0)\n", 8 * (register - 3))).collect();
    // Only a body of one operation runs in bursts, and `fmadd` has code of its own there.
    let bodies: [(&[&str], usize); 3] =
        [(&["fmadd.d", "fmsub.d", "fnmsub.d"], 200), (&["fmadd.d"], 100), (&["fmsub.d"], 100)];
    for operations in bodies.into_iter().flat_map(|(operations, cases)| std::iter::repeat_n(operations, cases)) {
        let jobs = random_jobs(&mut random, 0) + &random_jobs(&mut random, 1);
        let loops = random_loop(&mut random, operations) + &random_loop(&mut random, operations);
        let source = format!(
            "only_hart 0; li a0, {VALUES}; fld f20, 0(a0); fld f21, 8(a0); li a0, {RESULTS}
            {jobs} csrsi ssr, 1; {loops} csrci ssr, 1; {stores} fence; exit"
        );
        let program = Program::from_bytes(assemble(&source)).unwrap();
        let [exact, functional] = [Cluster::new, Cluster::functional].map(|mode| {
            let (mut cluster, mut results) = (mode(&config, &program).unwrap(), [0; 72]);
            cluster.write(VALUES, &values);
            cluster.write(INDICES, &indices);
            assert!(matches!(cluster.run(100_000), Stop::Exited(0)), "{source}");
            cluster.read(RESULTS, &mut results);
            results
        });
        assert!(exact == functional && exact != [0; 72], "{source}");
    }
}
