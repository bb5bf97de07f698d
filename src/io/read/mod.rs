//! Files as people save them.

mod decode;

pub use decode::{decode, read_text};
