//! Backward Euler steps of the diffusion, and their extrapolation to a high order.

use rug::Rational;

use super::Stepper;
use crate::numeric::Real;
use crate::support::{Method, Result, job};

impl<T: Real> Stepper<'_, T> {
    /// The eliminations of backward Euler steps that end at `times`, by node and then step. They never subtract.
    fn factors(&self, steps: &[T], times: &[Rational]) -> Result<Vec<[T; 3]>> {
        let (one, mut spares) = (self.real(1.0), vec![self.real(0.0); steps.len()]);
        let mut factors = Vec::with_capacity(self.steady_rates.len() * steps.len());
        for (node, known) in self.steady_rates.iter().enumerate() {
            for ((step, time), spare) in steps.iter().zip(times).zip(&mut spares) {
                let [up, down] = match known {
                    Some(rates) => rates.clone(),
                    None => self.rates(node, self.given_at(node, time)?)?,
                };
                let up = if node + 1 == self.steady_rates.len() { self.real(0.0) } else { up * step };
                let down = down * step;
                let kept = down.clone() * &*spare + &one;
                let inverse = one.clone() / &(kept.clone() + &up);
                *spare = kept * &inverse;
                factors.push([up * &inverse, down, inverse]);
            }
        }
        Ok(factors)
    }

    /// The masses after `length`, reached in 1, 2, ... `most` backward Euler steps. Each ends with the tally; waiting
    /// has these weights. A sweep must wait for the node before, so all the routes go through the nodes together.
    pub(super) fn euler(&self, masses: &[T], length: &Rational, most: usize, waiting: &[T]) -> Result<Vec<Vec<T>>> {
        let (bits, zero) = (self.scheme.precision.bits, self.real(0.0));
        let steps: Vec<Rational> = (1..=most).map(|count| length.clone() / count).collect();
        let real_steps: Vec<T> = steps.iter().map(|step| T::exact(step, bits)).collect();
        let varies = self.steady_rates.iter().any(Option::is_none);
        let mut routes: Vec<T> = masses.iter().flat_map(|mass| std::iter::repeat_n(mass, most)).cloned().collect();
        let (mut waited, mut factors) = (vec![zero.clone(); most], Vec::new());
        // After so many rounds, as many routes have arrived.
        for done in 0..most {
            job::checkpoint();
            let going = most - done;
            // At the very end of a piece a function may already have its next value.
            let just_before = |step: &Rational| step.clone() * (done + 1) - (step.clone() >> (bits + 4)) + &self.time;
            if done == 0 || varies {
                let times: Vec<_> = steps[done..].iter().map(just_before).collect();
                factors = self.factors(&real_steps[done..], &times)?;
            }
            let width = if varies { going } else { most };
            let mut carried = vec![zero.clone(); going];
            for (masses, factors) in routes.chunks_exact_mut(most).zip(factors.chunks_exact(width)) {
                let lanes = masses[done..].iter_mut().zip(&factors[width - going..]);
                for ((mass, [onward, ..]), carried) in lanes.zip(&mut carried) {
                    *mass += &*carried;
                    *carried = if *mass < 1e-250 { zero.clone() } else { mass.clone() * onward };
                }
            }
            let mut running = vec![[zero.clone(), zero.clone()]; going];
            let nodes = routes.chunks_exact_mut(most).zip(factors.chunks_exact(width)).zip(waiting);
            for ((masses, factors), weight) in nodes.rev() {
                let lanes = masses[done..].iter_mut().zip(&factors[width - going..]);
                for ((mass, [_, down, inverse]), [carried, sum]) in lanes.zip(&mut running) {
                    *mass += &*carried;
                    *mass *= inverse;
                    *carried = mass.clone() * down;
                    sum.add_product(mass, weight);
                }
            }
            for ((waited, step), [_, sum]) in waited[done..].iter_mut().zip(&real_steps[done..]).zip(&running) {
                waited.add_product(sum, step);
            }
            if let Some(node) = self.turning_node() {
                for route in done..most {
                    let flow = self.overflow(node, &just_before(&steps[route]))? * &routes[node * most + route];
                    waited[route].add_product(&flow, &real_steps[route]);
                }
            }
        }
        let route = |(index, waited)| routes.iter().skip(index).step_by(most).cloned().chain([waited]).collect();
        Ok(waited.into_iter().enumerate().map(route).collect())
    }

    /// Neville's scheme in the step size: the first result has the highest order, and the second one less.
    pub(super) fn extrapolate(&self, length: &Rational, waiting: &[T]) -> Result<Vec<Vec<T>>> {
        Method::BackwardEuler.note();
        let mut table = self.euler(&self.masses, length, self.scheme.order, waiting)?;
        for count in 2..=self.scheme.order {
            for lower in (1..count).rev() {
                let weight = self.real(lower as f64) / &self.real((count - lower) as f64);
                let (coarse, fine) = table.split_at_mut(lower);
                for (old, new) in coarse[lower - 1].iter_mut().zip(&fine[0]) {
                    *old = (new.clone() - old) * &weight + new;
                }
            }
        }
        Ok(table)
    }
}
