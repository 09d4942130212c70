//! Bounded reads, so that no file, pipe or device can exhaust the memory or never end.

use std::fs::{self, File, Metadata};
use std::io::{self, Read};
use std::path::Path;
use std::sync::mpsc;
use std::time::Duration;

use super::{decode_text, describe_io};
use crate::error::{Error, Result};

const MIB: u64 = 1 << 20;
const MAX_FILE_BYTES: u64 = 512 * MIB;
/// Lower than a file's limit, because a pipe shows its size only by being read.
const MAX_PIPE_BYTES: u64 = 64 * MIB;
const WAIT_FOR_WRITER: Duration = Duration::from_secs(3);

/// The whole of a file.
pub(crate) fn read_bytes(path: &Path) -> Result<Vec<u8>> {
    read_up_to(path, MAX_FILE_BYTES)
}

/// A text file in any common encoding, with `\n` line ends and no byte-order mark.
pub(crate) fn read_text(path: &Path) -> Result<String> {
    read_text_up_to(path, MAX_FILE_BYTES)
}

/// [`read_text`] for formats that are small by nature.
pub(crate) fn read_text_up_to(path: &Path, max_bytes: u64) -> Result<String> {
    decode_text(&read_up_to(path, max_bytes)?).map_err(|cause| Error::file(path, cause))
}

fn read_up_to(path: &Path, max_bytes: u64) -> Result<Vec<u8>> {
    let unreadable = |e: io::Error| Error::file(path, format!("cannot be read: {}", describe_io(&e)));
    let metadata = fs::metadata(path).map_err(unreadable)?;
    if metadata.is_dir() {
        return Err(Error::file(path, "is a folder; expected a file"));
    }
    let (limit, kind) = if metadata.is_file() {
        (max_bytes, "such a file")
    } else {
        (max_bytes.min(MAX_PIPE_BYTES), "a pipe or device")
    };
    let too_large = || Error::file(path, format!("is larger than {} MiB, the limit for {kind}", limit / MIB));
    if metadata.len() > limit {
        return Err(too_large());
    }
    let mut bytes = Vec::with_capacity(metadata.len() as usize);
    let file = open(path, &metadata).map_err(unreadable)?;
    file.take(limit + 1).read_to_end(&mut bytes).map_err(unreadable)?;
    if bytes.len() as u64 > limit {
        return Err(too_large());
    }
    Ok(bytes)
}

/// Opening a named pipe blocks until it has a writer, which may be never.
fn open(path: &Path, metadata: &Metadata) -> io::Result<File> {
    if metadata.is_file() {
        return File::open(path);
    }
    let (sender, receiver) = mpsc::channel();
    let path = path.to_owned();
    std::thread::spawn(move || sender.send(File::open(path)));
    receiver
        .recv_timeout(WAIT_FOR_WRITER)
        .unwrap_or_else(|_| Err(io::Error::other("it is a pipe that nothing writes to")))
}

#[cfg(all(test, unix))]
mod tests {
    use super::*;

    #[test]
    fn an_endless_device_is_refused() {
        let message = read_bytes(Path::new("/dev/zero")).unwrap_err().to_string();
        assert!(message.contains("/dev/zero") && message.contains("64 MiB"), "{message}");
    }

    #[test]
    fn a_huge_file_is_refused_unread() {
        let file = tempfile::NamedTempFile::new().unwrap();
        file.as_file().set_len(1 << 36).unwrap();
        assert!(read_bytes(file.path()).unwrap_err().to_string().contains("512 MiB"));
    }
}
