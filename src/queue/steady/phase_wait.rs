//! The steady wait and sojourn of M/PH/1.
//!
//! The wait is a geometric number of residual services, so it is phase-type too, but with a cycle.

use crate::algebra::Expr;
use crate::chain::Moves;
use crate::law::PhaseType;
use crate::law::numeric::Passage;
use crate::support::{Result, limits, unsupported};

/// The wait or, `with_service`, the sojourn.
pub fn passage(rate: &Expr, service: &PhaseType, with_service: bool) -> Result<Passage> {
    if let Some(symbol) = service.parameters().chain([rate]).find_map(|input| input.symbols().pop()) {
        return Err(unsupported!("this M/G/1 distribution has no closed form, so the symbol {symbol} needs a value"));
    }
    let size = service.len();
    // The chance that an arrival finds the server in each phase, and then that its own service starts in each.
    let mut initial: Vec<Expr> = service.occupation()?.iter().map(|time| time * rate).collect();
    let idle = Expr::one() - initial.iter().cloned().sum::<Expr>();
    let mut at_once = idle.clone();
    if with_service {
        initial.extend(service.initial.iter().map(|chance| chance * &idle));
        at_once = Expr::zero();
    }
    let exits: Vec<Expr> = (0..size).map(|phase| service.exit_rate(phase)).collect();
    let ends = |exit: &Expr| !exit.is_zero() && !exit.is_undecided();
    limits::ITEMS.check(exits.iter().filter(|exit| ends(exit)).count() as f64 * size as f64)?;
    let mut states = Vec::new();
    for (phase, exit) in exits.iter().enumerate() {
        // When one residual service ends, all begins again.
        let again = initial.iter().enumerate().filter(|(_, chance)| !chance.is_zero());
        let mut to: Vec<_> = service.flows(phase).collect();
        if ends(exit) {
            to.extend(again.map(|(to, chance)| (to, chance * exit)));
        }
        states.push(Moves { to, exit: exit * &at_once });
    }
    if with_service {
        for (phase, exit) in exits.into_iter().enumerate() {
            states.push(Moves { to: service.flows(phase).map(|(to, flow)| (size + to, flow)).collect(), exit });
        }
    }
    Passage::new(initial, at_once, states)
}
