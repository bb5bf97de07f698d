//! A number or a formula as JSON, and back, with the bounds of its floats. A fraction is a string in hexadecimal, and
//! all else a list that starts with the name of its operation.

use rug::{Float, Rational};
use serde_json::{Value as Json, json};

use super::Expr;
use super::atom::Atom;
use super::formula::Term;
use super::poly::Poly;
use crate::numeric::{Approx, Interval};
use crate::support::{Error, Result, invalid, job};

const RADIX: i32 = 16;

pub fn damaged() -> Error {
    invalid!("the stored value is damaged, or comes from a later release")
}

/// A whole number that was stored.
pub fn stored_whole<T: TryFrom<i64>>(json: &Json) -> Result<T> {
    json.as_i64().and_then(|whole| whole.try_into().ok()).ok_or_else(damaged)
}

fn operation(name: &str, operands: impl IntoIterator<Item = Result<Json>>) -> Result<Json> {
    std::iter::once(Ok(name.into())).chain(operands).collect()
}

fn of_atom(atom: &Atom, digits: u32) -> Result<Json> {
    match atom {
        Atom::Pi => Ok(json!(["Pi"])),
        Atom::Symbol(name) => Ok(json!(["symbol", &**name])),
        Atom::Log(argument) => operation("log", [argument.to_stored(digits)]),
        Atom::Float(float) => Expr::Float(float.clone()).to_stored(digits),
        Atom::Computed(_) => Expr::from(atom.clone()).to_stored(digits),
    }
}

fn of_poly(poly: &Poly, digits: u32) -> Result<Json> {
    let atoms = poly.atoms().iter().map(|atom| of_atom(atom, digits)).collect::<Result<Vec<_>>>()?;
    let terms = poly.terms().iter().map(|(powers, coefficient)| {
        let present = atoms.iter().zip(powers).filter(|(_, power)| **power > 0);
        let factors = present.map(|(atom, power)| Ok(json!(["^", atom, power])));
        operation("*", factors.chain([Ok(coefficient.to_string_radix(RADIX).into())]))
    });
    operation("+", terms)
}

fn of_term(Term { kernel, coefficient }: &Term, digits: u32) -> Result<Json> {
    let own = [
        Ok(coefficient.scale.to_string_radix(RADIX).into()),
        of_poly(&coefficient.numer, digits),
        operation("exp", [kernel.exponent.to_stored(digits)]),
        operation("sqrt", [kernel.radicand.to_stored(digits)]),
    ];
    let below = coefficient
        .denom
        .iter()
        .map(|(factor, power)| operation("^", [of_poly(factor, digits), Ok((-i64::from(*power)).into())]));
    let steps = kernel.steps.iter().map(|step| operation("step", [step.to_stored(digits)]));
    operation("*", own.into_iter().chain(below).chain(steps))
}

fn restored_end(json: &Json) -> Result<Float> {
    let bits = Some(stored_whole::<u32>(&json[0])?).filter(|bits| *bits > 0).ok_or_else(damaged)?;
    let parsed = json[1].as_str().and_then(|text| Float::parse_radix(text, RADIX).ok()).ok_or_else(damaged)?;
    Ok(Float::with_val(bits, parsed))
}

impl Expr {
    /// A number with no closed form is stored as a float of `digits`.
    pub fn to_stored(&self, digits: u32) -> Result<Json> {
        job::checkpoint();
        match self {
            Self::Rational(value) => Ok(value.to_string_radix(RADIX).into()),
            Self::Float(float) => {
                let end = |end: &Float| json!([end.prec(), end.to_string_radix(RADIX, None)]);
                Ok(json!(["float", end(&float.range.lo), end(&float.range.hi), float.digits, self.standard_error()]))
            }
            _ if !self.is_exact() && !self.is_symbolic() => self.evalf(digits)?.to_stored(digits),
            Self::Formula(formula) => {
                let sum = |terms: &[Term]| operation("+", terms.iter().map(|term| of_term(term, digits)));
                match &formula.divisor[..] {
                    [] => sum(&formula.terms),
                    divisor => operation("/", [sum(&formula.terms), sum(divisor)]),
                }
            }
        }
    }

    pub fn from_stored(json: &Json) -> Result<Self> {
        job::checkpoint();
        if let Some(text) = json.as_str() {
            return Rational::from_str_radix(text, RADIX).map(Self::from).map_err(|_| damaged());
        }
        let (name, operands) = json.as_array().and_then(|parts| parts.split_first()).ok_or_else(damaged)?;
        match (name.as_str().unwrap_or_default(), operands) {
            ("Pi", []) => Ok(Self::pi()),
            ("symbol", [Json::String(name)]) => Ok(Self::symbol(name)),
            ("float", [low, high, digits, error]) => {
                let range = Interval { lo: restored_end(low)?, hi: restored_end(high)? };
                Ok(Self::float(Approx { range, digits: stored_whole(digits)? }).with_standard_error(error.as_f64()))
            }
            ("+", _) => operands.iter().map(Self::from_stored).sum(),
            ("*", _) => operands.iter().map(Self::from_stored).product(),
            ("/", [above, below]) => Self::from_stored(above)?.checked_div(&Self::from_stored(below)?),
            ("^", [base, power]) => Ok(Self::from_stored(base)?.powi(stored_whole(power)?)),
            ("exp", [x]) => Ok(Self::from_stored(x)?.exp()),
            ("log", [x]) => Self::from_stored(x)?.ln(),
            ("sqrt", [x]) => Self::from_stored(x)?.sqrt(),
            ("step", [x]) => Self::from_stored(x)?.step(),
            _ => Err(damaged()),
        }
    }
}
