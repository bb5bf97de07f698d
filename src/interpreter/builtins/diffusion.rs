//! The diffusion approximation.

use rug::Rational;

use super::day::{day, outcome, report};
use super::profiles::{fraction, not_negative, width};
use super::queue::duration;
use super::{Builtin, builtin};
use crate::algebra::Expr;
use crate::day::Profile;
use crate::day::runway::{Diffusion, Field};
use crate::interpreter::call::{self, Call};
use crate::law::Law;
use crate::support::{Result, invalid};
use crate::value::{Table, Value};

pub const ENTRY: Builtin = builtin(
    "Diffusion",
    "demand, capacity, ca2=1, cs2=1, mesh=1, variance=\"matched\", drift=, start=, barrier=",
    "Delays in G(t)/G(t)/1 by the diffusion approximation, solved by finite elements of size `mesh`. `ca2` and `cs2` \
     are the squared coefficients of variation of the interarrival and service times, as numbers or profiles. \
     `variance` is `\"matched\"` (to the M/G/1 mean), `\"plain\"` (λ ca2 + μ cs2) or a function `(x, t) -> …` of queue \
     length and time; `drift` may be such a function too. `start` is the initial queue length or its distribution, and \
     `barrier` a reflecting upper limit.",
    "Diffusion(Profile([16, 80], 60), Profile([60], 60), cs2=1/10).total",
    |c| {
        let mesh = c.get("mesh", width)?;
        if mesh > 1 {
            return Err(c.blame("mesh", invalid!("mesh must be at most 1, but is {mesh}")));
        }
        let barrier = c.optional("barrier", |name, value| {
            let nodes = width(name, value)? / &mesh;
            let whole = nodes.numer().to_usize().filter(|_| nodes.is_integer());
            whole.ok_or_else(|| call::wrong(name, &format!("a multiple of the mesh, {mesh}"), value))
        })?;
        let variance = c.value("variance")?.is_function().then(|| field(c, "variance")).transpose()?;
        let setup = Diffusion {
            arrival_variability: c.get("ca2", variability)?,
            service_variability: c.get("cs2", variability)?,
            mesh,
            barrier,
            matched: variance.is_none() && c.choice("variance", &["matched", "plain"])? == "matched",
            drift: c.has("drift").then(|| field(c, "drift")).transpose()?,
            variance,
            start: c.value("start")?.inner::<Law>().map(|_| duration(c, "start")).transpose()?,
        };
        report(setup.solve(&day(c)?, c.digits())?)
    },
);

pub const DENSITY: Builtin = builtin(
    "Density",
    "R, t",
    "The density of the queue length at time `t`, for the result `R` of `Diffusion` with `mesh` below 1, as a table \
     that `Plot` draws.",
    "evalf(Density(Diffusion(Profile([5], 5), Profile([10], 5), mesh=1/4, barrier=1), 5), 3)",
    |c| {
        let rows = c.get("R", outcome)?.density(&c.get("t", fraction)?)?;
        Ok(Table::from_rows(&["length", "density"], rows.into_iter().map(|row| row.map(Value::from).into()).collect())?
            .into())
    },
);

fn variability(name: &str, value: &Value) -> Result<Profile> {
    value.inner().cloned().map_or_else(|| not_negative(name, value).map(Profile::constant), Ok)
}

fn field(c: &mut Call, name: &'static str) -> Result<Field> {
    let function = c.get(name, call::function)?;
    let function = c.run.detached(function);
    Ok(Field::new(name, move |length: &Rational, time: &Expr| {
        call::number(name, &function(vec![length.clone().into(), time.clone().into()])?)
    }))
}
