use nalgebra::{DMatrix, DVector};
use proptest::prelude::*;

use super::power::Load;
use super::*;
use crate::solver::Ordering;
use crate::solver::qp::{self, Precision, Scaled, Settings};
use crate::solver::sparse::Csc;

const NO_MISMATCH: &str =
    "mismatch = { thermal_mean = 1, thermal_deviation = 0, power_mean = 1, power_deviation = 0 }\n";

fn chip(name: &str, plant: &str) -> Chip {
    Chip::new(Constants::parse(&format!("version = 1\n{plant}")).unwrap(), Shape::named(name).unwrap()).unwrap()
}

fn dense(matrix: &Csc) -> DMatrix<f64> {
    let mut dense = DMatrix::zeros(matrix.rows, matrix.columns);
    matrix.triplets().for_each(|(i, j, value)| dense[(i, j)] = value);
    dense
}

#[test]
fn discretisation_matches_the_matrix_exponential() {
    for period in ["1", "3", "200"] {
        let chip = chip("P3x2_H1", &format!("controller.period_ms = {period}"));
        let (network, model) = (chip.network(), DiscreteModel::new(&chip, Cutoff::NONE).unwrap());
        let mut augmented = dense(&network.a).resize(20, 20, 0.0);
        (0..6).for_each(|i| augmented[(i, 14 + i)] = 1.0 / network.heat_capacity[i]);
        let exact = (augmented * chip.constants.period_s).exp();
        assert!((dense(&model.a) - exact.view((0, 0), (14, 14))).amax() < 1e-12);
        assert!((dense(&model.b) - exact.view((0, 14), (14, 6))).amax() < 1e-11);
    }
}

#[test]
fn an_even_load_settles_where_the_resistances_say() {
    // By hand from configs/plant.toml: up through copper and sink 8.787 K/W, down through the board 359.4 K/W.
    let network = chip("P4x3_H1", "").network();
    let heating = DVector::from_fn(26, |i, _| if i < 12 { -1.0 / network.heat_capacity[i] } else { 0.0 });
    let rise = dense(&network.a).lu().solve(&heating).unwrap();
    assert!(rise.iter().take(12).all(|rise| (rise - 1.0 / (1.0 / 8.787 + 1.0 / 359.4)).abs() < 2e-3), "{rise}");
}

#[test]
fn pruning_keeps_the_structure_the_large_couplings_and_the_row_sums() {
    let chip = chip("P4x4_H1", "");
    let (continuous, exact) = (dense(&chip.network().a), dense(&DiscreteModel::new(&chip, Cutoff::NONE).unwrap().a));
    for cutoff in [0.001, 0.005, 1.0] {
        let pruned = dense(&DiscreteModel::new(&chip, Cutoff(cutoff)).unwrap().a);
        for (i, j) in (0..34).flat_map(|i| (0..34).map(move |j| (i, j))).filter(|(i, j)| i != j) {
            let is_kept = continuous[(i, j)] != 0.0 || exact[(i, j)] >= cutoff;
            assert_eq!(pruned[(i, j)], if is_kept { exact[(i, j)] } else { 0.0 });
        }
        assert!((pruned.column_sum() - exact.column_sum()).amax() < 1e-14);
    }
}

#[test]
fn pruned_problems_grow_linearly_and_unpruned_ones_quadratically() {
    let nonzeros = |name, cutoff| Mpc::new(&chip(name, ""), cutoff).unwrap().qp().unwrap().nonzeros() as f64;
    let exponent = |cutoff| (nonzeros("P12x12_H2", cutoff) / nonzeros("P6x6_H2", cutoff)).log(4.0);
    assert!((exponent(Cutoff::PAPER) - 1.0).abs() < 0.05);
    assert!((exponent(Cutoff::NONE) - 2.0).abs() < 0.05);
}

#[test]
fn factors_are_within_twice_the_authors() {
    let authors = [
        ("3x3_H2", 1487),
        ("3x3_H4", 4136),
        ("4x4_H2", 3238),
        ("6x6_H2", 9879),
        ("9x9_H2", 27_676),
        ("11x11_H2", 48_731),
    ];
    for (size, theirs) in authors {
        let qp = ModelOptions::default().qp(Shape::named(&format!("P{size}")).unwrap()).unwrap();
        let ours = Scaled::new(&qp, &Settings::default()).kkt().unwrap().factor(Ordering::Amd).unwrap().lower.nnz();
        assert!((theirs / 2..=theirs * 2).contains(&ours), "{size}: {ours}");
    }
}

#[test]
fn the_plant_follows_the_exact_model_when_power_is_constant() {
    let steady = "leakage = { base_w = 0, current_a = 0 }\n\
        workloads.only = { capacitance_nf = 2, weight = 1, shortest_ms = 1, mean_ms = 1 }";
    let chip = chip("P3x2_H1", &format!("{NO_MISMATCH}{steady}"));
    let (mut plant, model) = (Plant::new(&chip, 0), DiscreteModel::new(&chip, Cutoff::NONE).unwrap());
    let ghz = vec![0.5, 1.0, 3.0, 2.0, 0.5, 2.5];
    let power_w: Vec<f64> = ghz.iter().map(|ghz| 2.0 * ghz).collect();
    plant.apply(Command { domain_volts: vec![1.0; 4], ghz });
    let start = plant.temperature_c().iter().map(|t| t - 25.0).collect();
    let expected = (0..10).fold(start, |rise: Vec<f64>, _| model.step(&rise, &power_w));
    plant.advance_to(0.01, &mut Interval::new(6));
    assert!(plant.temperature_c().iter().zip(expected).all(|(t, rise)| (t - 25.0 - rise).abs() < 1e-3));
}

#[test]
fn power_is_leakage_plus_switching() {
    // (0.52804 + 0.32429) e^(4.507748 + 80 · 0.029903 − 6.033035) + 1.5 · 3.2, at 1 V.
    let (power, load) = (chip("P1x1_H1", "").constants.power, Load { capacitance_nf: 1.5, temperature_c: 80.0 });
    assert!((power.watts_at(load, 3.2) - (2.0282 + 4.8)).abs() < 1e-3);
    assert!((power.ghz_within(load, power.level_for(3.2), 2.0282 + 1.5 * 2.02) - 2.0).abs() < 1e-9);
}

/// The first powers in watts, the predicted temperatures and the command of a fully converged MPC.
fn optimum(chip: &Chip, silicon_c: f64, budget_w: f64) -> (Vec<f64>, Vec<f64>, Command) {
    let mpc = Mpc::new(chip, Cutoff::PAPER).unwrap();
    let measurement = Measurement {
        temperature_c: [[silicon_c; 4], [silicon_c - 5.0; 4]].concat().into_iter().chain([55.0; 2]).collect(),
        capacitance_nf: vec![1.0, 1.2, 1.4, 1.6],
        domain_power_w: Vec::new(),
        budget_w,
    };
    let settings = Settings { iterations: 4000, tolerance: Some(1e-10), ..Settings::default() };
    let mut solver = qp::host_solver(&mpc.qp().unwrap(), &settings, Precision::Fp64).unwrap();
    let Vectors { q, l, u } = mpc.vectors(&measurement);
    solver.update(&q, &l, &u);
    let x = solver.run(false).x;
    let unit_w = -chip.constants.power.watts_at(measurement.load(0), 3.45) / q[30];
    (x[30..34].iter().map(|power| power * unit_w).collect(), mpc.prediction_c(&x), mpc.command(&measurement, &x))
}

#[test]
fn each_kind_of_constraint_binds_in_its_turn() {
    let chip_2x2 = chip("P2x2_H2", "domains.rows = 1");
    let (target_w, _, command) = optimum(&chip_2x2, 60.0, 100.0);
    assert!(command.ghz.iter().all(|ghz| (ghz - 3.45).abs() < 1e-9) && command.domain_volts == [1.1; 2]);

    // Least squares under one sum takes the same from each element.
    let cut_w = (target_w.iter().sum::<f64>() - 16.0) / 4.0;
    let (capped_w, ..) = optimum(&chip_2x2, 60.0, 16.0);
    assert!(capped_w.iter().zip(&target_w).all(|(capped, target)| (target - capped - cut_w).abs() < 1e-5));

    let (floored_w, ..) = optimum(&chip_2x2, 60.0, 1.5);
    let floor_w = chip_2x2.constants.power.watts_at(Load { capacitance_nf: 1.0, temperature_c: 60.0 }, 0.4);
    assert!((floored_w[0] - floor_w).abs() < 1e-5 && floored_w[3] > 0.5, "{floored_w:?}");

    let (domain_w, ..) = optimum(&chip("P2x2_H2", "domains = { rows = 1, budget_w_per_element = 3 }"), 60.0, 100.0);
    assert!((domain_w[0] + domain_w[2] - 6.0).abs() < 1e-5 && (domain_w[1] + domain_w[3] - 6.0).abs() < 1e-5);

    let (_, predicted_c, _) = optimum(&chip_2x2, 85.0, 100.0);
    assert!(predicted_c[..4].iter().all(|t| (t - 85.0).abs() < 1e-5), "{predicted_c:?}");
}

proptest! {
    #![proptest_config(ProptestConfig { cases: 150, rng_seed: proptest::test_runner::RngSeed::Fixed(1), failure_persistence: None, ..Default::default() })]

    #[test]
    fn any_plant_file_is_refused_or_gives_finite_temperatures(
        edits in prop::collection::vec((any::<prop::sample::Index>(), prop::sample::select(vec!["0", "0.001", "0.02", "1", "99", "1e9", "-1", "x"])), 1..4),
    ) {
        let settings = crate::files::parse_settings(Constants::BUILT_IN).unwrap();
        let text: String = edits.iter().map(|(index, value)| format!("{} = {value}\n", index.get(&settings).key)).collect();
        if let Ok(chip) = Constants::parse(&text).and_then(|constants| Chip::new(constants, Shape::named("P2x1_H1")?)) {
            let mut plant = Plant::new(&chip, 0);
            let command = VotingBox::new(&chip).command(&plant.measure());
            plant.apply(command);
            plant.advance_to(chip.constants.period_s, &mut Interval::new(2));
            prop_assert!(plant.temperature_c().iter().all(|t| t.is_finite()), "{}", text);
            prop_assert!(Mpc::new(&chip, Cutoff::PAPER).and_then(|mpc| mpc.qp()).is_ok(), "{}", text);
        }
    }
}
