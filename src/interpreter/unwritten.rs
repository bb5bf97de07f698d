//! Calls that no script wrote: a program that embeds the library gives values, and never text.

use std::path::Path;
use std::sync::Arc;

use super::{Output, Run, State};
use crate::support::{Result, Source, job, wanted};
use crate::syntax::{Kind, Name, Node, Operator};
use crate::value::{Scope, Value};

impl Run<'_> {
    /// Runs `work` as one statement. Its errors have no place, unless they come from a function in a script.
    pub fn unwritten(
        state: &mut State,
        output: &mut Output,
        directory: &Path,
        work: impl FnOnce(&mut Run) -> Result<Value>,
    ) -> Result<Value> {
        let source = Arc::new(Source { name: String::new(), text: String::new() });
        let mut output = |event: super::Event, digits| output(event, digits);
        wanted::set_digits(state.digits);
        let mut run = Run::new(state, &mut output, source, directory);
        let result = job::catch(|| work(&mut run));
        run.flush_warnings().and(result)
    }

    /// It builds the tree of the call, so that built-ins which read their arguments as written take it too.
    pub fn call_by_name(&mut self, function: Name, arguments: Vec<(Option<Name>, Value)>) -> Result<Value> {
        let node = |kind: Kind| Node { kind, span: 0..0 };
        let (mut scope, mut nodes) = (Scope::default(), Vec::new());
        for (index, (name, value)) in arguments.into_iter().enumerate() {
            // No script can write this name.
            let slot = Name::from(format!("#{index}"));
            scope = scope.with(&slot, value);
            let value = node(Kind::Name(slot));
            nodes.push(match name {
                Some(name) => node(Kind::Chain(Box::new(node(Kind::Name(name))), vec![(Operator::Equal, value)])),
                None => value,
            });
        }
        self.evaluate(&node(Kind::Call(Box::new(node(Kind::Name(function))), nodes)), &scope)
    }
}
