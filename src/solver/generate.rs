//! From a problem to a stand-alone program.

use std::fmt;

use super::image::{self, HostArrays, Stacks};
use super::input::vector;
use super::layout::{Layout, Prepared};
use super::memory::{DMA_BEAT_BYTES, Format, Memory};
use super::method::{Request, Solver};
use super::{Method, Options, Precision, Problem, admm, parspl, vanilla};
use crate::config::Config;
use crate::elf::{Manifest, NamedRegion, ProblemSize, Program};
use crate::error::{Error, Result};

/// A generated solver. Its `Display` is the summary that `snitchsim gen` prints.
#[derive(Clone)]
pub struct Generated {
    program: Program,
    pub(super) prepared: Prepared,
    pub(super) layout: Layout,
    cores: usize,
}

impl Generated {
    /// The program, ready to run on the cluster that it was made for.
    pub fn program(&self) -> &Program {
        &self.program
    }

    /// The ELF file.
    pub fn elf(&self) -> &[u8] {
        self.program.bytes()
    }

    pub(crate) fn manifest(&self) -> &Manifest {
        self.program.manifest().expect("the generator writes a manifest")
    }
}

/// Builds one of the paper's methods; `best`, which takes a search, stands for the fastest of them.
pub(crate) fn build_method(method: Method, request: &Request, memory: &mut Memory) -> Result<Solver> {
    use Method::*;
    match method {
        Vanilla | Vanilla1Core | Vanilla8Cores => vanilla::build(request, memory, false),
        VanillaSssr | Vanilla8CoresSssr => vanilla::build(request, memory, true),
        Parspl | Parspl8Cores => parspl::build(request, memory, false),
        ParsplSssr | Parspl8CoresSssr | Best => parspl::build(request, memory, true),
    }
}

/// Generates a program without any search, which only a caller that can simulate can do.
pub(crate) fn generate(problem: &Problem, config: &Config, options: &Options) -> Result<Generated> {
    generate_with(problem, config, options, |request, memory| {
        build_method(options.method.unwrap_or_default(), request, memory)
    })
}

/// Generates a program round the solver that `method` builds.
pub(crate) fn generate_with(
    problem: &Problem,
    config: &Config,
    options: &Options,
    method: impl FnOnce(&Request, &mut Memory) -> Result<Solver>,
) -> Result<Generated> {
    config.validate()?;
    let prepared = Prepared::new(problem, options)?;
    let request = prepared.request(config, options)?;
    let (format, cores) = (request.format, request.cores);
    let largest = if format == Format::Fp64 { f64::MAX } else { f32::MAX.into() };
    let rhs = match &options.rhs {
        Some(path) => vector::read(path, prepared.system.size(), largest)?,
        None => prepared.system.seeded_rhs(0),
    };
    let stacks = Stacks::new(config, request.in_loop);
    let offset = stacks.total_bytes().max(options.tcdm_offset.unwrap_or(0) as usize);
    let layout = Layout::new(&prepared, &request, offset.next_multiple_of(DMA_BEAT_BYTES), method)?;
    let arrays = HostArrays { rhs: &rhs, qp: prepared.admm.as_ref().map(|admm| &admm.qp) };
    let manifest = manifest(&prepared, &layout, config, options);
    let program = Program::from_bytes(image::write(&layout, &stacks, &arrays, manifest)?)
        .map_err(|error| Error::new(format!("the generated program cannot be loaded: {error}")))?;
    Ok(Generated { program, prepared, layout, cores })
}

/// Its footprint counts the tables; the image writer adds the code.
fn manifest(prepared: &Prepared, layout: &Layout, config: &Config, options: &Options) -> Manifest {
    let Layout { solver, memory, tcdm_bytes } = layout;
    let (n, m) = prepared.dimensions;
    let solve_flops = solver.useful_flops.unwrap_or((4 * solver.nnz_l + n + m) as u64);
    let region = |name: &str, from_read, useful_flops| NamedRegion {
        name: name.into(),
        from_read,
        to_read: from_read + 1,
        useful_flops,
    };
    let step = prepared.admm.as_ref().map(|admm| {
        let iterations = admm.settings.iterations;
        let flops = u64::from(iterations) * solve_flops + admm::vector_flops(n, m, iterations);
        region("step", 2, admm.settings.tolerance.is_none().then_some(flops))
    });
    Manifest {
        version: Manifest::VERSION,
        config: config.clone(),
        method: options.method.unwrap_or_default().to_string(),
        precision: if memory.format == Format::Fp64 { Precision::Fp64 } else { Precision::Fp32 }.to_string(),
        problem: ProblemSize { n, m, nnz_l: solver.nnz_l },
        regions: [region("solve", 0, Some(solve_flops))].into_iter().chain(step).collect(),
        footprint_bytes: (tcdm_bytes + memory.external_image().len()) as u64,
        synchronisations: solver.synchronizations as u64,
        streaming_length: solver.nnz_l as f64 / solver.synchronizations.max(1) as f64,
        tcdm_bytes: *tcdm_bytes as u64,
        notes: solver.notes.clone(),
    }
}

/// One line for each fact about a solver.
fn summary(manifest: &Manifest, cores: usize) -> String {
    let ProblemSize { n, m, nnz_l } = manifest.problem;
    let size = if m == 0 { n.to_string() } else { format!("{} ({n} variables, {m} constraints)", n + m) };
    let plural = if cores == 1 { "" } else { "s" };
    let (footprint, tcdm) = (manifest.footprint_bytes, manifest.tcdm_bytes);
    let facts = [
        ("method", format!("{}, {}, {cores} core{plural}", manifest.method, manifest.precision)),
        ("n", size),
        ("nnz(L)", nnz_l.to_string()),
        ("synchronisations", manifest.synchronisations.to_string()),
        ("streaming length", format!("{:.1}", manifest.streaming_length)),
        ("footprint", format!("{footprint} bytes ({tcdm} of the {} in the TCDM)", manifest.config.tcdm_bytes())),
    ];
    let lines = facts.into_iter().chain(manifest.notes.iter().map(|note| ("note", note.clone())));
    lines.map(|(name, value)| format!("{name:<18}{value}")).collect::<Vec<_>>().join("\n")
}

impl fmt::Display for Generated {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        formatter.write_str(&summary(self.manifest(), self.cores))
    }
}
