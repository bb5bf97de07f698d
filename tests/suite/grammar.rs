//! Holds `grammar/sojourn.ebnf` and the parser in step: both judge random sentences, whole and damaged.

use std::collections::{BTreeSet, HashMap};

use rand::RngExt;
use rand::rngs::StdRng;
use sojourn::{Calculator, ErrorKind};

use crate::common::*;

enum Rule {
    Token(String),
    Named(String),
    Sequence(Vec<Rule>),
    Choice(Vec<Rule>),
    Optional(Box<Rule>),
    Repeated(Box<Rule>),
}

type Words<'a> = std::iter::Peekable<std::str::SplitWhitespace<'a>>;

/// Reads up to and including the word that closes the choice.
fn read_choice(words: &mut Words) -> Rule {
    let mut options = vec![Vec::new()];
    loop {
        let item = match words.next().unwrap() {
            ";" | ")" | "]" | "}" => return Rule::Choice(options.into_iter().map(Rule::Sequence).collect()),
            "|" => {
                options.push(Vec::new());
                continue;
            }
            "(" => read_choice(words),
            "[" => Rule::Optional(read_choice(words).into()),
            "{" => Rule::Repeated(read_choice(words).into()),
            word if word.starts_with('"') || word == word.to_uppercase() => Rule::Token(word.trim_matches('"').into()),
            word => Rule::Named(word.into()),
        };
        options.last_mut().unwrap().push(item);
    }
}

struct Grammar(HashMap<String, Rule>);

type Memo = HashMap<(String, usize), BTreeSet<usize>>;

impl Grammar {
    fn load() -> Self {
        let text = std::fs::read_to_string("grammar/sojourn.ebnf").unwrap();
        let text: String =
            text.split("(* ").map(|part| part.split_once(" *)").map_or(part, |(_, rest)| rest)).collect();
        let (mut words, mut rules) = (text.split_whitespace().peekable(), HashMap::new());
        while let Some(name) = words.next() {
            assert_eq!(words.next(), Some("="));
            rules.insert(name.to_owned(), read_choice(&mut words));
        }
        Self(rules)
    }

    fn generate(&self, rule: &Rule, depth: usize, random: &mut StdRng, out: &mut Vec<String>) {
        let chance = if depth > 28 || out.len() > 25 { 0.0 } else { 1.0 / (1.5 + depth as f64 / 3.0) };
        match rule {
            Rule::Token(token) => out.push(token.clone()),
            Rule::Named(name) if name == "primary" && chance == 0.0 => out.push("NAME".into()),
            Rule::Named(name) => self.generate(&self.0[name], depth + 1, random, out),
            Rule::Sequence(items) => items.iter().for_each(|item| self.generate(item, depth, random, out)),
            Rule::Choice(options) => {
                let pick =
                    if random.random_bool(0.4) { options.len() - 1 } else { random.random_range(0..options.len()) };
                self.generate(&options[pick], depth, random, out);
            }
            Rule::Optional(item) | Rule::Repeated(item) => {
                while random.random_bool(chance) {
                    self.generate(item, depth, random, out);
                    if let Rule::Optional(_) = rule {
                        break;
                    }
                }
            }
        }
    }

    /// Every position at which a match of the rule from `start` can end.
    fn ends(&self, rule: &Rule, tokens: &[String], start: usize, memo: &mut Memo) -> BTreeSet<usize> {
        match rule {
            Rule::Token(token) if token == "WORD" => {
                let is_word = |token: &String| ![";", ":", "end", "od", "fi", "elif", "else"].contains(&token.as_str());
                BTreeSet::from_iter(tokens.get(start).is_some_and(is_word).then_some(start + 1))
            }
            Rule::Token(token) => BTreeSet::from_iter((tokens.get(start) == Some(token)).then_some(start + 1)),
            Rule::Named(name) => memo.get(&(name.clone(), start)).cloned().unwrap_or_else(|| {
                let ends = self.ends(&self.0[name], tokens, start, memo);
                memo.insert((name.clone(), start), ends.clone());
                ends
            }),
            Rule::Sequence(items) => items.iter().fold([start].into(), |starts: BTreeSet<_>, item| {
                starts.into_iter().flat_map(|at| self.ends(item, tokens, at, memo)).collect()
            }),
            Rule::Choice(options) => options.iter().flat_map(|option| self.ends(option, tokens, start, memo)).collect(),
            Rule::Optional(item) => self.ends(item, tokens, start, memo).into_iter().chain([start]).collect(),
            Rule::Repeated(item) => {
                let once = self.ends(item, tokens, start, memo);
                once.into_iter().flat_map(|at| self.ends(rule, tokens, at, memo)).chain([start]).collect()
            }
        }
    }
}

fn parser_accepts(tokens: &[String]) -> bool {
    let spelt = tokens.iter().enumerate().map(|(index, token)| match token.as_str() {
        "NAME" => format!("x{index}"),
        "WORD" => "M/M/∞".into(),
        "NUMBER" => "1.5".into(),
        "STRING" => "\"s\"".into(),
        _ => token.clone(),
    });
    // The whole script is parsed first, and then its first statement stops it.
    let script = format!("assert(false); {}", spelt.collect::<Vec<_>>().join(" "));
    Calculator::new().run(&script).unwrap_err().kind() == ErrorKind::Assertion
}

#[test]
fn the_grammar_and_the_parser_accept_the_same_sentences() {
    let (grammar, mut random) = (Grammar::load(), seeded(1));
    let (mut vocabulary, mut verdicts) = (Vec::new(), [0, 0]);
    for round in 0..3000 {
        let mut tokens = Vec::new();
        grammar.generate(&grammar.0["script"], 0, &mut random, &mut tokens);
        // Whether a line break counts depends on its place, which the sample script covers.
        tokens.iter_mut().filter(|token| *token == "NEWLINE").for_each(|token| *token = ";".into());
        vocabulary.extend(tokens.clone());
        vocabulary.sort();
        vocabulary.dedup();
        if round % 2 == 1 && !tokens.is_empty() {
            let (at, word) = (random.random_range(0..tokens.len()), random.random_range(0..vocabulary.len()));
            match random.random_range(0..3) {
                0 => drop(tokens.remove(at)),
                1 => tokens.insert(at, vocabulary[word].clone()),
                _ => tokens[at] = vocabulary[word].clone(),
            }
        }
        let in_grammar = grammar.ends(&grammar.0["script"], &tokens, 0, &mut Memo::new()).contains(&tokens.len());
        assert_eq!(parser_accepts(&tokens), in_grammar, "{}", tokens.join(" "));
        verdicts[usize::from(in_grammar)] += 1;
    }
    assert!(verdicts[0] > 300 && verdicts[1] > 1500 && vocabulary.len() >= 50, "{verdicts:?} {vocabulary:?}");
}

#[test]
fn the_sample_script_runs() {
    let ran = sojourn(&["grammar/sample.sj"]);
    assert_eq!((ran.status, ran.err.as_str()), (0, ""));
}
