//! Fitting laws to data.

use super::profiles::width;
use super::steady::same_length;
use super::{Builtin, builtin};
use crate::algebra::Expr;
use crate::fit::{
    Coxian, MOST_CHOSEN_PHASES, Method, Sample, fit_erlang, log_likelihood, mean_square_error, parameter,
};
use crate::interpreter::call::{self, Call};
use crate::law::Law;
use crate::support::{Result, invalid, job, limits};
use crate::value::{Record, Table, Value};

pub const ENTRIES: &[Builtin] = &[
    builtin(
        "FitErlang",
        "data",
        "The Erlang law of greatest likelihood. It has the data's mean.",
        "FitErlang(ReadData(\"crossing-times.txt\"))",
        |c| erlang_value(&sample(c)?, c.digits()),
    ),
    builtin(
        "FitCoxian",
        "data, phases=, method=\"em\", bins=30, seed=1",
        "A Coxian law for the data. `\"em\"` is maximum likelihood from many starts, with `phases` chosen by BIC if left out. `\"moments\"`, `\"histogram\"` and `\"rsm\"` are Roongrat's methods; for the histogram `phases` counts those of each bin, and for `\"rsm\"` it is the most allowed.",
        "evalf(FitCoxian(ReadData(\"crossing-times.txt\"), phases=2).rates, 3)",
        |c| {
            let (name, bins) = (c.choice("method", &METHODS)?, c.count("bins", 1)?);
            let phases = c.optional("phases", |name, value| call::count(name, value, 1))?;
            let sample = sample(c)?;
            let fitted = sample.fit(method(name, bins), phases, c.count("seed", 0)? as u64)?;
            if name == "em"
                && phases.is_none()
                && let (_, stages) = fit_erlang(&sample)
                && 2 * stages > 3 * fitted.len()
            {
                job::warn(format!(
                    "the data are more regular than {} phases can be: FitErlang gives them {stages} stages",
                    fitted.len()
                ));
            }
            coxian_value(&fitted, c.digits())
        },
    ),
    builtin(
        "LogLikelihood",
        "X, data",
        "The sum of the logarithms of the density at the data.",
        "LogLikelihood(Exp(1/2), [1, 2, 4])",
        |c| likelihood(&c.law("X")?, &c.numbers("data")?, c.digits()),
    ),
    builtin(
        "FitError",
        "X, data, bins=30",
        "The mean square difference between the density and the data's histogram, at the middles of the bins.",
        "FitError(Exp(1/40), ReadData(\"crossing-times.txt\"))",
        |c| Ok(mean_square_error(&c.law("X")?, &c.numbers("data")?, c.count("bins", 1)?, c.digits())?.into()),
    ),
    builtin(
        "CompareFits",
        "data, bins=30, seed=1",
        "A row for each method of fitting: its phases, mean, log-likelihood, BIC (less is better) and `FitError`.",
        "evalf(CompareFits(ReadData(\"crossing-times.txt\")), 3)",
        compare,
    ),
    builtin(
        "Calibrate",
        "entries, exits, period, phases=, seed=1",
        "Laws for `CoxianQueue` from a log of when each customer entered and left. `arrivals` has a law for each period from time zero, with that period's rate, or `NULL` where nobody came; `service` is fitted to all the stays.",
        "evalf(map(Mean, Calibrate([1, 4, 9, 12], [3, 5, 14, 15], 10).arrivals), 4)",
        calibrate,
    ),
];

const METHODS: [&str; 4] = ["em", "moments", "histogram", "rsm"];

fn method(name: &str, bins: usize) -> Method {
    match name {
        "moments" => Method::Moments,
        "histogram" => Method::Histogram { bins },
        "rsm" => Method::RandomSample,
        _ => Method::Likelihood,
    }
}

pub fn floats(c: &mut Call, name: &str) -> Result<Vec<f64>> {
    c.get(name, |name, value| call::each(name, value, |name, item| call::number(name, item)?.to_f64()))
}

fn sample(c: &mut Call) -> Result<Sample> {
    Sample::new(floats(c, "data")?).map_err(|error| c.blame("data", error))
}

fn erlang_value(sample: &Sample, digits: u32) -> Result<Value> {
    let (rate, stages) = fit_erlang(sample);
    let rate = parameter(rate, digits)?;
    Value::object("Erlang", vec![rate.clone().into(), stages.into()], Law::erlang(rate, stages)?)
}

fn coxian_value(fitted: &Coxian, digits: u32) -> Result<Value> {
    let [rates, go_on] = fitted.parameters(digits)?;
    Value::object("Coxian", vec![Value::list(rates.clone())?, Value::list(go_on.clone())?], Law::coxian(rates, &go_on)?)
}

fn likelihood(law: &Law, data: &[Expr], digits: u32) -> Result<Value> {
    Ok(log_likelihood(law, data, digits)?.map_or(Value::Infinity { negative: true }, Value::from))
}

fn compare(c: &mut Call) -> Result<Value> {
    let (sample, data, bins, seed, digits) =
        (sample(c)?, c.numbers("data")?, c.count("bins", 1)?, c.count("seed", 0)? as u64, c.digits());
    let rows = job::parallel(METHODS.len() + 1, |index| {
        let name = index.checked_sub(1).map_or("erlang", |index| METHODS[index]);
        let fitted = if index == 0 {
            erlang_value(&sample, digits)?
        } else {
            coxian_value(&sample.fit(method(name, bins), None, seed)?, digits)?
        };
        let law = call::law(name, &fitted)?;
        let phases = law.phase_type().map_or(0, |phases| phases.len());
        let free = match name {
            "erlang" => 2,
            "histogram" => bins + 1,
            _ => 2 * phases - 1,
        };
        let score = log_likelihood(&law, &data, digits)?;
        let criterion = score
            .as_ref()
            .map(|score| Ok(Expr::from(free) * Expr::from(data.len()).ln()? - Expr::from(2) * score))
            .transpose()?;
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
    let (mut entries, exits, period) = (floats(c, "entries")?, floats(c, "exits")?, c.get("period", width)?.to_f64());
    let (phases, seed, digits) =
        (c.optional("phases", |name, value| call::count(name, value, 1))?, c.count("seed", 0)? as u64, c.digits());
    same_length(("entries", entries.len()), ("exits", exits.len()))?;
    if let Some(j) = (0..entries.len()).find(|j| entries[*j] < 0.0 || exits[*j] <= entries[*j]) {
        return Err(invalid!(
            "customer {} enters at {} and leaves at {}: an entry must not be negative, and its exit must be later",
            j + 1,
            entries[j],
            exits[j]
        )
        .help("in a file, write a time past midnight as 24:07 or 00:07+1, or with its date"));
    }
    let service = Sample::new(entries.iter().zip(&exits).map(|(entry, exit)| exit - entry).collect())?.fit(
        Method::Likelihood,
        phases,
        seed,
    )?;
    entries.sort_by(f64::total_cmp);
    let bin = |time: f64| (time / period + 1e-12).floor();
    let periods = bin(entries[entries.len() - 1]) + 1.0;
    limits::PHASES
        .check(periods)
        .map_err(|_| invalid!("the log spans {periods} periods from time zero, and the limit is 100,000"))?;
    let arrivals = job::parallel(periods as usize, |index| {
        let [from, to] = [index, index + 1].map(|edge| entries.partition_point(|time| bin(*time) < edge as f64));
        if from == to {
            return Ok(Value::Nothing);
        }
        // The gaps give the shape, and the count gives the rate. A handful of gaps says nothing of a shape.
        let gaps: Vec<f64> =
            entries[from..to].windows(2).map(|pair| pair[1] - pair[0]).filter(|gap| *gap > 0.0).collect();
        let shape = match (gaps.len(), Sample::new(gaps)) {
            (..10, _) => Coxian::erlang(1),
            (_, Ok(gaps)) => gaps.fit(Method::Likelihood, phases, seed)?,
            (_, Err(_)) => Coxian::erlang(phases.unwrap_or(MOST_CHOSEN_PHASES)),
        };
        coxian_value(&shape.with_mean(period / (to - from) as f64), digits)
    })?;
    Ok(Record::new("Calibrate")
        .with("arrivals", Value::list(arrivals)?)
        .with("service", coxian_value(&service, digits)?)
        .into())
}
