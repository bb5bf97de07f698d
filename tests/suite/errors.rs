use sojourn::Calculator;

#[test]
fn messages_name_the_cause_the_value_and_the_place() {
    let scripts = include_str!("errors.txt").lines();
    let report = |script| format!("{}\n\n", Calculator::new().run(script).expect_err(script).report());
    insta::assert_snapshot!(scripts.map(report).collect::<String>());
}
