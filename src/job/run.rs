//! A job while it runs.

use super::{Job, fit};
use crate::cluster::observer::Observer;
use crate::report::{self, Figures, MAX_REGIONS, SolverFigures, Status};
use crate::{Cluster, Manifest, Report, Result, Stop};

/// Short enough that output, progress and Ctrl-C are prompt; long enough to cost nothing.
const SLICE_CYCLES: u64 = 1 << 16;
const MAX_WARNINGS: usize = 1000;

pub(crate) struct Run<'a> {
    pub job: &'a Job,
    pub cluster: Cluster,
    pub warnings: Vec<String>,
    /// No step goes beyond this cycle.
    pub pause_at: u64,
    stop: Stop,
}

impl<'a> Run<'a> {
    pub fn new(job: &'a Job) -> Result<Self> {
        let create = if job.functional { Cluster::functional } else { Cluster::new };
        let mut cluster = create(&job.config, &job.program)?;
        for (address, bytes) in &job.loads {
            cluster.write(*address, bytes);
        }
        let warnings = fit::warnings(&job.program, &job.config);
        Ok(Self { job, cluster, warnings, pause_at: u64::MAX, stop: Stop::Paused })
    }

    /// Runs for a short while, and not past `until_cycle`. Says whether there is more to run.
    pub fn advance(&mut self, until_cycle: u64, observer: Option<&mut dyn Observer>) -> bool {
        let until_cycle = until_cycle.min(self.pause_at);
        let until_cycle = until_cycle.min(self.job.max_cycles).min(self.cluster.cycle().saturating_add(SLICE_CYCLES));
        self.stop = match observer {
            Some(observer) => self.cluster.run_observed(until_cycle, observer),
            None => self.cluster.run(until_cycle),
        };
        self.warnings.extend(self.cluster.take_warnings());
        self.warnings.truncate(MAX_WARNINGS);
        self.stop == Stop::Paused && self.cluster.cycle() < self.job.max_cycles
    }

    pub fn stop(&self) -> &Stop {
        &self.stop
    }

    pub fn exit_code(&self) -> Option<u32> {
        if let Stop::Exited(code) = self.stop { Some(code) } else { None }
    }

    pub fn read(&self, address: u32, length: usize) -> Vec<u8> {
        let mut bytes = vec![0; length];
        self.cluster.read(address, &mut bytes);
        bytes
    }

    fn solver_figures(&self, manifest: &Manifest) -> Result<SolverFigures> {
        let generated = self.job.generated.as_ref().filter(|_| matches!(self.stop, Stop::Exited(_)));
        let assessment = generated.map(|it| it.assess(|address, length| self.read(address, length))).transpose()?;
        let convergence = assessment.as_ref().and_then(|assessment| assessment.convergence.as_ref());
        Ok(SolverFigures {
            method: manifest.method.clone(),
            precision: manifest.precision.clone(),
            synchronisations: manifest.synchronisations,
            streaming_length: manifest.streaming_length,
            relative_error: assessment.as_ref().map(|assessment| assessment.relative_error),
            verdict: convergence.map(|convergence| convergence.verdict.clone()),
            convergence: convergence.and_then(|convergence| serde_json::to_value(convergence).ok()),
        })
    }

    /// The report so far. A run that could go on counts as interrupted.
    pub fn report(&self) -> Result<Report> {
        let Job { program, config, functional, .. } = self.job;
        let (status, exit_code, fault) = match &self.stop {
            Stop::Exited(code) => (Status::Exited, *code, None),
            Stop::Fault(text) => (Status::Fault, 125, Some(text.clone())),
            Stop::Paused if self.cluster.cycle() >= self.job.max_cycles => (Status::MaxCycles, 124, None),
            Stop::Paused => (Status::Interrupted, 130, None),
        };
        let (manifest, marks) = (program.manifest(), self.cluster.marks());
        let mut warnings = self.warnings.clone();
        if manifest.is_none() && marks.len() > MAX_REGIONS + 1 {
            warnings
                .push(format!("hart 0 read mcycle so often that only the first {MAX_REGIONS} regions are reported"));
        }
        let solver = manifest.map(|manifest| self.solver_figures(manifest)).transpose()?;
        warnings.extend(solver.as_ref().and_then(inaccuracy));
        let mut report = Report {
            schema: Report::SCHEMA,
            simulator: env!("CARGO_PKG_VERSION").into(),
            program: self.job.name.clone(),
            status,
            exit_code,
            fault,
            warnings,
            functional: *functional,
            total: Figures::new(&self.cluster.counters(), config, !functional),
            footprint_bytes: program.footprint_bytes(),
            area_mm2: 0.0,
            area_by_component_mm2: Default::default(),
            energy_table: String::new(),
            config: config.clone(),
            unchecked_settings: config.unchecked_settings(),
            problem: manifest.map(|manifest| manifest.problem),
            solver,
            regions: report::regions(marks, manifest, config, !functional),
            output: None,
            utilization: None,
            profile: None,
        };
        report.price(&self.job.energy_table)?;
        Ok(report)
    }
}

/// A warning for a linear solve without one right digit. ADMM has its own verdict.
fn inaccuracy(solver: &SolverFigures) -> Option<String> {
    let error = solver.relative_error.filter(|&error| solver.verdict.is_none() && (error > 0.1 || error.is_nan()))?;
    Some(format!(
        "the solution is wrong (relative error {error:.1e}): the matrix or its pivots are too ill-conditioned for {}; \
         try --ordering stable, or FP64 with --cfg snitch",
        solver.precision
    ))
}
