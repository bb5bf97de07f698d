//! The exponential family: the time to pass through a network of exponential phases.

use std::collections::BTreeSet;

use super::{Curve, Distribution, Form, Law, Quantile, Sampler, check, sample};
use crate::algebra::Expr;
use crate::numeric::{factorial, rising};
use crate::support::{Fallback, Result, invalid, job, limits};

/// With more unequal rates, and fewer events at the fastest of them in a mean time, uniformization finds a quantile
/// sooner.
const FEW_RATES: usize = 40;
const FEW_EVENTS: f64 = 2000.0;

#[derive(Clone, Debug, PartialEq)]
pub struct PhaseType {
    pub initial: Vec<Expr>,
    pub rates: Vec<Expr>,
    /// For each phase, the phases that can follow it, with their chances. The rest is the chance to finish. Unless
    /// there is a cycle, they are all later ones.
    pub moves: Vec<Vec<(usize, Expr)>>,
}

impl PhaseType {
    fn coxian(rates: Vec<Expr>, go_on: &[Expr]) -> Self {
        let used = go_on.iter().position(Expr::is_zero).map_or(rates.len(), |stop| stop + 1);
        let initial = (0..used).map(|i| Expr::from(usize::from(i == 0))).collect();
        let moves = (0..used).map(|i| Vec::from_iter((i + 1 < used).then(|| (i + 1, go_on[i].clone())))).collect();
        Self { initial, rates: rates[..used].to_vec(), moves }
    }

    pub fn len(&self) -> usize {
        self.rates.len()
    }

    pub fn fastest_rate(&self) -> Result<f64> {
        self.rates.iter().try_fold(0.0f64, |most, rate| Ok(most.max(rate.to_f64()?)))
    }

    /// Whether it starts in its first phase and goes through the others in order, so that a phase measures progress.
    pub fn is_coxian(&self) -> bool {
        self.entries().all(|(phase, _)| phase == 0)
            && self.moves.iter().enumerate().all(|(from, moves)| moves.iter().all(|(to, _)| *to == from + 1))
    }

    /// The phases in which it can start, with their chances.
    pub fn entries(&self) -> impl Iterator<Item = (usize, &Expr)> {
        self.initial.iter().enumerate().filter(|(_, chance)| !chance.is_zero())
    }

    pub fn parameters(&self) -> impl Iterator<Item = &Expr> {
        self.initial.iter().chain(&self.rates).chain(self.moves.iter().flatten().map(|(_, chance)| chance))
    }

    /// See [`Expr::with_headroom`].
    pub fn with_headroom(&self, extra: u32) -> Self {
        let all = |values: &[Expr]| values.iter().map(|value| value.with_headroom(extra)).collect();
        let moves = self
            .moves
            .iter()
            .map(|moves| moves.iter().map(|(to, chance)| (*to, chance.with_headroom(extra))).collect());
        Self { initial: all(&self.initial), rates: all(&self.rates), moves: moves.collect() }
    }

    /// The chance of finishing after a phase.
    pub fn exit(&self, phase: usize) -> Expr {
        self.moves[phase].iter().fold(Expr::one(), |left, (_, chance)| left - chance)
    }

    pub fn density_at_zero(&self) -> Expr {
        self.entries().map(|(phase, chance)| chance * &self.rates[phase] * self.exit(phase)).sum()
    }

    /// Adds the phases of `other`, entered at the start with chance `weight`.
    pub(super) fn append(&mut self, other: Self, weight: &Expr) {
        let offset = self.len();
        self.initial.extend(other.initial.iter().map(|chance| chance * weight));
        self.rates.extend(other.rates);
        let shifted = |moves: Vec<(usize, Expr)>| moves.into_iter().map(|(to, chance)| (to + offset, chance)).collect();
        self.moves.extend(other.moves.into_iter().map(shifted));
    }

    /// Both laws at once, until one has finished or, if `both`, until the two have.
    pub(super) fn beside(&self, other: &Self, both: bool) -> Self {
        // A law that has finished is in the phase one past its last.
        let (height, width) = (self.len() + usize::from(both), other.len() + usize::from(both));
        let count = height * width - usize::from(both);
        let index = |i: usize, j: usize| (i < height && j < width && i * width + j < count).then_some(i * width + j);
        let part = |values: &[Expr], phase: usize| values.get(phase).cloned().unwrap_or_else(Expr::zero);
        let ways = |law: &Self, phase: usize| match law.moves.get(phase) {
            Some(moves) => moves.iter().cloned().chain([(law.len(), law.exit(phase))]).collect(),
            None => Vec::new(),
        };
        let mut joint = Self { initial: Vec::new(), rates: Vec::new(), moves: Vec::new() };
        for (i, j) in (0..count).map(|state| (state / width, state % width)) {
            let (own, others) = (part(&self.rates, i), part(&other.rates, j));
            let rate = &own + &others;
            let first = ways(self, i).into_iter().map(|(to, chance)| (index(to, j), chance * &own));
            let second = ways(other, j).into_iter().map(|(to, chance)| (index(i, to), chance * &others));
            let moves = first.chain(second).filter(|(_, flow)| !flow.is_zero());
            joint.moves.push(moves.filter_map(|(to, flow)| Some((to?, flow / &rate))).collect());
            joint.initial.push(part(&self.initial, i) * part(&other.initial, j));
            joint.rates.push(rate);
        }
        joint
    }

    /// One law after the other.
    pub(super) fn then(mut self, other: Self) -> Self {
        let offset = self.len();
        for phase in 0..offset {
            let exit = self.exit(phase);
            if !exit.is_zero() {
                self.moves[phase].extend(other.entries().map(|(to, chance)| (offset + to, chance * &exit)));
            }
        }
        self.append(other, &Expr::zero());
        self
    }

    /// The raw moments of the time left from each phase: `[order][phase]`.
    pub fn residual_moments(&self, highest: usize) -> Vec<Vec<Expr>> {
        let mut table = vec![vec![Expr::one(); self.len()]];
        let equations = self.has_cycle().then(|| job::or_abort(self.equations()));
        for order in 1..=highest {
            if let Some(equations) = &equations {
                table.push(equations.rewards(table[order - 1].iter().map(|lower| Expr::from(order) * lower).collect()));
                continue;
            }
            let mut row = vec![Expr::zero(); self.len()];
            for phase in (0..self.len()).rev() {
                job::checkpoint();
                let later: Expr = self.moves[phase].iter().map(|(to, chance)| chance * &row[*to]).sum();
                row[phase] = later + Expr::from(order) * &table[order - 1][phase] / &self.rates[phase];
            }
            table.push(row);
        }
        table
    }
}

impl Distribution for PhaseType {
    fn form(&self) -> Result<Form> {
        if self.has_cycle() {
            return self.form_with_cycle();
        }
        limits::WORK.check(3e3 * (self.len() as f64).powi(2))?;
        // Rates that are floats and nearly equal make the coefficients cancel.
        let (law, origin) = (self.with_headroom(40 * self.len().min(100) as u32), Expr::zero());
        let mut entering: Vec<Form> = vec![Form::default(); law.len()];
        let mut total = Form::default();
        for phase in 0..law.len() {
            let mut entered = std::mem::take(&mut entering[phase]);
            entered.add_mass(origin.clone(), law.initial[phase].clone());
            let left = entered.convolve(&Form::exponential(&law.rates[phase]))?;
            law.moves[phase].iter().for_each(|(to, chance)| entering[*to].add_scaled(&left, chance, &origin));
            total.add_scaled(&left, &law.exit(phase), &origin);
        }
        Ok(total)
    }

    fn moment(&self, order: usize) -> Option<Result<Expr>> {
        let from_each = self.residual_moments(order).pop()?;
        Some(Ok(from_each.iter().zip(&self.initial).map(|(moment, chance)| moment * chance).sum()))
    }

    /// The transform at a positive number, phase by phase, which needs no partial fractions and cancels nothing.
    fn curve(&self, curve: Curve, s: &Expr) -> Option<Result<Expr>> {
        if curve == Curve::Laplace && self.has_cycle() {
            return Some(self.transform_with_cycle(s));
        }
        let is_plain = |number: &Expr| matches!(number, Expr::Rational(_) | Expr::Float(_));
        if curve != Curve::Laplace
            || !self.parameters().chain([s]).all(is_plain)
            || s.sign().unless_fatal().ok()??.is_le()
        {
            return None;
        }
        let mut from = vec![Expr::zero(); self.len()];
        for phase in (0..self.len()).rev() {
            let later: Expr = self.moves[phase].iter().map(|(to, chance)| chance * &from[*to]).sum();
            from[phase] = (later + self.exit(phase)) * &self.rates[phase] / (&self.rates[phase] + s);
        }
        Some(Ok(self.entries().map(|(phase, chance)| chance * &from[phase]).sum()))
    }

    /// Partial fractions over many unequal rates are long, and cancel.
    fn quantile(&self, p: &Expr) -> Option<Result<Quantile>> {
        let is_plain = self.parameters().chain([p]).all(|number| number.as_rational().is_some());
        if !is_plain || p.is_zero() || p.is_one() || self.rates.iter().collect::<BTreeSet<_>>().len() <= FEW_RATES {
            return None;
        }
        let events = self.fastest_rate().unless_fatal().ok()?
            * self.moment(1)?.and_then(|mean| mean.to_f64()).unless_fatal().ok()?;
        (events < FEW_EVENTS).then(|| self.clone().without_formula().quantile(p))
    }

    fn phase_type(&self) -> Option<PhaseType> {
        Some(self.clone())
    }
}

/// Kept apart from the general network so that thousands of stages cost nothing.
struct Erlang {
    rate: Expr,
    stages: usize,
}

impl Distribution for Erlang {
    fn form(&self) -> Result<Form> {
        let weights: Vec<Expr> = (0..=self.stages).map(|j| usize::from(j == self.stages).into()).collect();
        limits::MEMORY.check((self.stages as f64).powi(2))?;
        Ok(Form::erlang_mixture(&self.rate, &weights))
    }

    fn moment(&self, order: usize) -> Option<Result<Expr>> {
        Some(Ok(Expr::from(rising(self.stages, order)) / self.rate.powi(order as i64)))
    }

    fn sampler(&self) -> Option<Result<Sampler>> {
        Some(sample::gamma(&self.rate, self.stages as f64))
    }

    fn as_gamma(&self) -> Option<(Expr, Expr)> {
        Some((self.rate.clone(), self.stages.into()))
    }

    fn curve(&self, curve: Curve, at: &Expr) -> Option<Result<Expr>> {
        match curve {
            Curve::Laplace => {
                Some(Form::exponential(&self.rate).curve(curve, at).map(|stage| stage.powi(self.stages as i64)))
            }
            // In floats this needs no closed form, which for many stages is too large.
            Curve::Density if let mean @ Expr::Float(_) = &self.rate * at => {
                let earlier = self.stages - 1;
                let density =
                    || &self.rate * mean.powi(earlier as i64) * (-&mean).exp() / Expr::from(factorial(earlier));
                mean.sign().unless_fatal().ok()??.is_gt().then(|| Ok(density()))
            }
            _ => None,
        }
    }

    fn phase_type(&self) -> Option<PhaseType> {
        Some(PhaseType::coxian(vec![self.rate.clone(); self.stages], &vec![Expr::one(); self.stages - 1]))
    }
}

fn check_rates(rates: &[Expr]) -> Result<()> {
    if rates.is_empty() {
        return Err(invalid!("rates must hold at least one rate, but is empty"));
    }
    limits::PHASES.check(rates.len() as f64)?;
    rates.iter().try_for_each(|rate| check::positive("each rate", rate))
}

impl Law {
    pub fn exponential(rate: Expr) -> Result<Self> {
        Self::erlang(rate, 1)
    }

    pub fn erlang(rate: Expr, stages: usize) -> Result<Self> {
        check::positive("the rate", &rate)?;
        limits::PHASES.check(stages as f64)?;
        Ok(Self::new(Erlang { rate, stages }))
    }

    pub fn hypoexponential(rates: Vec<Expr>) -> Result<Self> {
        let always = vec![Expr::one(); rates.len().saturating_sub(1)];
        Self::coxian(rates, &always)
    }

    pub fn hyperexponential(probs: &[Expr], rates: Vec<Expr>) -> Result<Self> {
        check_rates(&rates)?;
        let probs = check::probabilities("probs", probs, rates.len(), "rates")?;
        let (initial, rates): (Vec<_>, Vec<_>) = probs.into_iter().zip(rates).filter(|(p, _)| !p.is_zero()).unzip();
        Ok(Self::new(PhaseType { moves: vec![Vec::new(); rates.len()], initial, rates }))
    }

    pub fn coxian(rates: Vec<Expr>, go_on: &[Expr]) -> Result<Self> {
        check_rates(&rates)?;
        if go_on.len() + 1 != rates.len() {
            let (found, phases) = (go_on.len(), rates.len());
            return Err(invalid!("continue must have one entry fewer than the {phases} rates, but has {found}"));
        }
        go_on.iter().try_for_each(|chance| check::probability("each entry of continue", chance))?;
        Ok(Self::new(PhaseType::coxian(rates, go_on)))
    }
}
