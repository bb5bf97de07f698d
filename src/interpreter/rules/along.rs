//! Running a compiled program on a whole ray of states, with polynomials in place of numbers.

use rug::Integer;

use super::program::{Operation, Program, Register};
use super::traced::Number;
use crate::chain::{Along, FOR_EVER, Obstacle, Polynomial, Quotient, Ray, Stretch};

/// Repeated squaring could make a polynomial of any degree, and no model has one past this.
const HIGHEST_DEGREE: usize = 64;

/// The registers of a program on a ray. Each knows for how long it holds, so that a comparison whose outcome is not
/// used makes no threshold.
pub struct Registers {
    values: Vec<Along<Polynomial>>,
    /// The least length of all that have been read.
    length: u64,
}

fn always(value: Polynomial) -> Along<Polynomial> {
    Ok(Stretch { value, length: FOR_EVER })
}

fn truth((holds, length): (bool, u64)) -> Along<Polynomial> {
    Ok(Stretch { value: Polynomial::constant(i64::from(holds)), length })
}

/// The quotient or the remainder by a constant, which is a polynomial if the remainder is the same at every step.
fn divide(operation: Operation, dividend: &Polynomial, divisor: &Polynomial) -> Along<Polynomial> {
    let divisor: Integer = divisor.as_constant().ok_or(Obstacle::Opaque)?;
    if divisor == 0 {
        return always(Polynomial::default());
    }
    match dividend.period_modulo(&divisor).ok_or(Obstacle::Opaque)? {
        1 if operation == Operation::FloorDivide => always(dividend.floor_divided(&divisor)),
        // A remainder has the sign of the dividend.
        1 => Ok(Stretch {
            value: Polynomial::constant(dividend.coefficient(0) % divisor),
            length: dividend.is_negative_and_length().1,
        }),
        period => Err(Obstacle::Period(period)),
    }
}

fn apply(operation: Operation, [a, b, c]: [&Along<Polynomial>; 3]) -> Along<Polynomial> {
    let read = |operand: &Along<Polynomial>| operand.clone();
    let lasting = |result: Along<Polynomial>, length: u64| {
        result.map(|result| Stretch { length: result.length.min(length), ..result })
    };
    if operation == Operation::Choose {
        let condition = read(a)?;
        return lasting(read(if condition.value.is_zero() { c } else { b }), condition.length);
    }
    // One false operand settles `and`, one true operand settles `or`, and one zero a product, whatever the other is.
    let settles = |operand: &&Stretch<Polynomial>| match operation {
        Operation::And | Operation::Multiply => operand.value.is_zero(),
        Operation::Or => !operand.value.is_zero(),
        _ => false,
    };
    if let Some(settling) = [a, b].into_iter().flatten().filter(settles).max_by_key(|operand| operand.length) {
        return Ok(settling.clone());
    }
    let a = a.as_ref().map_err(|obstacle| *obstacle)?;
    let b = b.as_ref().map_err(|obstacle| *obstacle)?;
    let result = match operation {
        Operation::Add => always(&a.value + &b.value),
        Operation::Subtract => always(&a.value - &b.value),
        Operation::Multiply if a.value.degree() + b.value.degree() > HIGHEST_DEGREE => Err(Obstacle::Opaque),
        Operation::Multiply => always(&a.value * &b.value),
        Operation::Remainder | Operation::FloorDivide => divide(operation, &a.value, &b.value),
        Operation::Less => truth((&a.value - &b.value).is_negative_and_length()),
        Operation::Equal => {
            let (sign, length) = (&a.value - &b.value).sign_and_length();
            truth((sign.is_eq(), length))
        }
        // Neither operand settles it, so both are true for `and`, and both false for `or`.
        Operation::And | Operation::Or | Operation::Choose => always(a.value.clone()),
    };
    lasting(result, a.length.min(b.length))
}

impl Registers {
    pub fn new(program: &Program, ray: &Ray) -> Result<Self, Obstacle> {
        if ray.state.len() != program.inputs {
            return Err(Obstacle::Opaque);
        }
        let constants = program.registers[program.inputs..].iter().map(|value| Polynomial::constant(*value));
        let mut values: Vec<_> = ray.polynomials().into_iter().chain(constants).map(always).collect();
        for (operation, places) in &program.steps {
            let [a, b, c, result] = places.map(|place| place as usize);
            values[result] = apply(*operation, [&values[a], &values[b], &values[c]]);
        }
        Ok(Self { values, length: FOR_EVER })
    }

    pub fn polynomial(&mut self, register: Register) -> Result<Polynomial, Obstacle> {
        let Stretch { value, length } = self.values[register].clone()?;
        self.length = self.length.min(length);
        Ok(value)
    }

    /// Whether a truth holds, or a number is other than zero.
    pub fn is_set(&mut self, register: Register) -> Result<bool, Obstacle> {
        let (sign, length) = self.polynomial(register)?.sign_and_length();
        self.length = self.length.min(length);
        Ok(sign.is_ne())
    }

    /// A number without its factor.
    pub fn quotient(&mut self, number: Number) -> Result<Quotient, Obstacle> {
        Ok(Quotient { numer: self.polynomial(number.numer)?, denom: self.polynomial(number.denom)? })
    }

    /// The stretch on which all that has been read holds.
    pub fn stretch_of<T>(self, value: T) -> Stretch<T> {
        Stretch { value, length: self.length }
    }
}
