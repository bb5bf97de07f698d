use crate::common::*;

const TEXTS: &str = r#"["plain", "=1+1", "@SUM(A1)", "-x", "+1", "12", "1/2", "mu", "a,b", "a;b", "say \"hi\"", "two\nlines", "'quoted", " padded ", "", "true", "NA", "06:00", "\\input{x} & 50% $", "a|b *c* <b>", "été", "1,234", "[1]"]"#;

#[test]
fn what_is_written_reads_back_equal() {
    let numbers = "[1/3, -2, 0.25, sqrt(2)/3, x, mu, -a/(a + b), x + 1, exp(-t), evalf(1/7), evalf(1e-20/3), infinity]";
    for name in ["f.csv", "f.tsv", "f.json"] {
        for (reader, value) in [
            ("ReadTable", "MomentTable(Exp(lambda), Exp(mu), 1..3)".to_owned()),
            ("ReadTable", "evalf(MomentTable(Exp(1), Exp(2), 1..3))".into()),
            ("ReadTable", "Orderings(Exp(1), Exp(2), 3)".into()),
            ("ReadTable", format!("Table(text={TEXTS})")),
            ("ReadTable", format!("Table(\"=name\"={TEXTS}, n=1..23)")),
            ("ReadTable", format!("Table(mu={numbers}, \"2020\"={numbers})")),
            ("ReadTable", "Table(a=[\"x y\", \"z w\"])".into()),
            ("ReadTable", "Table(a=[NULL, 1], b=[true, NULL])".into()),
            ("ReadTable", "Table(a=[], b=[])".into()),
            ("ReadData", numbers.into()),
            ("ReadData", "[mu, x + 1]".into()),
            ("ReadData", "[7]".into()),
            ("ReadMatrix", "CovMatrix(Exp(lambda), Exp(mu), 3)".into()),
            ("ReadMatrix", "CorrMatrix(Exp(1), Exp(2), 3)".into()),
            ("ReadMatrix", "[[1, 2, 3], [2, 500, 6]]".into()),
            ("ReadMatrix", "[[1, 200], [3, 400]]".into()),
            ("ReadMatrix", "[[a, b], [mu, 1]]".into()),
        ] {
            let code =
                format!("v := {value}; Write(v, FILE); back := {reader}(FILE); if back = v then true else back end if");
            assert_eq!(with_file(name, "old", &code), "true", "{name}: {value}");
        }
    }
    for name in ["f.md", "f.tex", "f.txt"] {
        let code = "M := CovMatrix(Exp(lambda), Exp(mu), 3); Write(M, FILE); a := ReadMatrix(FILE) = M;
            T := MomentTable(Exp(1), Exp(2), 1..3); Write(T, FILE); [a, Verify(T, FILE).ok]";
        assert_eq!(with_file(name, "", code), "[true, true]", "{name}");
    }
}

#[test]
fn every_format_keeps_text_as_text() {
    let code = format!(
        "Table(text={TEXTS}); CovMatrix(Exp(1), Exp(mu), 2); evalf(MomentTable(Exp(1), Exp(2), 1..2), 4); [1/2, evalf(1/3)]; print(\"n\", 1/2)"
    );
    for format in ["text", "csv", "json", "markdown", "latex"] {
        insta::assert_snapshot!(format!("format-{format}"), sojourn(&["--format", format, "-e", &code]).out);
    }
}

#[test]
fn data_is_read_however_it_is_saved() {
    for text in [
        "10.5\n225\n3.25\n",
        "minutes\r\n10,5\r\n225\r\n3,25\r\n",
        "10,5\n225\n3,25\n",
        "Crossing times in 2011\n\nflight,Time (min)\nA1, 10.5\n,\nA2,225\nA3,\"3.25\"",
        "sep=;\nflight;minutes\nA1;10,50\nA2;225\nA3;3,25",
        "# measured\n10.5 225 3.25",
        "[10.5, 225, 3.25]",
        "flight,time\n(code),(min)\nA1,１０.５\nA2,225\nA3,3.25\nTotal,238.75",
    ] {
        assert_eq!(with_file("d.csv", text, "ReadData(FILE)"), "[21/2, 225, 13/4]", "{text}");
    }
    assert_eq!(with_file("d.csv", "x;y\n1.234,5;1\n−2.000;2", "ReadData(FILE, column=\"X\")"), "[2469/2, -2000]");
}

#[test]
fn doubt_names_the_option_that_settles_it() {
    for (text, words, option, settled) in [
        ("a,b\n1,2\n3,4", "column=\"b\"", "column=2", "[2, 4]"),
        ("1,5\n2,5", "decimal=", "decimal=\",\"", "[3/2, 5/2]"),
        ("id,x\nA,\"1,234\"\nB,7", "decimal=", "decimal=\".\"", "[1234, 7]"),
    ] {
        assert!(with_file("d.csv", text, "ReadData(FILE)").contains(words), "{text}");
        assert_eq!(with_file("d.csv", text, &format!("ReadData(FILE, {option})")), settled);
    }
    assert!(with_file("d.csv", "x\n1\n(2.5)\n3", "ReadData(FILE)").contains("line 3: \"(2.5)\""));
    assert!(with_file("m.csv", "1,ca 2\n2,3", "ReadMatrix(FILE)").contains("line 1: \"ca 2\""));
    assert!(with_file("d.csv", "x\n1\n\n2\noops\n3", "ReadData(FILE)").contains("d.csv, line 5: \"oops\""));
    assert!(with_file("d.csv", "a,x\n\"p,1\nq,2\nr,3", "ReadData(FILE)").contains("line 2: a quote"));
}

#[test]
fn a_failed_write_leaves_the_old_file() {
    let directory = tempfile::tempdir().unwrap();
    std::fs::write(directory.path().join("t.csv"), "old").unwrap();
    let line = format!("trap '' XFSZ; ulimit -f 1; exec '{BINARY}' -e 'Write([seq(n, n=1..9999)], \"t.csv\")'");
    let output = std::process::Command::new("sh").args(["-c", &line]).current_dir(&directory).output().unwrap();
    assert_eq!(output.status.code(), Some(2));
    assert_eq!(std::fs::read_to_string(directory.path().join("t.csv")).unwrap(), "old");
    assert_eq!(std::fs::read_dir(&directory).unwrap().count(), 1);
}

#[test]
fn data_loses_no_value_and_no_unit_unseen() {
    assert!(
        with_file("d.txt", "90 s\n2 min\n1 h", "ReadData(FILE)")
            .contains("line 2: \"min\" differs from the first unit")
    );
    assert!(warnings_with_file("d.txt", "<1\n1\n2", "ReadData(FILE)").contains("taken for a heading"));
    assert_eq!(with_file("d.csv", ",stay\n0,5\n1,7", "ReadData(FILE, \"stay\")"), "[5, 7]");
    assert_eq!(with_file("t.txt", "", "Write(Table(n=[1]), FILE); ReadTable(FILE).n"), "[1]");
}

#[test]
fn a_warning_is_not_lost_to_the_error_after_it() {
    let errors = warnings_with_file("d.csv", "a,b\n1,2\n3,\n5,x\n6,7", "ReadData(FILE, \"b\")");
    assert!(errors.starts_with("warning: d.csv: left out 1 row") && errors.contains("error: "), "{errors}");
}

#[test]
fn writing_through_a_dangling_link_makes_its_file_and_keeps_the_link() {
    let directory = tempfile::tempdir().unwrap();
    let path = |name: &str| directory.path().join(name);
    std::os::unix::fs::symlink("target.txt", path("link.txt")).unwrap();
    std::os::unix::fs::symlink("loop.txt", path("loop.txt")).unwrap();
    assert_eq!(sojourn_in(directory.path(), &["-e", "Write(7, \"link.txt\")"], "").status, 0);
    assert!(path("link.txt").is_symlink());
    assert_eq!(std::fs::read_to_string(path("target.txt")).unwrap(), "7\n");
    assert!(sojourn_in(directory.path(), &["-e", "Write(7, \"loop.txt\")"], "").err.contains("circle"));
}
