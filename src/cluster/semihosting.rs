//! RISC-V semihosting, which upstream's runtime uses when it is built for OpenOCD: a console and `exit`.
//! The hardware needs a debugger for it, so a call takes no time here but that of its own instruction.

use super::core::Hart;
use super::diagnosis::Fault;
use super::shared::Shared;
use super::view;

/// `slli zero, zero, 31`, `ebreak` and `srai zero, zero, 7`.
const CALL: [u32; 3] = [0x01f0_1013, 0x0010_0073, 0x4070_5013];
/// The call's number and result, and its argument.
const A0: u8 = 10;
const A1: u8 = 11;
pub(super) const ARGUMENT_REGISTERS: u32 = 1 << A0 | 1 << A1;

const WRITE_CHARACTER: u32 = 0x03;
const WRITE_STRING: u32 = 0x04;
const WRITE: u32 = 0x05;
const EXIT: u32 = 0x18;
const EXIT_EXTENDED: u32 = 0x20;
const FIRST_REASON: u32 = 0x2_0000;
const APPLICATION_EXIT: u32 = 0x2_0026;
const MAX_TEXT_BYTES: u32 = 1 << 24;

impl Shared {
    fn bytes(&self, address: u32, length: u32) -> Vec<u8> {
        let mut bytes = vec![0; length as usize];
        view::read(&self.map, &self.tcdm, &self.system, address, &mut bytes);
        bytes
    }

    fn words<const N: usize>(&self, address: u32) -> [u32; N] {
        let bytes = self.bytes(address, 4 * N as u32);
        std::array::from_fn(|index| u32::from_le_bytes(bytes.as_chunks().0[index]))
    }

    /// Whether the `ebreak` at `pc` is a call.
    #[cold]
    pub(super) fn is_semihosting(&self, pc: u32) -> bool {
        self.words(pc.wrapping_sub(4)) == CALL
    }

    /// Serves the call, once the hart's stores have arrived, and moves the hart past its `ebreak`.
    #[cold]
    pub(super) fn semihost(&mut self, hart: &mut Hart, index: usize) {
        match self.serve(hart.read(A0), hart.read(A1)) {
            Ok(result) => {
                hart.write(A0, result);
                hart.pc = hart.pc.wrapping_add(4);
            }
            Err(cause) => self.stop(self.at(index, hart.pc), Fault::Semihosting(cause)),
        }
        self.attention = true;
    }

    fn serve(&mut self, call: u32, argument: u32) -> Result<u32, String> {
        let [first, second, third] = self.words(argument);
        let is_console = matches!(first, 1 | 2);
        let text = match call {
            WRITE_CHARACTER => vec![first as u8],
            WRITE_STRING => {
                let bytes = (0..MAX_TEXT_BYTES).map(|offset| self.bytes(argument.wrapping_add(offset), 1)[0]);
                bytes.take_while(|&byte| byte != 0).collect()
            }
            // The result is the number of bytes that were not written.
            WRITE if !is_console => return Ok(third),
            WRITE if third > MAX_TEXT_BYTES => {
                return Err(format!("prints {third} bytes; the limit is {MAX_TEXT_BYTES}"));
            }
            WRITE => self.bytes(second, third),
            EXIT | EXIT_EXTENDED => {
                let (reason, code) = if call == EXIT { (argument, 0) } else { (first, second) };
                self.system.exit(match reason {
                    APPLICATION_EXIT => code,
                    // Older versions of upstream's runtime pass the exit code in place of a reason.
                    ..FIRST_REASON => reason,
                    _ => 1,
                });
                Vec::new()
            }
            _ => return Err(format!("{call:#x} is not offered; there are only the console's output and exit")),
        };
        self.console.append(&mut self.system.take_console());
        self.console.extend(text);
        Ok(0)
    }
}
