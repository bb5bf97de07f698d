//! Making the exact twin of a law from the arguments of its call.

use crate::algebra::Expr;
use crate::law::{Floats, Law, is_rounding};
use crate::support::{Fallback, Result, invalid, job};
use crate::value::Value;

/// Larger arguments, such as long lists of data, would make the twin cost more than the law.
const MOST_BYTES: usize = 1 << 22;

/// What is known of the floats in the arguments, if they hold any.
pub fn floats_in(arguments: &[Value]) -> Option<Floats> {
    let of_one = |value: &Value| match value {
        Value::Number(number, _) => Floats::of(number),
        Value::List(items) | Value::Matrix(items) => floats_in(items),
        Value::Range(ends) => Floats::of(&ends.0),
        _ => value.inner::<Law>()?.floats(),
    };
    arguments.iter().filter_map(of_one).reduce(Floats::join)
}

fn exact_twin(argument: &Value) -> Result<Value> {
    let has_none = || invalid!("{} has no exact twin", argument.describe());
    argument.map_leaves(&mut |leaf| match (leaf, leaf.inner::<Law>()) {
        (Value::Number(number, _), _) => number.simplest_fraction().map(Value::from).ok_or_else(has_none),
        (Value::Range(ends), _) if ends.0.float_digits().is_some() => exact_twin(&Value::list(leaf.items()?)?),
        (Value::Object(object), Some(law)) => match law.twin_or_self() {
            twin if twin.floats().is_some() => Err(has_none()),
            twin => Value::object(object.constructor, Vec::new(), twin),
        },
        _ => Ok(leaf.clone()),
    })
}

/// The twin of an argument, without the rounding of its floats: probabilities sum to 1, and a generator's row to 0.
fn balanced_twin(argument: &Value) -> Result<Value> {
    let twin = exact_twin(argument)?;
    let Some(items) = argument.as_list().filter(|items| floats_in(items).is_some()) else { return Ok(twin) };
    let numbers: Option<Vec<Expr>> = twin.items()?.map(|item| item.as_number().cloned()).collect();
    let Some(mut numbers) = numbers else { return items.map(balanced_twin).map(Value::List) };
    let (total, count): (Expr, _) = (numbers.iter().cloned().sum(), numbers.len());
    match numbers.iter_mut().find(|number| number.as_rational().is_some_and(|own| *own < 0)) {
        Some(diagonal) if is_rounding(&(&total / &*diagonal), count)? => *diagonal = &*diagonal - &total,
        None if is_rounding(&(&total - Expr::one()), count)? => numbers.iter_mut().for_each(|x| *x = &*x / &total),
        _ => {}
    }
    Value::list(numbers)
}

/// Gives a law the twin that `remake` makes from exact arguments, if its own hold floats.
pub fn twinned(law: Law, arguments: &[Value], mut remake: impl FnMut(Vec<Value>) -> Result<Law>) -> Law {
    let Some(floats) = floats_in(arguments) else { return law };
    if arguments.iter().map(|argument| argument.size().bytes).sum::<usize>() > MOST_BYTES {
        return law.with_twin(floats, None);
    }
    // The fractions may fail a check that the floats pass, such as summing to one.
    let mut made_from = |twin_of: fn(&Value) -> Result<Value>| {
        job::catch(|| remake(arguments.iter().map(twin_of).collect::<Result<_>>()?)).unless_fatal().ok()
    };
    let twin = made_from(exact_twin).or_else(|| made_from(balanced_twin));
    law.with_twin(floats, twin)
}
