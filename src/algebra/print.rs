//! Formulas as text that sojourn, Maple and SymPy all read, or as LaTeX.

use std::collections::BTreeMap;
use std::fmt;

use rug::{Integer, Rational};

use super::Expr;
use super::atom::Atom;
use super::factor::factor;
use super::formula::{Kernel, Term};
use super::fraction::Fraction;
use super::poly::{Poly, Powers};
use crate::support::{excerpt, job};

const GREEK: &str = "alpha beta gamma delta epsilon zeta eta theta iota kappa lambda mu nu xi pi rho sigma tau upsilon \
                     phi chi psi omega Gamma Delta Theta Lambda Xi Sigma Phi Psi Omega";

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Notation {
    Text,
    Latex,
}

impl Expr {
    /// `digits` is for numbers that have no closed form and carry no precision of their own.
    pub fn render(&self, notation: Notation, digits: u32) -> String {
        if let (Self::Rational(value), Notation::Text) = (self, notation) {
            return value.to_string();
        }
        let digits = (!self.is_exact()).then(|| self.float_digits().unwrap_or(digits));
        Printer { latex: notation == Notation::Latex, digits }.expr(self)
    }

    /// A short form for messages.
    pub fn brief(&self) -> String {
        match self {
            Self::Rational(_) if self.bytes() > 100 => self.evalf(6).map_or(String::new(), |x| format!("about {x}")),
            _ if self.bytes() > 100_000 => "a long formula".into(),
            _ => excerpt(&self.to_string()),
        }
    }
}

impl fmt::Display for Expr {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.render(Notation::Text, 10))
    }
}

/// A signed quotient of two products.
#[derive(Default)]
struct Product {
    negative: bool,
    above: Vec<String>,
    below: Vec<String>,
}

struct Printer {
    latex: bool,
    /// Set where numbers are shown as floats.
    digits: Option<u32>,
}

impl Printer {
    fn expr(&self, x: &Expr) -> String {
        job::checkpoint();
        if let Some((above, below)) = x.as_quotient().filter(|_| self.digits.is_none() || x.is_symbolic()) {
            let part = |x: &Expr| vec![self.bracket(&self.expr(x))];
            return self.sum(vec![Product { negative: false, above: part(&above), below: part(&below) }]);
        }
        self.sum(self.summands(x))
    }

    fn summands(&self, x: &Expr) -> Vec<Product> {
        if !x.is_symbolic() && (self.digits.is_some() || x.as_rational().is_some()) {
            return if x.is_zero() && self.digits.is_none() { Vec::new() } else { vec![self.number(x)] };
        }
        let mut products = Vec::new();
        for (steps, piece) in x.pieces() {
            let mut inner = match piece.as_rational() {
                Some(_) => self.summands(&piece),
                None => {
                    let mut terms = piece.terms().into_owned();
                    terms.reverse();
                    terms.sort_by_key(|term| !term.kernel.is_trivial());
                    terms.iter().flat_map(|term| self.term(term)).collect()
                }
            };
            if !steps.is_empty() {
                let mut product = self.as_factor(inner);
                product.above.extend(steps.iter().map(|step| self.call("Heaviside", step)));
                inner = vec![product];
            }
            products.extend(inner);
        }
        products
    }

    fn as_factor(&self, mut summands: Vec<Product>) -> Product {
        match summands.len() {
            1 => summands.remove(0),
            _ => Product { above: vec![self.bracket(&self.sum(summands))], ..Product::default() },
        }
    }

    fn number(&self, x: &Expr) -> Product {
        let whole = |n: &Integer| Vec::from_iter((*n.as_abs() != 1).then(|| n.as_abs().to_string()));
        if let (Some(value), None) = (x.as_rational(), self.digits) {
            return Product { negative: *value < 0, above: whole(value.numer()), below: whole(value.denom()) };
        }
        let text = job::or_abort(x.approximate(self.digits.unwrap_or(10))).to_string();
        let unsigned = text.trim_start_matches('-');
        let shown = match unsigned.split_once('e') {
            Some((mantissa, exponent)) if self.latex => format!("{mantissa} \\times 10^{{{exponent}}}"),
            _ => unsigned.into(),
        };
        Product { negative: text.starts_with('-'), above: vec![shown], below: Vec::new() }
    }

    fn term(&self, term: &Term) -> Vec<Product> {
        let Fraction { scale, numer, denom } = &term.coefficient;
        let mut scale = Expr::from(scale.clone());
        let folds = |symbolic: bool| self.digits.is_some() && !symbolic;
        let mut below = Vec::new();
        let mut ordered: Vec<_> = denom.iter().collect();
        ordered.sort_by_key(|(factor, _)| (factor.terms().len(), factor.total_degree()));
        for (factor, power) in ordered {
            if folds(factor.atoms().iter().any(Atom::is_symbolic)) {
                scale = scale / Expr::from(factor.clone()).powi(i64::from(*power));
                continue;
            }
            // 1/(mu - lambda) reads better than -1/(lambda - mu).
            let flip = power % 2 == 1 && is_negative(&scale) && has_mixed_signs(factor);
            let sign = Expr::from(if flip { -1 } else { 1 });
            scale = scale * &sign;
            let summands = self.poly(factor, &sign);
            let alone = summands.len() == 1;
            let text = self.sum(summands);
            below.push(self.power(if alone { text } else { self.bracket(&text) }, *power));
        }
        let Kernel { exponent, radicand, .. } = &term.kernel;
        let mut outer = Vec::new();
        if folds(radicand.is_symbolic()) {
            scale = scale * job::or_abort(radicand.sqrt());
        } else if !radicand.is_one() {
            outer.push(self.root(radicand));
        }
        if folds(exponent.is_symbolic()) {
            scale = scale * exponent.exp();
        } else if !exponent.is_zero() {
            outer.push(self.exponential(exponent));
        }
        if below.is_empty() && outer.is_empty() {
            return self.poly(numer, &scale);
        }
        let mut product = if self.digits.is_some() || numer.terms().len() == 1 {
            self.as_factor(self.poly(numer, &scale))
        } else {
            let (monomial, rest) = numer.split_monomial();
            let sign = Expr::from(if is_negative(&scale) && has_mixed_signs(&rest) { -1 } else { 1 });
            let mut product = self.number(&(scale * &sign));
            product.above.extend(monomial.iter().map(|(atom, power)| self.power(self.atom(atom), *power)));
            product.above.push(self.bracket(&self.sum(self.poly(&rest, &sign))));
            product
        };
        product.above.extend(outer);
        product.below.extend(below);
        vec![product]
    }

    fn poly(&self, poly: &Poly, scale: &Expr) -> Vec<Product> {
        let shown = |atom: &Atom| self.digits.is_none() || atom.is_symbolic();
        let mut groups: BTreeMap<Powers, Vec<(Powers, Integer)>> = BTreeMap::new();
        for (powers, c) in poly.terms() {
            let part =
                |wanted| powers.iter().zip(poly.atoms()).map(move |(p, atom)| p * u32::from(shown(atom) == wanted));
            groups.entry(part(true).collect()).or_default().push((part(false).collect(), c.clone()));
        }
        let summand = |(powers, constants): (Powers, Vec<(Powers, Integer)>)| {
            job::checkpoint();
            let mut product = self.number(&(Expr::from(Poly::new(poly.atoms().to_vec(), constants)) * scale));
            let present = poly.atoms().iter().zip(powers).filter(|(_, power)| *power > 0);
            product.above.extend(present.map(|(atom, power)| self.power(self.atom(atom), power)));
            product
        };
        groups.into_iter().rev().map(summand).collect()
    }

    fn atom(&self, atom: &Atom) -> String {
        match atom {
            Atom::Symbol(name) if self.latex => {
                let (stem, index) = name.split_at(name.trim_end_matches(|c: char| c.is_ascii_digit()).len());
                let stem = stem.strip_suffix('_').filter(|bare| !bare.is_empty() && !index.is_empty()).unwrap_or(stem);
                let stem = match () {
                    () if GREEK.split_whitespace().any(|letter| letter == stem) => format!("\\{stem}"),
                    () if stem.len() == 1 && stem != "_" => stem.into(),
                    () => format!("\\mathit{{{}}}", stem.replace('_', "\\_")),
                };
                if index.is_empty() { stem } else { format!("{stem}_{{{index}}}") }
            }
            Atom::Symbol(name) => name.to_string(),
            Atom::Log(argument) => self.call("log", argument),
            Atom::Pi => if self.latex { "\\pi" } else { "Pi" }.into(),
            Atom::Float(_) | Atom::Computed(_) => self.expr(&atom.clone().into()),
        }
    }

    fn root(&self, radicand: &Expr) -> String {
        if let Some(fraction) = radicand.as_fraction().filter(|f| f.scale == 1 && f.denom.is_empty()) {
            let factors = factor(&fraction.numer);
            if factors.iter().all(|(_, power)| power % 2 == 0) {
                let base: Expr = factors.into_iter().map(|(f, power)| Expr::from(f.pow(power / 2))).product();
                return if self.latex {
                    format!("\\left|{}\\right|", self.expr(&base))
                } else {
                    self.call("abs", &base)
                };
            }
        }
        if self.latex { format!("\\sqrt{{{}}}", self.expr(radicand)) } else { self.call("sqrt", radicand) }
    }

    fn exponential(&self, exponent: &Expr) -> String {
        let logs = exponent.as_fraction().map_or(Vec::new(), |fraction| {
            fraction.numer.atoms().iter().filter(|atom| matches!(atom, Atom::Log(_))).cloned().collect()
        });
        if let [log @ Atom::Log(base)] = &logs[..] {
            let power = exponent / Expr::from(log.clone());
            if !power.summary().logarithms {
                let enclosed = |x: &Expr| match x.as_symbol().is_some() || x.as_integer().is_some() {
                    true => self.expr(x),
                    false => self.bracket(&self.expr(x)),
                };
                let power = if self.latex { format!("{{{}}}", self.expr(&power)) } else { enclosed(&power) };
                return format!("{}^{power}", enclosed(base));
            }
        }
        if self.latex { format!("e^{{{}}}", self.expr(exponent)) } else { self.call("exp", exponent) }
    }

    fn call(&self, name: &str, argument: &Expr) -> String {
        let name = if self.latex { format!("\\operatorname{{{name}}}") } else { name.into() };
        name + &self.bracket(&self.expr(argument))
    }

    fn bracket(&self, text: &str) -> String {
        if self.latex { format!("\\left({text}\\right)") } else { format!("({text})") }
    }

    fn power(&self, base: String, power: u32) -> String {
        match (power, self.latex) {
            (1, _) => base,
            (_, true) => format!("{base}^{{{power}}}"),
            (_, false) => format!("{base}^{power}"),
        }
    }

    fn sum(&self, mut summands: Vec<Product>) -> String {
        if let Some(positive) = summands.iter().position(|product| !product.negative) {
            summands[..=positive].rotate_right(1);
        }
        let mut out = String::new();
        for Product { negative, mut above, below } in summands {
            out += match (out.is_empty(), negative) {
                (true, false) => "",
                (true, true) => "-",
                (false, false) => " + ",
                (false, true) => " - ",
            };
            if above.len() > 1 && above[0] == "1.0" {
                above.remove(0);
            }
            let above = if above.is_empty() { "1".into() } else { self.join(&above, !below.is_empty()) };
            out += &match (below.len(), self.latex) {
                (0, _) => above,
                (_, true) => format!("\\frac{{{above}}}{{{}}}", self.join(&below, true)),
                (1, false) => format!("{above}/{}", below[0]),
                (_, false) => format!("{above}/({})", self.join(&below, true)),
            };
        }
        if out.is_empty() { "0".into() } else { out }
    }

    fn join(&self, factors: &[String], in_fraction: bool) -> String {
        if !self.latex {
            return factors.join("*");
        }
        if let ([only], true) = (factors, in_fraction)
            && let Some(inner) = only.strip_prefix("\\left(").and_then(|rest| rest.strip_suffix("\\right)"))
        {
            return inner.into();
        }
        let separator = |factor: &str| if factor.starts_with(|c: char| c.is_ascii_digit()) { " \\cdot " } else { " " };
        factors[1..].iter().fold(factors[0].clone(), |out, factor| out + separator(factor) + factor)
    }
}

fn is_negative(x: &Expr) -> bool {
    x.as_rational().is_some_and(|value| *value < Rational::new())
}

fn has_mixed_signs(poly: &Poly) -> bool {
    poly.terms().iter().any(|(_, c)| *c < 0)
}
