//! What users stored with the first release still opens, whole.

use serde_json::Value;

use crate::support::{project_path, snitchsim};

/// Later releases may add keys to what they write, but must keep every old one with its value.
fn contains(new: &Value, old: &Value) -> bool {
    match (new, old) {
        (Value::Object(new), Value::Object(old)) => {
            old.iter().all(|(key, old)| new.get(key).is_some_and(|new| contains(new, old)))
        }
        (Value::Array(new), Value::Array(old)) => {
            new.len() == old.len() && new.iter().zip(old).all(|(new, old)| contains(new, old))
        }
        _ => new == old,
    }
}

fn sample(name: &str) -> String {
    std::fs::read_to_string(project_path("tests/formats/v1").join(name)).unwrap()
}

#[test]
fn a_version_1_config_keeps_every_key() {
    let printed = snitchsim(["config", "--cfg", "tests/formats/v1/config.toml"]).succeeds().stdout;
    assert!(
        contains(&toml::from_str(&printed).unwrap(), &toml::from_str(&sample("config.toml")).unwrap()),
        "{printed}"
    );
}

#[test]
fn a_version_1_report_keeps_every_key() {
    let report = snitchsim::Report::from_file(project_path("tests/formats/v1/report.json")).unwrap();
    let [new, old]: [Value; 2] =
        [report.to_json(), sample("report.json")].map(|text| serde_json::from_str(&text).unwrap());
    assert!(contains(&new, &old));
    assert!(["utilization", "profile", "output"].iter().all(|key| old.get(key).is_some()));
}

#[test]
fn a_version_1_energy_table_gives_the_prices_that_it_gave() {
    let arguments =
        ["price", "tests/formats/v1/report.json", "--energy", "tests/formats/v1/energy.toml", "--json", "-"];
    let (priced, saved) =
        (snitchsim(arguments).succeeds().json(), serde_json::from_str::<Value>(&sample("report.json")).unwrap());
    for key in ["energy_pj", "power_mw", "area_mm2"] {
        assert!((priced[key].as_f64().unwrap() / saved[key].as_f64().unwrap() - 1.0).abs() < 1e-12, "{key}");
    }
}
