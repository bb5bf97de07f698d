use crate::common::*;

const SUMMARY: &str = "V := Verify(CovMatrix(Exp(1), Exp(2), 3), FILE); [V.ok, V.checked]";

#[test]
fn a_matrix_is_read_however_it_is_pasted() {
    for (checked, text) in [
        (9, "0.2500,0.1389,0.0895\n0.1389,0.3889,0.2407\n0.0895,0.2407,0.4976\n"),
        (6, "0.2500 0.1389 0.0895\n  0.3889 0.2407\n 0.4976"),
        (6, "0.25,0.139,0.09\n0.389,0.24,\n0.5,,"),
        (6, "0.25 0.139 0.09\n0.389 0.24 -\n0.5 - -"),
        (6, "0.25\n0.139,0.389\n0.09,0.24,0.5"),
        (6, "0.25,,\n0.139,0.389,\n0.09,0.24,0.5"),
        (6, "0,2500 0,1389 0,0895\n— 0,3889 0,2407\n– - 0,4976"),
        (6, "Table 2: covariances\n\n;T1;T2;T3\nT1;0,2500;0,1389;0,0895\nT2;;0,3889;0,2407\nT3;;;0,4976\nSource: ours"),
        (6, "Table 2\n  1 2 3\n1 1/4 5/36 29/324\n2 • 7/18 13/54\n3 • • 1451/2916"),
        (6, "\t1\t2\t3\n1\t2.5e-1\t1.389E-01\t8.95 × 10⁻²\n2\t\t.3889\t0.2407\n3\t\t\t0.4976"),
        (
            6,
            "| | a | b | c |\n|---|--:|--:|--:|\n| **a** | 0.25 | **0.14** | $\\frac{29}{324}$ |\n| b | | 0.39 | 0.24 |\n| c | - | - | 0.50 |",
        ),
        (
            6,
            "$$\\Sigma = \\left[\\begin{array}{ccc} \\frac14 & \\dfrac{5}{36} & \\frac{29}{324} \\\\[2pt] % row\n \\bullet & \\frac{7}{18} & 0{,}2407 \\\\ \\cdot & & \\mathbf{0{,}4976} \\end{array}\\right]$$",
        ),
        (
            6,
            "\\begin{table}\\begin{tabular}{l|rrr}\\toprule\n & \\multicolumn{3}{c}{Flight} \\\\ \\cmidrule(lr){2-4}\n & $T_1$ & $T_2$ & $T_3$ \\\\ \\midrule\n$T_1$ & $0.25$ & 0.14 & 0.09 \\\\\n$T_2$ & -- & 0.39 & 0.24 \\\\ \\hline\n$T_3$ & --- & & 0.50 \\\\ \\bottomrule\\end{tabular}\\end{table}",
        ),
        (9, "     [,1] [,2] [,3]\n[1,] 0.25 0.14 0.09\n[2,] 0.14 0.39 0.24\n[3,] 0.09 0.24 0.50"),
        (9, "⎡0.25 0.14 0.09⎤\n⎢              ⎥\n⎢0.14 0.39 0.24⎥\n⎣0.09 0.24 0.50⎦"),
        (9, "[ 1/4  5/36  29/324 ]\n[      ]\n[ 5/36  7/18  13/54 ]\n[29/324  13/54  1451/2916]"),
        (9, "| 0.25 0.14 0.09 |\n| 0.14 0.39 0.24 |\n| 0.09 0.24 0.50 |"),
        (9, "{{0.25, 0.14, 0.09}, {0.14, 0.39, 0.24}, {0.09, 0.24, 0.50}}"),
        (3, "— 0.14 0.09\n— 0.24\n—"),
        (
            6,
            "\\[\\Sigma_3 = \\frac{1}{2916}\n\\begin{pmatrix} 729 & 405 & 261 \\\\ & 1134 & 702 \\\\ & & 1451 \\end{pmatrix}.\\]",
        ),
        (
            6,
            "$\\left(\\begin{array}{ccc} 25 & 14 & 9.0 \\\\ & 39 & 24 \\\\ & & 50 \\end{array}\\right) \\times 10^{-2}$",
        ),
        (6, "C =\n\n   1.0e-01 *\n\n 2.5 1.4 0.9\n 3.9 2.4\n 5.0"),
        (9, "[[1/4, 5/36, 29/324],\n [5/36, 7/18, 13/54],\n [29/324, 13/54, 1451/2916]]"),
    ] {
        assert_eq!(with_file("m.txt", text, SUMMARY), format!("[true, {checked}]"), "{text}");
        let utf16: Vec<u8> = text.replace('\n', "\r\n").encode_utf16().flat_map(u16::to_le_bytes).collect();
        assert_eq!(with_file("m.txt", utf16, SUMMARY), format!("[true, {checked}]"), "{text}");
    }
}

#[test]
fn formulas_are_read_as_they_are_typeset() {
    let code = "V := Verify(CovMatrix(Exp(lambda), Exp(mu), 2), FILE); [V.ok, V.checked]";
    for text in [
        r"\begin{pmatrix} \frac{1}{\mu^2} & \frac{\lambda(2\mu + \lambda)}{(\lambda + \mu)^2\mu^2} \\ \bullet & \frac{2\lambda^2 + 4\lambda\mu + \mu^{2}}{\left(\lambda + \mu\right)^2\mu^2} \end{pmatrix}",
        "1/μ²\tλ(2μ+λ)/((λ+μ)²μ²)\n\t2/μ² − 1/(λ+μ)²",
        "1/mu^2   lambda*(2*mu + lambda)/((lambda + mu)^2*mu^2)\n2/mu^2 - 1/(lambda + mu)^2",
    ] {
        assert_eq!(with_file("m.txt", text, code), "[true, 3]", "{text}");
    }
}

#[test]
fn a_wrong_shape_or_an_empty_file_is_never_a_pass() {
    for (text, words) in [
        ("0.25,0.1389\n0.1389,0.3889", "2 by 2"),
        ("0.25,0.1389,0.0895\n0.1389,0.3889,0.2407", "2 by 3"),
        ("0.25,0.1389,0.0895,0.06\n,0.3889,0.2407,0.16\n,,0.4976,0.33\n,,,0.58", "4 by 4"),
        ("0.25,0.1389,0.0895\n0.3889,0.2407\n0.09,0.24,0.4976", "row 2 has 2 cells"),
        ("", "no value"),
        ("a,b,c\n-,-,-\n-,-,-\n-,-,-", "no value"),
        ("0.25,0.1389,0.0895\n,0.38?9,0.2407\n,,0.4976", "line 2: \"0.38?9\""),
    ] {
        let report = with_file("m.csv", text, SUMMARY);
        assert!(report.starts_with("error") && report.contains(words), "{text}\n{report}");
    }
}

#[test]
fn wrong_cells_get_a_hint() {
    shows(
        "Verify([2/3, 2/3, 2/7, 2/7, -2/7, 2/7, 1/4, 1/(a + b)], [0.666, 0.668, 0.2587, 0.2957, 0.286, 2.857, 1/2, 1/(a + c)]).cells.hint",
        r#"["truncated rather than rounded", "last digit off by one", "two digits swapped", "one digit differs", "wrong sign", "decimal point misplaced", "2 times the true value", "the true value has no c"]"#,
    );
}

#[test]
fn the_digits_shown_set_the_tolerance() {
    let verdicts = "P := [0.25, 0.2500, 1/4, 0.251, evalf(0.251, 2), \"0.25\", 0]; map(p -> Verify(0.251, p).ok, P)";
    shows(verdicts, "[true, false, false, true, true, true, false]");
    shows("[Verify([0.25, 0.004], [0.25, 0]).ok, Verify([0.25, 0.14], [0.25, 0]).ok]", "[true, false]");
    shows("[Verify(-1/8, -0.13).ok, Verify(1/8, 0.12).ok, Verify([1.2, 1/3], [1, 1/3]).ok]", "[true, true, false]");
}

#[test]
fn tables_are_matched_by_heading_and_first_column() {
    let code = "V := Verify(MomentTable(Exp(1), Exp(2), 1..5), FILE); print(V.checked, V.cells.row, V.cells.column, V.cells.line)";
    assert_eq!(
        with_file("t.csv", "Moments\nn,Variance,Mean\n3,0.4976,0.759\n2,0.3888,2/3", code),
        "6, [2], [\"variance\"], [4]"
    );
    assert_eq!(
        with_file("l.txt", "0.5 0.667 0.759", "Verify(MomentTable(Exp(1), Exp(2), 1..3).mean, FILE).ok"),
        "true"
    );
}

#[test]
fn printing_a_failed_report_sets_the_exit_status() {
    let status = |code| sojourn(&["-e", code]).status;
    assert_eq!(
        [status("Verify(1/3, 0.33)"), status("Verify(1/3, 0.34); 1"), status("Verify(1/3, 0.34).ok")],
        [0, 1, 0]
    );
    assert_eq!([status("print(Verify(1/3, 0.34))"), status("assert(Verify(1/3, 0.34))")], [1, 1]);
}

#[test]
fn nothing_around_or_missing_from_a_matrix_passes_unseen() {
    let code = "Verify(CovMatrix(Exp(1), Exp(2), 2), FILE).ok";
    let matrix = r"\begin{bmatrix} 0.25 & 0.14 \\ 0.14 & 0.39 \end{bmatrix}";
    assert_eq!(with_file("m.tex", format!(r"10^{{-2}} \times {matrix}"), code), "false");
    assert_eq!(with_file("m.tex", format!(r"\frac{{1}}{{\mu^2}} {matrix}"), "ReadMatrix(FILE)[1, 1]"), "1/(4*mu^2)");
    assert!(with_file("m.tex", format!("{matrix}\n{matrix}"), code).contains("line 2: a second matrix"));
    assert!(warnings_with_file("m.csv", "0.25,0.14\n0.14,NaN", code).contains("row 2, column 2"));
    assert_eq!(with_file("m.txt", "[,1]\n[1,] 1\n[2,] 3\n[,2]\n[1,] 5\n[2,] 7", "ReadMatrix(FILE)[1]"), "[1, 5]");
    assert!(warnings_with_file("m.csv", "0.25,NaN\nNaN,0.39", code).contains("row 1, column 2"));
    assert!(warnings_with_file("m.csv", "0.25,0.14\nNaN,0.39", code).contains("line 2: NaN"));
    assert_eq!(warnings_with_file("m.csv", "0.25,0.14\n,0.39", code), "");
}

#[test]
fn a_failed_report_shows_its_cells_in_markdown_and_latex() {
    for format in ["markdown", "latex"] {
        assert!(
            sojourn(&["--format", format, "-e", "Verify(2/3, 0.666)"]).out.contains("truncated rather than rounded")
        );
    }
}

#[test]
fn what_a_table_leaves_unchecked_gets_a_warning() {
    let code = "Verify(MomentTable(Exp(1), Exp(2), 1..5), FILE).checked";
    let text = "n,mean,remarks\n1,0.5,fine\n2,NaN,";
    assert_eq!(with_file("t.csv", text, code), "3");
    let warnings = warnings_with_file("t.csv", text, code);
    assert!(warnings.contains("remarks is unchecked") && warnings.contains("row 2, column 2"), "{warnings}");
}

#[test]
fn only_arithmetic_that_touches_a_matrix_is_its_factor() {
    let first = |text: &str| {
        with_file("m.tex", text.replace('@', r"\begin{array}{cc}1&2\\3&4\end{array}"), "ReadMatrix(FILE)[1, 1]")
    };
    for text in [
        r"\[ \lambda=1, \mu=2 \quad @ \]",
        "rho = 0.9\n@",
        r"\begin{align} \rho &= 1/2 \\ @ \end{align}",
        r"\begin{alignat}{2} @\end{alignat}",
        "\\arraycolsep=3pt\n@",
        "\\section{M/M/1}\n@\n* rounded",
        r"(a) \Sigma_{23} @, \begin{tabular}{l} a legend \end{tabular}",
    ] {
        assert_eq!(first(text), "1", "{text}");
    }
    for (text, factor) in [
        (r"\Sigma \simeq \frac{1}{4}\Bigl[@\Bigr]", "1/4"),
        ("S = \\frac14 \\small\n\\left\\lbrack @ \\right\\rbrack", "1/4"),
        (r"\Sigma=-@", "-1"),
        (r"\Sigma = \lambda \Bigg( @ \Bigg) \frac{1}{4}.", "lambda/4"),
        (r"$\sqrt{2} @ / 3$", "sqrt(2)/3"),
    ] {
        assert_eq!(first(text), factor, "{text}");
    }
    for text in [r"\left( @ \right)^{-1}", r"\frac{1}{\sigma} @"] {
        assert!(first(text).contains("not a plain factor"), "{text}");
    }
}
