//! Each number of the paper beside ours.

use super::causes::{CONSTANTS, FOLDED, OTHER_PLANT, REFIT, factor, one_core, split_columns, tiling};
use super::control::Control;
use super::page::rounded;
use super::solvers::{GRIDS, ITERATIONS, LARGEST, STEP_GRID, Solvers};
use crate::solver::Method::{
    self, Best, Parspl8Cores, Parspl8CoresSssr, Vanilla1Core, Vanilla8Cores, Vanilla8CoresSssr,
};
use Claim::{About, Between, Is, Under};

pub(super) const DEADLINE_MS: f64 = 3.0;

/// What the paper says of a number.
#[derive(Clone, Copy)]
pub(super) enum Claim {
    Is(f64),
    About(f64),
    Under(f64),
    Between(f64, f64),
}

pub(super) struct Row {
    pub what: String,
    pub paper: Claim,
    pub ours: f64,
    pub cause: String,
}

pub(super) struct Section {
    pub heading: &'static str,
    pub rows: Vec<Row>,
    pub note: String,
}

fn row(what: &str, paper: Claim, ours: f64, cause: &str) -> Row {
    Row { what: what.into(), paper, ours, cause: cause.into() }
}

fn speed(solvers: &Solvers) -> Section {
    let gain = |grid, fast, slow| solvers.solve(grid, slow).cycles() / solvers.solve(grid, fast).cycles();
    let rows = vec![
        row(
            "`parspl_8cores_sssr` over `vanilla_1core`, 3×3",
            Is(11.8),
            gain(3, Parspl8CoresSssr, Vanilla1Core),
            &format!(
                "{} The factors differ too: the authors' has 1,487 non-zeros, ours {}.",
                one_core(solvers),
                rounded(solvers.nnz_l(3))
            ),
        ),
        row("The same, 12×12", Is(33.6), gain(LARGEST, Parspl8CoresSssr, Vanilla1Core), &one_core(solvers)),
        row(
            "`parspl_8cores` over `vanilla_1core`, 12×12",
            Is(7.2),
            gain(LARGEST, Parspl8Cores, Vanilla1Core),
            &one_core(solvers),
        ),
        row(
            "`vanilla_8cores` over `vanilla_1core`, 12×12",
            Is(5.2),
            gain(LARGEST, Vanilla8Cores, Vanilla1Core),
            &split_columns(solvers, Vanilla8Cores),
        ),
        row(
            "`parspl_8cores_sssr` over `vanilla_8cores_sssr`, 12×12",
            About(5.0),
            gain(LARGEST, Parspl8CoresSssr, Vanilla8CoresSssr),
            &split_columns(solvers, Vanilla8CoresSssr),
        ),
    ];
    let ours = GRIDS.map(|grid| format!("{}× at {grid}×{grid}", rounded(gain(grid, Best, Parspl8CoresSssr))));
    Section {
        heading: "Speed-up of one solve",
        rows,
        note: format!("`best` over `parspl_8cores_sssr`: {}.", ours.join(", ")),
    }
}

fn utilization(solvers: &Solvers) -> Section {
    let busy = |method| solvers.solve(LARGEST, method).utilization_percent();
    let barriers = |method| solvers.synchronisations(LARGEST, method);
    let length = |method| solvers.nnz_l(LARGEST) / barriers(method);
    let schedule = &solvers.schedules[1].1;
    let rows = vec![
        row("FPU utilisation of `parspl_8cores_sssr` (%)", Is(56.6), busy(Parspl8CoresSssr), &tiling(solvers, LARGEST)),
        row("The same over `vanilla_1core`", Is(43.0), busy(Parspl8CoresSssr) / busy(Vanilla1Core), &one_core(solvers)),
        row(
            "The same over `vanilla_8cores_sssr`",
            Is(6.0),
            busy(Parspl8CoresSssr) / busy(Vanilla8CoresSssr),
            &split_columns(solvers, Vanilla8CoresSssr),
        ),
        row(
            "Gain in utilisation from streams, vanilla",
            Is(1.6),
            busy(Vanilla8CoresSssr) / busy(Vanilla8Cores),
            &format!(
                "A core's part of a column has {} entries on average, too few to pay for setting up its streams.",
                rounded(3.0 * length(Vanilla8Cores) / 8.0)
            ),
        ),
        row(
            "The same, ParSPL",
            Is(5.2),
            busy(Parspl8CoresSssr) / busy(Parspl8Cores),
            "The loops without streams are clang 19's; the paper's are LLVM 15's, from other source.",
        ),
        row("Synchronisations, vanilla", About(7900.0), barriers(Vanilla8Cores), &factor(solvers)),
        row("Synchronisations, ParSPL", About(40.0), barriers(Parspl8Cores), &tiling(solvers, LARGEST)),
        row("Streaming length, vanilla", Is(7.9), length(Vanilla8Cores), &factor(solvers)),
        row("Streaming length, ParSPL", Is(1538.2), length(Parspl8Cores), &tiling(solvers, LARGEST)),
        row(
            "Synchronisations at 9×9 before ALAP",
            Is(53.0),
            schedule.synchronizations_before_alap() as f64,
            &tiling(solvers, STEP_GRID),
        ),
        row("The same after ALAP", Is(34.0), schedule.synchronizations() as f64, &tiling(solvers, STEP_GRID)),
    ];
    let note =
        "At 12×12 unless stated. The streaming length is the paper's: non-zeros of L per synchronisation.".into();
    Section { heading: "Utilisation and synchronisations", rows, note }
}

fn step(solvers: &Solvers) -> Section {
    let solves = |method| f64::from(ITERATIONS) * solvers.solve(STEP_GRID, method).cycles() / 1e3;
    let updates = |method| solvers.step(Some(method)).cycles() / 1e3 - solves(method);
    let time_ms = |method| solvers.step(method).time_ms();
    let rows = vec![
        row(
            "Solves, `parspl_8cores_sssr` (1000 cycles)",
            Is(307.0),
            solves(Parspl8CoresSssr),
            &tiling(solvers, STEP_GRID),
        ),
        row(
            "Vector updates, the same (1000 cycles)",
            Is(37.0),
            updates(Parspl8CoresSssr),
            &format!("Ours are fused into few streamed passes. {FOLDED}"),
        ),
        row(
            "Vector updates, `vanilla_1core` (1000 cycles)",
            Is(2490.0),
            updates(Vanilla1Core),
            &format!(
                "Ours are fused loops of our own, where the paper runs OSQP's generated code, at 112 cycles a row and \
                 iteration. {FOLDED}"
            ),
        ),
        row(
            "The step, `parspl_8cores_sssr` (ms)",
            Is(0.69),
            time_ms(Some(Parspl8CoresSssr)),
            "See the rows of its solves and its vector updates.",
        ),
        row("One core over the 3 ms deadline, unpruned", Is(35.3), time_ms(None) / DEADLINE_MS, &one_core(solvers)),
        row("The same, pruned", Is(7.9), time_ms(Some(Vanilla1Core)) / DEADLINE_MS, &one_core(solvers)),
    ];
    let note = format!(
        "`best` takes {} ms. Vector updates are the step less 15 solves timed alone. The unpruned problem gets 2 MiB \
         of TCDM.",
        rounded(time_ms(Some(Best)))
    );
    Section { heading: "One MPC step: 9×9, 15 iterations", rows, note }
}

fn footprint(solvers: &Solvers) -> Section {
    let kib = |method| solvers.footprint_kib(LARGEST, method);
    let rows = vec![
        row(
            "`parspl_8cores_sssr` (KiB)",
            Under(550.0),
            kib(Parspl8CoresSssr),
            &format!(
                "`vanilla_1core` alone takes {} KiB. Ours counts stacks and the host's copies of the vectors, and has \
                 inverted triangles of other sizes, each stored as a square.",
                rounded(kib(Vanilla1Core))
            ),
        ),
        row(
            "What that adds to `vanilla_1core` (KiB)",
            Between(100.0, 300.0),
            kib(Parspl8CoresSssr) - kib(Vanilla1Core),
            "Each inverted triangle is stored as a square, so this follows the sizes that the tiling chooses.",
        ),
    ];
    Section { heading: "Footprint at 12×12", rows, note: format!("`best` takes {} KiB.", rounded(kib(Best))) }
}

fn control(control: &Control) -> Section {
    let [mpc, pid] = control.worst_excess_c();
    let rows = vec![
        row("Non-zeros, unpruned over pruned, P3x3_H2", Is(2.5), control.reduction(3, 2), CONSTANTS),
        row("The same, P12x12_H4", Is(27.0), control.reduction(12, 4), CONSTANTS),
        row(
            "Largest change of the RMSE by pruning, over 2 s (°C)",
            Under(0.5),
            control.pruning.pruned[0].worst_rmse_change_c,
            CONSTANTS,
        ),
        row("Worst excess over the temperature limit, MPC (°C)", Under(1.7), mpc, OTHER_PLANT),
        row("The same, PID (°C)", Is(40.0), pid, OTHER_PLANT),
    ];
    let residuals: Vec<_> =
        control.final_residuals().iter().map(|(name, value)| format!("{name} {}", rounded(*value))).collect();
    let note = format!(
        "The paper finds FP64 best, FP32 a little worse and FP16 unstable, and gives no numbers. Our larger residual \
         after 64 cold iterations of P9x9_H2: {}.",
        residuals.join(", ")
    );
    Section { heading: "Pruning and control", rows, note }
}

fn energy(solvers: &Solvers) -> Section {
    let solve = |method| solvers.solve(LARGEST, method);
    // The paper's ratios are each "up to", over the smallest and the largest problem.
    let saving = |other: Method| {
        let at = |grid| solvers.solve(grid, other).energy_pj() / solvers.solve(grid, Parspl8CoresSssr).energy_pj();
        at(GRIDS[0]).max(at(LARGEST))
    };
    let cause = |other: Method| {
        let (ours, theirs) = (solve(Parspl8CoresSssr), solve(other));
        format!(
            "At 12×12 it is {} times as fast for {} times the power, so what the speed-ups above differ by carries \
             over.",
            rounded(theirs.cycles() / ours.cycles()),
            rounded(ours.power_mw() / theirs.power_mw())
        )
    };
    let area_mm2 = solvers.solve_report(LARGEST, Parspl8CoresSssr).area_mm2;
    let rows = vec![
        row(
            "Fitted: power of `parspl_8cores_sssr`, 12×12 (mW)",
            About(325.0),
            solve(Parspl8CoresSssr).power_mw(),
            REFIT,
        ),
        row("Fitted: power of `vanilla_1core`, 12×12 (mW)", About(76.0), solve(Vanilla1Core).power_mw(), REFIT),
        row(
            "Efficiency of `parspl_8cores_sssr` over `vanilla_1core`",
            Is(7.9),
            saving(Vanilla1Core),
            &cause(Vanilla1Core),
        ),
        row("Predicted: over `parspl_8cores`", Is(2.4), saving(Parspl8Cores), &cause(Parspl8Cores)),
        row("Predicted: over `vanilla_8cores_sssr`", Is(2.4), saving(Vanilla8CoresSssr), &cause(Vanilla8CoresSssr)),
        row("Predicted: over `vanilla_8cores`", Is(4.8), saving(Vanilla8Cores), &cause(Vanilla8Cores)),
        row(
            "Predicted: area (mm²)",
            Between(1.6, 3.0),
            area_mm2,
            "Ours leaves out the manager core and its L2, and assumes the density of the SRAM.",
        ),
    ];
    let note = "The energy table's two scale factors are fitted to the first two rows, so those are no evidence, and \
        the third follows from them and the speed-up. The area is scaled to that of the default Snitch cluster; \
        snitchsim's docs/energy.md has every source. The paper's 76 mW is 325 × 7.9 / 33.6. Its ratios are each \
        \"up to\"; ours are the larger of 3×3 and 12×12, in energy per solve. Its area is 0.2 to 1.5 % of a die of \
        800 to 200 mm², and includes the manager core and L2."
        .into();
    Section { heading: "Energy and area", rows, note }
}

pub(super) fn sections(solvers: &Solvers, measured: &Control) -> Vec<Section> {
    vec![speed(solvers), utilization(solvers), step(solvers), footprint(solvers), control(measured), energy(solvers)]
}
