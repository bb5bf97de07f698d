//! The REPL, through a real pseudo-terminal.

use std::path::Path;

use rexpect::session::{PtySession, spawn_command};

use crate::common::{BINARY, answer, interruptible, sojourn};

struct Terminal(PtySession);

/// rustyline turns bracketed paste on when it starts to read a line, and off when it has one.
const READING: &str = "\x1b[?2004h";
const DONE_READING: &str = "\x1b[?2004l";

impl Terminal {
    fn open(history: &Path, colour: bool) -> Self {
        let mut command = interruptible(BINARY);
        command.env("SOJOURN_HISTORY", history).env("TERM", "xterm").env("NO_COLOR", if colour { "" } else { "1" });
        let mut terminal = Self(spawn_command(command, Some(60_000)).unwrap());
        assert!(terminal.until(READING).contains("Try"));
        terminal
    }

    fn keys(&mut self, keys: &str) {
        self.0.send(keys).unwrap();
        self.0.flush().unwrap();
    }

    /// What came before the text. The reader gives each byte as a character.
    fn until(&mut self, text: &str) -> String {
        String::from_utf8_lossy(&self.0.exp_string(text).unwrap().chars().map(|c| c as u8).collect::<Vec<_>>()).into()
    }

    fn enter(&mut self, keys: &str) -> String {
        self.keys(&format!("{keys}\r"));
        self.until(DONE_READING);
        self.until(READING).replace('\r', "").trim().into()
    }
}

fn fresh() -> (Terminal, tempfile::TempDir) {
    let directory = tempfile::tempdir().unwrap();
    (Terminal::open(&directory.path().join("history"), false), directory)
}

#[test]
fn the_exchange_in_the_readme_is_real() {
    let (mut terminal, _directory) = fresh();
    let readme = std::fs::read_to_string("README.md").unwrap();
    let exchange = readme.split("```text").nth(1).unwrap().split("```").next().unwrap();
    let turns: Vec<_> = exchange.split("\n> ").skip(1).map(|turn| turn.split_once('\n').unwrap()).collect();
    assert!(turns.len() >= 2);
    for (typed, shown) in turns {
        assert_eq!(terminal.enter(typed), shown.trim());
    }
}

#[test]
fn errors_keep_the_bindings_and_input_may_span_lines() {
    let (mut terminal, _directory) = fresh();
    assert_eq!(terminal.enter("x := 1/4"), "x := 1/4 ≈ 0.25");
    assert!(terminal.enter("x/0").contains("division by zero"));
    assert_eq!(terminal.enter("for n to 2 do\rprint(n*x)\rend do"), "1/4\n1/2");
    assert!(terminal.enter("?Queue").starts_with("Queue(X, Y, n, k=0, s=1, room=infinity, patience=infinity)"));
}

#[test]
fn long_numbers_are_shortened_and_can_be_seen_whole() {
    let (mut terminal, _directory) = fresh();
    let shown = terminal.enter("10^500 + 7");
    assert!(shown.starts_with("1000000000…(481 digits)…0000000007 ≈ 1.0e500") && shown.contains("print(%)"), "{shown}");
    assert_eq!(terminal.enter("print(%)").len(), 501);
}

#[test]
fn names_complete_and_calls_show_their_signature() {
    let (mut terminal, _directory) = fresh();
    assert_eq!(terminal.enter("Kurt\tExp(1))"), "9");
    terminal.keys("Erlang(2,");
    terminal.until(" stages)");
    assert_eq!(terminal.enter("3)").lines().next(), Some("Erlang(2, 3)"));
}

#[test]
fn a_long_job_shows_progress_and_can_be_cancelled() {
    let (mut terminal, _directory) = fresh();
    for job in
        ["a := 5: for n to 10^9 do end do", "b := 6: (3^(10^7) + 2)/(7^(10^7) + 4) + (5^(10^7) + 2)/(11^(10^7) + 4)"]
    {
        terminal.keys(&format!("{job}\r"));
        terminal.until("Ctrl-C cancels");
        terminal.0.send_control('c').unwrap();
        assert!(terminal.until(READING).contains("cancelled"));
    }
    assert_eq!(terminal.enter("a*b"), "30");
}

#[test]
fn history_lasts_between_runs() {
    let (mut first, directory) = fresh();
    first.enter("6*7");
    first.0.send_control('d').unwrap();
    first.0.exp_eof().unwrap();
    assert_eq!(Terminal::open(&directory.path().join("history"), false).enter("\x1b[A"), "42");
}

#[test]
fn an_unwritable_history_is_one_warning() {
    let mut terminal = Terminal::open(Path::new("/dev/null/history"), false);
    assert!(terminal.enter("x := 2").starts_with("warning: history"));
    assert_eq!(terminal.enter("x"), "2");
}

#[test]
fn colour_is_on_unless_refused() {
    let (mut plain, directory) = fresh();
    assert!(!plain.enter("1/0").contains('\x1b'));
    assert!(Terminal::open(&directory.path().join("other"), true).enter("1/0").contains("\x1b[1;31m"));
}

#[test]
fn a_released_history_file_opens_whole() {
    let directory = tempfile::tempdir().unwrap();
    let history = directory.path().join("history");
    std::fs::copy("tests/released/ae9eb21/history", &history).unwrap();
    let mut terminal = Terminal::open(&history, false);
    assert_eq!(terminal.enter("\x1b[A"), "7\n14");
    assert_eq!(terminal.enter("\x12x :="), "x := 6");
}

#[test]
fn a_random_variable_is_shown_on_a_terminal_only() {
    let (mut terminal, _directory) = fresh();
    assert_eq!(
        terminal.enter("X := Erlang(mu, 2)"),
        "X := Erlang(mu, 2)\ndensity   mu^2*t*exp(-mu*t)\nmean      2/mu\nvariance  2/mu^2"
    );
    assert!(terminal.enter("Wait(Exp(1), Exp(1), 2, k=2, s=2)").contains("P(X = 0)  19/27 ≈ 0.7037037037"));
    assert!(terminal.enter("Seen(Exp(1), Exp(2), infinity)").contains("P(X = 3)  1/8 ≈ 0.125"));
    let symbolic = terminal.enter("Queue(Exp(lambda), Exp(mu), 4)");
    assert!(symbolic.contains("Erlang(mu, 4), with probability\n          lambda^3/(lambda + mu)^3"), "{symbolic}");
    assert!(symbolic.lines().all(|line| line.chars().count() <= 80), "{symbolic}");
    assert_eq!(sojourn(&["-e", "Queue(Exp(1), Exp(2), 3)"]).out, "Queue(Exp(1), Exp(2), 3, 0, 1)\n");
}

#[test]
fn a_slow_part_of_a_random_variable_is_left_out() {
    let (mut terminal, _directory) = fresh();
    terminal.enter("T := Queue(Exp(1), Exp(10/9), 200000):");
    let started = std::time::Instant::now();
    let shown = terminal.enter("T");
    assert!(shown.contains("takes longer: PDF(%)"), "{shown}");
    assert!(started.elapsed().as_secs_f64() < 2.0, "{:?}", started.elapsed());
}

#[test]
fn what_is_shortened_has_only_whole_numbers_in_it() {
    let (mut terminal, _directory) = fresh();
    for code in ["evalf(Matrix([seq([seq(1/(7*i + 3*j), j=1..120)], i=1..3)]), 7)", "evalf([seq(1/j, j=7..400)], 9)"] {
        let numbers = |text: &str| -> Vec<String> {
            let words = text.split(|c: char| !c.is_ascii_digit() && c != '.');
            words.filter(|word| word.contains('.')).map(String::from).collect()
        };
        let (shown, whole) = (terminal.enter(code), numbers(&answer(code).to_string()));
        assert!(shown.contains('…') && numbers(&shown).len() > 10, "{shown}");
        assert!(numbers(&shown).iter().all(|number| whole.contains(number)), "{shown}");
    }
}

#[test]
fn what_is_wide_wraps_and_loses_nothing() {
    let (mut terminal, _directory) = fresh();
    let mut fitted = |code: &str| {
        let shown = terminal.enter(code);
        assert!(shown.lines().all(|line| line.chars().count() <= 80), "{shown}");
        shown
    };
    let matrix = fitted("CovMatrix(Exp(1), Exp(2), 14)");
    let blocks = matrix.split("\n(shortened").next().unwrap();
    let code = "V := Verify(CovMatrix(Exp(1), Exp(2), 14), FILE); [V.ok, V.checked]";
    assert_eq!(crate::common::with_file("m.txt", blocks, code), "[true, 196]", "{matrix}");

    let code = "Variance(Queue(Exp(lambda), Exp(mu), 5))";
    let formula = fitted(code);
    let packed = |text: &str| text.split_whitespace().collect::<String>();
    assert!(formula.lines().count() > 1);
    assert_eq!(packed(&formula), packed(&answer(code).to_string()));
    assert!(fitted("CovMatrix(Exp(lambda), Exp(mu), 3)").contains("[3, 3]"));

    assert!(fitted("?").lines().count() < 24);
    assert!(fitted("help()").contains("VerifyPDF"));
    for function in sojourn::functions() {
        assert!(fitted(&format!("?{}", function.names[0])).contains("Example"));
    }
    assert!(fitted(&format!("Plot(Exp(1), title=\"{}\")", "a long title ".repeat(9))).contains('┤'));
}

#[test]
fn tab_offers_the_values_of_an_option() {
    let (mut terminal, _directory) = fresh();
    assert!(terminal.enter("Cov(Exp(1), Exp(2), 1, 2, method=\"c\t)").starts_with("5/36"));
    let calculator = sojourn::Calculator::new();
    for call in ["Cov(Exp(1), Exp(2), 1, 2, method=", "Plot(Exp(1), curve=", "FitCoxian([1, 2, 4], zeros="] {
        // The error for a wrong value names the right ones.
        let error = sojourn::Calculator::new().run(&format!("{call}\"none\")")).unwrap_err().to_string();
        let offered = calculator.complete(call).candidates;
        assert_eq!(offered.len(), error.matches("\" or \"").count() + 1, "{error}");
        assert!(offered.iter().all(|value| error.contains(value)), "{error}");
    }
}
