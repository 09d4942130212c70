//! Turns phases into what the three streams of each core read, and the script that drives them.

use std::cmp::Reverse;

use super::bundles::Bundle;
use super::costs::{ACCUMULATORS, SHORTEST_TILE};
use super::packing::{HEIGHTS, Share, Tile};
use super::schedule::{Phase, Schedule};
use crate::solver::memory::Format;

/// What one core's streams read during a page.
#[derive(Clone, Default)]
struct Streams {
    weights: Vec<f64>,
    operands: Vec<usize>,
    results: Vec<usize>,
}

/// The stream data of some consecutive phases.
pub(super) struct Page {
    pub(super) bytes: Vec<u8>,
    /// For each core that has work, the firmware's `struct page`, with offsets for addresses.
    pub(super) records: Vec<Option<[u32; 4]>>,
}

/// How numbers lie in a page.
#[derive(Clone, Copy)]
pub(super) struct Encoding {
    pub(super) format: Format,
    pub(super) index_bytes: usize,
    /// Whether the cores' weights alternate word by word, which keeps them in different banks.
    pub(super) interleaved: bool,
}

pub(super) struct Pages {
    pub(super) pages: Vec<Page>,
    /// For each core, the firmware's `struct segment`s, each followed by its tiles' lengths.
    pub(super) scripts: Vec<Vec<u16>>,
}

struct Writer {
    streams: Vec<Streams>,
    scripts: Vec<Vec<u16>>,
    /// The barriers that each core has not been told to pass yet.
    barriers: Vec<u16>,
    /// Core `c` sends the results of its empty lanes to slot `spare_slots + c`.
    spare_slots: usize,
}

impl Pages {
    pub(super) fn new(schedule: &Schedule, phases_per_page: usize, encoding: Encoding) -> Self {
        let cores = schedule.phases[0].len();
        let mut writer = Writer {
            streams: vec![Streams::default(); cores],
            scripts: vec![Vec::new(); cores],
            barriers: vec![0; cores],
            spare_slots: schedule.slots,
        };
        let page = |phases: &[Phase]| {
            phases.iter().for_each(|phase| writer.phase(phase));
            encoding.page(&std::mem::replace(&mut writer.streams, vec![Streams::default(); cores]))
        };
        let pages = schedule.phases.chunks(phases_per_page).map(page).collect();
        for (script, barriers) in writer.scripts.iter_mut().zip(writer.barriers) {
            script.extend([0, barriers, 0, 0, 0]);
        }
        Self { pages, scripts: writer.scripts }
    }
}

impl Writer {
    /// The core with the fewest weights so far takes the share with the most, since interleaved
    /// streams all take the room of the longest.
    fn phase(&mut self, phase: &Phase) {
        let mut shares: Vec<&Share<Bundle>> = phase.iter().collect();
        shares.sort_by_key(|share| Reverse(share.iter().flatten().map(|tile| tile.length).sum::<usize>()));
        let mut cores: Vec<usize> = (0..phase.len()).collect();
        cores.sort_by_key(|&core| self.streams[core].weights.len());
        for (core, share) in cores.into_iter().zip(shares) {
            for (tiles, height) in share.iter().zip(HEIGHTS).filter(|(tiles, _)| !tiles.is_empty()) {
                self.segment(core, height, tiles);
            }
            self.barriers[core] += 1;
        }
    }

    fn segment(&mut self, core: usize, height: usize, tiles: &[Tile<Bundle>]) {
        let streams = &mut self.streams[core];
        let (opens_page, first_operand) = (streams.weights.is_empty(), streams.operands.len());
        tiles.iter().for_each(|tile| streams.push(tile, height, self.spare_slots + core));
        let barriers = std::mem::take(&mut self.barriers[core]).into();
        let header = [tiles.len(), barriers, height - 1, streams.operands.len() - first_operand - 1, opens_page.into()];
        let lengths = tiles.iter().map(|tile| tile.length - SHORTEST_TILE);
        self.scripts[core].extend(header.into_iter().chain(lengths).map(|field| field as u16));
    }
}

impl Streams {
    /// Short and empty lanes multiply zeros by operands that the tile reads anyway, so that no core
    /// ever reads a slot that is being written.
    fn push(&mut self, tile: &Tile<Bundle>, height: usize, spare_slot: usize) {
        let lanes = || (0..ACCUMULATORS / height).map(|lane| tile.lanes.get(lane));
        let padding = &tile.lanes[0].columns;
        for step in 0..tile.length {
            for column in lanes().map(|lane| lane.and_then(|lane| lane.columns.get(step))) {
                self.operands.push(column.unwrap_or(&padding[self.operands.len() % padding.len()]).slot);
                self.weights.extend(&column.map_or([0.0; ACCUMULATORS], |column| column.weights)[..height]);
            }
        }
        for lane in lanes() {
            self.results.extend((0..height).map(|row| lane.map_or(spare_slot, |lane| lane.outputs[row])));
        }
    }
}

impl Encoding {
    fn page(self, cores: &[Streams]) -> Page {
        let mut starts: Vec<usize> = (0..cores.len()).collect();
        let mut weights = Vec::new();
        if self.interleaved {
            for step in 0..cores.iter().map(|core| core.weights.len()).max().unwrap_or(0) {
                weights.extend(cores.iter().map(|core| core.weights.get(step).unwrap_or(&0.0)));
            }
        } else {
            for (core, start) in cores.iter().zip(&mut starts) {
                *start = weights.len();
                weights.extend(&core.weights);
            }
        }
        let mut bytes = self.format.encode(&weights);
        let mut indices = |slots: &[usize]| {
            let start = bytes.len();
            bytes.extend(slots.iter().flat_map(|slot| slot.to_le_bytes().into_iter().take(self.index_bytes)));
            start
        };
        let record = |(core, start): (&Streams, usize)| {
            let last = core.weights.len().checked_sub(1)?;
            let fields = [start * self.format.word_bytes(), indices(&core.operands), indices(&core.results), last];
            Some(fields.map(|field| field as u32))
        };
        let records = cores.iter().zip(starts).map(record).collect();
        Page { bytes, records }
    }
}
