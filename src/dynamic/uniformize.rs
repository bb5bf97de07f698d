//! Uniformization for a count that jumps up by a fixed step and falls by one, at constant rates.
//!
//! It has positive terms only, so the band's error bound carries through.

use rug::{Complete, Rational};

use super::band::Band;
use super::poisson::Tables;
use crate::number::Real;
use crate::support::{job, limits};

pub struct Rates {
    pub up: Rational,
    pub down: Rational,
    pub jump: usize,
}

/// A row of numbers indexed by state, which widens as it is added to.
struct Sum<T> {
    first: usize,
    values: Vec<T>,
}

impl<T: Real> Sum<T> {
    fn add(&mut self, weight: &T, first: usize, values: &[T], zero: &T) {
        if first < self.first {
            let wider = first.saturating_sub(values.len());
            self.values.splice(0..0, std::iter::repeat_n(zero.clone(), self.first - wider));
            self.first = wider;
        }
        let offset = first - self.first;
        self.values.resize(self.values.len().max(offset + values.len()), zero.clone());
        T::add_multiple(&mut self.values[offset..], weight, values);
    }
}

impl<T: Real> Band<T> {
    /// Moves the law on by `length`. If `timed`, also gives the mean time spent in each state on the way.
    pub fn evolve(&mut self, rates: &Rates, length: &Rational, timed: bool, tables: &mut Tables<T>) -> Self {
        let total = (&rates.up + &rates.down).complete();
        let zero = self.whole(0);
        if total == 0 || (rates.up == 0 && self.end() == 1) {
            let length = T::exact(length, self.bits);
            return self.with(self.first, self.chances.iter().map(|chance| chance.clone() * &length).collect());
        }
        let events = tables.get(&(&total * length).complete());
        let [up, down, pause] =
            [&rates.up, &rates.down, &Rational::from(1)].map(|rate| T::exact(&(rate / &total).complete(), self.bits));
        let [mut result, mut spent] = [(); 2].map(|()| Sum { first: self.first, values: vec![zero.clone()] });
        // `now[margin..][..width]` holds the states from `first` on, with zeros around it for the stencil to read.
        let (margin, mut first, mut width) = (rates.jump + 1, self.first, self.chances.len());
        let mut now = [self.zeros(margin), self.chances.clone(), self.zeros(margin)].concat();
        let (mut next, mut start, mut cut) = (Vec::new(), margin, 0);
        for step in 0..events.end() {
            job::checkpoint();
            let states = &now[start..start + width];
            if let Some(chance) = step.checked_sub(events.first).map(|index| &events.chances[index]) {
                result.add(chance, first, states, &zero);
            }
            if let Some(later) = events.at_least(step + 1).filter(|_| timed) {
                spent.add(&(later.clone() * &pause), first, states, &zero);
            }
            let grown = width + margin;
            if next.len() < grown + 2 * margin {
                limits::MEMORY.enforce(grown as f64 * f64::from(self.bits));
                next.resize(2 * (grown + margin), zero.clone());
            }
            T::blend(&mut next[margin..margin + grown], &up, &now[start - margin..], &down, &now[start..]);
            (start, width) = (margin, grown);
            if first == 0 {
                // The fall from zero stays at zero.
                let stays = next[start].clone();
                next[start + 1] += &stays;
                (start, width) = (start + 1, width - 1);
            } else {
                first -= 1;
            }
            let before = width;
            while width > 1 && self.is_negligible(&next[start + width - 1]) {
                width -= 1;
            }
            while width > 1 && self.is_negligible(&next[start]) {
                (start, first, width) = (start + 1, first + 1, width - 1);
            }
            cut += before - width;
            next[start - margin..start].fill(zero.clone());
            next[start + width..start + width + margin].fill(zero.clone());
            std::mem::swap(&mut now, &mut next);
        }
        let (roundings, dropped) = (3 * events.end() + 4, cut as f64 + events.dropped);
        let mut spent = self.with(spent.first, spent.values);
        spent.roundings += (roundings + events.end()) as f64;
        spent.dropped += dropped;
        self.replace(result.first, result.values, roundings + events.chances.len(), dropped);
        spent
    }
}
