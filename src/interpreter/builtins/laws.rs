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
        "The exponential distribution, with mean 1/`rate`: the gaps between Poisson arrivals. `Exp(mean=)` makes it \
         from its mean.",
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
        "The sum of `stages` exponential times, each at `rate`. `Erlang(mean=, stages=)` makes it from the mean of the \
         sum.",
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
        "The sum of exponential times with these rates, which may repeat.",
        "Variance(HypoExp([1, 1, 2]))",
        |c| made(c, |c| Law::hypoexponential(rates(c)?)),
    ),
    builtin(
        "HyperExp HyperExponentialRV",
        "probs, rates",
        "One exponential time, its rate drawn with the chances `probs`.",
        "Mean(HyperExp([1/4, 3/4], [1, 3]))",
        |c| made(c, |c| Law::hyperexponential(&c.numbers("probs")?, rates(c)?)),
    ),
    builtin(
        "Coxian",
        "rates, continue",
        "Exponential phases in a row. `continue` has one entry fewer than `rates`: the chance of going on after each \
         phase.",
        "Mean(Coxian([1, 1/4], [3/10]))",
        |c| made(c, |c| Law::coxian(rates(c)?, &c.numbers("continue")?)),
    ),
    builtin(
        "PhaseType",
        "start, T",
        "The time until a chain is left, from the chances `start` and the subgenerator `T`. Cycles are allowed. Every \
         phase-type law has the fields `start` and `T`.",
        "Mean(PhaseType([1, 0], [[-2, 2], [1, -4]]))",
        |c| {
            made(c, |c| {
                let row = |name: &str, row: &Value| call::each(name, row, call::number);
                Law::from_subgenerator(&c.numbers("start")?, &c.get("T", |name, rows| call::each(name, rows, row))?)
            })
        },
    ),
    builtin("Deterministic", "d", "Always `d`.", "Variance(Deterministic(5))", |c| {
        made(c, |c| Ok(Law::deterministic(&c.number("d")?)))
    }),
    builtin(
        "Discrete",
        "values, probs",
        "Each of the values with its chance.",
        "CDF(Discrete([1/2, 3/2], [1/4, 3/4]), 1)",
        |c| made(c, |c| Law::discrete(&c.numbers("values")?, &c.numbers("probs")?)),
    ),
    builtin(
        "Empirical",
        "data",
        "Each of the data with the same chance.",
        "IDF(Empirical([3, 1, 4, 1, 5]), 1/2)",
        |c| made(c, |c| Law::empirical(&c.numbers("data")?)),
    ),
    builtin("Uniform UniformRV", "a, b", "Uniform between `a` and `b`.", "Variance(Uniform(0, b))", |c| {
        made(c, |c| Law::uniform(c.number("a")?, c.number("b")?))
    }),
    builtin(
        "Triangular TriangularRV",
        "a, mode, b",
        "A density that rises in a line from `a` to `mode`, and falls in a line to `b`.",
        "Mean(Triangular(2, 4, 7))",
        |c| made(c, |c| Law::triangular(c.number("a")?, c.number("mode")?, c.number("b")?)),
    ),
    builtin(
        "Gamma GammaRV",
        "rate, shape",
        "The gamma distribution, with mean `shape`/`rate`. The rate comes first, unlike in most textbooks: for theirs \
         write `Gamma(shape=, scale=)`. `Gamma(mean=, sd=)` makes it from those.",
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
        "The law whose logarithm is normal, with mean `mu` and standard deviation `sigma`. `LogNormal(mean=, sd=)` \
         makes it from those of the law itself.",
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
        "The distribution with P(X > t) = exp(-(`rate` t)^`shape`). `Weibull(shape=, scale=)`, where the scale is \
         1/`rate`, and `Weibull(mean=, sd=)` make it from those.",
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
        "The law of `a*X + b`, which is the usual way to write it.",
        "Variance(Affine(Exp(2), 3, 1)) = Variance(3*Exp(2) + 1)",
        |c| c.value("X")?.affine(&c.law("X")?, c.number("a")?, c.number("b")?),
    ),
    builtin(
        "Truncate",
        "X, a, b",
        "The law of `X` given that it is from `a` to `b`, both included. Either may be infinite.",
        "Mean(Truncate(Exp(1), 2, infinity))",
        |c| made(c, |c| c.law("X")?.truncated(bound(c, "a", true)?, bound(c, "b", false)?)),
    ),
    builtin(
        "Convolution",
        "X, Y=, more...",
        "The sum of any number of independent variables, or of a list of them.",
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
        "One of the laws, drawn with the chances `weights`.",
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
        "The smallest of any number of independent variables, or of a list of them.",
        "Mean(Minimum(Exp(1), Deterministic(2)))",
        |c| made(c, |c| Ok(Law::extreme(&all_laws(c)?, false))),
    ),
    builtin(
        "Maximum",
        "X, Y=, more...",
        "The largest of any number of independent variables, or of a list of them.",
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
        "The `r`-th smallest of `n` independent copies of `X`.",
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
