//! Values as text.

mod grid;
mod latex;
mod terminal;
mod text;

pub use latex::latex;
pub use terminal::for_terminal;
pub use text::{plain_line, script_output, text};
