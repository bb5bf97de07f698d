//! Making random variables.

use super::twins::twinned;
use super::{Builtin, builtin};
use crate::algebra::Expr;
use crate::fit::{gamma_with, lognormal_with};
use crate::interpreter::call::{self, Call};
use crate::law::Law;
use crate::support::Result;
use crate::value::Value;

pub const ENTRIES: &[Builtin] = &[
    builtin(
        "Exp ExponentialRV Exponential",
        "rate",
        "The exponential distribution, with mean 1/`rate`: the interarrival time of Poisson arrivals, and the M of \
         M/M/1. `Exp(mean=)` takes the mean instead.",
        "Mean(Exp(mu))",
        |c| made(c, |c| Law::exponential(c.positive("rate")?)),
    )
    .or_named(&[builtin("Exp", "mean", "", "", |c| {
        restated(c, "Exp", &["mean"], |given| {
            let rate = Expr::one().checked_div(&given[0])?;
            Ok(([rate.clone().into()], Law::exponential(rate)?))
        })
    })]),
    builtin(
        "Erlang ErlangRV",
        "rate, stages",
        "The Erlang distribution (E_k): the sum of `stages` exponential times, each with this `rate`. `Erlang(mean=, \
         stages=)` takes the mean of the sum instead.",
        "PDF(Erlang(2, 3), t)",
        |c| made(c, |c| Law::erlang(c.positive("rate")?, c.count("stages", 1)?)),
    )
    .or_named(&[builtin("Erlang", "mean, stages", "", "", |c| {
        let stages = c.count("stages", 1)?;
        restated(c, "Erlang", &["mean"], |given| {
            let rate = Expr::from(stages).checked_div(&given[0])?;
            Ok(([rate.clone().into(), stages.into()], Law::erlang(rate, stages)?))
        })
    })]),
    builtin(
        "HypoExp HypoExponentialRV",
        "rates",
        "The hypoexponential distribution: the sum of exponential times with these `rates`, which may repeat.",
        "Variance(HypoExp([1, 1, 2]))",
        |c| made(c, |c| Law::hypoexponential(rates(c)?)),
    ),
    builtin(
        "HyperExp HyperExponentialRV",
        "probs, rates",
        "The hyperexponential distribution (H_k): exponential with `rates[i]`, with probability `probs[i]`.",
        "Mean(HyperExp([1/4, 3/4], [1, 3]))",
        |c| made(c, |c| Law::hyperexponential(&c.numbers("probs")?, rates(c)?)),
    ),
    builtin(
        "Coxian",
        "rates, continue",
        "The Coxian distribution: exponential phases in series. `continue[i]` is the probability of going on after \
         phase i, so it has one entry fewer than `rates`.",
        "Mean(Coxian([1, 1/4], [3/10]))",
        |c| made(c, |c| Law::coxian(rates(c)?, &c.numbers("continue")?)),
    ),
    builtin(
        "PhaseType",
        "start, T",
        "The phase-type distribution (PH): the time to absorption of a Markov chain with initial probabilities `start` \
         and subgenerator `T`. Cycles are allowed. Every phase-type distribution has the fields `start` and `T`.",
        "Mean(PhaseType([1, 0], [[-2, 2], [1, -4]]))",
        |c| {
            made(c, |c| {
                let row = |name: &str, row: &Value| call::each(name, row, call::number);
                Law::from_subgenerator(&c.numbers("start")?, &c.get("T", |name, rows| call::each(name, rows, row))?)
            })
        },
    ),
    builtin(
        "Deterministic",
        "d",
        "The constant `d`, as a distribution: the D of M/D/1.",
        "Variance(Deterministic(5))",
        |c| made(c, |c| Ok(Law::deterministic(&c.number("d")?))),
    ),
    builtin(
        "Discrete",
        "values, probs",
        "The discrete distribution that takes `values[i]` with probability `probs[i]`.",
        "CDF(Discrete([1/2, 3/2], [1/4, 3/4]), 1)",
        |c| made(c, |c| Law::discrete(&c.numbers("values")?, &c.numbers("probs")?)),
    ),
    builtin(
        "Empirical",
        "data",
        "The empirical distribution: each observation in `data` has the same probability.",
        "IDF(Empirical([3, 1, 4, 1, 5]), 1/2)",
        |c| made(c, |c| Law::empirical(&c.numbers("data")?)),
    ),
    builtin(
        "Uniform UniformRV",
        "a, b",
        "The continuous uniform distribution between `a` and `b`.",
        "Variance(Uniform(0, b))",
        |c| made(c, |c| Law::uniform(c.number("a")?, c.number("b")?)),
    ),
    builtin(
        "Triangular TriangularRV",
        "a, mode, b",
        "The triangular distribution with minimum `a`, most likely value `mode` and maximum `b`.",
        "Mean(Triangular(2, 4, 7))",
        |c| made(c, |c| Law::triangular(c.number("a")?, c.number("mode")?, c.number("b")?)),
    ),
    builtin(
        "Gamma GammaRV",
        "rate, shape",
        "The gamma distribution, with mean `shape`/`rate`. The rate comes first, unlike in most textbooks. \
         `Gamma(shape=, scale=)` and `Gamma(mean=, sd=)` take those parameters instead.",
        "CDF(Gamma(2, 1/2), 1)",
        |c| made(c, |c| Law::gamma(c.positive("rate")?, c.positive("shape")?)),
    )
    .or_named(&[
        builtin("Gamma", "mean, sd", "", "", |c| {
            from_moments(c, "Gamma", "sd", |mean, deviation| {
                let [rate, shape] = gamma_with(mean, deviation);
                Ok(([rate.clone().into(), shape.clone().into()], Law::gamma(rate, shape)?))
            })
        }),
        builtin("Gamma", "shape, scale", "", "", |c| from_scale(c, Law::gamma)),
    ]),
    builtin(
        "LogNormal LogNormalRV",
        "mu, sigma",
        "The lognormal distribution, whose logarithm has mean `mu` and standard deviation `sigma`. `LogNormal(mean=, \
         sd=)` takes those of the variable itself.",
        "Mean(LogNormal(0, 1/2))",
        |c| made(c, |c| Ok(Law::lognormal(c.number("mu")?, c.positive("sigma")?))),
    )
    .or_named(&[builtin("LogNormal", "mean, sd", "", "", |c| {
        from_moments(c, "LogNormal", "sd", |mean, deviation| {
            let [mu, sigma] = lognormal_with(mean, deviation)?;
            Ok(([mu.clone().into(), sigma.clone().into()], Law::lognormal(mu, sigma)))
        })
    })]),
    builtin(
        "Weibull WeibullRV",
        "rate, shape",
        "The Weibull distribution, with P(X > t) = exp(-(`rate` t)^`shape`). `Weibull(shape=, scale=)`, where the \
         scale is 1/`rate`, and `Weibull(mean=, sd=)` take those parameters instead.",
        "Mean(Weibull(1/3, 2))",
        |c| made(c, |c| Law::weibull(c.positive("rate")?, c.positive("shape")?)),
    )
    .or_named(&[
        builtin("Weibull", "mean, sd", "", "", |c| {
            from_moments(c, "Weibull", "sd", |mean, deviation| {
                Law::weibull_with(mean, deviation).map(|(parameters, law)| (parameters.map(Value::from), law))
            })
        }),
        builtin("Weibull", "shape, scale", "", "", |c| from_scale(c, Law::weibull)),
    ]),
    builtin(
        "Affine",
        "X, a, b=0",
        "The distribution of `X` scaled and shifted. It is usually written `a*X + b`.",
        "Variance(Affine(Exp(2), 3, 1)) = Variance(3*Exp(2) + 1)",
        |c| c.value("X")?.affine(&c.law("X")?, c.number("a")?, c.number("b")?),
    ),
    builtin(
        "Truncate",
        "X, a, b",
        "The truncated distribution: `X` conditional on `a` ≤ `X` ≤ `b`. Either limit may be infinite.",
        "Mean(Truncate(Exp(1), 2, infinity))",
        |c| made(c, |c| c.law("X")?.truncated(bound(c, "a", true)?, bound(c, "b", false)?)),
    ),
    builtin(
        "Convolution",
        "X, Y=, more...",
        "The distribution of the sum of independent random variables, given one by one or as a list.",
        "PDF(Convolution(Exp(1), Exp(2)))",
        |c| made(c, |c| Ok(Law::sum_of(all_laws(c)?.into_iter().map(|law| (law, 1)).collect()))),
    ),
    builtin(
        "ConvolutionIID",
        "X, n",
        "The sum of `n` independent copies of `X`.",
        "Variance(ConvolutionIID(Exp(mu), 5))",
        |c| made(c, |c| Ok(c.law("X")?.repeated(c.count("n", 1)?))),
    ),
    builtin(
        "Mixture",
        "weights, laws",
        "The mixture distribution: it is the distribution `laws[i]` with probability `weights[i]`.",
        "Mean(Mixture([0.06, 0.94], [Exp(1), Exp(2)]))",
        |c| {
            made(c, |c| {
                Law::mixture(&c.numbers("weights")?, c.get("laws", |name, value| call::each(name, value, call::law))?)
            })
        },
    ),
    builtin(
        "Minimum",
        "X, Y=, more...",
        "The smallest of independent random variables, given one by one or as a list.",
        "Mean(Minimum(Exp(1), Deterministic(2)))",
        |c| made(c, |c| Ok(Law::extreme(&all_laws(c)?, false))),
    ),
    builtin(
        "Maximum",
        "X, Y=, more...",
        "The largest of independent random variables, given one by one or as a list.",
        "Mean(Maximum(Exp(1), Exp(2)))",
        |c| made(c, |c| Ok(Law::extreme(&all_laws(c)?, true))),
    ),
    builtin(
        "MinimumIID",
        "X, n",
        "The smallest of `n` independent copies of `X`.",
        "Mean(MinimumIID(Exp(mu), 5))",
        |c| made(c, |c| c.law("X")?.order_statistic(c.count("n", 1)?, 1)),
    ),
    builtin(
        "MaximumIID",
        "X, n",
        "The largest of `n` independent copies of `X`.",
        "Mean(MaximumIID(Uniform(0, 1), 5))",
        |c| made(c, |c| c.law("X")?.order_statistic(c.count("n", 1)?, c.count("n", 1)?)),
    ),
    builtin(
        "OrderStat",
        "X, n, r",
        "The order statistic: the `r`-th smallest of `n` independent copies of `X`.",
        "Mean(OrderStat(Exp(1), 5, 2))",
        |c| made(c, |c| c.law("X")?.order_statistic(c.count("n", 1)?, c.count("r", 1)?)),
    ),
];

/// The arguments of the usual call that makes a law, and the law.
type Fitted<const N: usize> = Result<([Value; N], Law)>;

/// A law from other positive parameters than its usual ones. It prints as the usual call of `constructor`.
fn restated<const N: usize>(
    c: &mut Call,
    constructor: &'static str,
    names: &[&str],
    fit: impl Fn(&[Expr]) -> Fitted<N>,
) -> Result<Value> {
    let (arguments, law) = fit(&names.iter().map(|name| c.positive(name)).collect::<Result<Vec<_>>>()?)?;
    let remake = |exact: Vec<Value>| {
        let given: Result<Vec<_>> = names.iter().zip(&exact).map(|(name, value)| call::number(name, value)).collect();
        Ok(fit(&given?)?.1)
    };
    Value::object(constructor, arguments.into(), twinned(law, &c.values()?, remake))
}

/// A law from its mean and a measure of spread.
pub fn from_moments(
    c: &mut Call,
    constructor: &'static str,
    spread: &str,
    fit: fn(&Expr, &Expr) -> Fitted<2>,
) -> Result<Value> {
    restated(c, constructor, &["mean", spread], |given| fit(&given[0], &given[1]))
}

/// A law whose usual parameters are 1/scale and the shape.
fn from_scale(c: &mut Call, make: fn(Expr, Expr) -> Result<Law>) -> Result<Value> {
    let constructor = c.function();
    restated(c, constructor, &["shape", "scale"], |given| {
        let (shape, rate) = (given[0].clone(), Expr::one().checked_div(&given[1])?);
        Ok(([rate.clone().into(), shape.clone().into()], make(rate, shape)?))
    })
}

/// At least one law, from the arguments or from a list that is the only one.
fn all_laws(c: &mut Call) -> Result<Vec<Law>> {
    if !c.has("Y") && c.value("X")?.as_list().is_some_and(|list| !list.is_empty()) {
        return c.get("X", |name, value| call::each(name, value, call::law));
    }
    let mut laws = vec![c.law("X")?];
    laws.extend(c.optional("Y", call::law)?);
    for (index, more) in c.rest_values()?.iter().enumerate() {
        laws.push(call::law(&format!("argument {}", index + 3), more)?);
    }
    Ok(laws)
}

/// A bound, or `None` for the infinity on its own side.
fn bound(c: &mut Call, name: &str, is_lower: bool) -> Result<Option<Expr>> {
    c.get(name, |name, value| match value {
        Value::Infinity { negative } if *negative == is_lower => Ok(None),
        _ => call::number(name, value).map(Some),
    })
}

/// The law that a call makes, with its exact twin if the arguments hold floats.
pub fn made(c: &mut Call, make: impl FnOnce(&mut Call) -> Result<Law>) -> Result<Value> {
    let law = make(c)?;
    let function = Value::Builtin(c.function());
    let law = twinned(law, &c.values()?, |exact| call::law("the twin", &c.run.apply(&function, exact)?));
    c.object(law)
}

fn rates(c: &mut Call) -> Result<Vec<Expr>> {
    c.get("rates", |name, value| call::each(name, value, call::positive))
}
