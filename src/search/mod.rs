//! The search behind `--method best`: generates candidates, simulates one solve of each and keeps
//! the best. It stands above the generator and the simulator, which know nothing of each other.

use rayon::prelude::*;

use crate::solver::best::{Planner, Strategy};
use crate::solver::layout::Prepared;
use crate::solver::memory::Memory;
use crate::solver::method::{Request, Solver, require_streams};
use crate::solver::{Generated, Method, Options, Problem, build_method, generate_with};
use crate::{Cluster, Config, Result, Stop};

/// Strategy `i` has seed `i` and takes these prices in turn.
const PHASE_PRICES: [f64; 6] = [1.2, 0.3, 2.2, 0.6, 0.2, 0.9];
const MOST_STRATEGIES: usize = 18;
/// Planning takes time in proportion to the factor's entries, of which the search affords this many.
const AFFORDABLE_ENTRIES: usize = 300_000;
/// What an unknown adds to the time to plan, in entries.
const ENTRIES_PER_UNKNOWN: usize = 10;
/// Up to this many unknowns, code that sets up no streams can win.
const TINY_SYSTEM: usize = 32;
/// The simulation stops this often to see whether the solve is over.
const STRIDE_CYCLES: u64 = 2000;

enum Candidate<'a> {
    Own(&'a Planner, Strategy),
    Paper(Method),
}

struct Trial {
    generated: Generated,
    is_own: bool,
    /// Of the region `solve`; infinite if it could not be simulated.
    cycles: f64,
}

impl Trial {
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
    let try_out = |candidate: &Candidate| {
        let generated = generate_with(problem, config, options, |request, memory| candidate.build(request, memory))?;
        let cycles = solve_cycles(config, &generated).map_or(f64::INFINITY, |cycles| cycles as f64);
        Ok(Trial { generated, is_own: matches!(candidate, Candidate::Own(..)), cycles })
    };
    let outcomes: Vec<Result<Trial>> = candidates(&request, planner.as_ref()).par_iter().map(try_out).collect();
    let trials = || outcomes.iter().flatten();
    let paper = trials().filter(|trial| !trial.is_own).min_by(|a, b| a.cycles.total_cmp(&b.cycles));
    let own = trials().filter(|trial| trial.is_own && paper.is_none_or(|paper| trial.cycles <= paper.cycles));
    match own.min_by(|a, b| a.cost().total_cmp(&b.cost())).or(paper) {
        Some(trial) => Ok(trial.generated.clone()),
        None => Err(outcomes.into_iter().find_map(Result::err).expect("there is always a candidate")),
    }
}

impl Candidate<'_> {
    fn build(&self, request: &Request, memory: &mut Memory) -> Result<Solver> {
        match *self {
            Self::Own(planner, strategy) => planner.build(request, strategy, memory),
            Self::Paper(method) => {
                let mut solver = build_method(method, request, memory)?;
                solver.notes.push(format!("best is {method} here: nothing faster suits this matrix and cluster"));
                Ok(solver)
            }
        }
    }
}

fn candidates<'a>(request: &Request, planner: Option<&'a Planner>) -> Vec<Candidate<'a>> {
    let mut candidates = Vec::new();
    if let Some(planner) = planner {
        let unknowns = request.system.size();
        let affordable = AFFORDABLE_ENTRIES / (planner.factor_entries() + ENTRIES_PER_UNKNOWN * unknowns);
        let count = affordable.clamp(1, MOST_STRATEGIES).min(unknowns.div_ceil(10));
        let strategy = |(seed, &phase_price)| Candidate::Own(planner, Strategy { seed, phase_price });
        candidates.extend((0..).zip(PHASE_PRICES.iter().cycle()).take(count).map(strategy));
    }
    let has_streams = require_streams(request.config).is_ok();
    if has_streams {
        candidates.push(Candidate::Paper(Method::ParsplSssr));
    }
    if !has_streams || request.system.size() <= TINY_SYSTEM {
        candidates.extend([Method::Parspl, Method::Vanilla].map(Candidate::Paper));
    }
    candidates
}

/// The cycles of the region `solve`, which lies between hart 0's first two reads of `mcycle`.
fn solve_cycles(config: &Config, generated: &Generated) -> Option<u64> {
    let mut cluster = Cluster::new(config, generated.program()).ok()?;
    loop {
        let stop = cluster.run(cluster.cycle() + STRIDE_CYCLES);
        match cluster.marks() {
            [start, end, ..] => return Some(end.cycles - start.cycles),
            _ if matches!(stop, Stop::Paused) => {}
            _ => return None,
        }
    }
}
