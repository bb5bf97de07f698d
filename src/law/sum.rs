//! Sums of independent laws. With no closed form, gamma terms have a series, two terms an integral at each point,
//! and more a table.

use std::sync::OnceLock;

use super::built::{Ask, Atoms, Pointwise};
use super::gamma_sum::GammaSum;
use super::local_form::LocalForm;
use super::pair::{Pair, sum_outline};
use super::table::{TABLE_DIGITS, Tabulated};
use super::{Curve, Distribution, Form, Law, Outline, PhaseType, Sampler};
use crate::algebra::Expr;
use crate::numeric::{Approx, binomial};
use crate::support::{Fallback, Result, get_or_try, limits, wanted};

/// The outline of nested integrals takes time in proportion to the square of their number.
const MOST_OUTLINED: usize = 1000;
/// The bits past the digits shown that mostly settle the last of them.
const SPARE_BITS: u32 = 12;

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
    merged: OnceLock<Merged>,
    paired: OnceLock<Law>,
    table: OnceLock<Option<Tabulated>>,
    local_form: OnceLock<Option<LocalForm>>,
}

/// The same sum in as few terms as may be: closed forms are added, and so are gamma terms of one rate.
struct Merged {
    terms: Vec<(Law, usize)>,
    series: Option<GammaSum>,
}

impl Merged {
    fn new(terms: &[(Law, usize)]) -> Result<Self> {
        let (mut closed, mut gammas, mut others) = (Vec::new(), Vec::<(Expr, Expr)>::new(), Vec::new());
        for (law, count) in terms.iter().flat_map(flattened) {
            match law.as_gamma() {
                Some((rate, shape)) => match gammas.iter_mut().find(|(known, _)| *known == rate) {
                    Some((_, total)) => *total = &*total + shape * Expr::from(count),
                    None => gammas.push((rate, shape * Expr::from(count))),
                },
                None if law.has_form() => closed.push((law, count)),
                None => others.push((law, count)),
            }
        }
        let are_all_gamma = closed.is_empty() && others.is_empty() && gammas.len() > 1;
        let series = if are_all_gamma { GammaSum::new(gammas.clone())? } else { None };
        for (rate, shape) in gammas {
            let law = Law::gamma(rate, shape)?;
            if law.has_form() { closed.push((law, 1)) } else { others.push((law, 1)) }
        }
        if !closed.is_empty() {
            others.push((Law::sum_of(closed), 1));
        }
        Ok(Self { terms: others, series })
    }

    /// How many integrals, one inside another, its density is.
    fn integrals(&self) -> usize {
        let continuous = self.terms.iter().filter(|(law, _)| !law.is_discrete());
        continuous.fold(0usize, |sum, (_, copies)| sum.saturating_add(*copies)).saturating_sub(1)
    }

    /// Whether it has an integral, and terms that a table can hold.
    fn is_for_tables(&self) -> bool {
        let fits = |law: &Law| law.is_never_negative() && law.outline().unless_fatal().is_ok();
        self.integrals() > 0 && self.terms.iter().all(|(law, _)| fits(law))
    }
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

    fn merged(&self) -> Result<&Merged> {
        get_or_try(&self.merged, || Merged::new(&self.terms))
    }

    /// The same as integrals, one inside another.
    fn paired(&self) -> Result<&Law> {
        get_or_try(&self.paired, || {
            let copies = |(law, count): &(Law, usize)| repeat(law, *count, &|x, y| Ok(Pair::law(x, y)));
            Ok(in_pairs(&self.merged()?.terms.iter().map(copies).collect::<Result<Vec<_>>>()?))
        })
    }

    /// The same, but refused at once if there are so many that even their outline would take long.
    fn paired_within_limit(&self) -> Result<&Law> {
        if self.merged()?.integrals() > MOST_OUTLINED {
            Outline { depth: MOST_OUTLINED.ilog2() as i32, ..self.plain_outline()? }.check_work(100)?;
        }
        self.paired()
    }

    /// Where one integral would lie inside another, or for the many `rough` values of an integrand or a picture.
    /// There is none if the densities are too uneven.
    fn table(&self, is_rough: bool) -> Result<Option<&Tabulated>> {
        let merged = self.merged()?;
        if merged.series.is_some() || (merged.integrals() < 2 && !is_rough) {
            return Ok(None);
        }
        let tabulate = || {
            if !merged.is_for_tables() {
                return Ok(None);
            }
            let mean = self.fold(|law, _| law.mean(), |x, y| Ok(x + y))?;
            Ok(Tabulated::new(&merged.terms, &mean).unless_fatal().ok())
        };
        get_or_try(&self.table, tabulate).map(Option::as_ref)
    }

    /// From the table if that has the digits wanted, or if the integrals, which have any, would be past the limit.
    fn tabulated(&self, table: &Tabulated, curve: Curve, at: &Expr, ask: Ask) -> Result<Expr> {
        let given = self.plain_outline()?.digits.into_iter().chain(at.float_digits());
        let digits = given.fold(wanted::now().digits, u32::min);
        let by_integrals = || {
            let value = ask(self.paired_within_limit()?, curve, at)?;
            if value.as_rational().is_some() {
                return value.rounded(digits);
            }
            // The work of nested integrals grows as a power of their bits, so they first go with few to spare.
            let range = value.enclose((f64::from(digits) * std::f64::consts::LOG2_10) as u32 + SPARE_BITS)?;
            let float = Expr::float(Approx { range, digits });
            if float.range_if_blurred().is_none() { Ok(float) } else { value.rounded(digits) }
        };
        match table.curve(curve, at, digits)? {
            Some(value) if value.range_if_blurred().is_none() => Ok(value),
            Some(value) => Ok(by_integrals().unless_fatal().unwrap_or(value)),
            None => ask(self.paired()?, curve, at),
        }
    }

    /// Without the marks that integrals over its terms would need.
    fn plain_outline(&self) -> Result<Outline> {
        self.fold(|law, _| law.outline(), |x, y| sum_outline(x, y, [&[], &[]]))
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

    fn quick_curve(&self, curve: Curve, at: &Expr) -> Option<Result<Expr>> {
        if curve == Curve::Laplace || at.is_symbolic() || at.float_digits().is_some() {
            return None;
        }
        let expand = || Ok(self.has_form().then(|| LocalForm::new(&self.form().unless_fatal().ok()?)).flatten());
        get_or_try(&self.local_form, expand).ok()?.as_ref().map(|form| form.curve(curve, at))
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

    fn as_affine(&self) -> Option<(Law, Expr, Expr)> {
        let [(first, 1), (second, 1)] = &self.terms[..] else { return None };
        let shifted = |law: &Law, shift: &Law| Some((law.clone(), Expr::one(), shift.constant()?));
        shifted(first, second).or_else(|| shifted(second, first))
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
        if let Some(value) = self.merged()?.series.as_ref().map(|series| series.curve(curve, at)).transpose()?.flatten()
        {
            return Ok(value);
        }
        match if at.is_symbolic() { None } else { self.table(false)? } {
            Some(table) => self.tabulated(table, curve, at, ask),
            None => ask(self.paired_within_limit()?, curve, at),
        }
    }

    fn quick_value(&self, curve: Curve, at: &Expr) -> Result<Expr> {
        // An integrand's far tails need no digits of their own.
        let is_rough = at.float_digits().is_some_and(|digits| digits <= TABLE_DIGITS);
        let from_table = self.table(is_rough)?.map(|table| table.curve(curve, at, TABLE_DIGITS)).transpose()?;
        from_table.flatten().map_or_else(|| self.value(curve, at, Law::quick_curve), Ok)
    }

    fn breaks_of_parts(&self) -> Result<Vec<Expr>> {
        self.paired()?.breaks()
    }

    fn atoms_of_parts(&self) -> Result<Atoms> {
        self.paired()?.atoms()
    }

    fn outline_of_parts(&self) -> Result<Outline> {
        if self.has_form() || self.phase_type().is_some() || self.merged()?.series.is_some() {
            return self.plain_outline();
        } else if self.table(false)?.is_none() {
            return self.paired_within_limit()?.outline();
        }
        Ok(Outline { depth: 0, is_tabulated: true, ..self.plain_outline()? })
    }
}

impl Law {
    /// The sum of so many independent copies of each law. There must be at least one.
    pub fn sum_of(terms: Vec<(Self, usize)>) -> Self {
        let (merged, paired, table, local_form) = Default::default();
        Self::built(Sum { terms, merged, paired, table, local_form })
    }

    /// Its terms, if it is a sum whose density is an integral over them, and tables can hold them.
    pub(super) fn convolved_terms(&self) -> Result<Option<Vec<(Self, usize)>>> {
        let Some(terms) = self.summands().filter(|_| self.phase_type().is_none()) else { return Ok(None) };
        let merged = Merged::new(&terms)?;
        Ok(merged.is_for_tables().then_some(merged.terms))
    }

    pub fn plus(&self, other: &Self) -> Self {
        Self::sum_of(vec![(self.clone(), 1), (other.clone(), 1)])
    }

    /// The sum of `count` independent copies, at least one.
    pub fn repeated(&self, count: usize) -> Self {
        Self::sum_of(vec![(self.clone(), count)])
    }
}
