//! Output files, which appear whole or not at all.

use std::fs::{self, File};
use std::io::{self, BufWriter, ErrorKind, Write};
use std::path::{Path, PathBuf};

use tempfile::NamedTempFile;

use super::describe_io;
use crate::error::{Error, Result};

/// Whether `path` names this process's standard output.
pub(crate) fn is_stdout(path: &Path) -> bool {
    ["-", "/dev/stdout", "/dev/fd/1", "/proc/self/fd/1"].iter().any(|name| path == Path::new(name))
}

/// Replaces the file with `bytes`; on failure the old file stays. `-`, pipes and devices are written directly.
pub(crate) fn write_atomically(path: &Path, bytes: &[u8]) -> Result<()> {
    write_streamed(path, |out| out.write_all(bytes))
}

/// [`write_atomically`] for output too large to hold in memory.
pub(crate) fn write_streamed(path: &Path, fill: impl FnOnce(&mut dyn Write) -> io::Result<()>) -> Result<()> {
    let written = if is_stdout(path) {
        fill_buffered(io::stdout().lock(), fill)
    } else if path == Path::new("/dev/stderr") {
        fill_buffered(io::stderr().lock(), fill)
    } else if is_stream(path) {
        File::options().append(true).open(path).and_then(|file| fill_buffered(file, fill))
    } else {
        replace(&follow_links(path), fill)
    };
    match written {
        // A reader that has seen enough, such as `head`, is no failure.
        Err(error) if error.kind() != ErrorKind::BrokenPipe => Err(unwritable(path, &error)),
        _ => Ok(()),
    }
}

/// Fails now if [`write_atomically`] would fail later, so that no long run is wasted.
pub(crate) fn check_writable(path: &Path) -> Result<()> {
    if is_stdout(path) || is_stream(path) {
        return Ok(());
    }
    temporary_beside(&follow_links(path)).map(drop).map_err(|error| unwritable(path, &error))
}

/// [`check_writable`] for each of a command's outputs, none of which may overwrite an input or another output.
pub(crate) fn check_outputs<P: AsRef<Path>>(
    outputs: impl IntoIterator<Item = P>,
    inputs: impl IntoIterator<Item = P>,
) -> Result<()> {
    let inputs: Vec<PathBuf> = inputs.into_iter().filter_map(|path| fs::canonicalize(path).ok()).collect();
    let mut taken = Vec::new();
    for output in outputs {
        let path = output.as_ref();
        check_writable(path)?;
        let place = match path {
            _ if is_stdout(path) => PathBuf::from("-"),
            _ if is_stream(path) => continue,
            _ => fs::canonicalize(path).or_else(|_| std::path::absolute(path)).map_err(|e| unwritable(path, &e))?,
        };
        if inputs.contains(&place) {
            return Err(Error::file(path, "is an input too, and would be overwritten"));
        } else if taken.contains(&place) {
            return Err(Error::file(path, "is given for two outputs"));
        }
        taken.push(place);
    }
    Ok(())
}

fn unwritable(path: &Path, error: &io::Error) -> Error {
    Error::file(path, format!("cannot be written: {}", describe_io(error)))
}

/// A device, a pipe or an inherited descriptor: renaming a file over it would destroy it.
fn is_stream(path: &Path) -> bool {
    let is_descriptor = ["/dev/fd", "/proc/self/fd", "/dev/stderr"].iter().any(|prefix| path.starts_with(prefix));
    is_descriptor || fs::metadata(path).is_ok_and(|m| !m.is_file() && !m.is_dir())
}

/// Where a symbolic link leads, even if nothing is there yet, so that the link survives.
fn follow_links(path: &Path) -> PathBuf {
    const MAX_LINKS: usize = 40;
    let mut path = path.to_owned();
    for _ in 0..MAX_LINKS {
        let Ok(target) = fs::read_link(&path) else { break };
        path.pop();
        path.push(target);
    }
    path
}

fn fill_buffered(out: impl Write, fill: impl FnOnce(&mut dyn Write) -> io::Result<()>) -> io::Result<()> {
    let mut out = BufWriter::with_capacity(1 << 16, out);
    fill(&mut out)?;
    out.flush()
}

fn replace(path: &Path, fill: impl FnOnce(&mut dyn Write) -> io::Result<()>) -> io::Result<()> {
    let temporary = temporary_beside(path)?;
    fill_buffered(temporary.as_file(), fill)?;
    if let Ok(old) = fs::metadata(path) {
        temporary.as_file().set_permissions(old.permissions())?;
    }
    temporary.as_file().sync_data()?;
    temporary.persist(path).map(drop).map_err(|failure| failure.error)
}

fn temporary_beside(path: &Path) -> io::Result<NamedTempFile> {
    if path.is_dir() || path.as_os_str().is_empty() || path.to_string_lossy().ends_with('/') {
        return Err(io::Error::other("it names a folder, not a file"));
    }
    if fs::metadata(path).is_ok_and(|m| m.permissions().readonly()) {
        return Err(io::Error::other("it is read-only"));
    }
    let folder = path.parent().filter(|p| !p.as_os_str().is_empty()).unwrap_or(Path::new("."));
    if !folder.is_dir() {
        return Err(io::Error::other("its folder does not exist"));
    }
    // Opened by us, since `tempfile` would make it private to the user whatever the umask says.
    tempfile::Builder::new().prefix(".snitchsim-").make_in(folder, |path| File::create_new(path))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_failed_write_leaves_the_old_file_and_nothing_else() {
        let folder = tempfile::tempdir().unwrap();
        let path = folder.path().join("out");
        write_atomically(&path, b"old").unwrap();
        let failure = write_streamed(&path, |out| {
            out.write_all(&[0; 1 << 17])?;
            Err(io::Error::other("disk full"))
        });
        assert!(failure.unwrap_err().to_string().contains("disk full"));
        assert_eq!(fs::read(&path).unwrap(), b"old");
        assert_eq!(fs::read_dir(folder.path()).unwrap().count(), 1);
    }

    #[cfg(unix)]
    #[test]
    fn links_and_devices_survive() {
        let folder = tempfile::tempdir().unwrap();
        let link = folder.path().join("link");
        std::os::unix::fs::symlink("target", &link).unwrap();
        write_atomically(&link, b"new").unwrap();
        assert!(link.is_symlink());
        assert_eq!(fs::read(folder.path().join("target")).unwrap(), b"new");
        assert!(is_stream(Path::new("/dev/null")));
    }
}
