//! Making random variables.

use super::twins::twinned;
use super::{Builtin, builtin};
use crate::interpreter::call::{self, Call};
use crate::law::Law;
use crate::support::Result;
use crate::value::Value;

pub const ENTRIES: &[Builtin] = &[
    builtin("Exp ExponentialRV", "rate", "The exponential law, with mean 1/`rate`.", "Mean(Exp(mu))", |c| {
        made(c, |c| Law::exponential(c.positive("rate")?))
    }),
    builtin(
        "Erlang ErlangRV",
        "rate, stages",
        "The sum of `stages` exponential times, each at `rate`.",
        "PDF(Erlang(2, 3), t)",
        |c| made(c, |c| Law::erlang(c.positive("rate")?, c.count("stages", 1)?)),
    ),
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
        "Exponential phases in a row. `continue` has one entry fewer than `rates`: the chance of going on after each phase.",
        "Mean(Coxian([1, 1/4], [3/10]))",
        |c| made(c, |c| Law::coxian(rates(c)?, &c.numbers("continue")?)),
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
    builtin("Gamma GammaRV", "rate, shape", "The gamma law, with mean `shape`/`rate`.", "CDF(Gamma(2, 1/2), 1)", |c| {
        made(c, |c| Law::gamma(c.positive("rate")?, c.positive("shape")?))
    }),
    builtin(
        "LogNormal LogNormalRV",
        "mu, sigma",
        "The law whose logarithm is normal, with mean `mu` and standard deviation `sigma`.",
        "Mean(LogNormal(0, 1/2))",
        |c| made(c, |c| Ok(Law::lognormal(c.number("mu")?, c.positive("sigma")?))),
    ),
    builtin("Convolution", "X, Y", "The sum of two independent variables.", "PDF(Convolution(Exp(1), Exp(2)))", |c| {
        made(c, |c| Ok(c.law("X")?.plus(&c.law("Y")?)))
    }),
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
        "X, Y",
        "The smaller of two independent variables.",
        "Mean(Minimum(Exp(1), Deterministic(2)))",
        |c| made(c, |c| Ok(Law::extreme(&[c.law("X")?, c.law("Y")?], false))),
    ),
    builtin("Maximum", "X, Y", "The larger of two independent variables.", "Mean(Maximum(Exp(1), Exp(2)))", |c| {
        made(c, |c| Ok(Law::extreme(&[c.law("X")?, c.law("Y")?], true)))
    }),
];

/// The law that a call makes, with its exact twin if the arguments hold floats.
pub fn made(c: &mut Call, make: impl FnOnce(&mut Call) -> Result<Law>) -> Result<Value> {
    let law = make(c)?;
    let function = Value::Builtin(c.function());
    let law = twinned(law, &c.values()?, |exact| call::law("the twin", &c.run.apply(&function, exact)?));
    c.object(law)
}

fn rates(c: &mut Call) -> Result<Vec<crate::algebra::Expr>> {
    c.get("rates", |name, value| call::each(name, value, call::positive))
}
