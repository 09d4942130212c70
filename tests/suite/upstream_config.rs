//! `--cfg` with the JSON5 files of pulp-platform/snitch_cluster.

use snitchsim::Config;

use crate::support::{Output, Scratch, project_path, snitchsim};

const SAMPLE: &str = "tests/formats/v1/upstream.json";

/// Prints the config of the sample after each `from` in it was replaced by its `to`.
fn edited(edits: &[(&str, &str)]) -> Output {
    let mut text = std::fs::read_to_string(project_path(SAMPLE)).unwrap();
    for (from, to) in edits {
        assert!(text.contains(from), "{from}");
        text = text.replacen(from, to, 1);
    }
    let scratch = Scratch::default();
    snitchsim(["config", "--cfg", &scratch.write("cluster.json", text)])
}

#[test]
fn references_are_followed_and_the_schema_fills_the_gaps() {
    let config = Config::load(project_path(SAMPLE), &["tcdm.banks=8".to_owned()]).unwrap();
    let expected = [
        ("cores", "2"),
        ("tcdm.size_kib", "64"),
        ("tcdm.banks", "8"),
        ("icache.ways", "4"),
        ("core.fp16", "true"),
        ("core.div_sqrt", "true"),
        ("core.outstanding_loads", "2"),
        ("frep.buffer", "64"),
        ("streams.indirection", "true"),
        ("dma_core.isa", "rv32ima"),
        ("memory.cluster_base", "536870912"),
        ("memory.dram_size_mib", "256"),
        // Where the schema's default is not that of the `snitch` preset.
        ("fpu.latency_fp32", "3"),
        ("fpu.latency_convert", "1"),
        ("dma.queue_depth", "3"),
        ("dma_core.outstanding_loads", "1"),
        ("core.copift", "false"),
        ("frep.loops", "1"),
    ];
    for (key, value) in expected {
        assert_eq!(config.get(key).unwrap(), value, "{key}");
    }
    assert_eq!(edited(&[]).succeeds().stderr, "");
}

#[test]
fn every_unmodelled_setting_is_named_at_once() {
    let edits = [
        ("xf16: true", "xpulpvect: true"),
        ("banks: 16", "banks: 16, topology: 'OmegaNet'"),
        ("cluster: {", "nr_clusters: 4, cluster: {"),
        ("lat_comp_fp64: 4", "lat_comp_fp64: 400, iso_crossings: true"),
    ];
    let named = ["worker.xpulpvect", "tcdm.topology = OmegaNet", "nr_clusters = 4", "lat_comp_fp64", "iso_crossings"];
    edited(&edits).fails(2, &named);
}

#[test]
fn unlike_cores_and_streamers_are_refused() {
    edited(&[("{ $ref: '#/worker' }", "{ xf8: true }")]).fails(2, &["worker.xf8 = false", "cores[0].xf8 = true"]);
    edited(&[("{}]", "{ data_credits: 8 }]")]).fails(2, &["ssrs[2].data_credits = 8", "alike"]);
    edited(&[("{}]", "{}, {}]")]).fails(2, &["4 streamers"]);
    edited(&[("xdma: true", "xdma: false")]).fails(2, &["mover.xdma"]);
}

#[test]
fn keys_without_effect_get_a_warning() {
    let edits = [("lat_comp_fp64", "lat_comp_fp46"), ("vm_support: false,", ""), ("'#/mover'", "'#/mover', xf8: true")];
    let stderr = edited(&edits).succeeds().stderr;
    for phrase in ["timing.lat_comp_fp46", "did you mean", "vm_support", "beside `$ref`"] {
        assert!(stderr.contains(phrase), "{phrase}: {stderr}");
    }
}

#[test]
fn broken_files_name_the_cause() {
    edited(&[("#/worker", "#/drone")]).fails(2, &["cluster.json", "cores[0]", "#/drone"]);
    edited(&[("mover: {", "mover: { $ref: '#/mover' }, other: {")]).fails(2, &["leads back to itself"]);
    edited(&[("banks: 16", "banks 16")]).fails(2, &["JSON5", "line"]);
    edited(&[("cluster: {", "clusters: {")]).fails(2, &["no `cluster`"]);
    edited(&[("xdma: true", "xdma: 'perhaps'")]).fails(2, &["mover.xdma must be true or false"]);
    edited(&[("banks: 16", &format!("banks: {}", "[".repeat(100_000)))]).fails(2, &["levels deep"]);
}
