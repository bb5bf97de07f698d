//! A refused question, asked again of simpler distributions.

use super::Question;
use super::ways::Way;
use crate::law::{Law, Statistic};
use crate::support::{ErrorKind, Fallback};

/// The Erlang stages that stand in for a time at 1, 2, … servers, few enough to be solved at once.
const STAGES: [usize; 8] = [6, 4, 3, 2, 2, 2, 2, 2];
/// A passage with phases is suggested up to this number present, where it is solved at once.
const PASSAGE_LEVELS: usize = 20;

impl Question {
    /// `λ E(S)/s`.
    pub(super) fn load(&self) -> Option<f64> {
        let [gap, service] =
            ["X", "Y"].map(|name| self.law(name)?.mean().and_then(|mean| mean.to_f64()).unless_fatal().ok());
        Some(service? / gap? / self.number("s").unwrap_or(1.0))
    }

    /// The same question of times that a chain can follow.
    pub(super) fn approximated(&self, kind: ErrorKind) -> Option<Way> {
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
        for name in ["X", "Y", "patience"] {
            let is_kept = |law: &Law| law.phase_type().is_some_and(|phases| phases.len() <= stages);
            if let Some(law) = self.law(name).filter(|law| !is_kept(law)) {
                question = question.with(name, Some(stand_in(law, stages)?));
            }
        }
        let call =
            question.call_of(question.function).filter(|call| Some(call) != self.call_of(self.function).as_ref())?;
        let times = match stages {
            1 => "exponential times of the same means",
            _ => "phase-type times of the same means",
        };
        Some((format!("an approximation, with {times}"), call))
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
pub(super) fn decimal(law: &Law, statistic: Statistic) -> Option<f64> {
    format!("{:.5e}", law.statistic(statistic).and_then(|own| own.to_f64()).unless_fatal().ok()?).parse().ok()
}
