//! The calls that answer a refused question: by simulation where there is one, or else by simpler distributions.

use super::{Question, to_f64};
use crate::algebra::Expr;
use crate::law::{Law, Statistic};
use crate::support::{ErrorKind, Fallback};
use crate::value::Value;

/// A suggested simulation follows at most so many customers in all, which takes seconds.
const CUSTOMERS: f64 = 1e8;
const USUAL_REPLICATIONS: f64 = 1e4;
const FEWEST_REPLICATIONS: f64 = 100.0;
/// The sample for a distribution: one long run, or so many short ones.
const LONG_RUN: usize = 100_000;
const RUNS: usize = 1000;
/// The Erlang stages that stand in for a time at 1, 2, … servers, few enough to be solved at once.
const STAGES: [usize; 8] = [6, 4, 3, 2, 2, 2, 2, 2];
/// A passage with phases is solved among few states: up to this number present, with as much room again.
const PASSAGE_LEVELS: usize = 20;

/// What a call gives, and the call.
type Way = (&'static str, String);

impl Question {
    pub(super) fn ways(&self, kind: ErrorKind) -> Option<Vec<Way>> {
        let is_long_run = self.number("t") == Some(f64::INFINITY);
        let ways = match self.function {
            "Station" | "Staffing" => vec![self.simulated_day()],
            _ if self.law("X").and(self.law("Y")).is_none() => return None,
            "Cov" | "Corr" if self.has_any(&["method"]) => {
                vec![self.clone().with("method", None).call_of(self.function).map(|call| ("by the usual method", call))]
            }
            "Cov" | "Corr" | "kCov" | "CovMatrix" | "CorrMatrix" => vec![self.simulated_covariance()],
            _ if self.has_any(&["population"]) => vec![self.approximated(kind)],
            "Queue" | "Wait" => vec![self.simulated_mean(), self.sampled().or_else(|| self.approximated(kind))],
            "SteadyState" if self.has_any(&["within"]) => {
                vec![self.simulated_mean(), self.sampled().or_else(|| self.approximated(kind))]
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
        if n.is_infinite() || n * FEWEST_REPLICATIONS <= CUSTOMERS {
            return Some(n);
        }
        let load = decimal(self.law("Y")?, Statistic::Mean)? / decimal(self.law("X")?, Statistic::Mean)?;
        (self.has_any(&["room", "patience"]) || load < self.number("s").unwrap_or(1.0)).then_some(f64::INFINITY)
    }

    fn with_replications_for(self, customers: f64) -> Self {
        let most = (CUSTOMERS / customers).floor().max(FEWEST_REPLICATIONS);
        self.with("reps", (customers.is_finite() && most < USUAL_REPLICATIONS).then(|| most.to_string()))
    }

    fn simulated_mean(&self) -> Option<Way> {
        let n = self.arrival()?;
        let code = if n.is_finite() { n.to_string() } else { "infinity".into() };
        let call = self.clone().with("n", Some(code)).with_replications_for(n).call_of("Simulate")?;
        Some(match (self.function, n.is_finite()) {
            ("Wait" | "WaitAt", is_finite) => (
                if is_finite { "the mean wait, simulated" } else { "the long-run mean wait, simulated" },
                format!("{call}.mean - Mean({})", self.code("Y")?),
            ),
            (_, true) => ("the mean and variance of the time in the system, simulated", call),
            (_, false) => ("the long-run time in the system, simulated; less the mean service, it is the wait", call),
        })
    }

    /// The whole distribution, from a sample.
    fn sampled(&self) -> Option<Way> {
        let n = self.arrival().filter(|n| n.is_infinite() || *n <= USUAL_REPLICATIONS)?;
        if self.has_any(&["room", "patience"]) || self.number("s") == Some(f64::INFINITY) {
            return None;
        }
        let (waits, size) = if n.is_finite() {
            let run = self.clone().with("seed", Some("run".into())).call_of("SamplePath")?;
            (format!("[seq({run}.wait[-1], run=1..{RUNS})]"), RUNS)
        } else {
            let run = self.clone().with("n", Some(LONG_RUN.to_string())).with("k", None).call_of("SamplePath")?;
            (format!("{run}.wait"), LONG_RUN)
        };
        Some(match self.function {
            "Queue" => (
                "its distribution, from a sample",
                format!("Empirical({waits} + Sample({}, {size}, seed=0))", self.code("Y")?),
            ),
            "SteadyState" => (
                "the service level, from a sample",
                format!("evalf(CDF(Empirical({waits}), {}), 2)", self.code("within")?),
            ),
            _ => ("its distribution, from a sample", format!("Empirical({waits})")),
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
        (last * FEWEST_REPLICATIONS <= CUSTOMERS).then_some((meaning, call))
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
                "simulated from empty; put bins in front to warm it up",
                day.with("start", None).call_of(self.function)?,
            ),
            false => ("simulated", day.call_of(self.function)?),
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
            .with("start", own("k"))
            .with("method", Some("\"simulate\"".into()));
        Some(("simulated", format!("InSystem({}, {})", day.call_of("Station")?, time.code)))
    }

    /// The same question of times that a chain can follow.
    fn approximated(&self, kind: ErrorKind) -> Option<Way> {
        let mut question = self.clone();
        if self.function == "BusyPeriod" {
            question = question.with("k", Some("1".into())).with("level", Some("0".into()));
            question.function = "PassageTime";
        }
        let is_passage = question.function == "PassageTime";
        let (present, level) = (self.number("k").unwrap_or(1.0), self.number("level").unwrap_or(0.0));
        let has_room = self.has_any(&["room"]);
        let takes_phases = match question.function {
            "InSystem" | "WaitAt" => true,
            "PassageTime" => present.max(level).max(self.number("room").unwrap_or(0.0)) <= PASSAGE_LEVELS as f64,
            "Seen" => !has_room && self.number("n") != Some(f64::INFINITY),
            _ => false,
        };
        let takes_phases = takes_phases && kind != ErrorKind::Limit && !self.has_any(&["patience", "population"]);
        let servers = self.number("s").unwrap_or(1.0) as usize;
        let stages = STAGES.get(servers.saturating_sub(1)).copied().filter(|_| takes_phases).unwrap_or(1);
        let stages = if is_passage && servers > 1 { stages.min(2) } else { stages };
        if is_passage && stages > 1 && level < present && !has_room {
            question = question.with("room", Some((2 * PASSAGE_LEVELS).to_string()));
        }
        for name in ["X", "Y", "patience"] {
            let is_kept = |law: &Law| law.phase_type().is_some_and(|phases| phases.len() <= stages);
            if let Some(law) = self.law(name).filter(|law| !is_kept(law)) {
                question = question.with(name, Some(stand_in(law, stages)?));
            }
        }
        let call =
            question.call_of(question.function).filter(|call| Some(call) != self.call_of(self.function).as_ref())?;
        Some(match stages {
            1 => ("an approximation, with exponential times of the same means", call),
            _ => ("an approximation, with phase-type times of the same means", call),
        })
    }
}

/// A time of the same mean, and as near in variance as so many phases allow.
fn stand_in(law: &Law, most_stages: usize) -> Option<String> {
    let mean = decimal(law, Statistic::Mean).filter(|mean| *mean > 0.0)?;
    let variance = decimal(law, Statistic::Variance)?;
    Some(match (mean * mean / variance).round().clamp(1.0, most_stages as f64) {
        _ if most_stages > 1 && variance > mean * mean => format!("FitCoxian(mean={mean}, variance={variance})"),
        1.0 => format!("Exp(mean={mean})"),
        stages => format!("Erlang(mean={mean}, stages={stages})"),
    })
}

/// A statistic as a short decimal.
fn decimal(law: &Law, statistic: Statistic) -> Option<f64> {
    format!("{:.5e}", law.statistic(statistic).and_then(|own| own.to_f64()).unless_fatal().ok()?).parse().ok()
}
