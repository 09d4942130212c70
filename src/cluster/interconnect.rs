//! The crossbar between the cores' ports and the TCDM's banks: one round-robin arbiter per bank.
//!
//! A port posts its request, `resolve` ends the cycle, and the port asks in the next cycle whether it was granted.
//! It touches the memory only then, which is safe because the grants of one cycle are all on different banks.
//!
//! The arbiter's tree picks the port with the smallest `port ^ pointer`, and its pointer moves to the nearest
//! requesting port above. Both are minima, so no request set is kept, and all banks resolve in a few vector operations.

use wide::bytemuck::cast;
use wide::{u8x16, u16x8};

use super::tcdm::Tcdm;
use crate::config::Config;
use crate::config::limits::MAX_BANKS;

const NOBODY: u8 = u8::MAX;
/// Banks that resolve together.
const LANES: usize = 32;

/// One of the crossbar's inputs.
#[derive(Debug, Clone, Copy, Default)]
pub(super) struct Port {
    pub id: u8,
    /// The last request, valid or not.
    pub bank: u8,
    pub valid: bool,
    pub offset: u32,
    /// The id in the high byte, which saves `enter` a shift.
    high_id: u16,
}

impl Port {
    pub fn new(id: u8) -> Self {
        Self { id, high_id: u16::from(id) << 8, ..Self::default() }
    }
}

/// The two minima of a bank without requests.
const UNWANTED: u16 = u16::MAX;

/// A pointer in the form that `enter` needs: itself in the low byte, and its complement in the high one.
const fn with_complement(pointer: u16) -> u16 {
    (pointer & 0xff | pointer << 8) ^ 0xff00
}

#[derive(Debug, Clone)]
#[repr(align(64))]
pub(super) struct Interconnect {
    pointers: [u16; MAX_BANKS],
    /// This cycle's smallest `port ^ pointer` in the low byte, and its smallest `port - pointer - 1` in the high one.
    minima: [u16; MAX_BANKS],
    /// In the low byte. It is as wide as the others, so that resolving needs no shuffle.
    winner: [u16; MAX_BANKS],
    /// By port: it is in the request set that its bank froze when it first had to refuse.
    frozen: [bool; 256],
    any_frozen: bool,
    arbiters: usize,
    bank_mask: u32,
    word_shift: u32,
}

impl Interconnect {
    pub fn new(config: &Config) -> Self {
        let arbiters = config.tcdm.banks / config.tcdm.hyperbanks;
        Self {
            pointers: [with_complement(0); MAX_BANKS],
            minima: [UNWANTED; MAX_BANKS],
            winner: [UNWANTED; MAX_BANKS],
            frozen: [false; 256],
            any_frozen: false,
            arbiters,
            bank_mask: arbiters as u32 - 1,
            word_shift: config.word_bytes().ilog2(),
        }
    }

    /// An invalid request changes nothing, which spares the caller a branch that it could not predict.
    #[inline(always)]
    pub fn post(&mut self, port: &mut Port, offset: u32, valid: bool) {
        let bank = (offset >> self.word_shift & self.bank_mask) as u8;
        (port.bank, port.valid, port.offset) = (bank, valid, offset);
        self.enter(port, bank.into(), valid);
    }

    #[inline(always)]
    fn enter(&mut self, port: &Port, bank: usize, valid: bool) {
        let keys =
            self.pointers[bank].wrapping_add(port.high_id) ^ u16::from(port.id) | u16::from(valid).wrapping_sub(1);
        // One vector instruction takes both minima.
        let bytes = |pair: u16| cast::<_, u8x16>(u16x8::splat(pair));
        self.minima[bank] = cast::<_, [u16; 8]>(bytes(self.minima[bank]).min(bytes(keys)))[0];
    }

    /// Whether the port won its bank in the cycle that was resolved last.
    #[inline(always)]
    pub fn granted(&self, port: &Port) -> bool {
        self.winner[usize::from(port.bank)] as u8 == port.id
    }

    /// The same, for a port that has posted again since.
    pub fn won_last_cycle(&self, id: u8) -> bool {
        self.winner[..self.arbiters].iter().any(|&winner| winner as u8 == id)
    }

    pub fn winner(&self, bank: u8) -> Option<u8> {
        Some(self.winner[usize::from(bank)] as u8).filter(|&id| id != NOBODY)
    }

    #[inline(always)]
    pub fn has_frozen_requests(&self) -> bool {
        self.any_frozen
    }

    /// Takes back the requests that cannot be granted: those for a busy bank, and newcomers behind a frozen set.
    pub fn hold_back<'a>(&mut self, tcdm: &Tcdm, ports: impl Iterator<Item = &'a Port> + Clone) {
        let requests = ports.filter(|port| port.valid);
        let mut locked = [false; MAX_BANKS];
        if self.any_frozen {
            for port in requests.clone() {
                let bank = usize::from(port.bank);
                if self.frozen[usize::from(port.id)] {
                    if !std::mem::replace(&mut locked[bank], true) {
                        self.withdraw(bank);
                    }
                    self.enter(port, bank, true);
                }
            }
        }
        let mut refused = [false; MAX_BANKS];
        for port in requests.clone() {
            let bank = usize::from(port.bank);
            refused[bank] |= (self.minima[bank] ^ self.pointers[bank]) as u8 == port.id && tcdm.is_busy(port.offset);
        }
        self.any_frozen = false;
        for port in requests {
            let (bank, frozen) = (usize::from(port.bank), &mut self.frozen[usize::from(port.id)]);
            *frozen = refused[bank] && (*frozen || !locked[bank]);
            if refused[bank] {
                self.any_frozen = true;
                self.withdraw(bank);
            }
        }
    }

    fn withdraw(&mut self, bank: usize) {
        self.minima[bank] = UNWANTED;
    }

    #[inline(always)]
    pub fn resolve(&mut self) {
        for first in (0..MAX_BANKS).step_by(LANES).take_while(|&first| first < self.arbiters) {
            for bank in first..first + LANES {
                let (minima, pointer) = (std::mem::replace(&mut self.minima[bank], UNWANTED), self.pointers[bank]);
                // No single port gives the largest value for both minima.
                self.winner[bank] = minima ^ pointer | if minima == UNWANTED { UNWANTED } else { 0 };
                self.pointers[bank] = with_complement(pointer.wrapping_add(minima >> 8).wrapping_add(1));
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use rand::{Rng, SeedableRng};
    use rand_chacha::ChaCha8Rng;

    use super::*;
    use crate::cluster::arbiter::Arbiter;

    /// The DMA takes the bank in a third of the cycles, so that request sets freeze.
    #[test]
    fn a_bank_grants_as_the_arbiter_s_tree_does() {
        let config = Config::preset("snitch").unwrap();
        let (mut interconnect, mut tcdm) = (Interconnect::new(&config), Tcdm::new(&config));
        let mut ports: Vec<Port> = (0..100).map(Port::new).collect();
        let (mut random, mut tree, mut requests) = (ChaCha8Rng::seed_from_u64(1), Arbiter::default(), 0u128);
        for _ in 0..5000 {
            requests |= u128::from(random.next_u32() % 3 != 0) << (random.next_u32() % 100);
            ports.iter_mut().for_each(|port| interconnect.post(port, 0, requests >> port.id & 1 != 0));
            let is_busy = random.next_u32() % 3 == 0;
            if is_busy {
                tcdm.wide_read(0, &mut [0]);
            }
            interconnect.hold_back(&tcdm, ports.iter());
            tcdm.end_cycle();
            interconnect.resolve();
            let expected = tree.winner(requests).filter(|_| !is_busy);
            assert_eq!(interconnect.winner(0).map(usize::from), expected);
            match expected {
                Some(winner) => {
                    tree.accept(requests);
                    requests &= !(1 << winner);
                }
                None => tree.refuse(requests),
            }
        }
    }
}
