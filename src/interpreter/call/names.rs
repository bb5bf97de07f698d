//! The names in a call: synonyms, the form that they choose, and advice on one that does not belong.

use std::cmp::Reverse;

use super::Argument;
use crate::interpreter::Run;
use crate::interpreter::builtins::{self, Builtin, Mode};
use crate::support::{Error, Result, invalid, nearest};

/// More would not fit on a line.
const MOST_OWNERS: usize = 6;

impl Builtin {
    /// A parameter's other name, so that one thing has one name in every function.
    pub fn synonym(&self, parameter: &str) -> Option<&'static str> {
        let is_day = || self.parameters().any(|own| own.name == "demand");
        match (self.name(), parameter) {
            // Here the letters are a transform's variable, a number chosen and a number of phases.
            ("MGF" | "Laplace", "s") | ("binomial" | "CoxianStates", "k") => None,
            ("CoxianQueue", "start") => Some("present"),
            ("CoxianStates", "n") | ("Diffusion", "barrier") => Some("room"),
            (_, "s") => Some("servers"),
            (_, "servers") => Some("s"),
            (_, "k") => Some(if is_day() { "stages" } else { "present" }),
            (_, "start") if is_day() => Some("present"),
            _ => None,
        }
    }

    /// Each parameter that has another name, with that name.
    pub fn synonyms(&self) -> impl Iterator<Item = (&'static str, &'static str)> {
        self.parameters().filter_map(|own| Some((own.name, self.synonym(own.name)?)))
    }

    /// Every name that an argument can have.
    fn argument_names(&self) -> impl Iterator<Item = &'static str> {
        self.parameters().map(|own| own.name).chain(self.synonyms().map(|(_, other)| other))
    }

    fn takes(&self, name: &str) -> bool {
        self.argument_names().any(|own| own == name)
    }

    /// The first other form that takes a name which this one does not.
    pub(super) fn named_form_for(&self, arguments: &[Argument]) -> Option<&'static Self> {
        let names = || arguments.iter().filter_map(Argument::name);
        self.named_forms.iter().find(|form| names().any(|name| form.takes(name) && !self.takes(name)))
    }

    /// The parameters as this call spells them. It refuses a name that is not one of them.
    pub(super) fn spelling(
        &self,
        run: &Run,
        parameters: &[&'static str],
        arguments: &[Argument],
    ) -> Result<Vec<&'static str>> {
        let is_written = |name: &&str| arguments.iter().any(|argument| argument.name() == Some(*name));
        let spelt: Vec<_> = parameters.iter().map(|&own| self.synonym(own).filter(is_written).unwrap_or(own)).collect();
        if self.is_variadic() || self.mode == Mode::Comparing {
            return Ok(spelt);
        }
        for argument in arguments {
            let (Some(name), Argument::Written(node)) = (argument.name(), argument) else { continue };
            if !spelt.contains(&name) {
                return Err(self.refuse_name(name).at(&run.source, node.span.clone()));
            }
        }
        Ok(spelt)
    }

    fn refuse_name(&self, name: &str) -> Error {
        let function = self.name();
        if let Some((own, other)) = self.synonyms().find(|(own, _)| *own == name) {
            return invalid!("{other} is another name for {own}, so give only one of them");
        }
        let usual = builtins::find(function).unwrap_or(self);
        let forms = || std::iter::once(usual).chain(usual.named_forms);
        let calls = || format!("the calls are {}", listed(forms().map(Self::usage).collect()));
        if !usual.named_forms.is_empty() && forms().any(|form| form.takes(name)) {
            return invalid!("{name} does not go with the other parameters of this call of {function}").help(calls());
        }
        let own = match nearest(name, forms().flat_map(Self::argument_names).filter(|own| *own != name)) {
            Some(near) => format!("did you mean {near}?"),
            None if usual.named_forms.is_empty() => {
                format!("its parameters are {}", self.parameters().map(|own| own.name).collect::<Vec<_>>().join(", "))
            }
            None => calls(),
        };
        invalid!("{function} has no parameter {name}").help(match self.owners_of(name) {
            owners if owners.is_empty() => own,
            owners if own.ends_with('?') => format!("{own} {name} belongs to {}", listed(owners)),
            owners => format!("{own}; {name} belongs to {}", listed(owners)),
        })
    }

    /// The other functions that take a name, those with the most parameters in common first.
    fn owners_of(&self, name: &str) -> Vec<String> {
        let takes_it = |other: &&Self| other.takes(name) || other.named_forms.iter().any(|form| form.takes(name));
        let mut owners: Vec<_> = builtins::all().filter(takes_it).filter(|other| other.name() != self.name()).collect();
        owners.sort_by_key(|other| Reverse(self.parameters().filter(|own| other.takes(own.name)).count()));
        let mut names: Vec<_> = owners.iter().take(MOST_OWNERS).map(|other| other.name().to_owned()).collect();
        names.extend((owners.len() > MOST_OWNERS).then(|| "others".to_owned()));
        names
    }
}

/// "a, b and c".
fn listed(mut items: Vec<String>) -> String {
    let last = items.pop().unwrap_or_default();
    if items.is_empty() { last } else { format!("{} and {last}", items.join(", ")) }
}
