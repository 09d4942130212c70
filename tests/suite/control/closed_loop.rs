use serde_json::Value;

use crate::support::{Scratch, snitchsim};

/// Starts hot and changes the budget early, so that a short run meets both limits.
const HARD_START: &str = "[temperature]\ninitial_die_c = 78\n[budget_from_ms]\n0 = 12.5\n30 = 4\n";

fn number(value: &Value, key: &str) -> f64 {
    value[key].as_f64().unwrap_or_else(|| panic!("no {key} in {value}"))
}

fn column(csv: &str, name: &str) -> Vec<f64> {
    let index = csv.lines().next().unwrap().split(',').position(|header| header == name).unwrap();
    csv.lines().skip(1).map(|row| row.split(',').nth(index).unwrap().parse().unwrap()).collect()
}

fn csv_of(plant: &str, arguments: &[&str]) -> String {
    let scratch = Scratch::default();
    let plant = scratch.write("plant.toml", format!("version = 1\n{plant}"));
    let common = ["mpc", "P3x3_H2", "--seconds", "0.06", "--csv", "-", "--plant", &plant];
    snitchsim(common.iter().chain(arguments)).succeeds().stdout
}

fn largest(values: &[f64]) -> f64 {
    values.iter().copied().fold(f64::MIN, f64::max)
}

#[test]
#[ignore = "needs half a minute"]
fn the_papers_run_holds_the_limit_and_the_pruning_rule() {
    let csv = snitchsim(["mpc", "P9x9_H2", "--seconds", "2", "--csv", "-"]).succeeds().stdout;
    let (peak_c, power_w, budget_w) =
        (column(&csv, "max_temperature_c"), column(&csv, "power_w"), column(&csv, "budget_w"));
    assert!(largest(&peak_c) < 85.0 + 1.7);
    assert!(peak_c.iter().filter(|&&peak_c| peak_c > 84.5).count() > 400, "the limit does not bind");
    assert!(power_w.iter().zip(budget_w).filter(|(used, budget)| **used > 0.9 * budget).count() > 1000);
    let study = snitchsim(["prune", "P5x5_H2", "--cutoff", "0.005", "--json", "-"]).succeeds().json();
    assert!(number(&study["trials"][1], "worst_rmse_change_c") <= 0.5);
}

#[test]
fn both_controllers_meet_the_limit_and_then_the_budget() {
    for (controller, allowed_c) in [("mpc", 0.5), ("pid", 1.7)] {
        let csv = csv_of(HARD_START, &["--controller", controller]);
        let peak_c = largest(&column(&csv, "max_temperature_c"));
        assert!((84.5..85.0 + allowed_c).contains(&peak_c), "{controller}: {peak_c}");
        let late_w = column(&csv, "power_w")[40..].iter().sum::<f64>() / 20.0;
        assert!((0.85..1.05).contains(&(late_w / 36.0)), "{controller}: {late_w}");
    }
}

#[test]
fn a_domain_keeps_its_own_budget() {
    let csv = csv_of("[domains]\nbudget_w_per_element = 3\n", &[]);
    let quadrant = [0, 1, 3, 4].map(|element| column(&csv, &format!("power_w_{element}"))[50]).iter().sum::<f64>();
    assert!((10.0..12.5).contains(&quadrant), "{quadrant}");
}

#[test]
fn a_chip_that_starts_too_hot_cools_and_then_works_again() {
    let csv = csv_of("[temperature]\ninitial_die_c = 100\n", &[]);
    let (peak_c, ghz) = (column(&csv, "max_temperature_c"), column(&csv, "mean_frequency_ghz"));
    assert!(ghz[3] < 0.5 && ghz[55] > 2.0 && peak_c[55] < 85.5, "{ghz:?} {peak_c:?}");
}

#[test]
fn a_seed_decides_the_run() {
    assert_eq!(csv_of("", &["--seed", "7"]), csv_of("", &["--seed", "7"]));
    assert_ne!(csv_of("", &["--seed", "7"]), csv_of("", &["--seed", "8"]));
}

#[test]
fn a_late_controller_skips_releases() {
    assert_eq!(column(&csv_of("", &["--latency-us", "2500"]), "released")[..6], [1.0, 0.0, 0.0, 1.0, 0.0, 0.0]);
    assert!(column(&csv_of("", &["--latency-us", "1000"]), "released").iter().all(|&released| released == 1.0));
}

#[test]
fn the_cluster_follows_the_host_step_by_step() {
    let scratch = Scratch::default();
    let plant = scratch.write("plant.toml", "[temperature]\ninitial_die_c = 84\n[controller]\nperiod_ms = 0.1");
    let run = |extra: &[&str]| {
        let common = ["mpc", "P2x2_H2", "--seconds", "0.0008", "--precision", "fp64", "--csv", "-", "--plant", &plant];
        snitchsim(common.iter().chain(extra)).succeeds().stdout
    };
    let on_cluster = run(&["--on", "cluster", "--cfg", "snitch", "--method", "parspl_sssr"]);
    let latency_us = column(&on_cluster, "latency_us");
    assert!(latency_us[0] > latency_us[7] && latency_us[0] < 100.0, "cold caches show at first: {latency_us:?}");
    let untimed = run(&["--on", "cluster", "--cfg", "snitch", "--method", "parspl_sssr", "--functional"]);
    assert_eq!(column(&untimed, "rmse_c"), column(&run(&[]), "rmse_c"));
    let on_host = run(&["--latency-us", &latency_us[7].to_string()]);
    for name in ["max_temperature_c", "rmse_c"] {
        let pairs = column(&on_cluster, name).into_iter().zip(column(&on_host, name));
        assert!(pairs.clone().all(|(a, b)| (a - b).abs() < 0.02), "{name}: {pairs:?}");
    }
}

#[test]
fn a_slow_cluster_misses_its_deadlines() {
    let arguments = "mpc P2x2_H2 --seconds 0.006 --on cluster --method parspl_sssr --set clock_mhz=20 --json -";
    let run = &snitchsim(arguments.split(' ')).succeeds().json()["runs"][0];
    let timing = &run["timing"];
    assert!(number(timing, "min_latency_us") > 1000.0, "{timing}");
    assert!((number(timing, "min_slack_us") + number(timing, "max_latency_us") - 1000.0).abs() < 1e-6);
    assert_eq!(number(timing, "missed_deadlines") + number(run, "skipped_releases"), 6.0);
}

#[test]
fn the_summary_agrees_with_the_rows() {
    let scratch = Scratch::default();
    let csv = csv_of(HARD_START, &["--json", &scratch.path("run.json"), "--plot", &scratch.path("run.svg")]);
    let run = &serde_json::from_str::<Value>(&scratch.read("run.json")).unwrap()["runs"][0];
    assert!((number(run, "peak_temperature_c") - largest(&column(&csv, "max_temperature_c"))).abs() < 1e-3);
    assert!((number(run, "mean_power_w") - column(&csv, "power_w").iter().sum::<f64>() / 60.0).abs() < 1e-3);
    assert!(scratch.read("run.svg").contains("Budget"));
}

#[test]
fn stored_results_keep_their_columns_and_keys() {
    let header = |csv: &str| csv.lines().next().unwrap().split(',').map(str::to_owned).collect::<Vec<_>>();
    let now = header(&csv_of("", &[]));
    assert!(header(include_str!("../../formats/v1/closed_loop.csv")).iter().all(|name| now.contains(name)));
    let stored: Value = serde_json::from_str(include_str!("../../formats/v1/closed_loop.json")).unwrap();
    let now = snitchsim(["mpc", "P1x1_H1", "--seconds", "0.002", "--json", "-"]).succeeds().json();
    for (stored, now) in [(&stored, &now), (&stored["runs"][0], &now["runs"][0])] {
        assert!(stored.as_object().unwrap().keys().all(|key| now.get(key).is_some()));
    }
}

#[test]
fn the_search_takes_the_sparsest_model_within_the_rule() {
    let search = |within: &str| {
        let arguments = ["prune", "P3x3_H2", "--seconds", "0.05", "--cutoff", "0.0001,0.005", "--json", "-"];
        snitchsim(arguments.iter().chain(&["--within", within])).succeeds().json()
    };
    assert_eq!(search("0.5")["cutoff"], 0.005);
    assert_eq!(search("0")["cutoff"], 0.0);
}

#[test]
fn the_first_plant_version_and_the_printed_one_open_whole() {
    let scratch = Scratch::default();
    let printed = scratch.write("plant.toml", snitchsim(["plant"]).succeeds().stdout);
    let export = |extra: &[&str]| snitchsim(["qp", "P2x2_H2", "--export", "-"].iter().chain(extra)).succeeds().stdout;
    assert_eq!(export(&["--plant", &printed]), export(&[]));
    assert_eq!(export(&["--plant", "tests/formats/v1/plant.toml"]), export(&[]));
}

#[test]
fn bad_input_is_named() {
    let scratch = Scratch::default();
    for (text, phrases) in [
        ("[silicon]\nthicknes_mm = 1", &["line 2", "did you mean `silicon.thickness_mm`"][..]),
        ("[silicon]\nthickness_mm = nan", &["line 2", "from 0.001 to 1000"]),
        ("version = 2\nnew = 1", &["version 2"]),
        ("[budget_from_ms]\n5 = 1", &["from 0"]),
        ("[workloads]\nmine = { capacitance_nf = 1 }", &["workloads.mine.shortest_ms", "missing"]),
        ("[temperature]\nlimit_c = 20", &["above temperature.ambient_c"]),
    ] {
        snitchsim(["mpc", "P2x2_H2", "--plant", &scratch.write("p.toml", text)]).fails(2, phrases);
    }
    snitchsim(["mpc", "P0x3_H2"]).fails(2, &["from 1 to 2500"]);
    snitchsim(["mpc", "P99999999999999999999x3_H2"]).fails(2, &["from 1 to 2500"]);
    snitchsim(["mpc", "9x9"]).fails(2, &["P9x9_H2"]);
    snitchsim(["mpc", "P3x3_H2", "--seconds", "1e9"]).fails(2, &["--seconds"]);
}
