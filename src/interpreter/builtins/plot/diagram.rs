//! A small chain as a diagram.

use std::collections::BTreeMap;

use crate::algebra::Expr;
use crate::interpreter::builtins::ChainModel;
use crate::interpreter::rules::compare_states;
use crate::io::plot::{Body, Diagram, Figure};
use crate::io::print::plain_line;
use crate::support::{Result, excerpt, limits};
use crate::value::Value;

/// A longer row of states folds back on itself.
const MOST_COLUMNS: usize = 8;

/// The place of each of some parts of states among the distinct ones.
fn ranks(parts: &[&[Value]]) -> Vec<usize> {
    let mut distinct = parts.to_vec();
    distinct.sort_by(|a, b| compare_states(a, b));
    distinct.dedup_by(|a, b| compare_states(a, b).is_eq());
    parts.iter().map(|part| distinct.partition_point(|other| compare_states(other, part).is_lt())).collect()
}

/// The first value of a state gives its column, and the others its row.
fn places(states: &[Vec<Value>]) -> Vec<(usize, usize)> {
    let flat = |state: &Vec<Value>| -> Vec<Value> {
        state
            .iter()
            .flat_map(|value| value.as_list().map_or_else(|| vec![value.clone()], |items| items.to_vec()))
            .collect()
    };
    let flat: Vec<Vec<Value>> = states.iter().map(flat).collect();
    let (firsts, others): (Vec<_>, Vec<_>) = flat.iter().map(|state| state.split_at(state.len().min(1))).unzip();
    let places: Vec<_> = ranks(&firsts).into_iter().zip(ranks(&others)).collect();
    let is_grid =
        places.iter().any(|(_, row)| *row > 0) && (0..places.len()).all(|own| !places[..own].contains(&places[own]));
    let folded = |state: usize| {
        let (row, column) = (state / MOST_COLUMNS, state % MOST_COLUMNS);
        (if row % 2 == 0 { column } else { MOST_COLUMNS - 1 - column }, row)
    };
    if is_grid { places } else { (0..states.len()).map(folded).collect() }
}

pub fn figure(model: &ChainModel) -> Result<Figure> {
    let advice = "Plot(t -> Mean(At(C, t, f)), 0..10) draws a mean against the time";
    model.size().and_then(|size| limits::DRAWN_STATES.check(size as f64)).map_err(|error| error.help(advice))?;
    let chain = model.sorted()?;
    let values =
        (0..chain.len()).map(|state| model.variables.decode(&chain.state(state))).collect::<Result<Vec<_>>>()?;
    let (mut states, mut arrows) = (Vec::new(), Vec::new());
    for (state, (own, (column, row))) in values.iter().zip(places(&values)).enumerate() {
        let name = own.iter().map(|value| plain_line(value, 4)).collect::<Result<Vec<_>>>()?.join(", ");
        states.push((excerpt(&name), column, row));
        let mut rates = BTreeMap::new();
        for step in chain.moves(state) {
            let rate = rates.entry(step.to as usize).or_insert_with(Expr::zero);
            *rate = &*rate + chain.rate(step);
        }
        for (to, rate) in rates {
            let rate = super::with_short_floats(&model.process.digits.shown(rate)?.into())?;
            arrows.push((state, to, excerpt(&plain_line(&rate, 4)?)));
        }
    }
    let x_label = format!("states: {}", model.variables.names.join(", "));
    Ok(Figure { title: String::new(), x_label, body: Body::Diagram(Diagram { states, arrows }) })
}
