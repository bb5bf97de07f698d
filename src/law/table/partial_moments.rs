//! The moments of a part of a distribution, about a point near its mean so that little cancels.

#[derive(Clone)]
pub struct PartialMoments {
    pub centre: f64,
    /// The sum of mass times each power of the distance from the centre. The first is the mass.
    pub powers: Vec<f64>,
}

/// The sum over `i` of `C(order, i) term(i)`.
pub fn binomial_sum(order: usize, term: impl Fn(usize) -> f64) -> f64 {
    let (mut sum, mut ways) = (0.0, 1.0);
    for i in 0..=order {
        sum += ways * term(i);
        ways = ways * (order - i) as f64 / (i + 1) as f64;
    }
    sum
}

impl PartialMoments {
    pub fn point(at: f64, mass: f64, order: usize) -> Self {
        let mut powers = vec![0.0; order + 1];
        powers[0] = mass;
        Self { centre: at, powers }
    }

    /// Of places and their masses, which rounding may have left below zero.
    pub fn of(points: impl Iterator<Item = (f64, f64)> + Clone, order: usize) -> Self {
        let (size, moment) =
            points.clone().fold((0.0, 0.0), |(size, moment), (at, mass)| (size + mass.abs(), moment + at * mass.abs()));
        let mut sums = Self::point(if size > 0.0 { moment / size } else { 0.0 }, 0.0, order);
        for (at, mut term) in points {
            for power in &mut sums.powers {
                *power += term;
                term *= at - sums.centre;
            }
        }
        sums
    }

    pub fn mass(&self) -> f64 {
        self.powers[0]
    }

    pub fn mean(&self) -> f64 {
        self.centre + self.powers[1] / self.mass()
    }

    /// `Σ m (x - c)^k = Σ C(k, i) (centre - c)^i Σ m (x - centre)^(k-i)`
    pub fn about(&self, centre: f64) -> Self {
        let shift = self.centre - centre;
        let power = |order: usize| binomial_sum(order, |i| self.powers[order - i] * shift.powi(i as i32));
        Self { centre, powers: (0..self.powers.len()).map(power).collect() }
    }

    /// With a mass of one, about its mean.
    pub fn central(&self) -> Self {
        let mut central = self.about(self.mean());
        central.powers.iter_mut().for_each(|power| *power /= self.mass());
        central
    }

    pub fn negated(mut self) -> Self {
        self.centre = -self.centre;
        self.powers.iter_mut().skip(1).step_by(2).for_each(|power| *power = -*power);
        self
    }

    /// Of the sum of two independent variables.
    pub fn plus(&self, other: &Self) -> Self {
        let power = |order: usize| binomial_sum(order, |i| self.powers[i] * other.powers[order - i]);
        Self { centre: self.centre + other.centre, powers: (0..self.powers.len()).map(power).collect() }
    }

    /// Plus `count` independent copies of a whole distribution.
    pub fn plus_copies(&self, other: &Self, mut count: usize) -> Self {
        let (mut sum, mut doubled) = (self.clone(), other.clone());
        while count > 0 {
            if count % 2 == 1 {
                sum = sum.plus(&doubled);
            }
            doubled = doubled.plus(&doubled);
            count /= 2;
        }
        sum
    }

    /// Of two parts of one distribution together.
    pub fn merged(&self, other: &Self) -> Self {
        let size = self.mass().abs() + other.mass().abs();
        let share = if size > 0.0 { other.mass().abs() / size } else { 0.0 };
        let mut both = self.about(self.centre + share * (other.centre - self.centre));
        let other = other.about(both.centre);
        both.powers.iter_mut().zip(other.powers).for_each(|(power, more)| *power += more);
        both
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn copies_of_a_coin_have_the_binomial_moments() {
        let coin = PartialMoments::of([(0.0, 0.7), (1.0, 0.3)].into_iter(), 3);
        let sum = PartialMoments::point(0.0, 1.0, 3).plus_copies(&coin, 13).central();
        for (found, expected) in [sum.centre, sum.powers[2], sum.powers[3]].into_iter().zip([3.9, 2.73, 1.092]) {
            assert!((found - expected).abs() < 1e-13, "{found}");
        }
    }
}
