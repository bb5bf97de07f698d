//! What kind of answer the running statement wants, for the models that can give more than one.
//!
//! A law is made in one statement and asked in another, and only the question knows whether floats will do.

use super::{Error, ErrorKind, Result, job};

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
pub(super) struct Wish {
    digits: u32,
    spare_digits: u32,
    route: Route,
    took_shortcut: bool,
}

impl Default for Wish {
    fn default() -> Self {
        Self { digits: 10, spare_digits: 0, route: Route::Exact, took_shortcut: false }
    }
}

pub fn now() -> Wanted {
    job::with_wish(|wish| Wanted { digits: wish.digits + wish.spare_digits, route: wish.route })
}

pub fn set_digits(digits: u32) {
    job::with_wish(|wish| wish.digits = digits);
}

/// Records that floats have stood in for an exact answer.
pub fn note_shortcut() {
    job::with_wish(|wish| wish.took_shortcut = true);
}

/// Runs `work` on a route, and says whether floats stood in for an exact answer.
pub fn on_route<T>(route: Route, spare_digits: u32, work: impl FnOnce() -> Result<T>) -> (Result<T>, bool) {
    let outer =
        job::with_wish(|wish| std::mem::replace(wish, Wish { route, spare_digits, took_shortcut: false, ..*wish }));
    let result = job::catch(work);
    (result, job::with_wish(|wish| std::mem::replace(wish, outer).took_shortcut))
}

/// For a step whose effect shows whether its operands are exact, such as printing or a test of equality. No shortcut
/// is taken after it; and if one was taken before, the work ends, to be done again without.
pub fn insist_on_exact() -> Result<()> {
    job::with_wish(|wish| {
        if wish.route == Route::Floats {
            wish.route = Route::Rounded;
        }
        if wish.took_shortcut { Err(Error::new(ErrorKind::Invalid, "an exact value is needed")) } else { Ok(()) }
    })
}
