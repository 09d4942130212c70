//! Packs one phase: deals bundles out to the cores so that all of them finish together.

use super::costs::{ACCUMULATORS, Costs, PHASE_CYCLES, SEGMENT_CYCLES, SHORTEST_TILE};

/// The heights of bundles, in the order in which a core runs them.
pub(super) const HEIGHTS: [usize; 3] = [4, 2, 1];
/// A phase always has room for a tile this long, so that cutting a bundle makes progress.
const LEAST_ROOM: usize = 24;

/// The columns of a bundle whose operands are there.
#[derive(Clone, Copy)]
pub(super) struct Offer {
    pub(super) bundle: usize,
    pub(super) height: usize,
    pub(super) columns: usize,
    /// Whether these are all that the bundle has left.
    pub(super) completes: bool,
    /// Whether the next phase can begin on new work only once the bundle is complete.
    pub(super) due: bool,
}

/// Bundles of one height that run side by side, on all accumulators.
#[derive(Clone)]
pub(super) struct Tile<Lane> {
    pub(super) length: usize,
    pub(super) lanes: Vec<Lane>,
}

/// One core's tiles for each of [`HEIGHTS`].
pub(super) type Share<Lane> = [Vec<Tile<Lane>>; HEIGHTS.len()];

#[derive(Clone, Default)]
struct Core {
    cycles: f64,
    tiles: Share<Offer>,
}

impl Core {
    /// The cycles up to `limit` that tiles of a class could use.
    fn room(&self, class: usize, limit: f64) -> f64 {
        limit - self.cycles - if self.tiles[class].is_empty() { SEGMENT_CYCLES } else { 0.0 }
    }

    fn add(&mut self, class: usize, tile: Tile<Offer>, costs: &Costs) {
        self.cycles = costs.tile(HEIGHTS[class], tile.length) - self.room(class, 0.0);
        self.tiles[class].push(tile);
    }
}

pub(super) struct Packer<'a> {
    pub(super) costs: &'a Costs,
    pub(super) cores: usize,
    /// No phase takes more cycles than this.
    pub(super) longest_phase: f64,
}

impl Packer<'_> {
    /// Each core's share of the offers, which come most urgent first, and longest first among equals.
    ///
    /// The due bundles set the length of the phase, and the others fill the gaps. Where long ones
    /// would leave the cores idle, they are cut up instead, and a further phase adds up the parts.
    pub(super) fn pack(&self, offers: &[Offer]) -> Vec<Share<Offer>> {
        let due = due_tiles(offers);
        let least =
            SEGMENT_CYCLES + HEIGHTS.map(|height| self.costs.tile(height, LEAST_ROOM)).into_iter().fold(0.0, f64::max);
        let work = |lane: &Offer| self.costs.tile(lane.height, lane.columns) * lane.height as f64 / ACCUMULATORS as f64;
        let even = offers.iter().filter(|offer| offer.due).map(work).sum::<f64>() / self.cores as f64;
        let most = self.longest_phase.max(least);
        let limit = self.tightest_limit(&due, even, most);
        let mut cores = self.pack_within(offers, &due, limit);
        let lanes = cores.iter().flat_map(|core| core.tiles.iter().flatten()).flat_map(|tile| &tile.lanes);
        let idle = limit - SEGMENT_CYCLES - lanes.map(work).sum::<f64>() / self.cores as f64;
        let cut_limit = (1.1 * even + SEGMENT_CYCLES).max(least);
        if idle.min(limit - cut_limit) > 2.0 * PHASE_CYCLES + 0.1 * even {
            cores = self.pack_within(offers, &due, cut_limit);
        }
        cores.into_iter().map(|core| core.tiles).collect()
    }

    /// Bisects for the shortest phase that holds all due tiles.
    fn tightest_limit(&self, due: &Share<Offer>, mut low: f64, mut high: f64) -> f64 {
        while high - low > 1.0 {
            let middle = (low + high) / 2.0;
            if self.first_fit(due, middle).1 { high = middle } else { low = middle }
        }
        high
    }

    /// The core of each tile that fits, and whether all did. Filling one core after another keeps
    /// most of them to one height, and so to one segment.
    fn first_fit(&self, due: &Share<Offer>, limit: f64) -> (Vec<Option<usize>>, bool) {
        let mut loads = vec![0.0; self.cores];
        let mut places = Vec::new();
        for (tiles, height) in due.iter().zip(HEIGHTS) {
            let mut start_up = vec![SEGMENT_CYCLES; self.cores];
            for tile in tiles {
                let cycles = self.costs.tile(height, tile.length);
                let place = (0..self.cores).find(|&core| loads[core] + start_up[core] + cycles <= limit);
                if let Some(core) = place {
                    loads[core] += std::mem::take(&mut start_up[core]) + cycles;
                }
                places.push(place);
            }
        }
        let all_fit = places.iter().all(Option::is_some);
        (places, all_fit)
    }

    fn pack_within(&self, offers: &[Offer], due: &Share<Offer>, limit: f64) -> Vec<Core> {
        let mut cores = vec![Core::default(); self.cores];
        let mut spare: [Vec<Offer>; HEIGHTS.len()] = Default::default();
        let tiles = due.iter().enumerate().flat_map(|(class, tiles)| tiles.iter().map(move |tile| (class, tile)));
        for ((class, tile), place) in tiles.zip(self.first_fit(due, limit).0) {
            match place {
                Some(core) => cores[core].add(class, tile.clone(), self.costs),
                None => spare[class].extend(&tile.lanes),
            }
        }
        // What is due and did not fit gets the gaps before anything else does.
        self.fill(&mut cores, &mut spare, limit);
        for (spare, height) in spare.iter_mut().zip(HEIGHTS) {
            spare.extend(offers.iter().filter(|offer| !offer.due && offer.height == height));
        }
        self.fill(&mut cores, &mut spare, limit);
        cores
    }

    fn fill(&self, cores: &mut [Core], spare: &mut [Vec<Offer>; HEIGHTS.len()], limit: f64) {
        for core in cores {
            let mut classes = [0, 1, 2];
            classes.sort_by_key(|&class| core.tiles[class].is_empty());
            for class in classes {
                let spare = &mut spare[class];
                core.tiles[class].iter_mut().for_each(|tile| fill_lanes(tile, HEIGHTS[class], spare));
                while let Some(length) = self.costs.longest_tile(HEIGHTS[class], core.room(class, limit))
                    && let Some(first) = take(spare, length)
                {
                    let mut tile = Tile { length: first.columns.max(SHORTEST_TILE), lanes: vec![first] };
                    fill_lanes(&mut tile, HEIGHTS[class], spare);
                    core.add(class, tile, self.costs);
                }
            }
        }
    }
}

fn due_tiles(offers: &[Offer]) -> Share<Offer> {
    HEIGHTS.map(|height| {
        let due: Vec<Offer> = offers.iter().copied().filter(|offer| offer.due && offer.height == height).collect();
        let tile = |lanes: &[Offer]| Tile { length: lanes[0].columns.max(SHORTEST_TILE), lanes: lanes.to_vec() };
        due.chunks(ACCUMULATORS / height).map(tile).collect()
    })
}

fn fill_lanes(tile: &mut Tile<Offer>, height: usize, spare: &mut Vec<Offer>) {
    while tile.lanes.len() < ACCUMULATORS / height
        && let Some(lane) = take(spare, tile.length)
    {
        tile.lanes.push(lane);
    }
}

/// Up to `length` columns of the first offer that is worth it. A part of a bundle leaves a partial
/// sum for each row, which comes back as a column, so it has to be a good deal longer than tall.
fn take(spare: &mut Vec<Offer>, length: usize) -> Option<Offer> {
    let fits = |offer: &Offer| offer.completes && offer.columns <= length;
    let place = spare.iter().position(|offer| fits(offer) || offer.columns.min(length) >= 3 * offer.height + 2)?;
    let offer = &mut spare[place];
    if offer.columns <= length {
        return Some(spare.remove(place));
    }
    (offer.columns, offer.completes) = (offer.columns - length, false);
    Some(Offer { columns: length, ..*offer })
}
