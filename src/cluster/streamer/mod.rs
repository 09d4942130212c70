//! One stream register: its jobs, its address stage and its data mover.

mod affine;
mod indices;
mod intersector;
mod registers;
mod set;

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

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
enum Phase {
    Idle,
    /// The active registers take the shadow's values before the next cycle.
    Loading,
    AffineRead,
    AffineWrite,
    IndirectRead,
    IndirectWrite,
    /// The intersector supplies the addresses.
    Joint,
    Stuck,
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

/// The spill register after the address generator. An affine job keeps it full, so it only delays that job's start.
#[derive(Debug, Clone, Copy, Default)]
struct AddressSpill {
    head: u32,
    tail: u32,
    addresses: [u32; 4],
}

impl AddressSpill {
    #[inline(always)]
    fn has_room(&self) -> bool {
        self.tail.wrapping_sub(self.head) < 2
    }

    #[inline(always)]
    fn front(&self) -> (u32, bool) {
        (self.addresses[self.head as usize % 4], self.head != self.tail)
    }

    #[inline(always)]
    fn push_if(&mut self, valid: bool, address: u32) {
        self.addresses[self.tail as usize % 4] = address;
        self.tail = self.tail.wrapping_add(valid.into());
    }

    #[inline(always)]
    fn pop_if(&mut self, taken: bool) {
        self.head = self.head.wrapping_add(taken.into());
    }
}

#[derive(Debug, Clone)]
pub(super) struct Streamer {
    phase: Phase,
    number: u8,
    hart: u8,
    /// The direction of the data mover, which follows the job's once all read data is consumed.
    writing: bool,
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
    addresses: AddressSpill,
    design: Design,
    active: Registers,
    shadow: Registers,
    /// The cycle in which the active job began, and the count of elements before it.
    started: u64,
    first_element: u64,
    jobs: u64,
    /// The elements that a union made up, which never came from memory.
    zeros: u64,
    index_words: u64,
    joint: Joint,
    indices: Indices,
    data: [u64; RING],
}

impl Streamer {
    fn new(design: Design, hart: usize, number: usize) -> Self {
        Self {
            phase: Phase::Idle,
            number: number as u8,
            hart: hart as u8,
            writing: false,
            was_granted: false,
            port_arbiter: PairArbiter::default(),

            head: 0,
            readable: 0,
            tail: 0,
            repeats_done: 0,
            strayed: 0,
            affine: Affine::default(),
            addresses: AddressSpill::default(),
            design,
            active: Registers::default(),
            shadow: Registers::default(),
            started: 0,
            first_element: 0,
            jobs: 0,
            zeros: 0,
            index_words: 0,
            joint: Joint::default(),
            indices: Indices::default(),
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
        if self.phase == Phase::AffineRead {
            self.step_affine::<false, P>(grant, shared, probe)
        } else if self.phase == Phase::IndirectRead {
            self.step_indirect::<false, P>(grant, shared, probe)
        } else {
            match self.phase {
                Phase::AffineWrite => self.step_affine::<true, P>(grant, shared, probe),
                Phase::IndirectWrite => self.step_indirect::<true, P>(grant, shared, probe),
                Phase::Loading => self.load_job(shared, probe),
                Phase::Joint if P::GENERAL => self.step_joint(grant, shared, probe),
                _ => {
                    if !self.writing {
                        self.move_data::<false, P>(Grant::default(), shared);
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
        let can_move = self.move_data::<WRITE, P>(grant, shared);
        if self.affine.advance(grant.granted) {
            self.strayed = self.affine.strayed;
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
        let data_granted = self.receive_index::<P>(grant, shared);
        let can_move = self.move_data::<WRITE, P>(Grant { granted: data_granted, ..grant }, shared);
        let spill = !P::GENERAL || self.design.address_spill;
        if spill {
            self.addresses.pop_if(data_granted);
        } else {
            self.indices.advance(data_granted, &self.design);
        }
        if self.indices.is_exhausted() & !self.addresses.front().1 {
            return self.finish(shared, probe);
        }
        let wants_index = self.indices.wants_word(&self.design);
        let next = self.active.element_address(&self.design, self.indices.index());
        let has_next = self.indices.has_index();
        self.strayed |= select(has_next, next ^ self.active.index_base, 0);
        let (address, valid) = if spill { self.addresses.front() } else { (next, has_next) };
        if spill {
            let serialises = has_next & self.addresses.has_room();
            self.addresses.push_if(serialises, next);
            self.indices.advance(serialises, &self.design);
        }
        self.share_port(address, valid & can_move, self.indices.pointer, wants_index)
    }

    /// Gives a grant to the index side if that had the port, and tells whether it was the data side's.
    #[inline(always)]
    fn receive_index<P: Probe>(&mut self, grant: Grant, shared: &Shared) -> bool {
        let granted = grant.granted;
        let for_index = granted & self.port_arbiter.second_won();
        self.port_arbiter.accept_if(granted);
        let word = shared.tcdm.load(grant.offset);
        self.indices.receive(for_index, word, &self.design, P::GENERAL && self.design.slow_responses);
        self.index_words += u64::from(for_index);
        granted ^ for_index
    }

    #[inline(always)]
    fn share_port(&mut self, data_address: u32, wants_data: bool, index_address: u32, wants_index: bool) -> Request {
        let address = select(self.port_arbiter.offer(wants_data, wants_index), index_address, data_address);
        Request { offset: self.design.word_offset(address), valid: wants_data | wants_index }
    }

    /// Completes a granted data request, and tells whether the data mover could make another.
    #[inline(always)]
    fn move_data<const WRITE: bool, P: Probe>(&mut self, grant: Grant, shared: &mut Shared) -> bool {
        let Grant { granted, offset } = grant;
        let slow = P::GENERAL && self.design.slow_responses;
        let late = u64::from(slow && std::mem::replace(&mut self.was_granted, granted));
        let credits = u64::from(self.design.data_credits);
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
            self.data[self.tail as usize % RING] = shared.tcdm.load(offset) & self.design.word_bits;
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
        let can_move = if self.active.write {
            self.move_data::<true, P>(Grant::default(), shared)
        } else {
            self.move_data::<false, P>(Grant::default(), shared)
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
                self.indices.start(&self.active, &self.design);
                self.share_port(0, false, self.indices.pointer, true)
            }
            Addressing::Master | Addressing::Slave => self.start_joint(shared),
            Addressing::Unsupported => {
                self.phase = Phase::Stuck;
                Request::default()
            }
        }
    }

    #[inline(always)]
    fn finish<P: Probe>(&mut self, shared: &mut Shared, probe: &mut P) -> Request {
        self.active.launched = false;
        self.phase = Phase::Loading;
        let at = shared.at(self.hart.into(), self.active.pc);
        if self.strayed > self.design.offset_mask {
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
        if self.writing { self.tail - self.head < self.design.data_credits.into() } else { self.readable != self.head }
    }

    /// What a read gets in this cycle, or `None` if it must wait.
    #[inline(always)]
    pub fn element(&self) -> Option<u64> {
        if self.readable != self.head {
            return Some(self.data[self.head as usize % RING]);
        }
        if self.writing { self.junk() } else { None }
    }

    /// Takes an element, or one of its repetitions, from a streamer in read direction.
    #[inline(always)]
    pub fn consume(&mut self) {
        if self.repeats_done | self.active.repeat == 0 {
            self.head += 1;
            return;
        }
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
        let age = if self.head == self.tail { self.design.data_credits.into() } else { 0 };
        self.is_ready().then(|| self.data[self.head.wrapping_sub(age) as usize % RING])
    }
}
