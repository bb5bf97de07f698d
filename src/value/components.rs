//! The mixture behind a customer's law, as a table.

use super::{Table, Value};
use crate::algebra::Expr;
use crate::law::{Component, Law};
use crate::support::Result;

fn erlang(rate: &Expr, stages: usize) -> Result<(Value, Law)> {
    let law = Law::erlang(rate.clone(), stages)?;
    let value = match stages {
        1 => Value::object("Exp", vec![rate.clone().into()], law.clone())?,
        _ => Value::object("Erlang", vec![rate.clone().into(), stages.into()], law.clone())?,
    };
    Ok((value, law))
}

/// The law given the number seen, as the call that makes it.
pub fn component_law(component: &Component) -> Result<Value> {
    let Some(((rate, stages), later)) = component.times.split_first() else {
        let constant = Expr::from(component.constant);
        return Value::object("Deterministic", vec![constant.clone().into()], Law::deterministic(&constant));
    };
    if later.len() > 1 && component.times.iter().all(|(_, stages)| *stages == 1) {
        let rates: Vec<Expr> = component.times.iter().map(|(rate, _)| rate.clone()).collect();
        return Value::object("HypoExp", vec![Value::list(rates.clone())?], Law::hypoexponential(rates)?);
    }
    let (mut value, mut law) = erlang(rate, *stages)?;
    for (rate, stages) in later {
        let (next_value, next_law) = erlang(rate, *stages)?;
        law = law.plus(&next_law);
        value = Value::object("Convolution", vec![value, next_value], law.clone())?;
    }
    Ok(value)
}

pub fn component_table(components: &[Component]) -> Result<Table> {
    let row = |part: &Component| Ok(vec![part.seen.into(), part.probability.clone().into(), component_law(part)?]);
    Table::from_rows(&["seen", "probability", "law"], components.iter().map(row).collect::<Result<_>>()?)
}
