//! Runs the crate's work on a thread pool, while the calling thread stays responsive.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::mpsc::{RecvTimeoutError, channel};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::Duration;

use multilattice::{Error, Monitor};
use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;
use rayon::{ThreadPool, ThreadPoolBuilder};

use crate::errors::convert;

/// How often the caller looks for Ctrl-C and reports progress.
const POLL: Duration = Duration::from_millis(50);

struct Threads {
    /// 0 leaves the choice to rayon, which reads `RAYON_NUM_THREADS`.
    wanted: usize,
    /// The process in which the pools' threads live.
    owner: u32,
    /// One for each job that has run at the same time as others.
    pools: Vec<Arc<ThreadPool>>,
}

static THREADS: Mutex<Threads> = Mutex::new(Threads { wanted: 0, owner: 0, pools: Vec::new() });

thread_local! {
    /// Whether this thread is a pool of one, in which parallel loops run in place. Otherwise they
    /// would start rayon's global pool, which a forked child could not use.
    static IS_OWN_POOL: bool = {
        // Rayon never frees such a pool, so only the first few threads get one.
        static POOLS: AtomicUsize = AtomicUsize::new(0);
        let builder = ThreadPoolBuilder::new().num_threads(1).use_current_thread();
        POOLS.fetch_add(1, Ordering::Relaxed) < 16 && builder.build().map(std::mem::forget).is_ok()
    };
}

/// Taken only while attached to the interpreter, so `os.fork` never copies it locked.
fn threads(_attached: Python<'_>) -> MutexGuard<'static, Threads> {
    let mut threads = THREADS.lock().unwrap_or_else(PoisonError::into_inner);
    if threads.owner != std::process::id() {
        // A forked child has the pools' memory but none of their threads, so it must not even drop them.
        std::mem::forget(std::mem::take(&mut threads.pools));
        threads.owner = std::process::id();
    }
    threads
}

/// A pool that no other job is using. Rayon does not interrupt a task, so on a shared pool a job
/// could neither start nor be cancelled before the one ahead of it had ended.
fn idle_pool(py: Python<'_>) -> PyResult<Arc<ThreadPool>> {
    let mut threads = threads(py);
    match threads.pools.iter().find(|pool| Arc::strong_count(pool) == 1) {
        Some(pool) => Ok(pool.clone()),
        None => threads.add_pool(),
    }
}

impl Threads {
    /// The k-th pool has a k-th of the threads, so that many callers do not swamp the machine.
    fn add_pool(&mut self) -> PyResult<Arc<ThreadPool>> {
        let share = |first: &Arc<ThreadPool>| first.current_num_threads().div_ceil(self.pools.len() + 1);
        let count = self.pools.first().map_or(self.wanted, share);
        let builder =
            ThreadPoolBuilder::new().num_threads(count).thread_name(|i| format!("multilattice-{i}"));
        let refused = |error| {
            convert(Error::TooLarge(format!(
                "cannot start threads ({error}); use set_num_threads to ask for fewer"
            )))
        };
        let pool = Arc::new(builder.build().map_err(refused)?);
        self.pools.push(pool.clone());
        Ok(pool)
    }
}

#[pyfunction]
pub fn set_num_threads(py: Python<'_>, count: usize) {
    *threads(py) = Threads { wanted: count, owner: std::process::id(), pools: Vec::new() };
}

#[pyfunction]
pub fn get_num_threads(py: Python<'_>) -> PyResult<usize> {
    let mut threads = threads(py);
    let first = threads.pools.first().cloned();
    Ok(first.map_or_else(|| threads.add_pool(), Ok)?.current_num_threads())
}

#[pyfunction]
pub fn ensure_memory(size: f64, what: &str) -> PyResult<()> {
    multilattice::ensure_memory(size, what).map_err(convert)
}

/// Runs a job with the GIL released. Ctrl-C cancels it.
pub fn run<T: Send>(
    py: Python<'_>,
    job: impl FnOnce(&Monitor) -> multilattice::Result<T> + Send,
) -> PyResult<T> {
    run_with_progress(py, None, job)
}

/// [`run`], but on the calling thread if the job `is_brief`: sure to take a few milliseconds at
/// most. Waking the pool and being woken by it would take longer than such a job.
pub fn run_here_if<T: Send>(
    py: Python<'_>,
    is_brief: bool,
    job: impl FnOnce(&Monitor) -> multilattice::Result<T> + Send,
) -> PyResult<T> {
    if is_brief && IS_OWN_POOL.with(|is| *is) {
        with_result(job, &|job| {
            finish(py.detach(|| catch_unwind(AssertUnwindSafe(|| job(&Monitor::default())))))
        })
    } else {
        run(py, job)
    }
}

/// [`run`], calling `progress(stage, done, total)` on the calling thread. An exception from it
/// cancels the job too.
pub fn run_with_progress<T: Send>(
    py: Python<'_>,
    progress: Option<&Py<PyAny>>,
    job: impl FnOnce(&Monitor) -> multilattice::Result<T> + Send,
) -> PyResult<T> {
    with_result(job, &|job| on_pool(py, progress, job))
}

/// A job that leaves its result elsewhere, so that the ways of running it are compiled only once.
type Job<'a> = Box<dyn FnOnce(&Monitor) -> multilattice::Result<()> + Send + 'a>;

fn with_result<T: Send>(
    job: impl FnOnce(&Monitor) -> multilattice::Result<T> + Send,
    run: &dyn Fn(Job) -> PyResult<()>,
) -> PyResult<T> {
    let mut result = None;
    run(Box::new(|monitor| job(monitor).map(|value| result = Some(value))))?;
    result.ok_or_else(|| convert(Error::Cancelled))
}

fn on_pool(py: Python<'_>, progress: Option<&Py<PyAny>>, job: Job) -> PyResult<()> {
    let (pool, monitor) = (idle_pool(py)?, Monitor::default());
    let poll = |py: Python<'_>| {
        py.check_signals()?;
        match progress.zip(monitor.progress()) {
            Some((callback, now)) => callback.call1(py, (now.stage, now.done, now.total)).map(drop),
            None => Ok(()),
        }
    };
    let outcome = py.detach(|| {
        let ((sender, receiver), monitor) = (channel(), &monitor);
        pool.in_place_scope(|scope| {
            scope.spawn(move |_| drop(sender.send(catch_unwind(AssertUnwindSafe(|| job(monitor))))));
            loop {
                match receiver.recv_timeout(POLL) {
                    Ok(outcome) => return Ok(outcome),
                    Err(RecvTimeoutError::Disconnected) => return Ok(Ok(Err(Error::Cancelled))),
                    Err(RecvTimeoutError::Timeout) => {
                        // While the interpreter shuts down, a daemon thread just keeps waiting.
                        Python::try_attach(poll).transpose().inspect_err(|_| monitor.cancel())?;
                    }
                }
            }
        })
    });
    let outcome: PyResult<_> = outcome;
    finish(outcome?)?;
    poll(py)
}

fn finish(outcome: std::thread::Result<multilattice::Result<()>>) -> PyResult<()> {
    let result = outcome.map_err(|panic| {
        let text =
            panic.downcast_ref::<String>().map(String::as_str).or(panic.downcast_ref::<&str>().copied());
        PyValueError::new_err(format!(
            "internal error in multilattice, please report it: {}",
            text.unwrap_or("no details")
        ))
    })?;
    result.map_err(convert)
}
