//! The range of an axis, and its ticks at round values.

use super::{Panel, Scale, is_finite};

pub struct Axis {
    pub low: f64,
    pub high: f64,
    pub ticks: Vec<(f64, String)>,
}

fn extent(values: impl Iterator<Item = f64>) -> (f64, f64) {
    let (low, high) = values
        .filter(|value| value.abs() < 1e300)
        .fold((f64::MAX, f64::MIN), |(low, high), x| (low.min(x), high.max(x)));
    match () {
        () if low > high => (0.0, 1.0),
        () if high - low <= 1e-12 * high.abs() + 1e-290 => {
            (low - 0.5 * low.abs().max(1.0), high + 0.5 * high.abs().max(1.0))
        }
        () => (low, high),
    }
}

fn round_step(least: f64) -> f64 {
    let power = 10f64.powf(least.log10().floor());
    [1.0, 2.0, 5.0].into_iter().map(|factor| factor * power).find(|step| *step >= least * 0.999).unwrap_or(10.0 * power)
}

impl Axis {
    fn with_step(low: f64, high: f64, step: f64, label: impl Fn(f64) -> String) -> Self {
        let multiples = (low / step - 1e-9).ceil() as i64..=(high / step + 1e-9).floor() as i64;
        Self {
            low,
            high,
            ticks: multiples.map(|multiple| multiple as f64 * step).map(|value| (value, label(value))).collect(),
        }
    }

    fn numeric(low: f64, high: f64, step: f64) -> Self {
        let (places, size) = (-step.log10().floor(), low.abs().max(high.abs()));
        Self::with_step(low, high, step, |value| match value == 0.0 {
            true => "0".into(),
            false if places > 5.0 || size >= 1e7 => {
                format!("{value:.*e}", (size.log10().floor() + places).max(0.0) as usize)
            }
            false => format!("{value:.*}", places.max(0.0) as usize),
        })
    }

    pub fn over(values: impl Iterator<Item = f64>, ticks: f64) -> Self {
        let (low, high) = extent(values);
        Self::numeric(low, high, round_step((high - low) / ticks))
    }

    /// Numbers from 1, each in the middle of its cell.
    pub fn counting(count: usize) -> Self {
        Self::numeric(0.5, count as f64 + 0.5, round_step(count as f64 / 12.0).max(1.0))
    }

    /// It ends on ticks, and reaches to zero unless that would flatten the curves.
    pub fn vertical(panel: &Panel, ticks: f64) -> Self {
        if let Some((low, high)) = panel.range {
            return Self::over([low, high].into_iter(), ticks);
        }
        let (low, high) = extent(panel.series.iter().flat_map(|series| series.heights()));
        let from_floor =
            panel.series.iter().any(|series| matches!(series.style, super::Style::Bars | super::Style::Stems));
        let low = if low > 0.0 && (from_floor || low < high / 3.0) { 0.0 } else { low };
        let step = round_step((high - low) / ticks);
        Self::numeric((low / step + 1e-9).floor() * step, (high / step - 1e-9).ceil() * step, step)
    }

    pub fn horizontal(panels: &[Panel], scale: &Scale, ticks: f64) -> Self {
        if let Scale::Named(names) = scale {
            let ticks = (1..).map(f64::from).zip(names.iter().cloned()).collect();
            return Self { low: 0.5, high: names.len() as f64 + 0.5, ticks };
        }
        let all = || panels.iter().flat_map(|panel| &panel.series);
        let values = || all().flat_map(|series| &series.points).filter(|point| is_finite(point)).map(|(x, _)| *x);
        let (low, high) = extent(values());
        if let Scale::Plain = scale {
            let least = if values().all(|x| x.fract() == 0.0) { 1.0 } else { 0.0 };
            let margin =
                if all().any(|series| series.style == super::Style::Stems) { (high - low) / 30.0 } else { 0.0 };
            return Self::numeric(low - margin, high + margin, round_step((high - low) / ticks).max(least));
        }
        match [15.0, 30.0, 60.0, 120.0, 180.0, 240.0, 360.0, 720.0]
            .into_iter()
            .find(|step| (high - low) / step <= ticks)
        {
            Some(step) => Self::with_step(low, high, step, |time| {
                format!("{:02}:{:02}", time.rem_euclid(1440.0) as u32 / 60, time.rem_euclid(60.0) as u32)
            }),
            None => Self::with_step(low, high, 1440.0 * round_step((high - low) / 1440.0 / ticks).max(1.0), |time| {
                format!("day {}", time / 1440.0 + 1.0)
            }),
        }
    }

    /// Where a value lies, from 0 to 1.
    pub fn share(&self, value: f64) -> f64 {
        (value - self.low) / (self.high - self.low)
    }
}
