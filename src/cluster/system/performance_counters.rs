//! The 16 performance counters. Counting costs nothing per cycle: a counter is a difference of running totals,
//! which are sampled only while an access to the counters is on its way.

pub(super) const COUNTERS: usize = 16;
pub(super) const CYCLE_METRIC: u16 = 0;
const TCDM_METRICS: [u16; 2] = [1, 2];
const RESET_METRICS: [u16; 7] = [0, 6, 1, 26, 27, 28, 30];
const VALUE_MASK: u64 = (1 << 48) - 1;
/// The old and the new selection of each of the two accesses that can be in flight.
const WATCHED: usize = 4;
/// Events are at most two cycles late, so an access looks at this cycle's totals and two older ones.
const HISTORY: usize = 3;

#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub(super) struct Selection {
    pub metric: u16,
    /// For DMA metrics, the channel.
    pub hart: u16,
}

#[derive(Debug, Clone, Copy)]
pub(super) struct Counter {
    pub enabled: bool,
    pub selection: Selection,
    /// The value at the last write to any of the counter's registers.
    base: u64,
    /// The selection's total at that time.
    origin: u64,
}

#[derive(Debug, Clone)]
pub(super) struct PerformanceCounters {
    counters: [Counter; COUNTERS],
    watched: [Selection; WATCHED],
    /// The watched totals over all earlier cycles, by cycle modulo `HISTORY`.
    samples: [[(Selection, u64); WATCHED]; HISTORY],
}

impl Default for PerformanceCounters {
    fn default() -> Self {
        let counters = std::array::from_fn(|index| {
            let metric = RESET_METRICS.get(index).copied().unwrap_or(CYCLE_METRIC);
            Counter { enabled: true, selection: Selection { metric, hart: 0 }, base: 0, origin: 0 }
        });
        Self { counters, watched: Default::default(), samples: Default::default() }
    }
}

impl PerformanceCounters {
    pub fn counter(&self, index: usize) -> Counter {
        self.counters[index]
    }

    /// Announces an access to a counter, at least three cycles ahead, with the selection that it will leave.
    pub fn watch(&mut self, index: usize, next: Selection) {
        self.watched = [self.counters[index].selection, next, self.watched[0], self.watched[1]];
    }

    pub fn sample(&mut self, cycle: u64, total: impl Fn(Selection) -> u64) {
        self.samples[cycle as usize % HISTORY] = self.watched.map(|selection| (selection, total(selection)));
    }

    pub fn value(&self, index: usize, cycle: u64) -> u64 {
        let counter = &self.counters[index];
        let counted =
            if counter.enabled { self.arrived(counter.selection, cycle).wrapping_sub(counter.origin) } else { 0 };
        counter.base.wrapping_add(counted) & VALUE_MASK
    }

    /// A write in `cycle`, which takes effect in the next.
    pub fn configure(&mut self, index: usize, cycle: u64, enabled: bool, selection: Selection) {
        let base = self.value(index, cycle + 1);
        self.counters[index] = Counter { enabled, selection, base, origin: self.arrived(selection, cycle + 1) };
    }

    pub fn clear(&mut self, index: usize, cycle: u64) {
        let Counter { enabled, selection, .. } = self.counters[index];
        self.configure(index, cycle, enabled, selection);
        self.counters[index].base = 0;
    }

    /// The events that have come through their pipeline registers to the counters before `cycle`.
    fn arrived(&self, selection: Selection, cycle: u64) -> u64 {
        if selection.metric == CYCLE_METRIC {
            return cycle;
        }
        let lateness = if TCDM_METRICS.contains(&selection.metric) { 2 } else { 1 };
        let samples = &self.samples[cycle.saturating_sub(lateness) as usize % HISTORY];
        samples.iter().find(|(sampled, _)| *sampled == selection).map_or(0, |&(_, total)| total)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn core_events_arrive_one_cycle_late_and_tcdm_events_two() {
        for (index, first_visible) in [(1, 12), (2, 13)] {
            let mut counters = PerformanceCounters::default();
            counters.watch(index, counters.counter(index).selection);
            for cycle in 5..20 {
                // One event, in cycle 10.
                counters.sample(cycle, |_| u64::from(cycle > 10));
                assert_eq!(counters.value(index, cycle), u64::from(cycle >= first_visible), "cycle {cycle}");
            }
        }
    }
}
