//! The search behind `--method best`: generates candidates, simulates one solve of each and keeps
//! the best. It stands above the generator and the simulator, which know nothing of each other.

use rayon::prelude::*;

use crate::solver::best::{Planner, Strategy};
use crate::solver::layout::Prepared;
use crate::solver::memory::Memory;
use crate::solver::method::{Request, require_streams};
use crate::solver::{Generated, Method, Options, Problem, build_method, generate_with};
use crate::{Cluster, Config, Result, Stop};

/// Strategy `i` has seed `i` and takes these prices in turn.
const PHASE_PRICES: [f64; 6] = [1.5, 0.3, 2.5, 0.9, 0.2, 4.0];
const MOST_STRATEGIES: usize = 18;
/// Planning takes time in proportion to the factor's entries, of which the search affords this many.
const AFFORDABLE_ENTRIES: usize = 300_000;
/// What an unknown adds to the time to plan, in entries.
const ENTRIES_PER_UNKNOWN: usize = 10;
/// A small system has few orders to choose from.
const UNKNOWNS_PER_STRATEGY: usize = 10;
/// Up to this many unknowns, code that sets up no streams can win.
const TINY_SYSTEM: usize = 32;
/// The simulation stops this often to see whether the solve is over.
const STRIDE_CYCLES: u64 = 2000;

struct Trial {
    generated: Generated,
    /// Of the region `solve`; infinite if it could not be simulated.
    cycles: f64,
}

impl Trial {
    fn run(generated: Generated) -> Self {
        Self { cycles: solve_cycles(&generated).map_or(f64::INFINITY, |cycles| cycles as f64), generated }
    }

    /// Memory counts too, since entries that are read cost energy: 1 % of time is worth 2 % of it.
    fn cost(&self) -> f64 {
        self.cycles * (self.generated.manifest().footprint_bytes as f64).sqrt()
    }
}

/// The best solver, or why the first candidate could not be built. Ties go to the earlier
/// candidate, so the result does not depend on the threads.
pub(crate) fn best(problem: &Problem, config: &Config, options: &Options) -> Result<Generated> {
    config.validate()?;
    let prepared = Prepared::new(problem, options)?;
    let request = prepared.request(config, options)?;
    let planner = Planner::new(&request)?;
    let try_own = |planner: &Planner, strategy| {
        let plan = planner.plan(&request, strategy)?;
        Some(generate_with(problem, config, options, |request, memory| plan.build(request, memory)).map(Trial::run))
    };
    let try_paper = |method| {
        let build = |request: &Request, memory: &mut Memory| {
            let mut solver = build_method(method, request, memory)?;
            solver.notes.push(format!("best is {method} here: nothing faster suits this matrix and cluster"));
            Ok(solver)
        };
        generate_with(problem, config, options, build).map(Trial::run)
    };
    let (own, paper): (Vec<_>, Vec<_>) = rayon::join(
        || {
            let Some(planner) = &planner else { return Vec::new() };
            strategies(&request, planner).into_par_iter().filter_map(|strategy| try_own(planner, strategy)).collect()
        },
        || paper_methods(&request).into_par_iter().map(try_paper).collect(),
    );
    let fallback = paper.iter().flatten().min_by(|a, b| a.cycles.total_cmp(&b.cycles));
    let as_fast = own.iter().flatten().filter(|trial| fallback.is_none_or(|fallback| trial.cycles <= fallback.cycles));
    match as_fast.min_by(|a, b| a.cost().total_cmp(&b.cost())).or(fallback) {
        Some(trial) => Ok(trial.generated.clone()),
        None => Err(own.into_iter().chain(paper).find_map(Result::err).expect("a paper method is always tried")),
    }
}

fn strategies(request: &Request, planner: &Planner) -> Vec<Strategy> {
    let unknowns = request.system.size();
    let affordable = AFFORDABLE_ENTRIES / (planner.factor_entries() + ENTRIES_PER_UNKNOWN * unknowns);
    let count = affordable.clamp(1, MOST_STRATEGIES).min(unknowns.div_ceil(UNKNOWNS_PER_STRATEGY));
    let strategy = |(seed, &phase_price)| Strategy { seed, phase_price };
    (0..).zip(PHASE_PRICES.iter().cycle()).take(count).map(strategy).collect()
}

/// Those of the paper's methods that could be the fastest.
fn paper_methods(request: &Request) -> Vec<Method> {
    if require_streams(request.config).is_err() {
        vec![Method::Parspl, Method::Vanilla]
    } else if request.system.size() <= TINY_SYSTEM && !request.in_loop {
        vec![Method::ParsplSssr, Method::Parspl, Method::Vanilla]
    } else {
        vec![Method::ParsplSssr]
    }
}

/// The cycles of the region `solve`, which lies between hart 0's first two reads of `mcycle`.
fn solve_cycles(generated: &Generated) -> Option<u64> {
    let mut cluster = Cluster::new(&generated.manifest().config, generated.program()).ok()?;
    loop {
        let stop = cluster.run(cluster.cycle() + STRIDE_CYCLES);
        match cluster.marks() {
            [start, end, ..] => return Some(end.cycles - start.cycles),
            _ if matches!(stop, Stop::Paused) => {}
            _ => return None,
        }
    }
}
