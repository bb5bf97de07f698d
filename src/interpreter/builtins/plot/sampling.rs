//! The points at which a curve is drawn, and the gaps between them.

use rug::{Integer, Rational};

use crate::algebra::Expr;
use crate::io::plot::is_drawable;
use crate::support::{Error, ErrorKind, Fallback, Result, job};

/// The equal steps across a range: about three pixels each in a file, and finer than a terminal's dots.
const STEPS: usize = 240;

/// The height of a curve at a point. One that cannot be drawn, such as NaN, is a gap.
type Height<'a> = &'a mut dyn FnMut(&Expr) -> Result<f64>;

#[derive(Default)]
pub struct Samples {
    pub points: Vec<(f64, f64)>,
    /// The first point at which the curve was refused, and why.
    refusal: Option<(f64, Error)>,
}

impl Samples {
    /// Adds a point, which is a gap if the curve is undefined there.
    fn push(&mut self, x: &Rational, height: Height) -> Result<()> {
        let y = match job::catch(|| height(&x.clone().into())).unless_fatal() {
            Err(error) if error.kind() == ErrorKind::Invalid => {
                self.refusal.get_or_insert((x.to_f64(), error));
                f64::NAN
            }
            y => y?,
        };
        self.points.push((x.to_f64(), y));
        Ok(())
    }

    fn extend(&mut self, places: &[Rational], height: Height) -> Result<()> {
        for (done, x) in places.iter().enumerate() {
            job::progress("points", done, places.len());
            self.push(x, height)?;
        }
        Ok(())
    }

    fn has_point(&self) -> bool {
        self.points.iter().any(|(_, y)| is_drawable(*y))
    }

    /// Whether any two neighbouring points can be joined.
    fn has_line(&self) -> bool {
        self.points.array_windows().any(|[(_, left), (_, right)]| is_drawable(*left) && is_drawable(*right))
    }

    /// A curve that is refused everywhere is an error.
    fn unless_empty(self) -> Result<Self> {
        match self.refusal {
            Some((_, error)) if !self.has_point() => Err(error),
            _ => Ok(self),
        }
    }

    pub fn warn_of_gaps(&self, name: &str) {
        let reason = self.refusal.as_ref().map(|(x, error)| format!("at {}, {error}", short(*x)));
        warn_of_gaps(name, &self.points, reason);
    }
}

/// To the six digits that tell the points of a picture apart.
fn short(x: f64) -> f64 {
    format!("{x:.5e}").parse().unwrap_or(x)
}

/// Says how many points of a curve are not drawn.
pub fn warn_of_gaps(name: &str, points: &[(f64, f64)], reason: Option<String>) {
    let gaps = points.iter().filter(|(x, y)| !is_drawable(*x) || !is_drawable(*y)).count();
    if gaps > 0 {
        let reason = reason.unwrap_or_else(|| "a value is missing, infinite or too large".into());
        job::warn(format!("the plot of {name} leaves a gap at {gaps} of its {} points: {reason}", points.len()));
    }
}

fn equal_steps((from, to): &(Rational, Rational)) -> Vec<Rational> {
    (0..=STEPS).map(|step| (to.clone() - from) * step / STEPS + from).collect()
}

/// The whole numbers of a range, or as many as [`equal_steps`] gives, spread evenly from the first to the last.
fn whole_numbers((from, to): &(Rational, Rational)) -> Vec<Rational> {
    let first = Integer::from(from.ceil_ref());
    let span = Integer::from(to.floor_ref()) - &first;
    if span < 0 {
        return Vec::new();
    }
    let steps = span.to_usize().map_or(STEPS, |span| span.min(STEPS));
    (0..=steps).map(|step| Rational::from(span.clone() * step / steps.max(1) + &first)).collect()
}

fn at_whole_numbers(range: &(Rational, Rational), height: Height) -> Result<Samples> {
    let mut samples = Samples::default();
    samples.extend(&whole_numbers(range), height)?;
    Ok(samples)
}

/// At equal steps across the range.
pub fn across(range: &(Rational, Rational), height: Height) -> Result<Samples> {
    let mut samples = Samples::default();
    samples.extend(&equal_steps(range), height)?;
    samples.unless_empty()
}

/// At equal steps, or at whole numbers if only they have values: a function of a customer's number refuses fractions,
/// and the probabilities of a count are 0 at all of them.
pub fn across_or_at_whole_numbers(range: &(Rational, Rational), height: Height) -> Result<Samples> {
    let places = equal_steps(range);
    let mut samples = Samples::default();
    let outcome = samples.extend(&places, height).unless_fatal();
    let has_fractions = places.iter().any(|x| !x.is_integer());
    let may_refuse_fractions = match &outcome {
        Ok(()) => has_fractions,
        // The points end just before the one that failed.
        Err(error) => error.kind() == ErrorKind::Unsupported && !places[samples.points.len()].is_integer(),
    };
    if may_refuse_fractions && !samples.has_line() {
        let whole = at_whole_numbers(range, height)?;
        // Where whole numbers are refused too, their error is the one that tells why.
        if whole.has_point() || (whole.refusal.is_some() && !samples.has_point()) {
            return whole.unless_empty();
        }
    }
    outcome?;
    if has_fractions && samples.points.iter().all(|(x, y)| x.fract() == 0.0 || *y == 0.0) {
        let whole = at_whole_numbers(range, height)?;
        // A value at one end alone is a step that the range just reaches.
        let places: Vec<f64> = whole.points.iter().filter(|(_, y)| y.abs() > 0.0).map(|(x, _)| *x).collect();
        let is_end = |x: &f64| [&range.0, &range.1].iter().any(|end| end.to_f64() == *x);
        if places.len() > 1 || !places.iter().all(is_end) {
            return Ok(whole);
        }
    }
    samples.unless_empty()
}

#[cfg(test)]
mod tests {
    use super::*;

    fn whole_between(from: f64, to: f64) -> Vec<f64> {
        let range = (Rational::from_f64(from).unwrap(), Rational::from_f64(to).unwrap());
        whole_numbers(&range).iter().map(Rational::to_f64).collect()
    }

    #[test]
    fn whole_numbers_lie_within_the_range_and_reach_both_its_ends() {
        assert_eq!(whole_between(-1.5, 2.75), [-1.0, 0.0, 1.0, 2.0]);
        assert_eq!(whole_between(0.5, 1.5), [1.0]);
        assert!(whole_between(0.25, 0.75).is_empty());

        let thinned = whole_between(1.0, 1000.0);
        assert_eq!((thinned.len(), thinned[0], thinned[STEPS]), (STEPS + 1, 1.0, 1000.0));
        assert!(thinned.array_windows().all(|[left, right]| [4.0, 5.0].contains(&(right - left))));
    }
}
