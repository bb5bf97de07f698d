//! A day taken a bin at a time, for a search that tries several numbers of servers from the same queue.

use std::cmp::Reverse;

use super::{Floor, Log, Period, Rules, Watch};

/// A wait is in time if it is so but for rounding.
const ROUNDING: f64 = 1e-12;

impl super::Caller {
    pub fn is_in_time(&self, within: f64) -> bool {
        self.was_served && self.first_wait <= within * (1.0 + ROUNDING)
    }
}

impl Rules {
    /// The floor as a day on common random numbers opens. The periods must be the bins.
    pub fn open_common(&self, day: u64, servers: usize) -> Floor<'_> {
        self.open(Period { servers, ..self.periods[0] }, super::keyed(day), Some(day))
    }
}

impl Floor<'_> {
    /// Gives the number who arrive.
    pub fn run_bin(&mut self, bin: usize, servers: usize) -> usize {
        let before = self.arrivals;
        self.run(Period { servers, ..self.rules.periods[bin] }, &mut Watch::default());
        self.arrivals - before
    }

    /// Goes on with the same staff, until any wait that is left is too long. Later arrivals would delay nobody here.
    pub fn serve_on(&mut self, within: f64) {
        if self.waiting > 0 {
            let (end, bin) = (self.now + within + (self.now + within) * ROUNDING, self.period.bin + 1);
            self.run(Period { end, bin, arrival_rate: 0.0, changes_rate: false, ..self.period }, &mut Watch::default());
        }
    }

    /// Adds to each bin those of its callers who have been served in time since the last count.
    pub fn count_in_time(&mut self, within: f64, by_bin: &mut [usize]) {
        for caller in self.log.callers.iter_mut().filter(|caller| caller.is_in_time(within)) {
            if let Some(bin) = caller.bin.take() {
                by_bin[bin] += 1;
            }
        }
    }

    /// The same floor, without those who have gone.
    pub fn carried_over(&self) -> Self {
        let queue = || self.queue.iter().filter(|index| self.log.callers[**index].queued.is_some());
        let mut is_here = vec![false; self.log.callers.len()];
        self.serving.iter().chain(queue()).for_each(|index| is_here[*index] = true);
        let (mut callers, mut places) = (Vec::with_capacity(self.serving.len() + self.waiting), Vec::new());
        for (caller, is_here) in self.log.callers.iter().zip(is_here) {
            places.push(callers.len());
            callers.extend(is_here.then_some(*caller));
        }
        let due = callers.iter().enumerate().filter(|(_, caller)| caller.due < f64::INFINITY);
        Self {
            serving: self.serving.iter().map(|index| places[*index]).collect(),
            queue: queue().map(|index| places[*index]).collect(),
            events: due.map(|(index, caller)| Reverse((caller.due.to_bits(), index))).collect(),
            log: Log { callers, ..Log::default() },
            random: self.random.clone(),
            ..*self
        }
    }
}
