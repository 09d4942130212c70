//! Orders bundles into phases. A barrier ends each phase, and a phase reads only what earlier ones wrote.

use std::cmp::Reverse;

use super::bundles::{Bundle, Column};
use super::costs::ACCUMULATORS;
use super::packing::{Offer, Packer, Share, Tile};

/// Each core's tiles, longest first.
pub(super) type Phase = Vec<Share<Bundle>>;

pub(super) struct Schedule {
    pub(super) phases: Vec<Phase>,
    /// The length of the work vector, partial sums included.
    pub(super) slots: usize,
}

/// A bundle that is not complete yet.
struct Pending {
    /// With the columns whose operands are there and that have not run.
    ready: Bundle,
    waiting: usize,
    /// The longest chain of bundles that wait for it.
    urgency: usize,
}

struct Scheduler {
    pending: Vec<Pending>,
    /// For each slot, the bundles and columns that wait for it.
    readers: Vec<Vec<(usize, Column)>>,
}

impl Schedule {
    /// Each bundle comes after those that it reads, and the first `inputs` slots are given.
    pub(super) fn new(bundles: &[Bundle], inputs: usize, slots: usize, packer: &Packer) -> Self {
        let mut scheduler = Scheduler::new(bundles, slots);
        let (mut phases, mut written) = (Vec::new(), (0..inputs).collect::<Vec<_>>());
        loop {
            written.drain(..).for_each(|slot| scheduler.release(slot));
            let offers = scheduler.offers();
            if offers.is_empty() {
                return Self { phases, slots: scheduler.readers.len() };
            }
            let mut commit = |mut tiles: Vec<Tile<Offer>>| {
                tiles.sort_by_key(|tile| Reverse(tile.length));
                let lanes = |tile: Tile<Offer>| Tile {
                    length: tile.length,
                    lanes: tile.lanes.iter().map(|lane| scheduler.run(lane)).collect(),
                };
                tiles.into_iter().map(lanes).collect()
            };
            let phase: Phase = packer.pack(&offers).into_iter().map(|share| share.map(&mut commit)).collect();
            written
                .extend(phase.iter().flatten().flatten().flat_map(|tile| &tile.lanes).flat_map(|lane| &lane.outputs));
            phases.push(phase);
        }
    }
}

impl Scheduler {
    fn new(bundles: &[Bundle], slots: usize) -> Self {
        let (mut readers, mut chains) = (vec![Vec::new(); slots], vec![0; slots]);
        let mut pending = Vec::new();
        for (index, bundle) in bundles.iter().rev().enumerate() {
            let urgency = bundle.outputs.iter().map(|&slot| chains[slot]).max().unwrap_or(0);
            for &column in &bundle.columns {
                chains[column.slot] = chains[column.slot].max(urgency + 1);
                readers[column.slot].push((index, column));
            }
            let ready = Bundle { outputs: bundle.outputs.clone(), columns: Vec::new() };
            pending.push(Pending { ready, waiting: bundle.columns.len(), urgency });
        }
        Self { pending, readers }
    }

    fn release(&mut self, slot: usize) {
        for (bundle, column) in std::mem::take(&mut self.readers[slot]) {
            self.pending[bundle].ready.columns.push(column);
            self.pending[bundle].waiting -= 1;
        }
    }

    fn offers(&self) -> Vec<Offer> {
        let mut ready: Vec<_> =
            self.pending.iter().enumerate().filter(|(_, it)| !it.ready.columns.is_empty()).collect();
        ready.sort_by_key(|(_, pending)| Reverse((pending.urgency, pending.ready.columns.len())));
        let offer = |&(bundle, pending): &(usize, &Pending)| Offer {
            bundle,
            height: pending.ready.outputs.len(),
            columns: pending.ready.columns.len(),
            completes: pending.waiting == 0,
            due: pending.urgency == ready[0].1.urgency,
        };
        ready.iter().map(offer).collect()
    }

    /// Takes a lane's columns from its bundle. Unless they complete it, their sums go to new slots,
    /// which the bundle adds later.
    fn run(&mut self, lane: &Offer) -> Bundle {
        let pending = &mut self.pending[lane.bundle];
        let columns = pending.ready.columns.split_off(pending.ready.columns.len() - lane.columns);
        if lane.completes {
            return Bundle { outputs: pending.ready.outputs.clone(), columns };
        }
        let outputs: Vec<usize> = (self.readers.len()..).take(lane.height).collect();
        for (row, &slot) in outputs.iter().enumerate() {
            let mut weights = [0.0; ACCUMULATORS];
            weights[row] = 1.0;
            self.readers.push(vec![(lane.bundle, Column { slot, weights })]);
        }
        pending.waiting += lane.height;
        Bundle { outputs, columns }
    }
}
