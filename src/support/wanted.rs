//! What kind of answer the running statement wants, for the models that can give more than one.
//!
//! A law is made in one statement and asked in another, and only the question knows whether floats will do.

use super::{Result, Signal, invalid, job};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Route {
    /// Exact; and floats, with a warning, where that is past a limit.
    Exact,
    /// The same with no warning, as the result will be rounded anyway.
    Rounded,
    /// Floats, wherever they are quicker.
    Floats,
}

#[derive(Clone, Copy)]
pub struct Wanted {
    pub digits: u32,
    pub route: Route,
}

#[derive(Clone, Copy)]
pub(super) struct Request {
    digits: u32,
    spare_digits: u32,
    route: Route,
    took_shortcut: bool,
    /// Whether the work will be done again if it asks for exact values.
    can_restart: bool,
    /// Whether the work around this one has stand-ins, which it may have handed in.
    outer_stand_ins: bool,
}

impl Request {
    /// Whether a float in sight may stand for an exact value that a restart would give.
    fn has_stand_ins(&self) -> bool {
        self.outer_stand_ins || (self.took_shortcut && self.can_restart)
    }
}

impl Default for Request {
    fn default() -> Self {
        Self {
            digits: 10,
            spare_digits: 0,
            route: Route::Exact,
            took_shortcut: false,
            can_restart: false,
            outer_stand_ins: false,
        }
    }
}

pub fn now() -> Wanted {
    job::with_request(|request| Wanted { digits: request.digits + request.spare_digits, route: request.route })
}

pub fn set_digits(digits: u32) {
    job::with_request(|request| request.digits = digits);
}

/// Records that floats have stood in for an exact answer.
pub fn note_shortcut() {
    job::with_request(|request| request.took_shortcut = true);
}

/// Runs `work` on a route. What its shortcuts decide stands.
pub fn on_route<T>(route: Route, spare_digits: u32, work: impl FnOnce() -> Result<T>) -> (Result<T>, bool) {
    with_route(route, spare_digits, false, work)
}

/// Runs `work` with shortcuts, and says whether it took any. If so, it may end with [`Signal::ExactValues`].
pub fn speculate<T>(spare_digits: u32, work: impl FnOnce() -> Result<T>) -> (Result<T>, bool) {
    with_route(Route::Floats, spare_digits, true, work)
}

fn with_route<T>(
    route: Route,
    spare_digits: u32,
    can_restart: bool,
    work: impl FnOnce() -> Result<T>,
) -> (Result<T>, bool) {
    let outer = job::with_request(|request| {
        let outer_stand_ins = request.has_stand_ins();
        let inner = Request { route, spare_digits, took_shortcut: false, can_restart, outer_stand_ins, ..*request };
        std::mem::replace(request, inner)
    });
    let result = job::catch(work);
    (result, job::with_request(|request| std::mem::replace(request, outer).took_shortcut))
}

/// Called where floats cannot tell two numbers apart, and the result jumps between them: by `Expr::sign`, `equals` and
/// `floor`, through which every such decision goes. If exact values can be had, the work ends, to be done with them.
pub fn at_tie() {
    if job::with_request(|request| request.has_stand_ins()) {
        job::abort(invalid!("an exact value is needed").signalling(Signal::ExactValues));
    }
}

/// For a step whose effect shows whether its operands are exact, such as printing. No shortcut is taken after it; and
/// if one was taken before, the work ends, to be done again without.
pub fn insist_on_exact() {
    job::with_request(|request| {
        if request.route == Route::Floats {
            request.route = Route::Rounded;
        }
    });
    at_tie();
}
