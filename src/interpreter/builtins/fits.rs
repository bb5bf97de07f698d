//! Fitting laws to data.

use super::laws::from_moments;
use super::profiles::width;
use super::steady::same_length;
use super::times::origin_of;
use super::twins::twinned;
use super::{Builtin, builtin};
use crate::algebra::Expr;
use crate::fit::{
    Coxian, Fitting, Log, MOST_STAGES, Method, Sample, bic, coxian_with, fit_erlang, log_likelihood, mean_square_error,
    parameter, spread_zeros,
};
use crate::interpreter::call::{self, Call};
use crate::law::Law;
use crate::support::{Result, invalid, job, limits};
use crate::value::{Record, Table, Value};

pub const ENTRIES: &[Builtin] = &[
    builtin(
        "FitErlang",
        "data, zeros=\"refuse\", stages=",
        "The maximum-likelihood Erlang distribution for the data, optionally with a given number of `stages`. Its mean \
         is the sample mean. Zeros are an error unless `zeros` is `\"spread\"`, which treats them as short times \
         rounded down, or `\"drop\"`, which leaves them out.",
        "FitErlang(ReadData(\"crossing-times.txt\"))",
        |c| erlang_value(&sample(c)?, c.optional("stages", |name, value| call::count(name, value, 1))?, c.digits()),
    ),
    builtin(
        "FitCoxian",
        "data, phases=, method=\"em\", bins=30, seed=1, zeros=\"refuse\", stop=",
        "A Coxian (phase-type) distribution fitted to the data. `method=\"em\"` is maximum likelihood by the EM \
         algorithm from many starts; by default BIC chooses the number of `phases`. `\"moments\"`, `\"histogram\"` and \
         `\"rsm\"` are Roongrat's methods. For `\"histogram\"`, `phases` is the number in each of the `bins`. For \
         `\"rsm\"` it is the maximum, and the fit ends when fewer than `stop` points are left (1% by default). `zeros` \
         is as in `FitErlang`. `FitCoxian(mean=, variance=)` matches those two moments exactly, with the fewest \
         phases.",
        "evalf(FitCoxian(ReadData(\"crossing-times.txt\"), phases=2).rates, 3)",
        |c| {
            let (name, bins) = (c.choice("method", &METHODS)?, c.count("bins", 1)?);
            let phases = c.optional("phases", |name, value| call::count(name, value, 1))?;
            let sample = sample(c)?;
            let method = match (method(name, bins), c.optional("stop", |name, value| call::count(name, value, 2))?) {
                (method, None) => method,
                (Method::RandomSample { .. }, stop) => Method::RandomSample { stop },
                _ => return Err(c.blame("stop", invalid!("stop applies only to method=\"rsm\""))),
            };
            let fitted = sample.fit(method, phases, c.count("seed", 0)? as u64)?;
            if name == "em"
                && phases.is_none()
                && let (_, stages) = fit_erlang(&sample)
                && 2 * stages > 3 * fitted.len()
            {
                job::warn(format!(
                    "the data vary less than {} phases can: FitErlang gives them {stages} stages",
                    fitted.len()
                ));
            }
            coxian_value(&fitted, c.digits())
        },
    )
    .or_named(&[builtin("FitCoxian", "mean, variance", "", "", |c| {
        from_moments(c, "Coxian", "variance", |mean, variance| {
            let [rates, go_on] = coxian_with(mean, variance)?;
            let law = Law::coxian(rates.clone(), &go_on)?;
            Ok(([Value::list(rates)?, Value::list(go_on)?], law))
        })
    })]),
    builtin(
        "LogLikelihood",
        "X, data",
        "The log-likelihood of the data under the distribution `X`: the sum of the logarithms of its density.",
        "LogLikelihood(Exp(1/2), [1, 2, 4])",
        |c| likelihood(&c.law("X")?, &c.numbers("data")?, c.digits()),
    ),
    builtin(
        "FitError",
        "X, data, bins=30",
        "The mean squared difference between the density of `X` and the histogram of the data, at the midpoints of the \
         `bins`.",
        "FitError(Exp(1/40), ReadData(\"crossing-times.txt\"))",
        |c| Ok(mean_square_error(&c.law("X")?, &c.numbers("data")?, c.count("bins", 1)?, c.digits())?.into()),
    ),
    builtin(
        "CompareFits",
        "data, bins=30, seed=1, zeros=\"refuse\"",
        "A table with a row for each fitting method: its phases, mean, log-likelihood, BIC (lower is better) and \
         `FitError`.",
        "evalf(CompareFits(ReadData(\"crossing-times.txt\")), 3)",
        compare,
    ),
    builtin(
        "Calibrate",
        "entries, exits, period, phases=, seed=1, method=\"em\", day=",
        "Fits the inputs of `CoxianQueue` to a log of each customer's entry and exit times. `arrivals` has an \
         interarrival time distribution for each period from time zero, with that period's rate, or `NULL` where \
         nobody came; `service` is fitted to all the lengths of stay; `observed` is the time-average number in the \
         system in each period. `period` is one length or a list, and `method` is that of `FitCoxian`. Given the \
         length of a `day`, the days that have an entry are pooled, and `days` counts them. Tied entries and stays of \
         zero are treated as rounded and spread out, with a warning.",
        "evalf(map(Mean, Calibrate([1, 4, 9, 12], [3, 5, 14, 15], 10).arrivals), 4)",
        calibrate,
    ),
];

const METHODS: [&str; 4] = ["em", "moments", "histogram", "rsm"];

fn method(name: &str, bins: usize) -> Method {
    match name {
        "moments" => Method::Moments,
        "histogram" => Method::Histogram { bins },
        "rsm" => Method::RandomSample { stop: None },
        _ => Method::Likelihood,
    }
}

pub fn floats(c: &mut Call, name: &str) -> Result<Vec<f64>> {
    c.get(name, |name, value| call::each(name, value, |name, item| call::number(name, item)?.to_f64()))
}

/// A fit takes its data at their word.
fn measured(c: &mut Call, name: &str) -> Result<Vec<Expr>> {
    let data = c.numbers(name)?;
    data.iter().try_for_each(Expr::check_digits).map_err(|error| c.blame(name, error))?;
    Ok(data)
}

/// The data, with zeros treated as the call asks.
fn durations(c: &mut Call) -> Result<Vec<Expr>> {
    let mut data = measured(c, "data")?;
    match c.choice("zeros", &["refuse", "spread", "drop"])? {
        "spread" => _ = spread_zeros(&mut data).map_err(|error| c.blame("data", error))?,
        "drop" => data.retain(|value| !value.is_zero()),
        _ => {}
    }
    Ok(data)
}

fn sample(c: &mut Call) -> Result<Sample> {
    let values = durations(c)?.iter().map(Expr::to_f64).collect::<Result<_>>();
    values.and_then(Sample::new).map_err(|error| c.blame("data", error))
}

/// A fitted law, which prints as a call with these arguments.
fn fitted_value(constructor: &'static str, arguments: Vec<Value>, make: fn(&[Value]) -> Result<Law>) -> Result<Value> {
    let law = twinned(make(&arguments)?, &arguments, |exact| make(&exact));
    Value::object(constructor, arguments, law)
}

fn erlang_value(sample: &Sample, wanted: Option<usize>, digits: u32) -> Result<Value> {
    let (rate, stages) = wanted.map_or_else(|| fit_erlang(sample), |stages| (stages as f64 / sample.mean, stages));
    if stages == MOST_STAGES && wanted.is_none() {
        job::warn(format!(
            "the data are too regular for an Erlang distribution: the fit stops at the limit of {} stages, and varies \
             more than they do",
            limits::rounded(stages as f64)
        ));
    }
    fitted_value("Erlang", vec![parameter(rate, digits)?.into(), stages.into()], |arguments| {
        Law::erlang(call::number("rate", &arguments[0])?, call::count("stages", &arguments[1], 1)?)
    })
}

fn coxian_value(fitted: &Coxian, digits: u32) -> Result<Value> {
    let [rates, go_on] = fitted.parameters(digits)?;
    fitted_value("Coxian", vec![Value::list(rates)?, Value::list(go_on)?], |arguments| {
        let numbers = |index: usize| call::each("parameters", &arguments[index], call::number);
        Law::coxian(numbers(0)?, &numbers(1)?)
    })
}

fn likelihood(law: &Law, data: &[Expr], digits: u32) -> Result<Value> {
    Ok(log_likelihood(law, data, digits)?.map_or(Value::Infinity { negative: true }, Value::from))
}

fn compare(c: &mut Call) -> Result<Value> {
    let (sample, data, bins, seed, digits) =
        (sample(c)?, durations(c)?, c.count("bins", 1)?, c.count("seed", 0)? as u64, c.digits());
    let rows = job::parallel(METHODS.len() + 1, |index| {
        let name = index.checked_sub(1).map_or("erlang", |index| METHODS[index]);
        let fitted = if index == 0 {
            erlang_value(&sample, None, digits)?
        } else {
            coxian_value(&sample.fit(method(name, bins), None, seed)?, digits)?
        };
        let law = call::law(name, &fitted)?;
        let phases = law.phase_type().map_or(0, |phases| phases.len());
        let free = if name == "erlang" { 2 } else { method(name, bins).free_parameters(phases) };
        let score = log_likelihood(&law, &data, digits)?;
        let criterion = score.as_ref().map(|score| bic(score, free, data.len())).transpose()?;
        let [score, criterion] = [score, criterion].map(|figure| figure.map_or(Value::Nothing, Value::from));
        Ok(vec![
            name.into(),
            phases.into(),
            law.mean()?.into(),
            score,
            criterion,
            mean_square_error(&law, &data, bins, digits)?.into(),
        ])
    })?;
    Ok(Table::from_rows(&["method", "phases", "mean", "loglik", "bic", "error"], rows)?.into())
}

fn calibrate(c: &mut Call) -> Result<Value> {
    let entries = measured(c, "entries")?;
    let mut exits = measured(c, "exits")?;
    if let (Some(own), Some(other)) = (origin_of(&c.value("exits")?), origin_of(&c.value("entries")?)) {
        let lead = Expr::from(own.minutes_after(&other)?);
        exits.iter_mut().for_each(|exit| *exit = &*exit + &lead);
    }
    let length = |name: &str, value: &Value| Ok(width(name, value)?.to_f64());
    let repeats = c.value("period")?.as_list().is_none();
    let lengths =
        c.get(
            "period",
            |name, value| if repeats { Ok(vec![length(name, value)?]) } else { call::each(name, value, length) },
        )?;
    let fitting = Fitting {
        method: method(c.choice("method", &METHODS)?, 30),
        phases: c.optional("phases", |name, value| call::count(name, value, 1))?,
        seed: c.count("seed", 0)? as u64,
    };
    same_length(("entries", entries.len()), ("exits", exits.len()))?;
    let log = Log::new(entries, &exits)?;
    let service = coxian_value(&log.service(fitting)?, c.digits())?;
    let (periods, mut arrivals) = (log.periods(&lengths, repeats, c.optional("day", length)?)?, Vec::new());
    for law in log.arrivals(&periods, fitting)? {
        arrivals.push(law.map_or(Ok(Value::Nothing), |law| coxian_value(&law, c.digits()))?);
    }
    let observed = log.occupancy(&periods)?.into_iter().map(|number| parameter(number, c.digits().min(10)));
    let record = Record::new("Calibrate").with("arrivals", Value::list(arrivals)?).with("service", service);
    let record = record.with("observed", Value::list(observed.collect::<Result<Vec<_>>>()?)?);
    Ok(if c.has("day") { record.with("days", periods.days()) } else { record }.into())
}
