//! Text that waits in a temporary file, so that a trace of any length takes constant memory.

use std::fmt::Arguments;
use std::fs::File;
use std::io::{self, BufWriter, Seek, Write};

use crate::{Error, Result, files};

pub(super) struct Spool {
    /// Or the first failure, which an observer has no way to report until the run is over.
    file: io::Result<BufWriter<File>>,
}

impl Spool {
    pub fn new() -> Result<Self> {
        let file = tempfile::tempfile().map_err(|error| {
            let cause = format!("cannot hold a temporary file: {}; set TMPDIR", files::describe_io(&error));
            Error::file(&std::env::temp_dir(), cause)
        })?;
        Ok(Self { file: Ok(BufWriter::with_capacity(1 << 15, file)) })
    }

    pub fn write(&mut self, text: Arguments) {
        if let Ok(file) = &mut self.file
            && let Err(error) = file.write_fmt(text)
        {
            self.file = Err(error);
        }
    }

    pub fn copy_to(self, out: &mut dyn Write) -> io::Result<()> {
        let in_tmpdir = |error| io::Error::other(format!("its temporary file failed (see TMPDIR): {error}"));
        let mut file = self.file.and_then(|file| Ok(file.into_inner()?)).map_err(in_tmpdir)?;
        file.rewind()?;
        io::copy(&mut file, out).map(drop)
    }
}
