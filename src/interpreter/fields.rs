//! What `value.name` gives.

use std::sync::Arc;

use super::builtins;
use crate::day::{Outcome, Setting, departures};
use crate::law::Law;
use crate::support::{Methods, Result, invalid, wanted};
use crate::value::{Marks, Object, Record, Value};

/// The fields of a law, profile or schedule are the parameters of the call that makes it. A phase-type law has
/// `start` and `T` too.
fn fields_of(object: &Object) -> Record {
    let parameters = builtins::find(object.constructor).into_iter().flat_map(|builtin| builtin.parameters());
    let fields = parameters.zip(object.arguments.iter());
    let mut record = fields
        .fold(Record::new(object.constructor), |record, (parameter, value)| record.with(parameter.name, value.clone()));
    record.marks = Marks::new(object.methods | object.arguments.methods(), Methods::NONE);
    if let Some(chain) = object.inner.downcast_ref::<builtins::ChainModel>() {
        return chain.add_fields(record);
    }
    let phases =
        object.inner.downcast_ref::<Law>().filter(|_| object.constructor != "PhaseType").and_then(Law::phase_type);
    let Some(phases) = phases.map(Arc::new) else { return record };
    let own = phases.clone();
    record
        .with_lazy("start", "the probability of starting in each phase", move || Value::list(own.initial.clone()))
        .with_lazy("T", "the subgenerator", move || Value::matrix(phases.subgenerator()?))
}

pub fn field(value: &Value, name: &str) -> Result<Value> {
    if let (Value::Record(record), "departures") = (value, name)
        && let Some(spread) = &record.spread
    {
        return Value::traced(value.methods(), || spread.map(|result| field(result, name))?.joined());
    }
    if let Some(model) = value.inner::<Arc<dyn Outcome>>().filter(|model| name == "delays" && !model.is_scheduled()) {
        return Err(model.lacks("delays of single flights", "DM1 or Micro"));
    }
    if let Some(model) = value.inner::<Arc<dyn Outcome>>().filter(|_| name == "departures") {
        let Setting::Runway(day) = model.setting() else { return Err(model.lacks("departures", "MEk1")) };
        let shown = [&day.demand.width, &day.demand.start].map(|time| day.shown(time.clone()).into());
        let profile = || Value::profile(departures(&**model, day, wanted::now().digits)?, &day.demand, shown, None);
        return Value::traced(value.methods(), profile);
    }
    let setting = value.inner::<Arc<dyn Outcome>>().map(|model| model.setting());
    if name == "level" && matches!(setting, Some(Setting::Station(station)) if station.within.is_none()) {
        return Err(
            invalid!("a service level needs a target waiting time").help("give Station a within, such as within=1/3")
        );
    }
    match value {
        Value::Object(object) => fields_of(object).get(name).cloned(),
        _ => value.field(name),
    }
}

pub fn field_names(value: &Value) -> Vec<String> {
    match value {
        Value::Table(table) => table.names().map(String::from).collect(),
        Value::Record(record) => {
            // It is not shown or written with the result, as it may take as long again.
            let is_runway =
                value.inner::<Arc<dyn Outcome>>().is_some_and(|model| matches!(model.setting(), Setting::Runway(_)));
            record.names().chain(is_runway.then_some("departures")).map(String::from).collect()
        }
        Value::Object(object) => fields_of(object).names().map(String::from).collect(),
        _ => Vec::new(),
    }
}
