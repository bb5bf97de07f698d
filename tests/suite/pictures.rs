use crate::common::*;

const FIGURES: [(&str, &str); 5] = [
    ("laws", "[Exp(1), Erlang(2, 3)], 0..4, title=\"a < b & \\\"c\\\"\""),
    ("formula", "1/(x - 1), x=0..2"),
    ("table", "Table(n=1..4, a=[1, 4, NULL, 2], b=[0, 1, 2, 3])"),
    ("matrix", "CovMatrix(Exp(1), Exp(2), 6)"),
    ("day", "MEk1(Profile([16, 80, 30], 60, 360), Profile([60], 60), 3)"),
];

#[test]
fn terminal_pictures() {
    for (name, arguments) in FIGURES {
        insta::assert_snapshot!(format!("plot-{name}"), sojourn(&["-e", &format!("Plot({arguments})")]).out);
    }
}

#[test]
fn files_are_well_formed_and_keep_text_as_text() {
    let directory = tempfile::tempdir().unwrap();
    for (name, arguments) in FIGURES {
        let ran = sojourn_in(
            directory.path(),
            &["-e", &format!("Plot({arguments}, file=\"{name}.svg\"); Plot({arguments}, file=\"p.png\")")],
            "",
        );
        // These two have a gap, which each of the two plots warns of.
        let gaps = if matches!(name, "formula" | "table") { 2 } else { 0 };
        let said = (ran.err.lines().count(), ran.err.matches("leaves a gap at 1 of").count());
        assert_eq!((ran.status, said), (0, (gaps, gaps)), "{}", ran.err);
        let png = std::fs::read(directory.path().join("p.png")).unwrap();
        assert!(png.starts_with(b"\x89PNG") && png[16..20] == 1800u32.to_be_bytes());
    }
    assert!(
        std::fs::read_to_string(directory.path().join("laws.svg")).unwrap().contains(">a &lt; b &amp; \"c\"</text>")
    );
}

#[test]
fn a_png_draws_its_text_with_the_font_that_is_built_in() {
    let directory = tempfile::tempdir().unwrap();
    let draw = |title: &str| {
        sojourn_in(directory.path(), &["-e", &format!("Plot([1, 2], title=\"{title}\", file=\"p.png\")")], "");
        std::fs::read(directory.path().join("p.png")).unwrap()
    };
    assert_ne!(draw("λ"), draw("μ"));
    refuses("Plot(x^2)", "range");
    refuses("Plot(a*x, x=0..1)", "symbol a");
    refuses("Plot(Exp(1), titel=\"x\")", "titel");
}

#[test]
fn an_option_that_would_have_no_effect_is_refused() {
    refuses("Plot(Table(x=[1, 2], y=[3, 4]), curve=\"wavy\")", "curve applies only to distributions");
    refuses("Plot(Table(x=[1, 2], y=[3, 4]), 0..1)", "over applies only to");
    refuses("Plot(Profile([1, 2], 5), 0..1)", "over applies only to");
    refuses("Plot(x^2, x=0..1, data=[1, 2])", "data applies only to distributions");
    refuses("Plot([1, 2], [3, 4])", "over applies only to distributions");
    refuses("Plot([[1, 2], [3, 4]], labels=[\"a\"])", "labels applies only to curves");
    refuses("Plot(Exp(1), [1, 2], data=[1, 3])", "over must be a range");
}
