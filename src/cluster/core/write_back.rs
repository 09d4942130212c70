//! The register file's one write port: the instruction itself comes first, then a load, then an offloaded result.

use super::copift::QUEUE_REGISTER;
use crate::cluster::complex::Complex;
use crate::cluster::observer::{At, Probe};

impl Complex {
    #[inline(always)]
    pub(super) fn write_back<P: Probe>(&mut self, mut port_is_taken: bool, at: At, probe: &mut P) {
        if let Some(response) = self.lsu.integer_response(at.cycle) {
            if response.is_store() {
                self.lsu.retire_integer(false);
            } else if !port_is_taken {
                port_is_taken = true;
                let (rd, value) = (response.rd, response.integer_value());
                if self.deliver::<P>(rd, value) {
                    self.core.loading &= !(1 << (rd % 32));
                    self.lsu.retire_integer(true);
                    probe.emit(|observer| observer.integer_written(at, rd, value, true));
                }
            }
        }
        if self.offload.has_answer(at.cycle) && !port_is_taken {
            let answer = *self.offload.answers.head_slot();
            if self.deliver::<P>(answer.rd, answer.value) {
                self.offload.answers.drop_front();
                self.core.answers_taken += 1;
                probe.emit(|observer| observer.integer_written(at, answer.rd, answer.value, false));
            }
        }
    }

    /// Tells whether the value could be written.
    #[inline(always)]
    fn deliver<P: Probe>(&mut self, rd: u8, value: u32) -> bool {
        self.core.busy &= !(1 << (rd % 32));
        if P::GENERAL && self.queues.were_on && rd == QUEUE_REGISTER {
            if self.queues.to_fp_had_room {
                self.queues.to_fp.push(value);
            }
            return self.queues.to_fp_had_room;
        }
        self.core.hart.write(rd, value);
        true
    }
}
