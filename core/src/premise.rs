//! The parts of a formula on which it depends whether a "yes" tested anything.
//!
//! The body is read from the top, through the operators under which all of an operand is demanded:
//! `&`, `X`, `G`, the right side of `->` and `R`, and the left side of `W` and `U`. The left side of an
//! implication on that way is a *premise*: an assumption if it is asked at the first step only, and else a
//! trigger. What is demanded at the end of the way is a *guarantee*.
//!
//! A premise is *met* by runs on which it holds at a step where it is asked, and so with all premises
//! above it. In `A -> X G(T -> C)`, the trigger `T` is met by the runs that satisfy `A & X F T`. If no runs
//! meet a premise, the formula holds of them whatever stands to its right.

use crate::phrase::conjuncts;
use crate::{Formula, Propositions, Quantifier, Term, TermId, Terms};

/// The part that a subformula plays.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Role {
    /// `A` in `A -> G C`, and `!R` in `C W R`.
    Assumption,
    /// `T` in `G(T -> C)`.
    Trigger,
    /// `C` in these.
    Guarantee,
}

/// A subformula with its role.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Part {
    /// Its role.
    pub role: Role,
    /// The subformula, among [`Premises::terms`].
    pub term: TermId,
    /// The term whose premise it is, or the guarantee itself.
    pub place: TermId,
}

/// How a term hands a demand down to its operands.
enum Way {
    Each(Vec<TermId>),
    Given {
        premise: TermId,
        then: TermId,
    },
    Next(TermId),
    Always(TermId),
    /// At each step up to the first at which `going` fails, and with that one if `inclusive`.
    While {
        going: TermId,
        inclusive: bool,
        then: TermId,
    },
    End,
}

impl Way {
    fn below(&self) -> &[TermId] {
        match self {
            Self::Each(all) => all,
            Self::Given { then, .. } | Self::While { then, .. } | Self::Next(then) | Self::Always(then) => {
                std::slice::from_ref(then)
            }
            Self::End => &[],
        }
    }

    fn premise(&self) -> Option<TermId> {
        match *self {
            Self::Given { premise, .. } | Self::While { going: premise, inclusive: false, .. } => {
                Some(premise)
            }
            _ => None,
        }
    }
}

/// A universal formula, split into assumptions, triggers and guarantees.
pub struct Premises<'a> {
    formula: &'a Formula,
    terms: Terms,
    /// The terms that are demanded, each before its operands.
    ways: Vec<(TermId, Way)>,
    parts: Vec<Part>,
}

impl<'a> Premises<'a> {
    /// Splits the body, in linear time.
    pub fn new(formula: &'a Formula) -> Self {
        let mut this = Self { formula, terms: formula.terms().clone(), ways: Vec::new(), parts: Vec::new() };
        let mut temporal = Vec::with_capacity(this.terms.len());
        for (_, term) in this.terms.iter() {
            temporal.push(term.is_temporal() || term.operands().any(|operand| temporal[operand.index()]));
        }
        // For each term that is demanded, whether it may be so after the first step.
        let mut demanded: Vec<Option<bool>> = vec![None; this.terms.len()];
        demanded[formula.body().index()] = Some(false);
        for (place, _) in formula.terms().iter().rev() {
            let Some(later) = demanded[place.index()] else { continue };
            let way = this.way(place, &temporal);
            let moves = !matches!(way, Way::Each(_) | Way::Given { .. });
            for below in way.below() {
                *demanded[below.index()].get_or_insert(false) |= later || moves;
            }
            if let Some(term) = way.premise() {
                this.parts.push(Part {
                    role: if later { Role::Trigger } else { Role::Assumption },
                    term,
                    place,
                });
            } else if matches!(way, Way::End) {
                this.parts.push(Part { role: Role::Guarantee, term: place, place });
            }
            this.ways.push((place, way));
        }
        this
    }

    fn way(&mut self, place: TermId, temporal: &[bool]) -> Way {
        match self.terms[place].clone() {
            Term::And(all) => Way::Each(all.into()),
            Term::Implies(premise, then) => Way::Given { premise, then },
            Term::Next(a) => Way::Next(a),
            Term::Globally(a) => Way::Always(a),
            Term::WeakUntil(then, end) | Term::Until(then, end) => {
                Way::While { going: self.negation(end), inclusive: false, then }
            }
            Term::Release(end, then) | Term::StrongRelease(end, then) => {
                Way::While { going: self.negation(end), inclusive: true, then }
            }
            // `!a | b` is `a -> b`. Other disjunctions, such as those of a comparison, have no direction.
            Term::Or(all) if all.len() == 2 => {
                let directed = [(all[0], all[1]), (all[1], all[0])].into_iter().find_map(|(other, then)| {
                    let Term::Not(premise) = self.terms[other] else { return None };
                    let is_claim = temporal[then.index()] || self.is_agreement(then);
                    (is_claim && !matches!(self.terms[then], Term::Not(_)))
                        .then_some(Way::Given { premise, then })
                });
                directed.unwrap_or(Way::End)
            }
            // Whatever else is demanded is a guarantee as a whole, which is right for any operator.
            _ => Way::End,
        }
    }

    fn is_agreement(&self, term: TermId) -> bool {
        conjuncts(&self.terms, term, usize::MAX).iter().all(|&bit| matches!(self.terms[bit], Term::Iff(..)))
    }

    fn negation(&mut self, term: TermId) -> TermId {
        if let Term::Not(plain) = self.terms[term] { plain } else { self.terms.add(Term::Not(term)) }
    }

    /// All parts. A premise comes before the parts that it guards.
    pub fn parts(&self) -> &[Part] {
        &self.parts
    }

    /// The formula's terms under their own numbers, and those that were made since.
    pub fn terms(&self) -> &Terms {
        &self.terms
    }

    /// Adds a term, to pose a question of one's own.
    pub fn add(&mut self, term: Term) -> TermId {
        self.terms.add(term)
    }

    /// The term that runs satisfy if `condition` holds at a step where `place` is demanded. For the place
    /// and term of a premise, these are the runs that meet it. Linear in the formula.
    pub fn reached(&mut self, place: TermId, condition: TermId) -> TermId {
        let mut reach: Vec<Option<TermId>> = vec![None; self.formula.terms().len()];
        reach[place.index()] = Some(condition);
        let terms = &mut self.terms;
        for (above, way) in self.ways.iter().rev().filter(|(above, _)| *above > place) {
            let below: Vec<TermId> = way.below().iter().filter_map(|below| reach[below.index()]).collect();
            let Some(&first) = below.first() else { continue };
            let both = |a, b| Term::And(Box::new([a, b]));
            reach[above.index()] = Some(match *way {
                Way::Each(_) | Way::End if below.len() == 1 => first,
                Way::Each(_) | Way::End => terms.add(Term::Or(below.into())),
                Way::Given { premise, .. } => terms.add(both(premise, first)),
                Way::Next(_) => terms.add(Term::Next(first)),
                Way::Always(_) => terms.add(Term::Finally(first)),
                Way::While { going, inclusive, .. } => {
                    let goal = if inclusive { first } else { terms.add(both(going, first)) };
                    terms.add(Term::Until(going, goal))
                }
            });
        }
        reach[self.formula.body().index()].unwrap_or_else(|| terms.add(Term::Const(false)))
    }

    /// For each term that is demanded, the nearest term above it that is no conjunction, if there is one. Terms
    /// with the same one are demanded at the same steps.
    pub fn contexts(&self) -> Vec<Option<TermId>> {
        let mut contexts = vec![None; self.formula.terms().len()];
        for (place, way) in &self.ways {
            let context = if matches!(way, Way::Each(_)) { contexts[place.index()] } else { Some(*place) };
            way.below().iter().for_each(|below| contexts[below.index()] = context);
        }
        contexts
    }

    /// The places of the parts that only matter once this premise is met.
    pub fn guarded_by(&self, premise: Part) -> Vec<TermId> {
        let mut open = vec![false; self.formula.terms().len()];
        open[self.formula.body().index()] = true;
        for (place, way) in &self.ways {
            if open[place.index()] && *place != premise.place {
                way.below().iter().for_each(|below| open[below.index()] = true);
            }
        }
        self.parts.iter().map(|part| part.place).filter(|place| !open[place.index()]).collect()
    }

    /// A formula over the same traces with this body, and with only the propositions that it mentions.
    pub fn formula(&self, quantifier: Quantifier, body: TermId) -> Formula {
        let mut used = vec![false; self.terms.len()];
        used[body.index()] = true;
        for (id, term) in self.terms.iter().rev() {
            if used[id.index()] {
                term.operands().for_each(|operand| used[operand.index()] = true);
            }
        }
        let (mut terms, mut propositions) = (Terms::new(), Propositions::new());
        let mut copies = vec![body; self.terms.len()];
        for (id, term) in self.terms.iter().filter(|(id, _)| used[id.index()]) {
            copies[id.index()] = terms.add(match *term {
                Term::Atom(prop, trace) => {
                    Term::Atom(propositions.add(self.formula.propositions().name(prop)), trace)
                }
                _ => term.map(|operand| copies[operand.index()]),
            });
        }
        let traces = self.formula.traces().to_vec();
        Formula::new(quantifier, traces, propositions, terms, copies[body.index()])
            .expect("a part of a formula is a formula")
    }

    /// A term as a short text for a message.
    pub fn text(&self, term: TermId) -> String {
        crate::phrase::phrase(self.formula, &self.terms, term)
    }
}
