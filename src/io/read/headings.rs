//! What the words of a heading say about its column.

use super::columns::folded;

/// In lower case: `AvgTalk_time (s)` has avg, talk, time and s.
pub fn words(heading: &str) -> Vec<String> {
    let mut spaced = String::new();
    let mut after_lower_case = false;
    for letter in heading.chars() {
        if after_lower_case && letter.is_uppercase() {
            spaced.push(' ');
        }
        after_lower_case = letter.is_lowercase();
        spaced.extend(letter.to_lowercase());
    }
    spaced.split(|c: char| !c.is_alphanumeric()).filter(|word| !word.is_empty()).map(String::from).collect()
}

/// Whether it has one of the words, which are apart by spaces.
pub fn has_word(heading: &str, any_of: &str) -> bool {
    words(heading).iter().any(|word| any_of.split(' ').any(|known| known == word))
}

/// Whether it is one of the names, which are apart by spaces, in any case and with any punctuation.
pub fn is_one_of(heading: &str, names: &str) -> bool {
    let heading = folded(heading);
    names.split(' ').any(|name| name == heading)
}

pub fn names_duration(heading: &str) -> bool {
    const LENGTHS: &str = "duration dur dauer length elapsed talk talktime handle handling hold wait waiting wrap \
        aht asa acw att avg average mean delay stay los";
    let is_instant = has_word(heading, "start started begin end ended at until from");
    !is_instant
        && (has_word(heading, LENGTHS) || (folded(heading).contains("mmss") && !folded(heading).contains("hmmss")))
}

pub fn names_birth(heading: &str) -> bool {
    has_word(heading, "dob born birth birthdate birthday dateofbirth geburtsdatum geburtstag")
}

/// Whether its dates are about a person or a record, and not the day on which things happen.
pub fn names_other_day(heading: &str) -> bool {
    names_birth(heading)
        || has_word(
            heading,
            "update updated modified exported hire hired expiry expires booked booking registered registration",
        )
}

pub fn names_day(heading: &str) -> bool {
    let name = folded(heading);
    ["date", "day", "datum"].iter().any(|word| name.starts_with(word) || name.ends_with(word))
        || is_one_of(heading, "month week dow")
}

/// Whether days come first, if a heading such as `Date (MM/DD/YYYY)` says.
pub fn day_first(headings: &[String]) -> Option<bool> {
    let order =
        |heading: String| [("ddmmyy", true), ("mmddyy", false)].into_iter().find(|(form, _)| heading.contains(form));
    headings.iter().find_map(|heading| order(folded(heading))).map(|(_, day_first)| day_first)
}

/// What `entry_date` and `EntryTime` share.
pub fn subject(heading: &str) -> String {
    ["date", "time", "datum", "zeit"].iter().fold(folded(heading), |name, word| name.replace(word, ""))
}

pub fn names_bin_end(heading: &str) -> bool {
    is_one_of(heading, "to until endtime binend he") || has_word(heading, "end ending ended")
}

pub fn names_hour(heading: &str) -> bool {
    let is_beside_hour =
        |word: &String| has_word(word, "hour hr of day local utc gmt start starting beginning end ending");
    is_one_of(heading, "hourofday stunde he")
        || (has_word(heading, "hour hr") && words(heading).iter().all(is_beside_hour))
}
