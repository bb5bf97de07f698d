use std::path::Path;

use crate::common::*;

#[test]
fn a_script_comes_from_a_flag_a_file_or_standard_input() {
    assert_eq!(sojourn(&["-e", "-1 + 2", "-e", "%/3"]).out, "1\n1/3\n");
    assert_eq!(sojourn_in(Path::new("."), &[], "\u{feff}x := 2\r\nx^2\r\n").out, "4\n");
    let directory = tempfile::tempdir().unwrap();
    std::fs::create_dir(directory.path().join("lib")).unwrap();
    for (name, text) in
        [("main.sj", "read \"lib/a.sj\"; f(y)"), ("lib/a.sj", "read \"b.sj\"; f := x -> 2*x"), ("lib/b.sj", "y := 4")]
    {
        std::fs::write(directory.path().join(name), text).unwrap();
    }
    assert_eq!(sojourn(&[directory.path().join("main.sj").to_str().unwrap()]).out, "8\n");
    std::fs::write(directory.path().join("self.sj"), "read \"self.sj\"").unwrap();
    assert!(sojourn_in(directory.path(), &["self.sj"], "").err.contains("limit"));
}

#[test]
fn flags_bind_names_and_set_the_precision() {
    assert_eq!(sojourn(&["--set", "n=3", "--set", "λ=1/n", "--digits", "4", "-e", "evalf(lambda)"]).out, "0.3333\n");
    for bad in [["--set", "n"], ["--set", "1=2"], ["--set", "n=1; 2"], ["--digits", "0"], ["--timeout", "-1"]] {
        let ran = sojourn(&[bad[0], bad[1], "-e", "1"]);
        assert_eq!((ran.status, ran.out.as_str()), (2, ""), "{bad:?}");
    }
}

#[test]
fn the_exit_status_tells_failed_checks_from_errors() {
    let outcome = |code| {
        let ran = sojourn(&["-e", code]);
        (ran.status, ran.out, ran.err.is_empty())
    };
    assert_eq!(outcome("assert(1 < 2)"), (0, String::new(), true));
    assert_eq!(outcome("1; assert(1 > 2); 2"), (1, "1\n".into(), false));
    assert_eq!(outcome("1; 1/0; 2"), (2, "1\n".into(), false));
    assert_eq!(outcome("1; ("), (2, String::new(), false));
    assert_eq!(sojourn(&["nowhere.sj"]).status, 2);
}

#[test]
fn a_timeout_ends_a_long_job() {
    let ran = sojourn(&["--timeout", "0.2", "-e", "7; while true do end do"]);
    assert!(ran.status == 2 && ran.out == "7\n" && ran.err.contains("timed out"), "{}", ran.err);
}

#[test]
fn a_closed_pipe_is_quiet_and_a_full_disk_is_an_error() {
    let shell = |line: String| std::process::Command::new("sh").args(["-c", &line]).output().unwrap();
    let piped = shell(format!("'{BINARY}' -e 'for n to 10^8 do print(n) end do' | head -n 1"));
    assert_eq!((&piped.stdout[..], &piped.stderr[..]), (&b"1\n"[..], &b""[..]));
    if Path::new("/dev/full").exists() {
        let full = shell(format!("'{BINARY}' -e 1 > /dev/full"));
        assert_eq!(full.status.code(), Some(2));
        assert_eq!(
            String::from_utf8_lossy(&full.stderr).lines().next(),
            Some("error: cannot write to standard output: no space left on device")
        );
    }
}

#[test]
fn ctrl_c_ends_the_process_by_its_signal_unless_that_is_ignored() {
    use std::io::{BufRead, BufReader};
    use std::os::unix::process::ExitStatusExt;
    use std::process::{Command, Stdio};

    let interrupted = |prelude: &str| {
        let line = format!("{prelude} exec '{BINARY}' --timeout 1 -e '1; while true do end do'");
        let mut child =
            interruptible("sh").args(["-c", &line]).stdout(Stdio::piped()).stderr(Stdio::null()).spawn().unwrap();
        let mut output = BufReader::new(child.stdout.take().unwrap());
        output.read_line(&mut String::new()).unwrap();
        assert!(Command::new("sh").args(["-c", &format!("kill -INT {}", child.id())]).status().unwrap().success());
        child.wait().unwrap()
    };
    assert_eq!(interrupted("").signal(), Some(2));
    assert_eq!(interrupted("trap '' INT;").code(), Some(2));
}
