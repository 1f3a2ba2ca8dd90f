//! The usual policy on information flow, from a few names.

use ksafe_circuit::Kind;
use ksafe_core::{Error, Limits, Result, Tense, printable};
use ksafe_parser::Signals;
use rustc_hash::FxHashSet;

use super::names::{bits, parse};
use super::problem::Problem;
use crate::Circuit;
use crate::names::{quoted_unless_plain, set_member, unplaced};

/// The policy that some signals tell nothing about some secrets.
///
/// Of two runs, all other inputs are equal at each step, and all other registers start equal. Then the
/// observed signals must agree, from the end of the reset on.
///
/// ```
/// use ksafe::check::{CheckOptions, LeakPolicy};
/// use ksafe::{Circuit, Limits};
///
/// let limits = Limits::default();
/// let circuit = Circuit::from_bytes("aag 3 2 0 1 1\n2\n4\n6\n6 2 4\ni0 go\ni1 key\no0 out\n", &limits)?;
/// let problem = LeakPolicy::new(["key"], ["out"]).problem(&circuit, &limits)?;
/// let report = problem.solve(&CheckOptions::default(), &limits)?;
/// assert_eq!(report.witness().unwrap().path().unwrap().to_string(), "key -> out (steps 1, 1)");
/// # Ok::<(), ksafe::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct LeakPolicy {
    secrets: Vec<String>,
    observed: Vec<String>,
    reset: Option<(String, bool)>,
    reset_steps: Option<usize>,
    assumptions: Vec<String>,
}

/// The pieces of the formula's text.
struct Pieces {
    definitions: String,
    /// What is assumed of the first steps, or as a whole.
    once: Vec<String>,
    /// What is assumed of each step.
    always: Vec<String>,
    delay: usize,
    observes_only_public: bool,
}

impl Pieces {
    fn assumption(&self) -> String {
        let always = (!self.always.is_empty()).then(|| format!("G({})", self.always.join(" & ")));
        let all: Vec<String> = self.once.iter().cloned().chain(always).collect();
        if all.is_empty() { "true".to_owned() } else { all.join("\n  & ") }
    }

    fn formula(&self) -> String {
        let always = if self.delay == 0 { "G".to_owned() } else { format!("G[{}..]", self.delay) };
        format!("{}forall x, y.\n  {}\n  -> {always}(x =_Observed y)\n", self.definitions, self.assumption())
    }
}

impl LeakPolicy {
    /// Each name is a signal, a bus, a range of bits or a pattern with `*`. Secrets are inputs, which may
    /// differ at each step, or registers, which may start differently.
    pub fn new(
        secrets: impl IntoIterator<Item: Into<String>>,
        observed: impl IntoIterator<Item: Into<String>>,
    ) -> Self {
        let (secrets, observed) =
            (secrets.into_iter().map(Into::into).collect(), observed.into_iter().map(Into::into).collect());
        Self { secrets, observed, reset: None, reset_steps: None, assumptions: Vec::new() }
    }

    /// Begins both runs with this input at its active level. Later it is an input like any other.
    #[must_use]
    pub fn with_reset(mut self, input: impl Into<String>, active: bool) -> Self {
        self.reset = Some((input.into(), active));
        self
    }

    /// Applies the reset for so many steps instead of one.
    #[must_use]
    pub fn with_reset_steps(mut self, steps: usize) -> Self {
        self.reset_steps = Some(steps);
        self
    }

    /// Adds a condition on the runs `x` and `y`, such as `mode_x = 0`, which holds at each step. One that
    /// looks ahead, such as `X G !rst_x`, is taken as it is written.
    #[must_use]
    pub fn with_assumption(mut self, condition: impl Into<String>) -> Self {
        self.assumptions.push(condition.into());
        self
    }

    /// The policy as the text of a formula, with comments on how to check and monitor it.
    pub fn formula(&self, circuit: &Circuit, limits: &Limits) -> Result<String> {
        let pieces = self.pieces(circuit, &circuit.signals(), limits)?;
        let Pieces { once, always, delay, .. } = &pieces;
        let equal = if always.is_empty() { "true".to_owned() } else { always.join(" & ") };
        let mut before: Vec<String> = once.clone();
        before.extend((*delay > 0).then(|| format!("G[0..{}]({equal})", delay - 1)));
        let before = if before.is_empty() { String::new() } else { format!("{} -> ", before.join(" & ")) };
        let later = if *delay > 0 { format!("X[{delay}]") } else { String::new() };
        Ok(format!(
            "# The observed signals tell nothing about the secrets. Edit this, and give it to `ksafe check`.\n{}\n\
             # A log cannot show that an assumption holds for ever, so the formula above never fails on one.\n\
             # To monitor logs, put this in its place, which ends the demand when the assumptions end:\n\
             #   forall x, y. {before}{later}((x =_Observed y) W !({equal}))\n\
             # Give `ksafe monitor` the design with --circuit, for inputs() and state(), or list the signals that the logs have.\n",
            pieces.formula()
        ))
    }

    /// The policy on a circuit. A proof is also vacuous if a secret never differs.
    pub fn problem(&self, circuit: &Circuit, limits: &Limits) -> Result<Problem> {
        let (limits, signals) = (&limits.started(), circuit.signals());
        let pieces = self.pieces(circuit, &signals, limits)?;
        let mut problem = Problem::new(&parse(&pieces.formula(), &signals, limits)?, circuit, limits)?;
        let inputs: FxHashSet<&str> = circuit.inputs().collect();
        problem.unobserved = pieces.delay;
        if pieces.observes_only_public {
            problem.assumed =
                Some(format!("the equality of the public input {}", printable(&self.observed.join(", "))));
        }
        for name in &self.secrets {
            // What the reset overwrites was no secret to the design.
            let from = if bits(name, &signals, limits)?.iter().any(|bit| inputs.contains(&bit[..])) {
                0
            } else {
                pieces.delay
            };
            let (definitions, assumption, member) =
                (&pieces.definitions, pieces.assumption(), set_member(name, Some(&signals)));
            let question =
                format!("{definitions}exists x, y. {assumption} & F[{from}..](x !=_{{{member}}} y)");
            let question = parse(&question, &signals, limits)?;
            problem.secrets.extend(question.formula().map(|formula| (name.clone(), formula.clone())));
        }
        Ok(problem)
    }

    fn pieces(&self, circuit: &Circuit, signals: &Signals, limits: &Limits) -> Result<Pieces> {
        let secret = self.secret_bits(circuit, signals, limits)?;
        let netlist = &circuit.netlist;
        let observed =
            self.observed.iter().map(|name| bits(name, signals, limits)).collect::<Result<Vec<_>>>()?;
        let seen = netlist.aig.cone(observed.iter().flatten().filter_map(|bit| netlist.signal(bit).ok()));
        // A log need not have the clock, so it is left out unless some logic passes it on.
        let idle_clock =
            netlist.clock.as_deref().filter(|clock| netlist.signal(clock).is_ok_and(|lit| !seen[lit.node()]));
        let set = |names: &[String]| {
            names.iter().map(|name| set_member(name, Some(signals))).collect::<Vec<_>>().join(", ")
        };
        let definitions = format!(
            "let Secret = {{{}}};\nlet Observed = {{{}}};\n",
            set(&self.secrets),
            set(&self.observed)
        );
        let public: FxHashSet<&str> = circuit.inputs().filter(|&name| !secret.contains(name)).collect();
        let observes_only_public = observed.iter().flatten().all(|bit| public.contains(&bit[..]));
        let mut pieces =
            Pieces { definitions, once: Vec::new(), always: Vec::new(), delay: 0, observes_only_public };

        let clock = idle_clock
            .map(|clock| format!(" - {{{}}}", set_member(clock, Some(signals))))
            .unwrap_or_default();
        let rest =
            |kind| if netlist.names(kind).any(|name| secret.contains(name)) { " - Secret" } else { "" };
        if public.iter().any(|&name| idle_clock != Some(name)) {
            pieces.definitions += &format!("let Public = inputs(){}{clock};\n", rest(Kind::Input));
            pieces.always.push("x =_Public y".to_owned());
        }
        if netlist.resets.contains(&None) && circuit.latches().any(|name| !secret.contains(name)) {
            pieces.definitions += &format!("let Start = state(){};\n", rest(Kind::Latch));
            pieces.once.push("x =_Start y".to_owned());
        }
        match (&self.reset, self.reset_steps) {
            (None, None) => {}
            (None, Some(_)) => return Err(Error::input("the steps of a reset are given, but no reset")),
            (Some(_), Some(0)) => return Err(Error::input("a reset lasts at least one step")),
            (Some((name, active)), steps) => {
                pieces.delay = steps.unwrap_or(1);
                let (level, bit) =
                    (if *active { "" } else { "!" }, reset_bit(name, circuit, signals, &secret, limits)?);
                let lasting =
                    if pieces.delay > 1 { format!("G[0..{}] ", pieces.delay - 1) } else { String::new() };
                pieces.once.push(format!("{lasting}{level}{}", quoted_unless_plain(&format!("{bit}_x"))));
            }
        }
        for condition in &self.assumptions {
            // Alone on its line, it cannot close a bracket of the formula or comment the rest out.
            let text = |body: &str| format!("{}forall x, y.\n{body}", pieces.definitions);
            let plain = format!("({})", condition.trim().replace(['\r', '\n'], " "));
            let read =
                parse(&text(condition), signals, limits).and_then(|_| parse(&text(&plain), signals, limits));
            let read = read.map_err(|error| {
                unplaced(error).with_remark(format!("in the assumption {condition:?}, on the runs x and y"))
            })?;
            let mut terms = read.formula().into_iter().flat_map(|formula| formula.terms().iter());
            if terms.any(|(_, term)| term.tense() == Tense::Future) {
                &mut pieces.once
            } else {
                &mut pieces.always
            }
            .push(plain);
        }
        Ok(pieces)
    }

    fn secret_bits(
        &self,
        circuit: &Circuit,
        signals: &Signals,
        limits: &Limits,
    ) -> Result<FxHashSet<String>> {
        if self.secrets.is_empty() || self.observed.is_empty() {
            return Err(Error::input("a leak needs a secret and an observed signal"));
        }
        let netlist = &circuit.netlist;
        let sources =
            || netlist.signals.iter().filter(|signal| matches!(signal.kind, Kind::Input | Kind::Latch));
        let (names, mut all) =
            (sources().map(|signal| &signal.name[..]).collect::<FxHashSet<_>>(), FxHashSet::default());
        for name in &self.secrets {
            let bits = bits(name, signals, limits)?;
            let (own, others): (Vec<&String>, Vec<&String>) =
                bits.iter().partition(|bit| names.contains(&bit[..]));
            if let Some(other) = others.first().filter(|_| own.is_empty() || !name.contains('*')) {
                let same = sources()
                    .find(|signal| netlist.signal(other).is_ok_and(|lit| lit.node() == signal.lit.node()));
                let hint = same.map_or("name those that it is computed from".to_owned(), |same| {
                    format!("it is driven by {:?}", signals.bus_of(&same.name).0)
                });
                return Err(Error::input(format!("the secret {name:?} is neither an input nor a register"))
                    .with_remark(hint));
            }
            if own.iter().any(|&bit| netlist.clock.as_ref() == Some(bit)) {
                return Err(Error::unsupported(format!(
                    "the secret {name:?} is the clock, whose cycles are the steps of both runs"
                )));
            }
            all.extend(own.into_iter().cloned());
        }
        Ok(all)
    }
}

fn reset_bit(
    name: &str,
    circuit: &Circuit,
    signals: &Signals,
    secret: &FxHashSet<String>,
    limits: &Limits,
) -> Result<String> {
    let fault = match &bits(name, signals, limits)?[..] {
        [bit] if secret.contains(bit) => "is a secret",
        [bit] if circuit.netlist.clock.as_ref() == Some(bit) => "is the clock",
        [bit] if circuit.inputs().any(|input| input == bit) => return Ok(bit.clone()),
        [_] => "is not an input",
        _ => "has several bits",
    };
    Err(Error::input(format!("the reset \"{}\" {fault}", printable(name))))
}
