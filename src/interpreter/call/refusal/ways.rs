//! The calls that answer a refused question: by simulation where there is one, or else by simpler distributions.

use super::approximations::decimal;
use super::{Question, to_f64};
use crate::algebra::Expr;
use crate::law::Statistic;
use crate::simulate::{long_run_customers, relaxation};
use crate::support::{ErrorKind, Fallback};
use crate::value::Value;

/// A suggested simulation follows at most so many customers in all, which takes seconds.
const CUSTOMERS: f64 = 1e8;
/// Where nothing else answers it may follow so many, which is well within the limit on work.
const MOST_CUSTOMERS: f64 = 1e9;
/// A queue has forgotten its start after so many relaxation times.
const SETTLED: f64 = 20.0;
const USUAL_REPLICATIONS: f64 = 1e4;
const FEWEST_REPLICATIONS: f64 = 100.0;
/// The sample for a distribution: one long run, or so many short ones.
const LONG_RUN: usize = 100_000;
const RUNS: usize = 1000;
/// A tail with fewer values of a sample than this has its probability known to no better than 1/√10, or 30%.
const FEWEST_IN_TAIL: usize = 10;
/// A share from one long run has no standard error, so it is shown for so many.
const LONG_RUNS: usize = 3;
/// The variable that numbers the runs.
pub(super) const COUNTER: &str = "run";

/// What a call gives, and the call. The first says how that differs from what was asked, in one line or several.
pub(super) type Way = (String, String);

impl Question {
    pub(super) fn ways(&self, kind: ErrorKind) -> Option<Vec<Way>> {
        let is_long_run = self.number("t") == Some(f64::INFINITY);
        let ways = match self.function {
            "Station" | "Staffing" => vec![self.simulated_day()],
            _ if self.law("X").and(self.law("Y")).is_none() => return None,
            "Cov" | "Corr" if self.has_any(&["method"]) => {
                let call = self.clone().with("method", None).call_of(self.function);
                vec![call.map(|call| ("by the usual method".into(), call))]
            }
            "Cov" | "Corr" | "kCov" | "CovMatrix" | "CorrMatrix" => vec![self.simulated_covariance()],
            _ if self.has_any(&["population"]) => vec![self.approximated(kind)],
            "Queue" | "Wait" => vec![self.simulated_mean(), self.sampled().or_else(|| self.approximated(kind))],
            "SteadyState" if self.has_any(&["within"]) => {
                vec![self.simulated_mean(), self.sampled().or_else(|| self.approximated(kind))]
            }
            "Simulate" => {
                vec![self.simulated_mean().filter(|(_, call)| Some(call) != self.call_of("Simulate").as_ref())]
            }
            "SteadyState" | "MomentTable" => vec![self.simulated_mean()],
            "WaitAt" if is_long_run => vec![self.simulated_mean(), self.sampled().or_else(|| self.approximated(kind))],
            "InSystem" if !is_long_run => vec![self.simulated_number().or_else(|| self.approximated(kind))],
            "InSystem" | "WaitAt" | "Seen" | "PassageTime" | "BusyPeriod" | "SettlesAt" | "JointPDF" | "Orderings" => {
                vec![self.approximated(kind)]
            }
            _ => return None,
        };
        Some(ways.into_iter().flatten().collect())
    }

    /// The arrival to simulate: the last that was asked about, or infinity for one that is too late to reach.
    fn arrival(&self) -> Option<f64> {
        let n = match self.get("n").map(|given| &given.value) {
            None => f64::INFINITY,
            Some(Value::Range(ends)) => ends.1.to_f64().unless_fatal().ok()?,
            Some(Value::List(items)) => items.iter().filter_map(to_f64).reduce(f64::max)?,
            Some(value) => to_f64(value)?,
        };
        let work = (n + self.present()) * FEWEST_REPLICATIONS;
        if work <= CUSTOMERS {
            return Some(n);
        }
        let is_in_reach = self.relaxation().is_some_and(|time| long_run_customers(time) <= MOST_CUSTOMERS);
        if is_in_reach && (n.is_infinite() || self.settling().is_some_and(|arrivals| n >= arrivals)) {
            return Some(f64::INFINITY);
        }
        (work <= MOST_CUSTOMERS).then_some(n)
    }

    fn present(&self) -> f64 {
        self.number("k").unwrap_or(0.0)
    }

    fn is_limited(&self) -> bool {
        self.has_any(&["room", "patience"])
    }

    /// In customers, if there is a steady state.
    fn relaxation(&self) -> Option<f64> {
        let load = if self.is_limited() { None } else { Some(self.load().filter(|load| *load < 1.0)?) };
        relaxation(self.law("X")?, self.law("Y")?, load).unless_fatal().ok()
    }

    /// The arrivals after which the start does not matter. A backlog drains at the rate 1 - ρ, and at any load a line
    /// of limited length has been crossed in about the square of that length.
    fn settling(&self) -> Option<f64> {
        let of_start = if self.is_limited() {
            let mean = |name| decimal(self.law(name)?, Statistic::Mean);
            let abandoning = mean("patience").zip(mean("X")).map(|(patience, gap)| self.present() + patience / gap);
            self.number("room").into_iter().chain(abandoning).reduce(f64::min)?.powi(2)
        } else {
            self.present() / (1.0 - self.load()?)
        };
        Some(SETTLED * (self.relaxation()? + of_start))
    }

    /// For a long run that is too slow to simulate.
    fn heavy_traffic(&self) -> Option<Way> {
        let is_long_run = !self.has_any(&["n"]) || self.number("n") == Some(f64::INFINITY);
        self.load().filter(|load| *load < 1.0 && is_long_run && !self.is_limited())?;
        Some((
            "an approximation to the steady-state mean wait, for heavy traffic".into(),
            format!("evalf({})", self.call_of("Kingman")?),
        ))
    }

    fn with_replications_for(self, customers: f64) -> Self {
        let most = (CUSTOMERS / customers).floor().max(FEWEST_REPLICATIONS);
        self.with("reps", (customers.is_finite() && most < USUAL_REPLICATIONS).then(|| most.to_string()))
    }

    fn simulated_mean(&self) -> Option<Way> {
        let Some(n) = self.arrival() else { return self.heavy_traffic() };
        let code = if n.is_finite() { n.to_string() } else { "infinity".into() };
        let call = self.clone().with("n", Some(code)).with_replications_for(n + self.present()).call_of("Simulate")?;
        let (meaning, call) = match (self.function, n.is_finite()) {
            ("Wait" | "WaitAt", is_finite) => (
                if is_finite { "the mean wait, simulated" } else { "the steady-state mean wait, simulated" },
                format!("{call}.wait"),
            ),
            (_, true) => ("the mean and variance of the time in the system, simulated", call),
            (_, false) => ("the steady-state time in the system, simulated; its field wait has the wait", call),
        };
        let whose = match (self.has_any(&["patience"]), self.function) {
            (false, _) => "",
            (true, "SteadyState") => {
                "\nboth are for a customer who never abandons, so they exceed W and Wq, which include those who do"
            }
            (true, _) => "\nit is for a customer who never abandons",
        };
        Some((format!("{meaning}{whose}"), call))
    }

    /// The whole distribution, from a sample.
    fn sampled(&self) -> Option<Way> {
        let n = self.arrival().filter(|n| match n.is_finite() {
            true => n + self.present() <= USUAL_REPLICATIONS,
            false => self.relaxation().is_some_and(|time| SETTLED * time <= LONG_RUN as f64),
        })?;
        if self.is_limited() || self.number("s") == Some(f64::INFINITY) {
            return None;
        }
        let (waits, size) = if n.is_finite() {
            let run = self.clone().with("seed", Some(COUNTER.into())).call_of("SamplePath")?;
            (format!("[seq({run}.wait[-1], {COUNTER}=1..{RUNS})]"), RUNS)
        } else {
            let run = self.clone().with("n", Some(LONG_RUN.to_string())).with("k", None);
            let run =
                run.with("seed", (self.function == "SteadyState").then(|| COUNTER.into())).call_of("SamplePath")?;
            (format!("{run}.wait"), LONG_RUN)
        };
        let distribution = match n.is_finite() {
            true => format!(
                "its distribution, roughly, from a sample of {RUNS}\na quantile above {} rests on fewer than \
                 {FEWEST_IN_TAIL} values, and may be far off",
                1.0 - FEWEST_IN_TAIL as f64 / RUNS as f64
            ),
            false => format!(
                "its distribution, roughly, from a sample of {LONG_RUN} successive customers\ntheir waits are \
                 correlated, so a high quantile may be far off: compare several seeds"
            ),
        };
        Some(match self.function {
            "Queue" => (distribution, format!("Empirical({waits} + Sample({}, {size}, seed=0))", self.code("Y")?)),
            "SteadyState" => (
                "the service level, roughly: the spread of these runs shows the error".into(),
                format!("[seq(evalf(CDF(Empirical({waits}), {}), 2), {COUNTER}=1..{LONG_RUNS})]", self.code("within")?),
            ),
            _ => (distribution, format!("Empirical({waits})")),
        })
    }

    fn simulated_covariance(&self) -> Option<Way> {
        let (pair, last, meaning) = match self.number("a").zip(self.number("b")) {
            Some((a, b)) => (self.clone(), a.max(b), "the covariance, simulated"),
            None => {
                let last = self.number("n")? + self.number("k").unwrap_or(0.0);
                let pair = self.clone().with("a", Some("1".into())).with("b", Some(last.to_string()));
                (pair, last, "the covariance of any one pair, simulated")
            }
        };
        let call = pair.with_replications_for(last).call_of("SimulateCov")?;
        (last * FEWEST_REPLICATIONS <= CUSTOMERS).then_some((meaning.into(), call))
    }

    fn simulated_day(&self) -> Option<Way> {
        let start = self.get("start").map(|given| &given.value);
        let needs_warm_up = matches!(start, Some(Value::Text(word)) if !word.eq_ignore_ascii_case("empty"));
        let method = self.get("method").map(|given| &given.value);
        if !needs_warm_up && matches!(method, Some(Value::Text(word)) if word.eq_ignore_ascii_case("simulate")) {
            return None;
        }
        let day = self.clone().with("method", Some("\"simulate\"".into()));
        Some(match needs_warm_up {
            true => (
                "simulated from empty; put bins in front to warm it up".into(),
                day.with("start", None).call_of(self.function)?,
            ),
            false => ("simulated".into(), day.call_of(self.function)?),
        })
    }

    /// Poisson arrivals up to a time are a day of one bin.
    fn simulated_number(&self) -> Option<Way> {
        let (rate, time) = (self.law("X")?.exponential_rate()?, self.get("t")?);
        let count: Expr = rate * time.value.as_number()?;
        if count.to_f64().unless_fatal().ok()? * RUNS as f64 > CUSTOMERS {
            return None;
        }
        let own = |name| self.code(name).map(String::from);
        let day = (self.clone().with("demand", Some(format!("Profile([{count}], {})", time.code))))
            .with("service", own("Y"))
            .with("servers", own("s").or(Some("1".into())))
            .with("start", own("k").or(Some("0".into())))
            .with("method", Some("\"simulate\"".into()));
        Some(("simulated".into(), format!("InSystem({}, {})", day.call_of("Station")?, time.code)))
    }
}
