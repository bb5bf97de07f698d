//! The built-in functions, for tools that list, document or wrap them.

use crate::interpreter::TOPICS;

/// A built-in function.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Function {
    /// Its name, and then any other names.
    pub names: Vec<&'static str>,
    /// The heading that it has in the reference.
    pub topic: &'static str,
    /// Its call, as help shows it.
    pub usage: String,
    /// Its parameters, up to any that takes several values.
    pub parameters: Vec<Parameter>,
    /// Whether it takes further arguments.
    pub is_variadic: bool,
    /// What it does, in Markdown.
    pub summary: &'static str,
    /// Some code that uses it.
    pub example: &'static str,
    /// Whether it can also be called with other parameters, as its summary tells.
    pub is_overloaded: bool,
}

/// A parameter of a built-in.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Parameter {
    /// The name by which it can be given.
    pub name: &'static str,
    /// `None` if it is needed. Otherwise its default as code, which is empty if it has none.
    pub default: Option<&'static str>,
    /// Another name by which it can be given, such as `servers` for `s`.
    pub synonym: Option<&'static str>,
}

/// Every built-in, in the order of the reference.
pub fn functions() -> Vec<Function> {
    let entries = TOPICS.iter().flat_map(|(topic, entries)| entries.iter().map(move |entry| (*topic, entry)));
    let described = entries.map(|(topic, entry)| Function {
        names: entry.names().collect(),
        topic,
        usage: entry.usage(),
        parameters: entry
            .parameters()
            .map(|own| Parameter { name: own.name, default: own.default, synonym: entry.synonym(own.name) })
            .collect(),
        is_variadic: entry.is_variadic(),
        summary: entry.summary,
        example: entry.example,
        is_overloaded: entry
            .short_form
            .or(entry.named_forms.first())
            .or(entry.model_form)
            .or(entry.chain_form)
            .is_some(),
    });
    described.collect()
}
