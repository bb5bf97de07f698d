//! Reading files and printing values.

pub mod print;
pub mod read;
