//! The REPL's view of a random variable: what it is, its mixture, density or masses, mean and variance.

use std::ops::Range;
use std::time::{Duration, Instant};

use unicode_width::UnicodeWidthStr;

use super::text::{line, text};
use crate::algebra::Expr;
use crate::law::{Component, Curve, Law, Quantile, Statistic};
use crate::support::{Fallback, Result, job, limits::rounded};
use crate::value::{Object, Table, Value, component_law};

/// For all the parts together, so that the prompt is back within half a second.
const PATIENCE: Duration = Duration::from_millis(400);
const MOST_ROWS: usize = 10;
const MOST_LINES: usize = 4;
const LABEL_WIDTH: usize = 10;
/// A value that takes more memory than this cannot fit, and is not written out to see.
const MOST_BYTES: usize = 20_000;

#[derive(Clone)]
struct Portrait {
    law: Law,
    /// What the user can call it by.
    name: String,
    digits: u32,
    width: usize,
}

/// The text to show, if the value is a random variable. `name` is the one that it was just given.
pub fn portrait(value: &Value, name: Option<&str>, digits: u32, width: usize) -> Option<String> {
    let Value::Object(object) = value else { return None };
    let portrait = Portrait { law: value.inner::<Law>()?.clone(), name: name.unwrap_or("%").into(), digits, width };
    let deadline = Instant::now() + PATIENCE;
    // A part that has no closed form, or no meaning for this law, is left out in silence.
    let part = |label: &str, verb: &str, draw: fn(&Portrait) -> Result<String>| {
        let own = portrait.clone();
        match job::before(deadline, move || draw(&own)) {
            Some(drawn) => drawn.unless_fatal().unwrap_or_default(),
            None => portrait.pointer(label, "takes longer", verb),
        }
    };
    let mean = part("mean", "Mean", |own| own.statistic("mean", Statistic::Mean));
    let variance = part("variance", "Variance", |own| own.statistic("variance", Statistic::Variance));
    // A mixture is finite if `n` is, or the room.
    let is_finite = |index: usize| object.arguments.get(index).is_some_and(|count| count.as_number().is_some());
    let is_customer = matches!(object.constructor, "Queue" | "Wait") && (is_finite(2) || is_finite(5));
    let mixture = if is_customer { part("mixture", "Components", Portrait::mixture) } else { String::new() };
    let curve = part("density", "PDF", Portrait::density_and_masses);

    let heading = portrait.heading(value, object, name);
    let figures = join([curve, mean, variance], "\n");
    Some(if mixture.contains('\n') {
        join([heading, mixture, figures], "\n\n")
    } else {
        join([heading, mixture, figures], "\n")
    })
}

fn join(parts: impl IntoIterator<Item = String>, gap: &str) -> String {
    parts.into_iter().filter(|part| !part.is_empty()).collect::<Vec<_>>().join(gap)
}

fn labelled(label: &str, lines: &[String]) -> String {
    let label = format!("{label:<0$}  ", LABEL_WIDTH - 2);
    format!("{label}{}", lines.join(&format!("\n{}", " ".repeat(label.width()))))
}

/// Broken into a few lines, if it fits in them.
fn wrap(text: &str, room: usize) -> Option<Vec<String>> {
    let lines = super::wrap::wrap(text, room);
    (lines.len() <= MOST_LINES && lines.iter().all(|line| line.width() <= room)).then_some(lines)
}

/// In words, for the laws of a queue.
fn meaning(object: &Object) -> Option<String> {
    match object.constructor {
        "Queue" => customer("The sojourn time of", &object.arguments, true),
        "Wait" => customer("The wait of", &object.arguments, true),
        "Seen" => customer("The number in the system at", &object.arguments, false),
        "Tandem" => passage(&object.arguments),
        _ => None,
    }
}

/// From the arguments of `Tandem`.
fn passage(arguments: &[Value]) -> Option<String> {
    let [_, Value::List(services), n, ..] = arguments else { return None };
    let plural = if services.len() == 1 { "" } else { "s" };
    Some(format!("The time that {} takes through {} station{plural} in a row", arrival(n), services.len()))
}

fn arrival(n: &Value) -> String {
    match n {
        Value::Infinity { .. } => "an arrival in the steady state".into(),
        _ => format!("arrival {}", n.describe()),
    }
}

/// From the arguments of `Queue`, `Wait` or `Seen`.
fn customer(subject: &str, arguments: &[Value], is_time: bool) -> Option<String> {
    let [_, _, n, present, servers, options @ ..] = arguments else { return None };
    let [room, patience] = [0, 1].map(|index| options.get(index).filter(|own| !matches!(own, Value::Infinity { .. })));
    let plural = if servers.as_number().is_some_and(Expr::is_one) { "" } else { "s" };
    let mut parts = vec![format!("{} server{plural}", servers.describe())];
    parts.extend(room.map(|room| format!("room for {}", room.describe())));
    parts.extend(patience.map(|_| "abandonment".into()));
    if !matches!(n, Value::Infinity { .. }) {
        parts.push(format!("{} present at time zero", present.describe()));
    }
    let last = parts.pop()?;
    let queue = join([parts.join(", "), last], " and ");
    let condition = match (is_time, room, patience) {
        (true, Some(_), Some(_)) => ", if it is admitted and never abandons".into(),
        (true, Some(_), None) => ", if it is admitted".into(),
        (true, None, Some(_)) => ", if it never abandons".into(),
        (false, Some(room), _) => format!("; {} if it is blocked", (room.as_number()? + Expr::one()).brief()),
        _ => String::new(),
    };
    Some(format!("{subject} {}, with {queue}{condition}", arrival(n)))
}

/// The rows that are shown: all, or those around the likeliest.
fn likeliest(chances: &[&Expr]) -> Range<usize> {
    let sizes: Vec<f64> = chances.iter().map(|chance| chance.to_f64().unwrap_or(0.0)).collect();
    let mode = (0..sizes.len()).rev().max_by(|a, b| sizes[*a].total_cmp(&sizes[*b])).unwrap_or(0);
    let end = (mode.saturating_sub(MOST_ROWS / 2) + MOST_ROWS).min(sizes.len());
    end.saturating_sub(MOST_ROWS)..end
}

impl Portrait {
    fn heading(&self, value: &Value, object: &Object, name: Option<&str>) -> String {
        let assignment = name.map_or(String::new(), |name| format!("{name} := "));
        let call = if value.size().bytes <= MOST_BYTES { line(value, self.digits).unless_fatal().ok() } else { None };
        let call = call.and_then(|call| wrap(&format!("{assignment}{call}"), self.width));
        let call = call.map_or_else(|| format!("{assignment}{}(…)", object.constructor), |lines| lines.join("\n"));
        let meaning = meaning(object).map(|words| wrap(&words, self.width).map_or(words, |lines| lines.join("\n")));
        join([call, meaning.unwrap_or_default()], "\n")
    }

    fn pointer(&self, label: &str, reason: &str, verb: &str) -> String {
        labelled(label, &[format!("({reason}: {verb}({}) gives it)", self.name)])
    }

    fn written(&self, number: &Expr) -> Result<Option<String>> {
        (number.bytes() <= MOST_BYTES).then(|| line(&number.clone().into(), self.digits)).transpose()
    }

    /// The float to go beside an exact number, unless it would say nothing new.
    fn float(&self, number: &Expr) -> Result<Option<String>> {
        let is_short_whole = number.as_integer().is_some_and(|whole| whole.significant_bits() <= 64);
        if number.is_symbolic() || !number.is_exact() || is_short_whole {
            return Ok(None);
        }
        Ok(Some(format!("≈ {}", line(&number.evalf(self.digits)?.into(), self.digits)?)))
    }

    /// A labelled number or formula: exact with its float, else the float alone, else the call that gives it.
    fn figure(&self, label: &str, number: &Expr, verb: &str) -> Result<String> {
        let room = self.width.saturating_sub(LABEL_WIDTH.max(label.width() + 2));
        let exact = self.written(number)?.and_then(|exact| wrap(&exact, room));
        Ok(match (exact, self.float(number)?) {
            (Some(lines), None) => labelled(label, &lines),
            (Some(mut lines), Some(float)) => {
                match lines.last_mut() {
                    Some(last) if last.width() + 1 + float.width() <= room => *last += &format!(" {float}"),
                    _ => lines.push(float),
                }
                labelled(label, &lines)
            }
            (None, Some(float)) => labelled(label, &[float]),
            (None, None) => match self.in_floats(number, room)? {
                Some(lines) => labelled(label, &lines),
                None => self.pointer(label, "too long to show", verb),
            },
        })
    }

    /// A formula with its long fractions as floats, if it then fits.
    fn in_floats(&self, formula: &Expr, room: usize) -> Result<Option<Vec<String>>> {
        if !formula.is_exact() || formula.bytes() > MOST_BYTES {
            return Ok(None);
        }
        Ok(self.written(&formula.evalf(self.digits)?)?.and_then(|floats| wrap(&format!("≈ {floats}"), room)))
    }

    fn statistic(&self, label: &str, statistic: Statistic) -> Result<String> {
        self.figure(label, &self.law.statistic(statistic)?, &format!("{statistic:?}"))
    }

    fn mixture(&self) -> Result<String> {
        let Some(components) = self.law.components().transpose()? else { return Ok(String::new()) };
        let shown = &components[likeliest(&components.iter().map(|part| &part.probability).collect::<Vec<_>>())];
        let rows = match self.mixture_table(shown)? {
            None => self.mixture_list(shown)?,
            table => table,
        };
        Ok(match rows {
            Some(rows) => join([rows, self.rest(components.len() - shown.len(), "rows", "Components(", ")")], "\n"),
            None => self.pointer("mixture", "too long to show", "Components"),
        })
    }

    /// For formulas too wide for a table: each law with its probability below it.
    fn mixture_list(&self, shown: &[Component]) -> Result<Option<String>> {
        let mut entries = Vec::new();
        for part in shown {
            let room = self.width.saturating_sub(LABEL_WIDTH);
            let law = wrap(&format!("{}, with probability", line(&component_law(part)?, self.digits)?), room);
            let chance = self.written(&part.probability)?.and_then(|chance| wrap(&chance, room));
            let (Some(law), Some(chance)) = (law, chance) else { return Ok(None) };
            entries.push(labelled(&format!("seen {}", part.seen), &[law, chance].concat()));
        }
        Ok(Some(entries.join("\n")))
    }

    /// With the probabilities exact and as floats if that fits, or else as floats alone.
    fn mixture_table(&self, shown: &[Component]) -> Result<Option<String>> {
        let mut exact = Vec::new();
        let mut floats = Vec::new();
        for part in shown {
            exact.push(self.written(&part.probability)?);
            floats.push(self.float(&part.probability)?);
        }
        let longest = exact.iter().flatten().map(|exact| exact.width()).max().unwrap_or(0);
        let both = exact.iter().zip(&floats).map(|(exact, float)| {
            Some(
                format!("{:<longest$} {}", exact.as_ref()?, float.as_deref().unwrap_or_default()).trim_end().to_owned(),
            )
        });
        let brief = floats.iter().zip(&exact).map(|(float, exact)| float.clone().or(exact.clone()));
        let choices: [Option<Vec<String>>; 2] = [both.collect(), brief.collect()];
        for chances in choices.into_iter().flatten() {
            let mut rows = Vec::new();
            for (part, chance) in shown.iter().zip(chances) {
                rows.push(vec![part.seen.into(), chance.into(), component_law(part)?]);
            }
            let table = text(&Table::from_rows(&["seen", "probability", "law"], rows)?.into(), self.digits)?;
            if table.lines().all(|line| line.width() <= self.width) {
                return Ok(Some(table));
            }
        }
        Ok(None)
    }

    /// The line for what is left out of a list, with the call that gives it.
    fn rest(&self, count: usize, unit: &str, open: &str, close: &str) -> String {
        if count == 0 {
            return String::new();
        }
        format!("… and {} more {unit}: {open}{}{close}", rounded(count as f64), self.name)
    }

    fn density_and_masses(&self) -> Result<String> {
        if self.law.is_discrete() {
            return self.masses("PDF");
        }
        // A parameter may itself be called t.
        let taken = self.law.mean()?.symbols();
        let variable = ["t", "x", "u"].into_iter().find(|name| taken.iter().all(|symbol| **symbol != **name));
        let density = self.law.curve(Curve::Density, &Expr::symbol(variable.unwrap_or("time")))?;
        let masses = if self.law.form().unless_fatal().is_ok() { self.masses("CDF")? } else { String::new() };
        Ok(join([masses, self.figure("density", &density, "PDF")?], "\n"))
    }

    fn masses(&self, verb: &str) -> Result<String> {
        let mass_line = |value: &Expr, mass: &Expr| self.figure(&format!("P(X = {})", value.brief()), mass, verb);
        let mut lines = Vec::new();
        if let Ok(form) = self.law.form().unless_fatal() {
            let mut masses: Vec<_> = form.masses.iter().collect();
            if masses.iter().all(|(value, _)| !value.is_symbolic()) {
                masses.sort_by(|a, b| job::or_abort(a.0.order(b.0)));
            }
            let shown = &masses[likeliest(&masses.iter().map(|(_, mass)| *mass).collect::<Vec<_>>())];
            for (value, mass) in shown {
                lines.push(mass_line(value, mass)?);
            }
            lines.push(self.rest(masses.len() - shown.len(), "values", &format!("{verb}("), ", x)"));
        } else if let Quantile::At(least) = self.law.quantile(&Expr::zero())? {
            // A discrete law with no closed form is a count without end.
            for value in (0..MOST_ROWS / 2).map(|step| &least + Expr::from(step)) {
                lines.push(mass_line(&value, &self.law.curve(Curve::Density, &value)?)?);
            }
            lines.push(format!("… and so on: PDF({}, x)", self.name));
        }
        Ok(join(lines, "\n"))
    }
}
