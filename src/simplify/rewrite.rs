//! From a formula to a shorter one that keeps what its author wrote: definitions, names, comments, and the
//! spelling of comparisons.

use ksafe_core::{Formula, Limits, Propositions, Quantifier, Result, Term, TermId, Terms, printable};
use ksafe_parser::{Dialect, Outline, ParseOptions, outline_formula};
use ksafe_symbolic::Property;

use super::effort::Effort;
use super::shrink::{Entry, Shrunk, listed, shrink};
use super::simplified::{Simplified, not_proved};
use super::write::{Draft, Pool, Spelling, size_of_text, variables};
use crate::spec::Spec;

/// Shortening gets one part in so many of the effort, since stopping early only leaves a longer formula.
const PARTS: u64 = 3;
/// The note on signals that do not matter names so many.
const MOST_NAMED: usize = 12;

/// A formula as rules.
struct Source<'a> {
    pool: Pool,
    rules: Vec<Entry>,
    /// Its text, and how that was read.
    written: Option<(&'a str, &'a ParseOptions)>,
    /// Its statements, if the text is in the native dialect.
    outline: Option<Outline>,
    quantifier: &'static str,
}

impl<'a> Source<'a> {
    fn new(spec: &'a Spec, formula: &Formula, limits: &Limits) -> Result<Self> {
        let written = spec.written();
        let native = written.filter(|_| spec.dialect() == Some(Dialect::Native));
        let mut outline = native.map(|(text, options)| outline_formula(text, options, limits)).transpose()?;
        let (mut pool, mut drafts) = (Pool::new(Terms::new(), Propositions::new()), Vec::new());
        if let Some(outline) = &mut outline {
            pool = Pool::new(std::mem::take(&mut outline.terms), std::mem::take(&mut outline.propositions));
            for statement in &outline.statements {
                let Some(rule) = &statement.rule else { continue };
                for operand in &rule.operands {
                    let spelling = |text| Spelling::of_text(text, &rule.variables, operand.is_comparison);
                    pool.spell_written(
                        operand.term,
                        spelling(&operand.text),
                        operand.negation.as_deref().map(spelling),
                    );
                }
                drafts.push(Draft {
                    name: rule.name.clone(),
                    variables: rule.variables.clone(),
                    body: rule.body,
                });
            }
        } else {
            let named = spec
                .rules()
                .iter()
                .filter_map(|rule| Some((Some(rule.name().to_owned()), rule.spec().formula()?)));
            for (name, formula) in named.chain(spec.rules().is_empty().then_some((None, formula))) {
                let is_plain = |name: &String| name.chars().all(char::is_alphanumeric);
                let (own, usual) = (formula.traces().to_vec(), variables(formula.arity()));
                let is_named = own
                    .iter()
                    .enumerate()
                    .all(|(place, name)| is_plain(name) && !own[..place].contains(name))
                    && own.iter().all(|name| name.starts_with(char::is_alphabetic));
                drafts.push(Draft {
                    name,
                    variables: if is_named { own } else { usual },
                    body: pool.import(formula),
                });
            }
        }
        let is_universal = formula.quantifier() == Quantifier::Forall;
        if let [whole @ Draft { name: None, .. }] = &drafts.clone()[..]
            && is_universal
        {
            drafts =
                pool.conjuncts(whole.body).into_iter().map(|body| Draft { body, ..whole.clone() }).collect();
        }
        let entry = |(origin, draft)| Entry {
            draft,
            origin,
            label: spec.rules().get(origin).map(ToString::to_string),
        };
        let (rules, quantifier) = (
            drafts.into_iter().enumerate().map(entry).collect(),
            if is_universal { "forall" } else { "exists" },
        );
        Ok(Self { pool, rules, written, outline, quantifier })
    }

    /// The policy with these rules, and for each of them whether its text is new.
    fn text(&mut self, rules: &[Entry]) -> (String, Vec<bool>) {
        let drafts: Vec<Draft> = rules.iter().map(|rule| rule.draft.clone()).collect();
        let Some(outline) = &self.outline else {
            return (self.pool.policy_text(self.quantifier, &drafts, true), vec![true; rules.len()]);
        };
        let (mut text, mut are_new, mut origin) = (String::new(), Vec::new(), 0);
        for statement in &outline.statements {
            let new = match &statement.rule {
                None => statement.text.clone(),
                Some(whole) if whole.name.is_none() => {
                    are_new = vec![true; rules.len()];
                    self.pool.policy_text(self.quantifier, &drafts, false).trim_end().to_owned()
                }
                Some(old) => {
                    origin += 1;
                    let Ok(place) = rules.binary_search_by_key(&(origin - 1), |rule| rule.origin) else {
                        continue;
                    };
                    let (body, size) = (drafts[place].body, size_of_text(&statement.text));
                    let new_size = self.pool.size(body);
                    // Rules may lean on one another's new forms, so one that has changed is never put back.
                    let is_new = body != old.body
                        || new_size < size
                        || new_size == size && self.pool.traces(body).len() < old.variables.len();
                    are_new.push(is_new);
                    match is_new {
                        true => self
                            .pool
                            .policy_text(self.quantifier, &drafts[place..=place], false)
                            .trim_end()
                            .to_owned(),
                        false => statement.text.clone(),
                    }
                }
            };
            text.extend([&statement.above[..], &new, &statement.beside, "\n"]);
        }
        (text + &outline.ending, are_new)
    }

    /// Whether each new text, as it is read back, is proved to be its rule.
    fn reads_back(
        &mut self,
        spec: &Spec,
        rules: &[Entry],
        are_new: &[bool],
        limits: &Limits,
    ) -> Result<bool> {
        let read: Vec<&Spec> = if spec.rules().is_empty() {
            vec![spec]
        } else {
            spec.rules().iter().map(|rule| rule.spec()).collect()
        };
        let effort = Effort::new(limits, 1);
        for ((rule, spec), _) in rules.iter().zip(&read).zip(are_new).filter(|(_, is_new)| **is_new) {
            let Some(formula) = spec.formula() else { return Ok(false) };
            let mut bodies = [rule.draft.body, self.pool.import(formula)];
            if self.quantifier == "exists" {
                bodies = bodies.map(|body| self.pool.add(Term::Not(body)));
            }
            let arity = rule.draft.variables.len();
            let [a, b] = [self.pool.formula(&bodies[..1], arity)?, self.pool.formula(&bodies[1..], arity)?];
            for (from, to) in [(&a, &b), (&b, &a)].into_iter().filter(|_| bodies[0] != bodies[1]) {
                let escape =
                    |limits: &Limits| Property::Formula(from).escape_from(Property::Formula(to), limits);
                if !matches!(effort.solving(effort.left(), escape)?, Some(None)) {
                    return Ok(false);
                }
            }
        }
        Ok(read.len() == rules.len())
    }
}

/// What the result does without.
fn savings(old: &Spec, new: &Spec) -> Vec<String> {
    let names = old.propositions().iter().map(|(_, name)| name);
    let gone: Propositions = names.filter(|name| new.propositions().get(name).is_none()).collect();
    let buses = gone.buses();
    let mut named =
        Vec::from_iter(buses.iter().take(MOST_NAMED).map(|bus| format!("`{}`", printable(&bus.to_string()))));
    named.extend((buses.len() > MOST_NAMED).then(|| format!("{} more", buses.len() - MOST_NAMED)));
    let signals = (!named.is_empty())
        .then(|| format!("{} {} not matter", listed(&named), if gone.len() == 1 { "does" } else { "do" }));
    let traces = (new.arity() < old.arity()).then(|| match new.arity() {
        1 => format!("one trace suffices, where {} are quantified", old.arity()),
        arity => format!("{arity} traces suffice, where {} are quantified", old.arity()),
    });
    traces.into_iter().chain(signals).collect()
}

/// The rules of a formula, each with its text: its named rules, or else its conjuncts.
pub(super) fn rules_of(
    spec: &Spec,
    formula: &Formula,
    most_bytes: usize,
    limits: &Limits,
) -> Result<Vec<(String, Formula)>> {
    let Source { mut pool, rules, .. } = Source::new(spec, formula, limits)?;
    let rule = |Entry { draft, .. }: Entry| {
        let name = draft.name.as_ref().map(|name| format!("{name}: ")).unwrap_or_default();
        Ok((
            printable(&(name + &pool.body_text(&draft, most_bytes))),
            pool.formula(&[draft.body], draft.variables.len())?,
        ))
    };
    rules.into_iter().map(rule).collect()
}

pub(super) fn rewritten(spec: &Spec, formula: &Formula, limits: &Limits) -> Result<Simplified> {
    let mut source = Source::new(spec, formula, limits)?;
    let is_existential = source.quantifier == "exists";
    let Shrunk { mut rules, mut notes } =
        shrink(&mut source.pool, source.rules.clone(), is_existential, &Effort::new(limits, PARTS))?;
    if rules.is_empty() {
        let (always, first): (TermId, _) = (source.pool.constant(true), source.rules[0].clone());
        rules.push(Entry { draft: Draft { body: always, ..first.draft }, ..first });
    }
    let given = source.written.map(|(text, _)| size_of_text(text));
    let options =
        source.written.map(|(_, options)| options.clone()).unwrap_or_default().with_dialect(Dialect::Native);
    // Without definitions of our own, the text is as long as the terms are when written out.
    let is_printable = source.outline.is_none()
        || rules
            .iter()
            .filter(|rule| {
                rule.draft.name.is_none() || rule.draft.body != source.rules[rule.origin].draft.body
            })
            .all(|rule| Some(source.pool.size(rule.draft.body)) <= given);
    let mut is_proved = true;
    if is_printable {
        let (text, are_new) = source.text(&rules);
        if given.is_none_or(|given| size_of_text(&text) <= given) {
            let new = match Spec::parse_with(&text, &options, limits) {
                Err(error) if error.kind() == ksafe_core::ErrorKind::Input => None,
                new => Some(new?),
            };
            if let Some(new) = new
                && source.reads_back(&new, &rules, &are_new, limits)?
            {
                if source.pool.value(rules[0].draft.body) != Some(false) {
                    notes.extend(savings(spec, &new));
                }
                return Ok(Simplified::new(text, new, given, notes));
            }
            is_proved = false;
        }
    }
    let (text, _) = source.written.ok_or_else(not_proved)?;
    let reason = if is_proved {
        "it would be longer in our wording"
    } else {
        "its new wording could not be proved the same"
    };
    notes.push(format!("the formula is left as it is, because {reason}"));
    Ok(Simplified::new(format!("{}\n", text.trim()), spec.clone(), given, notes))
}
