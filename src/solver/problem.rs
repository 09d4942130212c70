//! What the generator takes: a linear system or a QP.

use std::path::Path;

use super::input::{factored_json, matrix_market};
use super::qp::{self, Qp};
use super::{LinearSystem, limits};
use crate::error::{Error, Result};
use crate::files;

/// A linear system or a quadratic program.
#[derive(Clone, Debug)]
pub struct Problem(pub(crate) Kind);

#[derive(Clone, Debug)]
pub(crate) enum Kind {
    Linear(LinearSystem),
    Qp(Qp),
}

impl Problem {
    /// Reads a Matrix Market, QPS or JSON file; errors name it.
    pub fn from_file(path: impl AsRef<Path>) -> Result<Self> {
        let path = path.as_ref();
        let text = files::read_text_up_to(path, limits::MAX_FILE_BYTES)?;
        let claims_matrix_market = path.extension().is_some_and(|end| end.eq_ignore_ascii_case("mtx"));
        let problem = if claims_matrix_market {
            matrix_market::parse(&text).and_then(Self::linear)
        } else {
            Self::from_text(&text)
        };
        problem.map_err(|error| error.in_file(path))
    }

    /// Reads the text of such a file, and tells its format from its contents.
    pub fn from_text(text: &str) -> Result<Self> {
        let start = text.trim_start();
        if start.is_empty() {
            return Err(Error::new(
                "the file is empty; expected a linear system (Matrix Market or JSON) or a QP (QPS or JSON)",
            ));
        }
        if start.starts_with('%') || matrix_market::has_banner(text) {
            return matrix_market::parse(text).and_then(Self::linear);
        }
        if start.starts_with(['{', '/']) && factored_json::is_linear_system(text) {
            return factored_json::parse(text).and_then(Self::linear);
        }
        let qp = Qp::parse(text)?;
        limits::check_size(qp.variables() + qp.constraints(), qp.nonzeros())?;
        qp::check_solvable(&qp)?;
        Ok(qp.into())
    }

    fn linear(system: LinearSystem) -> Result<Self> {
        system.checked().map(Self::from)
    }
}

impl From<LinearSystem> for Problem {
    fn from(system: LinearSystem) -> Self {
        Self(Kind::Linear(system))
    }
}

impl From<Qp> for Problem {
    fn from(qp: Qp) -> Self {
        Self(Kind::Qp(qp))
    }
}
