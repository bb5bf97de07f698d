//! Cancellation, progress and warnings for the job that runs on this thread.
//!
//! Arithmetic operators cannot return errors, so a cancelled or oversized job leaves by unwinding, without the
//! panic hook, and [`catch`] turns that back into an ordinary error.

use std::cell::{Cell, RefCell};
use std::panic::{AssertUnwindSafe, PanicHookInfo, catch_unwind, resume_unwind};
use std::sync::atomic::{AtomicBool, AtomicPtr, AtomicU64, Ordering};
use std::sync::{Arc, Mutex, Once, PoisonError, mpsc};
use std::time::Instant;

use rayon::prelude::*;

use super::method::{self, SharedMethods};
use super::wanted::Request;
use super::{Error, ErrorKind, Result};

/// Enough for the deepest evaluation that the limits allow. Only the pages in use are ever touched.
const STACK_BYTES: usize = 256 << 20;

#[derive(Clone, Copy)]
pub struct Progress {
    pub unit: &'static str,
    pub done: usize,
    pub total: usize,
}

#[derive(Default)]
pub struct Job {
    cancelled: AtomicBool,
    progress: Mutex<Option<Progress>>,
    warnings: Mutex<Vec<String>>,
    request: Mutex<Request>,
}

thread_local! {
    static STEPS: Cell<u64> = const { Cell::new(0) };
    static CURRENT: RefCell<Option<Arc<Job>>> = const { RefCell::new(None) };
static CACHES: FreeCachesOnExit = const { FreeCachesOnExit };
}

/// MPFR keeps constants and spare numbers for each thread, and leaves it to the thread to free them.
struct FreeCachesOnExit;

impl Drop for FreeCachesOnExit {
    fn drop(&mut self) {
        rug::float::free_cache(rug::float::FreeCache::Local);
    }
}

/// The threads for parallel work. rayon's global pool would wait for ever in a forked child, which has none of its
/// threads, so each process makes its own.
struct Pool {
    process: u32,
    threads: rayon::ThreadPool,
}

/// Runs `work`, in which rayon's parallel iterators may be used.
pub fn on_all_cores<T: Send>(work: impl FnOnce() -> T + Send) -> T {
    // No lock, as a fork could copy it while it is held.
    static POOL: AtomicPtr<Pool> = AtomicPtr::new(std::ptr::null_mut());
    // SAFETY: a pool that has been stored is never freed.
    let known = unsafe { POOL.load(Ordering::Acquire).as_ref() };
    let pool = known.filter(|pool| pool.process == std::process::id()).unwrap_or_else(|| {
        let threads = rayon::ThreadPoolBuilder::new().build();
        let threads =
            threads.unwrap_or_else(|cause| abort(Error::new(ErrorKind::Io, format!("cannot start a thread: {cause}"))));
        let pool = Box::leak(Box::new(Pool { process: std::process::id(), threads }));
        POOL.store(pool, Ordering::Release);
        pool
    });
    let (result, methods) = pool.threads.install(|| method::trace(work));
    methods.note();
    result
}

impl Job {
    pub fn cancel(&self) {
        self.cancelled.store(true, Ordering::Relaxed);
    }

    pub fn progress(&self) -> Option<Progress> {
        *self.progress.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

/// A builder for a thread with room for deep scripts.
pub fn thread() -> std::thread::Builder {
    std::thread::Builder::new().stack_size(STACK_BYTES)
}

/// Runs `work` as part of `job`.
pub fn within<T>(job: Option<Arc<Job>>, work: impl FnOnce() -> Result<T>) -> Result<T> {
    watch_panics();
    let outer = CURRENT.replace(job);
    let result = catch(work);
    CURRENT.set(outer);
    result
}

/// The result of `work` if it comes by the deadline, and otherwise `None`.
///
/// It runs as a job of its own on another thread, as one big-number operation cannot be interrupted. A late job is
/// cancelled and left to end by itself.
pub fn before<T: Send + 'static>(
    deadline: Instant,
    work: impl FnOnce() -> Result<T> + Send + 'static,
) -> Option<Result<T>> {
    let allowed = deadline.checked_duration_since(Instant::now())?;
    let job = Arc::new(Job { request: Mutex::new(with_request(|request| *request)), ..Job::default() });
    let own_job = job.clone();
    let (sender, receiver) = mpsc::channel();
    thread()
        .spawn(move || sender.send(within(Some(own_job), || Ok((work()?, take_warnings(), method::noted())))).is_ok())
        .ok()?;
    let received = receiver.recv_timeout(allowed);
    job.cancel();
    Some(received.ok()?.map(|(value, warnings, methods)| {
        methods.note();
        warnings.into_iter().for_each(warn);
        value
    }))
}

/// The message and the place of the last panic. It is shared, as rayon carries a panic from one thread to another.
static LAST_PANIC: Mutex<Option<(String, String)>> = Mutex::new(None);

/// A panic hook, as only a hook is told where the panic happened.
fn note_panic(panic: &PanicHookInfo) {
    let place = panic.location().map(|place| format!("{}:{}", place.file(), place.line()));
    *LAST_PANIC.lock().unwrap_or_else(PoisonError::into_inner) = panic.payload_as_str().map(String::from).zip(place);
}

/// Puts [`note_panic`] before the program's own hook.
fn watch_panics() {
    static HOOKED: Once = Once::new();
    if !HOOKED.is_completed() && !std::thread::panicking() {
        HOOKED.call_once(|| {
            let outer = std::panic::take_hook();
            std::panic::set_hook(Box::new(move |panic| {
                note_panic(panic);
                outer(panic);
            }));
        });
    }
}

pub fn catch<T>(work: impl FnOnce() -> Result<T>) -> Result<T> {
    let _ = CACHES.try_with(|_| ());
    let noted = method::noted();
    let result = catch_unwind(AssertUnwindSafe(work)).unwrap_or_else(|payload| Err(error_of(payload)));
    result.inspect_err(|_| method::reset_to(noted))
}

fn error_of(payload: Box<dyn std::any::Any + Send>) -> Error {
    let panic = match payload.downcast::<Error>() {
        Ok(error) => return *error,
        Err(panic) => panic,
    };
    let cause = panic.downcast_ref::<String>().map(String::as_str).or(panic.downcast_ref::<&str>().copied());
    let cause = cause.unwrap_or("cause unknown");
    let place = match &*LAST_PANIC.lock().unwrap_or_else(PoisonError::into_inner) {
        Some((message, place)) if message == cause => format!(" (at {place})"),
        _ => String::new(),
    };
    Error::new(ErrorKind::Internal, format!("a fault in sojourn: {cause}{place}"))
}

/// Ends the job with `error`, from code that cannot return one.
pub fn abort(error: Error) -> ! {
    resume_unwind(Box::new(error))
}

pub fn or_abort<T>(result: Result<T>) -> T {
    result.unwrap_or_else(|error| abort(error))
}

fn with_current<T>(action: impl FnOnce(&Job) -> T) -> Option<T> {
    CURRENT.with_borrow(|job| job.as_deref().map(action))
}

/// Outside a job, `action` is given the default.
pub(super) fn with_request<T>(action: impl FnOnce(&mut Request) -> T) -> T {
    CURRENT.with_borrow(|job| match job {
        Some(job) => action(&mut job.request.lock().unwrap_or_else(PoisonError::into_inner)),
        None => action(&mut Request::default()),
    })
}

/// Adds to a rough count of the machine steps taken, which unlike the time is the same on every machine.
pub fn count_steps(steps: u64) {
    STEPS.set(STEPS.get().wrapping_add(steps));
}

/// A meter of the steps counted from here on, by this thread and its parallel loops.
pub fn step_meter() -> impl Fn() -> u64 {
    let start = STEPS.get();
    move || STEPS.get().wrapping_sub(start)
}

/// Leaves the job if it has been cancelled.
pub fn checkpoint() {
    // About what one operation of a script takes, each of which has a checkpoint.
    const STEPS_BETWEEN: u64 = 400;
    count_steps(STEPS_BETWEEN);
    if with_current(|job| job.cancelled.load(Ordering::Relaxed)) == Some(true) {
        abort(Error::new(ErrorKind::Cancelled, "cancelled"));
    }
}

/// A checkpoint that also says how far the job has come.
pub fn progress(unit: &'static str, done: usize, total: usize) {
    checkpoint();
    with_current(|job| {
        if let Ok(mut slot) = job.progress.try_lock() {
            *slot = (done + 1 < total).then_some(Progress { unit, done, total });
        }
    });
}

pub fn warn(message: String) {
    with_current(|job| {
        let mut warnings = job.warnings.lock().unwrap_or_else(PoisonError::into_inner);
        if !warnings.contains(&message) {
            warnings.push(message);
        }
    });
}

pub fn take_warnings() -> Vec<String> {
    with_current(|job| std::mem::take(&mut *job.warnings.lock().unwrap_or_else(PoisonError::into_inner)))
        .unwrap_or_default()
}

/// `work(0), …, work(count - 1)` on all cores, in order. The error is that of the lowest index.
pub fn parallel<T: Send>(count: usize, work: impl Fn(usize) -> Result<T> + Sync) -> Result<Vec<T>> {
    parallel_if(true, count, work)
}

/// The same, on this thread unless the work is `large` enough to pay for waking the others.
pub fn parallel_if<T: Send>(large: bool, count: usize, work: impl Fn(usize) -> Result<T> + Sync) -> Result<Vec<T>> {
    if count <= 1 || !large {
        return (0..count).map(work).collect();
    }
    let slots: Vec<Mutex<Option<Result<T>>>> = (0..count).map(|_| Mutex::new(None)).collect();
    for_each_index(count, &|index| {
        let result = catch(|| {
            checkpoint();
            work(index)
        });
        *slots[index].lock().unwrap_or_else(PoisonError::into_inner) = Some(result);
    });
    slots.into_iter().filter_map(|slot| slot.into_inner().unwrap_or_else(PoisonError::into_inner)).collect()
}

/// It is not generic, as each copy of rayon's machinery adds much to the build.
fn for_each_index(count: usize, work: &(dyn Fn(usize) + Sync)) {
    let job = CURRENT.with_borrow(Clone::clone);
    let steps = AtomicU64::new(0);
    let (before, ran) = (method::noted(), SharedMethods::default());
    let run = |index| {
        let (outer, outer_steps) = (CURRENT.replace(job.clone()), STEPS.replace(0));
        let ((), methods) = method::trace(|| {
            before.note();
            work(index)
        });
        ran.add(methods);
        steps.fetch_add(STEPS.replace(outer_steps), Ordering::Relaxed);
        CURRENT.set(outer);
    };
    on_all_cores(|| (0..count).into_par_iter().for_each(run));
    ran.get().note();
    count_steps(steps.into_inner());
}
