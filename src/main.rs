//! The binary: the command line, on an allocator that suits millions of small numbers.

use std::alloc::{Layout, alloc, dealloc, handle_alloc_error, realloc};
use std::ffi::c_void;

#[global_allocator]
static ALLOCATOR: mimalloc::MiMalloc = mimalloc::MiMalloc;

fn main() -> std::process::ExitCode {
    // SAFETY: GMP has allocated nothing yet, and there is no other thread.
    unsafe { gmp_mpfr_sys::gmp::set_memory_functions(Some(allocate), Some(reallocate), Some(free)) };
    sojourn::run_command_line()
}

fn layout(size: usize) -> Layout {
    Layout::from_size_align(size.max(1), 8).expect("GMP asks for less than the address space")
}

fn checked(block: *mut u8, size: usize) -> *mut c_void {
    if block.is_null() { handle_alloc_error(layout(size)) } else { block.cast() }
}

extern "C" fn allocate(size: usize) -> *mut c_void {
    // SAFETY: the size is not zero.
    checked(unsafe { alloc(layout(size)) }, size)
}

unsafe extern "C" fn reallocate(block: *mut c_void, old: usize, new: usize) -> *mut c_void {
    // SAFETY: GMP hands back a block of ours with the size it has.
    checked(unsafe { realloc(block.cast(), layout(old), new.max(1)) }, new)
}

unsafe extern "C" fn free(block: *mut c_void, size: usize) {
    // SAFETY: as above.
    unsafe { dealloc(block.cast(), layout(size)) }
}
