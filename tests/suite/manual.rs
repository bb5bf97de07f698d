//! Runs the manual. In a `maple` block, lines that start with `#>` are the output of the code above them; in a
//! `console` block, a line that starts with `$` is a command and the lines below it are its output.

use std::path::Path;
use std::process::Command;

use sojourn::Calculator;

use crate::common::*;

fn rerun_code(block: &str, calculator: &mut Calculator) -> String {
    let lines: Vec<_> = block.lines().collect();
    let mut rewritten = String::new();
    for code in lines.split(|line| line.starts_with("#>")).filter(|code| !code.is_empty()) {
        let code = code.join("\n");
        let output = calculator.run(&code).unwrap_or_else(|error| format!("error: {error}"));
        rewritten += &format!("{code}\n");
        output.lines().for_each(|line| rewritten += &format!("{}\n", format!("#> {line}").trim_end()));
    }
    rewritten
}

fn rerun_commands(block: &str, directory: &Path) -> String {
    let path = format!("{}:{}", Path::new(BINARY).parent().unwrap().display(), std::env::var("PATH").unwrap());
    let run = |command: &str| {
        let mut shell = Command::new("sh");
        shell.args(["-c", &format!("exec 2>&1; {command}")]).current_dir(directory).env("PATH", &path);
        format!("$ {command}\n{}", String::from_utf8(shell.output().unwrap().stdout).unwrap())
    };
    block.lines().filter_map(|line| line.strip_prefix("$ ")).map(run).collect()
}

#[test]
fn every_example_in_the_manual_prints_what_the_page_shows() {
    let pages = files_in("docs", "md").into_iter().filter(|page| !page.ends_with("reference.md"));
    for page in pages.chain(["README.md".into()]) {
        let (text, directory) = (std::fs::read_to_string(&page).unwrap(), scratch());
        let mut calculator = Calculator::new();
        calculator.set_directory(directory.path());
        let rerun = |(index, part): (usize, &str)| match part.split_once('\n').filter(|_| index % 2 == 1) {
            Some(("maple", block)) => format!("maple\n{}", rerun_code(block, &mut calculator)),
            Some(("console", block)) => format!("console\n{}", rerun_commands(block, directory.path())),
            _ => part.to_owned(),
        };
        let fresh = text.split("```").enumerate().map(rerun).collect::<Vec<_>>().join("```");
        if std::env::var_os("UPDATE_DOCS").is_some() {
            std::fs::write(&page, &fresh).unwrap();
            continue;
        }
        assert_eq!(text.lines().zip(fresh.lines()).find(|(old, new)| old != new), None, "{}", page.display());
        assert_eq!(text.len(), fresh.len(), "{}", page.display());
    }
}

#[test]
fn links_lead_to_files() {
    for page in files_in("docs", "md").into_iter().chain(["README.md".into()]) {
        let text = std::fs::read_to_string(&page).unwrap();
        let prose: String = text.split("```").step_by(2).collect();
        for link in prose.split("](").skip(1).map(|rest| rest.split([')', '#']).next().unwrap()) {
            assert!(page.parent().unwrap().join(link).exists(), "{}: {link}", page.display());
        }
    }
}

#[test]
fn folders_depend_in_the_order_of_the_map() {
    let map = std::fs::read_to_string("docs/code.md").unwrap();
    let order: Vec<_> =
        map.lines().filter_map(|line| line.strip_prefix("| `")?.split_once("/` |")).map(|(folder, _)| folder).collect();
    assert_eq!(
        order.len(),
        std::fs::read_dir("src").unwrap().filter(|entry| entry.as_ref().unwrap().path().is_dir()).count()
    );
    for (index, folder) in order.iter().enumerate() {
        let later = order[index + 1..]
            .iter()
            .chain(&["nothing"])
            .map(|later| format!("crate::{later}"))
            .collect::<Vec<_>>()
            .join("|");
        let found = Command::new("grep").args(["-rnE", &later, &format!("src/{folder}")]).output().unwrap();
        assert_eq!(String::from_utf8_lossy(&found.stdout), "");
    }
}

#[test]
fn the_command_line_uses_the_public_api_alone() {
    let found = Command::new("grep").args(["-rhoE", "crate::[a-z_]+", "src/cli"]).output().unwrap();
    let found = String::from_utf8(found.stdout).unwrap();
    assert!(!found.is_empty() && found.lines().all(|path| path == "crate::calculator"), "{found}");
}
