//! Two customers.

use super::files::{read_options, sheet_at};
use super::queue::queue;
use super::{Builtin, builtin};
use crate::algebra::Expr;
use crate::interpreter::call::{self, Call};
use crate::io::read::{Digits, Publication, printed_text};
use crate::io::verify::{Published, verify};
use crate::law::Law;
use crate::numeric::binomial;
use crate::queue::Queue;
use crate::support::{Result, invalid, limits, wanted};
use crate::value::{Table, Value};

pub const ENTRIES: &[Builtin] = &[
    builtin(
        "Cov",
        "X, Y, a, b, k=0, s=1, method=\"recursion\"",
        "The covariance of the sojourn times of customers `a` and `b`, numbered from 1 starting with the `k` present \
         at time zero. `X`, `Y` and `s` are as in `Queue`. `method=\"catalan\"` sums over every ordering of arrivals \
         and departures. The short form `Cov(a, b, n)` is for M/M/1 with `n` customers, in the symbols `lambda` and \
         `mu`.",
        "Cov(Exp(1), Exp(2), 2, 3)\nCov(1, 2, 3)",
        |c| Ok(pair(c)?.0.into()),
    )
    .or_else(&builtin("Cov", "a, b, n", "", "", |c| {
        c.warn_if_bound(&["lambda", "mu"], "Cov(Exp(lambda), Exp(mu), a, b)");
        let [arrivals, service] = ["lambda", "mu"].map(|rate| Law::exponential(Expr::symbol(rate)));
        among(c, &Queue::new(arrivals?, service?))
    })),
    builtin(
        "kCov",
        "X, Y, a, b, n, k",
        "`Cov` in the notation of Kaczynski, Leemis and Drew: one server, `k` present at time zero and `n` later \
         arrivals.",
        "kCov(Exp(1), Exp(2), 1, 2, 1, 3)",
        |c| queue(c).and_then(|queue| among(c, &queue)),
    ),
    builtin(
        "Corr",
        "X, Y, a, b, k=0, s=1, method=\"recursion\"",
        "The correlation of the sojourn times of customers `a` and `b`, numbered as in `Cov`.",
        "Corr(Exp(1), Exp(2), 1, 2)",
        |c| {
            let (covariance, queue, [a, b]) = pair(c)?;
            let scale = |customer| inverse_deviation(&queue.covariance(customer, customer)?, customer);
            Ok((covariance * scale(a)? * scale(b)?).into())
        },
    ),
    builtin(
        "CovMatrix",
        "X, Y, n, k=0, s=1",
        "The covariance matrix of the sojourn times of the `k` initial customers and the first `n` arrivals.",
        "CovMatrix(Exp(1), Exp(2), 3)",
        |c| Value::matrix(matrix(c)?),
    ),
    builtin(
        "CorrMatrix",
        "X, Y, n, k=0, s=1",
        "The correlation matrix of the sojourn times of the `k` initial customers and the first `n` arrivals.",
        "evalf(CorrMatrix(Exp(1), Exp(2), 3), 4)",
        |c| {
            let rows = matrix(c)?;
            let scales = (0..rows.len()).map(|i| inverse_deviation(&rows[i][i], i + 1)).collect::<Result<Vec<_>>>()?;
            let lower = crate::support::job::parallel(rows.len(), |i| {
                Ok((0..=i).map(|j| &rows[i][j] * &scales[i] * &scales[j]).collect::<Vec<_>>())
            })?;
            Value::matrix(
                (0..rows.len()).map(|i| (0..rows.len()).map(|j| lower[i.max(j)][i.min(j)].clone()).collect()).collect(),
            )
        },
    ),
    builtin(
        "JointPDF",
        "X, Y, a, b, x=x, y=y, k=0",
        "The joint density at (`x`, `y`) of the sojourn times of customers `a` and `b` in M/M/1. With symbols it is a \
         formula in two pieces, joined at `x = y` by `Heaviside`.",
        "JointPDF(Exp(1), Exp(2), 1, 2, x, y)",
        |c| {
            let queue = queue(c)?.require_markov("JointPDF")?;
            Ok(queue.joint_density(c.count("a", 1)?, c.count("b", 1)?, &c.number("x")?, &c.number("y")?)?.into())
        },
    ),
    builtin(
        "Catalan",
        "n",
        "The `n`-th Catalan number: the number of orderings of `n` arrivals and their service completions.",
        "Catalan(10)",
        |c| {
            let n = c.count("n", 0)?;
            limits::NUMBER_DIGITS.check(0.61 * n as f64)?;
            Ok((binomial(2 * n, n) / (n + 1)).into())
        },
    ),
    builtin(
        "Orderings",
        "X, Y, n, k=0",
        "Every ordering of arrivals (`a1`) and service completions (`c1`) in M/M/1, with its probability.",
        "Orderings(Exp(lambda), Exp(mu), 3)",
        |c| {
            let rows = queue(c)?.require_markov("Orderings")?.orderings(c.count("n", 1)?)?;
            Ok(Table::from_rows(
                &["events", "probability"],
                rows.into_iter().map(|(events, chance)| vec![events.into(), chance.into()]).collect(),
            )?
            .into())
        },
    ),
    builtin(
        "Verify",
        "computed, published, decimal=, sheet=",
        "Checks a number, list, table or matrix against a file or a value. A decimal agrees if it is the true value \
         rounded to the digits shown, or with 16 digits or more the double nearest to it; fractions and formulas must \
         be equal. The report has the fields `ok`, `checked`, `mismatches` and `cells`, and printing a failed one sets \
         exit status 1.",
        "Verify([1/3, 2/3, 1/7], [0.333, 0.666, 1/7])",
        |c| {
            wanted::insist_on_exact();
            let published = match c.value("published")? {
                Value::Text(name)
                    if c.path(&name).exists()
                        || !matches!(printed_text(&name), Ok(Some(Value::Number(Expr::Rational(_), _)))) =>
                {
                    Published::File(publication(c, "published", Digits::Shown)?)
                }
                value => Published::Value(value),
            };
            Ok(verify(&c.value("computed")?, &published, c.digits())?.into())
        },
    ),
];

pub fn publication(c: &mut Call, parameter: &str, digits: Digits) -> Result<Publication> {
    let options = read_options(c)?;
    let Value::Text(name) = c.value(parameter)? else { return sheet_at(c, parameter, &options).map(Publication::of) };
    Publication::open(&c.path(&name), &options, digits).map_err(|error| c.blame(parameter, error))
}

fn pair(c: &mut Call) -> Result<(Expr, Queue, [usize; 2])> {
    let (queue, a, b) = (queue(c)?, c.count("a", 1)?, c.count("b", 1)?);
    let covariance = match c.choice("method", &["recursion", "catalan"])? {
        "catalan" => queue.require_markov("method=\"catalan\"")?.covariance_by_orderings(a, b)?,
        _ => queue.covariance(a, b)?,
    };
    Ok((covariance, queue, [a, b]))
}

/// The paper's forms also say how many customers there are.
fn among(c: &mut Call, queue: &Queue) -> Result<Value> {
    let total = c.count("n", 0)? + queue.present;
    let [a, b] = ["a", "b"].map(|name| {
        c.get(name, |name, value| match call::count(name, value, 1)? {
            customer if customer > total => Err(invalid!("{name} is {customer}, but there are only {total} customers")),
            customer => Ok(customer),
        })
    });
    Ok(queue.covariance(a?, b?)?.into())
}

fn matrix(c: &mut Call) -> Result<Vec<Vec<Expr>>> {
    let queue = queue(c)?;
    queue.covariance_matrix(c.count("n", usize::from(queue.present == 0))? + queue.present)
}

fn inverse_deviation(variance: &Expr, customer: usize) -> Result<Expr> {
    if variance.is_zero() {
        return Err(invalid!(
            "the correlation is undefined, as the sojourn time of customer {customer} has variance zero"
        ));
    }
    variance.recip().sqrt()
}
