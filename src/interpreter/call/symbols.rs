//! The symbols in a call's arguments. One that is not meant is a typo, or a time that the user expects to pass.

use super::{Argument, Call};
use crate::interpreter::ChainModel;
use crate::queue::at_time::BirthDeathChain;
use crate::support::{Error, Signal, job};
use crate::syntax::Name;
use crate::value::Value;

/// The name that the manual gives to the time.
const TIME: &str = "t";
const TIME_PARAMETERS: [&str; 2] = ["t", "until"];

fn add_symbols(value: &Value, symbols: &mut Vec<Name>) {
    match value {
        Value::Number(number, _) => symbols.extend(number.symbols()),
        Value::List(items) | Value::Matrix(items) => items.iter().for_each(|item| add_symbols(item, symbols)),
        Value::Object(object) => object.arguments.iter().for_each(|argument| add_symbols(argument, symbols)),
        _ => {}
    }
    if let Some(chain) = value.inner::<ChainModel>() {
        symbols.extend(chain.process.symbols());
    }
    if let Some(chain) = value.inner::<BirthDeathChain>() {
        symbols.extend(chain.first_rates().iter().flat_map(|rate| rate.symbols()));
    }
}

impl Call<'_, '_> {
    /// The symbols in the arguments that are chosen by name, sorted.
    fn symbols_in(&self, is_chosen: &dyn Fn(&str) -> bool) -> Vec<Name> {
        let mut symbols = Vec::new();
        for (name, slot) in self.names.iter().zip(&self.slots) {
            if let Some(Argument::Ready(value, _)) = slot
                && is_chosen(name)
            {
                add_symbols(value, &mut symbols);
            }
        }
        symbols.sort();
        symbols.dedup();
        symbols
    }

    /// Adds the names of the symbols to a refusal that is for want of their values.
    pub(super) fn naming_symbols(&self, error: Error) -> Error {
        if !error.signals(Signal::SymbolValues) {
            return error;
        }
        error.naming_symbols(&self.symbols_in(&|_| true))
    }

    /// Warns if a rate holds the symbol `t`, or the symbol that is the time asked about.
    pub fn warn_of_time_in_rates(&self) {
        let time = TIME_PARAMETERS.iter().find(|name| self.takes(name)).and_then(|name| self.argument(name));
        let time_symbol = match time {
            // Nobody who asks for the steady state expects the rates to change.
            Some(Argument::Ready(Value::Infinity { .. }, _)) => return,
            // A time such as 1/mu only measures in the model's own unit.
            Some(Argument::Ready(Value::Number(time, _), _)) => time.as_symbol(),
            _ => None,
        };
        let of_rates = self.symbols_in(&|name| !TIME_PARAMETERS.contains(&name));
        let is_the_time = |symbol: &&Name| &***symbol == TIME || Some(*symbol) == time_symbol.as_ref();
        if let Some(symbol) = of_rates.iter().find(is_the_time) {
            job::warn(format!(
                "{symbol} in a rate is held constant, and does not follow the time: for rates that change, give \
                 MarkovChain a list of rules and a period, or Station a Profile"
            ));
        }
    }
}
