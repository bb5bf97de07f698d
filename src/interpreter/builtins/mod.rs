//! The built-in functions. One entry drives the argument checks, completion, help and the reference page.

mod appointments;
mod at_time;
mod calculus;
mod chain;
mod chain_input;
mod compare;
mod covariance;
mod coxian;
mod day;
mod diffusion;
mod explain;
mod files;
mod fits;
mod formulas;
mod laws;
mod lists;
mod network;
mod plot;
mod profiles;
mod queue;
mod script;
mod select;
mod simulation;
mod station;
mod steady;
mod times;
mod twins;
mod verbs;

use std::collections::{HashMap, HashSet};
use std::sync::LazyLock;

pub use chain_input::ChainModel;
pub use twins::floats_in;

use super::call::Call;
use crate::support::Result;
use crate::value::Value;

pub const TOPICS: &[(&str, &[Builtin])] = &[
    ("One customer in a transient queue", queue::ENTRIES),
    ("Two customers", covariance::ENTRIES),
    ("The queue at a time", at_time::ENTRIES),
    ("Steady state", steady::ENTRIES),
    ("Any Markov chain", chain::ENTRIES),
    ("Tandem queues and networks", network::ENTRIES),
    ("Given data and simulation", simulation::ENTRIES),
    ("Demand and capacity", profiles::ENTRIES),
    ("A day's delays", day::ENTRIES),
    ("Many servers through a day", station::ENTRIES),
    ("Appointments", appointments::ENTRIES),
    ("Comparing models", compare::ENTRIES),
    ("Fitting", fits::ENTRIES),
    ("The Coxian queue", coxian::ENTRIES),
    ("Distributions", laws::ENTRIES),
    ("Properties of random variables", verbs::ENTRIES),
    ("Numbers and formulas", formulas::ENTRIES),
    ("Limits, integrals and roots", calculus::ENTRIES),
    ("Lists", lists::ENTRIES),
    ("Tables and files", files::ENTRIES),
    ("Pictures", plot::ENTRIES),
    ("Scripts", script::ENTRIES),
];

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Mode {
    Plain,
    /// It evaluates its arguments itself.
    Lazy,
    /// Lazy, and an argument `x = 1` is a comparison unless `x` is a parameter.
    Comparing,
    /// Lazy, and it matches its arguments to their meanings itself.
    Verbatim,
}

pub struct Builtin {
    /// The name, then any other names, apart by spaces.
    names: &'static str,
    /// `a, b=1, c=, rest...`: needed, with a default, optional, and any number.
    signature: &'static str,
    pub summary: &'static str,
    pub example: &'static str,
    pub mode: Mode,
    /// Another signature, for calls with just as many arguments as it has.
    pub short_form: Option<&'static Builtin>,
    /// Other signatures, for calls that name a parameter which only they have.
    pub named_forms: &'static [Builtin],
    /// Another signature, for calls that start with a model in place of two laws.
    pub model_form: Option<&'static Builtin>,
    /// Another signature, for calls that start with a `MarkovChain`.
    pub chain_form: Option<&'static Builtin>,
    pub run: fn(&mut Call) -> Result<Value>,
}

pub struct Parameter {
    pub name: &'static str,
    pub default: Option<&'static str>,
}

const fn builtin(
    names: &'static str,
    signature: &'static str,
    summary: &'static str,
    example: &'static str,
    run: fn(&mut Call) -> Result<Value>,
) -> Builtin {
    Builtin {
        names,
        signature,
        summary,
        example,
        mode: Mode::Plain,
        short_form: None,
        named_forms: &[],
        model_form: None,
        chain_form: None,
        run,
    }
}

impl Builtin {
    const fn mode(self, mode: Mode) -> Self {
        Self { mode, ..self }
    }

    const fn or_else(self, short_form: &'static Self) -> Self {
        Self { short_form: Some(short_form), ..self }
    }

    const fn or_named(self, named_forms: &'static [Self]) -> Self {
        Self { named_forms, ..self }
    }

    const fn or_of_model(self, model_form: &'static Self) -> Self {
        Self { model_form: Some(model_form), ..self }
    }

    const fn or_of_chain(self, chain_form: &'static Self) -> Self {
        Self { chain_form: Some(chain_form), ..self }
    }

    pub fn names(&self) -> impl Iterator<Item = &'static str> + use<> {
        self.names.split(' ')
    }

    pub fn name(&self) -> &'static str {
        self.names().next().unwrap_or_default()
    }

    pub fn usage(&self) -> String {
        format!("{}({})", self.name(), self.signature)
    }

    /// The signature's parts as they are written.
    pub fn signature(&self) -> impl Iterator<Item = &'static str> + use<> {
        self.signature.split(", ").filter(|part| !part.is_empty())
    }

    /// The parameters before any `...`.
    pub fn parameters(&self) -> impl Iterator<Item = Parameter> + use<> {
        self.signature().take_while(|part| !part.ends_with("...")).map(|part| match part.split_once('=') {
            Some((name, default)) => Parameter { name, default: Some(default) },
            None => Parameter { name: part, default: None },
        })
    }

    pub fn is_variadic(&self) -> bool {
        self.signature.contains("...")
    }
}

/// When a built-in is run at the bounds of its floats, as it cannot carry them itself.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Widening {
    /// It solves a model on fractions or machine floats: for any float that is not narrow.
    Always,
    /// It simulates: for a float that has lost digits.
    IfLost,
    /// Some of its methods work in intervals, and the others refuse such a float.
    IfRefused,
}

pub fn widening(name: &str) -> Option<Widening> {
    const MODELS: &[&[Builtin]] =
        &[at_time::ENTRIES, day::ENTRIES, station::ENTRIES, appointments::ENTRIES, coxian::ENTRIES, network::ENTRIES];
    const MIXED: &[&[Builtin]] = &[queue::ENTRIES, covariance::ENTRIES, steady::ENTRIES, fits::ENTRIES, laws::ENTRIES];
    static BY_NAME: LazyLock<HashMap<&str, Widening>> = LazyLock::new(|| {
        let names = |topics: &'static [&[Builtin]]| topics.iter().copied().flatten().map(Builtin::name);
        let models = names(MODELS).chain(["CompareDelays", "EffectiveRate", "Bin", "At", "States", "Total"]);
        let simulations = ["Sample", "SamplePath", "Simulate", "SimulateCov", "SimulateRunway"];
        let mixed = names(MIXED).filter(|name| *name != "Verify").map(|name| (name, Widening::IfRefused));
        let others = mixed.chain(simulations.map(|name| (name, Widening::IfLost)));
        models.map(|name| (name, Widening::Always)).chain(others).collect()
    });
    BY_NAME.get(name).copied()
}

/// The built-ins that give each item of their result the methods of just what went into it. The result of any other
/// rests on all of its arguments.
pub fn is_itemwise(name: &str) -> bool {
    static NAMES: LazyLock<HashSet<&str>> = LazyLock::new(|| {
        let others = ["Table", "Matrix", "Select", "Explain", "PDF", "CDF", "SF", "HF", "CHF", "IDF"];
        let mixing = ["min", "max", "irem", "binomial"];
        let names = formulas::ENTRIES.iter().chain(lists::ENTRIES).map(Builtin::name);
        names.filter(|name| !mixing.contains(name)).chain(others).collect()
    });
    NAMES.contains(name)
}

pub fn all() -> impl Iterator<Item = &'static Builtin> {
    TOPICS.iter().flat_map(|(_, entries)| entries.iter())
}

pub fn find(name: &str) -> Option<&'static Builtin> {
    static BY_NAME: LazyLock<HashMap<&str, &Builtin>> =
        LazyLock::new(|| all().flat_map(|builtin| builtin.names().map(move |name| (name, builtin))).collect());
    BY_NAME.get(name).copied()
}
