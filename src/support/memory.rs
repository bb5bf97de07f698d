//! Refusing an input that the process has no memory for, as under `ulimit -v`.
//!
//! An allocation that fails aborts the process, and a REPL's variables go with it. So code whose memory grows with its
//! input counts what it takes, and now and then asks the allocator, in a way that may fail, whether there is more.

use std::cell::Cell;
use std::collections::TryReserveError;

use super::{Error, ErrorKind, Result};

/// What a thread may take between two checks.
const STRIDE_BYTES: usize = 8 << 20;

/// What must stay free at each check. It covers the strides of several threads, and what they take without counting.
const RESERVE_BYTES: usize = 64 << 20;

/// Memory is asked for in pieces, as the allocator may have plenty for small things, but not in one stretch.
const PIECE_BYTES: usize = 15 << 20;

/// The smallest block that an allocator hands out.
pub const BLOCK_BYTES: usize = 16;

/// What a short fraction holds: a block each for its numerator and its denominator.
pub const FRACTION_BYTES: usize = 2 * BLOCK_BYTES;

thread_local! {
    static UNCHECKED_BYTES: Cell<usize> = const { Cell::new(0) };
}

/// The error for memory that could not be reserved.
pub fn exhausted(_: TryReserveError) -> Error {
    Error::new(ErrorKind::Limit, "too large: it needs more memory than this process may use")
        .help("take less at a time, as Select does with the rows of a file, or allow the process more memory")
}

/// Checks that `bytes` more can be had, before work that cannot count as it goes. The memory is not written to.
pub fn check_room(bytes: usize) -> Result<()> {
    if bytes < STRIDE_BYTES {
        return count(bytes);
    }
    let piece = |_| {
        let mut piece = Vec::<u8>::new();
        piece.try_reserve_exact(PIECE_BYTES).map_err(exhausted)?;
        // The compiler would leave out an allocation that is never used.
        Ok(std::hint::black_box(piece))
    };
    (0..bytes.saturating_add(RESERVE_BYTES) / PIECE_BYTES).map(piece).collect::<Result<Vec<_>>>().map(drop)
}

/// Counts memory that has just been taken.
pub fn count(bytes: usize) -> Result<()> {
    let unchecked = UNCHECKED_BYTES.get() + bytes;
    if unchecked < STRIDE_BYTES {
        UNCHECKED_BYTES.set(unchecked);
        return Ok(());
    }
    UNCHECKED_BYTES.set(0);
    check_room(STRIDE_BYTES)
}

pub fn with_capacity<T>(capacity: usize) -> Result<Vec<T>> {
    let mut items = Vec::new();
    items.try_reserve_exact(capacity).map_err(exhausted)?;
    count(capacity * size_of::<T>())?;
    Ok(items)
}

/// Adds an item, which holds `heap_bytes` besides its own size.
pub fn push<T>(items: &mut Vec<T>, item: T, heap_bytes: usize) -> Result<()> {
    let capacity = items.capacity();
    items.try_reserve(1).map_err(exhausted)?;
    items.push(item);
    count(heap_bytes + (items.capacity() - capacity) * size_of::<T>())
}

/// The items, up to the first error. Each holds `heap_bytes` besides its own size.
pub fn collect<T>(items: impl Iterator<Item = Result<T>>, heap_bytes: impl Fn(&T) -> usize) -> Result<Vec<T>> {
    let mut kept = with_capacity(items.size_hint().0)?;
    for item in items {
        let item = item?;
        let bytes = heap_bytes(&item);
        push(&mut kept, item, bytes)?;
    }
    Ok(kept)
}
