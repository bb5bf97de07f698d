//! Runs statements on a worker thread while this one watches for Ctrl-C and the timeout, and shows progress.
//!
//! A single big-number operation cannot be interrupted. The worker has its own copy of the bindings, so if it does
//! not stop in time it is left to end by itself, and the bindings from before the statement are kept.

use std::ops::Range;
use std::path::Path;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::sync::mpsc::{self, RecvTimeoutError};
use std::time::{Duration, Instant};

use super::screen::Screen;
use crate::interpreter::{Event, Run, State};
use crate::support::job::{self, Job, Progress};
use crate::support::{Error, ErrorKind, Result, Source, limits::rounded};
use crate::syntax::{self, Statement};

const TICK: Duration = Duration::from_millis(50);
const GRACE: Duration = Duration::from_millis(300);
const QUIET: Duration = Duration::from_secs(1);

static INTERRUPTED: AtomicBool = AtomicBool::new(false);

pub struct Supervisor {
    pub state: State,
    pub screen: Arc<Screen>,
    timeout: Option<Duration>,
}

impl Supervisor {
    pub fn new(screen: Arc<Screen>, timeout: Option<Duration>) -> Self {
        Self { state: State::default(), screen, timeout }
    }

    pub fn run_script(&mut self, source: Arc<Source>, directory: &Path) -> Result<()> {
        let statements: Arc<[Statement]> = syntax::parse(&source)?.into();
        self.run(&source, &statements, 0..statements.len(), directory)
    }

    pub fn run(
        &mut self,
        source: &Arc<Source>,
        all: &Arc<[Statement]>,
        part: Range<usize>,
        directory: &Path,
    ) -> Result<()> {
        // Not before now, so that Ctrl-C still ends a process that waits for its script on standard input.
        let _ = ctrlc::set_handler(|| INTERRUPTED.store(true, Relaxed));
        INTERRUPTED.store(false, Relaxed);
        let job = Arc::new(Job::default());
        let (sender, receiver) = mpsc::channel();
        let (mut state, screen, own_job) = (self.state.clone(), self.screen.clone(), job.clone());
        let (source, all, directory) = (source.clone(), all.clone(), directory.to_owned());
        let work = move || {
            let mut output = |event: Event, digits| screen.show(event, digits);
            let result = job::within(Some(own_job), || {
                Run::new(&mut state, &mut output, source, &directory).statements(&all[part])
            });
            let _ = sender.send((state, result));
        };
        job::thread().spawn(work).map_err(|cause| Error::io("start a thread", &cause))?;

        let started = Instant::now();
        let stop = loop {
            match receiver.recv_timeout(TICK) {
                Ok((state, result)) => {
                    drop(self.screen.clear_progress());
                    self.state = state;
                    return result;
                }
                Err(RecvTimeoutError::Disconnected) => {
                    break Error::new(ErrorKind::Internal, "the job ended without an answer");
                }
                Err(RecvTimeoutError::Timeout) => {}
            }
            if INTERRUPTED.load(Relaxed) {
                break Error::new(ErrorKind::Cancelled, "cancelled");
            }
            if let Some(timeout) = self.timeout.filter(|timeout| started.elapsed() >= *timeout) {
                break Error::new(
                    ErrorKind::Limit,
                    format!("timed out: the --timeout limit is {} s", timeout.as_secs_f64()),
                );
            }
            if started.elapsed() >= QUIET {
                self.screen.show_progress(&progress_line(job.progress(), started.elapsed()));
            }
        };
        job.cancel();
        if let Ok((state, _)) = receiver.recv_timeout(GRACE) {
            self.state = state;
        }
        Err(stop)
    }
}

fn progress_line(progress: Option<Progress>, elapsed: Duration) -> String {
    const CELLS: usize = 16;
    let bar = progress.map_or(String::new(), |Progress { unit, done, total }| {
        let filled = (done * CELLS / total).min(CELLS);
        format!(
            " [{}{}] {} of {} {unit},",
            "#".repeat(filled),
            "-".repeat(CELLS - filled),
            rounded(done as f64),
            rounded(total as f64)
        )
    });
    format!("working{bar} {} s (Ctrl-C cancels)", elapsed.as_secs())
}
