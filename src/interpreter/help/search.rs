//! Finding built-ins by the words of their help.

use crate::interpreter::builtins::{self, Builtin};
use crate::support::Error;

/// The start of a word in the help, and the everyday words that find it too.
const SYNONYMS: &[(&str, &str)] = &[
    ("distribution", "laws"),
    ("probabilit", "chances"),
    ("fraction", "shares"),
    ("interarrival", "gaps between arrivals"),
    ("abandon", "abandonment, reneging, give up, gives up, giving up"),
    ("steady state", "long run"),
    ("utilization", "load"),
    ("admitted", "let in"),
    ("blocked", "turned away"),
    ("initial", "present"),
    ("in the system", "present"),
    ("outside the system", "time away"),
    ("in series", "in a row"),
    ("infinite chain", "endless"),
];

/// In lower case, with a space at each end and between any two words. `ErlangC` is two words.
pub(super) fn spaced(text: &str) -> String {
    let (mut words, mut previous) = (String::from(" "), ' ');
    for letter in text.chars() {
        if (!letter.is_alphanumeric() || (letter.is_uppercase() && previous.is_lowercase())) && !words.ends_with(' ') {
            words.push(' ');
        }
        words.extend(letter.to_lowercase().filter(|_| letter.is_alphanumeric()));
        previous = letter;
    }
    words + " "
}

/// The words of an entry's help, and their synonyms.
fn described(builtin: &Builtin) -> String {
    let words = spaced(builtin.summary);
    let synonyms = SYNONYMS.iter().filter(|(own, _)| words.contains(&format!(" {own}")));
    synonyms.fold(words.clone(), |text, (_, others)| text + &spaced(others))
}

/// Those that have the whole phrase, or failing that each of its words. Any whose name has it come first.
fn matches(query: &str) -> Vec<&'static Builtin> {
    let names = |builtin: &Builtin| spaced(&builtin.names().collect::<Vec<_>>().join(" "));
    // A word may have an ending, but a single letter is a word by itself.
    let has = |text: &str, phrase: &str| {
        let is_letter = phrase.rsplit(' ').next().is_some_and(|word| word.chars().count() < 3);
        text.contains(&format!(" {phrase}{}", if is_letter { " " } else { "" }))
    };
    let phrase = spaced(query).trim().to_owned();
    let with_all = |parts: Vec<&str>| -> Vec<_> {
        let fits = |builtin: &&Builtin| parts.iter().all(|part| has(&(names(builtin) + &described(builtin)), part));
        builtins::all().filter(fits).collect()
    };
    let mut found = with_all(vec![&phrase]);
    if found.is_empty() {
        // The start of a long word stands for its other forms.
        found = with_all(phrase.split(' ').map(|word| word.get(..6).unwrap_or(word)).collect());
    }
    found.sort_by_key(|builtin| !has(&names(builtin), &phrase));
    found
}

/// Each match with the start of its help.
pub fn page(query: &str) -> Option<String> {
    let found = matches(query);
    let width = found.iter().map(|builtin| builtin.name().len()).max()?;
    let line = |builtin: &&Builtin| {
        let (summary, room) = (builtin.summary.replace('`', ""), 76 - width);
        let sentence = summary.split_inclusive(". ").next().unwrap_or_default().trim_end();
        let mut shown: String = sentence.chars().take(room).collect();
        if shown.len() < sentence.len() {
            shown = format!("{}…", shown.rsplit_once(' ').map_or(&*shown, |(kept, _)| kept));
        }
        format!("{:width$}  {shown}\n", builtin.name())
    };
    Some(found.iter().map(line).collect::<String>() + &format!("\n?{} explains one in full.", found[0].name()))
}

/// For the name of a function that does not exist.
pub fn point_to_calls(error: Error, name: &str) -> Error {
    let found: Vec<_> = matches(name).iter().take(4).map(|builtin| builtin.name()).collect();
    match super::terms::page(name) {
        _ if !found.is_empty() && name.len() >= 4 => error.help(format!("see {}", found.join(", "))),
        Some(_) => error.help(format!("?{name} gives the call for it")),
        None => error,
    }
}
