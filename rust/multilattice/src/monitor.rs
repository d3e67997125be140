//! Progress reports and cancellation for long jobs.

use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Mutex, PoisonError};

use crate::{Error, Result};

/// How far a job has come.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Progress {
    /// What the job is doing.
    pub stage: &'static str,
    /// The units finished.
    pub done: u64,
    /// The units in this stage.
    pub total: u64,
}

/// Shared between a job and another thread that watches it or stops it.
#[derive(Debug, Default)]
pub struct Monitor {
    cancelled: AtomicBool,
    progress: Mutex<Option<Progress>>,
}

impl Monitor {
    /// Makes the job return [`Error::Cancelled`] at its next check.
    pub fn cancel(&self) {
        self.cancelled.store(true, Ordering::Relaxed);
    }

    /// The job's latest report.
    pub fn progress(&self) -> Option<Progress> {
        *self.progress.lock().unwrap_or_else(PoisonError::into_inner)
    }

    pub(crate) fn is_cancelled(&self) -> bool {
        self.cancelled.load(Ordering::Relaxed)
    }

    pub(crate) fn check(&self) -> Result<()> {
        if self.is_cancelled() { Err(Error::Cancelled) } else { Ok(()) }
    }

    pub(crate) fn report(&self, stage: &'static str, done: usize, total: usize) -> Result<()> {
        let progress = Progress { stage, done: done as u64, total: total as u64 };
        *self.progress.lock().unwrap_or_else(PoisonError::into_inner) = Some(progress);
        self.check()
    }
}
