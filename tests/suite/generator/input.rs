//! Linear systems and right-hand sides as people write them. Every spelling here is of one system:
//! [4 2 0; 2 -1 1; 0 1 2.5] x = (8, 3, 9.5), whose solution is (1, 2, 3).

use proptest::prelude::*;
use snitchsim::solver::Problem;

use super::{relative_error, run};
use crate::support::{Scratch, seeded, snitchsim};

const BANNER: &str = "%%MatrixMarket matrix coordinate real symmetric\n";
const LOWER: &str = "3 3 5\n1 1 4\n2 1 2\n2 2 -1\n3 2 1\n3 3 2.5\n";
const FACTOR: &str = r#""Lp": [0, 1, 2, 2], "Li": [1, 2], "Lx": [0.5, -0.5], "D": [4, -2, 3]"#;
const MATRIX: &str = r#""Kp": [0, 2, 5, 7], "Ki": [0, 1, 0, 1, 2, 1, 2], "Kx": [4, 2, 2, -1, 1, 1, 2.5]"#;

#[track_caller]
fn assert_solved(matrix: impl AsRef<[u8]>, rhs: &str) {
    let scratch = Scratch::default();
    let options = format!("--cfg snitch --method vanilla --set cores=1 --rhs {}", scratch.write("b.txt", rhs));
    assert!(relative_error(&run(&scratch.write("k", matrix), &options, 3).solution, &[1.0, 2.0, 3.0]) < 1e-14);
}

#[test]
fn numbers_beyond_fp32_are_refused_in_fp32_alone() {
    let scratch = Scratch::default();
    let elf = scratch.path("solver.elf");
    for (entry, rhs, cause) in [("1e46", "1", "row 1"), ("1e-46", "1", "row 1"), ("1", "1e-50", "too small")] {
        let matrix = scratch.write("k.mtx", format!("{BANNER}1 1 1\n1 1 {entry}\n"));
        let rhs = scratch.write("b.txt", rhs);
        snitchsim(["gen", &matrix, "--rhs", &rhs, "-o", &elf]).fails(2, &[cause]);
        snitchsim(["gen", &matrix, "--rhs", &rhs, "-o", &elf, "--cfg", "snitch", "--method", "vanilla"]).succeeds();
    }
}

#[test]
fn a_solution_that_a_tiny_pivot_ruins_comes_with_a_warning_whose_advice_works() {
    let scratch = Scratch::default();
    let matrix = scratch.write("k.mtx", format!("{BANNER}3 3 5\n1 1 -1\n2 1 1\n3 1 1\n2 2 1e-10\n3 3 1\n"));
    let rhs = scratch.write("b.txt", "1\n2\n3\n");
    for (ordering, warns) in [("amd", true), ("stable", false)] {
        let output =
            snitchsim(["run", &matrix, "--rhs", &rhs, "--method", "vanilla", "--ordering", ordering]).succeeds();
        assert_eq!(output.stderr.contains("the solution is wrong"), warns, "{}", output.stderr);
    }
}

#[test]
fn a_thermal_name_without_its_horizon_is_told_so() {
    snitchsim(["run", "P9x9"]).fails(2, &["P9x9_H2"]);
}

#[test]
fn a_linear_system_is_not_taken_for_a_qp() {
    let scratch = Scratch::default();
    let matrix = scratch.write("k.mtx", format!("{BANNER}{LOWER}"));
    snitchsim(["run", &matrix, "--rho", "1"]).fails(2, &["--rho is for ADMM"]);
    snitchsim(["qp", &matrix]).fails(2, &["k.mtx", "a linear system"]);
}

#[test]
fn every_spelling_of_a_matrix_gives_the_same_solution() {
    let clean = format!("{BANNER}{LOWER}");
    let both = "3 3 7\n1 1 4\n2 1 2\n1 2 2\n2 2 -1\n3 2 1\n2 3 1\n3 3 2.5\n";
    let spellings = [
        format!("\u{feff}\n% a title\n{}", clean.to_uppercase().replace(' ', "\t").replace('\n', " \r\n\r\n")),
        format!("{BANNER}% upper, unsorted\n3 3 5\n3 3 25D-1\n2 3 1e+00 % note\n1 2 +2.\n2.0 2 -1\n1 1 4"),
        format!("{BANNER}{both}"),
        format!("{}{both}", BANNER.replace("symmetric", "general")),
        format!("{BANNER}3 3 6\n1 1 1\n2 1 2\n2 2 -1\n3 2 1\n3 3 2.5\n1 1 3\n"),
        "%%MatrixMarket matrix array real symmetric\n3 3\n4\n2\n0\n-1\n1\n2.5\n".into(),
        format!(r#"{{"n": 3, {FACTOR}, {MATRIX}, "P": [0, 1, 2], "name": "example"}}"#),
        format!("// only the factor\n{{{},}}", FACTOR.to_lowercase()),
        r#"{"Kp": [0, 2, 4, 5], "Ki": [2, 0, 1, 2, 2], "Kx": [1, 2.5, 4, 2, -1], "P": [2, 0, 1.0]}"#.into(),
    ];
    spellings.iter().for_each(|text| assert_solved(text, "8\n3\n9.5\n"));
    assert_solved(
        format!("\u{feff}{clean}").encode_utf16().flat_map(u16::to_le_bytes).collect::<Vec<_>>(),
        "8\n3\n9.5",
    );
    assert_solved(&clean, "\u{feff}# b\r\n\r\n 8.\t\r\n3e+00 # second\r\n95D-1\r\n");
    assert_solved(&clean, "%%MatrixMarket matrix array real general\n3 1\n8\n3\n9.5\n");
}

#[test]
fn a_faulty_or_ambiguous_matrix_is_refused_with_its_place_and_cause() {
    let clean = format!("{BANNER}{LOWER}");
    let json = format!(r#"{{"n": 3, {FACTOR}, {MATRIX}, "P": [0, 1, 2]}}"#);
    let with_sixth = |entry: &str| format!("{}{entry}\n", clean.replace("3 3 5", "3 3 6"));
    for (text, message) in [
        (clean.replace("real", "complex"), "line 1: the banner says `complex`"),
        (clean.replace("symmetric", "symetric"), "did you mean `symmetric`"),
        (clean.replace("symmetric", "general"), "line 4: entry (2, 1), counting from 1, has no mirror image"),
        (clean.replace("3 3 5", "3 4 5"), "line 2: the matrix is 3 × 4"),
        (clean.replace("3 3 5", "0 0 0"), "the matrix is empty"),
        (clean.replace("3 3 5", "3 3 6"), "the file ends after 5"),
        (clean.replace("3 3 5", "3 3 4"), "line 7: more entries than the 4"),
        (clean.replace("3 3 5", "3 3 999999999999"), "the limit is 4000000"),
        (clean.replace("3 3 5", "2000000000 2000000000 5"), "the limit is 65535"),
        (clean.replace("1 1 4", "0 0 4"), "line 3: index 0 lies outside"),
        (clean.replace("2.5", "nan"), "line 7"),
        (with_sixth("1 2 7"), "the matrix is not symmetric"),
        (with_sixth("2 1 2"), "line 8: entry (2, 1), counting from 1, is given twice"),
        (json.replace("\"Lx\"", "\"Lxx\""), "`Lx` is missing (is `Lxx` meant to be it?)"),
        (json.replace("\"P\"", "\"perm\""), "`P` is missing"),
        (json.replace("[0, 1, 2]", "[0, 1, 1]"), "holds 1 twice"),
        (json.replace("[1, 2],", "[1, 3],"), "`Li`[1] is 3"),
        (json.replace("[1, 2],", "[1, 0],"), "not below the diagonal"),
        (json.replace("[0, 1, 2, 2]", "[0, 2, 1, 2]"), "`Lp` must rise"),
        (json.replace("[4, -2, 3]", "[4, 0, 3]"), "singular"),
        (json.replace("[4, -2, 3]", "[4, -2, 5]"), "K is not L D Lᵀ in row 2"),
        (json.replace("\"n\": 3", "\"n\": 1e15"), "the limit is 65535"),
    ] {
        let error = Problem::from_text(&text).unwrap_err().to_string();
        assert!(error.contains(message), "{text}: {error}");
    }
}

#[test]
fn a_singular_matrix_and_a_faulty_right_hand_side_name_their_file() {
    let scratch = Scratch::default();
    let singular = scratch.write("singular.mtx", format!("{BANNER}2 2 1\n1 1 1\n"));
    snitchsim(["gen", &singular, "-o", "-", "--method", "vanilla"]).fails(2, &["singular.mtx", "pivot of row 2"]);
    // The rows add up to zero, but rounding hides that from the last pivot.
    let hidden = format!("{BANNER}3 3 6\n1 1 0.3\n2 1 -0.1\n3 1 -0.2\n2 2 0.8\n3 2 -0.7\n3 3 0.9\n");
    snitchsim(["gen", &scratch.write("hidden.mtx", hidden), "-o", "-"]).fails(2, &["hidden.mtx", "singular"]);
    let matrix = scratch.write("k.mtx", format!("{BANNER}{LOWER}"));
    for (rhs, cause) in
        [("1\n2\n", "holds 2 numbers"), ("1\n2\n3\n4\n", "line 4"), ("1\nx\n3", "line 2"), ("1\n2\n1e39", "FP32")]
    {
        snitchsim(["gen", &matrix, "-o", "-", "--method", "vanilla", "--rhs", &scratch.write("b.txt", rhs)])
            .fails(2, &["b.txt", cause]);
    }
    snitchsim(["gen", &matrix, "-o", &matrix]).fails(2, &["is an input"]);
}

#[test]
fn a_zero_on_the_diagonal_is_solved_by_the_stable_order_and_the_refusal_says_so() {
    let scratch = Scratch::default();
    let saddle = scratch.write("k.mtx", format!("{BANNER}4 4 6\n2 1 1\n2 2 2\n3 2 1\n4 2 1\n3 3 2\n4 4 2\n"));
    snitchsim(["gen", &saddle, "-o", "-", "--method", "vanilla"]).fails(2, &["--ordering stable"]);
    let options = format!("--method vanilla --ordering stable --rhs {}", scratch.write("b", "2\n12\n8\n10\n"));
    assert!(relative_error(&run(&saddle, &options, 4).solution, &[1.0, 2.0, 3.0, 4.0]) < 1e-6);
}

const FRAGMENTS: [&str; 16] =
    ["", "0", "1", "2", "3", "-1", "1e308", "1e-320", "99999999999999999999", "65536", "\n", " ", "[", "]", ",", "é"];

proptest! {
    #![proptest_config(seeded(3000))]
    #[test]
    fn damaged_files_are_read_or_refused_without_a_panic(
        is_json in any::<bool>(),
        edits in prop::collection::vec((any::<prop::sample::Index>(), 0..3_usize, prop::sample::select(&FRAGMENTS[..])), 1..4),
    ) {
        let json = format!(r#"{{"n": 3, {FACTOR}, {MATRIX}, "P": [0, 1, 2]}}"#);
        let mut text: Vec<char> = if is_json { json } else { format!("{BANNER}{LOWER}") }.chars().collect();
        for (place, removed, fragment) in edits {
            let start = place.index(text.len());
            text.splice(start..text.len().min(start + removed), fragment.chars());
        }
        if let Err(error) = Problem::from_text(&String::from_iter(text)) {
            prop_assert!((10..600).contains(&error.to_string().len()), "{error}");
        }
    }
}
