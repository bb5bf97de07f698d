//! Numbers and formulas.

use std::sync::Arc;

use super::{Builtin, Mode, builtin};
use crate::algebra::Expr;
use crate::interpreter::Run;
use crate::interpreter::call::{self, Argument, Call};
use crate::numeric::log2;
use crate::support::wanted::{self, Route};
use crate::support::{ErrorKind, Methods, Result, Signal, invalid, job, limits};
use crate::syntax::{Kind, Name, Node, Operator};
use crate::value::Value;

pub const ENTRIES: &[Builtin] = &[
    builtin(
        "evalf",
        "x, digits=",
        "`x` as a floating-point number (a float), correctly rounded to `digits` significant digits (`Digits` by \
         default). It applies to every entry of a list, table or result.",
        "evalf(exp(1/10^20) - 1, 25)",
        evalf,
    )
    .mode(Mode::Lazy),
    builtin(
        "subs",
        "name=value..., expr",
        "Substitutes values for symbols in a formula, list, table or distribution, one after the other. Those in one \
         list, `[a=b, b=a]`, are substituted simultaneously.",
        "subs(lambda=1, mu=2, lambda/(lambda + mu))",
        subs,
    )
    .mode(Mode::Lazy),
    builtin(
        "diff",
        "expr, x, more...",
        "The derivative with respect to the symbol `x`, and then to any further ones.",
        "diff(t*exp(-mu*t), t)",
        |c| {
            let mut symbols = vec![c.get("x", call::symbol)?];
            for more in c.rest_values()? {
                symbols.push(call::symbol("each variable", &more)?);
            }
            each_number(c, "expr", |x| {
                Ok(symbols.iter().fold(x.clone(), |x, symbol| super::calculus::derivative(&x, symbol)))
            })
        },
    ),
    builtin(
        "simplify normal",
        "expr",
        "Returns `expr` unchanged, as every formula is kept in lowest terms. It is here so that Maple scripts run.",
        "simplify((a^2 - b^2)/(a - b))",
        |c| c.value("expr"),
    ),
    builtin(
        "expand",
        "expr",
        "Returns `expr` unchanged, as numerators are always kept multiplied out.",
        "expand((a + b)^2)",
        |c| c.value("expr"),
    ),
    builtin("numer", "expr", "The numerator in lowest terms.", "numer(1/a + 1/b)", |c| {
        each_number(c, "expr", |x| Ok(parts(x)?.0))
    }),
    builtin("denom", "expr", "The denominator in lowest terms.", "denom(0.35)", |c| {
        each_number(c, "expr", |x| Ok(parts(x)?.1))
    }),
    builtin(
        "exp",
        "x",
        "The exponential function. `Exp`, with a capital, is the distribution.",
        "exp(a)*exp(b)",
        |c| entrywise(c, |x| Ok(x.exp())),
    ),
    builtin("log ln", "x", "The natural logarithm.", "log(8*exp(x))", |c| entrywise(c, Expr::ln)),
    builtin("sqrt", "x", "The square root.", "sqrt(8/mu^2)", |c| entrywise(c, Expr::sqrt)),
    builtin("abs", "x", "The absolute value.", "abs(1 - sqrt(2))", |c| each_number(c, "x", Expr::abs)),
    builtin("floor", "x", "The largest whole number not above `x`.", "floor(exp(10))", |c| {
        each_number(c, "x", |x| Ok(x.floor()?.into()))
    }),
    builtin("ceil", "x", "The smallest whole number not below `x`.", "ceil(7/2)", |c| {
        each_number(c, "x", |x| Ok(-Expr::from((-x).floor()?)))
    }),
    builtin("round", "x", "The nearest whole number; a half goes away from zero.", "round([2.4, 2.5, -2.5])", |c| {
        each_number(c, "x", |x| {
            let size = Expr::from((x.abs()? + Expr::ratio(1, 2)).floor()?);
            Ok(if x.order(&Expr::zero())?.is_lt() { -size } else { size })
        })
    }),
    builtin("irem", "a, b", "The remainder of whole numbers, with the sign of `a`.", "irem(17, 5)", |c| {
        let [a, b] = ["a", "b"].map(|name| {
            c.get(name, |name, value| {
                value
                    .as_number()
                    .and_then(Expr::as_integer)
                    .cloned()
                    .ok_or_else(|| call::wrong(name, "a whole number", value))
            })
        });
        match (a?, b?) {
            (_, b) if b == 0 => Err(c.blame("b", invalid!("division by zero"))),
            (a, b) => Ok((a % b).into()),
        }
    }),
    builtin(
        "Heaviside",
        "x",
        "The unit step function: 1 for x ≥ 0, and 0 below. Piecewise formulas are written with it.",
        "CDF(Deterministic(2), t) - Heaviside(t - 2)",
        |c| each_number(c, "x", Expr::step),
    ),
    builtin(
        "min",
        "values...",
        "The smallest of the values, or of the items of lists among them.",
        "min([3, 1/2], sqrt(2))",
        |c| extreme(c, std::cmp::Ordering::Less),
    ),
    builtin(
        "max",
        "values...",
        "The largest of the values, or of the items of lists among them.",
        "max(mu, mu + 1)",
        |c| extreme(c, std::cmp::Ordering::Greater),
    ),
    builtin(
        "binomial",
        "n, k",
        "The binomial coefficient. `n` may be any number or formula.",
        "binomial(10, 3)",
        binomial,
    ),
];

fn each_number(c: &mut Call, name: &str, function: impl Fn(&Expr) -> Result<Expr>) -> Result<Value> {
    c.get(name, |name, value| {
        value.map_leaves(&mut |leaf| call::number(name, leaf).and_then(|_| leaf.map_number(&function)))
    })
}

/// A function that has another meaning for a square matrix.
fn entrywise(c: &mut Call, function: impl Fn(&Expr) -> Result<Expr>) -> Result<Value> {
    let value = c.value("x")?;
    if let (Value::Matrix(_), Some(rows)) = (&value, value.as_rows())
        && rows.len() > 1
        && rows.len() == rows[0].len()
    {
        let name = c.function();
        job::warn(format!("{name} is taken entry by entry, and is not the matrix function; map({name}, M) says so"));
    }
    each_number(c, "x", function)
}

/// For a symbol that is given this value.
pub(super) fn warn_if_negative(symbol: &str, value: &Expr) {
    if matches!(value.sign(), Ok(Some(std::cmp::Ordering::Less))) {
        job::warn(format!(
            "{symbol} is given a negative value, but symbols are taken to be positive: any abs, sqrt or Heaviside of \
             it was simplified for that"
        ));
    }
}

/// The argument is computed at the precision asked for, so that numeric models deliver that many digits too.
fn evalf(c: &mut Call) -> Result<Value> {
    let digits = c.optional("digits", call::digits)?.unwrap_or(c.digits());
    let outer = std::mem::replace(&mut c.run.state.digits, digits);
    let result = rounded_value(c, digits);
    c.run.state.digits = outer;
    let result = result?;
    if let Value::Number(Expr::Float(float), _) = &result
        && (1..digits).contains(&float.known_digits())
    {
        job::warn(format!(
            "only {} of the {digits} digits asked for are known, and only those are shown",
            float.known_digits()
        ));
    }
    Ok(result)
}

fn parts(fraction: &Expr) -> Result<(Expr, Expr)> {
    wanted::insist_on_exact();
    Ok(fraction.numer_denom())
}

/// Whether any float in it may not be rounded correctly.
fn is_in_doubt(value: &Value) -> bool {
    match value {
        Value::Number(number, _) => number.range_if_unsettled().is_some(),
        Value::List(items) | Value::Matrix(items) => items.iter().any(is_in_doubt),
        Value::Table(table) => table.columns().iter().any(|(_, cells)| cells.iter().any(is_in_doubt)),
        Value::Record(record) => record.ready().any(|(_, field)| is_in_doubt(field)),
        _ => false,
    }
}

/// A queue may answer in floats at once. If what is then done with the answer costs digits, it is asked for more of
/// them, and at last for the exact one.
fn rounded_value(c: &mut Call, digits: u32) -> Result<Value> {
    const SPARE_DIGITS: u32 = 20;
    let mut attempt = || {
        wanted::set_digits(digits);
        c.value("x")?.evalf(digits)
    };
    for spare in [0, SPARE_DIGITS] {
        match wanted::speculate(spare, &mut attempt) {
            (Ok(value), true) if is_in_doubt(&value) => {}
            // More digits may break a tie, and a float may be refused where the exact value is not.
            (Err(error), true)
                if error.signals(Signal::ExactValues) || error.wants_digits() || error.kind() == ErrorKind::Invalid => {
            }
            (result, _) => return result,
        }
    }
    wanted::on_route(Route::Rounded, SPARE_DIGITS, attempt).0
}

fn subs(c: &mut Call) -> Result<Value> {
    let Some((target, equations)) = c.rest.split_last().filter(|(_, equations)| !equations.is_empty()) else {
        return Err(invalid!("subs needs at least one name=value, and then a formula"));
    };
    // In `subs(t=2, PDF(X))` the default is the symbol, whatever an outer call takes `t` for.
    let named = equations.iter().flat_map(|equation| match equation {
        Argument::Written(Node { kind: Kind::List(nodes), .. }) => &nodes[..],
        Argument::Written(node) => std::slice::from_ref(*node),
        Argument::Ready(..) => &[],
    });
    let scope = named
        .filter_map(|node| node.as_binding(Operator::Equal))
        .fold(c.scope.clone(), |scope, (name, _)| scope.with(&call::default_of(name), Expr::symbol(name).into()));
    let mut value = target.value(c.run, &scope)?;
    for equation in equations {
        let nodes: &[Node] = match equation {
            Argument::Written(Node { kind: Kind::List(nodes), .. }) => nodes,
            Argument::Written(node) => std::slice::from_ref(node),
            Argument::Ready(..) => return Err(invalid!("subs needs its equations written out, as in subs(x=1, f)")),
        };
        let (mut pairs, mut methods) = (Vec::new(), Methods::NONE);
        for node in nodes {
            let Some((name, replacement)) = node.as_binding(Operator::Equal) else {
                return Err(invalid!("subs expects name=value here").at(&c.run.source, node.span.clone()));
            };
            let (number, own) =
                c.run.convert(replacement, c.scope, |value| Ok((call::number(name, value)?, value.methods())))?;
            pairs.push((name.clone(), number));
            methods |= own;
        }
        value = c.run.substitute(&value, &pairs, methods)?;
    }
    Ok(value)
}

impl Run<'_> {
    /// A law is made again from its call, so rates that become equal are no trouble. `methods` are those of the numbers
    /// that are put in.
    pub(super) fn substitute(&mut self, value: &Value, pairs: &[(Name, Expr)], methods: Methods) -> Result<Value> {
        pairs.iter().for_each(|(symbol, number)| warn_if_negative(symbol, number));
        let changes = |leaf: &Value| pairs.iter().any(|(name, _)| mentions(leaf, name));
        value.map_leaves(&mut |leaf| match leaf {
            Value::Number(..) => {
                let replaced = leaf.map_number(&|number| number.subs(pairs))?;
                Ok(if changes(leaf) { replaced.resting_on(methods) } else { replaced })
            }
            Value::Range(range) => Ok(Value::Range(Arc::new((range.0.subs(pairs)?, range.1.subs(pairs)?)))),
            Value::Object(_) if !changes(leaf) && pairs.iter().any(|(name, _)| is_in_rules(leaf, name)) => {
                Err(invalid!("subs cannot change the rules of a MarkovChain").help(
                    "substitute in the answer, as in subs(mu=2, Mean(...)), or make the chain in a function of its \
                     rates",
                ))
            }
            Value::Object(object) if changes(leaf) => {
                let arguments = object.arguments.map(|argument| self.substitute(argument, pairs, methods))?;
                self.apply(&Value::Builtin(object.constructor), arguments.iter().cloned())
            }
            _ => Ok(leaf.clone()),
        })
    }
}

pub(super) fn mentions(value: &Value, symbol: &Name) -> bool {
    match value {
        Value::Number(number, _) => number.is_symbolic() && number.symbols().contains(symbol),
        Value::List(list) | Value::Matrix(list) => list.iter().any(|item| mentions(item, symbol)),
        Value::Object(object) => object.arguments.iter().any(|item| mentions(item, symbol)),
        _ => false,
    }
}

fn extreme(c: &mut Call, wanted: std::cmp::Ordering) -> Result<Value> {
    let mut best: Option<Value> = None;
    Value::list(c.rest_values()?)?.map_leaves(&mut |leaf| {
        if leaf.order(best.as_ref().unwrap_or(leaf))? == wanted || best.is_none() {
            best = Some(leaf.clone());
        }
        Ok(Value::Nothing)
    })?;
    best.ok_or_else(|| invalid!("at least one value is needed"))
}

fn binomial(c: &mut Call) -> Result<Value> {
    let (n, mut k) = (c.number("n")?, c.number("k")?);
    if let (Some(top), Some(bottom)) = (n.as_integer(), k.as_integer()) {
        if *bottom < 0 || (*top >= 0 && bottom > top) {
            return Ok(0.into());
        }
        if *top >= 0 {
            k = bottom.clone().min(top.clone() - bottom).into();
        }
    }
    let k = call::count("k", &k.into(), 0).map_err(|error| c.blame("k", error))?;
    let Some(top) = n.as_integer() else {
        limits::WORK.check((k as f64).powi(if n.is_symbolic() { 3 } else { 2 }) * 10.0)?;
        return Ok((0..k).map(|i| (&n - Expr::from(i)) / Expr::from(i + 1)).product::<Expr>().into());
    };
    let bits = k as f64 * ((log2(top) - (k as f64).log2()).clamp(0.0, 1e18) + 1.5);
    limits::NUMBER_DIGITS.check(bits * std::f64::consts::LOG10_2)?;
    Ok(top.clone().binomial(k as u32).into())
}

fn is_in_rules(value: &Value, symbol: &Name) -> bool {
    match value {
        _ if let Some(chain) = value.inner::<super::ChainModel>() => chain.process.symbols().contains(symbol),
        Value::Object(object) => object.arguments.iter().any(|argument| is_in_rules(argument, symbol)),
        _ => false,
    }
}
