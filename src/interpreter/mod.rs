//! Running scripts: statements here, expressions in `evaluate`, and the built-ins by topic.

mod builtins;
mod call;
mod evaluate;
mod fields;
pub mod help;
mod rules;
mod stored;
mod uncertain;
mod unwritten;

use std::collections::HashMap;
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex, PoisonError};

pub use builtins::{ChainModel, TOPICS, all as all_builtins, find as find_builtin};
pub use fields::{field, field_names};
pub use stored::to_stored;

use crate::algebra::Expr;
use crate::io::plot::Figure;
use crate::io::read::read_text;
use crate::io::verify::is_failed_report;
use crate::support::{Result, Source, invalid, job, limits, wanted};
use crate::syntax::{self, Action, Kind, Loop, Name, Node, Operator, Sequence, Statement};
use crate::value::{Scope, Value};

/// All that lasts from one statement to the next.
#[derive(Clone)]
pub struct State {
    pub globals: HashMap<Name, Value>,
    last: Option<Value>,
    pub digits: u32,
    /// Set once a failed report has been shown.
    pub check_failed: bool,
    /// Set by `quit`, after which no statement runs.
    pub has_quit: bool,
    /// The bindings and the digits that `restart` goes back to.
    preset: Arc<(HashMap<Name, Value>, u32)>,
}

impl Default for State {
    fn default() -> Self {
        Self {
            globals: HashMap::new(),
            last: None,
            digits: 10,
            check_failed: false,
            has_quit: false,
            preset: Arc::new((HashMap::new(), 10)),
        }
    }
}

impl State {
    /// Makes what is bound now outlast a `restart`.
    pub fn keep_as_preset(&mut self) {
        self.preset = Arc::new((self.globals.clone(), self.digits));
    }

    pub fn assign(&mut self, name: &Name, value: Value) -> Result<()> {
        if &**name == "Digits" {
            self.digits = call::digits("Digits", &value)?;
        } else if value.as_number().and_then(Expr::as_symbol).as_ref() == Some(name) {
            self.globals.remove(name);
        } else {
            self.globals.insert(name.clone(), value);
        }
        Ok(())
    }
}

#[derive(Clone, Copy)]
pub enum Event<'a> {
    Result(&'a Value),
    Assigned(&'a str, &'a Value),
    Printed(&'a [Value]),
    /// Text that is laid out already, such as help.
    Page(&'a str),
    Figure(&'a Arc<Figure>),
    Warning(&'a str),
}

pub type Output<'a> = dyn FnMut(Event, u32) -> Result<()> + 'a;

pub struct Run<'a> {
    state: &'a mut State,
    output: &'a mut Output<'a>,
    source: Arc<Source>,
    /// Paths in the script are relative to this.
    directory: PathBuf,
    depth: usize,
    calls: usize,
    /// Whether the statement that runs is in a loop, with no expression in between.
    in_loop: bool,
    jump: Option<Jump>,
    /// The variables of the chain whose function of the state is running, if one is. Its comparisons are checked.
    state_variables: Option<Arc<[Name]>>,
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Jump {
    Break,
    Next,
}

/// An interpreter with the bindings as they once were.
struct Detached {
    state: Mutex<State>,
    source: Arc<Source>,
    directory: PathBuf,
    state_variables: Arc<[Name]>,
}

impl Detached {
    fn apply(&self, function: &Value, arguments: Vec<Value>) -> Result<Value> {
        let value = self.with_run(|run| run.apply(function, arguments))?;
        if let Value::Function(closure) = function {
            closure.returned.add(value.methods());
        }
        Ok(value)
    }

    fn with_run<T>(&self, work: impl FnOnce(&mut Run) -> T) -> T {
        let mut state = self.state.lock().unwrap_or_else(PoisonError::into_inner);
        // Nothing is shown from here, so warnings go back to the job, for the statement that made the call.
        let mut output = |event: Event, _| {
            if let Event::Warning(warning) = event {
                job::warn(warning.into());
            }
            Ok(())
        };
        let mut run = Run::new(&mut state, &mut output, self.source.clone(), &self.directory);
        run.state_variables = Some(self.state_variables.clone());
        work(&mut run)
    }
}

impl<'a> Run<'a> {
    pub fn new(state: &'a mut State, output: &'a mut Output<'a>, source: Arc<Source>, directory: &Path) -> Self {
        Self {
            state,
            output,
            source,
            directory: directory.into(),
            depth: 0,
            calls: 0,
            in_loop: false,
            jump: None,
            state_variables: None,
        }
    }

    /// A function of the script, with the bindings as they are now, for a model to call later.
    fn detached(&self, function: Value) -> impl Fn(Vec<Value>) -> Result<Value> + Send + Sync + use<> {
        let interpreter = self.detach(match &function {
            Value::Function(closure) => &closure.lambda.parameters,
            _ => &[],
        });
        move |arguments| interpreter.apply(&function, arguments)
    }

    fn detach(&self, state_variables: &[Name]) -> Detached {
        Detached {
            state: Mutex::new(self.state.clone()),
            source: self.source.clone(),
            directory: self.directory.clone(),
            state_variables: state_variables.into(),
        }
    }

    /// Runs top-level statements, showing their results.
    pub fn statements(&mut self, statements: &[Statement]) -> Result<()> {
        self.block(statements, &Scope::default(), true).map(drop)
    }

    /// The value of the last statement.
    fn block(&mut self, statements: &[Statement], scope: &Scope, shown: bool) -> Result<Value> {
        let mut value = Value::Nothing;
        for statement in statements {
            if self.jump.is_some() || self.state.has_quit {
                break;
            }
            let result = job::catch(|| self.statement(statement, scope, shown && !statement.silent));
            // A warning may explain the error that follows it.
            let result = self.flush_warnings().and(result);
            value = result.map_err(|error| error.at(&self.source, statement.span.clone()))?;
        }
        Ok(value)
    }

    fn statement(&mut self, statement: &Statement, scope: &Scope, shown: bool) -> Result<Value> {
        wanted::set_digits(self.state.digits);
        let value = match &statement.action {
            Action::Evaluate(Node { kind: Kind::If(branches, otherwise), .. }) => {
                let body = self.choose(branches, otherwise, scope)?;
                return self.descend(|run| run.block(body, scope, shown));
            }
            Action::Evaluate(Node { kind: Kind::Name(word), .. }) if self.obey(word, scope)? => {
                return Ok(Value::Nothing);
            }
            Action::Evaluate(node) | Action::Assign(_, node) => self.evaluate(node, scope)?,
            Action::Loop(repetition) => return self.with_loop(true, |run| run.repeat(repetition, scope)),
            Action::Read(file) => return self.read(file, scope, shown),
            Action::Help(topic) => {
                return self.emit(Event::Page(&help::page(topic.as_deref())?)).map(|()| Value::Nothing);
            }
        };
        if let Action::Evaluate(node) = &statement.action
            && let Some((name, _)) = node.as_binding(Operator::Equal)
            && self.calls == 0
            && self.bound(name, scope).is_none()
            && matches!(value, Value::Bool(false))
        {
            job::warn(format!("= compares, so {name} has not been given a value: := assigns"));
        }
        if let Action::Assign(name, _) = &statement.action {
            self.assign(name, value.clone(), scope)?;
        }
        self.flush_warnings()?;
        if !matches!(value, Value::Nothing) && self.calls == 0 {
            self.state.last = Some(value.clone());
        }
        match (&statement.action, &value) {
            (_, Value::Nothing) => {}
            (Action::Assign(name, _), _) if shown => self.emit(Event::Assigned(name, &value))?,
            _ if shown => self.emit(Event::Result(&value))?,
            _ => {}
        }
        Ok(value)
    }

    /// Acts on a word that steers the script, unless the script uses it as a name.
    fn obey(&mut self, word: &str, scope: &Scope) -> Result<bool> {
        match word {
            _ if self.bound(word, scope).is_some() => return Ok(false),
            "break" | "next" if !self.in_loop => return Err(invalid!("{word} must be a statement of a loop")),
            "break" => self.jump = Some(Jump::Break),
            "next" => self.jump = Some(Jump::Next),
            "quit" | "exit" => self.state.has_quit = true,
            "restart" => (self.state.globals, self.state.digits) = (*self.state.preset).clone(),
            _ => return Ok(false),
        }
        Ok(true)
    }

    fn with_loop(&mut self, inside: bool, work: impl FnOnce(&mut Self) -> Result<Value>) -> Result<Value> {
        let outer = std::mem::replace(&mut self.in_loop, inside);
        let result = self.descend(work);
        self.in_loop = outer;
        result
    }

    fn assign(&mut self, name: &Name, value: Value, scope: &Scope) -> Result<()> {
        if scope.get(name).is_some() {
            return Err(invalid!("{name} is a parameter or an index here, and cannot be assigned to"));
        }
        wanted::insist_on_exact();
        self.state.assign(name, value)
    }

    fn emit(&mut self, event: Event) -> Result<()> {
        if !matches!(event, Event::Warning(_)) {
            wanted::insist_on_exact();
        }
        self.state.check_failed |= match event {
            Event::Result(value) => is_failed_report(value),
            Event::Printed(values) => values.iter().any(is_failed_report),
            _ => false,
        };
        (self.output)(event, self.state.digits)
    }

    fn flush_warnings(&mut self) -> Result<()> {
        job::take_warnings().iter().try_for_each(|warning| self.emit(Event::Warning(warning)))
    }

    /// Counts the depth, so that no script can exhaust the stack.
    fn descend<T>(&mut self, work: impl FnOnce(&mut Self) -> Result<T>) -> Result<T> {
        limits::EVALUATION_DEPTH.check((self.depth + 1) as f64)?;
        self.depth += 1;
        let result = job::catch(|| work(self));
        self.depth -= 1;
        result
    }

    fn choose<'n>(
        &mut self,
        branches: &'n [(Node, Vec<Statement>)],
        otherwise: &'n [Statement],
        scope: &Scope,
    ) -> Result<&'n [Statement]> {
        for (condition, body) in branches {
            if self.convert(condition, scope, Value::truth)? {
                return Ok(body);
            }
        }
        Ok(otherwise)
    }

    fn repeat(&mut self, Loop { variable, guard, body }: &Loop, scope: &Scope) -> Result<Value> {
        let list;
        let mut after_last = None;
        let rounds: Box<dyn ExactSizeIterator<Item = Value>> = match variable {
            None => Box::new(std::iter::repeat_n(Value::Nothing, limits::ROUNDS.most as usize + 1)),
            Some((_, Sequence::Items(node))) => {
                list = self.evaluate(node, scope)?;
                list.items().map_err(|error| error.at(&self.source, node.span.clone()))?
            }
            Some((_, Sequence::Count { from, to, by })) => {
                let mut bound = |node: Option<&Node>| {
                    node.map_or(Ok(Expr::one()), |node| {
                        self.convert(node, scope, |value| call::number("a loop's bound", value))
                    })
                };
                let has_step = by.is_some();
                let (from, to, by) = (bound(from.as_ref())?, bound(Some(to))?, bound(by.as_ref())?);
                let rounds = Value::progression(from.clone(), &to, by.clone())?;
                if !has_step {
                    Value::warn_if_step_is_missing(&from, &to, rounds.len());
                }
                after_last = Some(from + by * Expr::from(rounds.len()));
                Box::new(rounds)
            }
        };
        let total = if variable.is_some() { rounds.len() } else { 0 };
        for (round, item) in rounds.enumerate() {
            job::progress("rounds", round, total);
            limits::ROUNDS.check((round + 1) as f64)?;
            if let Some((name, _)) = variable {
                self.assign(name, item, scope)?;
            }
            if let Some(guard) = guard
                && !self.convert(guard, scope, Value::truth)?
            {
                return Ok(Value::Nothing);
            }
            self.block(body, scope, false)?;
            if self.jump.take() == Some(Jump::Break) || self.state.has_quit {
                return Ok(Value::Nothing);
            }
        }
        // As in Maple, a counter ends one step past its last value.
        if let (Some((name, _)), Some(value)) = (variable, after_last) {
            self.assign(name, value.into(), scope)?;
        }
        Ok(Value::Nothing)
    }

    fn read(&mut self, file: &Node, scope: &Scope, shown: bool) -> Result<Value> {
        let name = self.convert(file, scope, |value| call::text("the file to read", value))?;
        let path = self.directory.join(&*name);
        let source = Arc::new(Source { name: path.display().to_string(), text: read_text(&path)? });
        let statements = syntax::parse(&source)?;
        let outer_source = std::mem::replace(&mut self.source, source);
        let outer_directory = std::mem::replace(&mut self.directory, path.parent().unwrap_or(Path::new("")).into());
        // A file that reads itself should meet the limit long before it has been parsed thousands of times.
        self.depth += 100;
        let result = self.descend(|run| run.block(&statements, &Scope::default(), shown));
        self.depth -= 100;
        (self.source, self.directory) = (outer_source, outer_directory);
        result.map(|_| Value::Nothing)
    }
}
