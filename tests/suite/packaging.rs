//! What `cargo install` needs. `tests/bench/install.sh` does the slow, whole installation.

use std::process::Command;

use crate::support::{Output, Scratch, command, project_path};

#[test]
fn the_binary_needs_no_files_and_no_environment() {
    let scratch = Scratch::default();
    for arguments in
        ["run P1x1_H1 --iterations 1", "plot P1x1_H1 --cfg snitch --solve-only --method parspl -o figure.pdf"]
    {
        let output = command().env_clear().current_dir(scratch.path("")).args(arguments.split(' ')).output();
        Output::from(output.unwrap()).succeeds();
    }
}

#[test]
#[ignore = "needs cargo, with its registry"]
fn the_package_holds_what_is_compiled_in_and_fits_crates_io() {
    let scratch = Scratch::default();
    let cargo = |arguments: &str| {
        let mut cargo = Command::new(env!("CARGO"));
        cargo.current_dir(project_path("")).args(arguments.split(' ')).args([
            "--allow-dirty",
            "--target-dir",
            &scratch.path(""),
        ]);
        Output::from(cargo.output().unwrap()).succeeds().stdout
    };
    let packaged = cargo("package --list");
    let mut pending: Vec<String> =
        ["src", "isa", "configs", "workloads/firmware", "Cargo.lock"].map(String::from).into();
    while let Some(path) = pending.pop() {
        match std::fs::read_dir(project_path(&path)) {
            Ok(entries) => {
                pending.extend(entries.map(|entry| format!("{path}/{}", entry.unwrap().file_name().display())))
            }
            Err(_) => assert!(packaged.lines().any(|line| line == path), "{path} is not packaged"),
        }
    }
    cargo("package --no-verify");
    let archive = scratch.path(&format!("package/snitchsim-{}.crate", env!("CARGO_PKG_VERSION")));
    assert!(std::fs::metadata(archive).unwrap().len() < 10_000_000);
}
