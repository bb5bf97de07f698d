use std::io::Write;
use std::path::Path;
use std::process::{Command, Stdio};

use rand::SeedableRng;
use rand::rngs::StdRng;
use sojourn::{Answer, Calculator, ErrorKind};

pub const BINARY: &str = env!("CARGO_BIN_EXE_sojourn");

pub fn seeded(seed: u64) -> StdRng {
    StdRng::seed_from_u64(seed)
}

/// The last value. It fails if a comparison on the way was decided by floats with too few known digits.
#[track_caller]
pub fn answer(code: &str) -> Answer {
    let mut calculator = Calculator::new();
    let answer = match calculator.evaluate(code) {
        Ok(answer) => answer,
        Err(error) => panic!("{code}\n{}", error.report()),
    };
    let vacuous = calculator.warnings().iter().find(|warning| warning.contains("too few digits are known to compare"));
    assert_eq!(vacuous, None, "{code}");
    answer
}

/// The warnings of a script that runs to its end, one a line.
#[track_caller]
pub fn warnings(code: &str) -> String {
    let mut calculator = Calculator::new();
    calculator.run(code).expect(code);
    calculator.warnings().join("\n")
}

#[track_caller]
pub fn warns(code: &str, words: &str) {
    let said = warnings(code);
    assert!(said.contains(words), "{code}\n{said}");
}

#[track_caller]
pub fn shows(code: &str, expected: &str) {
    assert_eq!(answer(code).to_string(), expected, "{code}");
}

#[track_caller]
pub fn holds(code: &str) {
    shows(code, "true");
}

#[track_caller]
pub fn float(code: &str) -> f64 {
    answer(code).to_f64().unwrap_or_else(|| panic!("not a number: {code}"))
}

#[track_caller]
pub fn close(code: &str, expected: f64, tolerance: f64) {
    let found = float(code);
    assert!((found - expected).abs() <= tolerance * expected.abs(), "{code}\nfound {found}, expected {expected}");
}

#[track_caller]
pub fn refuses(code: &str, words: &str) {
    let error = Calculator::new().run(code).expect_err(code);
    assert!(error.kind() != ErrorKind::Internal && error.report().contains(words), "{code}\n{}", error.report());
}

/// The methods that the last value of `code` rests on, as docs/methods.md names them.
#[track_caller]
pub fn methods_of(code: &str) -> Vec<String> {
    let methods = answer(&format!("{code}; Explain(%).methods")).items().unwrap();
    methods.iter().map(|name| name.to_string().trim_matches('"').to_owned()).collect()
}

/// The last value of `code` rests on this method.
#[track_caller]
pub fn ran(code: &str, method: &str) {
    let methods = methods_of(code);
    assert!(methods.iter().any(|name| name == method), "{code}\nran {methods:?}, and not {method}");
}

/// The first takes this method and the second does not, so that comparing them compares two routes.
#[track_caller]
pub fn only_first_ran(first: &str, second: &str, method: &str) {
    ran(first, method);
    assert!(!methods_of(second).iter().any(|name| name == method), "{second}\nran {method} too");
}

pub struct Ran {
    pub status: i32,
    pub out: String,
    pub err: String,
}

pub fn sojourn_in(directory: &Path, arguments: &[&str], input: &str) -> Ran {
    let mut command = Command::new(BINARY);
    command.current_dir(directory).args(arguments).stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(Stdio::piped());
    let mut child = command.spawn().unwrap();
    // It may exit without reading.
    let _ = child.stdin.take().unwrap().write_all(input.as_bytes());
    let output = child.wait_with_output().unwrap();
    let text = |bytes| String::from_utf8(bytes).unwrap();
    Ran { status: output.status.code().unwrap(), out: text(output.stdout), err: text(output.stderr) }
}

pub fn sojourn(arguments: &[&str]) -> Ran {
    sojourn_in(Path::new("."), arguments, "")
}

/// A scratch folder that holds a copy of `examples/`.
pub fn scratch() -> tempfile::TempDir {
    let directory = tempfile::tempdir().unwrap();
    assert!(Command::new("cp").args(["-R", "examples"]).arg(directory.path()).status().unwrap().success());
    directory
}

pub fn files_in(directory: &str, extension: &str) -> Vec<std::path::PathBuf> {
    let all = std::fs::read_dir(directory).unwrap().map(|entry| entry.unwrap().path());
    let mut files: Vec<_> = all.filter(|path| path.extension().is_some_and(|own| own == extension)).collect();
    files.sort();
    assert!(!files.is_empty());
    files
}

/// Runs code in a folder that holds one file, whose name replaces `FILE`. Gives the output or the error's report.
pub fn with_file(name: &str, contents: impl AsRef<[u8]>, code: &str) -> String {
    let directory = tempfile::tempdir().unwrap();
    std::fs::write(directory.path().join(name), contents).unwrap();
    let mut calculator = Calculator::new();
    calculator.set_directory(directory.path());
    let result = calculator.run(&code.replace("FILE", &format!("\"{name}\"")));
    assert!(!result.as_ref().is_err_and(|error| error.kind() == ErrorKind::Internal), "{result:?}");
    result.unwrap_or_else(|error| error.report()).trim_end().replace(&format!("{}/", directory.path().display()), "")
}

/// What the same prints on standard error.
pub fn warnings_with_file(name: &str, contents: &str, code: &str) -> String {
    let directory = tempfile::tempdir().unwrap();
    std::fs::write(directory.path().join(name), contents).unwrap();
    sojourn_in(directory.path(), &["-e", &code.replace("FILE", &format!("\"{name}\""))], "").err
}

/// A command that Ctrl-C reaches, even if the tests were started in the background, where a shell ignores it.
pub fn interruptible(program: &str) -> std::process::Command {
    use std::os::unix::process::CommandExt;

    let mut command = std::process::Command::new(program);
    // SAFETY: `signal` may be called between a fork and an exec.
    unsafe {
        command.pre_exec(|| {
            libc::signal(libc::SIGINT, libc::SIG_DFL);
            Ok(())
        });
    }
    command
}

#[track_caller]
pub fn reads(text: &str, code: &str, expected: &str) {
    assert_eq!(with_file("f.csv", text, code), expected, "{text}\n{code}");
}

#[track_caller]
pub fn doubts(text: &str, code: &str, words: &str) {
    let said = warnings_with_file("f.csv", text, code);
    assert!(said.contains(words), "{text}\n{code}\n{said}");
}
