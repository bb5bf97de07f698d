//! Sums of independent laws. With no closed form, a sum of two is an integral at each point.

use std::sync::OnceLock;

use super::built::{Ask, Atoms, Pointwise};
use super::numeric::special::bounds_of;
use super::outline::pick;
use super::{Curve, Distribution, Form, Law, Outline, PhaseType, Sampler};
use crate::algebra::Expr;
use crate::numeric::binomial;
use crate::support::{Result, get_or_try, limits, unsupported};

/// `x` combined with itself `count` times, by doubling.
pub(super) fn repeat<T: Clone>(x: &T, count: usize, combine: &impl Fn(&T, &T) -> Result<T>) -> Result<T> {
    if count == 1 {
        return Ok(x.clone());
    }
    let half = repeat(x, count / 2, combine)?;
    let doubled = combine(&half, &half)?;
    if count % 2 == 1 { combine(&doubled, x) } else { Ok(doubled) }
}

/// A raw moment of a sum of two independent variables, from theirs.
fn sum_moment(order: usize, x: &[Expr], y: &[Expr]) -> Expr {
    (0..=order).map(|i| Expr::from(binomial(order, i)) * &x[i] * &y[order - i]).sum()
}

struct Sum {
    /// At least one law, each with its number of copies.
    terms: Vec<(Law, usize)>,
    paired: OnceLock<Law>,
}

impl Sum {
    fn laws(&self) -> impl Iterator<Item = &Law> {
        self.terms.iter().map(|(law, _)| law)
    }

    fn fold<T: Clone>(&self, of: impl Fn(&Law, usize) -> Result<T>, add: impl Fn(&T, &T) -> Result<T>) -> Result<T> {
        let mut totals = self.terms.iter().map(|(law, count)| repeat(&of(law, *count)?, *count, &add));
        let first = totals.next().expect("a sum has a term")?;
        totals.try_fold(first, |sum, next| add(&sum, &next?))
    }

    /// The same law with as few integrals as may be: closed forms are added first, and so are gamma laws of one rate.
    fn paired(&self) -> Result<&Law> {
        get_or_try(&self.paired, || {
            let (mut closed, mut gammas, mut laws) = (Vec::new(), Vec::<(Expr, Expr)>::new(), Vec::new());
            for (law, count) in self.terms.iter().flat_map(flattened) {
                match law.as_gamma() {
                    Some((rate, shape)) => match gammas.iter_mut().find(|(known, _)| *known == rate) {
                        Some((_, total)) => *total = &*total + shape * Expr::from(count),
                        None => gammas.push((rate, shape * Expr::from(count))),
                    },
                    None if law.has_form() => closed.push((law, count)),
                    None => laws.push(repeat(&law, count, &|x, y| Ok(Pair::law(x, y)))?),
                }
            }
            for (rate, shape) in gammas {
                let law = Law::gamma(rate, shape)?;
                if law.has_form() { closed.push((law, 1)) } else { laws.push(law) }
            }
            if !closed.is_empty() {
                laws.push(Law::sum_of(closed));
            }
            Ok(in_pairs(&laws))
        })
    }
}

fn flattened((law, count): &(Law, usize)) -> Vec<(Law, usize)> {
    let Some(terms) = law.summands() else { return vec![(law.clone(), *count)] };
    terms.iter().flat_map(flattened).map(|(law, own)| (law, own.saturating_mul(*count))).collect()
}

fn in_pairs(laws: &[Law]) -> Law {
    let (left, right) = laws.split_at(laws.len() / 2);
    if left.is_empty() { right[0].clone() } else { Pair::law(&in_pairs(left), &in_pairs(right)) }
}

impl Distribution for Sum {
    fn form(&self) -> Result<Form> {
        let of = |law: &Law, count: usize| {
            let form = law.form()?;
            if count > 1 {
                let growth = (form.masses.len().saturating_sub(1) + form.density.pieces().count()) as f64;
                limits::WORK.check((growth * count as f64).powi(2) * (1e3 + count as f64))?;
            }
            Ok(form.clone())
        };
        self.fold(of, Form::convolve)
    }

    fn moment(&self, order: usize) -> Option<Result<Expr>> {
        let of = |law: &Law, _| (0..=order).map(|r| law.moment(r)).collect::<Result<Vec<_>>>();
        if let [(x, 1), (y, 1)] = &self.terms[..] {
            return Some(of(x, 1).and_then(|x| Ok(sum_moment(order, &x, &of(y, 1)?))));
        }
        let add = |x: &Vec<Expr>, y: &Vec<Expr>| Ok((0..=order).map(|r| sum_moment(r, x, y)).collect());
        Some(self.fold(of, add).map(|mut moments| moments.swap_remove(order)))
    }

    fn curve(&self, curve: Curve, at: &Expr) -> Option<Result<Expr>> {
        let factors = self.terms.iter().map(|(law, count)| Ok(law.curve(curve, at)?.powi(*count as i64)));
        (curve == Curve::Laplace).then(|| factors.product())
    }

    fn phase_type(&self) -> Option<PhaseType> {
        let mut total: Option<PhaseType> = None;
        for (law, count) in &self.terms {
            let (one, before) = (law.phase_type()?, total.as_ref().map_or(0, PhaseType::len));
            limits::PHASES.check(before as f64 + one.len() as f64 * *count as f64).ok()?;
            let all = repeat(&one, *count, &|a, b| Ok(a.clone().then(b.clone()))).ok()?;
            total = Some(match total {
                Some(total) => total.then(all),
                None => all,
            });
        }
        total
    }

    fn summands(&self) -> Option<Vec<(Law, usize)>> {
        Some(self.terms.clone())
    }

    fn sampler(&self) -> Option<Result<Sampler>> {
        let with_count = |(law, count): &(Law, usize)| {
            let sampler = law.sampler()?;
            limits::PHASES.check(*count as f64).map(|()| (sampler, *count))
        };
        Some(self.terms.iter().map(with_count).collect::<Result<Vec<_>>>().map(|terms| {
            Box::new(move |random: &mut _| {
                terms.iter().map(|(draw, count)| (0..*count).map(|_| draw(random)).sum::<f64>()).sum()
            }) as Sampler
        }))
    }

    fn is_discrete(&self) -> bool {
        self.laws().all(Law::is_discrete)
    }

    fn may_be_negative(&self) -> bool {
        self.laws().any(Law::may_be_negative)
    }

    fn is_never_negative(&self) -> bool {
        self.laws().all(Law::is_never_negative)
    }
}

impl Pointwise for Sum {
    fn has_form(&self) -> bool {
        self.laws().all(Law::has_form)
    }

    fn value(&self, curve: Curve, at: &Expr, ask: Ask) -> Result<Expr> {
        ask(self.paired()?, curve, at)
    }

    fn breaks_of_parts(&self) -> Result<Vec<Expr>> {
        self.paired()?.breaks()
    }

    fn atoms_of_parts(&self) -> Result<Atoms> {
        self.paired()?.atoms()
    }

    fn outline_of_parts(&self) -> Result<Outline> {
        if !self.has_form() && self.phase_type().is_none() {
            return self.paired()?.outline();
        }
        self.fold(|law, _| law.outline(), |x, y| sum_outline(x, y, [&[], &[]]))
    }
}

/// A peak of one law shows beside each peak or break of the other.
fn sum_outline(x: &Outline, y: &Outline, breaks: [&[Expr]; 2]) -> Result<Outline> {
    let add = |a: &Option<Expr>, b: &Option<Expr>| Some(a.as_ref()? + b.as_ref()?);
    let mut marks: Vec<f64> = x.marks.iter().flat_map(|a| y.marks.iter().map(move |b| a + b)).collect();
    for (peaks, breaks) in [(&x.marks, breaks[1]), (&y.marks, breaks[0])] {
        for point in breaks {
            let point = point.to_f64()?;
            marks.extend(peaks.iter().map(|peak| peak + point));
        }
    }
    marks.sort_by(f64::total_cmp);
    marks.dedup();
    limits::PHASES.check(marks.len() as f64)?;
    Ok(Outline { least: add(&x.least, &y.least), most: add(&x.most, &y.most), marks, ..x.join(y)? })
}

/// The sum of two laws, as the mean over `x` of a curve of `y`.
struct Pair {
    x: Law,
    y: Law,
    sides: OnceLock<[Side; 2]>,
}

struct Side {
    outline: Outline,
    breaks: Vec<Expr>,
    atoms: Atoms,
}

impl Pair {
    fn law(x: &Law, y: &Law) -> Law {
        let (x, y) = if y.is_discrete() { (y, x) } else { (x, y) };
        Law::built(Self { x: x.clone(), y: y.clone(), sides: OnceLock::new() })
    }

    fn sides(&self) -> Result<&[Side; 2]> {
        let side = |law: &Law| Ok(Side { outline: law.outline()?, breaks: law.breaks()?, atoms: law.atoms()? });
        get_or_try(&self.sides, || Ok([side(&self.x)?, side(&self.y)?]))
    }

    fn over_density(&self, curve: Curve, at: &Expr, ask: Ask) -> Result<Expr> {
        let [x, y] = self.sides()?;
        let outline = x.outline.join(&y.outline)?.resting_on([at])?;
        let reflected = |bound: &Option<Expr>| bound.as_ref().map(|bound| at - bound);
        // With `x` above the first the sum is surely past the point, and with `x` below the second it is not.
        let (surely_past, surely_short) = (reflected(&y.outline.least), reflected(&y.outline.most));
        let is_reached = |low: &Option<Expr>, high: &Option<Expr>| match (low, high) {
            (Some(low), Some(high)) => low.order(high).map(|order| order.is_le()),
            _ => Ok(false),
        };
        if curve == Curve::Cdf && is_reached(&x.outline.most, &surely_short)? {
            return Ok(Expr::one());
        }
        let mut stretch = x.outline.stretch(&x.breaks);
        stretch.cuts.extend(y.outline.stretch(&y.breaks).cuts.iter().map(|cut| at - cut));
        stretch.to = pick(&stretch.to, &surely_past, false, false)?;
        if curve != Curve::Cdf {
            stretch.from = pick(&stretch.from, &surely_short, true, false)?;
        }
        let mut terms = Vec::new();
        for (value, mass) in &x.atoms {
            if curve != Curve::Survival || surely_past.as_ref().map_or(Ok(true), |past| is_within(value, past))? {
                terms.push(mass * ask(&self.y, curve, &(at - value))?);
            }
        }
        match (curve, &surely_past) {
            (Curve::Survival, Some(past)) => terms.push(ask(&self.x, curve, past)?),
            (Curve::Density, _) => terms.push(over_atoms(&y.atoms, &self.x, curve, at, ask)?),
            _ => {}
        }
        let (x, y, at) = (self.x.clone(), self.y.clone(), at.clone());
        terms.push(outline.integral(stretch, move |point, bits| {
            let density = bounds_of(&x.quick_curve(Curve::Density, point)?, bits)?;
            Ok(&density * &bounds_of(&y.quick_curve(curve, &(&at - point))?, bits)?)
        })?);
        Ok(terms.into_iter().sum())
    }
}

fn is_within(value: &Expr, bound: &Expr) -> Result<bool> {
    Ok(value.order(bound)?.is_le())
}

fn over_atoms(atoms: &Atoms, other: &Law, curve: Curve, at: &Expr, ask: Ask) -> Result<Expr> {
    atoms.iter().map(|(value, mass)| Ok(mass * other.part_value(curve, &(at - value), ask)?)).sum()
}

impl Distribution for Pair {
    fn form(&self) -> Result<Form> {
        Err(unsupported!("this sum has no closed form"))
    }

    fn is_discrete(&self) -> bool {
        self.x.is_discrete() && self.y.is_discrete()
    }
}

impl Pointwise for Pair {
    fn has_form(&self) -> bool {
        false
    }

    fn value(&self, curve: Curve, at: &Expr, ask: Ask) -> Result<Expr> {
        match self.x.is_discrete() {
            true => over_atoms(&self.x.atoms()?, &self.y, curve, at, ask),
            false => self.over_density(curve, at, ask),
        }
    }

    fn breaks_of_parts(&self) -> Result<Vec<Expr>> {
        let (x, y) = (self.x.breaks()?, self.y.breaks()?);
        limits::PHASES.check(x.len() as f64 * y.len() as f64)?;
        Ok(x.iter().flat_map(|a| y.iter().map(move |b| a + b)).collect())
    }

    fn atoms_of_parts(&self) -> Result<Atoms> {
        let (x, y) = (self.x.atoms()?, self.y.atoms()?);
        limits::PHASES.check(x.len() as f64 * y.len() as f64)?;
        Ok(x.iter().flat_map(|(a, p)| y.iter().map(move |(b, q)| (a + b, p * q))).collect())
    }

    fn outline_of_parts(&self) -> Result<Outline> {
        let [x, y] = self.sides()?;
        let mut outline = sum_outline(&x.outline, &y.outline, [&x.breaks, &y.breaks])?;
        outline.depth += i32::from(!self.x.is_discrete());
        Ok(outline)
    }
}

impl Law {
    /// The sum of so many independent copies of each law. There must be at least one.
    pub fn sum_of(terms: Vec<(Self, usize)>) -> Self {
        Self::built(Sum { terms, paired: OnceLock::new() })
    }

    pub fn plus(&self, other: &Self) -> Self {
        Self::sum_of(vec![(self.clone(), 1), (other.clone(), 1)])
    }

    /// The sum of `count` independent copies, at least one.
    pub fn repeated(&self, count: usize) -> Self {
        Self::sum_of(vec![(self.clone(), count)])
    }
}
