//! Energy and area: the arithmetic, how it follows the config, and users' own tables.

use serde_json::Value;

use crate::support::{Scratch, assemble, snitchsim};

/// Hart 0 does 100 FMAs and 100 loads from the TCDM.
const WORK: &str = "
    only_hart 0
    li t0, 100; li t1, 0x10000000
    loop: fmadd.s ft3, ft4, ft5, ft6; lw a0, 0(t1); addi t0, t0, -1; bnez t0, loop
    fp_sync; exit";

fn report(options: &[&str]) -> Value {
    let scratch = Scratch::default();
    snitchsim([&["run", &scratch.write("work.elf", assemble(WORK)), "--json", "-"], options].concat()).succeeds().json()
}

fn figure(report: &Value, pointer: &str) -> f64 {
    report.pointer(pointer).and_then(Value::as_f64).unwrap_or_else(|| panic!("no {pointer}"))
}

#[track_caller]
fn assert_close(value: f64, expected: f64, tolerance: f64) {
    assert!((value - expected).abs() <= tolerance * expected, "{value}, not {expected}");
}

#[test]
fn energy_is_counts_times_prices_plus_idle() {
    let scratch = Scratch::default();
    let table = "fpu.fma_fp32 = 7\nfpu.issue = 0\nfpu.compare_move = 0\nscale.dynamic = 2\nscale.idle = 1\n\
                 leakage.mw_per_mm2 = 10\n[tcdm]\nbank_access = 3\ncrossbar_access = 1";
    let report = report(&["--energy", &scratch.write("table.toml", table), "--set", "clock_mhz=250"]);
    let component = |name| figure(&report, &format!("/energy_by_component_pj/{name}"));
    let time_ns = 4.0 * figure(&report, "/cycles");
    assert_close(component("fpu"), 100.0 * 7.0 * 2.0, 1e-12);
    assert_close(component("tcdm"), 100.0 * (3.0 + 1.0) * 2.0, 1e-12);
    assert_close(component("leakage"), 10.0 * figure(&report, "/area_mm2") * time_ns, 1e-12);
    let parts = report["energy_by_component_pj"].as_object().unwrap().values();
    assert_close(figure(&report, "/energy_pj"), parts.map(|pj| pj.as_f64().unwrap()).sum(), 1e-12);
    assert_close(figure(&report, "/power_mw"), figure(&report, "/energy_pj") / time_ns, 1e-12);
}

#[test]
fn cost_follows_the_config() {
    let base = report(&["--cfg", "controlpulp"]);
    for (change, rising) in [
        ("cores=16", &["/area_mm2", "/energy_by_component_pj/clock", "/energy_by_component_pj/tcdm"][..]),
        ("tcdm.size_kib=2048", &["/area_mm2", "/energy_by_component_pj/tcdm", "/energy_by_component_pj/leakage"]),
        ("tcdm.banks=64", &["/area_by_component_mm2/tcdm"]),
        ("data_width=64", &["/area_by_component_mm2/streams", "/energy_by_component_pj/tcdm"]),
        ("core.div_sqrt=true", &["/area_by_component_mm2/fpu"]),
        ("icache.size_kib=32", &["/area_by_component_mm2/icache", "/energy_by_component_pj/icache"]),
        ("clock_mhz=1000", &["/power_mw"]),
    ] {
        let changed = report(&["--cfg", "controlpulp", "--set", change]);
        assert!(rising.iter().all(|pointer| figure(&changed, pointer) > figure(&base, pointer)), "{change}");
    }
}

#[test]
fn the_default_cluster_has_its_published_area() {
    assert_close(figure(&report(&[]), "/area_mm2"), 0.56, 0.01);
}

#[test]
fn pricing_a_saved_report_equals_a_new_run() {
    let scratch = Scratch::default();
    let saved = scratch.write("report.json", report(&["--utilization"]).to_string());
    let table = "\u{feff}BASE = controlpulp\r\n[Core.Instruction]\r\nvalue = 1D1\r\ntrust = Measured\r\n";
    let table = scratch.write("table.toml", table);
    let mut priced = snitchsim(["price", &saved, "--energy", &table, "--json", "-"]).succeeds().json();
    let rerun = report(&["--utilization", "--energy", &table]);
    assert_ne!(priced["energy_pj"], report(&[])["energy_pj"]);
    priced["program"] = rerun["program"].clone();
    assert_eq!(priced, rerun);
}

#[test]
fn a_bad_table_or_report_is_refused_with_the_cause() {
    let scratch = Scratch::default();
    for (table, phrases) in [
        ("[fpu]\nfma_pf64 = 1", &["line 2", "did you mean `fpu.fma_fp64`"][..]),
        ("fpu.divide = -1", &["from 0"]),
        ("fpu.divide = nan", &["from 0"]),
        ("tcdm.rows_exponent = 500", &["from 0 to 4"]),
        ("fpu.divide = { trust = \"assumed\" }", &["no `value`"]),
        ("fpu.divide = { value = 1, trust = \"sure\" }", &["measured, derived or assumed"]),
        ("version = 2", &["version 2"]),
    ] {
        snitchsim(["price", "--energy", &scratch.write("table.toml", table)])
            .fails(2, &[phrases, &["table.toml"]].concat());
    }
    snitchsim(["price", &scratch.write("new.json", "{\"schema\": 2}")]).fails(2, &["new.json", "newer snitchsim"]);
    snitchsim(["price", &scratch.write("cut.json", &report(&[]).to_string()[..200])]).fails(2, &["cut.json", "line 1"]);
}

#[test]
fn every_built_in_entry_has_its_trust_and_source() {
    for file in ["area", "snitch", "controlpulp"] {
        let text =
            std::fs::read_to_string(crate::support::project_path(&format!("configs/energy/{file}.toml"))).unwrap();
        let tables: toml::Table = text.parse().unwrap();
        for (key, entry) in tables.values().filter_map(toml::Value::as_table).flatten() {
            assert!(entry.get("trust").is_some() && entry.get("source").is_some(), "{file}: {key}");
        }
    }
}

#[test]
fn the_controlpulp_table_gives_the_power_that_it_was_fitted_to() {
    // One core's power hardly depends on the problem, so the smallest stands in for three million cycles.
    for (problem, method, published_mw) in
        [("P12x12_H2", "parspl_8cores_sssr", 325.0), ("P3x3_H2", "vanilla_1core", 76.0)]
    {
        let report = snitchsim(["run", problem, "--solve-only", "--method", method, "--json", "-"]).succeeds().json();
        assert_close(figure(&report, "/regions/0/power_mw"), published_mw, 0.05);
    }
}
