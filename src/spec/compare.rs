//! Implication and equivalence, with witnesses that have been replayed.

use std::fmt;

use ksafe_core::{Error, ErrorKind, Heuristic, Limit, Limits, Result, TraceSet, printable};
use serde::{Serialize, Serializer};
use serde_json::json;

use super::turns::in_turns;
use super::{Blame, Source, Spec};

/// From so many states on, a search that finds nothing costs more than compiling the other side.
const LARGE_AUTOMATON: usize = 1000;
/// How many times the known automaton's states the products on the way may have.
const ROOM_FACTOR: u64 = 4;

/// One of two compared specifications.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Side {
    /// The one that was asked.
    First,
    /// The argument.
    Second,
}

#[derive(Clone, Copy, Debug)]
enum Question {
    Implies,
    Equivalent,
}

/// The answer of [`Spec::implies`] or [`Spec::equivalent`].
///
/// It displays and serialises as the program reports it, with the two sides called A and B.
#[derive(Clone, Debug)]
#[must_use]
pub struct Comparison {
    question: Question,
    difference: Option<(TraceSet, Side)>,
    blame: Option<Blame>,
    labels: [String; 2],
}

impl Comparison {
    fn new(question: Question, difference: Option<(TraceSet, Side)>) -> Self {
        Self { question, difference, blame: None, labels: ["A", "B"].map(String::from) }
    }

    /// Whether the answer is yes.
    pub fn holds(&self) -> bool {
        self.difference.is_none()
    }

    /// For a no: lasso traces that satisfy one side and violate the other. No fewer traces do that.
    pub fn witness(&self) -> Option<&TraceSet> {
        self.difference.as_ref().map(|difference| &difference.0)
    }

    /// For a no: the side that the witness violates.
    pub fn violated(&self) -> Option<Side> {
        self.difference.as_ref().map(|difference| difference.1)
    }

    /// For a no: the rules of that side which the witness violates, if the side has rules.
    pub fn blame(&self) -> Option<&Blame> {
        self.blame.as_ref()
    }

    /// Says in the text where a side came from, such as its file.
    pub fn with_origin(mut self, side: Side, origin: &str) -> Self {
        self.labels[side as usize] += &format!(" ({})", printable(origin));
        self
    }
}

impl fmt::Display for Comparison {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (yes, no) = match self.question {
            Question::Implies => ("A implies B", "A does not imply B"),
            Question::Equivalent => ("A and B are equivalent", "A and B are not equivalent"),
        };
        let Some((witness, side)) = &self.difference else { return writeln!(f, "{yes}") };
        let (satisfied, violated) = (&self.labels[1 - *side as usize], &self.labels[*side as usize]);
        let blame = self.blame.as_ref().map(|blame| format!(", whose {blame}")).unwrap_or_default();
        write!(
            f,
            "{no}: this set of traces satisfies {satisfied} and violates {violated}{blame}\n\n{witness}"
        )
    }
}

impl Serialize for Comparison {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let key = match self.question {
            Question::Implies => "implies",
            Question::Equivalent => "equivalent",
        };
        let Some((witness, side)) = &self.difference else {
            return json!({ key: true }).serialize(serializer);
        };
        let (satisfied, violated) = if *side == Side::First { ("B", "A") } else { ("A", "B") };
        let mut report =
            json!({ key: false, "satisfies": satisfied, "violates": violated, "witness": witness });
        self.blame.iter().for_each(|blame| report["blame"] = json!(blame));
        report.serialize(serializer)
    }
}

impl Spec {
    /// Whether every set of traces that satisfies this property satisfies `other`.
    ///
    /// Arities and propositions may differ, and neither need be safety. The search is on the fly,
    /// and stops at a witness. At worst it is exponential.
    pub fn implies(&self, other: &Self, limits: &Limits) -> Result<Comparison> {
        let limits = &limits.started();
        let difference = match self.is_same_large_automaton(other, limits)? {
            true => None,
            false => self.property().escape_from(other.property(), limits)?.map(|set| (set, Side::Second)),
        };
        self.replayed(other, Comparison::new(Question::Implies, difference), limits)
    }

    /// Whether each implies the other. The two directions run side by side. Once one has a witness, the
    /// other gets a bounded amount of work to find one with fewer traces.
    ///
    /// For two [`Automaton`](crate::Automaton) values that are at hand, `==` is cheaper, but gives no witness.
    pub fn equivalent(&self, other: &Self, limits: &Limits) -> Result<Comparison> {
        let limits = &limits.started();
        if self.is_same_large_automaton(other, limits)? {
            return Ok(Comparison::new(Question::Equivalent, None));
        }
        let directions = [(self, other, Side::Second), (other, self, Side::First)];
        let escapes = in_turns(limits, |direction, limits| {
            let (from, to, side) = directions[direction];
            Ok(from.property().escape_from(to.property(), limits)?.map(|set| (set, side)))
        });
        let difference = match escapes {
            [Ok(Some(forth)), Ok(Some(back))] if back.0.traces().len() < forth.0.traces().len() => Some(back),
            [Ok(Some(difference)), _] | [_, Ok(Some(difference))] => Some(difference),
            [Err(error), _] | [_, Err(error)] => return Err(error),
            [Ok(None), Ok(None)] => None,
        };
        // A witness that is in hand is not lost because the other direction has used up the time.
        self.replayed(other, Comparison::new(Question::Equivalent, difference), &limits.restarted())
    }

    /// The comparison, after evaluating both sides on its witness. They are read afresh and whole, so
    /// nothing that the search did to them is taken on trust.
    fn replayed(&self, other: &Self, comparison: Comparison, limits: &Limits) -> Result<Comparison> {
        let Some((witness, violated)) = &comparison.difference else { return Ok(comparison) };
        for (spec, side) in [(self, Side::First), (other, Side::Second)] {
            if spec.violating_tuple(witness, limits)?.is_some() != (side == *violated) {
                let message = "the witness that was found does not replay, so there is no verdict";
                return Err(
                    Error::new(ErrorKind::External, message).with_remark("this is a bug; please report it")
                );
            }
        }
        let blame = if *violated == Side::First { self } else { other }.blame(witness, limits)?;
        Ok(Comparison { blame, ..comparison })
    }

    /// A search that finds nothing visits every state, at a far higher cost for each than compiling.
    /// So beside a large canonical automaton, the other side is first compiled, with room to match it.
    fn is_same_large_automaton(&self, other: &Self, limits: &Limits) -> Result<bool> {
        let large =
            [(self, other), (other, self)].into_iter().find_map(|(known, unknown)| match &known.source {
                Source::Automaton(known) if known.state_count() >= LARGE_AUTOMATON => Some((known, unknown)),
                _ => None,
            });
        let Some((known, unknown)) = large.filter(|_| limits.uses(Heuristic::COMPILE_TO_COMPARE)) else {
            return Ok(false);
        };
        limits
            .tell(|| format!("compiling the other side, to compare it with {} states", known.state_count()));
        let room = [(Limit::States, ROOM_FACTOR * known.state_count() as u64)];
        match limits.attempt(room, |small| unknown.compile(small)?.equals(known, small)) {
            Err(error) if error.kind() == ErrorKind::NotSafety => Ok(false),
            same => Ok(same? == Some(true)),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_witness_that_does_not_replay_is_an_error() {
        let [strong, weak] = ["forall x. G a_x", "forall x. a_x"].map(|text| Spec::parse(text).unwrap());
        let limits = &Limits::default();
        let witness = weak.implies(&strong, limits).unwrap().witness().cloned().unwrap();
        let claim = |side| Comparison::new(Question::Equivalent, Some((witness.clone(), side)));
        assert!(weak.replayed(&strong, claim(Side::Second), limits).is_ok());
        assert!(weak.replayed(&strong, claim(Side::First), limits).is_err());
        assert!(strong.replayed(&strong, claim(Side::Second), limits).is_err());
    }
}
