//! The library's promises, and its examples.

use std::path::Path;
use std::process::Command;

use snitchsim::{Cluster, Config, Program, Stop};

use crate::support::{Scratch, assemble, project_path, snitchsim};

#[test]
fn steps_and_checkpoints_do_not_change_a_run() {
    let source = "only_hart 0; li t0, 19; frep.o t0, 1, 0, 0; fmadd.d fa0, fa1, fa1, fa0; fp_sync; li a0, 3; exit a0";
    let program = Program::from_bytes(assemble(source)).unwrap();
    let mut whole = Cluster::new(&Config::load("snitch", &["cores=1".into()]).unwrap(), &program).unwrap();
    let mut stepped = whole.clone();
    assert_eq!(whole.run(10_000), Stop::Exited(3));
    while stepped.run(stepped.cycle() + 1) == Stop::Paused {}
    assert_eq!(stepped.figures(), whole.figures());
    assert_eq!((whole.figures().flops, whole.figures().cycles), (40, Some(whole.cycle())));
}

fn example(name: &str, program: &str) -> String {
    let path = Path::new(env!("CARGO_BIN_EXE_snitchsim")).with_file_name("examples").join(name);
    let output = Command::new(path).arg(project_path(program)).output().expect("run `cargo build --examples` first");
    assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
    String::from_utf8(output.stdout).unwrap()
}

#[test]
#[ignore = "needs the examples, which a plain `cargo test` builds"]
fn the_examples_run() {
    let scratch = Scratch::default();
    let matrix =
        scratch.write("a.mtx", "%%MatrixMarket matrix coordinate real symmetric\n2 2 3\n1 1 3\n2 1 1\n2 2 3\n");
    snitchsim(["gen", &matrix, "--method", "vanilla", "-o", &scratch.path("solver.elf")]).succeeds();
    let printed = example("step", &scratch.path("solver.elf"));
    let first = printed.lines().find_map(|line| line.strip_prefix("x[0] = ")).unwrap();
    assert!((first.parse::<f64>().unwrap() - 0.25).abs() < 1e-6, "{printed}");

    let printed = example("banks", "tests/corpus/snitch/kernels.elf");
    let conflicts: Vec<u64> = printed.lines().map(|line| line.rsplit(' ').nth(2).unwrap().parse().unwrap()).collect();
    assert!(conflicts.len() == 4 && conflicts[0] > conflicts[3], "{printed}");
}
