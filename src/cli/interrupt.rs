//! Ctrl-C.

use std::sync::OnceLock;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

use crate::calculator::Canceller;

static CANCELLER: OnceLock<Canceller> = OnceLock::new();
static RECEIVED: AtomicBool = AtomicBool::new(false);

extern "C" fn on_interrupt(_: libc::c_int) {
    RECEIVED.store(true, Relaxed);
    if let Some(canceller) = CANCELLER.get() {
        canceller.cancel();
    }
}

/// Makes Ctrl-C cancel the running call, unless the process was started with it ignored, as a background job is.
pub fn cancel_on_interrupt(canceller: Canceller) {
    if CANCELLER.set(canceller).is_err() {
        return;
    }
    // SAFETY: the handler only stores to atomics.
    unsafe {
        if libc::signal(libc::SIGINT, libc::SIG_IGN) != libc::SIG_IGN {
            libc::signal(libc::SIGINT, on_interrupt as *const () as libc::sighandler_t);
        }
    }
}

pub fn is_pending() -> bool {
    RECEIVED.load(Relaxed)
}

/// Forgets a Ctrl-C that the REPL has dealt with, and says whether there was one.
pub fn forget() -> bool {
    RECEIVED.swap(false, Relaxed)
}

/// Ends the process by the signal, if one came. A shell stops its loop only for a child that died of it.
pub fn pass_on() {
    if is_pending() {
        // SAFETY: the default action needs no handler.
        unsafe {
            libc::signal(libc::SIGINT, libc::SIG_DFL);
            libc::raise(libc::SIGINT);
        }
    }
}
