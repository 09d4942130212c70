//! Writes a schedule as the task lists of `workloads/firmware/methods/parspl.h`.

use std::collections::HashMap;

use super::distribution::{Part, Reduction, RowGroup, Shard};
use super::inversion::invert;
use super::{Kernel, Schedule};
use crate::error::{Error, Result};
use crate::solver::memory::Memory;
use crate::solver::method::{Inner, Request, even_cuts};
use crate::solver::sparse::{Triplet, inverse_permutation};

/// `enum task_kind`.
#[derive(Clone, Copy)]
enum Kind {
    End,
    Wait,
    Gather,
    Scatter,
    Scale,
    MappingForward,
    MappingBackward,
    Clear,
    CollistForward,
    CollistBackward,
    Reduce,
    Diaginv,
}

/// `struct task`, and the core that runs it.
#[derive(Clone, Copy)]
struct Task {
    core: usize,
    kind: Kind,
    count: usize,
    operands: [u32; 5],
}

fn task(core: usize, kind: Kind, count: usize, given: &[u32]) -> Task {
    let mut operands = [0; 5];
    operands[..given.len()].copy_from_slice(given);
    Task { core, kind, count, operands }
}

/// The tasks between two barriers.
type Step = Vec<Task>;

pub(super) struct Entries {
    /// The right-hand side, then the solution, in the problem's order.
    pub vector: u32,
    pub whole: u32,
    pub inner: Option<Inner>,
}

/// Where each unknown lies in the working vector.
///
/// A Diaginv cannot work in place, so its unknowns have two slots: it goes from `outer` to `inner`
/// on the way forward, and back again. Elsewhere the two are one. The inner slots are adjacent.
struct Slots {
    outer: Vec<usize>,
    inner: Vec<usize>,
    first_inner: usize,
}

impl Slots {
    fn new(schedule: &Schedule) -> Result<Self> {
        let n = schedule.factor.size();
        let mut inverted = vec![false; n];
        let triangles = schedule.tiles.iter().filter(|tile| tile.kernel == Kernel::Diaginv);
        triangles.for_each(|tile| inverted[tile.rows.clone()].fill(true));
        let first_inner = inverted.iter().filter(|&&inverted| inverted).count();
        if n + first_inner > 1 << 16 {
            return Err(Error::new(format!(
                "ParSPL needs {} places for this system's unknowns, but its 16-bit indices reach 65536; use another --method",
                n + first_inner
            )));
        }
        let mut by_slot: Vec<usize> = (0..n).collect();
        by_slot.sort_by_key(|&index| !inverted[index]);
        let outer = inverse_permutation(&by_slot);
        let inner = (0..n).map(|index| outer[index] + if inverted[index] { n } else { 0 }).collect();
        Ok(Self { outer, inner, first_inner })
    }
}

struct Writer<'a> {
    schedule: &'a Schedule,
    memory: &'a mut Memory,
    cores: usize,
    slots: Slots,
    x: u32,
    /// Room for the private copies of any one shard.
    copies: u32,
    /// By tile: the address of an inverse, and the words from one of its rows to the next.
    inverses: HashMap<usize, (u32, usize)>,
}

pub(super) fn write(schedule: &Schedule, request: &Request, memory: &mut Memory) -> Result<Entries> {
    let (n, slots) = (schedule.factor.size(), Slots::new(schedule)?);
    let vector = memory.zeros("parspl_vector", n);
    let x = memory.zeros("parspl_x", n + slots.first_inner);
    let copy_words = |shard: &Shard| shard.reductions.iter().map(|r| r.copies * copy_pitch(r, schedule.lanes)).sum();
    let copies = memory.zeros("parspl_copies", schedule.shards.iter().map(copy_words).max().unwrap_or(0));
    let mut writer = Writer { schedule, memory, cores: request.cores, slots, x, copies, inverses: HashMap::new() };
    writer.write_inverses();

    let (mut steps, mut backward) = (Vec::new(), Vec::new());
    for shard in &schedule.shards {
        let [there, reduction, back] = writer.shard_steps(shard);
        steps.push(there);
        steps.extend((!reduction.is_empty()).then_some(reduction));
        backward.push(back);
    }
    steps.push(writer.scaling_step());
    steps.extend(backward.into_iter().rev());

    let harts = request.config.harts();
    let inner = request.in_loop.then(|| {
        let position = inverse_permutation(&schedule.factor.order);
        let input: Vec<u32> = position.iter().map(|&index| writer.outer_address(index)).collect();
        Inner { argument: writer.write_tasks(&steps, harts), output: input.clone(), input }
    });
    let [gather, scatter] = writer.permutation_steps(vector);
    steps.insert(0, gather);
    steps.push(scatter);
    Ok(Entries { vector, whole: writer.write_tasks(&steps, harts), inner })
}

/// Words from one private copy to the next: whole groups of lanes, and odd to spread over the banks.
fn copy_pitch(reduction: &Reduction, lanes: usize) -> usize {
    reduction.rows.len().next_multiple_of(lanes) | 1
}

impl Writer<'_> {
    fn outer_address(&self, index: usize) -> u32 {
        self.memory.element(self.x, self.slots.outer[index])
    }

    fn inner_address(&self, index: usize) -> u32 {
        self.memory.element(self.x, self.slots.inner[index])
    }

    /// Stores each inverse as a square, zeros included, which streams can walk by rows or by columns.
    /// A group that is not full reads on past the last column, so a few words of padding follow.
    fn write_inverses(&mut self) {
        let Schedule { tiles, factor, lanes, .. } = self.schedule;
        for (number, tile) in tiles.iter().enumerate().filter(|(_, tile)| tile.kernel == Kernel::Diaginv) {
            let pitch = tile.rows.len() | 1;
            let mut square = vec![0.0; pitch * tile.rows.len().max(*lanes) + lanes];
            for (row, values) in square.chunks_mut(pitch).zip(invert(&factor.lower, &tile.rows)) {
                row[..values.len()].copy_from_slice(&values);
            }
            self.inverses.insert(number, (self.memory.reals(&format!("parspl_inverse_{number}"), &square), pitch));
        }
    }

    /// One task for each core's stretch of `0..count`, made from the stretch's start.
    fn spread(&self, kind: Kind, count: usize, operands: impl Fn(usize) -> Vec<u32>) -> Step {
        let cuts = even_cuts(count, self.cores);
        let stretches = cuts.windows(2).enumerate().filter(|(_, ends)| ends[0] < ends[1]);
        stretches.map(|(core, ends)| task(core, kind, ends[1] - ends[0], &operands(ends[0]))).collect()
    }

    fn permutation_steps(&mut self, vector: u32) -> [Step; 2] {
        let by_slot = inverse_permutation(&self.slots.outer);
        let sources: Vec<u16> = by_slot.iter().map(|&index| self.schedule.factor.order[index] as u16).collect();
        let indices = self.memory.halves("parspl_order", &sources);
        let (x, index) = (|at| self.memory.element(self.x, at), |at: usize| indices + 2 * at as u32);
        [
            self.spread(Kind::Gather, sources.len(), |at| vec![x(at), vector, index(at)]),
            self.spread(Kind::Scatter, sources.len(), |at| vec![vector, x(at), index(at)]),
        ]
    }

    fn scaling_step(&mut self) -> Step {
        let first = self.slots.first_inner;
        let mut factors = vec![0.0; self.slots.inner.len()];
        for (slot, factor) in self.slots.inner.iter().zip(self.schedule.factor.inverse_diagonal()) {
            factors[slot - first] = factor;
        }
        let table = self.memory.reals("parspl_inverse_diagonal", &factors);
        let operands = |at| vec![self.memory.element(self.x, first + at), self.memory.element(table, at)];
        self.spread(Kind::Scale, factors.len(), operands)
    }

    /// The forward step, the reduction after it (which may be empty) and the backward step.
    fn shard_steps(&mut self, shard: &Shard) -> [Step; 3] {
        let (reduction, first_copies) = self.reduction_step(&shard.reductions);
        let (mut forward, mut backward) = (Vec::new(), Vec::new());
        for core in 0..self.cores {
            let parts = || shard.parts.iter().filter(move |part| part.core == core);
            let direct = |kernel| -> Vec<Triplet> {
                let wanted = |part: &&Part| part.copy.is_none() && self.schedule.tiles[part.tile].kernel == kernel;
                parts().filter(wanted).flat_map(|part| part.entries.iter().copied()).collect()
            };
            let (mapped, listed) = (direct(Kernel::Mapping), direct(Kernel::Collist));
            let mut both_ways = Vec::new();
            both_ways.extend((!mapped.is_empty()).then(|| self.mapping(core, &mapped)));
            both_ways.extend((!listed.is_empty()).then(|| self.collist(core, &listed, self.x)));
            for part in parts() {
                let Some((number, copy)) = part.copy else { continue };
                let reduction = &shard.reductions[number];
                let copy = self.memory.element(first_copies[number], copy * copy_pitch(reduction, self.schedule.lanes));
                forward.push(task(core, Kind::Clear, reduction.rows.len(), &[copy]));
                // The copy is indexed like x, of which it holds only the reduction's rows.
                let skipped = self.outer_address(reduction.rows.start).wrapping_sub(self.x);
                both_ways.push(self.collist(core, &part.entries, copy.wrapping_sub(skipped)));
            }
            forward.extend(both_ways.iter().map(|tasks| tasks[0]));
            backward.extend(both_ways.iter().map(|tasks| tasks[1]));
            forward.extend(self.diaginv(core, &shard.forward_groups, false));
            backward.extend(self.diaginv(core, &shard.backward_groups, true));
        }
        [forward, reduction, backward]
    }

    /// Also gives the address of each reduction's first copy.
    fn reduction_step(&self, reductions: &[Reduction]) -> (Step, Vec<u32>) {
        let lanes = self.schedule.lanes;
        let cost = |reduction: &Reduction| reduction.copies + 4;
        let total: usize = reductions.iter().map(|r| r.rows.len().div_ceil(lanes) * cost(r)).sum();
        let (mut step, mut first_copies, mut copies, mut placed) = (Step::new(), Vec::new(), self.copies, 0);
        for reduction in reductions {
            let (pitch, first_task) = (copy_pitch(reduction, lanes), step.len());
            for row in reduction.rows.clone().step_by(lanes) {
                let (core, count) = (placed * self.cores / total, lanes.min(reduction.rows.end - row));
                placed += cost(reduction);
                match step[first_task..].last_mut() {
                    Some(last) if last.core == core => last.count += count,
                    _ => {
                        let from = self.memory.element(copies, row - reduction.rows.start);
                        let operands =
                            [self.outer_address(row), from, reduction.copies as u32, self.memory.element(0, pitch)];
                        step.push(task(core, Kind::Reduce, count, &operands));
                    }
                }
            }
            first_copies.push(copies);
            copies = self.memory.element(copies, reduction.copies * pitch);
        }
        (step, first_copies)
    }

    fn values(&mut self, entries: &[Triplet]) -> u32 {
        self.memory.reals("", &entries.iter().map(|entry| entry.2).collect::<Vec<_>>())
    }

    fn row_slots(&self, entries: &[Triplet]) -> Vec<u16> {
        entries.iter().map(|entry| self.slots.outer[entry.0] as u16).collect()
    }

    fn mapping(&mut self, core: usize, entries: &[Triplet]) -> [Task; 2] {
        let rows = self.row_slots(entries);
        let columns: Vec<u16> = entries.iter().map(|entry| self.slots.inner[entry.1] as u16).collect();
        let pairs: Vec<u16> = columns.iter().zip(&rows).flat_map(|(&column, &row)| [column, row]).collect();
        let (values, pairs) = (self.values(entries), self.memory.halves("", &pairs));
        [(Kind::MappingForward, rows), (Kind::MappingBackward, columns)]
            .map(|(kind, targets)| task(core, kind, entries.len(), &[values, pairs, self.memory.halves("", &targets)]))
    }

    fn collist(&mut self, core: usize, entries: &[Triplet], target: u32) -> [Task; 2] {
        let record = |column: &[Triplet]| [self.inner_address(column[0].1), column.len() as u32 - 1];
        let mut columns: Vec<[u32; 2]> = entries.chunk_by(|a, b| a.1 == b.1).map(record).collect();
        let count = columns.len();
        // The kernels load one column ahead, so a spare names an unknown of this core's own.
        columns.push(columns[0]);
        let operands = [
            self.values(entries),
            self.memory.halves("", &self.row_slots(entries)),
            self.memory.words("", columns.as_flattened()),
            target,
            entries.len() as u32,
        ];
        [Kind::CollistForward, Kind::CollistBackward].map(|kind| task(core, kind, count, &operands))
    }

    fn diaginv(&mut self, core: usize, groups: &[RowGroup], transposed: bool) -> Option<Task> {
        let own = groups.iter().filter(|group| group.core == core);
        let records: Vec<[u32; 5]> = own.map(|group| self.row_group(group, transposed)).collect();
        (!records.is_empty())
            .then(|| task(core, Kind::Diaginv, records.len(), &[self.memory.words("", records.as_flattened())]))
    }

    /// `struct row_group`.
    fn row_group(&self, group: &RowGroup, transposed: bool) -> [u32; 5] {
        let (square, pitch) = self.inverses[&group.tile];
        let (row, column, corner) = (group.rows.start, group.columns.start, self.schedule.tiles[group.tile].rows.start);
        let (row_step, column_step, input, output) = if transposed {
            (1, pitch, self.inner_address(column), self.outer_address(row))
        } else {
            (pitch, 1, self.outer_address(column), self.inner_address(row))
        };
        let matrix = self.memory.element(square, (row - corner) * row_step + (column - corner) * column_step);
        let bytes = |words: usize| self.memory.element(0, words);
        let next_step = bytes(column_step).wrapping_sub(bytes((self.schedule.lanes - 1) * row_step));
        let shape = group.rows.len() | (group.columns.len() - 1) << 16;
        [matrix, input, output, shape as u32, bytes(row_step) | next_step << 16]
    }

    /// `struct parspl`, with a task list for every hart.
    fn write_tasks(&mut self, steps: &[Step], harts: usize) -> u32 {
        let mut root = vec![self.x, self.schedule.lanes as u32];
        for hart in 0..harts {
            let (mut words, mut barriers) = (Vec::new(), 0);
            let mut append = |task: &Task, barriers: &mut u16| {
                words.extend([task.kind as u32 | u32::from(std::mem::take(barriers)) << 16, task.count as u32]);
                words.extend(task.operands);
            };
            for step in steps {
                step.iter().filter(|task| task.core == hart).for_each(|task| append(task, &mut barriers));
                if barriers == u16::MAX {
                    append(&task(hart, Kind::Wait, 0, &[]), &mut barriers);
                }
                barriers += 1;
            }
            append(&task(hart, Kind::End, 0, &[]), &mut barriers);
            root.push(self.memory.words("", &words));
        }
        self.memory.words("", &root)
    }
}
