//! Any Markov chain.

use std::sync::Arc;

use super::chain_input::{ChainModel, markov_chain};
use super::{Builtin, Mode, builtin};
use crate::algebra::{Expr, Extended};
use crate::interpreter::call::{self, Argument, Call};
use crate::interpreter::rules::{Function, Move, MoveCall, compare_states};
use crate::law::chain::{Condition, Constant, Never, StateFunction, Stop, Time};
use crate::support::error::Place;
use crate::support::{Result, invalid};
use crate::value::{Record, Table, Value};

pub const ENTRIES: &[Builtin] = &[
    builtin(
        "MarkovChain",
        "rules, start=, period=",
        "A continuous-time Markov chain (CTMC), for a model of your own: batch arrivals, bulk service, unequal \
         servers, breakdowns, retrials, bursty (MMPP) arrivals, priorities with a tagged customer, blocking, or \
         joining the shorter queue. `rules` is a function from the state to a list of transitions, each a `Move`; its \
         parameters name the state variables. A variable holds an integer, text, true or false, or a list of these, \
         and may be unbounded. `start` lists their initial values (all 0 by default), or is an initial distribution in \
         the form that `States` gives. With a list of rules, `period` is how long each applies, and the last applies \
         for ever. `rules` may also be a generator matrix, whose one variable is `state`. The fields are `size`, the \
         number of states, and `generator`.",
        "MarkovChain(n -> [Move(1, n=n + 2, when=n < 4), Move(3, n=n - 1, when=n > 0)]).size",
        markov_chain,
    ),
    builtin(
        "Move",
        "rate, name=value..., when=true",
        "A transition of a `MarkovChain`: at this `rate`, the named variables take their new values. The other \
         arguments are evaluated only if `when` is true. A rate of 0 means no transition.",
        "Move(2, n=3, when=1 < 2)",
        one_move,
    )
    .mode(Mode::Verbatim),
    builtin(
        "At",
        "C, t, f",
        "The value of `f(state)` for the `MarkovChain` `C` at time `t`, as a random variable. `f` names the state \
         variables that it needs as its parameters, and true counts as 1. `t = infinity` is the steady state, which is \
         exact or symbolic for a finite chain. A symbolic `t` gives a formula if no state can be entered twice.",
        "C := MarkovChain(n -> [Move(lambda, n=n + 1, when=n < 2), Move(mu, n=n - 1, when=n > 0)]):\nMean(At(C, \
         infinity, n -> n))",
        |c| {
            let chain = c.get("C", chain)?;
            let law = chain.process.law_at(time_for(c, &chain, "t")?, reader(c, &chain, "f")?)?;
            c.object(law)
        },
    ),
    builtin(
        "States",
        "C, t",
        "The state probabilities of the `MarkovChain` `C` at time `t`, as a table sorted by state. `t = infinity` is \
         the steady state. For an infinite chain, states of negligible `probability` are left out.",
        "States(MarkovChain(Matrix([[-2, 2], [3, -3]])), infinity)",
        states,
    ),
    builtin(
        "Total",
        "C, f, until",
        "The expected accumulated reward of the `MarkovChain` `C`: the integral of `f(state)` over time, such as a \
         cost or the time spent in some states. `until` is a time, or a condition on the state; with a condition the \
         answer is exact or symbolic.",
        "C := MarkovChain(n -> [Move(1, n=n + 1), Move(2, n=n - 1, when=n > 0)]):\nTotal(C, n -> n, n -> n = 3)",
        total,
    ),
];

/// `PassageTime` of a chain.
pub const PASSAGE: &Builtin = &builtin("PassageTime", "C, condition, unless=", "", "", |c| {
    let chain = c.get("C", chain)?;
    c.warn_of_time_in_rates();
    let target = condition(c, &chain, "condition")?;
    let unless = c.has("unless").then(|| condition(c, &chain, "unless")).transpose()?;
    let law = chain.process.passage(Stop { target, unless })?;
    c.object(law)
});

pub fn chain(name: &str, value: &Value) -> Result<ChainModel> {
    value.inner().cloned().ok_or_else(|| call::wrong(name, "a MarkovChain", value))
}

pub fn time(c: &mut Call, name: &str) -> Result<Time> {
    c.warn_of_time_in_rates();
    c.get(name, |name, value| match value {
        Value::Infinity { negative: false } => Ok(None),
        _ => call::not_negative(name, value).map(Some),
    })
}

fn time_for(c: &mut Call, chain: &ChainModel, name: &str) -> Result<Time> {
    let time = time(c, name)?;
    chain.check_size(&time).map(|()| time)
}

fn of_state(c: &mut Call, chain: &ChainModel, name: &str) -> Result<Function<()>> {
    let value = c.value(name)?;
    if !value.is_function() {
        let first = &chain.variables.names[0];
        let error = call::wrong(name, "a function of the state", &value);
        return Err(c.blame(name, error.help(format!("for example {first} -> {first} = 0"))));
    }
    Function::new(c.run, value, &chain.variables).map_err(|error| c.blame(name, error))
}

/// A function of the state, or one number for all.
fn reader(c: &mut Call, chain: &ChainModel, name: &'static str) -> Result<StateFunction> {
    match c.value(name)? {
        Value::Number(number, _) if !number.is_symbolic() => Ok(Arc::new(Constant(number))),
        _ => Ok(of_state(c, chain, name)?.into_reader(name)),
    }
}

fn condition(c: &mut Call, chain: &ChainModel, name: &'static str) -> Result<Condition> {
    Ok(of_state(c, chain, name)?.into_condition(name))
}

fn one_move(c: &mut Call) -> Result<Value> {
    let written = c.rest.iter().map(|argument| match argument {
        Argument::Written(node) => Ok(*node),
        Argument::Ready(..) => Err(invalid!("Move needs its changes written out, as in Move(2, n=n + 1)")),
    });
    let call = MoveCall::new(written.collect::<Result<Vec<_>>>()?.into_iter())?;
    if !call.when.map_or(Ok(true), |when| c.run.convert(when, c.scope, Value::truth))? {
        return Ok(Value::Nothing);
    }
    let rate = c.run.convert(call.rate, c.scope, |value| call::not_negative("the rate", value))?;
    let changes = call.changes.iter().map(|(name, node)| Ok(((*name).clone(), c.run.evaluate(node, c.scope)?)));
    let changes: Vec<_> = changes.collect::<Result<_>>()?;
    let span =
        call.rate.span.start..call.changes.iter().fold(call.rate.span.end, |end, (_, node)| end.max(node.span.end));
    let shown = Record::new("Move").with("rate", rate.clone());
    let mut record = changes.iter().fold(shown, |record, (name, value)| record.with(name, value.clone()));
    record.inner = Some(Arc::new(Move { rate, changes, place: Some(Place { source: c.run.source.clone(), span }) }));
    Ok(record.into())
}

fn states(c: &mut Call) -> Result<Value> {
    let chain = c.get("C", chain)?;
    let mut found: std::collections::HashMap<_, _> =
        chain.process.states_at(&time_for(c, &chain, "t")?)?.into_iter().collect();
    if chain.process.is_finite()? && !chain.process.has_cut_start() {
        chain.states()?.into_iter().for_each(|state| _ = found.entry(state).or_insert_with(Expr::zero));
    }
    let row = |(state, probability): (Vec<i64>, Expr)| {
        Ok([chain.variables.decode(&state)?, vec![probability.into()]].concat())
    };
    let mut rows = found.into_iter().map(row).collect::<Result<Vec<_>>>()?;
    rows.sort_by(|a, b| compare_states(a, b));
    let names: Vec<&str> = chain.variables.names.iter().map(|name| &**name).chain(["probability"]).collect();
    Ok(Table::from_rows(&names, rows)?.into())
}

fn total(c: &mut Call) -> Result<Value> {
    let chain = c.get("C", chain)?;
    let function = reader(c, &chain, "f")?;
    let until: Condition = if c.value("until")?.is_function() {
        c.warn_of_time_in_rates();
        condition(c, &chain, "until")?
    } else if let Some(time) = time_for(c, &chain, "until")? {
        return Ok(chain.process.total_until(&time, &function)?.into());
    } else {
        Arc::new(Never)
    };
    Ok(match chain.process.total_before(until, &function)? {
        Extended::Finite(total) => total.into(),
        Extended::Infinite { negative } => Value::Infinity { negative },
    })
}
