//! Help pages and the reference, all drawn from the built-ins' own entries.

mod kendall;
mod search;
mod terms;

pub use search::point_to_calls;

use super::builtins::{self, Builtin, TOPICS};
use crate::support::{Result, invalid, nearest};

const WIDTH: usize = 79;

pub fn page(topic: Option<&str>) -> Result<String> {
    match topic {
        None => Ok(overview()),
        Some("Digits") => {
            Ok("Digits := 50\n\n  Sets how many significant digits floats have. The default is 10.".into())
        }
        Some("terms") => Ok(terms::index()),
        Some(name) => page_on(name).ok_or_else(|| {
            let error = invalid!("there is no help on {name}");
            match nearest(name, builtins::all().flat_map(Builtin::names).map(|name| name as &str)) {
                Some(near) => error.help(format!("did you mean {near}?")),
                None => error.help("? alone lists every function, and ?terms the queueing terms that help knows"),
            }
        }),
    }
}

fn page_on(topic: &str) -> Option<String> {
    let function = builtins::find(topic.trim_matches(|c: char| !c.is_alphanumeric()));
    function.map(entry).or_else(|| kendall::page(topic)).or_else(|| match (terms::page(topic), search::page(topic)) {
        (Some(term), Some(functions)) => Some(format!("{term}\n\n{functions}")),
        (term, functions) => term.or(functions),
    })
}

fn overview() -> String {
    let topic = |(title, entries): &(&str, &[Builtin])| {
        format!("{title}\n{}\n\n", wrap(&entries.iter().map(Builtin::name).collect::<Vec<_>>().join(" ")))
    };
    TOPICS.iter().map(topic).collect::<String>()
        + "x := 3 assigns, % is the last value, and Digits := 30 sets the precision.\n?Queue explains one function, \
             ?M/M/c a model, and ?terms lists other topics."
}

fn entry(builtin: &Builtin) -> String {
    let mut page = format!("{}\n\n{}\n", builtin.usage(), wrap(&builtin.summary.replace('`', "")));
    if let Some(others) = aliases(builtin) {
        page += &format!("{}\n", wrap(&others.replace('`', "")));
    }
    page + "\nExample\n  " + &builtin.example.replace('\n', "\n  ")
}

fn aliases(builtin: &Builtin) -> Option<String> {
    let others: Vec<_> = builtin.names().skip(1).collect();
    let called = (!others.is_empty()).then(|| format!("Also called `{}`.", others.join("` and `")));
    let synonyms = builtin.synonyms().map(|(own, other)| format!("`{other}` is another name for `{own}`."));
    called.into_iter().chain(synonyms).reduce(|text, sentence| format!("{text} {sentence}"))
}

fn wrap(text: &str) -> String {
    let mut lines = vec![String::from(" ")];
    for word in text.split_whitespace() {
        match lines.last_mut() {
            Some(line) if line.chars().count() + word.chars().count() < WIDTH => *line += &format!(" {word}"),
            _ => lines.push(format!("  {word}")),
        }
    }
    lines.join("\n")
}

/// What to write in place of a function of Maple, APPL or a textbook that is not here.
pub fn instead_of(name: &str) -> Option<String> {
    let advice = match name {
        "with" => "every function is loaded already, so leave this out",
        "assume" => "every symbol is positive already, so leave this out",
        "eval" => "write subs(x=1, expr)",
        "sum" => "add(expr, n=1..10) sums over a finite range",
        "product" => "mul(expr, n=1..10) multiplies over a finite range",
        "factor" => "a formula has one form, with its denominator in factors",
        "op" => "write L[i] for an item, and seq(x, x in L) to splice a list in",
        "integrate" | "Int" => "write int(expr, t=a..b)",
        "Limit" => "write limit(expr, x=a)",
        "solve" => "fsolve(expr, x=a..b) finds a root as a float",
        "Transform" => "a*X + b scales and shifts a distribution; there is no general transformation",
        "ExpectedValue" => "write int(g*PDF(X), t=0..infinity), or use Moment(X, r), MGF or Laplace",
        "printf" | "lprint" => "print shows values, and cat joins them into a text",
        "ErlangA" => "SteadyState(X, Y, s, patience=Exp(theta)) is Erlang A, and Station takes it through a day",
        "Percentile" | "Median" => "IDF(X, 0.95) is the 95th percentile",
        "Covariance" | "Correlation" => "Cov, CovMatrix and CorrMatrix relate the sojourn times of two customers",
        "ServiceLevel" => {
            "CDF(WaitAt(X, Y, infinity, s=14), t) is the steady-state service level, and Station gives a day's"
        }
        "Poisson" | "PoissonRV" | "PoissonProcess" => {
            "a queue takes the interarrival time, which for Poisson arrivals at rate 15 is Exp(15); ?Poisson has more"
        }
        "plot" => "write Plot, with a capital",
        _ => return kendall::page(name).map(|_| format!("?{name} gives the calls for this model")),
    };
    Some(advice.into())
}

#[cfg(test)]
mod tests {
    use super::*;

    fn reference() -> String {
        let mut page = String::from(
            "# Reference\n\nEvery built-in function. `?Name` shows the same in the REPL. Any parameter can be given by \
             name; `k=0` shows a default,\nand `digits=` a parameter that may be left out. In a queue, `X` and `Y` are \
             the interarrival and service time\ndistributions, `k` is the number in the system at time zero, and `s` \
             is the number of servers.\n\n<!-- Generated from the built-ins by `make docs`. -->\n",
        );
        for (title, entries) in TOPICS {
            page += &format!("\n## {title}\n");
            for builtin in *entries {
                let directory = tempfile::tempdir().unwrap();
                for file in std::fs::read_dir("examples/data").into_iter().flatten().flatten() {
                    std::fs::copy(file.path(), directory.path().join(file.file_name())).unwrap();
                }
                let mut calculator = crate::Calculator::new();
                calculator.set_directory(directory.path());
                let output =
                    calculator.run(builtin.example).unwrap_or_else(|e| panic!("{}: {}", builtin.name(), e.report()));
                assert!(builtin.names().any(|name| builtin.example.contains(name)), "{}", builtin.name());
                let others = aliases(builtin).map_or(String::new(), |text| format!(" {text}"));
                page += &format!("\n### {}\n\n`{}`\n\n{}{others}\n", builtin.name(), builtin.usage(), builtin.summary);
                page += &format!("\n```maple\n{}\n", builtin.example);
                output.lines().for_each(|line| page += &format!("{}\n", format!("#> {line}").trim_end()));
                page += "```\n";
            }
        }
        page
    }

    #[test]
    fn the_reference_is_current_and_its_examples_run() {
        let (page, path) = (reference(), "docs/reference.md");
        if std::env::var_os("UPDATE_DOCS").is_some() {
            std::fs::write(path, &page).unwrap();
        }
        assert!(std::fs::read_to_string(path).unwrap() == page, "{path} is stale: run `make docs`");
    }

    #[test]
    fn no_name_is_taken_twice() {
        let mut names: Vec<_> = builtins::all().flat_map(Builtin::names).collect();
        names.sort();
        assert_eq!(names.windows(2).find(|pair| pair[0] == pair[1]), None);
    }
}
