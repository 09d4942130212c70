//! The MPC with every step solved by a generated program on the simulated cluster.
//!
//! This side plays the manager core: it writes q, l and u, raises `release`, and waits for `finished`.
//! One cluster lives through the whole run, so its iterates and caches stay warm.

use super::Predictive;
use super::controller::{Effort, StepSolver};
use crate::control::{Mpc, Vectors};
use crate::solver::Options;
use crate::solver::memory::Format;
use crate::{Cluster, Config, Error, Program, Result, Stop, job};

/// The time that the program gets to start before the first release, besides a cycle for each byte that it copies.
const BOOT_CYCLES: u64 = 20_000;
/// Less than the time from the write of the status to that of `finished`, which is then awaited cycle by cycle.
const COARSE_CYCLES: u64 = 8;
const UNTIMED_STEPS: u64 = 256;

struct ClusterSolver {
    cluster: Cluster,
    program: Program,
    format: Format,
    clock_hz: f64,
    period_cycles: f64,
    first_release: u64,
    releases: u32,
    tests_convergence: bool,
    is_timed: bool,
}

/// The fields of the firmware's `status`, by offset.
const ITERATIONS: u32 = 0;
const CONVERGED: u32 = 4;
const CYCLES: u32 = 8;

impl Predictive {
    /// Without `is_timed` the simulation is functional: faster, with the same answers and no latency.
    pub fn on_cluster(mpc: Mpc, period_s: f64, config: &Config, options: &Options, is_timed: bool) -> Result<Self> {
        let generated = job::build(&mpc.qp()?.into(), config, options)?;
        let start = if is_timed { Cluster::new } else { Cluster::functional };
        let clock_hz = config.clock_mhz * 1e6;
        let mut solver = ClusterSolver {
            cluster: start(config, generated.program())?,
            program: generated.program().clone(),
            format: options.format(config)?.unboxed(),
            clock_hz,
            period_cycles: period_s * clock_hz,
            first_release: BOOT_CYCLES + generated.manifest().tcdm_bytes,
            releases: 0,
            tests_convergence: options.tolerance.is_some(),
            is_timed,
        };
        solver.cluster.write(solver.address("periodic")?, &1_u32.to_le_bytes());
        Ok(Self { mpc, solver: Box::new(solver) })
    }
}

impl ClusterSolver {
    fn address(&self, symbol: &str) -> Result<u32> {
        let found = self.program.symbol(symbol).map(|symbol| symbol.address);
        found.ok_or_else(|| Error::new(format!("the generated solver has no symbol `{symbol}`")))
    }

    fn word(&self, address: u32) -> u32 {
        let mut bytes = [0; 4];
        self.cluster.read(address, &mut bytes);
        u32::from_le_bytes(bytes)
    }

    fn run_until(&mut self, cycle: u64) -> Result<()> {
        match self.cluster.run(cycle) {
            Stop::Paused => Ok(()),
            Stop::Fault(cause) => Err(Error::new(format!("the cluster stopped: {cause}"))),
            Stop::Exited(code) => {
                let said = String::from_utf8_lossy(&self.cluster.take_console()).into_owned();
                Err(Error::new(format!("the solver exited with status {code}: {}", said.trim())))
            }
        }
    }

    /// Idles up to the next tick of the manager core's timer.
    fn await_release(&mut self) -> Result<()> {
        let periods = (self.cluster.cycle().saturating_sub(self.first_release) as f64 / self.period_cycles).ceil();
        self.run_until(self.first_release + (periods * self.period_cycles).round() as u64)
    }
}

impl StepSolver for ClusterSolver {
    fn solve(&mut self, Vectors { q, l, u }: &Vectors) -> Result<(Vec<f64>, Effort)> {
        if self.is_timed {
            self.await_release()?;
        }
        for (symbol, values) in [("q", q), ("l", l), ("u", u)] {
            self.cluster.write(self.address(symbol)?, &self.format.encode(values));
        }
        let (status, finished, released_at) =
            (self.address("status")?, self.address("finished")?, self.cluster.cycle());
        self.releases += 1;
        self.cluster.write(status + CYCLES, &[0; 4]);
        self.cluster.write(self.address("release")?, &self.releases.to_le_bytes());
        while self.word(finished) != self.releases {
            let stride = match self.word(status + CYCLES) {
                _ if !self.is_timed => UNTIMED_STEPS,
                0 => COARSE_CYCLES,
                _ => 1,
            };
            self.run_until(self.cluster.cycle() + stride)?;
        }
        let mut solution = vec![0; q.len() * self.format.word_bytes()];
        self.cluster.read(self.address("solution")?, &mut solution);
        let effort = Effort {
            iterations: self.word(status + ITERATIONS),
            converged: self.tests_convergence.then(|| self.word(status + CONVERGED) != 0),
            latency_s: self.is_timed.then(|| (self.cluster.cycle() - released_at) as f64 / self.clock_hz),
        };
        Ok((self.format.decode(&solution), effort))
    }
}
