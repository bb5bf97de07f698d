//! Runs work on a worker thread, while the caller's thread watches for cancellation and the time-out.
//!
//! A single big-number operation cannot be interrupted. The worker has its own copy of the bindings, so if it does
//! not stop in time it is left to end by itself, and the bindings from before the call are kept.

use std::cell::RefCell;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::sync::mpsc::{self, Receiver, RecvTimeoutError, Sender};
use std::sync::{Arc, Mutex, PoisonError};
use std::time::{Duration, Instant};

use super::{Answer, Calculator, Event, Figure, Progress, Sink};
use crate::interpreter::{self, Output, State};
use crate::io::print::{script_output, text};
use crate::support::job::{self, Job};
use crate::support::{Error, ErrorKind, Result};
use crate::value::Value;

const TICK: Duration = Duration::from_millis(50);
const GRACE: Duration = Duration::from_millis(300);
/// Waking a thread takes longer than a small call does, so each side first looks for the other's message this long.
const SPIN: Duration = Duration::from_micros(100);

/// Ends a calculator's running call, or else its next, with an error of the kind [`ErrorKind::Cancelled`].
#[derive(Clone, Debug, Default)]
pub struct Canceller(Arc<AtomicBool>);

impl Canceller {
    /// It only sets a flag, so a signal handler may call it.
    pub fn cancel(&self) {
        self.0.store(true, Relaxed);
    }
}

/// A copy of a calculator is not cancelled with the original.
#[derive(Default)]
pub struct OwnCanceller(pub Canceller);

impl Clone for OwnCanceller {
    fn clone(&self) -> Self {
        Self::default()
    }
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Gather {
    Values,
    /// What a script prints, too.
    Text,
}

#[derive(Default)]
pub struct Gathered {
    pub printed: String,
    pub last: Option<Answer>,
    warnings: Vec<String>,
}

type Task = Box<dyn FnOnce() + Send>;

/// Each calling thread keeps one, as starting a thread with a deep stack costs more than a small call.
struct Worker {
    tasks: Sender<Task>,
    process: u32,
}

thread_local! {
    static IDLE: RefCell<Option<Worker>> = const { RefCell::new(None) };
}

fn receive<T>(receiver: &Receiver<T>, patience: Duration) -> std::result::Result<T, RecvTimeoutError> {
    let started = Instant::now();
    while started.elapsed() < SPIN {
        if let Ok(message) = receiver.try_recv() {
            return Ok(message);
        }
        std::thread::yield_now();
    }
    receiver.recv_timeout(patience)
}

impl Worker {
    fn take() -> Result<Self> {
        match IDLE.try_with(RefCell::take).ok().flatten() {
            Some(worker) if worker.process == std::process::id() => return Ok(worker),
            // A fork leaves the thread behind, perhaps in the middle of using the channel.
            stale => std::mem::forget(stale),
        }
        let (tasks, queue) = mpsc::channel::<Task>();
        let serve = move || {
            while let Ok(task) = receive(&queue, Duration::MAX) {
                task();
            }
        };
        job::thread().spawn(serve).map_err(|cause| Error::io("start a thread", &cause))?;
        Ok(Self { tasks, process: std::process::id() })
    }

    fn release(self) {
        let _ = IDLE.try_with(|idle| idle.replace(Some(self)));
    }
}

/// Where the events of one call go.
struct Outlet {
    sink: Option<Arc<dyn Sink>>,
    gather: Gather,
    gathered: Arc<Mutex<Gathered>>,
}

impl Outlet {
    fn pass_on(&self, event: interpreter::Event, digits: u32) -> Result<()> {
        use interpreter::Event as Inner;
        job::checkpoint();
        let answer = |value: &Value| Answer { value: value.clone(), digits };
        let printed = match event {
            _ if self.gather == Gather::Values => None,
            Inner::Result(value) => Some(text(value, digits)?),
            Inner::Printed(values) => Some(script_output(values, digits)?),
            Inner::Page(page) => Some(page.into()),
            Inner::Figure(figure) => Some(figure.for_terminal()),
            Inner::Assigned(..) | Inner::Warning(_) => None,
        };
        let mut gathered = self.gathered.lock().unwrap_or_else(PoisonError::into_inner);
        gathered.printed.extend(printed.map(|line| line + "\n"));
        match event {
            Inner::Result(value) | Inner::Assigned(_, value) => gathered.last = Some(answer(value)),
            Inner::Warning(warning) => gathered.warnings.push(warning.into()),
            _ => {}
        }
        drop(gathered);
        let Some(sink) = &self.sink else { return Ok(()) };
        sink.receive(match event {
            Inner::Result(value) => Event::Result(answer(value)),
            Inner::Assigned(name, value) => Event::Assigned(name.into(), answer(value)),
            Inner::Printed(values) => Event::Printed(values.iter().map(answer).collect()),
            Inner::Page(page) => Event::Page(page.into()),
            Inner::Figure(figure) => Event::Figure(Figure(figure.clone())),
            Inner::Warning(warning) => Event::Warning(warning.into()),
        })
    }
}

impl Calculator {
    pub(super) fn supervise<T: Send + 'static>(
        &mut self,
        gather: Gather,
        work: impl FnOnce(&mut State, &mut Output) -> Result<T> + Send + 'static,
    ) -> Result<(T, Gathered)> {
        let gathered = Arc::<Mutex<Gathered>>::default();
        let outlet = Outlet { sink: self.sink.clone(), gather, gathered: gathered.clone() };
        self.state.has_quit = false;
        let result = self.run_on_worker(move |state| work(state, &mut |event, digits| outlet.pass_on(event, digits)));
        let mut gathered = std::mem::take(&mut *gathered.lock().unwrap_or_else(PoisonError::into_inner));
        self.warnings = std::mem::take(&mut gathered.warnings);
        match result {
            Ok(value) => Ok((value, gathered)),
            Err(error) => Err(error.after_printing(gathered.printed)),
        }
    }

    /// Why the call must end now, if it must.
    fn reason_to_stop(&self, elapsed: Duration) -> Option<Error> {
        if self.canceller.0.0.swap(false, Relaxed) {
            return Some(Error::new(ErrorKind::Cancelled, "cancelled"));
        }
        let limit = self.timeout.filter(|limit| elapsed >= *limit)?.as_secs_f64();
        Some(Error::new(ErrorKind::Limit, format!("timed out: the timeout limit is {limit} s")))
    }

    fn run_on_worker<T: Send + 'static>(
        &mut self,
        work: impl FnOnce(&mut State) -> Result<T> + Send + 'static,
    ) -> Result<T> {
        if let Some(stop) = self.reason_to_stop(Duration::ZERO) {
            return Err(stop);
        }
        let (worker, job) = (Worker::take()?, Arc::new(Job::default()));
        let (sender, receiver) = mpsc::sync_channel(1);
        let (mut state, own_job) = (self.state.clone(), job.clone());
        let task = move || {
            let result = job::within(Some(own_job), || work(&mut state));
            let _ = sender.send((state, result));
        };
        let _ = worker.tasks.send(Box::new(task));

        let started = Instant::now();
        let stop = loop {
            match receive(&receiver, TICK) {
                Ok((state, result)) => {
                    self.state = state;
                    worker.release();
                    return result;
                }
                Err(RecvTimeoutError::Disconnected) => {
                    break Error::new(ErrorKind::Internal, "the job ended without an answer");
                }
                Err(RecvTimeoutError::Timeout) => {}
            }
            if let Some(sink) = &self.sink {
                let count = job.progress().map(|progress| (progress.done, progress.total, progress.unit));
                sink.progress(&Progress { elapsed: started.elapsed(), count });
            }
            if let Some(stop) = self.reason_to_stop(started.elapsed()) {
                break stop;
            }
        };
        job.cancel();
        if let Ok((state, _)) = receiver.recv_timeout(GRACE) {
            self.state = state;
            worker.release();
        }
        Err(stop)
    }
}
