//! The one error type of the crate.

/// The result of every fallible function in this crate.
pub type Result<T> = std::result::Result<T, Error>;

/// What went wrong. Row, node and point numbers count from 0, in the caller's order.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// A frequency set has no rows or no axes.
    #[error("the frequency set is empty: give at least one row with at least one entry")]
    EmptySet,
    /// Two rows of a frequency set are equal.
    #[error("duplicate frequency: rows {first} and {second} are both {frequency}; remove one")]
    DuplicateRows {
        /// The earlier row.
        first: usize,
        /// The later row.
        second: usize,
        /// The frequency, abbreviated for display.
        frequency: String,
    },
    /// A generator or a list of lattices cannot tell some frequencies apart.
    #[error("{message}")]
    NotSeparated {
        /// Some of the rows concerned.
        rows: Vec<usize>,
        /// The cause and the mend.
        message: String,
    },
    /// An array has the wrong length.
    #[error("expected {expected} {what}, got {actual}")]
    WrongLength {
        /// What the array holds.
        what: &'static str,
        /// The length it must have.
        expected: usize,
        /// The length it has.
        actual: usize,
    },
    /// An array holds NaN or infinity.
    #[error("{what} {index} is not finite (NaN or infinity); replace or recompute it")]
    NotFinite {
        /// What the row is, such as "the value at node".
        what: &'static str,
        /// The row.
        index: usize,
    },
    /// Any other argument that cannot be used.
    #[error("{0}")]
    InvalidArgument(String),
    /// The request passes one of the [`limits`](crate::limits) or the memory at hand.
    #[error("{0}")]
    TooLarge(String),
    /// An iteration stopped short of its tolerance, or would lose its accuracy.
    #[error("{0}")]
    NotConverged(String),
    /// [`Monitor::cancel`](crate::Monitor::cancel) was called.
    #[error("cancelled")]
    Cancelled,
}

/// Returns [`Error::InvalidArgument`] with a formatted message unless the condition holds.
macro_rules! require {
    ($condition:expr, $($message:tt)+) => {{
        let holds: bool = $condition;
        if !holds {
            return Err($crate::Error::InvalidArgument(format!($($message)+)));
        }
    }};
}
pub(crate) use require;

pub(crate) fn check_length(what: &'static str, expected: usize, actual: usize) -> Result<()> {
    if expected == actual {
        return Ok(());
    }
    Err(Error::WrongLength { what, expected, actual })
}
