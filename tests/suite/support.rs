//! What the tests share: running the binary, scratch files, and programs built without a compiler.

mod asm;

use std::ffi::OsStr;
use std::path::{Path, PathBuf};
use std::process::Command;

pub use asm::{assemble, assemble_with};

/// Where [`elf`] puts the code.
pub const CODE: u32 = 0x8000_0000;
/// Where [`elf`] puts `tohost`; `fromhost` follows it.
pub const TOHOST: u32 = 0x8001_0000;

/// Ends the program with exit code 0: `lui t0, %hi(TOHOST)`, `li t1, 1`, `sw t1, 0(t0)`, `j .`.
pub const EXIT: [u32; 4] = [0x8001_02b7, 0x0010_0313, 0x0062_a023, 0x0000_006f];

/// What a finished command left behind.
#[derive(Debug)]
pub struct Output {
    pub status: i32,
    pub stdout: String,
    pub stderr: String,
}

impl Output {
    #[track_caller]
    pub fn succeeds(self) -> Self {
        assert_eq!(self.status, 0, "{}", self.stderr);
        self
    }

    /// Asserts the exit status, and that stderr holds each of `phrases`.
    #[track_caller]
    pub fn fails(self, status: i32, phrases: &[&str]) -> Self {
        assert_eq!(self.status, status, "{}", self.stderr);
        for phrase in phrases {
            assert!(self.stderr.contains(phrase), "no `{phrase}` in: {}", self.stderr);
        }
        self
    }

    #[track_caller]
    pub fn json(&self) -> serde_json::Value {
        serde_json::from_str(&self.stdout).unwrap_or_else(|error| panic!("{error}: {self:?}"))
    }
}

/// The binary under test, started in the project's root.
pub fn command() -> Command {
    let mut command = Command::new(env!("CARGO_BIN_EXE_snitchsim"));
    command.current_dir(env!("CARGO_MANIFEST_DIR"));
    command
}

pub fn snitchsim<S: AsRef<OsStr>>(arguments: impl IntoIterator<Item = S>) -> Output {
    command().args(arguments).output().unwrap().into()
}

impl From<std::process::Output> for Output {
    fn from(output: std::process::Output) -> Self {
        Self {
            status: output.status.code().unwrap_or(-1),
            stdout: String::from_utf8_lossy(&output.stdout).into_owned(),
            stderr: String::from_utf8_lossy(&output.stderr).into_owned(),
        }
    }
}

/// A path given from the project's root.
pub fn project_path(relative: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join(relative)
}

/// A folder that is removed with this value.
pub struct Scratch(tempfile::TempDir);

impl Default for Scratch {
    fn default() -> Self {
        Self(tempfile::tempdir().unwrap())
    }
}

impl Scratch {
    pub fn path(&self, name: &str) -> String {
        self.0.path().join(name).to_str().unwrap().to_owned()
    }

    /// Writes a file and returns its path.
    pub fn write(&self, name: &str, contents: impl AsRef<[u8]>) -> String {
        std::fs::write(self.path(name), contents).unwrap();
        self.path(name)
    }

    pub fn read(&self, name: &str) -> String {
        std::fs::read_to_string(self.path(name)).unwrap()
    }
}

/// An executable in which every hart runs `code`, with more symbols as (name, address, size).
pub fn elf(code: &[u32], symbols: &[(&str, u32, u32)]) -> Vec<u8> {
    let standard = [("_start", CODE, 0), ("tohost", TOHOST, 8), ("fromhost", TOHOST + 8, 8)];
    bare_elf(code, &[&standard, symbols].concat())
}

/// Like [`elf`], with only the symbols given. Its one segment is `code`, then zeros up to `TOHOST + 0x10000`.
pub fn bare_elf(code: &[u32], symbols: &[(&str, u32, u32)]) -> Vec<u8> {
    let bytes = |words: &[u32]| words.iter().flat_map(|word| word.to_le_bytes()).collect::<Vec<u8>>();
    let mut names = b"\0.text\0.symtab\0.strtab\0".to_vec();
    let mut table = vec![0; 4];
    for &(name, address, size) in symbols {
        const GLOBAL_IN_SECTION_1: u32 = 0x0001_0010;
        table.extend([names.len() as u32, address, size, GLOBAL_IN_SECTION_1]);
        names.extend(name.bytes().chain([0]));
    }
    names.resize(names.len().next_multiple_of(4), 0);
    let (code_size, table_size, names_size) = (4 * code.len() as u32, 4 * table.len() as u32, names.len() as u32);
    let code_at = 52 + 32;
    let (table_at, names_at) = (code_at + code_size, code_at + code_size + table_size);
    let identity = [0x464c_457f, 0x0001_0101, 0, 0];
    let header = [243 << 16 | 2, 1, CODE, 52, names_at + names_size, 0, 32 << 16 | 52, 40 << 16 | 1, 3 << 16 | 4];
    let segment = [1, code_at, CODE, CODE, code_size, TOHOST + 0x1_0000 - CODE, 7, 4];
    let sections = [
        [0; 10],
        [1, 1, 7, CODE, code_at, code_size, 0, 0, 4, 0],
        [7, 2, 0, 0, table_at, table_size, 3, 1, 4, 16],
        [15, 3, 0, 0, names_at, names_size, 0, 0, 1, 0],
    ];
    [bytes(&[&identity[..], &header, &segment, code, &table].concat()), names, bytes(sections.as_flattened())].concat()
}

/// Settings for a property test that tries the same `cases` inputs on every run.
pub fn seeded(cases: u32) -> proptest::test_runner::Config {
    let rng_seed = proptest::test_runner::RngSeed::Fixed(1);
    proptest::test_runner::Config { cases, rng_seed, failure_persistence: None, ..Default::default() }
}
