//! The host's side of HTIF. It offers a console and `exit`, and never touches the host's files.

use super::boot::RESET_CYCLES;
use super::external_memory::{ExternalMemory, Watch};
use crate::cluster::map::{MemoryMap, Region};
use crate::elf::Program;

const POLL_CYCLES: u64 = 100;
/// The Verilator testbench starts its count of half cycles at 2, so the host first looks after cycle 98 of the clock.
const POLL_PHASE: u64 = 98 - RESET_CYCLES;
const MAX_WRITE_BYTES: u64 = 1 << 24;

/// Device and command, in the top two bytes of `tohost`.
const SYSTEM_CALL: u64 = 0x0000;
const GET_CHARACTER: u64 = 0x0100;
const PUT_CHARACTER: u64 = 0x0101;

const CLOSE: u64 = 57;
const LSEEK: u64 = 62;
const READ: u64 = 63;
const WRITE: u64 = 64;
const FSTAT: u64 = 80;
const EXIT: u64 = 93;
/// The other calls of newlib, picolibc and the proxy kernel, which concern the host's files.
const FILE_CALLS: [u64; 18] = [17, 25, 34, 35, 37, 38, 46, 48, 49, 56, 67, 68, 79, 291, 1024, 1026, 1038, 2011];

const EBADF: i64 = -9;
const ESPIPE: i64 = -29;
const ENOSYS: i64 = -38;
const STAT_BYTES: usize = 128;
const STAT_MODE_OFFSET: usize = 16;
const CHARACTER_DEVICE_MODE: u32 = 0o020_620;

#[derive(Debug, Clone)]
pub(super) struct Host {
    pub console: Vec<u8>,
    pub exit_code: Option<u32>,
    /// The cycle after which the host next looks, or never if there is nothing to find.
    pub next_poll: u64,
    tohost: u64,
    fromhost: Option<u64>,
    /// Answers that wait for the program to clear `fromhost`.
    unsent_answers: u64,
    map: MemoryMap,
}

impl Host {
    pub fn new(program: &Program, map: MemoryMap, memory: &mut ExternalMemory) -> Self {
        let tohost = u64::from(program.tohost());
        memory.watch(Watch::ToHost, tohost..tohost + 8);
        Self {
            console: Vec::new(),
            exit_code: None,
            next_poll: if memory.load(tohost, 3) == 0 { u64::MAX } else { POLL_PHASE },
            tohost,
            fromhost: program.symbol("fromhost").map(|symbol| symbol.address.into()),
            unsent_answers: 0,
            map,
        }
    }

    /// Arranges for the first poll that sees a write of this cycle.
    pub fn schedule(&mut self, cycle: u64) {
        self.next_poll = POLL_PHASE + cycle.saturating_sub(POLL_PHASE).next_multiple_of(POLL_CYCLES);
    }

    /// The error says what is wrong with the program's request.
    pub fn poll(&mut self, memory: &mut ExternalMemory) -> Result<(), String> {
        self.next_poll = u64::MAX;
        let command = memory.load(self.tohost, 3);
        if command != 0 {
            memory.store(self.tohost, 3, 0);
            memory.take_written(Watch::ToHost);
            self.obey(command, memory)?;
        }
        if let Some(fromhost) = self.fromhost.filter(|&at| self.unsent_answers > 0 && memory.load(at, 3) == 0) {
            memory.store(fromhost, 3, 1);
            self.unsent_answers -= 1;
        }
        let awaited = self.fromhost.filter(|_| self.unsent_answers > 0);
        memory.watch(Watch::FromHost, awaited.map_or(0..0, |at| at..at + 8));
        Ok(())
    }

    fn obey(&mut self, command: u64, memory: &mut ExternalMemory) -> Result<(), String> {
        match command >> 48 {
            SYSTEM_CALL if command & 1 == 1 => self.exit_code = Some((command >> 1) as u32),
            SYSTEM_CALL => {
                self.check_reachable("request", command, 32)?;
                let result = self.system_call([0, 8, 16, 24].map(|offset| memory.load(command + offset, 3)), memory)?;
                memory.store(command, 3, result as u64);
                self.unsent_answers += 1;
            }
            PUT_CHARACTER => self.console.push(command as u8),
            GET_CHARACTER => {}
            _ => {
                return Err(format!(
                    "`tohost` holds {command:#x}, which is no exit code, system call or console character"
                ));
            }
        }
        Ok(())
    }

    fn system_call(
        &mut self,
        [number, file, buffer, length]: [u64; 4],
        memory: &mut ExternalMemory,
    ) -> Result<i64, String> {
        Ok(match (number, file) {
            (EXIT, code) => {
                self.exit_code = Some(code as u32);
                0
            }
            (WRITE, 1 | 2) => {
                if length > MAX_WRITE_BYTES {
                    return Err(format!(
                        "the program asks the host to print {length} bytes; the limit is {MAX_WRITE_BYTES}"
                    ));
                }
                self.check_reachable("text", buffer, length)?;
                let start = self.console.len();
                self.console.resize(start + length as usize, 0);
                memory.read(buffer, &mut self.console[start..]);
                length as i64
            }
            (FSTAT, 0..=2) => {
                self.check_reachable("`stat` buffer", buffer, STAT_BYTES as u64)?;
                memory.write(buffer, &[0; STAT_BYTES]);
                memory.store(buffer + STAT_MODE_OFFSET as u64, 2, CHARACTER_DEVICE_MODE.into());
                0
            }
            (READ, 0) | (CLOSE, 0..=2) => 0,
            (LSEEK, 0..=2) => ESPIPE,
            (CLOSE | LSEEK | READ | WRITE | FSTAT, _) => EBADF,
            _ if FILE_CALLS.contains(&number) => ENOSYS,
            _ => return Err(format!("the program asks the host for system call {number}, which HTIF does not have")),
        })
    }

    fn check_reachable(&self, what: &str, address: u64, bytes: u64) -> Result<(), String> {
        if bytes > 0 && address.checked_add(bytes).is_none_or(|end| end > 1 << 48) {
            Err(format!("the {what} that the program gave the host, at {address:#x}, lies outside the address space"))
        } else if bytes > 0 && matches!(self.map.region(address), Region::Tcdm(_)) {
            Err(format!(
                "the {what} that the program gave the host lies in the TCDM, at {address:#x}; the host reaches only \
                 external memory, so put it there (a static buffer, not the stack)"
            ))
        } else {
            Ok(())
        }
    }
}
