//! The values at which the simulator has been compared with the RTL, cycle for cycle.

use super::Config;
use super::load::{leaves, plain_text};

/// Keys that have no bearing on cycles.
const UNTIMED_KEYS: [&str; 3] = ["version", "clock_mhz", "energy_table"];

/// The values in the recorded clusters of `tests/corpus` that differ from the `snitch` preset's.
const OTHER_CHECKED_VALUES: &[(&str, &[&str])] = &[
    ("cores", &["2", "3", "4", "16"]),
    ("data_width", &["32"]),
    ("tcdm.size_kib", &["1024"]),
    ("tcdm.banks", &["8", "16", "64"]),
    ("tcdm.hyperbanks", &["2"]),
    ("icache.size_kib", &["2", "4", "8"]),
    ("icache.ways", &["1", "4"]),
    ("icache.line_bits", &["128", "256"]),
    ("core.isa", &["rv32imaf"]),
    ("core.div_sqrt", &["true"]),
    ("core.fp16", &["false"]),
    ("core.fp16_alt", &["false"]),
    ("core.fp8", &["false"]),
    ("core.fp8_alt", &["false"]),
    ("core.simd", &["false"]),
    ("core.dot_product", &["false"]),
    ("core.copift", &["false"]),
    ("core.private_multiplier", &["true"]),
    ("core.outstanding_loads", &["1", "2", "8"]),
    ("core.outstanding_accesses", &["2", "8"]),
    ("core.fp_outstanding_loads", &["1", "2"]),
    ("core.fp_outstanding_accesses", &["1", "3"]),
    ("dma_core.isa", &["rv32imaf"]),
    ("fpu.latency_fp64", &["2", "4"]),
    ("fpu.latency_fp32", &["3"]),
    ("fpu.latency_noncomp", &["2"]),
    ("fpu.latency_convert", &["1", "3"]),
    ("fpu.latency_dot_product", &["2"]),
    ("fpu.address_queue_depth", &["4"]),
    ("frep.buffer", &["16", "64"]),
    ("frep.loops", &["1", "3"]),
    ("streams.data_credits", &["2"]),
    ("streams.index_credits", &["2"]),
    ("streams.address_spill", &["false"]),
    ("dma.data_width", &["128", "256"]),
    ("dma.channels", &["2"]),
    ("dma.queue_depth", &["2", "3"]),
    ("dma.bursts_in_flight", &["3", "8"]),
    ("axi.narrow_transactions", &["2"]),
    ("axi.wide_transactions", &["4"]),
    ("registers.fpu_in", &["true"]),
    ("registers.fpu_out", &["true"]),
    ("registers.tcdm_cuts", &["true"]),
    ("registers.external_narrow", &["true"]),
    ("registers.external_wide", &["true"]),
];

impl Config {
    /// The settings, as `KEY=VALUE`, whose value no comparison with the RTL has covered.
    pub(crate) fn unchecked_settings(&self) -> Vec<String> {
        let is_listed = |key: &str, value: &str| {
            OTHER_CHECKED_VALUES.iter().any(|(checked_key, values)| *checked_key == key && values.contains(&value))
        };
        let settings = self.differences_from_default().into_iter().filter(|(key, value)| !is_listed(key, value));
        settings.map(|(key, value)| format!("{key}={value}")).collect()
    }

    fn differences_from_default(&self) -> Vec<(String, String)> {
        let (ours, default) =
            (self.to_tree(), Self::preset("snitch").map(|preset| preset.to_tree()).unwrap_or_default());
        let default = leaves(&default);
        let differing =
            leaves(&ours).into_iter().filter(|leaf| !default.contains(leaf) && !UNTIMED_KEYS.contains(&&*leaf.0));
        differing.map(|(key, value)| (key, plain_text(value))).collect()
    }
}

#[cfg(test)]
mod tests {
    use std::collections::BTreeSet;

    use super::*;

    #[test]
    fn the_table_lists_exactly_what_the_corpus_covers() {
        let folders = std::fs::read_dir(concat!(env!("CARGO_MANIFEST_DIR"), "/tests/corpus")).unwrap();
        let files = folders.map(|folder| folder.unwrap().path().join("cluster.toml")).filter(|file| file.exists());
        let recorded: BTreeSet<_> =
            files.flat_map(|file| Config::load(file, &[]).unwrap().differences_from_default()).collect();
        let listed = OTHER_CHECKED_VALUES
            .iter()
            .flat_map(|(key, values)| values.iter().map(|value| (key.to_string(), value.to_string())));
        assert_eq!(listed.collect::<BTreeSet<_>>(), recorded);
    }

    #[test]
    fn only_values_outside_the_corpus_are_named() {
        let settings = ["cores=7", "tcdm.banks=64", "clock_mhz=123"].map(String::from);
        assert_eq!(Config::load("controlpulp", &settings).unwrap().unchecked_settings(), ["cores=7"]);
    }
}
