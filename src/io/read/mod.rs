//! Files as people save them. Every reader starts from a [`Sheet`], so each takes every format.

mod cell;
mod columns;
mod data;
mod datetime;
mod decode;
mod delimited;
mod factor;
mod frame;
mod json;
mod markup;
mod matrix;
mod notation;
mod pasted;
mod publication;
mod schedule;
mod sheet;
mod shown;
mod symbols;
mod times;
mod workbook;

pub use cell::{printed_text, reads_as_number, reads_as_text};
pub use columns::{Column, folded};
pub use decode::{decode, read_text};
pub use matrix::{Layout, Printed, squared};
pub use publication::{Digits, Publication};
pub use sheet::{ReadOptions, Sheet};
pub use symbols::latex_symbol;
pub use times::{BareNumbers, TimeOptions};
