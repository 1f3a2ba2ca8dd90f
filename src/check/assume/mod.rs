//! The weakest assumption on a design's inputs.
//!
//! A set of input traces is bad if some k runs on them violate the specification. Side by side with the
//! specification's automaton, k copies of the design are a nondeterministic automaton that reads the inputs
//! and guesses all else: start values, undefined values, and the inputs that are left out. It accepts the
//! tuples of inputs on which some runs have a bad prefix.
//!
//! Its property is the assumption. Closing it under trace maps covers two runs on one input trace, and
//! tightening rejects inputs as soon as every continuation is bad, even if the runs show it only later.

mod common;
mod order;
mod product;

use ksafe_circuit::Kind;
use ksafe_core::{Error, ErrorKind, Heuristic, Limits, Note, Result};
use rustc_hash::FxHashSet;

use self::product::Product;
use super::claim::Claim;
use super::names::bits;
use super::options::CheckOptions;
use super::vacuity::Search;
use crate::{Automaton, Circuit, CompileOptions, Spec};

/// More names in a note would hide its point.
const MOST_NAMES: usize = 4;

/// Which assumption [`Assumption::weakest`] gives. The default is the canonical one, over all inputs.
#[derive(Clone, Debug, Default)]
pub struct AssumeOptions {
    over: Option<Vec<String>>,
    automaton: CompileOptions,
}

impl AssumeOptions {
    /// Speaks only of these inputs: signals, buses, ranges of bits, or patterns with `*`. The specification
    /// must then hold whatever the other inputs do, in each run on its own.
    #[must_use]
    pub fn with_inputs(mut self, names: impl IntoIterator<Item: Into<String>>) -> Self {
        self.over = Some(names.into_iter().map(Into::into).collect());
        self
    }

    /// The arity of the result, and whether a formula that is not safety stands for its bad prefixes.
    #[must_use]
    pub fn with_compile_options(mut self, options: CompileOptions) -> Self {
        self.automaton = options;
        self
    }
}

/// What a design needs of its inputs, to satisfy a specification.
///
/// ```
/// use ksafe::check::{AssumeOptions, Assumption};
/// use ksafe::{Circuit, Limits, Spec};
///
/// let limits = Limits::default();
/// let and_gate = Circuit::from_bytes("aag 3 2 0 1 1\n2\n4\n6\n6 2 4\ni0 go\ni1 key\no0 out\n", &limits)?;
/// let spec = Spec::parse("forall x, y. G(out_x = out_y)")?;
/// let needed = Assumption::weakest(&spec, &and_gate, &AssumeOptions::default(), &limits)?;
/// assert_eq!(*needed.automaton(), ksafe::compile("forall x, y. G(go_x & key_x <-> go_y & key_y)")?);
///
/// let of_key = AssumeOptions::default().with_inputs(["key"]);
/// let needed = Assumption::weakest(&spec, &and_gate, &of_key, &limits)?;
/// assert_eq!(*needed.automaton(), ksafe::compile("forall x. G !key_x")?);
/// # Ok::<(), ksafe::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct Assumption {
    automaton: Automaton,
    notes: Vec<Note>,
    warnings: Vec<Note>,
}

impl Assumption {
    /// The property that a set of input traces has exactly when all the design's runs on them satisfy a safety
    /// specification. Those are the runs from all start values, and with all undefined values.
    ///
    /// If the circuit has constraints, a run counts up to the last step at which it could still keep them.
    /// The result then suffices, but may also reject inputs that break the constraints later.
    ///
    /// It takes BDDs over the part of the design that the specification can see, and at worst has a state for
    /// each set of states of the copies. Set [`Limit::Time`](crate::Limit::Time) unless you can wait.
    pub fn weakest(spec: &Spec, circuit: &Circuit, options: &AssumeOptions, limits: &Limits) -> Result<Self> {
        let limits = &limits.started();
        circuit.has_signals_of(spec)?;
        let seen = seen_inputs(circuit, options, limits)?;
        let (guarantee, warning) = match spec.compile(limits) {
            Err(error) if error.kind() == ErrorKind::NotSafety => spec
                .compile_with(&options.automaton, limits)
                .map(|prefixes| (prefixes.automaton, prefixes.warning))?,
            canonical => (canonical?, None),
        };
        let engines = CheckOptions::default().find_engine(limits)?;
        let mut search = Search::new(&circuit.netlist, None, &engines, limits);
        let (automaton, unknown) =
            if limits.uses(Heuristic::PROVE_FIRST) && search.proves(Claim::new(spec, limits)?)? {
                limits.tell(|| "the design satisfies the specification".to_owned());
                (Spec::parse("forall x. true")?.compile(limits)?, Vec::new())
            } else {
                let product = Product::new(&circuit.netlist, &guarantee, limits)?;
                let dfa = product.network(&seen).never_failing(&order::candidates(&product), limits);
                (Automaton::new(dfa.map_err(with_hint)?), product.unknown(&seen))
            };

        let mut this = Self { automaton, notes: Vec::new(), warnings: warning.into_iter().collect() };
        this.explain(circuit, &guarantee, &unknown, &mut search)?;
        let compiled = options.automaton.at_arity(this.automaton, limits)?;
        this.warnings.extend(compiled.warning);
        Ok(Self { automaton: compiled.automaton, ..this })
    }

    fn explain(
        &mut self,
        circuit: &Circuit,
        guarantee: &Automaton,
        unknown: &[(Kind, &str)],
        search: &mut Search<'_>,
    ) -> Result<()> {
        let is_constrained = circuit.netlist.is_constrained();
        let is_false =
            |automaton: &Automaton| automaton.state_count() == 1 && automaton.violation().is_some();
        if self.automaton.violation().is_none() {
            self.notes.push(
                "the assumption is true: the design satisfies the specification on all inputs"
                    .to_owned()
                    .into(),
            );
            if guarantee.violation().is_none() {
                self.warnings.push(
                    "that is vacuous: the specification has no bad prefix, so it holds of any design"
                        .to_owned()
                        .into(),
                );
            } else if is_constrained {
                search.expect_a_run()?;
                self.warnings.extend(search.findings.reasons.iter().map(|reason| reason.to_string().into()));
            }
            return Ok(());
        }
        if is_false(&self.automaton) {
            let cause = match is_false(guarantee) {
                true => "; no trace at all satisfies the specification".to_owned(),
                false => uncontrolled(circuit, unknown),
            };
            let warning =
                "the assumption is false: on every input trace, some runs violate the specification";
            self.warnings.push(format!("{warning}{cause}").into());
        }
        if is_constrained {
            let note = "a run counts up to the last step at which it could keep the circuit's constraints, so the \
                        assumption may also reject inputs that break them later";
            self.notes.push(note.to_owned().into());
        }
        Ok(())
    }

    /// The assumption. It mentions only the inputs that matter.
    pub fn automaton(&self) -> &Automaton {
        &self.automaton
    }

    /// What the user should know about it, such as that nothing needs to be assumed.
    pub fn notes(&self) -> &[Note] {
        &self.notes
    }

    /// Why it is of less use than it seems: no inputs satisfy it, or it misses violations. Show them to the user.
    pub fn warnings(&self) -> &[Note] {
        &self.warnings
    }
}

fn with_hint(error: Error) -> Error {
    match error.kind() {
        ErrorKind::Limit(_) => {
            error.with_remark("an assumption over fewer inputs, or for fewer outputs, may be smaller")
        }
        _ => error,
    }
}

/// A clause on what the runs depend on beside the assumption's inputs.
fn uncontrolled(circuit: &Circuit, unknown: &[(Kind, &str)]) -> String {
    let signals = circuit.signals();
    let kinds = [
        (Kind::Latch, "the start values of"),
        (Kind::Free, "the undefined values"),
        (Kind::Input, "the other inputs"),
    ];
    let clause = |(kind, what): (Kind, &str)| {
        let mut known = FxHashSet::default();
        let of_kind = unknown.iter().filter(|&&(own, _)| own == kind);
        let buses = of_kind.map(|&(_, bit)| signals.bus_of(bit).0).filter(|&bus| known.insert(bus));
        let mut names: Vec<String> = buses.take(MOST_NAMES + 1).map(ksafe_core::printable).collect();
        names.iter_mut().skip(MOST_NAMES).for_each(|more| *more = "...".to_owned());
        (!names.is_empty()).then(|| format!("{what} {}", names.join(", ")))
    };
    let clauses: Vec<String> = kinds.into_iter().filter_map(clause).collect();
    if clauses.is_empty() {
        String::new()
    } else {
        format!("; it cannot constrain {}", clauses.join(", or "))
    }
}

fn seen_inputs(circuit: &Circuit, options: &AssumeOptions, limits: &Limits) -> Result<FxHashSet<String>> {
    let inputs: FxHashSet<String> = circuit.inputs().map(str::to_owned).collect();
    let Some(names) = &options.over else { return Ok(inputs) };
    let (signals, mut seen) = (circuit.signals(), FxHashSet::default());
    for name in names {
        let (own, others): (Vec<String>, Vec<String>) =
            bits(name, &signals, limits)?.into_iter().partition(|bit| inputs.contains(bit));
        if own.is_empty() || !(others.is_empty() || name.contains('*')) {
            return Err(Error::input(format!(
                "{name:?} is not an input, and an assumption speaks of inputs only"
            )));
        }
        seen.extend(own);
    }
    Ok(seen)
}
