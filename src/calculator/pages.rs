//! Help laid out for a screen.

use super::Calculator;
use crate::interpreter::TOPICS;
use crate::io::print::{fill, wrap_lines};

impl Calculator {
    /// The topics of the help, a line each, with as many of their functions as fit in so many columns.
    pub fn contents(width: usize) -> String {
        let margin = TOPICS.iter().map(|(title, _)| title.len() + 1).max().unwrap_or(0);
        let mut page = String::new();
        for (title, entries) in TOPICS {
            let mut line = format!("{title:margin$}");
            for (index, builtin) in entries.iter().enumerate() {
                let reserved = if index + 1 == entries.len() { 0 } else { 2 };
                if line.len() + 1 + builtin.name().len() + reserved > width {
                    line += if index == 0 { "" } else { " …" };
                    break;
                }
                line.extend([" ", builtin.name()]);
            }
            page.extend([line.trim_end(), "\n"]);
        }
        let advice = "?Queue, ?M/M/c and ?terms explain; help() gives every function and the basics.";
        page + &fill(advice, "", width)
    }

    /// The text of an [`Event::Page`](super::Event::Page) in so many columns.
    pub fn fit_page(page: &str, width: usize) -> String {
        let fit = |paragraph: &str| {
            // Help indents its prose, and puts a line at the margin above everything else.
            let is_prose = paragraph.lines().all(|line| line.starts_with("  "));
            if is_prose && paragraph.lines().any(|line| line.chars().count() > width) {
                fill(paragraph, "  ", width)
            } else {
                wrap_lines(paragraph, width)
            }
        };
        page.split("\n\n").map(fit).collect::<Vec<_>>().join("\n\n")
    }
}
