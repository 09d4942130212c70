use proptest::prelude::*;

use super::Qp;
use crate::solver::sparse::Csc;

const INF: f64 = f64::INFINITY;
const QPS: &str = include_str!("../../../workloads/problems/portfolio.qps");
const JSON: &str = include_str!("../../../tests/formats/v1/qp.json");

#[track_caller]
fn refused(text: &str, phrases: &[&str]) {
    let message = Qp::parse(text).unwrap_err().to_string();
    assert!(phrases.iter().all(|phrase| message.contains(phrase)), "{message}");
}

#[test]
fn every_part_of_qps_has_its_meaning() {
    let qp = Qp::parse(
        "NAME all\nOBJSENSE\n MAX\nROWS\n N gain\n N unused\n E up\n E down\n L most\n G least\n\
         COLUMNS\n a gain 1 up 2\n a unused 9\n b down 3 most 4\n c least 5\n d gain -2\n e gain 0\n\
         RHS\n rhs gain 7 up 1\n rhs down 1 most 1\n rhs least 1\n\
         RANGES\n rng up 2 down -2\n rng most -3 least 3\n\
         BOUNDS\n FR bnd a\n UP bnd b -1\n FX bnd c 2\n MI bnd d\n UP bnd d 1e30\n\
         QUADOBJ\n a a -2\n b a 1\n b b -2\nENDATA",
    )
    .unwrap();
    assert_eq!(qp.p, Csc::from_triplets(5, 5, [(0, 0, 2.0), (0, 1, -1.0), (1, 1, 2.0)]));
    assert_eq!((&qp.q[..], qp.offset), (&[-1.0, 0.0, 0.0, 2.0, 0.0][..], 7.0));
    let rows = [(0, 0, 2.0), (1, 1, 3.0), (2, 1, 4.0), (3, 2, 5.0), (4, 1, 1.0), (5, 2, 1.0), (6, 4, 1.0)];
    assert_eq!(qp.a, Csc::from_triplets(7, 5, rows));
    assert_eq!(qp.l, [1.0, -1.0, -2.0, 1.0, -INF, 2.0, 0.0]);
    assert_eq!(qp.u, [3.0, 1.0, 1.0, 4.0, -1.0, 2.0, INF]);
    assert_eq!(qp.objective(&[1.0, 0.0, 0.0, 0.0, 0.0]), 1.0 - 1.0 - 7.0);
}

#[test]
fn qps_as_people_write_it() {
    let both_triangles = "    STOCKS    VENTURE            2.0\n VENTURE STOCKS 2\n";
    for variant in [
        QPS.to_lowercase(),
        QPS.replace("    ", "\t"),
        QPS.lines().map(|line| line.trim().to_owned() + "\n\n").collect(),
        QPS.replace("16.0", "1.6D+01").replace("0.5\n", "5e-1 $ half\n"),
        QPS.replace("BND", "").replace("    RHS   ", "          "),
        QPS.replace("BONDS ", "BO NDS"),
        QPS.replace("STOCKS    VENTURE", "VENTURE   STOCKS"),
        QPS.replace("QUADOBJ", "QSECTION VARIANCE"),
        QPS.replace("QUADOBJ", "QMATRIX").replace("    STOCKS    VENTURE            2.0\n", both_triangles),
    ] {
        assert_eq!(Qp::parse(&variant), Qp::parse(QPS), "{variant}");
    }
}

#[test]
fn doubtful_qps_is_refused_with_its_line() {
    refused(&QPS.replace("ENDATA", ""), &["ENDATA"]);
    refused(&QPS.replace("BOUNDS", "BOUNSD"), &["line 13", "did you mean `BOUNDS`"]);
    refused(&QPS.replace("RETURN            10.0", "RETRUN 10"), &["line 9", "did you mean `RETURN`"]);
    refused(&QPS.replace("10.0", "10,0"), &["line 9", "decimal point"]);
    refused(&QPS.replace("ENDATA", " BONDS BONDS 1\nENDATA"), &["line 22", "twice"]);
    refused(&QPS.replace("ENDATA", " VENTURE STOCKS 3\nENDATA"), &["line 22", "differs"]);
    refused(&QPS.replace("UP BND       BONDS", "BV BND       BONDS"), &["line 14", "integer"]);
    refused(&QPS.replace("UP BND       STOCKS", "UP OTHER     STOCKS"), &["line 15", "second set"]);
    refused(&QPS.replace("QUADOBJ", " LO BND BONDS 1\nQUADOBJ"), &["inconsistent", "BONDS"]);
    refused(&QPS.replace("QUADOBJ", "QCMATRIX TOTAL"), &["line 17", "quadratic constraints"]);
}

#[test]
fn json_as_people_write_it() {
    let rest = "q: [1, '1D0'], A: [[1, 1], [1, 0], [0, 1]], L: [1, 0, -Infinity], u: [1, .7, 7e-01,], offset: 0.5";
    for p in [
        "[[4, 1], [1, 2]]",
        "[[4, 0], [1, 2]] /* lower */",
        "{row: [1, 0, 0, 0], col: [1, 1, 0, 0], data: [2, 1, 3, 1]}",
        "{format: 'CSC', indptr: [0, 1, 3], indices: [0, 1, 0], data: [4, 2, 1]}",
        "{format: 'csr', indptr: [0, 2, 3], indices: [0, 1, 1], data: [4, 1, 2], shape: [2, 2]}",
    ] {
        assert_eq!(Qp::parse(&format!("// a QP\n{{p: {p}, {rest}}}")), Qp::parse(JSON), "{p}");
    }
    assert_eq!(Qp::parse(&JSON.replace("null", "-1e30")), Qp::parse(JSON));
}

#[test]
fn doubtful_json_is_refused() {
    refused(&JSON.replace("offset", "ofset"), &["line", "did you mean `offset`"]);
    refused(&JSON.replace("\"u\"", "\"l\""), &["twice"]);
    refused(&JSON.replace("\"version\": 1", "\"version\": 2"), &["version 2"]);
    refused(&JSON.replace("0.7,0.7", "0.7,NaN"), &["line 7", "NaN"]);
    refused(&JSON.replace("[3,2]", "[3000000000000,2]"), &["inconsistent", "3 × 2"]);
    refused(&JSON.replace("[0,1,0,2]", "[1,2,1,3]"), &["A.row[3]", "start at 0"]);
    refused("{P: [[4, 1], [2, 2]], q: [0, 0]}", &["differs"]);
    refused("{P: {indptr: [0, 1], indices: [0], data: [1]}, q: [0]}", &["format"]);
    refused(&format!("{{q: {}", "[".repeat(100_000)), &["expected a number"]);
    refused(&format!("{{q: [{}]}}", "0,".repeat(70_000)), &["limit"]);
}

fn mutated(text: &'static str) -> impl Strategy<Value = String> {
    let pieces =
        vec!["", "\n", " ", "-", "0", "1e308", "inf", "null", "[", "]", "{", ",", "é", "RHS", "RANGES", " E X"];
    prop::collection::vec((0..text.len(), 0..12_usize, prop::sample::select(pieces)), 1..4).prop_map(move |edits| {
        let mut chars: Vec<char> = text.chars().collect();
        for (at, length, piece) in edits {
            chars.splice(at.min(chars.len())..(at + length).min(chars.len()), piece.chars());
        }
        chars.into_iter().collect()
    })
}

proptest! {
    #![proptest_config(ProptestConfig { cases: 4000, rng_seed: proptest::test_runner::RngSeed::Fixed(1), failure_persistence: None, ..Default::default() })]

    #[test]
    fn a_damaged_file_is_refused_or_survives_export(text in prop_oneof![mutated(QPS), mutated(JSON)]) {
        if let Ok(qp) = Qp::parse(&text) {
            prop_assert_eq!(Qp::parse(&qp.to_json()), Ok(Qp { negated: false, ..qp }));
        }
    }
}
