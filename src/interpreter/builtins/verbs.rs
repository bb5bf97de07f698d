//! What can be asked of a random variable.

use super::{Builtin, builtin};
use crate::algebra::Expr;
use crate::interpreter::call::{self, Call};
use crate::interpreter::uncertain::at_point;
use crate::law::{Curve, Law, Quantile, Statistic};
use crate::support::wanted::{self, Route};
use crate::support::{Fallback, Methods, Result};
use crate::value::Value;

pub const ENTRIES: &[Builtin] = &[
    builtin(
        "Mean",
        "X",
        "The expected value. Here, and in `Variance`, `StdDev` and `IDF`, a list of data stands for its empirical \
         distribution.",
        "Mean(Queue(Exp(1), Exp(10/9), 4))",
        |c| statistic(c, Statistic::Mean),
    ),
    builtin(
        "Variance",
        "X",
        "The variance. For a list of n values it divides by n, not n − 1.",
        "Variance(Erlang(mu, 3))",
        |c| statistic(c, Statistic::Variance),
    ),
    builtin("StdDev", "X", "The standard deviation.", "StdDev(Erlang(mu, 3))", |c| statistic(c, Statistic::StdDev)),
    builtin(
        "CoefOfVar",
        "X",
        "The coefficient of variation: the standard deviation divided by the mean.",
        "CoefOfVar(Erlang(mu, 4))",
        |c| statistic(c, Statistic::CoefOfVar),
    ),
    builtin("Skewness", "X", "The third standardised moment.", "Skewness(Exp(mu))", |c| {
        statistic(c, Statistic::Skewness)
    }),
    builtin(
        "Kurtosis",
        "X",
        "The fourth standardised moment, not the excess kurtosis: 3 for a normal distribution.",
        "Kurtosis(Exp(mu))",
        |c| statistic(c, Statistic::Kurtosis),
    ),
    builtin("Moment", "X, r", "The raw moment E[X^r], for a whole number `r`.", "Moment(Exp(mu), 3)", |c| {
        let (law, order) = (c.law("X")?, c.count("r", 0)?);
        Ok(if order > 0 && law.mass_at_infinity().is_some() { Value::INFINITY } else { law.moment(order)?.into() })
    }),
    builtin(
        "PDF",
        "X, t=t",
        "The probability density at `t`, or the probability mass P(X = t) if the distribution is discrete. For a \
         waiting time `W` it is the density, and `CDF(W, 0)` is the probability of no wait.",
        "PDF(Queue(Exp(1), Exp(2), 2))",
        |c| at_time(c, Some([0, 0]), |law, t| law.curve(Curve::Density, t)),
    ),
    builtin("CDF", "X, t=t", "The cumulative distribution function P(X ≤ t).", "CDF(Exp(2), 1)", |c| {
        at_time(c, Some([0, 1]), |law, t| law.curve(Curve::Cdf, t))
    }),
    builtin("SF", "X, t=t", "The survival function, or tail probability, P(X > t).", "SF(Erlang(mu, 2))", |c| {
        at_time(c, Some([1, 0]), |law, t| law.curve(Curve::Survival, t))
    }),
    builtin(
        "HF",
        "X, t=t",
        "The hazard function: the density divided by P(X > t), or P(X = t)/P(X ≥ t) for a discrete distribution.",
        "HF(Erlang(1, 2))",
        |c| at_time(c, None, Law::hazard),
    ),
    builtin("CHF", "X, t=t", "The cumulative hazard, -log P(X > t).", "CHF(Exp(mu))", |c| {
        at_time(c, None, Law::cumulative_hazard)
    }),
    builtin(
        "IDF Quantile",
        "X, p",
        "The quantile or percentile (inverse distribution function): the smallest t with P(X ≤ t) ≥ `p`. It is exact \
         where a closed form exists, and otherwise a numerical root to any precision.",
        "IDF(Queue(Exp(1), Exp(2), 5), 9/10)",
        |c| {
            let (law, of_law) = (law_or_data(c)?, c.value("X")?.methods());
            let digits = c.digits();
            c.get("p", |name, p| {
                each_point(p, of_law, |p| {
                    on_its_route(&law, &call::number(name, p)?, digits, &|p| match law.quantile(p)? {
                        Quantile::At(value) => Ok(value.into()),
                        Quantile::Tied(value) => {
                            let p = p.brief();
                            crate::support::job::warn(format!(
                                "the distribution function at {value} cannot be distinguished from {p}, and is taken \
                                 to reach it"
                            ));
                            Ok(value.into())
                        }
                        Quantile::Infinite => Ok(Value::INFINITY),
                    })
                })
            })
        },
    ),
    builtin("MGF", "X, s=s", "The moment generating function E[exp(sX)].", "MGF(Exp(mu), s)", |c| {
        transform(&c.law("X")?, &-c.number("s")?)
    }),
    builtin("Laplace", "X, s=s", "The Laplace transform E[exp(-sX)].", "Laplace(Erlang(mu, 2), s)", |c| {
        transform(&c.law("X")?, &c.number("s")?)
    }),
    builtin(
        "VerifyPDF",
        "X",
        "Whether the closed-form density integrates to exactly 1 and, if it has no symbols, is non-negative on a grid \
         of points.",
        "VerifyPDF(Queue(Exp(1), Exp(1), 6, 2, 3))",
        |c| Ok(c.law("X")?.is_valid()?.into()),
    ),
];

fn statistic(c: &mut Call, statistic: Statistic) -> Result<Value> {
    let law = law_or_data(c)?;
    let is_size = matches!(statistic, Statistic::Mean | Statistic::Variance | Statistic::StdDev);
    Ok(if is_size && law.mass_at_infinity().is_some() { Value::INFINITY } else { law.statistic(statistic)?.into() })
}

fn transform(law: &Law, s: &Expr) -> Result<Value> {
    at_point(s, |s| Ok(law.curve(Curve::Laplace, s)?.into()))
}

/// A law, or the empirical law of a list without its missing values.
fn law_or_data(c: &mut Call) -> Result<Law> {
    c.get("X", |name, value| {
        let Value::List(items) = value else { return call::law(name, value) };
        let present = Value::list(items.iter().filter(|item| !matches!(item, Value::Nothing)).cloned())?;
        let data = call::each(name, &present, call::number)?;
        if data.len() < items.len() {
            crate::support::job::warn(format!(
                "left out {} of {} values, which are missing",
                items.len() - data.len(),
                items.len()
            ));
        }
        Law::empirical(&data)
    })
}

/// Each answer rests on the distribution and on its own point.
fn each_point(points: &Value, of_law: Methods, ask: impl Fn(&Value) -> Result<Value>) -> Result<Value> {
    points.map_leaves(&mut |point| Value::traced(of_law | point.methods(), || ask(point)))
}

/// The answer at a float is a float, so it takes the route in floats where that gives all its digits. A discrete
/// distribution has exact answers there.
fn on_its_route(law: &Law, point: &Expr, digits: u32, ask: &dyn Fn(&Expr) -> Result<Value>) -> Result<Value> {
    let own_digits = point.float_digits().filter(|_| point.is_narrow() && !point.is_zero());
    let is_open = || wanted::now().route != Route::Floats && law.floats().is_none() && !law.is_discrete();
    let Some(own_digits) = own_digits.filter(|_| is_open()) else { return at_point(point, ask) };
    let (answer, took_shortcut) = wanted::on_route(Route::Floats, own_digits.saturating_sub(digits), || ask(point));
    match answer.unless_fatal() {
        answer if !took_shortcut => answer,
        Ok(Value::Number(number, _)) if !number.has_lost_digits() => Ok(number.evalf(own_digits)?.into()),
        _ => ask(point),
    }
}

/// A function of time at one point or at each of a list. `far` holds its values at minus and plus infinity.
fn at_time(c: &mut Call, far: Option<[usize; 2]>, function: fn(&Law, &Expr) -> Result<Expr>) -> Result<Value> {
    let (law, of_law) = (c.law("X")?, c.value("X")?.methods());
    // The values at the bounds of a float say nothing of a mass between them.
    let is_mass = matches!(c.function(), "PDF" | "HF") && law.is_discrete();
    let digits = c.digits();
    each_point(&c.value("t")?, of_law, |t| match (t, far) {
        (Value::Infinity { negative: true }, Some([before, _])) => Ok(before.into()),
        // What never comes is where it was at the start.
        (Value::Infinity { .. }, Some([_, 1])) => Ok(law.finite_mass()?.into()),
        (Value::Infinity { .. }, Some([1, _])) => Ok(law.mass_at_infinity().unwrap_or_else(Expr::zero).into()),
        (Value::Infinity { .. }, Some(_)) => Ok(0.into()),
        (Value::Number(t, _), _) if is_mass => Ok(function(&law, t)?.into()),
        _ => {
            let t = call::number("t", t).map_err(|error| c.blame("t", error))?;
            on_its_route(&law, &t, digits, &|t| Ok(function(&law, t)?.into()))
        }
    })
}
