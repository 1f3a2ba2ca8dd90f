//! Arithmetic, against Rust's integers.

use std::sync::{Arc, Mutex};

use fastrand::Rng;
use ksafe::{Spec, TraceSet, grouped};

use crate::support::lasso::satisfies;
use crate::support::{compile, limits, spec};

const STEPS: usize = 4;

/// Each has a name, a least index and a width.
const BUSES: [(&str, i32, u32); 4] = [("a", 0, 3), ("b", -2, 5), ("c", 4, 1), ("d", 0, 100)];

/// A number as text, and its value at each step but the last.
fn number(rng: &mut Rng, values: &[[i128; STEPS]], depth: usize) -> (String, [i128; STEPS]) {
    if depth > 0 && rng.u8(..3) > 0 {
        let ((a, left), (b, right)) = (number(rng, values, depth - 1), number(rng, values, depth - 1));
        let each = |value: &dyn Fn(usize) -> i128| std::array::from_fn(value);
        return match rng.u8(..6) {
            0 => (format!("-({a})"), each(&|step| -left[step])),
            1 => (format!("prev({a})"), each(&|step| step.checked_sub(1).map_or(0, |before| left[before]))),
            2 | 3 => (format!("{a} - ({b})"), each(&|step| left[step] - right[step])),
            _ => (format!("{a} + {b}"), each(&|step| left[step] + right[step])),
        };
    }
    let (bus, constant) = (rng.usize(..BUSES.len()), rng.i128(0..16));
    let (name, first, width) = BUSES[bus];
    let text = format!("{name}[{first}..{}]_x", first + width as i32 - 1);
    let signed = |value: i128, width: u32| value - (value >> (width - 1) << width);
    match rng.u8(..8) {
        0 => (format!("({constant} + 0)"), [constant; STEPS]),
        1 => (format!("4'sh{constant:X}"), [signed(constant, 4); STEPS]),
        2 => (format!("signed({text})"), values[bus].map(|value| signed(value, width))),
        3 => (format!("next({text})"), std::array::from_fn(|step| values[bus][(step + 1).min(STEPS - 1)])),
        _ => (text, values[bus]),
    }
}

#[test]
fn random_comparisons_agree_with_rusts_integers() {
    let mut outcomes = [0; 2];
    for seed in 0..1500 {
        let rng = &mut Rng::with_seed(seed);
        let mut value = |width: u32| [rng.i128(0..4), rng.i128(0..), -1][rng.usize(..3)] & ((1 << width) - 1);
        let values = BUSES.map(|(.., width)| [(); STEPS].map(|()| value(width)));
        let ((a, left), (b, right)) = (number(rng, &values, 2), number(rng, &values, 2));
        let step = rng.usize(..STEPS - 1);
        let (left, right) = (left[step], right[step]);
        let relations = [
            ("=", left == right),
            ("!=", left != right),
            ("<", left < right),
            ("<=", left <= right),
            (">", left > right),
            (">=", left >= right),
        ];
        let (relation, wanted) = rng.choice(relations).unwrap();
        let text = format!("forall x. X[{step}] ({a} {relation} {b})");

        let holding = |step: usize| {
            let bits = BUSES.iter().zip(&values).flat_map(move |(&(name, first, width), values)| {
                let ones = (0..width).filter(move |bit| values[step] >> bit & 1 == 1);
                ones.map(move |bit| format!("{name}[{}]", first + bit as i32))
            });
            bits.collect::<Vec<_>>()
        };
        let set = TraceSet::from_names([(0..STEPS).map(holding)]);
        let lasso = TraceSet::lasso(set.propositions().clone(), set.traces().to_vec(), STEPS - 1).unwrap();
        let formula = match Spec::parse(&text) {
            Err(error) if error.message().contains("does not fit") => continue,
            parsed => parsed.unwrap(),
        };
        assert_eq!(formula.violating_tuple(&lasso, &limits()).unwrap().is_none(), wanted, "{text}\n{lasso}");
        if formula.formula().unwrap().terms().len() < 200 {
            assert_eq!(satisfies(formula.formula().unwrap(), &lasso), wanted, "{text}\n{lasso}");
        }
        outcomes[usize::from(wanted)] += 1;
    }
    assert!(outcomes.iter().all(|&count| count > 500), "{outcomes:?}");
}

#[test]
fn worked_cases() {
    for (short, long) in [
        ("d[0..2]_x >= 6", "d[2]_x & d[1]_x"),
        ("signed(d[0..2]_x) < 0", "d[2]_x"),
        ("d[0..63]_x <= d[0..63]_y", "d[0..63]_x = d[0..63]_y"),
        ("a[0..1]_x + 1 = b[0..1]_x", "a[0..1]_x != 3 & b[0]_x != a[0]_x & (b[1]_x <-> a[0]_x | a[1]_x)"),
        ("d[0..3]_x = 4'hA", "d[0..3]_x = 10"),
        ("d[0..7]_x = 8'b1010_0101", "d[0..7]_x = 'o245"),
        ("a[0..2]_x = b[0..1]_x", "!a[2]_x & a[0..1]_x = b[0..1]_x"),
        ("a_x + b_x + c_x <= 1", "!(a_x & b_x | a_x & c_x | b_x & c_x)"),
    ] {
        let [short, long] = [short, long].map(|body| format!("forall x, y. G({body})"));
        assert_eq!(compile(&short), compile(&long), "{short}");
    }
}

#[test]
fn the_bdds_of_arithmetic_grow_with_the_width() {
    let nodes = |body: &str, width: usize| {
        let made = Arc::new(Mutex::new(0));
        let counter = made.clone();
        let limits = limits().with_commentary(move |line| {
            if let Some(front) = line.strip_suffix(" BDD nodes were made") {
                *counter.lock().unwrap() = front.rsplit(' ').next().unwrap().parse().unwrap();
            }
        });
        let (low, high) = (format!("[0..{}]", width - 1), format!("[{width}..{}]", 2 * width - 1));
        spec(&format!("forall x, y. G({})", body.replace('#', &low).replace('@', &high)))
            .compile(&limits)
            .unwrap();
        *made.lock().unwrap()
    };
    for body in [
        "i#_x - i#_y <= 2 -> o#_x - o#_y <= 10",
        "a#_x + b#_x = c#_x",
        "a#_x < b#_x & b#_x < c@_x",
        "signed(a#_x) - 77 > b@_y | e#_x = f#_y",
    ] {
        let (narrow, wide): (usize, usize) = (nodes(body, 64), nodes(body, 256));
        assert!(narrow > 0 && wide < 6 * narrow, "{body}: {narrow} and {wide} nodes");
    }
}

#[test]
fn a_wide_sum_can_be_written_out() {
    let text = "forall x, y. G(a[0..99]_x + b[0..99]_y < c[0..99]_x)";
    let written = grouped(spec(text).formula().unwrap());
    assert!(written.len() < 100_000);
    assert_eq!(compile(&written), compile(text));
}
