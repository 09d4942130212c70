//! Why a run ended, and what it warns of.

/// Why the cluster stopped running.
#[derive(Debug, Clone, PartialEq, Eq)]
#[non_exhaustive]
pub enum Stop {
    /// The program exited with this code.
    Exited(u32),
    /// The requested cycle was reached; the run can go on.
    Paused,
    /// The machine faulted or deadlocked. The text names the harts, their places and the cause.
    Fault(String),
}
