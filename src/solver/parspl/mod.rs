//! ParSPL (arXiv 2510.09163): a triangular solve scheduled ahead of time, one file per stage.

mod alap;
mod distribution;
mod inversion;
mod kernels;
mod levels;
mod tables;
mod tiling;

use std::ops::Range;

pub(crate) use distribution::Shard;
pub(crate) use kernels::{Kernel, Tile};

use super::factor::Factor;
use super::layout::Prepared;
use super::memory::Memory;
use super::method::{Request, Solver, firmware, require_streams};
use super::sparse::Csc;
use super::{Method, Options, Problem};
use crate::config::Config;
use crate::error::Result;

/// What each stage of ParSPL decided. All indices are in the order of `factor`.
pub(crate) struct Schedule {
    /// The factor after partial level scheduling.
    pub(crate) factor: Factor,
    /// The blocks on the diagonal: first the levels, then those of the graph-based tiling.
    pub(crate) blocks: Vec<Range<usize>>,
    /// How many of the blocks are levels.
    pub(crate) levels: usize,
    /// Dense triangles that were cut further because their inverse was too inexact.
    pub(crate) ill_conditioned: usize,
    /// After static merging, in an order in which they could run one by one.
    pub(crate) tiles: Vec<Tile>,
    /// In the order of the forward pass.
    pub(crate) shards: Vec<Shard>,
    /// The rows that a core works on together in the dense kernels.
    lanes: usize,
}

/// The two permutations and the multiplication by D⁻¹ each end in a barrier.
const VECTOR_STEPS: usize = 3;

impl Schedule {
    pub(crate) fn new(request: &Request, streamed: bool) -> Result<Self> {
        let original = request.system.factor(request.ordering.unwrap_or_default())?;
        let (factor, mut blocks) = levels::schedule(&original);
        let levels = blocks.len();
        let probes = inversion::Probes::new(request.system, &factor);
        let rest = blocks.last().map_or(0, |level| level.end)..factor.size();
        blocks.extend(tiling::cut(&factor.lower, rest));
        let mut ill_conditioned = 0;
        let tiles = kernels::assign(&factor.lower, &blocks, |block| {
            let pieces = probes.invertible_pieces(block);
            ill_conditioned += usize::from(pieces.len() > 1);
            pieces
        });
        let lanes = if streamed { lanes(request.config) } else { 1 };
        let costs = distribution::Costs::new(streamed, lanes);
        let shards = alap::schedule(&tiles, factor.size())
            .into_iter()
            .map(|members| distribution::distribute(&tiles, members, request.cores, &costs))
            .collect();
        Ok(Self { factor, blocks, levels, ill_conditioned, tiles, shards, lanes })
    }

    /// The schedule that `gen` makes for a problem, and the factor that it starts from.
    pub(crate) fn of_problem(problem: &Problem, config: &Config, options: &Options) -> Result<(Csc, Self)> {
        let prepared = Prepared::new(problem, options)?;
        let request = prepared.request(config, options)?;
        let streamed = !matches!(options.method, Some(Method::Parspl | Method::Parspl8Cores));
        Ok((request.system.factor(request.ordering.unwrap_or_default())?.lower, Self::new(&request, streamed)?))
    }

    /// The barriers of one solve.
    pub(crate) fn synchronizations(&self) -> usize {
        VECTOR_STEPS + self.shards.iter().map(|shard| 2 + usize::from(!shard.reductions.is_empty())).sum::<usize>()
    }

    /// The barriers if each tile ran alone: one each way, and one more for a Collist's reduction.
    pub(crate) fn synchronizations_before_alap(&self) -> usize {
        VECTOR_STEPS + self.tiles.iter().map(|tile| 2 + usize::from(tile.kernel == Kernel::Collist)).sum::<usize>()
    }
}

/// Enough independent sums to fill the FPU's pipeline, among the counts that the firmware has.
fn lanes(config: &Config) -> usize {
    let registers = usize::from(config.registers.fpu_in) + usize::from(config.registers.fpu_out);
    let distance = config.add_mul_latency(&config.core) + registers + 1;
    // Two instructions a lane lie between loops, and must not fill the loop buffer.
    let fits = |&lanes: &usize| lanes <= 1 << config.streams.repeat_bits && 2 * lanes < config.frep.buffer;
    let possible = [3, 4, 5, 8].into_iter().filter(fits);
    possible.clone().find(|&lanes| lanes >= distance).or(possible.max()).unwrap_or(3)
}

pub(super) fn build(request: &Request, memory: &mut Memory, streamed: bool) -> Result<Solver> {
    if streamed {
        require_streams(request.config)?;
    }
    let schedule = Schedule::new(request, streamed)?;
    let entries = tables::write(&schedule, request, memory)?;
    let count = |kernel| schedule.tiles.iter().filter(|tile| tile.kernel == kernel).count();
    let mut notes = vec![format!(
        "{} levels; {} Mapping, {} Diaginv and {} Collist tiles in {} shards; {} synchronisations before ALAP",
        schedule.levels,
        count(Kernel::Mapping),
        count(Kernel::Diaginv),
        count(Kernel::Collist),
        schedule.shards.len(),
        schedule.synchronizations_before_alap()
    )];
    if schedule.ill_conditioned > 0 {
        notes.push(format!(
            "triangles cut further because their inverse is inexact in FP32: {}",
            schedule.ill_conditioned
        ));
    }
    Ok(Solver {
        firmware: if streamed { firmware!("parspl_sssr", "parspl.h") } else { firmware!("parspl", "parspl.h") },
        argument: entries.whole,
        rhs: entries.vector,
        solution: entries.vector,
        inner: entries.inner,
        nnz_l: schedule.factor.lower.nnz(),
        useful_flops: None,
        synchronizations: schedule.synchronizations(),
        notes,
    })
}
