//! The method `best`: a block factorisation, run as a few phases of sparse matrix-vector products.
//!
//! `elimination` factors the matrix into inverted blocks, `rows` writes both sweeps as plain sums,
//! `bundles` groups those that share operands, `schedule` deals them to phases and cores, and
//! `tables` lays them out for the one kernel in `workloads/firmware/methods/best.c`.

mod accuracy;
mod bundles;
mod costs;
mod dissection;
mod elimination;
mod levels;
mod min_fill;
mod packing;
mod pages;
mod rows;
mod schedule;
mod schur;
mod tables;

use self::accuracy::Accuracy;
use self::bundles::Bundle;
use self::costs::{Costs, PHASE_CYCLES};
use self::elimination::{Elimination, Settings};
use self::packing::Packer;
use self::schedule::Schedule;
use self::tables::{Arrangement, Layout, Tables};
use super::factor::Factor;
use super::memory::{Format, Memory};
use super::method::{Request, Solver, firmware, require_streams};
use super::ordering::Ordering;
use crate::error::{Error, Result};

/// The kernel's straight-line instructions must never fill the loop buffer, or the hardware would
/// loop over the wrong ones.
const SMALLEST_LOOP_BUFFER: usize = 9;
/// Keeps every count in a segment within the 16 bits that the script has for it.
const LONGEST_PHASE_CYCLES: f64 = 60_000.0;
/// Larger buffers would only push other pages out of the TCDM.
const PAGE_BYTES_PER_CORE: usize = 8192;

const ORDERS_PER_ROUND: usize = 3;
/// The largest multiplier allowed, and the shares of the error budget and of a phase's price that are
/// used: first as is usually safe, then with small blocks, which round much as a plain solve does.
const PRECAUTIONS: [(f64, f64, f64); 2] = [(200.0, 1.0, 1.0), (10.0, 0.1, 0.05)];

/// The choices that the cost model cannot settle, and that a search tries out.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Strategy {
    pub(crate) seed: u64,
    /// Scales the price of a phase: a higher one gives fewer phases of larger blocks.
    pub(crate) phase_price: f64,
}

/// What all strategies for one request share.
pub(crate) struct Planner {
    plain: Factor,
    accuracy: Accuracy,
    costs: Costs,
}

/// A solve as bundles of rows, checked against the exact solution.
pub(crate) struct Plan<'a> {
    planner: &'a Planner,
    bundles: Vec<Bundle>,
    slots: usize,
    dropped: usize,
    error: f64,
}

impl Planner {
    /// Gives `None` for a cluster that cannot run the kernel.
    pub(crate) fn new(request: &Request) -> Result<Option<Self>> {
        if require_streams(request.config).is_err() || request.config.frep.buffer < SMALLEST_LOOP_BUFFER {
            return Ok(None);
        }
        let plain = request.system.factor(request.ordering.unwrap_or(Ordering::Amd))?;
        let accuracy = Accuracy::measure(request.system.matrix(), &plain, request.format);
        Ok(Some(Self {
            plain,
            accuracy,
            costs: Costs::new(request.config, request.cores, request.format.word_bytes()),
        }))
    }

    /// The entries of a plain factor, by which the time to plan grows.
    pub(crate) fn factor_entries(&self) -> usize {
        self.plain.lower.nnz()
    }

    /// Gives `None` if inverted blocks would cost this matrix accuracy, or be too large.
    pub(crate) fn plan(&self, request: &Request, strategy: Strategy) -> Option<Plan<'_>> {
        let entries_per_cycle = request.cores as f64 * 2.0 / self.costs.column(2);
        PRECAUTIONS.into_iter().find_map(|(growth, budget, price)| {
            let settings = Settings {
                seed: strategy.seed,
                orders: if request.ordering.is_some() { 0 } else { ORDERS_PER_ROUND },
                level_cost: (2.0 * PHASE_CYCLES * price * strategy.phase_price * entries_per_cycle) as f32,
                growth,
                budget,
            };
            self.plan_with(request, &settings)
        })
    }

    fn plan_with(&self, request: &Request, settings: &Settings) -> Option<Plan<'_>> {
        let factored = Elimination::run(request.system.matrix(), &self.accuracy, self.plain.order.clone(), settings)?;
        let (rows, slots) = rows::of(&factored.blocks, &self.accuracy);
        let (bundles, dropped) = bundles::of(&rows, factored.budget, &self.costs);
        let error = match request.format {
            Format::Fp64 => self.accuracy.verify(|rhs| bundles::evaluate::<f64>(&bundles, slots, rhs)),
            _ => self.accuracy.verify(|rhs| bundles::evaluate::<f32>(&bundles, slots, rhs)),
        }?;
        Some(Plan { planner: self, bundles, slots, dropped: factored.dropped + dropped, error })
    }
}

impl Plan<'_> {
    pub(crate) fn build(&self, request: &Request, memory: &mut Memory) -> Result<Solver> {
        let (tables, filled) = self.arrange(request, memory)?;
        *memory = filled;
        let mut notes = vec![format!(
            "dropped {} entries too small to show, fill-in included; relative error on test vectors {:.0e} \
             (a plain solve: {:.0e})",
            self.dropped,
            self.error,
            self.planner.accuracy.plain_error()
        )];
        if tables.streamed_bytes > 0 {
            notes.push(format!(
                "the tables do not fit in the TCDM, so the DMA core double-buffers {} bytes a solve from external \
                 memory, in two buffers of {} bytes",
                tables.streamed_bytes, tables.buffer_bytes
            ));
        }
        Ok(Solver {
            firmware: firmware!("best"),
            argument: tables.argument,
            rhs: tables.rhs,
            solution: tables.solution,
            inner: None,
            nnz_l: self.planner.factor_entries(),
            useful_flops: Some(self.bundles.iter().map(Bundle::flops).sum()),
            synchronizations: tables.phases,
            notes,
        })
    }

    /// Places the tables in the TCDM if they fit. If not, tries pages that shrink until two buffers
    /// do. Failing that too, gives the smallest arrangement, whose size the refusal then names.
    fn arrange(&self, request: &Request, memory: &Memory) -> Result<(Tables, Memory)> {
        let (unknowns, cores, word) = (request.system.size(), request.cores, request.format.word_bytes());
        let layout = Layout { unknowns, dma_hart: request.config.cores, interleaved: cores.is_power_of_two() };
        let room = memory.tcdm_free().saturating_sub(self.slots * word);
        // A core reads about a word a cycle, and the first page lies beside the two buffers.
        let page_cycles = (room / 3).min(PAGE_BYTES_PER_CORE * cores) as f64 / (cores * word) as f64;
        let paged = [1.0, 0.75, 0.5, 0.25, 0.0].map(|share| (Arrangement::DoubleBuffered, share * page_cycles));
        let mut attempts = Vec::new();
        for (arrangement, longest_phase) in [(Arrangement::Resident, LONGEST_PHASE_CYCLES)].into_iter().chain(paged) {
            let packer = Packer { costs: &self.planner.costs, cores, longest_phase };
            let schedule = Schedule::new(&self.bundles, unknowns, self.slots, &packer);
            if schedule.phases.len() > u16::MAX.into() {
                break;
            }
            let mut filled = memory.clone();
            let tables = layout.place(&schedule, arrangement, &mut filled);
            if filled.tcdm_image().len() - memory.tcdm_image().len() <= memory.tcdm_free() {
                return Ok((tables, filled));
            }
            attempts.push((tables, filled));
        }
        let smallest = attempts.into_iter().min_by_key(|(_, filled)| filled.tcdm_image().len());
        smallest.ok_or_else(|| Error::new("the solve would take more than 65,535 phases"))
    }
}
