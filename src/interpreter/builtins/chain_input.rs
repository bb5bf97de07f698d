//! The arguments of `MarkovChain`, and the fields of its result.

use std::sync::Arc;
use std::time::{Duration, Instant};

use rug::Rational;

use crate::algebra::Expr;
use crate::chain::{Chain, Rules, Successors};
use crate::interpreter::call::{self, Call};
use crate::interpreter::rules::{Function, UserRules, Variables, compare_states};
use crate::law::chain::{FloatDigits, Process, Time, Weighted};
use crate::queue::network::Network;
use crate::support::{Result, invalid, job, limits, unsupported};
use crate::value::{List, Record, Table, Value};

/// The REPL counts states for so long, so that its prompt is back within half a second.
const PATIENCE: Duration = Duration::from_millis(400);
/// An irrational length of a period is rounded to so many bits.
const PERIOD_BITS: u32 = 4096;

#[derive(Clone)]
pub struct ChainModel {
    pub process: Arc<Process>,
    pub variables: Arc<Variables>,
    /// The rows of a generator matrix, all of which are states, whether they can be reached or not.
    pub matrix_rows: Option<usize>,
    pub network: Option<Arc<Network>>,
}

impl ChainModel {
    /// A network knows its size beforehand, and refuses at once what would be too large.
    pub fn check_size(&self, time: &Time) -> Result<()> {
        self.network.as_ref().map_or(Ok(()), |network| network.check_size(time.as_ref()))
    }

    /// In no order.
    pub fn states(&self) -> Result<Vec<Vec<i64>>> {
        if let Some(rows) = self.matrix_rows {
            return (1..=rows).map(|row| self.variables.encode(&[row.into()])).collect();
        }
        let table = self.process.all_states()?;
        Ok((0..table.len() as u32).map(|state| table.state(state)).collect())
    }

    pub fn size(&self) -> Result<usize> {
        self.matrix_rows.map_or_else(|| Ok(self.process.all_states()?.len()), Ok)
    }

    /// With its states numbered in the order of `States`.
    pub fn sorted(&self) -> Result<Chain> {
        let [rules] = &self.process.rules[..] else {
            return Err(unsupported!("this chain has {} generators, one for each period", self.process.rules.len())
                .help("make a chain of one period's rules"));
        };
        let states = self.states()?.into_iter().map(|state| Ok((self.variables.decode(&state)?, state)));
        let (mut states, mut chain) = (states.collect::<Result<Vec<_>>>()?, Chain::new(rules.clone()));
        states.sort_by(|a, b| compare_states(&a.0, &b.0));
        states.iter().for_each(|(_, state)| _ = chain.add_state(state));
        chain.explore_first(states.len()).map(|()| chain)
    }

    fn generator(&self) -> Result<Value> {
        limits::ITEMS.check((self.size()? as f64).powi(2))?;
        let chain = self.sorted()?;
        let row = |state: usize| {
            let mut row = vec![Expr::zero(); chain.len()];
            for step in chain.moves(state) {
                row[step.to as usize] = &row[step.to as usize] + chain.rate(step);
                row[state] = &row[state] - chain.rate(step);
            }
            row.into_iter().map(|entry| self.process.digits.shown(entry)).collect()
        };
        Value::matrix((0..chain.len()).map(row).collect::<Result<Vec<Vec<Expr>>>>()?)
    }

    /// What the REPL shows: its variables, and its size if that is found at once.
    pub fn portrait(&self, name: Option<&str>) -> String {
        let own = self.clone();
        let count = move || if own.process.is_finite()? { own.size().map(Some) } else { Ok(None) };
        let size = match job::before(Instant::now() + PATIENCE, count) {
            Some(Ok(Some(size))) => limits::rounded(size as f64),
            Some(Ok(None)) => "infinitely many".into(),
            Some(Err(error)) => format!("not known, as {error}"),
            None => format!("many: {}.size counts them", name.unwrap_or("%")),
        };
        let start = match &self.process.start[..] {
            [(state, _)] => self.variables.describe(state),
            several => format!("any of {} states", limits::rounded(several.len() as f64)),
        };
        let (heading, variables) =
            (name.map_or(String::new(), |name| format!("{name} := ")), self.variables.names.join(", "));
        let periods = Some(self.process.rules.len()).filter(|count| *count > 1);
        let periods = periods.map_or(String::new(), |count| format!("\nperiods    {count}"));
        format!("{heading}a Markov chain\nvariables  {variables}\nstart      {start}\nstates     {size}{periods}")
    }

    pub fn add_fields(&self, record: Record) -> Record {
        let (sized, own) = (self.clone(), self.clone());
        let names: Vec<Value> = self.variables.names.iter().cloned().map(Value::Text).collect();
        record
            .with_lazy("size", "the number of states", move || Ok(sized.size()?.into()))
            .with_lazy("generator", "the generator matrix", move || own.generator())
            .with_deferred("variables", move || Value::list(names.clone()))
    }
}

/// The moves of a generator matrix, whose state is its row.
struct Generator(Vec<Vec<(i64, Expr)>>);

impl Rules for Generator {
    fn moves(&self, state: &[i64], moves: &mut Successors) -> Result<()> {
        let row = self.0.get(state[1] as usize - 1).ok_or_else(|| invalid!("there is no such state"))?;
        row.iter().for_each(|(to, rate)| moves.add(&[state[0], *to], rate));
        Ok(())
    }

    fn describe(&self, state: &[i64]) -> String {
        format!("state = {}", state[1])
    }
}

/// Whether a sum is `wanted`. Floats may miss it by the rounding of their terms, which are of this `size`.
fn sums_to(sum: &Expr, wanted: &Expr, size: &Expr) -> Result<bool> {
    match sum.float_digits() {
        Some(digits) if !sum.is_symbolic() => {
            let miss = (sum - wanted).enclose(53)?.abs().lo.to_f64();
            Ok(miss <= size.to_f64()?.abs() * 0.1f64.powi(digits as i32 - 1))
        }
        _ => sum.equals(wanted),
    }
}

fn generator_of(rows: &[&List], digits: &FloatDigits) -> Result<Generator> {
    let mut moves = Vec::new();
    for (number, row) in (1..).zip(rows) {
        if row.len() != rows.len() {
            return Err(invalid!("a generator must be square, but has {} rows of {} entries", rows.len(), row.len()));
        }
        let (mut own, mut sum) = (Vec::new(), Expr::zero());
        for (column, entry) in (1..).zip(row.iter()) {
            let name = format!("the entry in row {number}, column {column}");
            let rate = if column == number { call::number(&name, entry) } else { call::not_negative(&name, entry) }?;
            sum = sum + &rate;
            if column != number && !rate.is_zero() {
                own.push((column, digits.admit(&rate)?));
            }
        }
        if !sums_to(&sum, &Expr::zero(), &call::number("", &row[number as usize - 1])?)? {
            return Err(invalid!("each row of a generator must sum to 0, but row {number} sums to {}", sum.brief())
                .help(
                    "each diagonal entry is minus the total rate out of its state; for a transition matrix P, subtract \
                     the identity, which makes each step take an exponential time of mean 1. That keeps the steady \
                     state, the absorption probabilities and the mean passage times, but not the probabilities after \
                     n steps, nor the variance or distribution of a passage time",
                ));
        }
        moves.push(own);
    }
    Ok(Generator(moves))
}

fn check_total(start: &Weighted<Vec<i64>>) -> Result<()> {
    let sum: Expr = start.iter().map(|(_, probability)| probability.clone()).sum();
    if sums_to(&sum, &Expr::one(), &Expr::one())? {
        return Ok(());
    }
    Err(invalid!("the probabilities of start must sum to 1, but sum to {}", sum.brief()))
}

fn start_of_table(table: &Table, variables: &Variables) -> Result<Weighted<Vec<i64>>> {
    let probabilities = table.column("probability")?;
    let columns: Vec<Option<&List>> = variables.names.iter().map(|name| table.column(name).ok()).collect();
    if columns.iter().all(Option::is_none) {
        table.column(&variables.names[0])?;
    }
    for (name, _) in variables.names.iter().zip(&columns).filter(|(_, column)| column.is_none()) {
        job::warn(format!("the table start has no column {name}, so that variable starts at 0"));
    }
    let row = |(row, probability): (usize, &Value)| {
        let values: Vec<Value> =
            columns.iter().map(|column| column.map_or(0.into(), |cells| cells[row].clone())).collect();
        Ok((variables.encode(&values)?, call::not_negative("each probability", probability)?))
    };
    probabilities.iter().enumerate().map(row).collect()
}

fn start_of(value: &Value, variables: &Variables, matrix_rows: Option<usize>) -> Result<Weighted<Vec<i64>>> {
    let count = variables.names.len();
    let start = match (value, matrix_rows) {
        (Value::Table(table), _) => start_of_table(table, variables)?,
        (Value::List(items), Some(rows)) => {
            super::steady::same_length(("start", items.len()), ("the rows of the generator", rows))?;
            let probabilities = call::each("start", value, call::not_negative)?;
            (1usize..)
                .zip(probabilities)
                .map(|(row, own)| Ok((variables.encode(&[row.into()])?, own)))
                .collect::<Result<_>>()?
        }
        (Value::List(items) | Value::Matrix(items), None) if items.len() == count => {
            vec![(variables.encode(items)?, Expr::one())]
        }
        (Value::List(items), None) => {
            return Err(invalid!("start must have a value for each of the {count} variables, but has {}", items.len())
                .help("a variable that holds a list takes brackets of its own, as in start=[[0, 0]]"));
        }
        _ if count == 1 => vec![(variables.encode(std::slice::from_ref(value))?, Expr::one())],
        _ => {
            return Err(call::wrong(
                "start",
                "a list with a value for each variable, or a table as States gives",
                value,
            ));
        }
    };
    if let Some(rows) = matrix_rows {
        for (state, _) in &start {
            let value = variables.decode(state)?.remove(0);
            if call::count("the state at the start", &value, 1)? > rows {
                return Err(invalid!(
                    "the state at the start is {}, but the generator has {rows} rows",
                    value.describe()
                ));
            }
        }
    }
    check_total(&start).map(|()| start)
}

/// When each of `count` rules but the last ends.
fn ends_of(c: &mut Call, count: usize, digits: &FloatDigits) -> Result<Vec<Rational>> {
    if !c.has("period") {
        return if count == 1 {
            Ok(Vec::new())
        } else {
            Err(invalid!("a list of {count} rules needs a period: how long each applies"))
        };
    }
    let lengths = c.get("period", |name, value| match value.as_list() {
        // The last rules hold for ever, so their length may be left out.
        Some(items) if items.len() == count || items.len() + 1 == count => {
            call::each(name, &Value::list(items[..count - 1].to_vec())?, call::positive)
        }
        Some(items) => {
            Err(invalid!("period must have a length for each of the {count} rules, but has {}", items.len()))
        }
        None => Ok(vec![call::positive(name, value)?; count - 1]),
    })?;
    let mut end = Rational::new();
    let add = |length: &Expr| {
        end += digits.admit(length)?.to_rational(PERIOD_BITS)?;
        Ok(end.clone())
    };
    lengths.iter().map(add).collect::<Result<_>>().map_err(|error| c.blame("period", error))
}

pub fn markov_chain(c: &mut Call) -> Result<Value> {
    let (given, digits) = (c.value("rules")?, FloatDigits::default());
    let is_one =
        |value: &Value| value.as_rows().is_some_and(|rows| rows[0][0].as_list().is_none()) || value.as_list().is_none();
    let parts: Vec<Value> = if is_one(&given) { vec![given.clone()] } else { given.items()?.collect() };
    let matrix_rows = parts.first().and_then(Value::as_rows).map(|rows| rows.len());
    let variables = Variables::new(match parts.first() {
        _ if matrix_rows.is_some() => vec!["state".into()],
        Some(Value::Function(closure)) if !closure.lambda.parameters.is_empty() => closure.lambda.parameters.clone(),
        _ => {
            let wanted = "a function of the state, a list of such, or a generator matrix";
            return Err(
                c.blame("rules", call::wrong("rules", wanted, &given).help("for example n -> [Move(1, n=n + 1)]"))
            );
        }
    });
    if let Some(taken) = variables.names.iter().find(|name| matches!(&***name, "when" | "probability")) {
        return Err(c.blame("rules", invalid!("a variable cannot be named {taken}, which Move or States uses")));
    }
    let start = match (c.has("start"), matrix_rows) {
        (true, _) => c.value("start")?,
        (false, Some(_)) => 1.into(),
        (false, None) => Value::list(vec![0usize; variables.names.len()])?,
    };
    let weights = start_of(&start, &variables, matrix_rows).map_err(|error| c.blame("start", error))?;
    let rules_of = |part: &Value| -> Result<Arc<dyn Rules>> {
        match part.as_rows() {
            Some(rows) if Some(rows.len()) == matrix_rows => Ok(Arc::new(generator_of(&rows, &digits)?)),
            None if part.is_function() => {
                let function = Function::new(c.run, part.clone(), &variables)?;
                Ok(Arc::new(UserRules::new(function, digits.clone(), &weights[0].0)))
            }
            _ => Err(call::wrong("each of the rules", "of the same kind and size as the first", part)),
        }
    };
    let rules = parts.iter().map(rules_of).collect::<Result<Vec<_>>>().map_err(|error| c.blame("rules", error))?;
    let process = Process::new(rules, ends_of(c, parts.len(), &digits)?, weights, digits)?;
    let arguments = [given, start].into_iter().chain(c.optional("period", |_, value| Ok(value.clone()))?).collect();
    Value::object("MarkovChain", arguments, ChainModel { process, variables, matrix_rows, network: None })
}
