//! The values that an option takes, for completion.

use crate::interpreter::find_builtin;

/// Functions, an option of theirs, and its words. With no function named, it is any that has the option.
const CHOICES: &[(&str, &str, &str)] = &[
    ("Cov Corr", "method", "recursion catalan"),
    ("Station Staffing", "shift", "finish interrupt"),
    ("DM1", "method", "exact gupta"),
    ("FitCoxian Calibrate", "method", "em moments histogram rsm"),
    ("SimulateDay", "arrivals", "poisson scheduled"),
    ("CoxianQueue Station Staffing", "start", "empty steady periodic"),
    ("Diffusion", "variance", "matched plain"),
    ("ReadSchedule ReadTimes ReadProfile", "clock", "hhmm minutes unix"),
    ("ReadDurations", "clock", "mm:ss hh:mm seconds minutes hours"),
    ("", "projection", "moments restart"),
    ("", "zeros", "refuse spread drop"),
    ("", "curve", "pdf cdf sf"),
    ("", "dates", "dmy mdy"),
    ("", "decimal", ". ,"),
];

/// As they are typed: the words listed above, the default, and what the function's help shows after `option=`.
pub fn values_of(function: &str, option: &str) -> Vec<String> {
    let Some(builtin) = find_builtin(function) else { return Vec::new() };
    let Some(parameter) = builtin.parameters().find(|parameter| parameter.name == option) else { return Vec::new() };
    if matches!(parameter.default, Some("true" | "false")) {
        return vec!["false".into(), "true".into()];
    }
    let applies = |functions: &str| functions.is_empty() || functions.split(' ').any(|name| name == builtin.name());
    let listed = CHOICES.iter().filter(|(functions, name, _)| *name == option && applies(functions));
    let default = parameter.default.and_then(|text| text.strip_prefix('"')?.strip_suffix('"'));
    let lead = format!("`{option}=\"");
    let in_help = builtin.summary.split(&lead).skip(1).filter_map(|rest| rest.split('"').next());
    let words = listed.flat_map(|(.., words)| words.split(' ')).chain(default).chain(in_help);
    let mut values: Vec<String> = words.map(|word| format!("\"{word}\"")).collect();
    values.sort();
    values.dedup();
    values
}
