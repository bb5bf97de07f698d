//! Limits, integrals and roots.

use std::cell::Cell;

use super::formulas::warn_if_negative;
use super::{Builtin, Mode, builtin};
use crate::algebra::{Expr, Extended, root_between};
use crate::interpreter::call::{self, Argument, Call};
use crate::support::{Fallback, Result, invalid, job};
use crate::syntax::{Kind, Name, Node, Operator};
use crate::value::Value;

pub const ENTRIES: &[Builtin] = &[
    builtin(
        "limit",
        "expr, x=a...",
        "The limit as the symbol `x` goes to `a`, which may be infinite. Both sides must agree, unless a third \
         argument, `\"left\"` or `\"right\"`, asks for a one-sided limit. Zero is approached from the right, as \
         symbols are positive.",
        "limit(PDF(HypoExp([a, b])), b=a)",
        limit,
    )
    .mode(Mode::Lazy),
    builtin(
        "int",
        "expr, t=a..b...",
        "The exact definite integral over the symbol `t`; either limit may be infinite. It takes polynomials times \
         exponentials, powers, and rational functions whose denominators split into linear factors, also piecewise \
         with `Heaviside`.",
        "int(t*PDF(Erlang(mu, 2)), t=0..infinity)",
        integral,
    )
    .mode(Mode::Lazy),
    builtin(
        "fsolve",
        "expr, a..b...",
        "A numerical root between `a` and `b`, verified by a change of sign. `expr` is a function; with `x=a..b` it is \
         a formula or an equation in `x`.",
        "fsolve(mu -> Mean(Queue(Exp(1), Exp(mu), 2)) - 3, 1/100..10)",
        solve,
    )
    .mode(Mode::Lazy),
];

fn extended(value: Extended) -> Value {
    match value {
        Extended::Finite(number) => number.into(),
        Extended::Infinite { negative } => Value::Infinity { negative },
    }
}

/// The second argument as `name = node`. `form` shows the call, which takes up to `most` arguments.
fn binding<'c>(c: &Call<'c, '_>, form: &str, most: usize) -> Result<(&'c Name, &'c Node)> {
    let found = match c.rest.first() {
        Some(Argument::Written(node)) if c.rest.len() < most => node.as_binding(Operator::Equal),
        _ => None,
    };
    found.ok_or_else(|| invalid!("{} must be called as {form}", c.function()))
}

/// The ends of a range. Only here may they be infinite.
fn ends(c: &mut Call, range: &Argument) -> Result<[Extended; 2]> {
    if let Argument::Written(Node { kind: Kind::Chain(from, rest), .. }) = range
        && let [(Operator::Range, to)] = &rest[..]
    {
        let mut end = |node| c.run.convert(node, c.scope, |value| call::extended("an end of the range", value));
        return Ok([end(from)?, end(to)?]);
    }
    match range.value(c.run, c.scope)? {
        Value::Range(ends) => Ok([ends.0.clone(), ends.1.clone()].map(Extended::Finite)),
        other => Err(call::wrong("the range", "written a..b", &other)),
    }
}

/// The symbol that stands for `-name` where that is positive. No script can write it.
pub(super) fn mirror_of(name: &str) -> Name {
    format!("{name}'").into()
}

/// A formula may hold a symbol's mirror, if a function of the script is called below zero.
pub(super) fn derivative(formula: &Expr, name: &str) -> Expr {
    let (slope, mirror) = (formula.diff(name), mirror_of(name));
    if formula.symbols().contains(&mirror) { slope - formula.diff(&mirror) } else { slope }
}

/// `expr`, in which the name stands for `variable`, whatever value it has outside.
fn value_with(c: &mut Call, name: &Name, variable: Expr) -> Result<Value> {
    let scope = c.scope.with(name, variable.clone().into()).with(&call::default_of(name), variable.into());
    c.argument("expr").cloned().map_or(Ok(Value::Nothing), |formula| formula.value(c.run, &scope))
}

/// Applies `change` to each formula in that value.
fn each_formula(
    c: &mut Call,
    name: &Name,
    variable: Expr,
    change: impl Fn(&Expr) -> Result<Extended>,
) -> Result<Value> {
    let value = value_with(c, name, variable)?;
    each_in(c, &value, change)
}

fn each_in(c: &Call, value: &Value, change: impl Fn(&Expr) -> Result<Extended>) -> Result<Value> {
    value.map_leaves(&mut |leaf| {
        change(&call::number("expr", leaf).map_err(|error| c.blame("expr", error))?).map(extended)
    })
}

fn limit(c: &mut Call) -> Result<Value> {
    let (name, point) = binding(c, "limit(expr, x=a)", 3)?;
    let point = c.run.convert(point, c.scope, |value| call::extended(name, value))?;
    let side = c.rest.get(1).cloned().map(|side| side.value(c.run, c.scope)).transpose()?;
    let from_below = side.as_ref().map(is_left).transpose()?;
    let side_of_zero = point.compare(&Extended::Finite(Expr::zero()))?;
    let (symbol, mirror) = (Expr::symbol(name), mirror_of(name));
    if side_of_zero.is_some_and(|side| side.is_lt() || (side.is_eq() && from_below == Some(true))) {
        let formulas = job::catch(|| value_with(c, name, -Expr::symbol(&mirror)));
        // A call that needs the symbol itself, such as `diff`, refuses its negative.
        if let Ok(formulas) = formulas.unless_fatal() {
            return each_in(c, &formulas, |formula| {
                if formula.symbols().contains(name) {
                    warn_if_negative(name, &Expr::from(-1));
                }
                let mirrored = formula.subs(&[(name.clone(), -Expr::symbol(&mirror))])?;
                mirrored
                    .limit(&mirror, &point.times_sign(-1), from_below.map(|from_below| !from_below))
                    .map_err(|error| error.help(format!("{mirror} stands for -{name}, so left and right are swapped")))
            });
        }
        warn_if_negative(name, &Expr::from(-1));
    }
    each_formula(c, name, symbol, |formula| formula.limit(name, &point, from_below))
}

/// Maple writes the side as a bare name.
fn is_left(side: &Value) -> Result<bool> {
    match call::text("the side", side).or_else(|_| call::symbol("the side", side)).as_deref() {
        Ok("left") => Ok(true),
        Ok("right") => Ok(false),
        _ => Err(call::wrong("the side", "\"left\" or \"right\"", side)),
    }
}

fn integral(c: &mut Call) -> Result<Value> {
    let (name, range) = binding(c, "int(expr, t=a..b)", 2)?;
    let [from, to] = ends(c, &Argument::Written(range))?;
    let zero = Extended::Finite(Expr::zero());
    if [from.compare(&zero)?, to.compare(&zero)?].contains(&Some(std::cmp::Ordering::Less)) {
        return across_zero(c, name, [from, to]);
    }
    each_formula(c, name, Expr::symbol(name), |formula| formula.integral(name, &from, &to))
}

/// A formula in a symbol has lost its steps below zero, so the part there is taken over the symbol's negative.
fn across_zero(c: &mut Call, name: &Name, ends: [Extended; 2]) -> Result<Value> {
    let (symbol, zero) = (Expr::symbol(name), Extended::Finite(Expr::zero()));
    let mirror = mirror_of(name);
    let mut part = |sign: i32| {
        let [from, to] = ends.each_ref().map(|end| end.times_sign(sign).positive_part());
        let (from, to) = if sign > 0 { (from?, to?) } else { (to?, from?) };
        if sign > 0 {
            return each_formula(c, name, symbol.clone(), |formula| formula.integral(name, &from, &to));
        }
        each_formula(c, name, -Expr::symbol(&mirror), |formula| {
            if formula.symbols().contains(name) && [&from, &to] != [&zero; 2] {
                if from.finite().and(to.finite()).is_none() {
                    return Err(invalid!(
                        "this formula was made for a positive {name}, so it cannot be taken to -infinity"
                    )
                    .help(format!("start at 0, or write {name} inside the call, as in PDF(X, {name})")));
                }
                warn_if_negative(name, &Expr::from(-1));
            }
            let mirrored = formula.subs(&[(name.clone(), -&symbol), (mirror.clone(), symbol.clone())])?;
            mirrored.integral(name, &from, &to)
        })
    };
    let (below, above) = (part(-1)?, part(1)?);
    below
        .apply(Operator::Add, &above)
        .map_err(|_| invalid!("the integral has no value: it is infinite with both signs"))
}

fn solve(c: &mut Call) -> Result<Value> {
    let ([range], Some(written)) = (&c.rest.clone()[..], c.argument("expr").cloned()) else {
        return Err(invalid!("fsolve must be called as fsolve(f, a..b), or as fsolve(expr, x=a..b)"));
    };
    let named = if let Argument::Written(node) = range { node.as_binding(Operator::Equal) } else { None };
    let [from, to] = ends(c, &named.map_or_else(|| range.clone(), |(_, range)| Argument::Written(range)))?;
    let function = if named.is_none() { c.get("expr", call::function)? } else { Value::Nothing };
    let digits = c.digits();
    let is_misapplied = Cell::new(false);
    let mut attempt = |working: u32| {
        let mut at = |x: &Expr| {
            let outer = std::mem::replace(&mut c.run.state.digits, working);
            let value = job::catch(|| match named {
                Some((name, _)) => difference(c, &written, name, x, &is_misapplied),
                None => call::number("the function's value", &c.run.apply(&function, [x.clone().into()])?),
            });
            c.run.state.digits = outer;
            value
        };
        root_between(&mut at, [&from, &to], digits)
    };
    let root = attempt(digits);
    if let Some((name, _)) = named.filter(|_| is_misapplied.get())
        && !matches!(&root, Ok(root) if root.range.lo >= 0)
    {
        warn_if_negative(name, &Expr::from(-1));
    }
    let mut root = root?;
    // A function in floats may need more digits than its root has.
    if root.known_digits() < digits
        && let Ok(finer) = attempt(digits + 10).unless_fatal()
    {
        root = finer;
    }
    if root.known_digits() < digits {
        job::warn(format!("the function's values determine only {} digits of the root", root.known_digits()));
    }
    Ok(Expr::float(root).into())
}

/// A formula, or the left side of an equation less the right, where the name has a value. `is_misapplied` is set if
/// a negative value meets a formula that was made before, for a positive one.
fn difference(c: &mut Call, written: &Argument, name: &Name, x: &Expr, is_misapplied: &Cell<bool>) -> Result<Expr> {
    let is_negative = x.order(&Expr::zero())?.is_lt();
    let default = if is_negative { x.clone() } else { Expr::symbol(name) };
    let scope = c.scope.with(name, x.clone().into()).with(&call::default_of(name), default.into());
    let mut side = |side: &Argument| {
        let value = match side.value(c.run, &scope)? {
            function if function.is_function() => c.run.apply(&function, [x.clone().into()])?,
            value => value,
        };
        let formula = call::number("expr", &value)?;
        is_misapplied.set(is_misapplied.get() || (is_negative && formula.symbols().contains(name)));
        formula.subs(&[(name.clone(), x.clone())])
    };
    if let Argument::Written(Node { kind: Kind::Chain(left, rest), .. }) = written
        && let [(Operator::Equal, right)] = &rest[..]
    {
        return Ok(side(&Argument::Written(left))? - side(&Argument::Written(right))?);
    }
    side(written)
}
