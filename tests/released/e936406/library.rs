//! A program on what e936406 added to the Rust API, as it was written for that release.

use sojourn::{Answer, Calculator, Error, Parameter};

#[test]
fn a_parameter_tells_its_synonym() {
    let functions = sojourn::functions();
    let queue = functions.iter().find(|function| function.names[0] == "Queue").unwrap();
    let names = |parameter: &Parameter| -> (&'static str, Option<&'static str>) { (parameter.name, parameter.synonym) };
    let found: Vec<_> = queue.parameters.iter().map(names).collect();
    assert_eq!(found[2..6], [("n", None), ("k", Some("present")), ("s", Some("servers")), ("room", None)]);
}

#[test]
fn a_chain_is_made_and_asked_by_calls() -> Result<(), Error> {
    let mut calculator = Calculator::new();
    let rules = calculator.evaluate("n -> [Move(1, n=n + 1, when=n < 3), Move(2, n=n - 1, when=n > 0)]")?;
    let chain = calculator.call("MarkovChain", [(None, rules), (Some("start"), Answer::list([Answer::from(1)])?)])?;
    assert_eq!(calculator.field(&chain, "size")?.to_string(), "4");

    let infinity = calculator.evaluate("infinity")?;
    let states = calculator.call("States", [(None, chain), (Some("t"), infinity)])?;
    assert_eq!(states.try_field("probability")?.to_string(), "[8/15, 4/15, 2/15, 1/15]");
    Ok(())
}

#[test]
fn a_summary_marks_what_is_simulated() -> Result<(), Error> {
    let mean = Calculator::new().evaluate("Simulate(Exp(1), Exp(2), 3, reps=100).mean")?;
    let (summary, is_cut) = mean.summary(None, 80)?;
    assert!(summary.ends_with(" (simulated)") && !is_cut, "{summary}");
    Ok(())
}
