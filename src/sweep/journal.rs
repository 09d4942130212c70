//! The finished points of a sweep, kept as they finish so that a killed sweep loses none.
//!
//! The journal is a folder in which each process appends to a file of its own, so the tasks of a job array need no
//! locks on a network file system. A line holds a point's key, its rows and a checksum; any other line is ignored.

use std::collections::HashMap;
use std::fs::{self, File};
use std::io::{self, BufRead, BufReader, Write};
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex};

use sha2::{Digest, Sha256};

use super::results::Outcome;
use crate::error::{Error, Result};
use crate::files::describe_io;

const EXTENSION: &str = "v1.points";

/// A short name for all of `parts`, in hexadecimal.
pub(super) fn digest(parts: &[&[u8]]) -> String {
    let mut hash = Sha256::new();
    for part in parts {
        hash.update((part.len() as u64).to_le_bytes());
        hash.update(part);
    }
    hash.finalize()[..16].iter().map(|byte| format!("{byte:02x}")).collect()
}

pub(crate) struct Journal {
    folder: PathBuf,
    /// Made with the first point, so that a sweep with nothing to do leaves nothing.
    own_file: Mutex<Option<Arc<File>>>,
}

fn parse_line(line: &[u8]) -> Option<(String, Outcome)> {
    let (checksum, entry) = std::str::from_utf8(line).ok()?.split_once(' ')?;
    serde_json::from_str(entry).ok().filter(|_| digest(&[entry.as_bytes()]) == checksum)
}

impl Journal {
    pub fn open(folder: &Path) -> Result<Self> {
        let journal = Self { folder: folder.to_owned(), own_file: Mutex::default() };
        fs::create_dir_all(folder).map_err(|error| journal.failure(&error))?;
        Ok(journal)
    }

    pub fn folder(&self) -> &Path {
        &self.folder
    }

    fn failure(&self, error: &io::Error) -> Error {
        Error::new(format!("cannot keep the sweep's finished points here: {}", describe_io(error)))
            .in_file(&self.folder)
    }

    /// Every point that any process has kept, by its key.
    pub(super) fn read(&self) -> Result<HashMap<String, Outcome>> {
        let read = || {
            let mut points = HashMap::new();
            for entry in fs::read_dir(&self.folder)? {
                let path = entry?.path();
                if path.to_string_lossy().ends_with(EXTENSION) && path.is_file() {
                    for line in BufReader::new(File::open(path)?).split(b'\n') {
                        points.extend(parse_line(&line?));
                    }
                }
            }
            Ok(points)
        };
        read().map_err(|error| self.failure(&error))
    }

    pub(super) fn keep(&self, key: &str, outcome: &Outcome) -> Result<()> {
        let append = || {
            let entry = serde_json::to_string(&(key, outcome))?;
            let line = format!("{} {entry}\n", digest(&[entry.as_bytes()]));
            let mut own_file = self.own_file.lock().map_err(|_| io::Error::other("another thread failed"))?;
            let file = match &*own_file {
                Some(file) => Arc::clone(file),
                None => Arc::clone(own_file.insert(Arc::new(self.create()?))),
            };
            (&*file).write_all(line.as_bytes())?;
            drop(own_file);
            file.sync_data()
        };
        append().map_err(|error| self.failure(&error))
    }

    fn create(&self) -> io::Result<File> {
        let suffix = format!(".{EXTENSION}");
        let named =
            tempfile::Builder::new().prefix("").suffix(&suffix).make_in(&self.folder, |path| File::create_new(path))?;
        Ok(named.keep()?.0)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_torn_or_damaged_line_costs_only_its_own_point() {
        let folder = tempfile::tempdir().unwrap();
        let journal = Journal::open(folder.path()).unwrap();
        for key in ["first", "second", "third"] {
            journal.keep(key, &Outcome::failed("refused", "needs 100 KiB")).unwrap();
        }
        let path = fs::read_dir(folder.path()).unwrap().next().unwrap().unwrap().path();
        let text = fs::read_to_string(&path).unwrap().replacen("100 KiB", "900 KiB", 1);
        fs::write(&path, &text[..text.len() - 5]).unwrap();
        Journal::open(folder.path()).unwrap().keep("fourth", &Outcome::failed("refused", "")).unwrap();
        let mut keys: Vec<_> = journal.read().unwrap().into_keys().collect();
        keys.sort();
        assert_eq!(keys, ["fourth", "second"]);
    }
}
