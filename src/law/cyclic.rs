//! Phase-type laws from a subgenerator, which may return to a phase that they have left.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::{Arc, OnceLock};

use super::numeric::Passage;
use super::{Curve, Distribution, Form, Law, PhaseType, Quantile, check};
use crate::algebra::Expr;
use crate::chain::{Elimination, Moves};
use crate::support::{Result, get_or_try, invalid, job, limits, unsupported};

fn never_ends() -> crate::support::Error {
    invalid!("T has reachable phases from which absorption is impossible, so the time may be infinite")
}

impl PhaseType {
    /// Phases are sorted where they can be, so a move that does not go to a later phase shows a cycle.
    pub fn has_cycle(&self) -> bool {
        self.moves.iter().enumerate().any(|(from, moves)| moves.iter().any(|(to, _)| *to <= from))
    }

    /// The rates of the moves from a phase.
    pub fn flows(&self, phase: usize) -> impl Iterator<Item = (usize, Expr)> {
        self.moves[phase].iter().map(move |(to, probability)| (*to, probability * &self.rates[phase]))
    }

    pub fn exit_rate(&self, phase: usize) -> Expr {
        self.exit(phase) * &self.rates[phase]
    }

    pub fn subgenerator(&self) -> Result<Vec<Vec<Expr>>> {
        limits::ITEMS.check((self.len() as f64).powi(2))?;
        let mut rows = vec![vec![Expr::zero(); self.len()]; self.len()];
        for (from, row) in rows.iter_mut().enumerate() {
            row[from] = -&self.rates[from];
            self.flows(from).for_each(|(to, flow)| row[to] = &row[to] + flow);
        }
        Ok(rows)
    }

    /// The moves of each phase, as rates.
    pub fn chain(&self) -> Vec<Moves<Expr>> {
        (0..self.len()).map(|phase| Moves { to: self.flows(phase).collect(), exit: self.exit_rate(phase) }).collect()
    }

    /// The equations for what is earned until it finishes, discounted at the rate `s`.
    fn discounted(&self, s: &Expr) -> Result<Option<Elimination<Expr>>> {
        let mut chain = self.chain();
        chain.iter_mut().for_each(|moves| moves.exit = &moves.exit + s);
        job::catch(|| Elimination::new(&chain, Expr::clone, Expr::zero()))
    }

    pub(super) fn equations(&self) -> Result<Elimination<Expr>> {
        self.discounted(&Expr::zero())?.ok_or_else(never_ends)
    }

    /// The mean time that it spends in each phase.
    pub fn occupation(&self) -> Result<Vec<Expr>> {
        Ok(self.equations()?.occupation(self.initial.clone()))
    }

    pub(super) fn transform_with_cycle(&self, s: &Expr) -> Result<Expr> {
        let diverges = || invalid!("the transform is infinite there, as the tail does not decay so fast");
        let exits = (0..self.len()).map(|phase| self.exit_rate(phase)).collect();
        let from_each = self.discounted(s)?.ok_or_else(diverges)?.rewards(exits);
        Ok(self.entries().map(|(phase, probability)| probability * &from_each[phase]).sum())
    }

    /// For two phases, the product of the two rates of decay.
    pub fn determinant_of_two(&self) -> Expr {
        let onward = |phase: usize| self.flows(phase).map(|(_, flow)| flow).sum::<Expr>();
        &self.rates[0] * &self.rates[1] - onward(0) * onward(1)
    }

    /// With two phases the transform is `(b s + D) / (s² + τ s + D)`, for the density `b` at zero, and its poles differ.
    pub(super) fn form_with_cycle(&self) -> Result<Form> {
        if self.len() > 2 {
            return Err(unsupported!("a phase-type distribution with a cycle and over two phases has no closed form")
                .help("it has moments, a transform, quantiles, and PDF, CDF and SF at a number"));
        }
        let (sum, product) = (&self.rates[0] + &self.rates[1], self.determinant_of_two());
        let gap = (sum.square() - Expr::from(4) * &product).sqrt()?;
        let mut form = Form::default();
        for gap in [-&gap, gap] {
            let rate = (&sum - &gap) / Expr::from(2);
            form.density.add_piece(&Expr::zero(), &rate, [(&product - self.density_at_zero() * &rate) / gap]);
        }
        Ok(form)
    }

    /// The same law, with its curves at numbers by uniformization, which for many phases is quicker than a formula.
    pub fn without_formula(self) -> Law {
        Law::new(Cyclic(Arc::new((self, OnceLock::new()))))
    }

    pub fn into_law(self) -> Law {
        if self.has_cycle() && self.len() > 2 { self.without_formula() } else { Law::new(self) }
    }

    /// The same from phases in any order, some of which may never be reached. It must be sure to finish.
    pub fn into_checked_law(self) -> Result<Law> {
        let phases = self.reordered(&self.useful_order());
        if phases.has_cycle() {
            phases.equations()?;
        }
        Ok(phases.into_law())
    }

    /// The phases that can be reached, with each before those that it moves to unless there is a cycle.
    fn useful_order(&self) -> Vec<usize> {
        let (mut reached, mut pending) = (BTreeSet::new(), Vec::from_iter(self.entries().map(|(phase, _)| phase)));
        while let Some(phase) = pending.pop() {
            if reached.insert(phase) {
                pending.extend(self.moves[phase].iter().map(|(to, _)| *to));
            }
        }
        let mut in_degrees = vec![0; self.len()];
        reached.iter().flat_map(|phase| &self.moves[*phase]).for_each(|(to, _)| in_degrees[*to] += 1);
        let mut ready: BTreeSet<usize> = reached.iter().copied().filter(|phase| in_degrees[*phase] == 0).collect();
        let mut order = Vec::new();
        while let Some(phase) = ready.pop_first() {
            order.push(phase);
            for (to, _) in &self.moves[phase] {
                in_degrees[*to] -= 1;
                ready.extend((in_degrees[*to] == 0).then_some(*to));
            }
        }
        if order.len() == reached.len() { order } else { reached.into_iter().collect() }
    }

    fn reordered(&self, order: &[usize]) -> Self {
        let places: BTreeMap<usize, usize> = order.iter().copied().zip(0..).collect();
        let moved = |phase: &usize| {
            self.moves[*phase].iter().map(|(to, probability)| (places[to], probability.clone())).collect()
        };
        let picked = |values: &[Expr]| order.iter().map(|phase| values[*phase].clone()).collect();
        Self { initial: picked(&self.initial), rates: picked(&self.rates), moves: order.iter().map(moved).collect() }
    }
}

/// A law with a cycle and over two phases, and the steps of its chain so far.
#[derive(Clone)]
struct Cyclic(Arc<(PhaseType, OnceLock<Passage>)>);

impl Distribution for Cyclic {
    fn form(&self) -> Result<Form> {
        self.0.0.form()
    }

    fn moment(&self, order: usize) -> Option<Result<Expr>> {
        self.0.0.moment(order)
    }

    fn curve(&self, curve: Curve, at: &Expr) -> Option<Result<Expr>> {
        let (phases, passage) = &*self.0;
        if curve == Curve::Laplace {
            return phases.curve(curve, at);
        }
        let make = || Passage::new(phases.initial.clone(), Expr::zero(), phases.chain());
        Some(get_or_try(passage, make).and_then(|passage| passage.curve(curve, at)))
    }

    fn quantile(&self, p: &Expr) -> Option<Result<Quantile>> {
        Some(Law::new(self.clone()).quantile_by_search(p, &Expr::zero()))
    }

    fn phase_type(&self) -> Option<PhaseType> {
        Some(self.0.0.clone())
    }
}

impl Law {
    pub fn from_subgenerator(start: &[Expr], rows: &[Vec<Expr>]) -> Result<Self> {
        let initial = check::probabilities("entries of start", start, rows.len(), "the rows of T")?;
        let mut phases = PhaseType { initial, rates: Vec::new(), moves: Vec::new() };
        for (from, row) in rows.iter().enumerate() {
            let number = from + 1;
            if row.len() != rows.len() {
                return Err(invalid!(
                    "T must be square, but has {} rows, and {} entries in row {number}",
                    rows.len(),
                    row.len()
                ));
            } else if row[from].sign()?.is_some_and(|sign| sign.is_ge()) {
                return Err(invalid!("T[{number}, {number}] must be negative, but is {}", row[from].brief()));
            }
            let total: Expr = row.iter().cloned().sum();
            let is_over = total.sign()?.is_some_and(|sign| sign.is_gt());
            // Floats may pass 0 by their rounding, and the diagonal then makes up for it.
            let rate = if is_over { &total - &row[from] } else { -&row[from] };
            let mut moves = Vec::new();
            for (to, flow) in row.iter().enumerate().filter(|(to, flow)| *to != from && !flow.is_zero()) {
                if flow.sign()?.is_some_and(|sign| sign.is_lt()) {
                    return Err(invalid!("T[{number}, {}] must not be negative, but is {}", to + 1, flow.brief()));
                }
                moves.push((to, flow / &rate));
            }
            if is_over && !(matches!(total, Expr::Float(_)) && check::is_rounding(&(&total / &rate), row.len())?) {
                return Err(invalid!("row {number} of T must not sum to more than 0, but sums to {}", total.brief()));
            }
            phases.rates.push(rate);
            phases.moves.push(moves);
        }
        phases.into_checked_law()
    }
}
