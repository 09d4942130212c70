//! Every solver that the paper measures, generated and run on its cluster.

use rayon::prelude::*;

use super::problem_name;
use crate::job::{self, GeneratorOptions};
use crate::profile;
use crate::report::Utilization;
use crate::solver::parspl::Schedule;
use crate::solver::sparse::Csc;
use crate::solver::{Method, Options, Problem};
use crate::sweep::{self, Table};
use crate::{Config, Error, Figures, Job, Report, Result};

/// The paper's problems have this many processing elements along each side.
pub(super) const GRIDS: [usize; 4] = [3, 6, 9, 12];
pub(super) const LARGEST: usize = GRIDS[GRIDS.len() - 1];
/// The paper's five, then ours.
pub(super) const METHODS: [Method; 6] = [
    Method::Vanilla1Core,
    Method::Vanilla8Cores,
    Method::Vanilla8CoresSssr,
    Method::Parspl8Cores,
    Method::Parspl8CoresSssr,
    Method::Best,
];
/// Of the paper's whole MPC step.
pub(super) const STEP_GRID: usize = 9;
pub(super) const ITERATIONS: u32 = 15;
pub(super) const STEP_METHODS: [Method; 3] = [Method::Vanilla1Core, Method::Parspl8CoresSssr, Method::Best];

/// For what does not fit the paper's TCDM. The size of a bank does not change its timing.
const ROOMY: &str = "tcdm.size_kib=2048";
const WIDE: [&str; 3] = ["data_width=64", "core.isa=rv32imafd", "dma_core.isa=rv32imafd"];

#[derive(Clone, Copy, Debug, PartialEq)]
enum Case {
    UnprunedStep,
    Step(Method),
    Solve(usize, Method),
}

pub(super) struct Footprint {
    pub grid: usize,
    pub method: Method,
    pub is_fp64: bool,
    pub kib: f64,
}

pub(super) struct Solvers {
    reports: Vec<(Case, Report)>,
    pub footprints: Vec<Footprint>,
    /// ParSPL's for the smallest problem and for that of the step, each with L before it.
    pub schedules: [(Csc, Schedule); 2],
    /// Over the solve of ParSPL with streams.
    pub utilization: Utilization,
}

fn problem(name: &str) -> Result<Problem> {
    job::load_problem(name.as_ref(), &GeneratorOptions::default())
}

fn cluster(overrides: &[&str]) -> Result<Config> {
    Config::load("controlpulp", &overrides.iter().map(|&setting| setting.to_owned()).collect::<Vec<_>>())
}

impl Case {
    fn job(self) -> Result<Job> {
        let step = problem_name(STEP_GRID, 2);
        let (name, method, config) = match self {
            Self::UnprunedStep => (step + "_unpruned", Method::Vanilla1Core, cluster(&[ROOMY])?),
            Self::Step(method) => (step, method, cluster(&[])?),
            Self::Solve(grid, method) => (problem_name(grid, 2), method, cluster(&[])?),
        };
        let solve_only = matches!(self, Self::Solve(..));
        let options = Options {
            method: Some(method),
            solve_only,
            iterations: (!solve_only).then_some(ITERATIONS),
            ..Options::default()
        };
        let generated = job::build(&problem(&name)?, &config, &options)
            .map_err(|error| Error::new(format!("{name}, {method}: {error}")))?;
        Ok(Job::new(generated.program().clone(), config)?.named(name))
    }

    fn run(self, tell: &dyn Fn(&str)) -> Result<(Self, Report)> {
        let report = self.job()?.run()?;
        if report.exit_code != 0 {
            return Err(Error::new(format!(
                "{self:?} ends with status {}: {}",
                report.exit_code,
                report.fault.unwrap_or_default()
            )));
        }
        tell(&format!("{self:?}"));
        Ok((self, report))
    }
}

/// Of the whole ADMM program. FP64 needs a 64-bit cluster, on which more TCDM lets the largest problems fit.
fn footprint(grid: usize, method: Method, is_fp64: bool) -> Result<Footprint> {
    let config = if is_fp64 { cluster(&[&WIDE[..], &[ROOMY]].concat())? } else { cluster(&[])? };
    let options = Options { method: Some(method), ..Options::default() };
    let generated = job::build(&problem(&problem_name(grid, 2))?, &config, &options)?;
    Ok(Footprint { grid, method, is_fp64, kib: generated.program().footprint_bytes() as f64 / 1024.0 })
}

impl Solvers {
    pub fn measure(tell: &(dyn Fn(&str) + Sync)) -> Result<Self> {
        // The longest go first, so that no thread is left alone with one at the end.
        let solves = GRIDS.into_iter().rev().flat_map(|grid| METHODS.map(|method| Case::Solve(grid, method)));
        let cases = [Case::UnprunedStep].into_iter().chain(STEP_METHODS.map(Case::Step)).chain(solves);
        let reports = cases.par_bridge().map(|case| case.run(tell)).collect::<Result<_>>()?;
        let variants = GRIDS.map(|grid| METHODS.map(|method| [(grid, method, false), (grid, method, true)]));
        let variants = variants.as_flattened().as_flattened().par_iter();
        let footprints =
            variants.map(|&(grid, method, is_fp64)| footprint(grid, method, is_fp64)).collect::<Result<_>>()?;
        tell("Footprints");
        let schedule =
            |grid| Schedule::of_problem(&problem(&problem_name(grid, 2))?, &cluster(&[])?, &Options::default());
        let busy = Case::Solve(STEP_GRID, Method::Parspl8CoresSssr).job()?;
        let utilization = profile::utilization(&busy, Some("solve"))?;
        Ok(Self { reports, footprints, schedules: [schedule(GRIDS[0])?, schedule(STEP_GRID)?], utilization })
    }

    fn report(&self, case: Case) -> &Report {
        &self.reports.iter().find(|report| report.0 == case).expect("every case has been run").1
    }

    fn region(&self, case: Case, name: &str) -> &Figures {
        &self.report(case).region(name).expect("a generated program times its regions").figures
    }

    pub fn solve_report(&self, grid: usize, method: Method) -> &Report {
        self.report(Case::Solve(grid, method))
    }

    /// One KKT solve.
    pub fn solve(&self, grid: usize, method: Method) -> Span<'_> {
        Span(self.region(Case::Solve(grid, method), "solve"))
    }

    /// All iterations of ADMM; without a method, those of the unpruned problem on one core.
    pub fn step(&self, method: Option<Method>) -> Span<'_> {
        Span(self.region(method.map_or(Case::UnprunedStep, Case::Step), "step"))
    }

    pub fn synchronisations(&self, grid: usize, method: Method) -> f64 {
        self.solve_report(grid, method).solver.as_ref().map_or(f64::NAN, |solver| solver.synchronisations as f64)
    }

    pub fn nnz_l(&self, grid: usize) -> f64 {
        self.solve_report(grid, Method::Vanilla1Core).problem.map_or(f64::NAN, |problem| problem.nnz_l as f64)
    }

    pub fn footprint_kib(&self, grid: usize, method: Method) -> f64 {
        let found = self.footprints.iter().find(|f| (f.grid, f.method, f.is_fp64) == (grid, method, false));
        found.map_or(f64::NAN, |footprint| footprint.kib)
    }

    /// Every run, in the format of a sweep's results.
    pub fn table(&self) -> Table {
        let solves = GRIDS.into_iter().flat_map(|grid| METHODS.map(|method| Case::Solve(grid, method)));
        let row = |case: Case| {
            let report = self.report(case);
            let method = report.solver.as_ref().map_or_else(String::new, |solver| solver.method.clone());
            (vec![report.program.clone(), method, matches!(case, Case::Solve(..)).to_string()], report)
        };
        let cases = solves.chain(STEP_METHODS.map(Case::Step)).chain([Case::UnprunedStep]);
        sweep::table_of(&["program", "method", "solve_only"], cases.map(row))
    }
}

/// The figures of a timed region, as plain numbers.
#[derive(Clone, Copy)]
pub(super) struct Span<'a>(pub &'a Figures);

impl Span<'_> {
    pub fn cycles(self) -> f64 {
        self.0.cycles.map_or(f64::NAN, |cycles| cycles as f64)
    }

    pub fn time_ms(self) -> f64 {
        self.0.time_us.unwrap_or(f64::NAN) / 1e3
    }

    pub fn utilization_percent(self) -> f64 {
        100.0 * self.0.fpu_utilization.unwrap_or(f64::NAN)
    }

    pub fn power_mw(self) -> f64 {
        self.0.power_mw.unwrap_or(f64::NAN)
    }

    pub fn energy_pj(self) -> f64 {
        self.0.energy_pj.unwrap_or(f64::NAN)
    }

    pub fn useful_flops(self) -> f64 {
        self.0.useful_flops.map_or(f64::NAN, |flops| flops as f64)
    }
}
