//! The figures of the solvers on the cluster.

use super::comparison::DEADLINE_MS;
use super::solvers::{GRIDS, LARGEST, METHODS, STEP_METHODS, Solvers};
use super::{Exhibit, problem_name};
use crate::plot::schedule::{Stage, stage};
use crate::plot::{self, Axis, Chart, Figure};
use crate::solver::Method;

/// The longest period of the PID controllers that the paper cites.
const PID_PERIOD_MS: f64 = 0.5;

fn problems(grids: &[usize]) -> Axis {
    Axis::categories("", grids.iter().map(|&grid| problem_name(grid, 2)))
}

/// A group of bars for each problem, with a bar for each method.
fn bars(grids: &[usize], y: Axis, height: impl Fn(usize, Method) -> f64) -> Chart {
    METHODS.into_iter().fold(Chart::new(problems(grids), y), |chart, method| {
        chart.bars(&method.to_string(), grids.iter().map(|&grid| height(grid, method)))
    })
}

fn deadline(solvers: &Solvers) -> Figure {
    let names = ["vanilla_1core, unpruned".into()].into_iter().chain(STEP_METHODS.map(|method| method.to_string()));
    let times = [None].into_iter().chain(STEP_METHODS.map(Some)).map(|method| solvers.step(method).time_ms());
    let chart = Chart::new(Axis::categories("", names), Axis::log("Time of one MPC step (ms)")).bars("", times);
    Figure::new(chart.level("MPC deadline", DEADLINE_MS).level("Period of a PID controller", PID_PERIOD_MS))
}

fn footprint(solvers: &Solvers) -> Figure {
    let chart = |is_fp64: bool, title: &str| {
        let chart = Chart::new(
            Axis::linear("Processing elements").including(0.0),
            Axis::linear("Footprint (KiB)").including(0.0),
        );
        let lines = METHODS.into_iter().fold(chart.titled(title), |chart, method| {
            let own = solvers.footprints.iter().filter(|f| (f.method, f.is_fp64) == (method, is_fp64));
            chart.line(&method.to_string(), own.map(|footprint| (footprint.grid.pow(2) as f64, footprint.kib)))
        });
        lines.level("1 MiB", 1024.0)
    };
    Figure::of([chart(false, "FP32"), chart(true, "FP64")])
}

fn utilization(solvers: &Solvers) -> Figure {
    let busy = |grid, method| solvers.solve(grid, method).utilization_percent();
    let useful = |grid, method| 100.0 * solvers.solve(grid, method).0.useful_fpu_utilization.unwrap_or(f64::NAN);
    let barriers =
        |grid, method| if method == Method::Vanilla1Core { f64::NAN } else { solvers.synchronisations(grid, method) };
    Figure::of([
        bars(&GRIDS, Axis::linear("FPU utilisation (%)"), busy),
        bars(&GRIDS, Axis::linear("Useful utilisation (%)"), useful),
        bars(&GRIDS, Axis::log("Synchronisations"), barriers),
    ])
}

fn speed(solvers: &Solvers) -> Figure {
    let cycles = |grid, method| solvers.solve(grid, method).cycles();
    let speed_up = |grid, method| cycles(grid, Method::Vanilla1Core) / cycles(grid, method);
    Figure::of([
        bars(&GRIDS, Axis::log("Time of a solve (cycles)"), cycles),
        bars(&GRIDS, Axis::log("Speed-up over one core"), speed_up),
    ])
}

fn energy(solvers: &Solvers) -> Figure {
    let ends = [GRIDS[0], LARGEST];
    Figure::of([
        bars(&ends, Axis::linear("Power (mW)"), |grid, method| solvers.solve(grid, method).power_mw()),
        bars(&ends, Axis::linear("Efficiency (GFLOPS/W)"), |grid, method| {
            1e3 * solvers.solve(grid, Method::Vanilla1Core).useful_flops() / solvers.solve(grid, method).energy_pj()
        }),
    ])
}

pub(super) fn exhibits(solvers: &Solvers) -> Vec<Exhibit> {
    let [(small_factor, small), (large_factor, large)] = &solvers.schedules;
    let stages = [Stage::Factor, Stage::Levels, Stage::Blocks, Stage::Tiles, Stage::Shards, Stage::Cores];
    let exhibit = |name, heading, caption, figure| Exhibit { name, heading, caption, figure };
    vec![
        exhibit(
            "deadline",
            "The deadline",
            "15 iterations of P9x9_H2. The PID's period is the upper end of the range that the paper cites, not a \
             measurement.",
            deadline(solvers),
        ),
        exhibit(
            "parspl_stages",
            "The stages of ParSPL",
            "P3x3_H2, from the factor to each core's share.",
            Figure::of(stages.map(|each| stage(each, small_factor, small))).wide(),
        ),
        exhibit("tiling", "Graph-based tiling", "P9x9_H2.", Figure::new(stage(Stage::Tiles, large_factor, large))),
        exhibit(
            "footprint",
            "Footprint",
            "Code, data and stacks of the whole ADMM program. FP64 is built for the same cluster made 64 bits wide, \
             with 2 MiB of TCDM.",
            footprint(solvers),
        ),
        exhibit(
            "utilization",
            "Utilisation and synchronisations",
            "One solve. Utilisation is the mean of all eight FPUs; its useful part leaves out stored zeros and \
             reductions.",
            utilization(solvers),
        ),
        exhibit(
            "utilization_over_time",
            "Utilisation over time",
            "One solve of P9x9_H2 by `parspl_8cores_sssr`. The paper has no such figure.",
            plot::run::utilization_over_time(&solvers.utilization, ""),
        ),
        exhibit("speed", "Cycles and speed-up", "One solve, with both permutations and warm caches.", speed(solvers)),
        exhibit(
            "energy",
            "Power and efficiency",
            "One solve. Efficiency counts the operations of a plain LDLᵀ solve for every method, so it compares their energy.",
            energy(solvers),
        ),
    ]
}
