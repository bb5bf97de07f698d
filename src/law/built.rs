//! What all laws that are built from others share: the closed form answers if there is one, and otherwise the
//! distribution function, point by point.

use std::sync::{Arc, OnceLock};

use super::outline::Nodes;
use super::{Curve, Distribution, Form, Law, Outline, PhaseType, Quantile, Sampler};
use crate::algebra::Expr;
use crate::support::{ErrorKind, Fallback, Result, get_or_try};

/// [`Law::curve`] or [`Law::quick_curve`].
pub(super) type Ask = fn(&Law, Curve, &Expr) -> Result<Expr>;

/// Values, each with its chance.
pub type Atoms = Vec<(Expr, Expr)>;

/// A law in terms of its parts.
pub(super) trait Pointwise: Distribution + 'static {
    fn has_form(&self) -> bool;
    /// The density of the part that has one, or the distribution or survival function.
    fn value(&self, curve: Curve, at: &Expr, ask: Ask) -> Result<Expr>;
    /// The same for those who will only enclose it.
    fn quick_value(&self, curve: Curve, at: &Expr) -> Result<Expr> {
        self.value(curve, at, Law::quick_curve)
    }
    fn breaks_of_parts(&self) -> Result<Vec<Expr>>;
    /// See [`Distribution::is_count`].
    fn is_count_of_parts(&self) -> bool {
        false
    }
    /// A value may come more than once.
    fn atoms_of_parts(&self) -> Result<Atoms>;
    fn outline_of_parts(&self) -> Result<Outline>;
}

struct Inner<P> {
    law: P,
    has_form: OnceLock<bool>,
    cyclic: OnceLock<Option<Law>>,
    atoms: OnceLock<Atoms>,
    outline: OnceLock<Outline>,
    nodes: Nodes,
}

struct Built<P>(Arc<Inner<P>>);

impl Law {
    pub(super) fn built(law: impl Pointwise) -> Self {
        let (has_form, cyclic, atoms, outline, nodes) = Default::default();
        Self::new(Built(Arc::new(Inner { law, has_form, cyclic, atoms, outline, nodes })))
    }

    /// Whether it has a closed form, though that may be past a limit.
    pub(super) fn has_form(&self) -> bool {
        !self.form().unless_fatal().is_err_and(|error| error.kind() == ErrorKind::Unsupported)
    }

    /// The chance of one value.
    pub(super) fn mass_at(&self, at: &Expr) -> Result<Expr> {
        mass_at(&self.atoms()?, at)
    }

    /// Like `ask`, but the density of a discrete law is zero.
    pub(super) fn part_value(&self, curve: Curve, at: &Expr, ask: Ask) -> Result<Expr> {
        if curve == Curve::Density && self.is_discrete() { Ok(Expr::zero()) } else { ask(self, curve, at) }
    }
}

pub(super) fn mass_at(atoms: &Atoms, at: &Expr) -> Result<Expr> {
    atoms.iter().map(|(value, mass)| Ok(mass * at.spike_at(value)?)).sum()
}

impl<P: Pointwise> Built<P> {
    fn whole(&self) -> Law {
        Law::new(Self(self.0.clone()))
    }

    /// An answer for a law with no closed form: from its phases if it has them, and otherwise by `pointwise`.
    fn formless<T>(
        &self,
        of_phases: impl FnOnce(&Law) -> Result<T>,
        pointwise: impl FnOnce() -> Result<T>,
    ) -> Option<Result<T>> {
        let Inner { law, has_form, cyclic, .. } = &*self.0;
        if *once(has_form, || law.has_form()) {
            return None;
        }
        let cyclic = once(cyclic, || law.phase_type().filter(PhaseType::has_cycle).map(PhaseType::into_law));
        Some(cyclic.as_ref().map_or_else(pointwise, of_phases))
    }

    fn at(&self, curve: Curve, at: &Expr, value: impl FnOnce(&P) -> Result<Expr>) -> Option<Result<Expr>> {
        let pointwise = || match curve {
            Curve::Laplace => self.whole().transform_by_quadrature(&self.0.nodes, at),
            Curve::Density if self.is_discrete() => self.whole().mass_at(at),
            _ => value(&self.0.law),
        };
        self.formless(|phases| phases.curve(curve, at), pointwise)
    }
}

/// No lock is held while the value is made, as that may be cancelled or run in parallel.
fn once<T>(cell: &OnceLock<T>, make: impl FnOnce() -> T) -> &T {
    cell.get().unwrap_or_else(|| {
        let value = make();
        cell.get_or_init(|| value)
    })
}

impl<P: Pointwise> Distribution for Built<P> {
    fn form(&self) -> Result<Form> {
        self.0.law.form()
    }

    fn moment(&self, order: usize) -> Option<Result<Expr>> {
        let by_quadrature = || self.whole().moment_by_quadrature(&self.0.nodes, order);
        self.0.law.moment(order).or_else(|| self.formless(|phases| phases.moment(order), by_quadrature))
    }

    fn curve(&self, curve: Curve, at: &Expr) -> Option<Result<Expr>> {
        self.0.law.curve(curve, at).or_else(|| self.at(curve, at, |law| law.value(curve, at, Law::curve)))
    }

    fn quick_curve(&self, curve: Curve, at: &Expr) -> Option<Result<Expr>> {
        self.0.law.quick_curve(curve, at).or_else(|| self.at(curve, at, |law| law.quick_value(curve, at)))
    }

    fn quantile(&self, p: &Expr) -> Option<Result<Quantile>> {
        let by_search = || self.whole().quantile_between_breaks(p);
        self.0.law.quantile(p).or_else(|| self.formless(|phases| phases.quantile(p), by_search))
    }

    fn breaks(&self) -> Option<Result<Vec<Expr>>> {
        if self.phase_type().is_some() {
            return None;
        }
        self.formless(Law::breaks, || self.0.law.breaks_of_parts())
    }

    fn atoms(&self) -> Option<Result<Atoms>> {
        let merged = || Ok(Form::from_masses(self.0.law.atoms_of_parts()?).masses.into_iter().collect());
        self.formless(Law::atoms, || get_or_try(&self.0.atoms, merged).cloned())
    }

    fn outline(&self) -> Option<Result<Outline>> {
        let of_parts = || {
            let mut outline = self.0.law.outline_of_parts()?;
            outline.marks.sort_by(f64::total_cmp);
            outline.marks.dedup();
            if self.formless(|_| Ok(false), || Ok(true)).transpose()? != Some(true) {
                outline.depth = 0;
            }
            Ok(outline)
        };
        Some(get_or_try(&self.0.outline, of_parts).cloned())
    }

    fn phase_type(&self) -> Option<PhaseType> {
        self.0.law.phase_type()
    }

    fn as_gamma(&self) -> Option<(Expr, Expr)> {
        self.0.law.as_gamma()
    }

    fn summands(&self) -> Option<Vec<(Law, usize)>> {
        self.0.law.summands()
    }

    fn as_affine(&self) -> Option<(Law, Expr, Expr)> {
        self.0.law.as_affine()
    }

    fn sampler(&self) -> Option<Result<Sampler>> {
        self.0.law.sampler()
    }

    fn is_discrete(&self) -> bool {
        self.0.law.is_discrete()
    }

    fn is_count(&self) -> bool {
        self.0.law.is_count_of_parts()
    }

    fn may_be_negative(&self) -> bool {
        self.0.law.may_be_negative()
    }

    fn is_never_negative(&self) -> bool {
        self.0.law.is_never_negative()
    }
}
