//! One stream register: its jobs, its address stage and its data mover.

mod affine;
mod indices;
mod inspect;
mod intersector;
mod registers;
mod set;
mod untimed;

use std::hint::select_unpredictable as select;

pub(super) use self::affine::Affine;
use self::indices::Indices;
use self::intersector::Joint;
pub(super) use self::registers::{Addressing, BROADCAST, Design, Registers};
pub(super) use self::set::{STREAMS, Streams};
use super::arbiter::PairArbiter;
use super::observer::{Probe, Requester};
use super::shared::Shared;
use super::warning::Warning;

/// Slots behind a FIFO: more than its credits, so the slot at the tail may be written whether or not data came.
const RING: usize = 32;

/// The two common phases have a bit each, so that testing for them takes no jump table.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
enum Phase {
    Idle = 0,
    AffineRead = 1,
    IndirectRead = 2,
    AffineWrite = 4,
    IndirectWrite = 8,
    /// The active registers take the shadow's values before the next cycle.
    Loading = 12,
    /// The intersector supplies the addresses.
    Joint = 16,
    Stuck = 20,
}

/// What a streamer wants of its port in this cycle.
#[derive(Debug, Clone, Copy, Default)]
pub(super) struct Request {
    pub offset: u32,
    pub valid: bool,
}

/// What became of a streamer's request of the last cycle. The offset is valid in any case, so it may be read blindly.
#[derive(Debug, Clone, Copy, Default)]
pub(super) struct Grant {
    pub granted: bool,
    pub offset: u32,
}

/// What every cycle needs comes first, for the host's cache.
#[derive(Debug, Clone)]
#[repr(C, align(64))]
pub(super) struct Streamer {
    phase: Phase,
    number: u8,
    hart: u8,
    /// The direction of the data mover, which follows the job's once all read data is consumed.
    writing: bool,
    /// It reads, and repeats no element.
    pops_plainly: bool,
    /// Whether the data request of the cycle before the last was granted; kept only for slow responses.
    was_granted: bool,
    /// Chooses between data and index requests.
    port_arbiter: PairArbiter,

    /// Counts of elements: taken out of the FIFO, readable (none in write direction), and put in or granted.
    head: u64,
    readable: u64,
    tail: u64,
    repeats_done: u32,
    /// Every address bit in which the job has differed from its first address.
    strayed: u32,
    affine: Affine,
    design: Design,
    active: Registers,
    indices: Indices,
    data: [u64; RING],
    shadow: Registers,
    /// The cycle in which the active job began, and the count of elements before it.
    started: u64,
    first_element: u64,
    jobs: u64,
    /// The latest launch came while elements were unread.
    launched_early: bool,
    /// The elements that a union made up, which never came from memory.
    zeros: u64,
    /// The elements of the functional mode, until they are added to the counts above.
    untimed_words: u64,
    /// Those of the latest job apart.
    index_words: u64,
    joint: Joint,
}

impl Streamer {
    fn new(design: Design, hart: usize, number: usize) -> Self {
        Self {
            phase: Phase::Idle,
            number: number as u8,
            hart: hart as u8,
            writing: false,
            pops_plainly: true,
            was_granted: false,
            port_arbiter: PairArbiter::default(),

            head: 0,
            readable: 0,
            tail: 0,
            repeats_done: 0,
            strayed: 0,
            affine: Affine::default(),
            design,
            active: Registers::default(),
            shadow: Registers::default(),
            started: 0,
            first_element: 0,
            jobs: 0,
            launched_early: false,
            zeros: 0,
            untimed_words: 0,
            index_words: 0,
            joint: Joint::default(),
            indices: Indices::new(),
            data: [0; RING],
        }
    }

    #[inline(always)]
    pub fn is_idle(&self) -> bool {
        self.phase == Phase::Idle
    }

    /// Starts a cycle: completes the last cycle's request if it was `granted`, and makes the next.
    #[inline(always)]
    pub fn step<P: Probe>(&mut self, grant: Grant, shared: &mut Shared, probe: &mut P) -> Request {
        if self.phase as u8 & Phase::AffineRead as u8 != 0 {
            self.step_affine::<false, P>(grant, shared, probe)
        } else if self.phase as u8 & Phase::IndirectRead as u8 != 0 {
            self.step_indirect::<false, P>(grant, shared, probe)
        } else {
            match self.phase {
                Phase::AffineWrite => self.step_affine::<true, P>(grant, shared, probe),
                Phase::IndirectWrite => self.step_indirect::<true, P>(grant, shared, probe),
                Phase::Loading => self.load_job(shared, probe),
                Phase::Joint if P::GENERAL => self.step_joint(grant, shared, probe),
                _ => {
                    if !self.writing {
                        self.move_data::<false, P>(Grant::default(), 0, shared);
                    }
                    Request::default()
                }
            }
        }
    }

    #[inline(always)]
    fn step_affine<const WRITE: bool, P: Probe>(
        &mut self,
        grant: Grant,
        shared: &mut Shared,
        probe: &mut P,
    ) -> Request {
        let can_move =
            self.move_data::<WRITE, P>(grant, if WRITE { 0 } else { shared.tcdm.load(grant.offset) }, shared);
        if self.affine.advance(grant.granted) {
            return self.finish(shared, probe);
        }
        Request { offset: self.design.word_offset(self.affine.pointer), valid: can_move }
    }

    #[inline(always)]
    fn step_indirect<const WRITE: bool, P: Probe>(
        &mut self,
        grant: Grant,
        shared: &mut Shared,
        probe: &mut P,
    ) -> Request {
        let word = shared.tcdm.load(grant.offset);
        let data_granted = self.receive_index::<P>(grant.granted, word);
        let can_move = self.move_data::<WRITE, P>(Grant { granted: data_granted, ..grant }, word, shared);
        let has_spill = !P::GENERAL || self.design.address_spill;
        if has_spill {
            self.indices.use_if(data_granted);
        } else {
            self.indices.use_directly_if(data_granted);
        }
        if self.indices.is_exhausted() {
            std::hint::cold_path();
            self.port_arbiter.accept_if(true);
            return self.finish(shared, probe);
        }
        let has_address = if has_spill { self.indices.has_address() } else { self.indices.has_index() };
        let wants_index = self.indices.wants_word(&self.design);
        if has_spill {
            self.indices.serialise();
        }
        let address = self.active.element_address(&self.design, self.indices.index());
        self.strayed |= select(has_address, address ^ self.active.index_base, 0);
        self.share_port(grant.granted, address, has_address & can_move, wants_index)
    }

    /// Gives a grant to the index side if that had the port, and tells whether it was the data side's.
    #[inline(always)]
    fn receive_index<P: Probe>(&mut self, granted: bool, word: u64) -> bool {
        let for_index = granted & self.port_arbiter.second_won();
        self.indices.receive(for_index, word, &self.design, P::GENERAL && self.design.slow_responses);
        granted ^ for_index
    }

    #[inline(always)]
    fn share_port(&mut self, was_granted: bool, data_address: u32, wants_data: bool, wants_index: bool) -> Request {
        let index_goes = self.port_arbiter.step(was_granted, wants_data, wants_index);
        let address = select(index_goes, self.indices.pointer(), data_address);
        Request { offset: self.design.word_offset(address), valid: wants_data | wants_index }
    }

    /// Completes a granted data request, which read `word` unless it wrote, and tells whether the data mover could make another.
    #[inline(always)]
    fn move_data<const WRITE: bool, P: Probe>(&mut self, grant: Grant, word: u64, shared: &mut Shared) -> bool {
        let Grant { granted, offset } = grant;
        let slow = P::GENERAL && self.design.slow_responses;
        let late = u64::from(slow && std::mem::replace(&mut self.was_granted, granted));
        let credits = self.design.data_credits;
        if WRITE {
            if granted {
                let word = self.data[self.head as usize % RING];
                shared.tcdm.store(self.hart.into(), offset, word, self.design.word_bits);
                self.head += 1;
            }
            self.writing |= self.head == self.tail;
            self.readable = if self.writing { self.head } else { self.tail };
            self.writing & (self.head != self.tail) & (!slow || late + u64::from(granted) < credits)
        } else {
            self.data[self.tail as usize % RING] = word & self.design.word_bits;
            self.readable = if slow { self.tail - late.min(self.tail - self.head) } else { self.tail };
            self.tail += u64::from(granted);
            self.tail - self.head < credits
        }
    }

    #[inline(always)]
    fn load_job<P: Probe>(&mut self, shared: &mut Shared, probe: &mut P) -> Request {
        self.active = self.shadow;
        self.shadow.launched = false;
        self.writing &= self.active.write;
        self.pops_plainly = !self.active.write && self.active.repeat | self.repeats_done == 0;
        let can_move = if self.active.write {
            self.move_data::<true, P>(Grant::default(), 0, shared)
        } else {
            self.move_data::<false, P>(Grant::default(), 0, shared)
        };
        if !self.active.launched {
            self.phase = Phase::Idle;
            return Request::default();
        }
        (self.started, self.first_element, self.strayed) = (shared.now, self.moved(), 0);
        self.jobs += 1;
        let at = shared.at(self.hart.into(), self.active.pc);
        probe.emit(|observer| observer.stream_started(at, self.number.into(), self.active.write));
        match self.active.addressing(&self.design) {
            Addressing::Affine => {
                self.phase = if self.active.write { Phase::AffineWrite } else { Phase::AffineRead };
                self.affine = Affine::new(&self.active, &self.design);
                // Only data requests follow, and each would leave the arbiter pointing at them.
                self.port_arbiter = PairArbiter::default();
                Request {
                    offset: self.design.word_offset(self.active.pointer),
                    valid: can_move && !self.design.address_spill,
                }
            }
            Addressing::Indirect => {
                self.phase = if self.active.write { Phase::IndirectWrite } else { Phase::IndirectRead };
                self.start_indices();
                self.share_port(false, 0, false, true)
            }
            Addressing::Master | Addressing::Slave => self.start_joint(shared),
            Addressing::Unsupported => {
                self.phase = Phase::Stuck;
                Request::default()
            }
        }
    }

    #[inline(always)]
    fn start_indices(&mut self) {
        self.index_words += self.indices.words_fetched(&self.design);
        self.indices.start(&self.active, &self.design);
    }

    #[inline(always)]
    fn finish<P: Probe>(&mut self, shared: &mut Shared, probe: &mut P) -> Request {
        self.active.launched = false;
        self.phase = Phase::Loading;
        let at = shared.at(self.hart.into(), self.active.pc);
        if self.strayed | std::mem::take(&mut self.affine.strayed) > self.design.offset_mask {
            shared.warn(at, Warning::StreamOutsideTcdm { stream: self.number });
        }
        probe.emit(|observer| observer.stream_finished(at, self.number.into()));
        Request::default()
    }

    /// Elements that have passed the memory side, over all jobs.
    #[inline(always)]
    fn moved(&self) -> u64 {
        if self.writing { self.head } else { self.tail }
    }

    /// Who made the last request, and the instruction that launched its job.
    pub fn requester(&self) -> (Requester, u32) {
        let indexed = !matches!(self.phase, Phase::AffineRead | Phase::AffineWrite) && self.port_arbiter.second_won();
        (if indexed { Requester::StreamIndex(self.number) } else { Requester::StreamData(self.number) }, self.active.pc)
    }

    /// The word that the last request writes, if it writes one.
    pub fn written_word(&self) -> Option<u64> {
        match self.requester().0 {
            Requester::StreamIndex(_) => {
                (self.active.addressing(&self.design) == Addressing::Slave).then_some(self.joint.packed_word())
            }
            _ => self.active.write.then_some(self.data[self.head as usize % RING]),
        }
    }
}

/// The side that the FP subsystem sees. Its handshake does not tell reads from writes.
impl Streamer {
    #[inline(always)]
    pub fn is_writing(&self) -> bool {
        self.writing
    }

    #[inline(always)]
    pub fn is_ready(&self) -> bool {
        if self.writing { self.tail - self.head < self.design.data_credits } else { self.readable != self.head }
    }

    /// What a read gets in this cycle, or `None` if it must wait.
    #[inline(always)]
    pub fn element(&self) -> Option<u64> {
        if self.readable != self.head {
            return Some(self.data[self.head as usize % RING]);
        }
        if self.writing { self.junk() } else { None }
    }

    /// Takes an element if nothing more is to be done for that, and tells whether it did.
    #[inline(always)]
    pub fn consume_plainly(&mut self) -> bool {
        if self.pops_plainly {
            self.head += 1;
        }
        self.pops_plainly
    }

    /// Takes an element, or one of its repetitions, from a streamer in read direction.
    #[inline(always)]
    pub fn consume(&mut self) {
        let last = self.repeats_done == self.active.repeat;
        self.head += u64::from(last);
        self.repeats_done = select(last, 0, (self.repeats_done + 1) & self.design.repeat_mask);
    }

    /// Gives an element to a streamer in write direction.
    #[inline(always)]
    pub fn produce(&mut self, value: u64) {
        self.data[self.tail as usize % RING] = value;
        self.tail += 1;
    }

    /// What a read finds in write direction: the FIFO's head slot, which holds an old element if the FIFO is empty.
    #[cold]
    fn junk(&self) -> Option<u64> {
        let age = if self.head == self.tail { self.design.data_credits } else { 0 };
        self.is_ready().then(|| self.data[self.head.wrapping_sub(age) as usize % RING])
    }
}
