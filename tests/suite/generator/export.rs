//! `gen --emit c`, compiled with the example firmware and run on the simulator.

use std::process::Command;

use super::admm::{PROJECTED, PROJECTION};
use super::linear::System;
use super::{METHODS, relative_error, run};
use crate::support::{Scratch, project_path, snitchsim};

/// Cluster, the size of a real, and the compiler's flags for them.
const TARGETS: [(&str, &str, &str); 3] = [
    ("--cfg controlpulp", "fp32", "-march=rv32imaf -mabi=ilp32f"),
    ("--cfg snitch", "fp64", "-march=rv32imafd -mabi=ilp32d"),
    ("--cfg snitch --set cores=3", "fp32", "-march=rv32imafd -mabi=ilp32d"),
];

/// Exports, compiles and runs a solver with `inputs` in the example's arrays.
fn solve_exported(problem: &str, options: &str, target: usize, inputs: &[(&str, &[f64])], size: usize) -> Vec<f64> {
    let (scratch, (cluster, precision, flags)) = (Scratch::default(), TARGETS[target % TARGETS.len()]);
    let (source, elf) = (scratch.path("solver.c"), scratch.path("firmware.elf"));
    let options = format!("{options} {cluster} --precision {precision} --tcdm-offset 16384 --emit c");
    snitchsim(["gen", problem, "-o", &source].into_iter().chain(options.split(' '))).succeeds();
    let compiled = Command::new("clang-19")
        .args("--target=riscv32 -O2 -Wall -Wextra -Werror -ffreestanding -nostdlib -mno-relax -fuse-ld=lld".split(' '))
        .args(flags.split(' '))
        .args(["-Wl,--image-base=0x80000000", "-I", &scratch.path(""), &source, "-o", &elf])
        .arg(project_path("docs/examples/exported_solver.c"))
        .output()
        .unwrap();
    assert!(compiled.status.success(), "{}", String::from_utf8_lossy(&compiled.stderr));
    let encode = |&value: &f64| {
        if precision == "fp64" { value.to_le_bytes().to_vec() } else { (value as f32).to_le_bytes().to_vec() }
    };
    let load = |&(name, values): &(&str, &[f64])| {
        format!(" --load {name}={}", scratch.write(name, values.iter().flat_map(encode).collect::<Vec<_>>()))
    };
    run(&elf, &format!("{cluster}{}", inputs.iter().map(load).collect::<String>()), size).solution
}

#[test]
#[ignore = "needs clang-19 and lld-19"]
fn an_exported_linear_solver_compiles_and_solves() {
    let system = System::new(60, "scattered", 5);
    for (target, method) in METHODS.into_iter().chain(["best"]).enumerate() {
        let solution =
            solve_exported(&system.matrix, &format!("--method {method}"), target, &[("rhs", &system.rhs)], 60);
        assert!(relative_error(&solution, &system.solution) < 1e-5, "{method}");
    }
}

#[test]
#[ignore = "needs clang-19 and lld-19"]
fn an_exported_qp_solver_converges_over_warm_started_steps() {
    let scratch = Scratch::default();
    let problem = scratch.write("qp.json", PROJECTION);
    let inputs: [(&str, &[f64]); 3] = [
        ("q", &[-1.0, -0.6, -0.3, 1.0, 0.0]),
        ("l", &[10.0, 0.0, 0.0, 0.0, 0.0, 0.0]),
        ("u", &[10.0, 0.5, 0.5, 0.5, f64::INFINITY, 0.5]),
    ];
    // The example takes ten steps. One of them alone is far from the optimum.
    assert!(relative_error(&run(&problem, "--method parspl --iterations 5 --rho 1", 5).solution, &PROJECTED) > 1e-2);
    for (target, method) in ["best", "parspl_sssr", "vanilla"].into_iter().enumerate() {
        let solution =
            solve_exported(&problem, &format!("--method {method} --iterations 5 --rho 1"), target, &inputs, 5);
        assert!(relative_error(&solution, &PROJECTED) < 1e-3, "{method}: {solution:?}");
    }
}
