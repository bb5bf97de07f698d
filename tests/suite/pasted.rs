//! Matrices as other programs print and save them.

use rand::RngExt;

use crate::common::*;

const READ: &str = "M := ReadMatrix(FILE); [M[1], M[2], nops(M)]";
const VERIFY: &str = "V := Verify(CovMatrix(Exp(1), Exp(2), 2), FILE); [V.ok, V.checked]";

#[test]
fn each_program_gives_the_same_matrix() {
    for text in [
        ">>> C\narray([[0.5 , 2.  , 3.  ],\n       [4.  , 5.  ,\n        0.25]], dtype=float32)\n>>> ",
        "In [3]: print(C)\n[[0.5  2.   3.  ]\n [4.   5.   0.25]]",
        ">>> C = np.array([[0.5, 4],\n... [2, 5], [3, 0.25]]).T",
        "[[np.float64(0.5), 2, 3], [4, 5, Fraction(1, 4)]]",
        "C = 1e-2 * np.array([[50, 200, 300], [400, 500, 25]])",
        "Out[2]: \n     0    1  \\\n0  0.5  2.0   \n1  4.0  5.0   \n\n      2  \n0  3.00  \n1  0.25  \n\n[2 rows x 3 columns]",
        "> C\n     [,1] [,2]\n[1,]  0.5    2\n[2,]  4.0    5\n     [,3]\n[1,] 3.00\n[2,] 0.25\n> ",
        "##     a b    c\n## x 0.5 2 3.00\n## y 4.0 5 0.25",
        "\"V1\" \"V2\" \"V3\"\n\"1\" 0.5 2 3\n\"2\" 4 5 0.25",
        "C <- matrix(c(0.5, 4, 2, 5, 3, 0.25), nrow = 2)",
        "matrix(c(0.5, 2, 3, 4, 5, 0.25), ncol=3, byrow=TRUE)",
        "structure(c(0.5, 4, 2, 5, 3, 0.25), dim = c(2L, 3L))",
        ">> C\n\nC =\n\n   1.0e+02 *\n\n  Columns 1 through 2\n\n 0.0050 0.0200\n 0.0400 0.0500\n\n  Column 3\n\n 0.0300\n 0.0025\n",
        "C = [0.5 2 ...\n 3\n 4 5 0.25];",
        "C = [2, 8, 12; 16, 20, 1] / 4; % quarters",
        "ans =\n\n[1/2, 2,   3]\n[  4, 5, 1/4]",
        "julia> C\n2×3 Matrix{Rational{Int64}}:\n 1//2  2  3\n  4    5  1//4",
        "2×3 DataFrame\n Row │ x1  x2  x3\n     │ Float64  Int64  Float64\n─────┼─────\n   1 │ 0.5  2  3.0\n   2 │ 4.0  5  0.25",
        "In[1]:= c\n\nOut[1]= {{0.5`, 2, 3}, {4, 5, 2.5*^-1}}",
        "Matrix(2, 3, [[.5, 2, 3], [4, 5, 1/4]], datatype = anything);",
        "Matrix(2,3,{(1, 1) = 1/2, (1, 2) = 2, (1, 3) = 3, (2, 1) = 4, (2, 2) = 5, (2, 3) = 1/4})",
        "lambda = 1, mu = 2\n0.5 2 3\n4 5 0.25",
        "S =\n⎛\n⎝\n0.5 2 3\n4 5 0.25\n⎞\n⎠ . (12)",
        "<<1/2, 4> | <2, 5> | <3, 1/4>>",
        "> C;\n     [1      ]\n     [-  2  3]\n     [2      ]\nC := [       ]\n     [      1]\n     [4  5  -]\n     [      4]",
        "⎡1/2  2 ↪\n⎢       ↪\n⎣ 4   5 ↪\n\n↪    3 ⎤\n↪      ⎥\n↪   1/4⎦",
        "[1/2  2 >\n[       >\n[ 4   5 >\n\n>    3 ]\n>      ]\n>   1/4]",
        "[1/2  2   \n[         \n[ 4   5  1\n\n3 ]\n  ]\n/4]",
        "j    1    2  \\\ni\n1  0.5  2.0\n2  4.0  5.0\n\nj     3\ni\n1  3.00\n2  0.25",
        "\n[1/2  2 >\n  \n[       >\n[ 4   5 >\n>    3 ]\n>      ]\n\n>   1/4]",
        "⎡1/2 ↪\n⎣ 4  ↪\n\n↪   2 ↪\n↪   5 ↪\n\n↪    3 ⎤\n↪   1/4⎦",
        "matrix([1/2,2,3],[4,5,1/4])",
        "(%i2) C;\n(%o2) matrix([5.0b-1,2,3],\n             [4,5,1/4])\n(%i3) ",
        "C: matrix(\n\t[1/2,\t2,\t3],\n\t[4,\t5,\t1/4]\n)$",
        "    8    9   \\\n0  0.5  2.0   \n1  4.0  5.0   \n\n     10  \n0  3.00  \n1  0.25  ",
        "     [,1]\n[1,]  1/2\n[2,]    4\n     [,2] [,3]\n[1,]    2    3\n[2,]    5  1/4",
        "  \u{f8ee}      \u{f8f9}\nΣ = 0.5 2 3\n\u{f8f0} 4 5 0.25 \u{f8fb}",
    ] {
        assert_eq!(with_file("m.txt", text, READ), "[[1/2, 2, 3], [4, 5, 1/4], 2]", "{text}");
    }
}

#[test]
fn formulas_are_read_from_algebra_systems() {
    let code = "Verify([[1/mu^2, lambda/(lambda + mu)^2], [2, lambda^2 + 1]], FILE).ok";
    for text in [
        "Matrix([[mu**(-2), lamda/(lamda + mu)**2], [2, lamda**2 + 1]])",
        r"{{\[Mu]^(-2), \[Lambda]/(\[Lambda] + \[Mu])^2}, {2, 1 + \[Lambda]^2}}",
        "⎡1      λ    ⎤\n⎢──  ────────⎥\n⎢ 2         2⎥\n⎢μ   (λ + μ) ⎥\n⎢            ⎥\n⎢      2     ⎥\n⎣2    λ  + 1 ⎦",
    ] {
        assert_eq!(with_file("m.txt", text, code), "true", "{text}");
    }
}

#[test]
fn what_is_elided_or_broken_is_refused() {
    for (text, words) in [
        ("array([[0.25, ..., 0.14],\n ...,\n [0.14, ..., 0.39]])", "line 1"),
        ("0.25 0.14\n ⋮  ⋱\n0.14 0.39", "left out"),
        ("  [,1] [,2]\n[1,] 0.25 0.14\n [ reached getOption(\"max.print\") -- omitted 1 row ]", "left out"),
        ("Columns 1 through 2\n1 2\n3 4\nColumn 4\n5\n6", "line 4: this block"),
        (" [,1]\n[1,] 1\n[2,] 2\n [,2]\n[1,] 3", "line 4: this block"),
        ("[1/2  2 >\n[       >\n[ 4   5 >\n\n>    3 ]", "line 1: this block"),
        (">> A\n1 2\n>> B\n3 4", "line 4: a second matrix"),
        ("[[1, 2], [3, 4]]\n[[1, 2], [3, 4]]", "line 2: a second matrix"),
        ("a=0.25 b=0.14\nc=0.14 d=0.39", "line 1: cannot read"),
        ("0.25 0.14\n0.14† 0.39†", "line 2"),
    ] {
        for code in [READ, VERIFY] {
            let report = with_file("m.txt", text, code);
            assert!(report.starts_with("error") && report.contains(words), "{text}\n{report}");
        }
    }
}

#[test]
fn a_factor_in_a_title_is_named() {
    let warnings = |title: &str| warnings_with_file("m.txt", &format!("{title}\n0.25 0.14\n0.14 0.39"), VERIFY);
    for title in [
        "Covariances (x 10^-2)",
        "All values ×100",
        "x 10^-2",
        "S = 10−2",
        "# times 1e-3",
        "Covariances in percent",
        "Cov (×10⁻³)",
    ] {
        assert!(warnings(title).contains("line 1") && warnings(title).contains("factor"), "{title}");
    }
    for title in ["The 10 x 10 matrix", "Covariances for M/M/1", "Covariances with mu=10/9"] {
        assert_eq!(warnings(title), "", "{title}");
    }
}

#[test]
fn an_unknown_heading_is_named() {
    let code = "Verify(MomentTable(Exp(1), Exp(2), 1..1), FILE).ok";
    let renamed = "n,mean,var,skewness,kurtosis\n1,0.5,0.25,2,9";
    assert!(warnings_with_file("t.csv", renamed, code).contains("\"var\" is taken for variance"));
    let swapped = "n,mean,sd,kurtosis,skewness\n1,0.5,0.25,2,9";
    assert_eq!(with_file("t.csv", swapped, code), "false");
    assert!(warnings_with_file("t.csv", swapped, code).contains("sd is unchecked"));
}

#[test]
fn the_nearest_double_agrees_and_its_neighbour_does_not() {
    let mut random = seeded(14);
    for _ in 0..200 {
        let (above, below) = (random.random_range(1..1000), random.random_range(1..1000));
        // IEEE division rounds correctly.
        let nearest = f64::from(above) / f64::from(below);
        let (neighbour, truth) = (nearest.next_up(), format!("{above}/{below}"));
        let texts = format!("\"{nearest:e}\", \"{nearest:.18e}\", \"{nearest:.14e}\", \"{neighbour:.18e}\"");
        shows(&format!("map(p -> Verify({truth}, p).ok, [{texts}])"), "[true, true, true, false]");
    }
    assert!(answer("Verify(13/54, 0.24074074074074073)").to_string().contains("1 agrees only as the double nearest"));
}

/// Its cells hold 0.14, 0.13888, 0.13888, 0.13888, 1388.8 and 0.14, in the formats 0.0000, 0.00, 0.0%, 0.00E+00,
/// `#,##0.0," k"` and 0.0###.
#[test]
fn a_workbook_cell_claims_the_digits_that_it_shows() {
    let report = "Verify([1, 1, 1, 1, 1, 1]/2, \"tests/suite/formats.xlsx\").cells.published";
    shows(report, r#"["0.1400", "0.14", "0.139", "0.139", "14e2", "0.14"]"#);
    shows("ReadMatrix(\"tests/suite/formats.xlsx\")[2, 1] = 0.13888", "true");
}

#[test]
fn greek_is_written_as_commands_and_reads_back() {
    let code = "T := ReadTable(FILE): Write(T, \"t.tex\"): print(ReadTable(\"t.tex\") = T); latex(T)";
    let shown = with_file("t.csv", "λ₁,σ ≤ 1\n1,2\n", code);
    assert!(shown.starts_with("true") && shown.is_ascii() && shown.contains(r"\ensuremath{\sigma}"), "{shown}");
}

#[test]
fn a_cell_cannot_send_escapes_to_the_terminal() {
    let code = "T := ReadTable(FILE): print(T.name[1]); print(T); T.name; ReadData(FILE, column=\"name\")";
    let shown = with_file("t.csv", "name,n\n\x1b[2Jgone,1\n", code);
    assert!(shown.contains("gone") && !shown.contains('\x1b'), "{shown:?}");
    let shown = with_file("t.csv", "name,n\n\x1b[2Jgone,1\n", "print(ReadTable(FILE).name[1])");
    assert_eq!(shown, " [2Jgone");
}

#[test]
fn a_triangle_with_blanks_is_read_across_blocks() {
    for text in [
        "     [,1] [,2]\n[1,]  1.5  2.5\n[2,]       4.5\n[3,]          \n     [,3]\n[1,]  3.5\n[2,]  5.5\n[3,]  6.5",
        "     [,1] [,2]\n[1,]  1.5\n[2,]  2.5  4.5\n[3,]  3.5  5.5\n     [,3]\n[1,]\n[2,]\n[3,]  6.5",
        "     [,1] [,2]\n[1,] 1.5  2.5\n[2,]      4.5\n[3,]\n     [,3]\n[1,] 3.5\n[2,] 5.5\n[3,] 6.5",
        "     a    b  \\\na  1.5\nb  2.5  4.5\nc  3.5  5.5\n\n     c\na\nb\nc  6.5",
    ] {
        assert_eq!(
            with_file("m.txt", text, "M := 2*ReadMatrix(FILE); [M[1], M[2], M[3]]"),
            "[[3, 5, 7], [5, 9, 11], [7, 11, 13]]",
            "{text}"
        );
    }
}

#[test]
fn an_indented_first_row_is_no_heading() {
    for text in [
        "  1  2  3\n  4  5  6\n 17  8  9",
        "[ 1  2  3]\n[ 4  5  6]\n[17  8  9]",
        "    a  b  c\n1      2  3\n4      5  6\n17     8  9",
    ] {
        assert_eq!(with_file("m.txt", text, READ), "[[1, 2, 3], [4, 5, 6], 3]", "{text}");
    }
}

#[test]
fn a_dropped_zero_that_may_hide_a_wrong_digit_is_named() {
    let warnings = |text: &str| warnings_with_file("m.txt", text, "assert(Verify([[1/4, 1/7], [1/11, 1/99]], FILE))");
    for text in ["[[0.25   0.1429]\n [0.0909 0.01  ]]", "0.25,0.1429\n0.0909,0.01"] {
        assert!(warnings(text).contains("0.01 in row 2, column 2") && warnings(text).contains("0.0100"), "{text}");
    }
    assert!(warnings("0.25 0.1429\n0.09091 0.0101").is_empty(), "four significant digits");
    assert!(warnings("0.25 0.143\n0.09091 0.0101").contains("0.143 in row 1"));
    for text in [
        "[[0.25   0.1429]\n [0.0909 0.0101]]",
        "0.25000 0.143\n0.09091 0.010",
        "0.25,0.14285714285714285\n0.09090909090909091,0.010101010101010102",
    ] {
        assert_eq!(warnings(text), "", "{text}");
    }
}

#[test]
fn a_triangle_of_zeros_stands_for_the_half_left_out() {
    let code = "V := Verify([[1, 2, 3], [2, 4, 5], [3, 5, 6]], FILE); [V.ok, V.checked]";
    for (text, half) in [("1 2 3\n0 4 5\n0 0 6", "lower triangle"), ("1 0 0\n2 4 0\n3 5 6", "upper triangle")] {
        assert_eq!(with_file("m.txt", text, code), "[true, 6]");
        assert!(warnings_with_file("m.txt", text, code).contains(half));
    }
    assert_eq!(with_file("m.txt", "1 2 3\n0 4 7\n0 0 6", code), "[false, 6]");
    assert_eq!(with_file("m.txt", "1 0 0\n0 4 0\n0 0 6", code), "[false, 9]");
    holds("Verify([[1, 2, 3], [9, 4, 5], [0, 0, 6]], [[1, 2, 3], [0, 4, 5], [0, 0, 6]]).mismatches = 1");
}

#[test]
fn an_endless_line_is_refused_by_every_reader() {
    let text = format!("a,b\n{}", ",".repeat(2_000_001));
    for reader in ["ReadTable", "ReadData", "ReadTimes", "ReadProfile", "ReadMatrix"] {
        let report = with_file("long.csv", &text, &format!("{reader}(FILE)"));
        assert!(report.contains("separators in one line") && report.contains("line 2 of"), "{report}");
    }
    let report = with_file("long.json", format!("[{}1]", "1,".repeat(6_000_001)), "ReadData(FILE)");
    assert!(report.contains("values in one line of JSON"), "{report}");
}

#[test]
fn zeros_may_pad_the_members_of_a_gzip_file() {
    use std::io::Write;
    let packed = |text: &str| {
        let mut gzip = flate2::write::GzEncoder::new(Vec::new(), flate2::Compression::fast());
        gzip.write_all(text.as_bytes()).unwrap();
        gzip.finish().unwrap()
    };
    let read = |parts: &[Vec<u8>]| with_file("d.csv.gz", parts.concat(), "ReadData(FILE)");
    assert_eq!(read(&[packed("1\n2\n"), vec![0; 3], packed("3\n"), vec![0; 100_000]]), "[1, 2, 3]");
    assert!(read(&[packed("1\n2\n"), vec![0; 3], b"something else".to_vec()]).starts_with("error"));
}
