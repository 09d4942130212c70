//! Config files and overrides, as people write them.

use proptest::prelude::*;
use snitchsim::{Config, Job, Program, Status};

use crate::support::{Scratch, assemble, seeded, snitchsim};

const CLEAN: &str =
    "preset = \"controlpulp\"\ncores = 4\nclock_mhz = 250.0\n[tcdm]\nbanks = 64\n[core]\ndiv_sqrt = true\n";

fn load(contents: impl AsRef<[u8]>) -> snitchsim::Result<Config> {
    Config::load(Scratch::default().write("cluster.toml", contents), &[])
}

#[test]
fn a_file_overrides_its_preset_and_set_overrides_the_file() {
    let scratch = Scratch::default();
    let config = Config::load(scratch.write("c.toml", CLEAN), &["cores=2".into(), "cores = 3".into()]).unwrap();
    for (key, value) in [("cores", "3"), ("tcdm.banks", "64"), ("tcdm.size_kib", "1024"), ("core.isa", "rv32imaf")] {
        assert_eq!(config.get(key).unwrap(), value);
    }
}

#[test]
fn every_way_of_writing_gives_the_clean_result() {
    let utf16: Vec<u8> = format!("\u{feff}{CLEAN}").encode_utf16().flat_map(u16::to_le_bytes).collect();
    let variants = [
        format!("\u{feff}{CLEAN}"),
        CLEAN.replace('\n', "\r\n"),
        CLEAN.replace(' ', "\t").replace('\n', " # why\n\n"),
        CLEAN.to_uppercase(),
        CLEAN.replace("250.0", "2.5D2").replace("= 4", "= 4e+00").replace("64", "0x40"),
        CLEAN.replace("250.0", "250").replace("= 4", "= \"4\"").replace('_', "-"),
        CLEAN.replace('"', ""),
        CLEAN.replace("\"controlpulp\"", "“ControlPULP”"),
        CLEAN.replace("[tcdm]\n", "tcdm."),
    ];
    for variant in variants.map(String::into_bytes).into_iter().chain([utf16]) {
        assert_eq!(load(&variant), load(CLEAN), "{}", String::from_utf8_lossy(&variant));
    }
}

#[test]
fn a_mistake_gets_its_file_line_and_cure() {
    for (text, phrases) in [
        ("\ncoers = 4", &["line 2", "did you mean `cores`"][..]),
        ("[tcdm]\nbnaks = 4", &["line 2", "did you mean `tcdm.banks`"]),
        ("banks = 16", &["did you mean `tcdm.banks`"]),
        ("[tcdm]\ncores = 4", &["before the first [table]"]),
        ("", &["is empty"]),
        ("cores = 0", &["line 1", "from 1 to 64"]),
        ("cores = 2.5", &["whole number"]),
        ("cores = 4\nCores = 5", &["line 2", "already set in line 1"]),
        ("cores = [1, 2]", &["one value"]),
        ("tcdm.banks = 33", &["power of two from 1 to 256"]),
        ("tcdm.banks = 4", &["from 8 to 256", "dma.data_width"]),
        ("clock_mhz = nan", &["from 1 to 10000"]),
        ("clock_mhz = 1,5", &["cannot be 1,5"]),
        ("data_width = 32", &["core.isa", "rv32imaf"]),
        ("memory.alias_base = 0x10000000", &["overlap"]),
        ("preset = \"snich\"", &["line 1", "snitch"]),
        ("future = 1\nversion = 2", &["newer snitchsim"]),
        ("\n\n[tcdm", &["line 3", "TOML"]),
    ] {
        let message = load(text).unwrap_err().to_string();
        assert!(message.contains("cluster.toml") && phrases.iter().all(|p| message.contains(p)), "{text}: {message}");
    }
}

#[test]
fn bad_options_exit_with_2() {
    snitchsim(["config", "--set", "cores"]).fails(2, &["KEY=VALUE"]);
    snitchsim(["config", "--set", "tcdm=4"]).fails(2, &["size_kib, banks"]);
    snitchsim(["config", "--cfg", "controlpul"]).fails(2, &["did you mean `controlpulp`"]);
    snitchsim(["config", "--cfg", "missing.toml"]).fails(2, &["missing.toml", "no such file"]);
}

#[test]
fn a_printed_config_and_the_preset_files_read_back() {
    for preset in ["snitch", "controlpulp"] {
        let printed = snitchsim(["config", "--cfg", preset]).succeeds().stdout;
        assert_eq!(load(&printed), Config::preset(preset));
        assert_eq!(snitchsim(["config", "--cfg", &format!("configs/{preset}.toml")]).stdout, printed);
    }
}

proptest! {
    #![proptest_config(seeded(300))]

    #[test]
    fn a_mangled_file_is_refused_or_valid(at in 0..CLEAN.len(), cut in 0..6usize, noise in "[ -~\n\"=\\[\\].é\u{0}]{0,8}") {
        let text = format!("{}{noise}{}", &CLEAN[..at], &CLEAN[(at + cut).min(CLEAN.len())..]);
        match load(text) {
            Ok(config) => prop_assert_eq!(config.validate(), Ok(())),
            Err(error) => prop_assert!(error.to_string().contains("cluster.toml")),
        }
    }
}

#[test]
fn every_key_is_documented() {
    let page = std::fs::read_to_string(crate::support::project_path("docs/config.md")).unwrap();
    let config: toml::Table = snitchsim(["config"]).succeeds().stdout.parse().unwrap();
    for (name, value) in config.iter().filter(|(name, _)| *name != "dma_core") {
        let keys =
            value.as_table().map_or(vec![name.clone()], |t| t.keys().map(|key| format!("{name}.{key}")).collect());
        for key in keys {
            assert!(page.contains(&format!("`{key}`")), "docs/config.md lacks {key}");
        }
    }
}

/// Every key whose value the program of [`exercise`] does not depend on.
fn free_keys() -> Vec<String> {
    let config = toml::Table::try_from(Config::preset("snitch").unwrap()).unwrap();
    let keys = config.iter().flat_map(|(name, value)| match value.as_table() {
        Some(table) => table.keys().map(|key| format!("{name}.{key}")).collect(),
        None => vec![name.clone()],
    });
    keys.filter(|key| !key.ends_with("_base") && !["memory.boot_address", "memory.first_hart_id"].contains(&&**key))
        .collect()
}

/// The DMA core brings in the number 3. Each compute core multiplies it by 7 and adds it to a sum, which is the exit code.
fn exercise(cores: &str) -> Program {
    let source = format!(
        "li s0, 0x10000000; csrr s1, mhartid; li s2, {cores}; bne s1, s2, compute
        la t0, three; dmsrc t0, zero; dmdst s0, zero; li t0, 8; dmcpyi t0, t0, 0
        landed: lw t0, 0(s0); beqz t0, landed
        barrier; barrier; lw a0, 4(s0); exit a0
        compute: barrier
        flw ft3, 0(s0); fcvt.w.s t0, ft3; li t1, 7; mul t0, t0, t1; addi t1, s0, 4; amoadd.w t0, t0, (t1); fence
        barrier; spin: wfi; j spin
        .align 128; three: .float 3.0, 0.0"
    );
    Program::from_bytes(assemble(&source)).unwrap()
}

const VALUES: [&str; 16] =
    ["0", "1", "2", "3", "4", "8", "12", "16", "29", "32", "64", "128", "256", "1024", "65536", "rv32imafc"];

proptest! {
    #![proptest_config(seeded(40))]

    #[test]
    fn every_accepted_config_runs(
        preset in prop::sample::select(&["snitch", "controlpulp"][..]),
        changes in prop::collection::vec((prop::sample::select(free_keys()), prop::sample::select(&VALUES[..])), 100),
    ) {
        let mut config = Config::preset(preset).unwrap();
        for (key, value) in changes {
            let mut changed = config.clone();
            if changed.set(&key, value).and_then(|()| changed.validate()).is_ok() {
                config = changed;
            }
        }
        let cores = config.get("cores").unwrap();
        let report = Job::new(exercise(&cores), config).unwrap().max_cycles(50_000).run().unwrap();
        prop_assert_eq!((report.status, report.exit_code), (Status::Exited, 21 * cores.parse::<u32>().unwrap()), "{:?}", report.fault);
        prop_assert!(report.total.energy_pj.is_some_and(f64::is_normal) && report.area_mm2.is_normal());
    }
}
