//! A core complex's side of the TCDM: its three ports, of which the load/store units share the first with streamer 0.

use std::hint::select_unpredictable as select;

use super::access::{Access, AccessKind};
use super::arbiter::PairArbiter;
use super::complex::Complex;
use super::interconnect::Port;
use super::lsu::nan_box;
use super::observer::{Probe, Requester};
use super::shared::Shared;
use super::streamer::{Grant, Request, STREAMS};

#[derive(Debug, Clone, Default)]
pub(super) struct Ports {
    pub ports: [Port; STREAMS],
    /// Chooses between streamer 0 and the load/store units.
    arbiter: PairArbiter,
    /// Requests, each repetition counted.
    pub requests: u64,
}

impl Ports {
    /// A core without streamers has only the first port.
    pub fn new(first_id: usize, count: usize) -> Self {
        let id = |index: usize| if index < count { (first_id + index) as u8 } else { u8::MAX - 1 };
        Self { ports: std::array::from_fn(|index| Port::new(id(index))), ..Self::default() }
    }
}

impl Complex {
    /// Completes what was granted in the last cycle, and posts this cycle's requests.
    #[inline(always)]
    pub(super) fn use_ports<P: Probe>(&mut self, shared: &mut Shared, probe: &mut P) {
        if P::GENERAL {
            let port = &self.ports.ports[2];
            self.streams
                .step_intersector(Grant { granted: shared.interconnect.granted(port), offset: port.offset }, shared);
            if self.slow_responses {
                self.lsu.end_delays();
            }
        }
        if !P::GENERAL && self.streams.lanes[0].is_idle() {
            if self.lsu.has_request() {
                self.share_first_port::<false, P>(shared, probe);
            }
            if self.streams.lanes[1].is_idle() && self.streams.lanes[2].is_idle() {
                return;
            }
        } else if self.lsu.has_request() {
            self.share_first_port::<true, P>(shared, probe);
        } else {
            self.use_private_port::<0, P>(shared, probe);
        }
        if P::GENERAL || !self.streams.lanes[1].is_idle() {
            self.use_private_port::<1, P>(shared, probe);
        }
        if P::GENERAL || !self.streams.lanes[2].is_idle() {
            self.use_private_port::<2, P>(shared, probe);
        }
    }

    #[inline(always)]
    fn share_first_port<const STREAMING: bool, P: Probe>(&mut self, shared: &mut Shared, probe: &mut P) {
        let port = &self.ports.ports[0];
        let (granted, offset, was_idle) = (shared.interconnect.granted(port), port.offset, !port.valid);
        let for_lsu = granted & (!STREAMING || self.ports.arbiter.second_won());
        if for_lsu {
            if self.streams.may_be_writing(P::GENERAL) {
                self.check_load(P::GENERAL, shared);
            }
            let transfer = self.lsu.send();
            transfer.access.data = shared.tcdm.access(self.index, &transfer.access);
            if P::GENERAL {
                transfer.is_late = self.slow_responses;
            }
            self.lsu.tcdm_accesses += 1;
        }
        let grant = Grant { granted: granted ^ for_lsu, offset };
        let stream = if STREAMING { self.streams.lanes[0].step(grant, shared, probe) } else { Request::default() };
        if !STREAMING && !self.lsu.has_request() {
            self.ports.arbiter.accept_if(true);
            self.ports.ports[0].valid = false;
            return;
        }
        let lsu = if self.lsu.has_request() { self.offer_access(shared) } else { Request::default() };
        let lsu_goes = self.ports.arbiter.step(granted | was_idle, stream.valid, lsu.valid);
        let offset = select(lsu_goes || !STREAMING, lsu.offset, stream.offset);
        shared.interconnect.post(&mut self.ports.ports[0], offset, stream.valid | lsu.valid);
        self.ports.requests += u64::from(stream.valid | lsu.valid);
    }

    #[inline(always)]
    fn use_private_port<const STREAM: usize, P: Probe>(&mut self, shared: &mut Shared, probe: &mut P) {
        let port = &mut self.ports.ports[STREAM];
        let grant = Grant { granted: shared.interconnect.granted(port), offset: port.offset };
        let request = self.streams.lanes[STREAM].step(grant, shared, probe);
        shared.interconnect.post(port, request.offset, request.valid);
        self.ports.requests += u64::from(request.valid);
        if STREAM == 0 {
            self.ports.arbiter.step_first_alone(request.valid);
        }
    }

    /// The load/store units' request to the TCDM. One for any other address goes to the system.
    #[inline(always)]
    fn offer_access(&mut self, shared: &mut Shared) -> Request {
        let may_pass = self.lsu.offer();
        let transfer = self.lsu.offered();
        if shared.map.is_tcdm(transfer.access.address) && transfer.access.segment == 0 {
            return Request { offset: shared.tcdm.offset_of(transfer.access.address), valid: may_pass };
        }
        std::hint::cold_path();
        if may_pass {
            shared.offer_external(shared.at(self.index, transfer.pc), transfer.access);
        }
        Request::default()
    }

    pub(super) fn external_access_granted(&mut self) {
        self.lsu.send().is_external = true;
    }

    /// Passes the oldest response on to its unit. A load of the FP unit must wait while the FPU has the write port.
    #[inline(always)]
    pub(super) fn pass_response<P: Probe>(&mut self, fpu_writes: bool, shared: &mut Shared, probe: &mut P) {
        if !self.lsu.answers_fp() {
            if self.lsu.has_room_for_integer_response() && self.response_has_come::<P>(shared) {
                self.lsu.pass_integer_response(shared.now);
            }
            return;
        }
        let is_load = !self.lsu.next_response().is_store();
        if (is_load && fpu_writes) || !self.response_has_come::<P>(shared) {
            return;
        }
        let transfer = self.lsu.next_response();
        let is_repeat = transfer.flag;
        let value = nan_box(transfer.access.data, transfer.access.size, self.fp.register_bits);
        self.fp.write::<P>(transfer.rd, value);
        if is_load {
            probe.emit(|observer| observer.fp_written(shared.at(self.index, transfer.pc), transfer.rd, value));
        }
        self.lsu.retire_fp(is_load);
        if !is_repeat {
            self.address_queue.release(shared.now);
        }
    }

    /// Takes the oldest access's response from the system, if that is where it comes from.
    #[inline(always)]
    fn response_has_come<P: Probe>(&mut self, shared: &mut Shared) -> bool {
        let transfer = self.lsu.next_response();
        if transfer.is_external {
            std::hint::cold_path();
            let response = shared.system.response().filter(|&(hart, _)| hart == self.index);
            let Some((_, data)) = response else { return false };
            shared.system.take_response();
            transfer.access.data = data;
        }
        !(P::GENERAL && transfer.is_late)
    }

    /// Who made this cycle's request on a port, the instruction responsible, and the access.
    pub(super) fn describe_request(&self, port: usize) -> (Requester, u32, Access) {
        let address = self.ports.ports[port].offset;
        if port == 0 && self.ports.arbiter.second_won() {
            let (transfer, is_fp) = (self.lsu.offered(), self.lsu.offers_fp());
            let unit = if is_fp { Requester::FpUnit } else { Requester::IntegerUnit };
            return (unit, transfer.pc, Access { address, ..transfer.access });
        }
        let streamer = &self.streams.lanes[port];
        let ((requester, pc), written) = (streamer.requester(), streamer.written_word());
        let kind = if written.is_some() { AccessKind::Store } else { AccessKind::Load };
        (requester, pc, Access { data: written.unwrap_or(0), address, segment: 0, kind, size: self.word_size })
    }
}
