//! Intersection and union: compares the sorted indices of two master streamers and feeds a slave.
//!
//! Whether the slave is ready depends on its port's grant, so the comparator's step for a cycle runs at the start of
//! the next, before any streamer has moved on.

use super::registers::{Addressing, Role};
use super::{Grant, Phase, RING, Request, Streamer};
use crate::cluster::arbiter::PairArbiter;
use crate::cluster::observer::Probe;
use crate::cluster::queue::{Fifo, Spill};
use crate::cluster::shared::Shared;
use crate::cluster::warning::Warning;

/// Entries of the address spill that stand for no memory access. Offsets never reach these values.
const ZERO: u32 = u32::MAX;
const END: u32 = u32::MAX - 1;

/// A streamer's state in an intersection or union.
#[derive(Debug, Clone, Default)]
pub(super) struct Joint {
    /// Counts the indices that a master has passed, or the elements that the slave has addressed.
    position: u32,
    addresses: Spill<u32>,
    /// The entry that left the address spill in the last cycle without a request.
    left_spill: Option<u32>,
    /// A master has no more indices, and tells the comparator so until it ends. This outlasts the master's job.
    exhausted: bool,
    /// A master fetches no more; the slave has seen the end.
    closing: bool,
    end_is_due: bool,
    end_was_sent: bool,
    /// The index request that was waiting when the master began to close.
    last_request_waits: bool,
    /// The slave's tokens: `true` for the end.
    tokens: Fifo<bool, 16>,
    /// The word of indices that the slave is filling, its valid bits, and the next free byte.
    word: u64,
    word_mask: u64,
    byte: u32,
    /// The finished word that waits for the port, with its valid bits.
    full_word: Option<(u64, u64)>,
    words_stored: u32,
    count: u32,
    pub last_count: u32,
}

impl Joint {
    pub fn packed_word(&self) -> u64 {
        self.full_word.map_or(0, |(word, _)| word)
    }
}

impl Streamer {
    #[cold]
    pub(super) fn start_joint(&mut self, shared: &mut Shared) -> Request {
        self.phase = Phase::Joint;
        shared.need_general_loop();
        self.start_indices();
        let Joint { exhausted, last_count, .. } = self.joint;
        let byte = self.active.pointer & self.design.byte_mask();
        self.joint = Joint { exhausted, last_count, byte, ..Joint::default() };
        self.share_port(false, 0, false, self.design.role == Role::Master)
    }

    #[inline(never)]
    pub(super) fn step_joint<P: Probe>(&mut self, grant: Grant, shared: &mut Shared, probe: &mut P) -> Request {
        let (was_granted, word) = (grant.granted, shared.tcdm.load(grant.offset));
        let data_granted = self.receive_joint_grant::<P>(was_granted, word);
        let grant = Grant { granted: data_granted, ..grant };
        let left_spill = self.joint.left_spill.take();
        if data_granted || left_spill.is_some() {
            self.joint.addresses.drop_front();
        }
        if self.active.write {
            self.move_data::<true, P>(grant, word, shared);
        } else {
            self.move_data::<false, P>(grant, word, shared);
        }
        if left_spill == Some(END) {
            self.port_arbiter = PairArbiter::default();
            return self.finish(shared, probe);
        }
        if left_spill == Some(ZERO) && !self.active.write {
            self.data[self.tail as usize % RING] = 0;
            // Behind an element that the TCDM's cuts still delay, the zero must wait too.
            self.readable += u64::from(self.readable == self.tail);
            (self.tail, self.zeros) = (self.tail + 1, self.zeros + 1);
        }
        let can_move = if self.active.write { self.writing && self.head != self.tail } else { self.is_below_credits() };
        let (entry, valid) = (*self.joint.addresses.head_slot(), !self.joint.addresses.is_empty());
        let leaves = match entry {
            END => self.joint.full_word.is_none(),
            ZERO => can_move || self.active.write,
            _ => false,
        };
        self.joint.left_spill = (valid && leaves).then_some(entry);
        let wants_index = self.wants_index_port();
        self.share_port(was_granted, entry, valid && entry < END && can_move, wants_index)
    }

    fn is_below_credits(&self) -> bool {
        self.tail - self.head < self.design.data_credits
    }

    /// Tells whether the grant was for data.
    fn receive_joint_grant<P: Probe>(&mut self, granted: bool, word: u64) -> bool {
        if self.design.role == Role::Master {
            let data_granted = self.receive_index::<P>(granted, word);
            self.joint.last_request_waits &= data_granted || !granted;
            return data_granted;
        }

        granted && !self.port_arbiter.second_won()
    }

    fn wants_index_port(&self) -> bool {
        match self.design.role {
            Role::Slave => self.joint.full_word.is_some(),
            _ if self.joint.closing => self.joint.last_request_waits,
            _ => self.indices.wants_word(&self.design),
        }
    }

    fn runs_as(&self, addressing: Addressing) -> bool {
        self.phase == Phase::Joint && self.active.addressing(&self.design) == addressing
    }

    /// What a master shows the comparator: an index, or `None` for its end.
    fn offer(&self) -> Option<Option<u32>> {
        let has_index = self.runs_as(Addressing::Master) && !self.joint.closing && self.indices.has_index();
        if self.joint.exhausted {
            (!self.active.merge || !self.joint.addresses.is_full()).then_some(None)
        } else {
            (has_index && !self.joint.addresses.is_full()).then(|| Some(self.indices.index()))
        }
    }

    fn push_position(&mut self) {
        let address = self.active.element_address(&self.design, self.joint.position);
        self.strayed |= address ^ self.active.index_base;
        self.joint.addresses.push(self.design.word_offset(address));
    }

    /// A master's index has been compared, and is used if it `emits`.
    fn pass_index(&mut self, emits: bool) {
        if emits {
            self.push_position();
        }
        self.joint.position += 1;
        self.indices.use_directly_if(true);
        self.joint.exhausted = self.indices.is_exhausted();
        if self.joint.exhausted && !self.active.merge {
            self.close(false);
        }
    }

    fn close(&mut self, was_requesting: bool) {
        if self.runs_as(Addressing::Master) && !self.joint.closing {
            self.joint.closing = true;
            self.joint.last_request_waits = was_requesting;
            self.joint.end_is_due = self.active.merge;
        }
    }

    /// A closing master sends the end marker once no index request is under way.
    fn wind_down(&mut self) {
        if !self.runs_as(Addressing::Master) || !self.joint.closing || self.joint.end_was_sent {
            return;
        }
        if self.joint.end_is_due && !self.joint.addresses.is_full() {
            self.joint.addresses.push(END);
            self.joint.end_was_sent = true;
        }
        self.joint.end_is_due |= !self.joint.last_request_waits && !self.indices.has_word_in_flight();
    }

    /// Moves the slave's oldest token to the address spill, and stores its index word if that was granted.
    /// Tells whether it can take an index.
    fn drain_slave(&mut self, grant: Grant, shared: &mut Shared) -> bool {
        if !self.runs_as(Addressing::Slave) {
            return false;
        }
        let has_room = self.joint.tokens.len() < self.design.slave_credits;
        if !self.joint.addresses.is_full()
            && let Some(is_end) = self.joint.tokens.pop()
        {
            if is_end {
                self.joint.addresses.push(END);
            } else {
                self.push_position();
                self.joint.position += 1;
            }
        }
        if let Some((word, mask)) = self.joint.full_word.take_if(|_| grant.granted && self.port_arbiter.second_won()) {
            shared.tcdm.store(self.hart.into(), grant.offset, word, mask);
            self.pass_index_word(shared);
        }
        has_room && self.joint.full_word.is_none() && !self.joint.closing
    }

    /// The slave's pointer moves on only past as many words as its bound would fill, and then stays.
    fn pass_index_word(&mut self, shared: &mut Shared) {
        let moves = (self.active.bounds[0] >> self.design.word_shift.saturating_sub(self.active.index_size.into())) + 1;
        self.joint.words_stored += 1;
        if self.joint.words_stored <= moves {
            return self.indices.receive(true, 0, &self.design, false);
        }
        self.index_words += 1;
        if self.joint.words_stored > moves + 1 {
            shared.warn(shared.at(self.hart.into(), self.active.pc), Warning::SlaveBoundTooSmall);
        }
    }

    /// Gives the slave an index, or `None` for the end.
    fn pack(&mut self, index: Option<u32>) {
        let joint = &mut self.joint;
        joint.tokens.push(index.is_none());
        if let Some(index) = index {
            let mask = crate::cluster::tcdm::size_mask(self.active.index_size) << (8 * joint.byte);
            joint.word = joint.word & !mask | u64::from(index) << (8 * joint.byte) & mask;
            joint.word_mask |= mask & self.design.word_bits;
            joint.byte = (joint.byte + (1 << self.active.index_size)) & self.design.byte_mask();
            joint.count += 1;
        } else {
            (joint.last_count, joint.closing) = (joint.count, true);
        }
        if (index.is_none() || joint.byte == 0) && joint.word_mask != 0 {
            joint.full_word = Some((joint.word, std::mem::take(&mut joint.word_mask)));
        }
    }
}

/// The comparator, and the tokens that it leaves for a stream-controlled `frep`: `true` for the end.
#[derive(Debug, Clone, Default)]
pub(super) struct Intersector {
    pub tokens: Fifo<bool, 32>,
    /// Whether the token FIFO was full at the start of the cycle that is to be stepped.
    was_full: bool,
}

impl Intersector {
    pub fn step(&mut self, streamers: &mut [Streamer; 3], slave_grant: Grant, shared: &mut Shared) {
        let [first, second, slave] = streamers;
        let offers = first.offer().zip(second.offer());
        first.wind_down();
        second.wind_down();
        let slave_is_ready = slave.drain_slave(slave_grant, shared);
        let needs_slave = first.active.feeds_slave() || second.active.feeds_slave();
        if let Some(offers) = offers.filter(|_| !self.was_full && (slave_is_ready || !needs_slave))
            && let Some(output) = compare([first, second], offers.into())
        {
            self.tokens.push(output.is_none());
            if slave_is_ready {
                slave.pack(output);
            }
        }
        let depth = first.design.data_credits as usize + 2 * usize::from(first.design.address_spill);
        self.was_full = self.tokens.len() >= depth;
    }
}

/// One step of the comparator. Its output, if it has one, is an index or `None` for the end.
fn compare(masters: [&mut Streamer; 2], offers: [Option<u32>; 2]) -> Option<Option<u32>> {
    let union = masters.iter().all(|master| master.active.merge);
    let live = offers.iter().flatten().count();
    if live == 0 || (live == 1 && !union) {
        for master in masters {
            master.joint.exhausted = false;
            master.close(master.indices.wants_word(&master.design));
        }
        return Some(None);
    }
    let smallest = offers.into_iter().flatten().min();
    let has_output = union || offers[0] == offers[1];
    for (master, offer) in masters.into_iter().zip(offers) {
        if offer == smallest {
            master.pass_index(has_output);
        } else if union {
            master.joint.addresses.push(ZERO);
        }
    }
    has_output.then_some(smallest)
}
