//! A sum of two variables with no closed form, as an integral at each point.

use std::sync::OnceLock;

use super::built::{Ask, Atoms, Pointwise};
use super::numeric::special::bounds_of;
use super::outline::pick;
use super::{Curve, Distribution, Form, Law, Outline};
use crate::algebra::Expr;
use crate::support::{Result, get_or_try, limits, unsupported};

/// A peak of one law shows beside each peak or break of the other.
pub fn sum_outline(x: &Outline, y: &Outline, breaks: [&[Expr]; 2]) -> Result<Outline> {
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
pub struct Pair {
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
    pub fn law(x: &Law, y: &Law) -> Law {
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
        if !stretch.is_empty()? {
            outline.check_work(100)?;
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
