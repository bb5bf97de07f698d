//! The time until a birth-and-death chain first reaches a level: its moments, its transform, and the chance that
//! it never does.
//!
//! States are counted by their distance from the level. To come one nearer, the chain either steps there, or steps
//! away and then has to come one nearer twice. So each distance follows from the one beyond it.

use std::cmp::Ordering;
use std::sync::OnceLock;

use super::chain::Above;
use super::{Chain, Start, check_within, passage_time};
use crate::algebra::Expr;
use crate::law::{Curve, Distribution, Form, Law, PhaseType, Quantile};
use crate::number::{Interval, factorial};
use crate::steady::is_for_floats;
use crate::support::wanted::{self, Route};
use crate::support::{Fallback, Result, get_or_try, job, limits, unsupported};

/// Past this, exact moments of numbers give way to floats.
const MOST_EXACT_STATES: usize = 2000;

/// What lies at the far end.
#[derive(Clone, Copy, PartialEq)]
pub enum End {
    /// The chain goes no further than this distance.
    Wall(usize),
    /// From this distance it never comes back.
    Trap(usize),
    /// How the rate away compares with the rate toward, far out.
    Open(Ordering),
}

#[derive(Clone)]
pub struct Way {
    chain: Chain,
    level: usize,
    is_upward: bool,
    /// The distance at the start.
    pub start: usize,
    pub end: End,
}

/// What is worked out for each distance. Each has the value 1 or 0 for a time of zero.
#[derive(Clone)]
enum Quantity {
    /// `E[T^j] / j!` for each `j` up to this.
    Moments(usize),
    Never,
    Transform(Expr),
}

impl Quantity {
    fn at_once(&self) -> Vec<Expr> {
        match self {
            Self::Moments(order) => (0..=*order).map(|j| usize::from(j == 0).into()).collect(),
            Self::Never => vec![Expr::zero()],
            Self::Transform(_) => vec![Expr::one()],
        }
    }

    /// For a step that never comes.
    fn trapped(&self) -> Vec<Expr> {
        vec![usize::from(matches!(self, Self::Never)).into()]
    }

    /// For the sum of two independent times.
    fn join(&self, a: &[Expr], b: &[Expr]) -> Vec<Expr> {
        match self {
            Self::Never => vec![&a[0] + (Expr::one() - &a[0]) * &b[0]],
            _ => (0..a.len()).map(|j| (0..=j).map(|i| &a[i] * &b[j - i]).sum()).collect(),
        }
    }

    /// For coming one nearer, from the same one further out.
    fn step(&self, [toward, away]: &[Expr; 2], beyond: &[Expr]) -> Vec<Expr> {
        match self {
            Self::Never => vec![away * &beyond[0] / (toward + away * &beyond[0])],
            Self::Transform(s) => vec![toward / (toward + s + away * (Expr::one() - &beyond[0]))],
            Self::Moments(order) => {
                let mut own = vec![Expr::one()];
                for j in 1..=*order {
                    let twice: Expr = (1..=j).map(|i| &beyond[i] * &own[j - i]).sum();
                    own.push((&own[j - 1] + away * twice) / toward);
                }
                own
            }
        }
    }

    /// The same where the rates stay as they are for ever, or `None` if that makes the moments infinite.
    fn at_constant_rates(&self, [toward, away]: &[Expr; 2]) -> Result<Option<Vec<Expr>>> {
        let returns = away.compare(toward)?.is_none_or(Ordering::is_lt);
        Ok(Some(match self {
            Self::Never if returns => vec![Expr::zero()],
            Self::Never => vec![Expr::one() - toward / away],
            Self::Transform(s) => {
                let sum = toward + away + s;
                vec![Expr::from(2) * toward / (&sum + (sum.square() - Expr::from(4) * toward * away).sqrt()?)]
            }
            Self::Moments(_) if !returns => return Ok(None),
            Self::Moments(order) => {
                let mut own = vec![Expr::one()];
                for j in 1..=*order {
                    let twice: Expr = (1..j).map(|i| &own[i] * &own[j - i]).sum();
                    own.push((&own[j - 1] + away * twice) / (toward - away));
                }
                own
            }
        }))
    }
}

impl Way {
    fn new(chain: &Chain, present: usize, level: usize) -> Result<Self> {
        let (is_upward, start) = (level > present, level.abs_diff(present));
        let end = match is_upward {
            true => End::Wall(level - chain.floor(present)?),
            false => match chain.above(present)? {
                Above::Wall(wall) => End::Wall(wall - level),
                Above::Open(drift) => End::Open(drift),
            },
        };
        let mut way = Self { chain: chain.clone(), level, is_upward, start, end };
        if let Chain::Given(_) = chain {
            let last = if let End::Wall(last) = end { last } else { start };
            // From the start inward first, as the rates past a dead end need not make sense.
            for distance in (1..=start).rev().chain(start + 1..=last) {
                if way.rates(distance)?[0].is_zero() {
                    way.end = End::Trap(distance.max(start));
                    break;
                }
            }
        }
        Ok(way)
    }

    /// Toward the level, and away from it.
    pub fn rates(&self, distance: usize) -> Result<[Expr; 2]> {
        if self.is_upward {
            return self.chain.rates(self.level - distance);
        }
        self.chain.rates(self.level + distance).map(|[up, down]| [down, up])
    }

    fn is_symbolic(&self) -> Result<bool> {
        self.chain.is_symbolic(if self.is_upward { self.level - self.start } else { self.level + self.start })
    }

    /// The last entry for the whole passage, given what holds one past the distance `last`.
    fn inward(&self, quantity: &Quantity, last: usize, mut own: Vec<Expr>, digits: Option<u32>) -> Result<Expr> {
        limits::WORK.check(2e4 * last as f64 * (own.len() as f64).powi(2))?;
        let convert = |number: Expr| digits.map_or(Ok(number.clone()), |digits| number.to_float(digits, 0));
        own = own.into_iter().map(convert).collect::<Result<_>>()?;
        let mut whole = quantity.at_once();
        for distance in (1..=last).rev() {
            let [toward, away] = self.rates(distance)?;
            own = quantity.step(&[convert(toward)?, away], &own);
            if distance <= self.start {
                whole = quantity.join(&whole, &own);
            }
        }
        Ok(whole.swap_remove(whole.len() - 1))
    }

    fn solve(&self, quantity: Quantity) -> Result<Expr> {
        let (last, beyond) = match (self.end, self.chain.constant_from()) {
            (End::Trap(trap), _) if trap == self.start => return Ok(quantity.trapped().remove(0)),
            (End::Trap(trap), _) => (trap - 1, quantity.trapped()),
            (End::Wall(wall), _) => (wall, quantity.at_once()),
            (End::Open(_), Some(constant)) => {
                let last = self.start.max(constant.saturating_sub(self.level));
                (last, quantity.at_constant_rates(&self.rates(last)?)?.expect("the moments are finite"))
            }
            (End::Open(_), None) => return self.endless(quantity),
        };
        let has_symbols = self.is_symbolic()? || matches!(&quantity, Quantity::Transform(s) if s.is_symbolic());
        if has_symbols || !is_for_floats(last, MOST_EXACT_STATES) {
            limits::MEMORY.check(100.0 * (last as f64).powi(2))?;
            return self.inward(&quantity, last, beyond, None);
        }
        let way = self.clone();
        Ok(Expr::computed(move |bits| way.inward(&quantity, last, beyond.clone(), Some(bits / 3))?.enclose(bits)))
    }

    /// Goes ever further out, until it makes no difference whether the rates stay as they are there or grow extreme.
    fn endless(&self, quantity: Quantity) -> Result<Expr> {
        if self.is_symbolic()? || matches!(&quantity, Quantity::Transform(s) if s.is_symbolic()) {
            return Err(unsupported!("with unlimited room this passage has no formula: give numbers, or a room"));
        }
        let way = self.clone();
        let extreme = if self.end == End::Open(Ordering::Greater) { quantity.trapped() } else { quantity.at_once() };
        let enclose = move |bits: u32| -> Result<Interval> {
            let mut last = way.start + 16;
            loop {
                if let Some(constant) = quantity.at_constant_rates(&way.rates(last + 1)?)? {
                    let from =
                        |beyond: Vec<Expr>| way.inward(&quantity, last, beyond, Some(bits / 3))?.enclose(bits + 16);
                    let (one, other) = (from(constant)?, from(extreme.clone())?);
                    let both = one.hull(&other);
                    if both.is_within(bits) || both.width() <= (one.width() << 2) {
                        return Ok(both);
                    }
                }
                last += last - way.start + last / 8;
            }
        };
        Expr::root_of(enclose, self.rates(self.start)?.iter().find_map(Expr::float_digits))
    }

    /// `None` if the level is surely reached, in a time with finite moments.
    fn never(&self) -> Result<Option<Expr>> {
        match self.end {
            End::Wall(_) | End::Open(Ordering::Less) => Ok(None),
            End::Open(Ordering::Equal) => Ok(Some(Expr::zero())),
            _ => self.solve(Quantity::Never).map(Some),
        }
    }
}

pub fn chance_of_never(chain: &Chain, present: usize, level: usize) -> Result<Expr> {
    Ok(Way::new(chain, present, level)?.never()?.unwrap_or_else(Expr::zero))
}

/// Tells the user of a time that may be infinite.
pub fn warn_of_never(what: &str, chance: &Expr) -> Result<()> {
    if !chance.is_zero() {
        let shown = if chance.is_symbolic() || chance.bytes() < 200 { chance.clone() } else { chance.evalf(6)? };
        job::warn(format!("{what} with a chance of {}, which is the law's mass at infinity", shown.brief()));
    }
    Ok(())
}

impl Chain {
    /// The time until the number first reaches `level`.
    pub fn passage(&self, level: usize, start: Start) -> Result<Law> {
        check_within("k", start.present, self.most())?;
        check_within("level", level, self.most())?;
        if level == start.present {
            return Ok(Law::deterministic(&Expr::zero()));
        }
        let way = Way::new(self, start.present, level)?;
        let never = way.never()?;
        never.iter().try_for_each(|chance| warn_of_never(&format!("the number never reaches {level}"), chance))?;
        Ok(Law::new(Passage { way, never, digits: start.digits, in_floats: OnceLock::new() }))
    }
}

struct Passage {
    way: Way,
    never: Option<Expr>,
    digits: u32,
    in_floats: OnceLock<Law>,
}

impl Passage {
    fn in_floats(&self) -> Result<&Law> {
        let straight_there = || Ok(self.way.start as f64 / self.way.rates(self.way.start)?[0].to_f64()?);
        get_or_try(&self.in_floats, || passage_time::law(&self.way, straight_there()?, self.digits))
    }

    /// The same law as phases, if they are few.
    fn phases(&self) -> Result<Law> {
        let End::Wall(size @ ..=30) = self.way.end else {
            return Err(unsupported!("this passage time has no closed form")
                .help("it has moments and a transform, and with numbers throughout PDF, CDF, SF and IDF"));
        };
        let mut rows = vec![vec![Expr::zero(); size]; size];
        for (index, row) in rows.iter_mut().enumerate() {
            let [toward, away] = self.way.rates(index + 1)?;
            row[index] = -(&toward + &away);
            row[..index].last_mut().into_iter().for_each(|entry| *entry = toward.clone());
            row.get_mut(index + 1).into_iter().for_each(|entry| *entry = away.clone());
        }
        let start: Vec<Expr> = (1..=size).map(|distance| usize::from(distance == self.way.start).into()).collect();
        Law::from_subgenerator(&start, &rows)
    }

    fn value(&self, curve: Curve, at: &Expr) -> Result<Expr> {
        if curve == Curve::Laplace && at.sign()?.is_some_and(Ordering::is_lt) && !at.is_symbolic() {
            return self.phases()?.curve(curve, at);
        } else if curve == Curve::Laplace {
            return self.way.solve(Quantity::Transform(at.clone()));
        } else if at.is_symbolic() || self.way.is_symbolic()? {
            return self.phases()?.curve(curve, at);
        } else if self.never.as_ref().is_some_and(Expr::is_one) {
            return Ok(usize::from(curve == Curve::Survival).into());
        } else if curve == Curve::Density && at.is_zero() {
            return if self.way.start == 1 { self.way.rates(1).map(|[toward, _]| toward) } else { Ok(Expr::zero()) };
        }
        self.in_floats()?.curve(curve, at)
    }

    fn locate(&self, p: &Expr) -> Result<Quantile> {
        if let Some(never) = &self.never
            && (Expr::one() - p).order(never)?.is_le()
        {
            return Ok(Quantile::Infinite);
        }
        if self.never.is_some() {
            return self.in_floats()?.quantile(p);
        }
        let mean = wanted::on_route(Route::Floats, 0, || self.way.solve(Quantity::Moments(1))?.to_f64()).0?;
        passage_time::law(&self.way, mean, self.digits)?.quantile(p)
    }
}

impl Distribution for Passage {
    fn form(&self) -> Result<Form> {
        self.phases()?.form().cloned()
    }

    fn moment(&self, order: usize) -> Option<Result<Expr>> {
        Some(self.way.solve(Quantity::Moments(order)).map(|scaled| scaled * Expr::from(factorial(order))))
    }

    fn curve(&self, curve: Curve, at: &Expr) -> Option<Result<Expr>> {
        Some(self.value(curve, at))
    }

    fn quantile(&self, p: &Expr) -> Option<Result<Quantile>> {
        Some(self.locate(p))
    }

    fn phase_type(&self) -> Option<PhaseType> {
        self.phases().unless_fatal().ok()?.phase_type()
    }

    fn breaks(&self) -> Option<Result<Vec<Expr>>> {
        Some(Ok(vec![Expr::zero()]))
    }

    fn mass_at_infinity(&self) -> Option<Expr> {
        self.never.clone()
    }
}
