//! Seeded random formulas and traces.

use fastrand::Rng;
use ksafe::TraceSet;

pub const VARIABLES: [&str; 4] = ["x", "y", "z", "w"];

/// What random formulas are made of.
#[derive(Clone, Copy)]
pub struct Grammar {
    pub names: &'static [&'static str],
    pub arity: usize,
    pub safe: bool,
}

impl Grammar {
    /// At most six bits to a letter, so that the oracles can list all letters.
    pub fn small(rng: &mut Rng, safe: bool) -> Self {
        let arity = [1, 2, 2, 2, 3][rng.usize(..5)];
        Self { names: if arity == 3 { &["a", "b"] } else { &["a", "b", "c"] }, arity, safe }
    }

    pub fn guard(self, rng: &mut Rng, depth: usize) -> String {
        if depth > 0 && rng.f32() < 0.6 {
            let operator = ["&", "|", "|", "->", "xor"][rng.usize(..5)];
            return format!("({} {operator} {})", self.guard(rng, depth - 1), self.guard(rng, depth - 1));
        }
        let (name, first) = (self.names[rng.usize(..self.names.len())], rng.usize(..self.arity));
        let (a, b) = (VARIABLES[first], VARIABLES[(first + 1) % self.arity]);
        let not = if rng.bool() { "!" } else { "" };
        if a != b && rng.bool() {
            format!("{not}({name}_{a} <-> {name}_{b})")
        } else {
            format!("{not}{name}_{a}")
        }
    }

    pub fn body(self, rng: &mut Rng, depth: usize) -> String {
        if depth == 0 {
            return self.guard(rng, 1);
        }
        let operators = ["X", "G", "G", "&", "|", "then", "then", "W", "R", "F", "U", "!", "<->", "M"];
        let (operator, shallower) =
            (operators[rng.usize(..if self.safe { 9 } else { 14 })], rng.usize(..depth));
        let (left, right) = (self.body(rng, depth - 1), self.body(rng, shallower));
        match operator {
            "X" | "G" | "F" | "!" => format!("({operator} {left})"),
            "then" => format!("({} -> X {right})", self.guard(rng, 1)),
            _ => format!("({left} {operator} {right})"),
        }
    }

    /// The past and the future, in any nesting.
    pub fn body_with_past(self, rng: &mut Rng, depth: usize) -> String {
        if depth == 0 {
            return self.guard(rng, 1);
        }
        let operators =
            ["Y", "Z", "O", "H", "S", "T", "O[1..2]", "&", "|", "then", "X", "G", "W", "F", "U", "!", "<->"];
        let (operator, shallower) =
            (operators[rng.usize(..if self.safe { 13 } else { 17 })], rng.usize(..depth));
        let (left, right) = (self.body_with_past(rng, depth - 1), self.body_with_past(rng, shallower));
        match operator {
            "Y" | "Z" | "O" | "H" | "O[1..2]" | "X" | "G" | "F" | "!" => format!("({operator} {left})"),
            "then" => format!("({} -> {left})", self.guard(rng, 1)),
            _ if rng.bool() => format!("({left} {operator} {right})"),
            _ => format!("({right} {operator} {left})"),
        }
    }

    pub fn quantify(self, body: &str) -> String {
        format!("forall {}. {body}", VARIABLES[..self.arity].join(", "))
    }
}

pub fn formula(rng: &mut Rng, safe: bool) -> String {
    let grammar = Grammar::small(rng, safe);
    let depth = rng.usize(1..=if grammar.arity == 3 { 2 } else { 3 });
    grammar.quantify(&grammar.body(rng, depth))
}

/// A formula in which the past has time to matter.
pub fn formula_with_past(rng: &mut Rng, safe: bool) -> String {
    let grammar = Grammar { arity: rng.usize(1..=2), ..Grammar::small(rng, safe) };
    let (outer, depth) =
        (["G", "G", "XX", "F", "GF", "FG"][rng.usize(..if safe { 3 } else { 6 })], rng.usize(1..=3));
    grammar.quantify(&format!("{outer} {}", grammar.body_with_past(rng, depth)))
}

/// Traces over a, b and c of the given lengths. They stay close to one another, as most policies
/// only speak of such traces.
pub fn traces(rng: &mut Rng, lengths: &[usize]) -> TraceSet {
    let base: Vec<u8> = (0..lengths.iter().copied().max().unwrap_or(0)).map(|_| rng.u8(..8)).collect();
    let mut step = |bits: &u8| -> Vec<&str> {
        (0..3)
            .filter(|bit| (bits >> bit & 1 == 1) != (rng.f32() < 0.2))
            .map(|bit| ["a", "b", "c"][bit])
            .collect()
    };
    TraceSet::from_names(
        lengths.iter().map(|&length| base[..length].iter().map(&mut step).collect::<Vec<_>>()),
    )
}

pub fn lassos(rng: &mut Rng, count: usize) -> TraceSet {
    let length = rng.usize(1..=4);
    let finite = traces(rng, &vec![length; count]);
    TraceSet::lasso(finite.propositions().clone(), finite.traces().to_vec(), rng.usize(..length)).unwrap()
}
