//! Lays a whole solver out in memory: the root table, ADMM's tables, then the method's.

use super::memory::{DMA_BEAT_BYTES, Format, Memory, encode_words};
use super::method::{Request, Solver};
use super::problem::Kind;
use super::qp::{Qp, Scaled, Settings};
use super::{LinearSystem, Options, Problem, admm};
use crate::config::Config;
use crate::config::limits::MAX_TCDM_KIB;
use crate::error::{Error, Result};

/// A problem with the options that shape it applied.
#[derive(Clone, Debug)]
pub(crate) struct Prepared {
    /// For a QP, its KKT system.
    pub(crate) system: LinearSystem,
    /// The variables and constraints; a linear system has only the former.
    pub(crate) dimensions: (usize, usize),
    /// What ADMM runs on, unless only the linear solve is built.
    pub(crate) admm: Option<AdmmProblem>,
}

#[derive(Clone, Debug)]
pub(crate) struct AdmmProblem {
    pub(crate) qp: Qp,
    pub(crate) scaled: Scaled,
    pub(crate) settings: Settings,
}

impl Prepared {
    pub(crate) fn new(problem: &Problem, options: &Options) -> Result<Self> {
        let is_qp = matches!(problem.0, Kind::Qp(_));
        let has_loop = is_qp && !options.solve_only;
        let without_effect = [
            ("--iterations", options.iterations.is_some() && !has_loop),
            ("--tolerance", options.tolerance.is_some() && !has_loop),
            ("--alpha", options.alpha.is_some() && !has_loop),
            ("--rho", options.rho.is_some() && !is_qp),
            ("--sigma", options.sigma.is_some() && !is_qp),
            ("--scaling", options.scaling.is_some() && !is_qp),
        ];
        if let Some((flag, _)) = without_effect.iter().find(|(_, given)| *given) {
            return Err(Error::new(format!("{flag} is for ADMM, but only a linear solve is being built")));
        }
        if has_loop && options.rhs.is_some() {
            return Err(Error::new(
                "--rhs is for a linear system; add --solve-only for a QP's KKT system, or change q, l and u",
            ));
        }
        let settings = options.settings()?;
        match &problem.0 {
            Kind::Linear(system) => Ok(Self { system: system.clone(), dimensions: (system.size(), 0), admm: None }),
            Kind::Qp(qp) => {
                let scaled = Scaled::new(qp, &settings);
                let (system, dimensions) = (scaled.kkt()?, (qp.variables(), qp.constraints()));
                Ok(Self {
                    system,
                    dimensions,
                    admm: has_loop.then(|| AdmmProblem { qp: qp.clone(), scaled, settings }),
                })
            }
        }
    }

    /// What the method is asked for.
    pub(crate) fn request<'a>(&'a self, config: &'a Config, options: &Options) -> Result<Request<'a>> {
        let format = options.format(config)?;
        if format != Format::Fp64 {
            self.system.check_fp32_range()?;
        }
        Ok(Request {
            system: &self.system,
            config,
            cores: options.cores(config)?,
            format,
            ordering: options.ordering,
            in_loop: self.admm.is_some(),
        })
    }
}

/// A solver in memory. Its TCDM part starts with `struct program` of `workloads/firmware/program.h`.
#[derive(Clone, Debug)]
pub(super) struct Layout {
    pub memory: Memory,
    pub solver: Solver,
    /// Up to the end of the solver's tables, in whole DMA beats.
    pub tcdm_bytes: usize,
}

impl Layout {
    /// Leaves the first `offset` bytes of the TCDM, a whole number of DMA beats, to others.
    pub fn new(
        prepared: &Prepared,
        request: &Request,
        offset: usize,
        method: impl FnOnce(&Request, &mut Memory) -> Result<Solver>,
    ) -> Result<Self> {
        let (config, size) = (request.config, prepared.system.size());
        let base = config.memory.cluster_base.wrapping_add(offset as u32);
        let mut memory = Memory::new(request.format, base, config.tcdm_bytes().saturating_sub(offset));
        let root = memory.words("program", &[0; 6]);
        let admm =
            prepared.admm.as_ref().map(|it| admm::Tables::place(&it.scaled, &it.settings, request.cores, &mut memory));
        let solver = method(request, &mut memory)?;
        memory.align(DMA_BEAT_BYTES);
        let tcdm_bytes = offset + memory.tcdm_image().len();
        if tcdm_bytes > config.tcdm_bytes() {
            return Err(does_not_fit(tcdm_bytes, request));
        }
        if let Some(admm) = &admm {
            admm.connect(&solver, size, &mut memory);
        }
        let admm = admm.map_or(0, |admm| admm.root);
        let fields = [config.cores as u32, size as u32, solver.argument, solver.rhs, solver.solution, admm];
        memory.patch(root, &encode_words(&fields));
        Ok(Self { memory, solver, tcdm_bytes })
    }
}

fn does_not_fit(needed: usize, request: &Request) -> Error {
    let tcdm = &request.config.tcdm;
    // Each bank holds a power of two of KiB.
    let enough_kib = needed.div_ceil(1024 * tcdm.banks).next_power_of_two() * tcdm.banks;
    let remedy = if enough_kib <= MAX_TCDM_KIB {
        format!("raise it with --set tcdm.size_kib={enough_kib}")
    } else {
        format!("tcdm.size_kib goes no higher than {MAX_TCDM_KIB}")
    };
    let boxed =
        if request.format == Format::Fp32Boxed { " (FP32 takes 8 bytes a value on a 64-bit cluster)" } else { "" };
    Error::new(format!(
        "the solver needs {needed} bytes of TCDM{boxed}, but the cluster has {}; {remedy}",
        request.config.tcdm_bytes()
    ))
}
