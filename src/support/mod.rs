//! What every layer needs: errors, cancellation and the stated limits.

pub mod error;
pub mod job;
pub mod limits;
pub mod memory;
pub mod method;
pub mod wanted;

pub use error::{Error, ErrorKind, Fallback, Result, Signal, Source};
pub(crate) use error::{invalid, unsupported};
pub use method::{Method, Methods};

/// The candidate that `name` is most likely a slip for.
pub fn nearest<'a>(name: &str, candidates: impl IntoIterator<Item = &'a str>) -> Option<&'a str> {
    let lower = name.to_lowercase();
    let allowed = name.chars().count().div_ceil(3).min(3);
    candidates
        .into_iter()
        .map(|c| (strsim::damerau_levenshtein(&lower, &c.to_lowercase()), strsim::levenshtein(name, c), c))
        .filter(|&(distance, ..)| distance <= allowed && distance < lower.chars().count())
        .min()
        .map(|(.., candidate)| candidate)
}

/// Shortens a text for a message.
pub fn excerpt(text: &str) -> String {
    const KEPT: usize = 60;
    let text = text.chars().map(|c| if c.is_control() { ' ' } else { c });
    if text.clone().nth(KEPT).is_some() { text.take(KEPT).chain(['…']).collect() } else { text.collect() }
}

/// The value of a cell, made now if it is not there. After an error the cell stays empty.
pub fn get_or_try<T>(cell: &std::sync::OnceLock<T>, make: impl FnOnce() -> Result<T>) -> Result<&T> {
    if let Some(value) = cell.get() {
        return Ok(value);
    }
    let value = make()?;
    Ok(cell.get_or_init(|| value))
}
