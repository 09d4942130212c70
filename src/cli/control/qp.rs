//! `snitchsim qp`: solve a QP on the host, or export it.

use std::fmt::Write;
use std::path::PathBuf;

use serde_json::json;

use super::{AdmmArgs, OutputArgs, SCHEMA};
use crate::control::{ModelOptions, Shape};
use crate::plot::{Axis, Chart, Figure};
use crate::solver::qp::{self, Precision, Qp, Residuals, Settings, Solution, Status};
use crate::{Error, Result, files};

const NOT_CONVERGED: u8 = 1;

const EXAMPLES: &str = "\
Examples:
  snitchsim qp portfolio.qps --tolerance 1e-6 --solution x.txt
  snitchsim qp P9x9_H2 --export p9x9.json
  snitchsim qp P9x9_H2 --iterations 64 --precision fp64,fp32,fp16 --plot residuals.png

Exit status: 1 if --tolerance is not reached or the iterates overflow; 2 for bad input, which includes
a problem that is infeasible or unbounded.";

#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub(in crate::cli) struct Args {
    /// A name such as P9x9_H2, or a QPS or JSON file
    problem: PathBuf,
    /// The number formats to solve in
    #[arg(long, value_delimiter = ',', default_value = "fp64", ignore_case = true)]
    precision: Vec<Precision>,
    /// Write the problem as JSON, and do not solve it; `-` is stdout
    #[arg(long, value_name = "FILE", conflicts_with_all = ["solution", "history", "json", "plot"])]
    export: Option<PathBuf>,
    /// Write x, one number a line, from the first of the precisions
    #[arg(long, value_name = "FILE")]
    solution: Option<PathBuf>,
    /// Write the residuals of every iteration as CSV
    #[arg(long, value_name = "FILE")]
    history: Option<PathBuf>,
    /// Also require a small duality gap, as OSQP 1.0 does by default
    #[arg(long, requires = "tolerance")]
    check_gap: bool,
    #[command(flatten)]
    outputs: OutputArgs,
    #[command(flatten)]
    model: ModelOptions,
    #[command(flatten)]
    admm: AdmmArgs,
}

type Runs = [(Precision, Solution)];

pub(in crate::cli) fn run(args: Args) -> Result<u8> {
    let settings = Settings { check_gap: args.check_gap, ..args.admm.settings()? };
    let inputs = [Some(args.problem.as_path()), args.model.plant.as_deref()];
    let outputs = args.outputs.check(&[&args.export, &args.solution, &args.history], &inputs)?;
    let qp = load(&args)?;
    if let Some(path) = &args.export {
        return files::write_atomically(path, qp.to_json().as_bytes()).map(|()| 0);
    }
    let in_problem = |error: Error| error.in_file(&args.problem);
    let solve = |&precision| Ok((precision, qp::solve(&qp, &settings, precision).map_err(in_problem)?));
    let runs = args.precision.iter().map(solve).collect::<Result<Vec<_>>>()?;
    // A thermal problem is always solvable.
    if Shape::unless_file(&args.problem).is_none() && runs.iter().any(|(_, run)| run.status != Status::Solved) {
        qp::check_solvable(&qp).map_err(in_problem)?;
    }

    let (n, m, nonzeros, nnz_l) = (qp.variables(), qp.constraints(), qp.nonzeros(), runs[0].1.nnz_l);
    outputs.say(&format!("{n} variables, {m} constraints, nnz(P) + nnz(A) = {nonzeros}, nnz(L) = {nnz_l}"));
    for (precision, run) in &runs {
        outputs.say(&format!("{precision}: {}\n      objective {:.10e}", run.verdict(), qp.objective(&run.x)));
    }
    if let Some(path) = &args.solution {
        files::write_streamed(path, |out| runs[0].1.x.iter().try_for_each(|x| writeln!(out, "{x:e}")))?;
    }
    if let Some(path) = &args.history {
        files::write_atomically(path, history(&runs).as_bytes())?;
    }
    let report = || {
        let runs: Vec<_> = runs.iter().map(|(precision, run)| run_json(&qp, *precision, run)).collect();
        json!({ "schema": SCHEMA, "problem": { "n": n, "m": m, "nnz": nonzeros, "nnz_l": nnz_l }, "runs": runs })
    };
    outputs.write(report, || figure(&runs))?;
    let is_accepted =
        |status| status == Status::Solved || status == Status::NotConverged && settings.tolerance.is_none();
    Ok(if runs.iter().all(|(_, run)| is_accepted(run.status)) { 0 } else { NOT_CONVERGED })
}

fn load(args: &Args) -> Result<Qp> {
    match Shape::unless_file(&args.problem) {
        Some(shape) => args.model.qp(shape?),
        None if args.model == ModelOptions::default() => Qp::read(&args.problem),
        None => Err(Error::new("--plant and --cutoff need a problem's name, such as P9x9_H2, not a file")),
    }
}

fn run_json(qp: &Qp, precision: Precision, run: &Solution) -> serde_json::Value {
    json!({
        "precision": precision.to_string(),
        "status": run.status,
        "iterations": run.iterations,
        "objective": qp.objective(&run.x),
        "primal_residual": run.residuals.primal,
        "dual_residual": run.residuals.dual,
        "x": run.x,
        "y": run.y,
    })
}

fn history(runs: &Runs) -> String {
    let mut csv = String::from("precision,iteration,primal_residual,dual_residual,duality_gap,version\n");
    for (precision, run) in runs {
        for (iteration, Residuals { primal, dual, gap, .. }) in (1..).zip(&run.history) {
            writeln!(csv, "{precision},{iteration},{primal:e},{dual:e},{gap:e},{SCHEMA}").expect("a string grows");
        }
    }
    csv
}

fn figure(runs: &Runs) -> Figure {
    let chart = |label, residual: fn(&Residuals) -> f64| {
        runs.iter().fold(Chart::new(Axis::linear("Iteration"), Axis::log(label)), |chart, (precision, run)| {
            let overflow = if run.status == Status::Diverged { " (overflows)" } else { "" };
            let points = (1..).map(f64::from).zip(run.history.iter().map(residual));
            chart.curve(&(precision.to_string().to_uppercase() + overflow), points)
        })
    };
    Figure::new(chart("Primal residual", |residuals| residuals.primal))
        .and(chart("Dual residual", |residuals| residuals.dual))
}
