//! Says who waits for what.

use super::proof::{Behaviour, Verdict};
use crate::cluster::Cluster;
use crate::cluster::complex::Complex;
use crate::cluster::core::State;
use crate::cluster::counters::{FpuIdle, Stall};
use crate::cluster::decoded::Target;

use crate::cluster::streamer::{BROADCAST, STREAMS};
use crate::cluster::view;
use crate::isa::disassemble;

/// Something about one hart: the address of an instruction, and what is the matter there.
type Finding = (u32, String);

impl Cluster {
    pub(super) fn explain_standstill(&self, behaviours: &[Behaviour]) -> Verdict {
        let harts = || self.complexes.iter().zip(behaviours);
        let causes = self.grouped(harts().map(|(complex, behaviour)| self.causes(complex, behaviour)));
        let places = self.grouped(harts().map(|(complex, behaviour)| vec![self.place(complex, behaviour)]));
        let is_in = |state: State| move |complex: &Complex| complex.core.hart.state == state;
        let is_held_up = |(complex, behaviour): (&Complex, &Behaviour)| {
            behaviour.loop_start.is_none() && complex.core.hart.state != State::Asleep
        };
        let all_sleep = self.complexes.iter().all(is_in(State::Asleep));
        if causes.is_empty() && !all_sleep && !harts().any(is_held_up) {
            return Verdict::Endless(format!("the program will never exit:\n  {}", places.join("\n  ")));
        }
        let cores = self.config.cores;
        let advice = if !causes.is_empty() {
            None
        } else if all_sleep {
            Some(format!(
                "Every hart sleeps, and none has written an exit code to `tohost`. If the program was built for another \
                 number of cores, set `cores` (now {cores}, with hart {cores} as the DMA core)."
            ))
        } else {
            self.complexes.iter().any(is_in(State::AtBarrier)).then(|| {
                format!(
                    "The barrier opens only when all {} harts have reached it, the DMA core (hart {cores}) too. If the \
                     program was built for another number of cores, set `cores` (now {cores}).",
                    cores + 1
                )
            })
        };
        let lines: Vec<String> = causes.into_iter().chain(places).chain(advice).collect();
        Verdict::Deadlock(format!("deadlock: nothing can make progress\n  {}", lines.join("\n  ")))
    }

    /// One line for all harts with the same finding.
    pub(super) fn grouped(&self, by_hart: impl Iterator<Item = Vec<Finding>>) -> Vec<String> {
        let mut groups: Vec<(Finding, Vec<usize>)> = Vec::new();
        for (hart, findings) in by_hart.enumerate() {
            for finding in findings {
                match groups.iter_mut().find(|(known, _)| *known == finding) {
                    Some((_, harts)) => harts.push(hart),
                    None => groups.push((finding, vec![hart])),
                }
            }
        }
        let line = |((pc, text), harts): (Finding, Vec<usize>)| {
            format!("{} at {}: {text}", self.name_harts(&harts), self.program.describe(pc))
        };
        groups.into_iter().map(line).collect()
    }

    /// `hart 0`, `hart 8 (the DMA core)`, `hart 1 and harts 2-7`: the first always stands alone, as in other messages.
    fn name_harts(&self, harts: &[usize]) -> String {
        let run = |run: &[usize]| match run {
            [first, .., last] => format!("{first}-{last}"),
            _ => run[0].to_string(),
        };
        let others: Vec<String> = harts[1..].chunk_by(|a, b| a + 1 == *b).map(run).collect();
        match harts {
            [only] if *only == self.config.cores => format!("hart {only} (the DMA core)"),
            [only] => format!("hart {only}"),
            _ => format!("hart {} (and {})", harts[0], others.join(", ")),
        }
    }

    fn instruction_at(&self, pc: u32) -> String {
        let shared = &self.shared;
        let word = |address: u32| view::instruction_word(&shared.map, &shared.tcdm, &shared.system, address & !3);
        disassemble(view::instruction_bits(pc, word(pc), || word(pc.wrapping_add(4))), pc)
    }

    /// Where the integer core is.
    fn place(&self, complex: &Complex, behaviour: &Behaviour) -> Finding {
        let (hart, before) = (&complex.core.hart, complex.core.hart.pc.wrapping_sub(4));
        match (hart.state, behaviour.loop_start) {
            (_, Some(start)) => {
                let polls = match (behaviour.polled_stream, behaviour.polled_address) {
                    (Some(stream), _) => format!(", polling stream {stream}"),
                    (_, Some(address)) => {
                        format!(", polling {}, which nothing will change", self.program.describe(address))
                    }
                    _ => String::new(),
                };
                (start, format!("loops for ever{polls}"))
            }
            (State::AtBarrier, _) => (before, "waits at the barrier".into()),
            (State::Asleep, _) => (before, "sleeps in `wfi`".into()),
            _ => {
                let awaited = match behaviour.stall {
                    Some(Stall::FpQueue | Stall::OffloadResult | Stall::Fence | Stall::MemoryOrder) => {
                        "the FP subsystem"
                    }
                    Some(Stall::StreamConfig) => "a streamer",
                    Some(Stall::CopiftQueue) => "a COPIFT queue; the two threads must push and pop equally often",
                    Some(Stall::DmaQueue) => "the DMA",
                    _ => "memory",
                };
                (hart.pc, format!("`{}` waits for {awaited}", self.instruction_at(hart.pc)))
            }
        }
    }

    /// The mistakes that hold up a complex's FP subsystem or streamers.
    fn causes(&self, complex: &Complex, behaviour: &Behaviour) -> Vec<Finding> {
        let mut causes = self.stuck_on_streams(complex);
        if let (true, Some(next)) = (causes.is_empty(), complex.next_fp_instruction()) {
            let awaited = match behaviour.fpu_idle {
                Some(FpuIdle::StreamData) => "the intersector, which needs a job on both stream 0 and stream 1",
                Some(FpuIdle::CopiftQueue) => "a COPIFT queue; the two threads must push and pop equally often",
                _ => {
                    "a register or a queue that nothing will free; with chaining or COPIFT, reads and writes must pair up"
                }
            };
            causes.push((next.pc, format!("`{}` waits for {awaited}", disassemble(next.micro.word, next.pc))));
        }
        if causes.is_empty() {
            let write = complex.offload.requests.front().filter(|head| head.micro.target == Target::StreamWrite);
            let awaited = write.map(|write| write.b as usize & 31).or(behaviour.polled_stream);
            let lanes = complex.streams.lanes.iter().enumerate();
            let lanes = lanes.filter(|(stream, _)| awaited == Some(*stream) || awaited == Some(BROADCAST));
            causes.extend(lanes.filter_map(|(_, lane)| lane.explain_stalled_job()));
        }
        causes
    }

    /// An FP instruction whose stream gives no element, or takes none, and will not do so by itself.
    pub(super) fn stuck_on_streams(&self, complex: &Complex) -> Vec<Finding> {
        let (lanes, mut findings) = (&complex.streams.lanes, Vec::new());
        let blocked = complex.fp.results_for_streams().find_map(|(stream, pc)| {
            Some((pc, lanes[stream].explain_blocked_write(&self.instruction_at(pc), &self.program)?))
        });
        findings.extend(blocked);
        if let Some(next) = complex.next_fp_instruction() {
            let streamed = next.micro.masks.reads & complex.fp.stream_registers;
            let text = disassemble(next.micro.word, next.pc);
            let starved = (0..STREAMS).filter(|stream| streamed >> stream & 1 != 0);
            findings.extend(
                starved.filter_map(|stream| Some((next.pc, lanes[stream].explain_starved_read(&text, &self.program)?))),
            );
        }
        findings
    }
}
