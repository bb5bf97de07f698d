//! The syntax tree.

use std::ops::Range;
use std::sync::Arc;

use rug::Rational;

pub type Name = Arc<str>;
pub type Span = Range<usize>;

pub struct Statement {
    pub action: Action,
    pub span: Span,
    /// Ended by a colon.
    pub silent: bool,
}

pub enum Action {
    Evaluate(Node),
    Assign(Name, Node),
    Loop(Box<Loop>),
    Read(Node),
    Help(Option<Name>),
}

pub struct Loop {
    pub variable: Option<(Name, Sequence)>,
    pub guard: Option<Node>,
    pub body: Vec<Statement>,
}

pub enum Sequence {
    Items(Node),
    Count { from: Option<Node>, to: Node, by: Option<Node> },
}

pub struct Node {
    pub kind: Kind,
    pub span: Span,
}

pub enum Kind {
    /// The value, and the power of ten of the last digit written.
    Number(Rational, i32),
    Text(Arc<str>),
    Name(Name),
    /// `'x'`: the symbol, even where the name is bound.
    Quoted(Name),
    Bool(bool),
    Infinity,
    Last,
    List(Vec<Node>),
    Negate(Box<Node>),
    Not(Box<Node>),
    Factorial(Box<Node>),
    /// Operators applied from left to right. It is flat, so that a long sum is not a deep tree.
    Chain(Box<Node>, Vec<(Operator, Node)>),
    Call(Box<Node>, Vec<Node>),
    Index(Box<Node>, Vec<Node>),
    Field(Box<Node>, Name),
    Lambda(Arc<Lambda>),
    If(Vec<(Node, Vec<Statement>)>, Vec<Statement>),
}

pub struct Lambda {
    pub parameters: Vec<Name>,
    pub body: Node,
    pub span: Span,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Operator {
    Or,
    And,
    Equal,
    Unequal,
    Less,
    AtMost,
    Greater,
    AtLeast,
    In,
    Range,
    Add,
    Subtract,
    Multiply,
    Divide,
    Power,
}

impl Node {
    /// The two sides of `name = value` (or of `name in value`), unless it stands in parentheses.
    pub fn as_binding(&self, wanted: Operator) -> Option<(&Name, &Node)> {
        let Kind::Chain(left, rest) = &self.kind else { return None };
        match (&left.kind, &rest[..]) {
            (Kind::Name(name), [(operator, value)]) if *operator == wanted && left.span.start == self.span.start => {
                Some((name, value))
            }
            _ => None,
        }
    }

    pub fn as_name(&self) -> Option<&Name> {
        if let Kind::Name(name) = &self.kind { Some(name) } else { None }
    }
}
