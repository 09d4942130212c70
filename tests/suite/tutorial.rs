//! Runs the commands of docs/tutorial.md, and compares what they print with what it says.

use std::path::Path;
use std::process::Command;

use crate::support::{Output, Scratch, project_path};

#[test]
#[ignore = "needs clang-19 and lld-19"]
fn the_tutorial_prints_what_it_says() {
    let (text, scratch) = (std::fs::read_to_string(project_path("docs/tutorial.md")).unwrap(), Scratch::default());
    let binaries = Path::new(env!("CARGO_BIN_EXE_snitchsim")).parent().unwrap();
    let path = format!("{}:{}", binaries.display(), std::env::var("PATH").unwrap());
    let blocks = text.split("```console").skip(1).map(|rest| rest.split("```").next().unwrap());
    let steps: Vec<&str> = blocks.flat_map(|block| block.split("\n$ ").skip(1)).collect();
    assert!(steps.len() >= 14);
    for step in steps {
        let (line, expected) = step.split_once('\n').unwrap_or((step, ""));
        let script = line.replacen("docs/", "\"$0\"/", 1) + " 2>&1";
        let mut shell = Command::new("sh");
        shell.current_dir(scratch.path("")).env("PATH", &path).args(["-c", &script]).arg(project_path("docs"));
        let Output { status, stdout, .. } = shell.output().unwrap().into();
        assert_eq!(status != 0, expected.contains("error:"), "{line}\n{stdout}");
        let mut rest = stdout.as_str();
        for piece in expected.split("...").map(str::trim) {
            rest =
                rest.split_once(piece).unwrap_or_else(|| panic!("`{line}` does not print\n{piece}\nbut\n{stdout}")).1;
        }
    }
}
