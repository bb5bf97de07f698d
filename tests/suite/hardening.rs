//! Seeded fuzzing. `FUZZ_SEED` and `FUZZ_ROUNDS` make it go further.

use rand::RngExt;
use rand::rngs::StdRng;
use sojourn::{Calculator, ErrorKind};

use crate::common::*;

fn setting(name: &str) -> usize {
    std::env::var(name).map_or(1, |value| value.parse().unwrap())
}

fn pick<'a>(random: &mut StdRng, options: &[&'a str]) -> &'a str {
    options[random.random_range(0..options.len())]
}

#[test]
fn no_built_in_faults_on_wrong_or_extreme_arguments() {
    let hostile: Vec<_> = include_str!("hostile.txt").lines().collect();
    let sound = include_str!("sound.txt").lines().map(|line| line.split_once(" = ").unwrap());
    let sound: Vec<(Vec<_>, Vec<_>)> =
        sound.map(|(names, values)| (names.split(' ').collect(), values.split(" | ").collect())).collect();
    let reference = std::fs::read_to_string("docs/reference.md").unwrap();
    let usages = reference
        .split("\n### ")
        .skip(1)
        .map(|entry| entry.split('`').nth(1).unwrap().trim_end_matches(')').split_once('(').unwrap());
    let (mut random, directory, mut faults, mut refusals) =
        (seeded(setting("FUZZ_SEED") as u64), scratch(), Vec::new(), 0);
    let (mut calls, mut slow) = (0, Vec::new());
    for (function, signature) in usages.flat_map(|usage| std::iter::repeat_n(usage, 12 * setting("FUZZ_ROUNDS"))) {
        let parameters: Vec<_> = signature.split(", ").collect();
        let spoilt = random.random_range(0..parameters.len() + 1);
        let mut arguments = Vec::new();
        for (index, parameter) in parameters.iter().enumerate() {
            let name = parameter.split(['=', '.']).next().unwrap();
            let value = match sound.iter().find(|(names, _)| names.contains(&name)) {
                Some((_, values)) if index != spoilt && random.random_bool(0.9) => pick(&mut random, values),
                None if index != spoilt && parameter.contains('=') => continue,
                _ => pick(&mut random, &hostile),
            };
            arguments.push(if parameter.contains('=') { format!("{name}={value}") } else { value.to_string() });
        }
        match random.random_range(0..30) {
            0 => arguments.clear(),
            1 => arguments.extend(["1"; 9].map(String::from)),
            _ => {}
        }
        let call = format!("{function}({})", arguments.join(", "));
        let format = pick(&mut random, &["text", "json", "latex", "csv"]);
        let run = |seconds| sojourn_in(directory.path(), &["--timeout", seconds, "--format", format, "-e", &call], "");
        calls += 1;
        // The second try tells a slow call from a busy machine.
        let Some(ran) = ["0.2", "2"].into_iter().map(run).find(|ran| !ran.err.contains("timed out")) else {
            slow.push(call);
            continue;
        };
        refusals += usize::from(ran.status == 2);
        if ran.status > 2 || ran.err.contains("a fault in sojourn") || (ran.status == 2 && !ran.err.contains("error: "))
        {
            faults.push(format!("{call}: {}", ran.err.lines().next().unwrap_or_default()));
        }
    }
    assert!(faults.is_empty() && refusals > 300, "{refusals} refusals\n{}", faults.join("\n"));
    // The limits allow jobs of some minutes, so a few extreme calls rightly run on.
    assert!(slow.len() * 100 <= calls, "neither answered nor refused:\n{}", slow.join("\n"));
}

/// A random formula in the variables `a` and `b` of a state, which is a number or else a condition.
fn formula(random: &mut StdRng, depth: usize, is_condition: bool) -> String {
    const LEAVES: [&str; 11] = ["a", "b", "a", "b", "0", "1", "2", "(-3)", "1.37", "10^18", "L[2]"];
    // `#` stands for a number, and `?` for a condition.
    const NUMBERS: [&str; 16] = [
        "(# + #)",
        "(# - #)",
        "(#*#)",
        "(#/#)",
        "(#)^2",
        "(-#)",
        "abs(#)",
        "floor(#)",
        "ceil(#)",
        "min(#, #)",
        "max(#, #)",
        "irem(#, 3)",
        "L[#]",
        "add(i*#, i=1..2)",
        "half(#)",
        "(if ? then # else # end if)",
    ];
    const CONDITIONS: [&str; 8] =
        ["# < #", "# = #", "# >= #", "# <> #", "# in [0, 2]", "(? and ?)", "(? or ?)", "not (?)"];
    let shape = match (is_condition, depth) {
        (true, 0) => pick(random, &CONDITIONS[..5]),
        (true, _) => pick(random, &CONDITIONS),
        (false, 0) => pick(random, &LEAVES),
        (false, _) => pick(random, &NUMBERS),
    };
    let fill = |hole: char| match hole {
        '#' | '?' => formula(random, depth.saturating_sub(1), hole == '?'),
        _ => hole.to_string(),
    };
    shape.chars().map(fill).collect()
}

#[test]
fn random_rules_do_the_same_compiled_as_interpreted() {
    let (mut random, mut solved) = (seeded(setting("FUZZ_SEED") as u64), 0);
    for _ in 0..300 * setting("FUZZ_ROUNDS") {
        let [rate, next, when] = [false, false, true].map(|is_condition| formula(&mut random, 2, is_condition));
        let moves = format!(
            "[Move(1, a=irem(a + 1, 4)), Move(abs({rate}), b=max(-2, min(3, floor({next}))), when={when}), Move(2, b=1)]"
        );
        // A block of two statements is not compiled.
        let [compiled, interpreted] = [moves.clone(), format!("if true then 0; {moves} end if")].map(|body| {
            let script = format!("L := [2, 0, 5]: half := x -> x/2: MarkovChain((a, b) -> {body}).generator");
            Calculator::new().run(&script).map_err(|error| (error.kind(), error.to_string()))
        });
        assert!(!matches!(compiled, Err((ErrorKind::Internal, _))), "{moves}");
        assert_eq!(compiled, interpreted, "{moves}");
        if compiled.is_ok() {
            let methods = methods_of(&format!("L := [2, 0, 5]: half := x -> x/2: MarkovChain((a, b) -> {moves}).size"));
            solved += usize::from(!methods.iter().any(|name| name == "Interpreted rules"));
        }
    }
    assert!(solved > 100, "only {solved} were solved by compiled rules alone");
}

fn mutate(random: &mut StdRng, sample: &[u8]) -> Vec<u8> {
    const PIECES: [&str; 28] = [
        "\"", ",", ";", "\n", "\t", " ", "(", ")", "[", "]", "{", "}", "\\", "&", "|", "\\\\", "\\frac", "^", "-", ":",
        ".", "é", "²", "1e99", "/0", "'", "#", "_",
    ];
    let mut bytes = sample.to_vec();
    for _ in 0..random.random_range(1..5) {
        let at = random.random_range(0..=bytes.len());
        let end = (at + random.random_range(0..6)).min(bytes.len());
        match random.random_range(0..8) {
            0 => bytes.truncate(at),
            1 => drop(bytes.splice(at..end, [random.random::<u8>()])),
            2 => drop(bytes.splice(at..at, bytes[at..end].repeat(3))),
            3 => drop(bytes.drain(at..end)),
            _ => drop(bytes.splice(at..end.min(at + 1), pick(random, &PIECES).bytes())),
        }
    }
    bytes
}

#[test]
fn the_parser_survives_damaged_scripts() {
    let mut random = seeded(setting("FUZZ_SEED") as u64);
    let samples: Vec<_> = files_in("examples", "sj")
        .into_iter()
        .chain(["grammar/sample.sj".into()])
        .map(|file| std::fs::read(file).unwrap())
        .collect();
    for _ in 0..3000 * setting("FUZZ_ROUNDS") {
        let sample = &samples[random.random_range(0..samples.len())];
        let script = format!("assert(false)\n{}", String::from_utf8_lossy(&mutate(&mut random, sample)));
        let error = Calculator::new().run(&script).unwrap_err();
        assert!(error.kind() != ErrorKind::Internal && error.report().contains("-->"), "{script}\n{error}");
    }
}

#[test]
fn the_readers_survive_damaged_files() {
    let mut random = seeded(setting("FUZZ_SEED") as u64);
    let texts = [
        "Title\n\nflight;time;n\nA1;2013-07-10T14:05+02:00;1,5\nA2;2013-07-11 2:05 PM Z;2\n",
        "date,time,rate\n7/31/13,06:00,8\n7/31/13,06:15,\"1,200.5\"\nTotal,,3",
        "\\begin{tabular}{rr}\\toprule & \\multicolumn{1}{c}{a} \\\\ $T_{1}$ & \\frac{1}{2\\mu^{2}} \\\\ \\end{tabular}",
        "| a | b |\n|---|--:|\n| 1/2 | 2.5×10⁻³ |\n| • | λ² |",
        "{\"a\": [\"1/2\", 3.5], \"b\": [{\"text\": \"1\"}, null]}",
        "[[1, 2],\n [2, 5]]",
        "1405\n0630\n",
        "FL_DATE,time,n\n7/13/2013 12:00:00 AM,06:00-06:15,2\n7/13/2013 12:00:00 AM,06:15 – 06:30,4\n",
        "\\[ S = \\frac{1}{\\mu} \\left(\\begin{array}{cc} 1 & 2 \\\\ 2 & 5 \\end{array}\\right) \\times 10^{2} \\]",
        "1.0e-03 *\n[ 1 2 ]\n[ 2 5 ]",
        "0.25 0.13\n0.39\n",
        "a,start,talk\nx,1720512000,0:03:45\ny,1720512360,NA\nx,1720512400,PT2M\n",
        "{\"columns\": [\"a\", \"b\"], \"index\": [0, 1], \"data\": [[1, 2], [null, 5]]}",
        ">>> S\narray([[1.e+00, 2.e+00],\n       [2.e+00, 5.e+00]])",
        "> S\n     [,1]\n[1,]    1\n[2,]    2\n     [,2]\n[1,]    2\n[2,]    5\n",
        "Out[1]= {{1, 2}, {2, 5*^0}}",
    ];
    let workbook = std::fs::read("tests/suite/laguardia.xlsx").unwrap();
    let readers = [
        "ReadData(FILE)",
        "ReadTable(FILE)",
        "ReadMatrix(FILE)",
        "ReadSchedule(FILE)",
        "ReadProfile(FILE)",
        "ReadTimes(FILE)",
        "ReadDurations(FILE)",
        "Select(FILE, a=\"x\")",
        "Verify([[1, 2], [2, 5]], FILE)",
        "Verify(Table(a=[1, 2], b=[3, 4]), FILE)",
    ];
    let (mut read, mut refused) = (0, 0);
    for round in 0..4000 * setting("FUZZ_ROUNDS") {
        let sample = if round % 50 == 0 { &workbook } else { pick(&mut random, &texts).as_bytes() };
        let result = with_file("f.txt", mutate(&mut random, sample), pick(&mut random, &readers));
        *(if result.starts_with("error") { &mut refused } else { &mut read }) += 1;
    }
    assert!(read > 300 && refused > 300, "{read} {refused}");
}

#[test]
fn printed_values_read_back_equal() {
    let values = include_str!("sound.txt").lines().flat_map(|line| line.split_once(" = ").unwrap().1.split(" | "));
    let more = [
        "CovMatrix(Exp(1), Exp(mu), 3)",
        "evalf([1/3, 10^30/7, -2722.6, 1e-9/3], 4)",
        "CDF(Uniform(0, 1))",
        "\"a\\\"b\\\\\\n\"",
        "[-infinity, true, NULL, -3..x]",
    ];
    for value in values
        .chain(more)
        .filter(|value| !["DM1", "MEk1", "Micro", "Table", "->"].iter().any(|part| value.contains(part)))
    {
        holds(&format!("({}) = ({value})", answer(value)));
    }
}
