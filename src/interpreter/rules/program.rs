//! A function of the state as a straight line of operations on machine integers.
//!
//! It has no branches: both sides of a condition are worked out, and one is chosen. Truths are 0 and 1.

use std::collections::HashMap;

/// The place of a value: the state's own numbers come first.
pub type Register = usize;

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub enum Operation {
    Add,
    Subtract,
    Multiply,
    /// These two give 0 for a divisor of 0, which the caller must rule out.
    Remainder,
    FloorDivide,
    Less,
    Equal,
    And,
    Or,
    /// The second if the first holds, and otherwise the third.
    Choose,
}

impl Operation {
    /// `None` on overflow.
    #[inline(always)]
    fn apply(self, a: i64, b: i64, c: i64) -> Option<i64> {
        match self {
            Self::Add => a.checked_add(b),
            Self::Subtract => a.checked_sub(b),
            Self::Multiply => a.checked_mul(b),
            Self::Remainder | Self::FloorDivide if b == 0 => Some(0),
            Self::Remainder => a.checked_rem(b),
            // The divisor is a denominator, and so positive.
            Self::FloorDivide => a.checked_div_euclid(b),
            Self::Less => Some(i64::from(a < b)),
            Self::Equal => Some(i64::from(a == b)),
            Self::And => Some(a & b),
            Self::Or => Some(a | b),
            Self::Choose => Some(if a != 0 { b } else { c }),
        }
    }
}

pub struct Program {
    pub(super) inputs: usize,
    pub(super) registers: Vec<i64>,
    /// Each with its operands and the register of its result.
    pub(super) steps: Vec<(Operation, [u32; 4])>,
}

impl Program {
    /// All the registers, or `None` if a number overflowed.
    #[inline]
    pub fn run(&mut self, state: &[i64]) -> Option<&[i64]> {
        if state.len() != self.inputs {
            return None;
        }
        let registers = &mut self.registers[..];
        registers[..state.len()].copy_from_slice(state);
        for (operation, places) in &self.steps {
            let [a, b, c, result] = places.map(|place| place as usize);
            registers[result] = operation.apply(registers[a], registers[b], registers[c])?;
        }
        Some(registers)
    }
}

/// Writes a program. It works out what is constant, and writes no step twice.
pub struct Builder {
    program: Program,
    is_constant: Vec<bool>,
    constants: HashMap<i64, Register>,
    results: HashMap<(Operation, [Register; 3]), Register>,
}

impl Builder {
    pub fn new(inputs: usize) -> Self {
        let program = Program { inputs, registers: vec![0; inputs], steps: Vec::new() };
        Self { program, is_constant: vec![false; inputs], constants: HashMap::new(), results: HashMap::new() }
    }

    pub fn finish(self) -> Program {
        self.program
    }

    fn new_register(&mut self, constant: Option<i64>) -> Register {
        self.program.registers.push(constant.unwrap_or(0));
        self.is_constant.push(constant.is_some());
        self.is_constant.len() - 1
    }

    pub fn constant(&mut self, value: i64) -> Register {
        self.constants.get(&value).copied().unwrap_or_else(|| {
            let register = self.new_register(Some(value));
            self.constants.insert(value, register);
            register
        })
    }

    pub fn value(&self, register: Register) -> Option<i64> {
        self.is_constant[register].then(|| self.program.registers[register])
    }

    pub fn apply(&mut self, operation: Operation, a: Register, b: Register) -> Register {
        use Operation::{Add, And, FloorDivide, Multiply, Or, Subtract};
        match (operation, self.value(a), self.value(b)) {
            (_, Some(x), Some(y)) if let Some(result) = operation.apply(x, y, 0) => self.constant(result),
            (Add | Subtract | Or, _, Some(0)) | (Multiply | FloorDivide | And, _, Some(1)) => a,
            (Add | Or, Some(0), _) | (Multiply | And, Some(1), _) => b,
            (Multiply | And, Some(0), _) | (Or, Some(1), _) => a,
            (Multiply | And, _, Some(0)) | (Or, _, Some(1)) => b,
            _ => self.step(operation, [a, b, a]),
        }
    }

    pub fn not(&mut self, truth: Register) -> Register {
        let zero = self.constant(0);
        self.apply(Operation::Equal, truth, zero)
    }

    pub fn choose(&mut self, condition: Register, yes: Register, no: Register) -> Register {
        match self.value(condition) {
            Some(0) => no,
            None if yes != no => self.step(Operation::Choose, [condition, yes, no]),
            _ => yes,
        }
    }

    fn step(&mut self, operation: Operation, operands: [Register; 3]) -> Register {
        self.results.get(&(operation, operands)).copied().unwrap_or_else(|| {
            let ([a, b, c], result) = (operands, self.new_register(None));
            self.program.steps.push((operation, [a, b, c, result].map(|place| place as u32)));
            self.results.insert((operation, operands), result);
            result
        })
    }
}
