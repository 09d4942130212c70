//! The one error type: a message for the user, with the file and line that caused it.

use std::path::Path;

/// Why an input could not be used. Its text names the cause.
#[derive(Debug, Clone, PartialEq, Eq, thiserror::Error)]
#[error("{message}")]
pub struct Error {
    message: String,
}

/// The result of everything that can be given bad input.
pub type Result<T> = std::result::Result<T, Error>;

impl Error {
    pub(crate) fn new(message: impl Into<String>) -> Self {
        Self { message: message.into() }
    }

    pub(crate) fn file(path: &Path, cause: impl Into<String>) -> Self {
        Self::new(cause).in_file(path)
    }

    pub(crate) fn at_line(self, line: usize) -> Self {
        Self::new(format!("line {line}: {}", self.message))
    }

    pub(crate) fn in_file(self, path: &Path) -> Self {
        Self::new(format!("{}: {}", path.display(), self.message))
    }
}
