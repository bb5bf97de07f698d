//! Lists, sums and products.

use super::formulas::mentions;
use super::{Builtin, Mode, builtin};
use crate::algebra::Expr;
use crate::interpreter::call::{self, Argument, Call};
use crate::support::method::Kind;
use crate::support::{Methods, Result, invalid, job, limits};
use crate::syntax::Operator;
use crate::value::{List, Value, position};

pub const ENTRIES: &[Builtin] = &[
    builtin(
        "seq",
        "expr, n=range...",
        "The list of `expr` for each `n=1..10` or `n in L`; a third argument is the step. Directly inside brackets its \
         items are spliced in.",
        "[0, seq(n^2, n=1..4)]",
        |c| {
            over_index(c, |items| {
                limits::ITEMS.check(items.size_hint().0 as f64)?;
                List::collect(items).map(Value::List)
            })
        },
    )
    .mode(Mode::Lazy),
    builtin(
        "add",
        "expr, n=range...",
        "The sum of `expr` over `n=1..10` or `n in L`, or of one list.",
        "add(1/n, n=1..10)",
        |c| over_index(c, |items| combine(items, Operator::Add)),
    )
    .mode(Mode::Lazy),
    builtin(
        "mul",
        "expr, n=range...",
        "The product of `expr` over `n=1..10` or `n in L`, or of one list.",
        "mul(1 - p, p in [1/2, 1/3])",
        |c| over_index(c, |items| combine(items, Operator::Multiply)),
    )
    .mode(Mode::Lazy),
    builtin("nops", "list", "How many items a list has, or rows a matrix or table.", "nops([4, 5, 6])", |c| {
        c.get("list", |_, list| {
            let chosen_by = match list {
                Value::Table(table) => table.columns()[0].1.chosen_by(),
                _ => list.as_list().map_or(Methods::NONE, List::chosen_by),
            };
            Ok(Value::from(list.items()?.len()).resting_on(chosen_by))
        })
    }),
    builtin(
        "map",
        "f, list, more...",
        "`f` applied to each item of a list, or each entry of a matrix, with any further arguments after it.",
        "map(Mean, [Exp(2), Erlang(2, 3)])",
        map,
    ),
    builtin(
        "replace",
        "list, i, value",
        "A copy of the list with item `i` changed to `value`.",
        "replace([4, 5, 6], 2, 0)",
        |c| {
            let (list, value) = (c.value("list")?, c.value("value")?);
            let items = list.as_list().ok_or_else(|| c.blame("list", call::wrong("list", "a list", &list)))?;
            let place = c.get("i", |_, index| position(index, items.len()))?;
            Value::list(items.iter().enumerate().map(|(own, item)| if own == place { &value } else { item }.clone()))
        },
    ),
    super::select::SELECT,
    super::select::REMOVE,
    builtin("sort", "list", "The numbers in ascending order.", "sort([3, 1/2, sqrt(2)])", |c| {
        let with_methods = |name: &str, item: &Value| Ok((call::number(name, item)?, item.methods()));
        let mut numbers = c.get("list", |name, list| call::each(name, list, with_methods))?;
        numbers.sort_by(|a, b| job::or_abort(a.0.order(&b.0)));
        let sorted = numbers.into_iter().map(|(number, methods)| Ok(Value::from(number).resting_on(methods)));
        Ok(Value::List(List::collect(sorted)?.with_origin(super::times::origin_of(&c.value("list")?))))
    }),
];

type Items<'a> = &'a mut dyn Iterator<Item = Result<Value>>;

fn over_index(c: &mut Call, consume: impl FnOnce(Items) -> Result<Value>) -> Result<Value> {
    let (index, step) = match &c.rest[..] {
        [] => return consume(&mut c.value("expr")?.items().map_err(|error| c.blame("expr", error))?.map(Ok)),
        [Argument::Written(index)] => (*index, None),
        [Argument::Written(index), step] => (*index, Some(step.clone())),
        _ => return Err(invalid!("expected a formula and one index, as in seq(n^2, n=1..10)")),
    };
    let Some((name, source)) = index.as_binding(Operator::Equal).or_else(|| index.as_binding(Operator::In)) else {
        return Err(invalid!("expected an index here, as in n=1..10 or n in L").at(&c.run.source, index.span.clone()));
    };
    let values = c.run.evaluate(source, c.scope)?;
    let items: Result<Box<dyn ExactSizeIterator<Item = Value>>> = match (&values, step) {
        (Value::Range(range), Some(step)) => {
            let step = call::number("the step", &step.value(c.run, c.scope)?)?;
            Value::progression(range.0.clone(), &range.1, step).map(|items| Box::new(items) as _)
        }
        (_, Some(_)) => Err(invalid!("a step needs a range, but got {}", values.describe())),
        (_, None) => values.items(),
    };
    let items = items.map_err(|error| error.at(&c.run.source, source.span.clone()))?;
    let (total, body) = (items.len(), c.argument("expr").cloned().unwrap_or(Argument::Ready(Value::Nothing, None)));
    consume(&mut items.enumerate().map(|(done, item)| {
        job::progress("items", done, total);
        let value = body.value(c.run, &c.scope.with(name, item.clone()))?;
        // A formula stored earlier may hold the index as a symbol.
        match item {
            Value::Number(number, provenance) if !number.is_symbolic() && mentions(&value, name) => {
                c.run.substitute(&value, &[(name.clone(), number)], provenance.methods)
            }
            _ => Ok(value),
        }
    }))
}

fn combine(items: Items, operator: Operator) -> Result<Value> {
    let (mut lists, mut methods) = (Vec::new(), Methods::NONE);
    let numbers = items.filter_map(|item| match item {
        // Simulated figures go one by one, which carries their standard errors.
        Ok(Value::Number(number, provenance)) if provenance.methods.kind() < Kind::Simulated => {
            methods |= provenance.methods;
            Some(Ok(number))
        }
        Ok(other) => {
            let next = lists.pop().map_or(Ok(other.clone()), |sum: Value| sum.apply(operator, &other));
            next.map(|next| lists.push(next)).err().map(Err)
        }
        Err(error) => Some(Err(error)),
    });
    let total: Result<Expr> = if operator == Operator::Add { numbers.sum() } else { numbers.product() };
    lists.iter().try_fold(Value::from(total?).resting_on(methods), |total, list| total.apply(operator, list))
}

fn map(c: &mut Call) -> Result<Value> {
    let (function, list, more) = (c.get("f", call::function)?, c.value("list")?, c.rest_values()?);
    let items = list.items().map_err(|error| c.blame("list", error))?;
    limits::ITEMS.check(items.len() as f64)?;
    let mut apply = |item: &Value| c.run.apply(&function, std::iter::once(item).chain(&more).cloned());
    match list {
        Value::Matrix(_) => list.map_leaves(&mut apply),
        _ => List::collect(items.map(|item| apply(&item))).map(Value::List),
    }
}
