//! The pipes through which upstream's `verify.py` reads, writes and polls memory.
//!
//! Simulated time passes only while the script waits, so a run does not depend on the speed of either side.

use std::fs::File;
use std::io::{self, Read, Write};
use std::path::{Path, PathBuf};

use crate::job::Run;
use crate::{Error, Result, files};

const READ: u64 = 0;
const WRITE: u64 = 1;
const POLL: u64 = 2;
/// How often a polled word is looked at.
const POLL_CYCLES: u64 = 16;
/// The time that passes when a script repeats a read, which is how it may wait too.
const REREAD_CYCLES: u64 = 1000;
const CHUNK_BYTES: u64 = 1 << 16;

/// Opcode, address, and the length or the poll's mask and value.
type Command = [u64; 3];

pub(crate) struct Ipc {
    path: PathBuf,
    commands: File,
    answers: File,
    /// A command that waits for simulated time to pass, and the first cycle in which it may be answered.
    waiting: Option<(Command, u64)>,
    previous: Option<Command>,
    is_closed: bool,
}

impl Ipc {
    /// Blocks until the script opens the other ends, which it does in this order.
    pub fn open(commands: &Path, answers: &Path) -> Result<Self> {
        let unusable = |path, error| Error::file(path, format!("cannot be opened: {}", files::describe_io(&error)));
        if let Some(plain) = [commands, answers].into_iter().find(|path| path.is_file()) {
            return Err(Error::file(plain, "is a plain file, but --ipc takes two named pipes"));
        }
        Ok(Self {
            path: commands.to_owned(),
            commands: File::open(commands).map_err(|error| unusable(commands, error))?,
            answers: File::options().write(true).open(answers).map_err(|error| unusable(answers, error))?,
            waiting: None,
            previous: None,
            is_closed: false,
        })
    }

    /// Answers commands until one needs time to pass, and gives the cycle up to which the run may go before the next
    /// call. Once the run `has_ended`, answers them all.
    pub fn serve(&mut self, run: &mut Run, has_ended: bool) -> Result<u64> {
        let tohost = run.job.program.tohost();
        // The host has cleared the word by the time a script could look.
        if let Some(code) = run.exit_code() {
            run.cluster.write(tohost, &(code << 1 | 1).to_le_bytes());
        }
        let served = self.answer_commands(run, has_ended);
        served.map_err(|error| Error::file(&self.path, format!("--ipc: {}", files::describe_io(&error))))
    }

    fn answer_commands(&mut self, run: &mut Run, has_ended: bool) -> io::Result<u64> {
        let now = run.cluster.cycle();
        while let Some((command, due)) = self.next_command(now)? {
            let [opcode, address, argument] = command;
            let wait_until = match opcode {
                _ if now < due && !has_ended => Some(due),
                READ => self.read(run, address, argument).map(|()| None)?,
                WRITE => self.write(run, address, argument).map(|()| None)?,
                POLL => self.poll(run, address, argument)?,
                _ => return Err(io::Error::other(format!("there is no command {opcode}"))),
            };
            let Some(until) = wait_until else { continue };
            if has_ended {
                // The script sees the pipe close, and fails where it would wait for ever.
                return Err(io::Error::other(format!("the run has ended, but the script still polls {address:#x}")));
            }
            self.waiting = Some((command, due));
            return Ok(until);
        }
        Ok(u64::MAX)
    }

    fn next_command(&mut self, now: u64) -> io::Result<Option<(Command, u64)>> {
        if self.is_closed || self.waiting.is_some() {
            return Ok(self.waiting.take());
        }
        let mut bytes = Vec::new();
        (&self.commands).take(size_of::<Command>() as u64).read_to_end(&mut bytes)?;
        self.is_closed = bytes.is_empty();
        let command = match bytes.as_chunks().0 {
            &[opcode, address, argument] => [opcode, address, argument].map(u64::from_ne_bytes),
            _ if self.is_closed => return Ok(None),
            _ => return Err(io::Error::other("the pipe was closed in the middle of a command")),
        };
        let is_reread = self.previous.replace(command) == Some(command) && command[0] == READ;
        Ok(Some((command, if is_reread { now + REREAD_CYCLES } else { now })))
    }

    fn read(&mut self, run: &Run, address: u64, length: u64) -> io::Result<()> {
        chunks(address, length)?.try_for_each(|(address, length)| self.answers.write_all(&run.read(address, length)))
    }

    fn write(&mut self, run: &mut Run, address: u64, length: u64) -> io::Result<()> {
        for (address, length) in chunks(address, length)? {
            let mut bytes = vec![0; length];
            self.commands.read_exact(&mut bytes)?;
            run.cluster.write(address, &bytes);
        }
        Ok(())
    }

    /// Answers once the masked word differs from the masked value; until then, says when to look again.
    fn poll(&mut self, run: &Run, address: u64, argument: u64) -> io::Result<Option<u64>> {
        let (mask, value) = (argument as u32, (argument >> 32) as u32);
        let mut word = [0; 4];
        chunks(address, 4)?.for_each(|(address, _)| run.cluster.read(address, &mut word));
        let word = u32::from_le_bytes(word);
        // A character on its way to the console can have bit 0 set too.
        let awaits_exit = address == u64::from(run.job.program.tohost()) && (mask, value & 1) == (1, 0);
        if awaits_exit && run.exit_code().is_none() {
            return Ok(Some(u64::MAX));
        }
        if (word ^ value) & mask == 0 {
            return Ok(Some(run.cluster.cycle() + POLL_CYCLES));
        }
        self.answers.write_all(&word.to_ne_bytes()).map(|()| None)
    }
}

fn chunks(address: u64, length: u64) -> io::Result<impl Iterator<Item = (u32, usize)>> {
    let end = address.checked_add(length).filter(|&end| end <= 1 << 32);
    let end =
        end.ok_or_else(|| io::Error::other(format!("{length} bytes at {address:#x} leave the 32-bit address space")))?;
    Ok((address..end).step_by(CHUNK_BYTES as usize).map(move |at| (at as u32, CHUNK_BYTES.min(end - at) as usize)))
}
