//! Reading files and printing values.

pub mod plot;
pub mod print;
pub mod read;
pub mod verify;
pub mod write;
