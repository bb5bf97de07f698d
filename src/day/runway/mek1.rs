//! M(t)/E_k(t)/1 in full. The state is the number of service stages left, and each flight brings `k`.

use std::sync::{Arc, OnceLock};

use rug::{Complete, Rational};

use super::Day;
use super::wait_law::WaitLaw;
use crate::algebra::Expr;
use crate::chain::{Budget, JumpRates, PoissonCache, Precision, TimeAverage, TruncatedLaw, with_scalar};
use crate::day::departures::Balance;
use crate::day::refined::Refined;
use crate::day::{Instant, LawVisitor, Outcome, Setting};
use crate::law::Law;
use crate::law::numeric::{Count, Support};
use crate::numeric::{Interval, Real};
use crate::support::{Result, get_or_try, job, limits};

/// The rates of the chain on a stretch, from its start, its demand rate and its capacity rate.
pub type RateRule = dyn Fn(&Rational, &Rational, &Rational) -> JumpRates + Send + Sync;

/// A count of stages that jumps up and falls at rates that are constant between breaks.
pub(super) struct StageChain {
    pub name: &'static str,
    pub day: Arc<Day>,
    pub stages: usize,
    pub rule: Box<RateRule>,
    /// Further instants at which the rule changes.
    pub changes: Vec<Rational>,
}

pub fn solve(day: &Arc<Day>, stages: usize, digits: u32) -> Result<Arc<dyn Outcome>> {
    let rule = move |_: &Rational, demand: &Rational, capacity: &Rational| JumpRates {
        up: demand.clone(),
        down: capacity.clone() * stages,
        jump: stages,
    };
    StageChain { name: "MEk1", day: day.clone(), stages, rule: Box::new(rule), changes: Vec::new() }.solve(digits)
}

impl StageChain {
    pub fn solve(self, digits: u32) -> Result<Arc<dyn Outcome>> {
        self.day.require_reopening()?;
        let chain = Arc::new(self);
        Refined::solve(Precision::first(digits), move |precision| {
            crate::support::Method::StageUniformization.note();
            let (work, jumps) = chain.survey(precision);
            let advice = "k = infinity is quick, and so are Delays and DelaysEff for any k";
            precision.check_work(work).map_err(|error| error.help(advice))?;
            let most = precision.poisson_ceiling(jumps) + chain.day.present as f64;
            limits::MEMORY.check(chain.day.present as f64 * chain.stages as f64 * f64::from(precision.bits))?;
            let (chain, longest) = (chain.clone(), chain.day.longest_wait(most));
            with_scalar!(precision, T => Ok(Arc::new(Mek1::<T> { chain, precision, most, longest, run: OnceLock::new() })))
        })
    }

    fn rates(&self, time: &Rational) -> JumpRates {
        (self.rule)(time, self.day.arrivals.rate(time), self.day.work.rate(time))
    }

    fn breaks(&self, from: &Rational, to: &Rational) -> Vec<Rational> {
        let mut breaks = self.day.breaks(from, to);
        let later = &self.changes[self.changes.partition_point(|at| at <= from)..];
        breaks.extend(later.iter().take_while(|at| *at < to).cloned());
        breaks.sort();
        breaks.dedup();
        breaks
    }

    /// The likely multiplications of the day, from a normal approximation; and its mean number of jumps up.
    fn survey(&self, precision: Precision) -> (f64, f64) {
        let (mut work, mut jumps) = (0.0, 0.0);
        let (mut backlog, mut variance) = (self.day.present as f64 * self.stages as f64, 0.0f64);
        for [from, to] in self.breaks(self.day.start(), &self.day.demand.end()).array_windows() {
            let (rates, length) = (self.rates(from), (to - from).complete().to_f64());
            let (up, down, jump) = (rates.up.to_f64() * length, rates.down.to_f64() * length, rates.jump as f64);
            jumps += up;
            backlog = (backlog + up * jump - down).max(0.0);
            variance += up * jump * jump + down;
            if backlog == 0.0 {
                // Held at zero, it spreads no further than its steady law.
                variance = variance.min((up * jump * (jump + 1.0) / (down - up * jump).abs().max(1e-300)).powi(2));
            }
            let width = precision.reach(variance) + jump * f64::from(precision.depth) / 5.0;
            if up > 0.0 || backlog > 0.0 {
                work += (up + down + precision.reach(up + down)) * (width + 50.0);
            }
        }
        (work, jumps)
    }
}

struct Mek1<T> {
    chain: Arc<StageChain>,
    precision: Precision,
    /// A number of flights, and a wait, that are as good as never exceeded.
    most: f64,
    longest: f64,
    run: OnceLock<WholeDay<T>>,
}

struct WholeDay<T> {
    total: Interval,
    /// Some states on the way, so that later questions need not start from the beginning.
    checkpoints: Vec<Position<T>>,
}

#[derive(Clone)]
struct Position<T> {
    time: Rational,
    law: TruncatedLaw<T>,
    /// The mean number of jumps up so far.
    jumps: f64,
}

struct Walker<'a, T> {
    model: &'a Mek1<T>,
    at: Position<T>,
    poisson: PoissonCache<T>,
    /// The waiting so far, if it is wanted.
    waited: Option<Interval>,
    /// While the server is closed: the chance that a flight was in service as it closed.
    frozen: Option<Interval>,
}

impl<T: Real> Walker<'_, T> {
    fn busy(&self) -> Interval {
        self.at.law.expect(|left| usize::from(left > 0), 1.0)
    }

    fn advance(&mut self, to: &Rational) {
        if *to <= self.at.time {
            return;
        }
        let (chain, most) = (&*self.model.chain, self.model.most);
        for [from, to] in chain.breaks(&self.at.time, to).array_windows() {
            let (rates, length) = (chain.rates(from), (to - from).complete());
            self.at.jumps += rates.up.to_f64() * length.to_f64();
            let Some(waited) = self.waited.take() else {
                self.at.law.jump(&rates, &length, &mut self.poisson);
                continue;
            };
            let is_closed = *chain.day.work.rate(from) == 0;
            self.frozen = is_closed.then(|| self.frozen.take().unwrap_or_else(|| self.busy()));
            let average = self.at.law.jump_averaged(&rates, &length, &mut self.poisson);
            let waiting = match &self.frozen {
                None => average.expect(|left| left.div_ceil(chain.stages).saturating_sub(1), most),
                Some(busy) => &average.expect(|left| left.div_ceil(chain.stages), most) - busy,
            };
            self.waited = Some(&waited + &waiting.times(&length));
        }
        self.at.time = to.clone();
    }

    /// All the waiting, past and to come, of the flights that have arrived.
    fn committed(&mut self) -> Interval {
        let (Mek1 { chain, most, longest, .. }, law) = (self.model, &self.at.law);
        let StageChain { day, stages, .. } = &**chain;
        // Each waiting flight has some number of stages ahead of it; sum the chances for each number.
        let mut ahead = law.zeros(law.end().saturating_sub(*stages).max(1));
        for left in (1..ahead.len()).rev() {
            let parts = law.chance(left + stages).into_iter().chain(ahead.get(left + stages));
            ahead[left] = T::sum(parts, law.precision.bits);
        }
        let mut ahead = law.with(0, ahead);
        ahead.error += Budget::roundings(law.chances.len() / stages);
        let mut total = ahead.wait_behind_stages(&day.work, &self.at.time, *stages, most * longest, &mut self.poisson);
        if let (Some(frozen), Ok(pause)) = (&self.frozen, day.wait(&self.at.time, &0.into())) {
            total = &total + &(&self.busy() - frozen).times(&pause);
        }
        self.waited.iter().fold(total, |sum, waited| &sum + waited)
    }

    /// Moves on to `to`, and gives the share of the arrivals on the way who wait longer than `limit`. An arrival at
    /// `t` is late if the stages that it finds outlast the work done by `t + limit`, which must be linear in `t`.
    fn late_until(&mut self, to: &Rational, limit: &Rational) -> Interval {
        let Mek1 { chain, precision, .. } = self.model;
        let from = std::mem::replace(&mut self.at.time, to.clone());
        let (rates, length) = (chain.rates(&from), (to - &from).complete());
        let (first, closed) = chain.day.work_within(&from, limit);
        let first = first * chain.stages;
        let growth = chain.day.work_within(to, limit).0 * chain.stages - &first;
        if growth == 0 {
            let average = self.at.law.jump_averaged(&rates, &length, &mut self.poisson);
            let is_shut_out = closed && first == 0;
            return if is_shut_out { precision.exact(&1.into()) } else { average.outlasts(&first, &mut self.poisson) };
        }
        let events = (&rates.up + &rates.down).complete() * &length + growth.clone().abs();
        let rule = TimeAverage::new(events.to_f64(), *precision);
        let (mut law, mut reached) = (self.at.law.clone(), &Rational::new());
        let mut chances = Vec::new();
        for point in &rule.points {
            law.jump(&rates, &((point - reached).complete() * &length), &mut self.poisson);
            chances.push(law.outlasts(&((point * &growth).complete() + &first), &mut self.poisson));
            reached = point;
        }
        self.at.law.jump(&rates, &length, &mut self.poisson);
        rule.of(&chances)
    }
}

impl<T: Real> Mek1<T> {
    fn walker(&self, timed: bool) -> Walker<'_, T> {
        let StageChain { day, stages, .. } = &*self.chain;
        let law = TruncatedLaw::certain(day.present * stages, self.precision);
        Walker {
            model: self,
            at: Position { time: day.start().clone(), law, jumps: 0.0 },
            poisson: PoissonCache::new(self.precision),
            waited: timed.then(|| self.precision.zero()),
            // If the day opens closed, nobody is in service.
            frozen: (*day.work.rate(day.start()) == 0).then(|| self.precision.zero()),
        }
    }

    /// Takes a walker on to a time, by way of the last checkpoint before it.
    fn skip_to(&self, walker: &mut Walker<T>, time: &Rational) {
        let checkpoints = self.run.get().map_or(&[][..], |run| &run.checkpoints);
        let passed = checkpoints.iter().rfind(|position| position.time <= *time);
        if let Some(position) = passed.filter(|position| position.time > walker.at.time) {
            walker.at = position.clone();
        }
        walker.advance(time);
    }

    /// The numbers that there can be, counted in units of which a flight brings so many.
    fn support(&self, at: &Position<T>, units: usize) -> Support {
        let day = &self.chain.day;
        let present = day.present * units;
        let least = if day.work.between(day.start(), &at.time) == 0 { present } else { 0 };
        match at.jumps > 0.0 {
            true => Support::unbounded(least, self.precision.poisson_ceiling(at.jumps) * units as f64 + present as f64),
            false => Support::between(least, present),
        }
    }

    fn whole_day(&self) -> WholeDay<T> {
        let (day, mut walker) = (&self.chain.day, self.walker(true));
        let breaks = day.breaks(&day.demand.start, &day.demand.end());
        let mut checkpoints = Vec::new();
        for part in breaks.chunks(breaks.len().div_ceil(100)) {
            job::progress("parts of the day", checkpoints.len(), breaks.len().min(100));
            walker.advance(&part[part.len() - 1]);
            checkpoints.push(walker.at.clone());
        }
        WholeDay { total: walker.committed(), checkpoints }
    }
}

impl<T: Real> Outcome for Mek1<T> {
    fn name(&self) -> &'static str {
        self.chain.name
    }

    fn setting(&self) -> Setting<'_> {
        Setting::Runway(&self.chain.day)
    }

    fn total(&self) -> Result<Expr> {
        Ok(self.precision.number(get_or_try(&self.run, || Ok(self.whole_day()))?.total.clone()))
    }

    fn bin_delays(&self) -> Result<Vec<Expr>> {
        let (day, mut walker) = (&self.chain.day, self.walker(true));
        let bin = |(end, count): (&Rational, &Rational)| {
            walker.waited = Some(self.precision.zero());
            let before = walker.committed();
            walker.advance(end);
            if *count == 0 { Expr::zero() } else { self.precision.number(&walker.committed() - &before) }
        };
        Ok(day.bin_ends().iter().zip(&*day.demand.counts).map(bin).collect())
    }

    fn in_system(&self, times: &[Rational], _: Instant, visit: &mut LawVisitor) -> Result<()> {
        let (stages, mut walker) = (self.chain.stages, self.walker(false));
        for time in times {
            self.skip_to(&mut walker, time);
            let support = self.support(&walker.at, 1);
            visit(Count::new(walker.at.law.grouped(|left| left.div_ceil(stages), stages), support).into_law())?;
        }
        Ok(())
    }

    /// A diffusion need not come to rest when the demand ends, so its queue is served as in `total`.
    fn balance(&self, negligible: f64) -> Option<Result<Balance>> {
        (self.chain.name == "Diffusion").then(|| {
            let (day, mut walker) = (&self.chain.day, self.walker(false));
            let mean = |law: &TruncatedLaw<T>| law.expect(|present| present, self.most);
            let mut left = Vec::new();
            for end in day.bin_ends() {
                self.skip_to(&mut walker, &end);
                let is_empty = self.support(&walker.at, 1).most == Some(0);
                left.push(if is_empty { Expr::zero() } else { self.precision.number(mean(&walker.at.law)) });
            }
            let balance = Balance { opening: day.present.into(), turned_away: Vec::new(), left };
            balance.drained(day, [walker.at.law], |[law]| mean(law), negligible)
        })
    }

    fn wait_at(&self, time: &Rational) -> Result<Law> {
        let (StageChain { name, day, stages, .. }, mut walker) = (&*self.chain, self.walker(false));
        if *name != "MEk1" {
            return Err(self.lacks("distribution of the wait at a time", "MEk1"));
        } else if day.work.segments().last().is_some_and(|last| last.rate == 0) {
            return Err(Day::never_opens());
        }
        self.skip_to(&mut walker, time);
        let support = self.support(&walker.at, *stages);
        if support.most == Some(0) || time < day.start() {
            return Ok(Law::deterministic(&day.number(day.wait(time, &0.into())?)));
        }
        Ok(Law::new(WaitLaw { ahead: walker.at.law, support, stages: *stages, day: day.clone(), time: time.clone() }))
    }

    fn late(&self, limit: &Rational) -> Result<Expr> {
        crate::support::Method::AveragedWait.note();
        if self.chain.name != "MEk1" {
            return Err(self.lacks("distribution of the delay", "MEk1 or DM1"));
        }
        let day = &*self.chain.day;
        let (start, end) = (&day.demand.start, day.demand.end());
        let mut breaks = day.breaks(start, &end);
        let horizon = (&end + limit).complete();
        breaks.extend(day.work.changes(&(start + limit).complete(), &horizon).map(|at| (at - limit).complete()));
        breaks.sort();
        breaks.dedup();
        let (mut walker, mut sum) = (self.walker(false), self.precision.zero());
        for (index, [from, to]) in breaks.array_windows().enumerate() {
            job::progress("stretches", index, breaks.len());
            if *day.arrivals.rate(from) > 0 {
                walker.advance(from);
                sum = &sum + &walker.late_until(to, limit).times(&day.arrivals.between(from, to));
            }
        }
        Ok(self.precision.number(sum))
    }
}
