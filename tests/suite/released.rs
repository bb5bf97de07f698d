//! What was written for a release, or by one, keeps working.

use std::path::{Path, PathBuf};

use num_rational::BigRational;
use sojourn::{Answer, Calculator, Error, ErrorKind};

use crate::common::*;

#[path = "../released/03ed6d8/library.rs"]
mod library_of_03ed6d8;
#[path = "../released/e936406/library.rs"]
mod library_of_e936406;

const RELEASE: &str = "tests/released/ae9eb21";

/// A copy, as some scripts write files.
fn release(commit: &str) -> (tempfile::TempDir, PathBuf) {
    let (scratch, folder) = (tempfile::tempdir().unwrap(), format!("tests/released/{commit}"));
    assert!(std::process::Command::new("cp").args(["-R", &folder]).arg(scratch.path()).status().unwrap().success());
    let copy = scratch.path().join(commit);
    (scratch, copy)
}

#[track_caller]
fn assert_prints(ran: &Ran, expected: &Path) {
    let expected = std::fs::read_to_string(expected).unwrap();
    assert_eq!(ran.status, 0, "{}", ran.err);
    assert_eq!(ran.out.lines().zip(expected.lines()).find(|(now, then)| now != then), None);
    assert_eq!(ran.out, expected);
}

#[test]
fn scripts_print_what_they_did() {
    for (_scratch, copy) in ["ae9eb21", "03ed6d8", "e936406"].map(release) {
        for script in files_in(copy.join("scripts").to_str().unwrap(), "sj") {
            assert_prints(&sojourn(&[script.to_str().unwrap()]), &script.with_extension("out"));
        }
    }
}

#[test]
fn flags_and_formats_are_as_they_were() {
    let code = "read \"values.sj\"; table; numbers; matrix; SteadyState(Exp(1), Exp(mu)); print(\"mu is\", mu)";
    for format in ["text", "csv", "json", "markdown", "latex"] {
        let arguments = ["--format", format, "--digits", "12", "--set", "mu=3", "--timeout", "60", "-e", code];
        let ran = sojourn_in(Path::new(RELEASE), &arguments, "");
        assert_prints(&ran, &Path::new(RELEASE).join(format!("format-{format}.out")));
    }
}

#[test]
fn written_files_read_back_equal_and_are_written_the_same() {
    let written = [
        ("ae9eb21", "table", "ReadTable"),
        ("ae9eb21", "numbers", "ReadData"),
        ("ae9eb21", "matrix", "ReadMatrix"),
        ("03ed6d8", "profile", "ReadProfile"),
        ("03ed6d8", "schedule", "ReadSchedule"),
        ("e936406", "states", "ReadTable"),
        ("e936406", "generator", "ReadMatrix"),
        ("e936406", "stations", "ReadTable"),
        ("e936406", "cells", "ReadTable"),
    ];
    for (commit, name, reader) in written {
        let (_scratch, copy) = release(commit);
        for extension in ["csv", "tsv", "json"] {
            let (then, now) = (format!("written/{name}.{extension}"), format!("now.{extension}"));
            let code = format!("read \"values.sj\"; Write({name}, \"{now}\"); {reader}(\"{then}\") = {name}");
            let ran = sojourn_in(&copy, &["-e", &code], "");
            assert_eq!((ran.out.as_str(), ran.err.as_str()), ("true\n", ""), "{then}");
            assert_eq!(std::fs::read(copy.join(now)).unwrap(), std::fs::read(copy.join(&then)).unwrap(), "{then}");
        }
    }
}

/// A program on all of the Rust API of ae9eb21.
#[test]
fn a_program_on_the_library_still_builds_and_runs() -> Result<(), Error> {
    fn shareable<T: Clone + Send + Sync + 'static>(value: T) -> T {
        value
    }
    let mut calculator: Calculator = shareable(Calculator::default()).clone();
    calculator.set_directory(RELEASE);
    let printed: String =
        calculator.run("read \"values.sj\"; T := Queue(Exp(1), Exp(10/9), 4); Mean(T); print(1, 2)")?;
    assert_eq!(printed, "23323347/12380495\n1, 2\n");

    let mean: Answer = shareable(calculator.evaluate("Mean(T)")?);
    assert_eq!(mean.to_rational(), Some(BigRational::new(23_323_347.into(), 12_380_495.into())));
    assert_eq!(mean.to_f64(), Some(23_323_347.0 / 12_380_495.0));
    assert_eq!(format!("{mean} {mean:?}"), "23323347/12380495 Answer(23323347/12380495)");

    let table = calculator.evaluate("table")?;
    let column: Option<Vec<Answer>> = table.field("n").and_then(|column| column.items());
    assert_eq!(column.map(|items| items.len()), Some(3));
    assert!(table.field("absent").is_none() && table.to_f64().is_none() && mean.items().is_none());

    let error: Error = shareable(Calculator::new().run("1 +").unwrap_err());
    assert!(error.kind() == ErrorKind::Syntax && error.report().contains("--> script:1:4"));
    let _: Box<dyn std::error::Error + Send + Sync> = Box::new(error);
    let kinds = [ErrorKind::Invalid, ErrorKind::Unsupported, ErrorKind::Limit, ErrorKind::Assertion, ErrorKind::Io];
    let failing = ["1/0", "Laplace(LogNormal(0, 1))", "2^(10^10)", "assert(false)", "read \"absent\""];
    assert_eq!(failing.map(|code| calculator.run(code).unwrap_err().kind()), kinds);
    assert_ne!(ErrorKind::Cancelled, ErrorKind::Internal);
    Ok(())
}
