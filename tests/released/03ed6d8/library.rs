//! A program on the Rust API of 03ed6d8, as it was written for that release.

use std::sync::{Arc, Mutex};
use std::time::Duration;

use num_rational::BigRational;
use sojourn::{Answer, Calculator, Canceller, Error, ErrorKind, Event, Format, Progress, Script, Sink, View};

use crate::common::*;

#[derive(Default)]
struct Recorder {
    events: Mutex<Vec<Event>>,
    cancel_on_progress: Option<Canceller>,
}

impl Sink for Recorder {
    fn receive(&self, event: Event) -> Result<(), Error> {
        self.events.lock().unwrap().push(event);
        Ok(())
    }

    fn progress(&self, progress: &Progress) {
        if let (Some(canceller), Some((_, 1_000_000_000, "rounds"))) = (&self.cancel_on_progress, progress.count) {
            canceller.cancel();
        }
    }
}

#[test]
fn a_sink_gets_everything_in_order_and_an_error_loses_nothing() {
    let (mut calculator, recorder) = (Calculator::new(), Arc::new(Recorder::default()));
    calculator.set_sink(recorder.clone());
    let error = calculator.run("x := 2; x/4; print(\"a\", x); y = 1: ?nops\nPlot([1, 2]); 1/0").unwrap_err();
    assert!(error.printed().starts_with("1/2\na 2\nnops(list)"), "{}", error.printed());
    assert!(calculator.warnings()[0].contains(":= assigns"));
    let events = recorder.events.lock().unwrap();
    let [
        Event::Assigned(name, _),
        Event::Result(half),
        Event::Printed(_),
        Event::Warning(_),
        Event::Page(_),
        Event::Figure(figure),
    ] = &events[..]
    else {
        panic!("{events:?}");
    };
    assert_eq!((name.as_str(), half.to_f64()), ("x", Some(0.5)));
    assert!(figure.to_svg().starts_with("<svg") && figure.to_string().contains('┤'));
}

#[test]
fn cancelling_and_timing_out_keep_the_bindings() {
    let mut calculator = Calculator::new();
    let recorder = Recorder { cancel_on_progress: Some(calculator.canceller()), ..Recorder::default() };
    calculator.set_sink(Arc::new(recorder));
    let statements = Script::new("two", "a := 6; for n to 10^9 do end do").statements().unwrap();
    assert_eq!(calculator.execute(&statements[0]).unwrap().unwrap().to_string(), "6");
    assert_eq!(calculator.execute(&statements[1]).unwrap_err().kind(), ErrorKind::Cancelled);
    calculator.canceller().cancel();
    assert_eq!(calculator.clone().run("a").unwrap(), "6\n");
    assert_eq!(calculator.run("a").unwrap_err().kind(), ErrorKind::Cancelled);
    calculator.set_timeout(Some(Duration::from_millis(60)));
    assert_eq!(calculator.run("while true do end do").unwrap_err().kind(), ErrorKind::Limit);
    calculator.set_timeout(None);
    assert_eq!(calculator.run("7*a").unwrap(), "42\n");
}

#[test]
fn values_cross_as_values() -> Result<(), Error> {
    let mut calculator = Calculator::new();
    calculator.bind("μ", BigRational::new(10.into(), 9.into()).into())?;
    calculator.bind("note", "\"); quit; (\"".into())?;
    assert_eq!(calculator.run("Mean(Queue(Exp(1), Exp(mu), 4)); print(note)")?, "23323347/12380495\n\"); quit; (\"\n");
    assert!(calculator.bind("1x", true.into()).is_err() && Answer::symbol("end").is_err());

    let square = Answer::function(|arguments| Ok(arguments[0].to_rational().unwrap().pow(2).into()));
    let squares = calculator.call("map", [(None, square), (None, Answer::list([2, 3].map(Answer::from))?)])?;
    let table = calculator.call("Table", [(Some("two words"), squares.clone())])?;
    assert_eq!(
        table.render(Format::Csv)?,
        Answer::table([("two words".into(), squares.items().unwrap())])?.render(Format::Csv)?
    );
    assert_eq!(table.render(Format::Json)?, r#"{"two words":["4","9"]}"#);
    let replaced =
        calculator.call("subs", [(Some("x"), Answer::decimal("0.25", Some(5))?), (None, Answer::symbol("x")?)])?;
    assert!(matches!(replaced.view(), View::Float { digits: 5 }));

    let error = calculator.call("Exp", [(None, Answer::from(-1))]).unwrap_err();
    assert_eq!(error.report(), "error: rate must be positive, but is -1");
    Ok(())
}

#[test]
fn an_answer_tells_its_type_its_bounds_and_why_a_field_is_missing() {
    let views =
        answer("[NULL, 1/2, sqrt(2), a*b, -infinity, \"x\", 1..2, Exp(1), Profile([1], 1), x -> x]").items().unwrap();
    let views: Vec<String> = views.iter().map(|item| format!("{:?}", item.view())).collect();
    let starts = [
        "Nothing",
        "Rational",
        "Formula { symbols: []",
        "Formula { symbols: [\"a\", \"b\"]",
        "Infinity { negative: true",
        "Text",
        "Range",
        "Law { origin: \"Exp\"",
        "Record { origin: \"Profile\"",
        "Function",
    ];
    assert!(views.iter().zip(starts).all(|(view, start)| view.starts_with(start)), "{views:?}");

    let (low, high) = answer("sqrt(2)").bounds().unwrap();
    assert!(low.pow(2) < BigRational::from_integer(2.into()) && high.pow(2) > BigRational::from_integer(2.into()));
    assert_eq!(answer("1/(1 + mu)").to_latex().unwrap(), "\\frac{1}{\\mu + 1}");
    assert!(answer("Erlang(1, 2)").to_svg().unwrap().contains("density") && answer("true").to_svg().is_err());

    let day = answer("MEk1(Profile([1], 1), Profile([2], 1), 1)");
    assert!(day.try_field("delays").unwrap_err().to_string().contains("use DM1"));
    assert!(Calculator::new().field(&day, "totl").unwrap_err().report().contains("did you mean total"));
}

#[test]
fn the_catalogue_and_completion_know_the_same_functions() {
    let calculator = Calculator::new();
    for function in sojourn::functions() {
        assert!(calculator.complete(function.names[0]).candidates.contains(&format!("{}(", function.names[0])));
    }
    assert_eq!(calculator.hint("Erlang(2,").as_deref(), Some(" stages)"));
}
