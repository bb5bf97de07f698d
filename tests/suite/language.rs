use sojourn::Calculator;

use crate::common::*;

#[test]
fn precedence_and_exact_literals() {
    shows(
        "[-2^2, 2^3^2, 2**-1, 2*3!, 1 - 2 - 3, 8/2/2, 0.1 + 0.2, 1e-3, .5, 2.]",
        "[-4, 512, 1/2, 12, -4, 2, 3/10, 1/1000, 1/2, 2]",
    );
    holds("not 1 > 2 and (false or 2 in [1, 2])");
    holds("true or 1/0 = 1");
    shows("[infinity + 1, -infinity, 1/infinity, min(infinity, 3), 2 < infinity]", "[infinity, -infinity, 0, 3, true]");
}

#[test]
fn what_prints() {
    let printed = |script| Calculator::new().run(script).unwrap();
    assert_eq!(printed("x := 3; x: % + 1\nx +\n 2\n-x"), "4\n5\n-3\n");
    assert_eq!(printed("for n to 2 do n; if n = 2 then print(\"n is\", n, 1/n) end if end do"), "n is 2, 1/2\n");
    assert_eq!(printed("if 1 < 2 then 5; 6: end if; if true then 7 end if:"), "5\n");
}

#[test]
fn lists_and_indices() {
    shows("L := [4, 5, 6, 7]; [L[1], L[-1], L[2..3], L[2..-1], L[3..2]]", "[4, 7, [5, 6], [5, 6, 7], []]");
    shows("M := [[1, 2], [3, 4]]; [M[2, 1], M[1..2, 2], 2*M - 1]", "[3, [2, 4], [[1, 3], [5, 7]]]");
    shows("[0, seq(n, n=1..2), seq(n, n in []), [seq(n, n=5..1, -2)]]", "[0, 1, 2, [5, 3, 1]]");
    shows(
        "[add(n, n=1..0), mul(n, n=1..5), add([1, 2]), max(seq(n, n=1..4)), add([n, 1], n=1..3)]",
        "[0, 120, 3, 4, [6, 3]]",
    );
    shows("f := x^2; seq(f, x=1..3)", "[1, 4, 9]");
}

#[test]
fn functions_close_over_their_parameters_and_take_names() {
    shows("adder := a -> (b -> a + b); a := 100; adder(1)(2)", "3");
    shows("g := (a, b) -> a - b; [g(b=1, a=5), g(5, b=2), g(a=5, 3)]", "[4, 3, 2]");
    shows("f := n -> if n = 0 then 1 else n*f(n - 1) end if; f(1500)/1500!", "1");
    shows("map(f=x -> x + 1, list=1..2)", "[2, 3]");
    shows("s := 2; k := 2; Mean(Queue(Exp(1), Exp(1), s=s, n=2, k=k))", "65/54");
}

#[test]
fn a_bound_name_does_not_hide_a_built_in() {
    shows("Mean := 3; Mean + Mean(Exp(2))", "7/2");
    shows("x := 1; x := 'x'; diff(x^2, x)", "2*x");
}

#[test]
fn an_error_keeps_the_bindings_and_the_precision() {
    let mut calculator = Calculator::new();
    assert!(calculator.run("a := 1; b := evalf(1/0, 50)").is_err());
    assert_eq!(calculator.run("[a, b, Digits]").unwrap(), "[1, b, 10]\n");
}

#[test]
fn long_scripts_are_not_deep() {
    shows(&vec!["1"; 50_000].join(" + "), "50000");
    shows(&format!("{}1{}", "(".repeat(150), ")".repeat(150)), "1");
}

#[test]
fn limits_refuse_at_once() {
    for code in [
        "10^(10^12)",
        "(10^9)!",
        "1e99999999999",
        "(a + b + c + d)^10000",
        "x^(10^7)",
        "binomial(10^12, 10^11)",
        "evalf(1/3, 10^9)",
        "evalf(exp(10^20))",
        "seq(n, n=1..10^8)",
        "for n to 10^12 do end do",
        "f := n -> f(n + 1); f(1)",
        "L := []; for n to 1000 do L := [L] end do",
        "L := [1]; for n to 100 do L := [L, L] end do",
        "y := x; for n to 1000 do y := exp(y) end do",
        "X := Exp(1); for n to 1000 do X := Convolution(X, X) end do",
        "f := x -> x; wrap := g -> (x -> g(x)); for n to 10^6 do f := wrap(f) end do",
        "Mean(Queue(Exp(1), Exp(2), 10^12))",
        "Mean(Queue(Exp(lambda), Exp(2), 10^6, 0, 3))",
        "Mean(Queue(Exp(lambda), Exp(mu), 10^5))",
        "PDF(Queue(Exp(1), Exp(10/9), 10^5))",
        "SettlesAt(Mean, Exp(0.99999), Exp(1))",
        &"-".repeat(5000),
        &"[".repeat(5000),
    ] {
        refuses(code, "limit");
    }
}

#[test]
fn a_token_means_the_same_at_the_very_end_of_the_input() {
    for token in ["0.1", "12.75", "3.", ".5", "1e3", "2.5e-1", "17", "x", "x1", "\"text\"", "true"] {
        assert_eq!(answer(token).to_string(), answer(&format!("{token};")).to_string());
    }
    shows("12.75", "51/4");
    assert_eq!(with_file("m.csv", "1/2.5,mu*0.25", "ReadMatrix(FILE)"), "[[2/5, mu/4]]");
}

#[test]
fn words_steer_loops_and_scripts() {
    shows("for n to 100 do if n^2 > 50 then break end if end do; n", "8");
    shows("n := 0; while true do n := n + 1; if n > 3 then break fi od; n", "4");
    shows(
        "s := 0; for i to 3 do for j to 3 do if j = 2 then next fi; s := s + j; if i = 2 then break fi od od; s",
        "9",
    );
    shows("x := 1; Digits := 3; restart; [x, Digits]", "[x, 10]");
    shows("next := 5; for i to 2 do next od; next", "5");
    assert_eq!(sojourn(&["-e", "1; for i to 3 do print(i); quit od; 2"]).out, "1\n1\n");
    assert_eq!(sojourn(&["--set", "n=30", "--digits", "3", "-e", "n := 1; restart; evalf(n/7)"]).out, "4.29\n");
    refuses("break", "must be a statement of a loop");
    refuses("f := x -> if x > 1 then break fi; for i to 3 do f(i) od", "must be a statement of a loop");
}

#[test]
fn habits_from_maple_get_advice() {
    refuses("f := proc(n) n end proc", "f := (a, b) -> a + b");
    refuses("with(APPL)", "leave this out");
    refuses("7 mod 3", "irem");
    refuses("Matrix([[1, 2], [2, 1]])^(-1)", "not the matrix power or inverse");
    shows("[irem(-7, 3), round(5/2), round(-5/2), round(sqrt(2))]", "[-1, 3, -3, 1]");
    assert!(sojourn(&["-e", "mu = 2"]).err.contains(":= assigns"));
}

#[test]
fn a_list_with_a_matrix_goes_row_by_row_and_says_so() {
    let matrix = "M := Matrix([[1/2, 1/2], [1/4, 3/4]]);";
    for product in ["[1, 0]*M", "M*[1, 0]", "[[1, 0], [0, 1]]*M", "[1, 0]*[[1, 2], [3, 4]]"] {
        warns(&format!("{matrix} {product}"), "not the matrix product");
    }
    warns(&format!("{matrix} M - [1, 2]"), "all of row i");
    refuses(&format!("{matrix} [1, 0, 0]*M"), "not the matrix product");
    holds(&format!("{matrix} M*[2, 4] = [[1, 1], [1, 3]]"));
    shows(&format!("{matrix} v := [1/3, 2/3]; add(v[i]*M[i], i=1..nops(v))"), "[1/3, 2/3]");
    assert_eq!(warnings(&format!("{matrix} 2*M + M; [1, 2]*[3, 4]; M - [[1, 0], [0, 1]]")), "");
}

#[test]
fn an_internal_fault_says_where_it_is_and_no_fallback_hides_it() {
    use std::sync::atomic::{AtomicUsize, Ordering};

    // `limit` tries again after a refusal below zero, and the second call would succeed.
    let (mut calculator, calls) = (sojourn::Calculator::new(), AtomicUsize::new(0));
    let faulty = sojourn::Answer::function(move |_| {
        assert!(calls.fetch_add(1, Ordering::Relaxed) > 0, "the first call");
        Ok(1.into())
    });
    calculator.bind("f", faulty).unwrap();
    let error = calculator.run("limit(f(1), x=-1)").unwrap_err();
    assert_eq!(error.kind(), sojourn::ErrorKind::Internal);
    assert!(error.to_string().contains(&format!("the first call (at {}:", file!())), "{error}");
}
