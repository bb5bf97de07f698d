//! Which cells of a column look like numbers or formulas, but are labels and stay text.

use std::collections::HashSet;

use super::cell::{self, Mark, bracketed_word, decimals, is_code, is_group_label, is_missing, is_placeholder};
use super::sheet::Sheet;
use crate::support::{Result, excerpt, job};
use crate::value::Value;

/// How many cells of a column are weighed.
const SAMPLE: usize = 2000;

/// The spellings that are labels in one column.
#[derive(Clone, Copy, Default)]
pub struct Labels {
    all: bool,
    /// `007`
    padded: bool,
    /// `1234e1`
    powers: bool,
    /// `2/4`, and with it `1/2`.
    fractions: bool,
    /// `1.10`, and with it `1.2`.
    decimals: bool,
    bracketed: Bracketed,
}

/// What a word in parentheses is in one column. It is a label in a report, and a symbol in a file that `Write` wrote.
#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub enum Bracketed {
    /// Beside numbers or formulas: a symbol, unless it is `(blank)`.
    #[default]
    Symbol,
    /// Among words alone: `(other)` is a label, and `(rate)` a symbol.
    ByWord,
    /// In a file that `Write` cannot have written.
    Label,
}

impl Bracketed {
    pub fn read(self, text: &str, mark: Mark) -> Result<Value> {
        let is_label = match self {
            Self::Symbol => false,
            Self::ByWord => is_group_label(text),
            Self::Label => bracketed_word(text).is_some(),
        };
        if is_label { Ok(text.into()) } else { cell::any(text, mark) }
    }
}

impl Labels {
    pub fn read(self, text: &str, mark: Mark) -> Result<Value> {
        if self.include(text) { Ok(text.into()) } else { self.bracketed.read(text, mark) }
    }

    fn include(self, text: &str) -> bool {
        if self.all {
            return !text.starts_with('\'') && !is_missing(text) && !is_placeholder(text);
        }
        (self.padded && is_padded(text))
            || (self.powers && is_power(text))
            || (self.fractions && is_fraction(text))
            || (self.decimals && decimals(text).is_some())
    }
}

fn is_padded(text: &str) -> bool {
    is_code(text) && !text.contains(['e', 'E', '/'])
}

fn is_power(text: &str) -> bool {
    text.contains(['e', 'E']) && is_code(text)
}

fn is_fraction(text: &str) -> bool {
    text.split_once('/').is_some_and(|(above, below)| above.parse::<u32>().is_ok() && below.parse::<u32>().is_ok())
}

fn ends_in_zero(text: &str) -> bool {
    decimals(text).is_some_and(|digits| digits.ends_with('0') && digits.bytes().any(|digit| digit != b'0'))
}

/// Whether `1.10` is a label. Measurements end in zero too, but have equal places, and few words such as `abandoned`.
fn are_decimals_labels(words: &[&str], numbers: &[&str]) -> bool {
    let [words, numbers] = [words, numbers].map(|texts| texts.iter().copied().collect::<HashSet<_>>());
    let zeros = numbers.iter().filter(|text| ends_in_zero(text));
    let has_twin = zeros.clone().any(|text| numbers.contains(text.trim_end_matches('0')));
    let places: Vec<usize> = numbers.iter().filter_map(|text| decimals(text)).map(str::len).collect();
    let are_even = places.len() > 1 && places.iter().all(|count| *count == places[0]);
    // A list of settings mixes words with numbers of all sorts, such as `3` and `0.50`.
    let are_mixed = places.len() < numbers.len() || zeros.clone().all(|text| text.starts_with("0."));
    let are_words_many = words.len() > 1 && words.len() >= numbers.len();
    (has_twin && words.len() + zeros.count() >= numbers.len()) || (are_words_many && !are_even && !are_mixed)
}

impl Sheet {
    pub(super) fn bracketed<'a>(&self, cells: impl Iterator<Item = &'a str> + Clone, mark: Mark) -> Bracketed {
        let words: Vec<&str> = cells.clone().filter(|text| bracketed_word(text).is_some()).take(SAMPLE).collect();
        if words.is_empty() {
            return Bracketed::Symbol;
        }
        let others = cells.filter(|text| bracketed_word(text).is_none()).take(SAMPLE);
        let others: Vec<Value> = others.filter_map(|text| cell::any(text, mark).ok()).collect();
        let has_formulas = others.iter().any(|value| value.as_number().is_some_and(|number| number.is_symbolic()));
        let has_numbers = others.iter().any(|value| value.as_number().is_some());
        let has_words = others.iter().any(|value| matches!(value, Value::Text(_)));
        // `Write` writes no workbooks, no semicolons, and no minus without spaces.
        let has_hyphen = has_words && words.iter().any(|text| text.contains('-'));
        if (self.is_workbook || self.delimiter == Some(b';') || has_hyphen) && !has_formulas {
            return Bracketed::Label;
        } else if has_numbers || !has_words {
            return Bracketed::Symbol;
        }
        if let Some(text) = words.iter().find(|text| !is_group_label(text)) {
            let text = excerpt(text);
            job::warn(format!("{}: {text} stands among words, but is read as a symbol; '{text} is a text", self.name));
        }
        Bracketed::ByWord
    }

    /// A column has labels if some cell would lose its spelling as a number, and words are not outnumbered.
    pub(super) fn labels<'a>(&self, column: usize, cells: impl Iterator<Item = &'a str> + Clone, mark: Mark) -> Labels {
        let cells = cells.filter(|text| !is_missing(text));
        let bracketed = self.bracketed(cells.clone(), mark);
        let codes: Vec<&str> = cells.clone().filter(|text| is_code(text)).collect();
        let has_numbers = self.typed_columns.contains(&column);
        let has_zeros = !has_numbers && cells.clone().any(ends_in_zero);
        if codes.is_empty() && !has_zeros {
            return Labels { bracketed, ..Labels::default() };
        }
        let fractions = codes.iter().any(|text| is_fraction(text));
        // No typed number is spelt `007` or `2/4`.
        let is_sure = self.is_typed && codes.iter().any(|text| !is_power(text));
        let (words, numbers): (Vec<&str>, Vec<&str>) = cells
            .filter(|text| !is_code(text))
            .take(SAMPLE)
            .partition(|text| matches!(cell::any(text, mark), Ok(Value::Text(_))));
        let has_codes = is_sure || (!codes.is_empty() && !words.is_empty() && words.len() >= numbers.len());
        // `Write` spells a float of one digit as `1e20`, which is a code only among others such as `3f20`.
        let is_float = |text: &&str| text.find('e') == Some(1) && !text.starts_with('0');
        let are_floats =
            codes.iter().all(is_float) && !words.iter().any(|word| word.contains(|c: char| c.is_ascii_digit()));
        let has_codes = has_codes && !are_floats;
        Labels {
            all: is_sure && !has_numbers,
            padded: has_codes,
            powers: has_codes,
            fractions: has_codes && fractions,
            decimals: has_zeros && (has_codes || (!words.is_empty() && are_decimals_labels(&words, &numbers))),
            bracketed,
        }
    }
}
