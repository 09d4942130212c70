//! Latencies of whole paths, counted from the register stages of the RTL.

use super::System;
use crate::cluster::access::{Access, AccessKind};
use crate::cluster::tcdm::Tcdm;
use crate::config::Config;
use crate::elf::Program;
use crate::isa::Op;

const DRAM: u32 = 0x9000_0000;
const TCDM: u32 = 0x1000_0000;
const ROM: u32 = 0x1002_0000;
const PERIPHERALS: u32 = 0x1002_1000;

const DMSRC: u32 = 0;
const DMDST: u32 = 1 << 25;
const DMCPY: u32 = 3 << 25;
const DMSTAT: u32 = 5 << 25;
const DMREP: u32 = 7 << 25;
const COMPLETED_ID: u32 = 0;
const BUSY: u32 = 2;

struct Bench {
    system: System,
    tcdm: Tcdm,
    cycle: u64,
}

impl Bench {
    fn new(settings: &[&str]) -> Self {
        let settings: Vec<String> = settings.iter().map(|&setting| setting.into()).collect();
        let config = Config::load("snitch", &settings).unwrap();
        Self { system: System::new(&config, &program()).unwrap(), tcdm: Tcdm::new(&config), cycle: 0 }
    }

    fn step(&mut self) -> Option<usize> {
        self.cycle += 1;
        self.system.step(self.cycle - 1, &mut self.tcdm)
    }

    /// The cycles until `done` first holds at the start of a cycle.
    fn cycles_until(&mut self, mut done: impl FnMut(&mut System) -> bool) -> u64 {
        let start = self.cycle;
        while !done(&mut self.system) {
            assert!(self.cycle < start + 1000, "it never happened");
            self.step();
        }
        self.cycle - start
    }

    /// The cycles of each grant, for harts that all offer their access from now on.
    fn grants(&mut self, accesses: &[Access]) -> Vec<u64> {
        let (start, mut grants) = (self.cycle, vec![None; accesses.len()]);
        while grants.contains(&None) {
            if self.system.response().is_some() {
                self.system.take_response();
            }
            (0..accesses.len())
                .filter(|&hart| grants[hart].is_none())
                .for_each(|hart| self.system.offer(hart, accesses[hart]));
            if let Some(hart) = self.step() {
                grants[hart] = Some(self.cycle - 1 - start);
            }
        }
        grants.into_iter().flatten().collect()
    }

    /// The cycles from the grant to the response, and its data.
    fn access(&mut self, access: Access) -> (u64, u64) {
        self.grants(&[access]);
        let cycles = 1 + self.cycles_until(|system| system.response().is_some());
        let (_, data) = self.system.response().unwrap();
        self.system.take_response();
        self.step();
        (cycles, data)
    }

    /// Runs a DMA instruction for one cycle. Returns whether it was accepted, and any earlier one's value.
    fn dma(&mut self, word: u32, rs1: u32, rs2: u32) -> (bool, Option<u32>) {
        let accepted = self.system.dma_offer(word, rs1, rs2);
        let value = self.system.dma_response().map(|(_, value)| value);
        self.system.dma_take_response();
        self.step();
        (accepted, value)
    }

    /// The cycles from accepting a copy to the first status request that reads `value`.
    fn copy_until(&mut self, (from, to, bytes): (u32, u32, u32), status: u32, value: u32) -> u64 {
        self.dma(DMSRC, from, 0);
        self.dma(DMDST, to, 0);
        self.dma(DMCPY, bytes, 0);
        self.dma(DMSTAT, 0, status);
        (1..1000).find(|_| self.dma(DMSTAT, 0, status).1 == Some(value)).unwrap()
    }
}

fn program() -> Program {
    Program::from_bytes(&include_bytes!("../../../tests/corpus/snitch/integer.elf")[..]).unwrap()
}

fn word(kind: AccessKind, address: u32, data: u64) -> Access {
    Access { data, address, segment: 0, kind, size: 2 }
}

#[test]
fn narrow_accesses_are_answered_on_time() {
    use AccessKind::*;
    let mut bench = Bench::new(&[]);
    assert_eq!(bench.access(word(Store, DRAM, 5)).0, 9);
    assert_eq!(bench.access(word(Atomic(Op::AmoaddW), DRAM, 2)), (14, 5));
    assert_eq!(bench.access(word(Load, DRAM, 0)), (8, 7));
    assert_eq!(bench.access(word(Store, PERIPHERALS + 0x190, 3)).0, 6);
    assert_eq!(bench.access(word(Load, PERIPHERALS + 0x390, 0)), (5, 3));
    assert_eq!(Bench::new(&["registers.external_narrow=true"]).access(word(Load, DRAM, 0)).0, 10);
}

#[test]
fn the_cores_port_holds_two_accesses_of_one_kind() {
    let [load, store, atomic] =
        [AccessKind::Load, AccessKind::Store, AccessKind::Atomic(Op::AmoorW)].map(|kind| word(kind, DRAM, 0));
    let sorted = |accesses: &[Access]| {
        let mut grants = Bench::new(&[]).grants(accesses);
        grants.sort();
        grants
    };
    assert_eq!(sorted(&[load, load, load]), [0, 1, 9]);
    assert_eq!(sorted(&[load, store]), [0, 8]);
    assert_eq!(sorted(&[store, load]), [0, 9]);
    assert_eq!(sorted(&[atomic, load]), [0, 16]);
}

#[test]
fn a_store_conditional_needs_an_unbroken_reservation() {
    use AccessKind::*;
    let mut bench = Bench::new(&[]);
    bench.access(word(LoadReserved, DRAM, 0));
    assert_eq!(bench.access(word(StoreConditional, DRAM, 1)), (9, 0));
    bench.access(word(LoadReserved, DRAM, 0));
    bench.access(word(Store, DRAM + 4, 0));
    assert_eq!(bench.access(word(StoreConditional, DRAM, 2)), (7, 1));
    assert_eq!(bench.system.memory.read_u32(DRAM.into()), 1);
}

#[test]
fn fetches_are_answered_on_time() {
    for (address, cycles) in [(DRAM, 8), (ROM, 5), (TCDM, 5)] {
        let mut bench = Bench::new(&[]);
        bench.system.fetch_request(address, 1, 1);
        assert_eq!(bench.cycles_until(|system| system.fetch_beat() == Some((1, true))), cycles);
    }
}

#[test]
fn the_dma_is_busy_until_its_last_beat_and_completes_with_the_response() {
    for (source, first_beat) in [(DRAM, 10), (TCDM + 0x1080, 7)] {
        let copy = (source, TCDM, 4 * 64);
        assert_eq!(Bench::new(&[]).copy_until(copy, BUSY, 0), first_beat + 1 + 4);
        assert_eq!(Bench::new(&[]).copy_until(copy, COMPLETED_ID, 2), first_beat + 6 + 4);
    }
}

#[test]
fn an_empty_copy_completes_as_it_leaves_the_queue() {
    assert_eq!(Bench::new(&[]).copy_until((DRAM, TCDM, 0), COMPLETED_ID, 2), 2);
}

#[test]
fn a_full_dma_queue_takes_a_copy_the_cycle_after_its_last_row_leaves() {
    let mut bench = Bench::new(&["dma.queue_depth=2"]);
    bench.dma(DMREP, 4, 0);
    let accepted: Vec<bool> = (0..6).map(|_| bench.dma(DMCPY, 8, 2).0).collect();
    assert_eq!(accepted, [true, true, false, false, false, true]);
}

#[test]
fn the_dma_moves_unaligned_bytes_across_pages() {
    let bytes: Vec<u8> = (0..5000u32).map(|index| (index % 251) as u8 + 1).collect();
    for width in ["dma.data_width=64", "dma.data_width=512", "dma.data_width=1024"] {
        let mut bench = Bench::new(&[width]);
        bench.system.memory.write(u64::from(DRAM) + 13, &bytes);
        bench.copy_until((DRAM + 13, TCDM + 4090, 5000), COMPLETED_ID, 2);
        bench.copy_until((TCDM + 4090, DRAM + 0x1_0001, 5000), COMPLETED_ID, 3);
        let mut copy = vec![0; 5002];
        bench.system.memory.read(u64::from(DRAM) + 0x1_0000, &mut copy);
        assert_eq!(copy, [&[0], &bytes[..], &[0]].concat());
    }
}

#[test]
fn the_testbench_wakes_the_cores_and_polls_on_time() {
    let mut bench = Bench::new(&[]);
    assert_eq!(bench.cycles_until(|system| system.cluster_interrupts() != 0), 310);
    bench.access(word(AccessKind::Store, program().tohost(), 7));
    bench.cycles_until(|system| system.exit_code() == Some(3));
    assert_eq!(bench.cycle, 396);
}

#[test]
fn a_long_copy_within_external_memory_deadlocks_and_says_so() {
    let mut bench = Bench::new(&[]);
    bench.dma(DMSRC, DRAM, 0);
    bench.dma(DMDST, DRAM + 0x1_0000, 0);
    bench.dma(DMCPY, 8192, 0);
    let fault = (0..30_000).find_map(|_| bench.step().map(|_| String::new()).or(bench.system.take_fault()));
    assert!(fault.unwrap().contains("the DMA is deadlocked"));
}

#[test]
fn a_burst_to_external_memory_waits_as_long_as_the_one_before_was() {
    let mut bench = Bench::new(&[]);
    bench.copy_until((TCDM, DRAM, 4 * 64), COMPLETED_ID, 2);
    // The cycles for which the RTL's busy flag is set, for these copies in this order.
    for (id, (beats, busy_cycles)) in
        (3..).zip([(5, 14), (6, 16), (7, 18), (8, 20), (12, 25), (18, 35), (27, 50), (40, 72), (60, 73)])
    {
        let before = bench.system.counters.dma_busy_cycles;
        bench.copy_until((TCDM, DRAM, beats * 64), COMPLETED_ID, id);
        assert_eq!(bench.system.counters.dma_busy_cycles - before, busy_cycles, "{beats} beats");
    }
}
