//! The controller's side of the paper: problem sizes, pruning, the closed loop and convergence.

use std::collections::HashSet;

use super::{Exhibit, problem_name};
use crate::Result;
use crate::closed_loop::{self, ALLOWED_RMSE_CHANGE_C, Predictive, PruningStudy, Run, Scenario, Summary};
use crate::control::{Chip, Cutoff, DiscreteModel, ModelOptions, Mpc, Shape, VotingBox};
use crate::plot::{Axis, Chart, Figure, Grid};
use crate::solver::qp::{self, Precision, Residuals, Settings};
use crate::solver::sparse::Csc;

const SIZE_GRIDS: std::ops::RangeInclusive<usize> = 3..=12;
const HORIZONS: [usize; 2] = [2, 4];
const LOOP_GRID: usize = 9;
const LOOP_SECONDS: f64 = 2.0;
const LOOP_SEED: u64 = 0;
const COLD_ITERATIONS: u32 = 64;
const CONVERGENCE_GRIDS: [usize; 2] = [3, 9];
const PRECISIONS: [(Precision, &str); 3] =
    [(Precision::Fp64, "FP64"), (Precision::Fp32, "FP32"), (Precision::Fp16, "FP16")];

struct Size {
    grid: usize,
    horizon: usize,
    /// nnz(P) + nnz(A), unpruned and pruned.
    nonzeros: [f64; 2],
}

pub(super) struct Control {
    sizes: Vec<Size>,
    scenario: Scenario,
    pub pruning: PruningStudy,
    /// The MPC as the cluster runs it, in FP32 with the pruned model, then the PID.
    runs: [Run; 2],
    /// By grid, then by precision, then by iteration.
    residuals: Vec<Vec<Vec<Residuals>>>,
}

fn chip(grid: usize, horizon: usize) -> Result<Chip> {
    ModelOptions::default().chip(Shape::named(&problem_name(grid, horizon))?)
}

fn size(grid: usize, horizon: usize) -> Result<Size> {
    let nonzeros = |cutoff| Ok(Mpc::new(&chip(grid, horizon)?, cutoff)?.qp()?.nonzeros() as f64);
    let [unpruned, pruned]: [Result<f64>; 2] = [Cutoff::NONE, Cutoff::PAPER].map(nonzeros);
    Ok(Size { grid, horizon, nonzeros: [unpruned?, pruned?] })
}

fn cold_residuals(grid: usize) -> Result<Vec<Vec<Residuals>>> {
    let problem = Mpc::new(&chip(grid, 2)?, Cutoff::PAPER)?.qp()?;
    let settings = Settings { iterations: COLD_ITERATIONS, ..Settings::default() };
    PRECISIONS.iter().map(|&(precision, _)| Ok(qp::solve(&problem, &settings, precision)?.history)).collect()
}

impl Control {
    pub fn measure(tell: &dyn Fn(&str)) -> Result<Self> {
        let shapes = HORIZONS.into_iter().flat_map(|horizon| SIZE_GRIDS.map(move |grid| (grid, horizon)));
        let sizes = shapes.map(|(grid, horizon)| size(grid, horizon)).collect::<Result<_>>()?;
        let residuals = CONVERGENCE_GRIDS.into_iter().map(cold_residuals).collect::<Result<_>>()?;
        tell("Problem sizes and residuals");
        let (scenario, settings) = (Scenario::new(chip(LOOP_GRID, 2)?, LOOP_SECONDS, LOOP_SEED)?, Settings::default());
        let pruning = PruningStudy::run(&scenario, &[Cutoff::PAPER], &settings, &mut || {})?;
        tell("Pruning in the closed loop");
        let mut mpc = Predictive::on_host(Mpc::new(&scenario.chip, Cutoff::PAPER)?, &settings, Precision::Fp32)?;
        let runs =
            [scenario.run(&mut mpc, &mut || true)?, scenario.run(&mut VotingBox::new(&scenario.chip), &mut || true)?];
        tell("MPC against PID");
        Ok(Self { sizes, scenario, pruning, runs, residuals })
    }

    /// How many times fewer non-zeros pruning leaves.
    pub fn reduction(&self, grid: usize, horizon: usize) -> f64 {
        let size = self.sizes.iter().find(|size| (size.grid, size.horizon) == (grid, horizon));
        size.map_or(f64::NAN, |size| size.nonzeros[0] / size.nonzeros[1])
    }

    /// Of the MPC and of the PID.
    pub fn worst_excess_c(&self) -> [f64; 2] {
        self.runs.each_ref().map(|run| Summary::of(&self.scenario, run).worst_temperature_excess_c)
    }

    /// The larger of the two residuals at the end of the larger problem's cold run, by precision.
    pub fn final_residuals(&self) -> Vec<(&'static str, f64)> {
        let worse =
            |last: &Residuals| if last.primal.is_nan() || last.primal > last.dual { last.primal } else { last.dual };
        let histories = PRECISIONS.iter().zip(&self.residuals[CONVERGENCE_GRIDS.len() - 1]);
        histories.map(|((_, name), history)| (*name, history.last().map_or(f64::NAN, worse))).collect()
    }

    fn size_figure(&self) -> Figure {
        let mut chart =
            Chart::new(Axis::linear("Processing elements").including(0.0), Axis::log("Non-zeros of P and A"));
        for (index, model) in ["Unpruned", "Pruned"].into_iter().enumerate() {
            for horizon in HORIZONS {
                let sizes = self.sizes.iter().filter(|size| size.horizon == horizon);
                let points = sizes.map(|size| (size.grid.pow(2) as f64, size.nonzeros[index]));
                chart = chart.line(&format!("{model}, horizon {horizon}"), points);
            }
        }
        Figure::new(chart)
    }

    fn residual_figure(&self) -> Figure {
        let chart = |grid: usize, histories: &[Vec<Residuals>], label: &str, residual: fn(&Residuals) -> f64| {
            let chart =
                Chart::new(Axis::linear("Iteration").including(0.0), Axis::log(label)).titled(&problem_name(grid, 2));
            PRECISIONS.iter().zip(histories).fold(chart, |chart, ((_, name), history)| {
                chart.curve(name, history.iter().zip(1..).map(|(residuals, i)| (f64::from(i), residual(residuals))))
            })
        };
        let charts = CONVERGENCE_GRIDS.into_iter().zip(&self.residuals).flat_map(|(grid, histories)| {
            [
                chart(grid, histories, "Primal residual", |r| r.primal),
                chart(grid, histories, "Dual residual", |r| r.dual),
            ]
        });
        Figure::of(charts).wide()
    }

    pub fn exhibits(&self) -> Result<Vec<Exhibit>> {
        let exhibit = |name, heading, caption, figure| Exhibit { name, heading, caption, figure };
        Ok(vec![
            exhibit(
                "problem_size",
                "Problem size",
                "Square grids from 3×3 to 12×12, pruned at 0.005.",
                self.size_figure(),
            ),
            exhibit("pruning", "Pruning", "The state matrix of P3x3_H2 over one control period.", pruning_figure()?),
            exhibit(
                "rmse",
                "Prediction error",
                "P9x9_H2 in the closed loop, in FP64: predicted against true temperatures, with and without pruning.",
                self.pruning.figure(&self.pruning.pruned[0], ALLOWED_RMSE_CHANGE_C),
            ),
            exhibit(
                "mpc_and_pid",
                "MPC against PID",
                "The same chip and workload under the pruned MPC (FP32, on the host) and under the voting-box PID.",
                closed_loop::figure(&self.scenario, &self.runs),
            ),
            exhibit(
                "residuals",
                "Residuals by precision",
                "Cold starts on the host, with every operation rounded to the precision.",
                self.residual_figure(),
            ),
        ])
    }
}

fn pruning_figure() -> Result<Figure> {
    let chip = chip(3, 2)?;
    let places = |matrix: &Csc| matrix.triplets().map(|entry| (entry.0, entry.1)).collect::<Vec<_>>();
    let continuous: HashSet<_> = places(&chip.network().a).into_iter().collect();
    let panel = |cutoff: Cutoff, title: &str| {
        let a = DiscreteModel::new(&chip, cutoff)?.a;
        let (physical, added): (Vec<_>, Vec<_>) = places(&a).into_iter().partition(|place| continuous.contains(place));
        let grid = Grid::matrix(a.rows, a.columns)
            .class("In the continuous model", physical)
            .class("From discretising", added);
        Ok(grid.titled(&format!("{title}: {}", a.nnz())))
    };
    let [unpruned, pruned]: [Result<Grid>; 2] = [panel(Cutoff::NONE, "Unpruned"), panel(Cutoff::PAPER, "Pruned")];
    Ok(Figure::of([unpruned?, pruned?]).in_columns(2))
}
