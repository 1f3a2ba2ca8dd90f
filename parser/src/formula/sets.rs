//! Sets of propositions, and `x =_I y`, which says that two traces agree on one.

use ksafe_core::{Error, Limit, Result, Term, nearest_name};
use rustc_hash::FxHashSet;

use super::builder::Topic;
use super::lexeme::{index, is_variable_char, is_word_char, skip_blank};
use super::native::is_name_char;
use super::precedence::Parser;
use super::value::Value;
use crate::cursor::{Cursor, shown};
use crate::signals::{Role, Signals, name_and_stems};

const ROLES: [(&str, Role); 3] = [("inputs", Role::Input), ("state", Role::State), ("outputs", Role::Output)];

/// Sets nest by recursion, and nobody writes them deeper.
const DEEPEST: usize = 32;

/// A name in which `*` may stand for any text, also between brackets.
fn pattern<'a>(cursor: &mut Cursor<'a>) -> &'a str {
    let start = cursor.offset();
    while !cursor.take_while(|c| is_name_char(c) || c == '*').is_empty()
        || cursor.offset() > start
            && (cursor.parse(index).is_some() || cursor.eat("[*]") || cursor.eat("<*>"))
    {}
    cursor.since(start)
}

/// The role, if this word and what follows it are `inputs()` or its like.
fn role(word: &str, ahead: &mut Cursor<'_>) -> Option<Role> {
    ROLES.iter().find(|(name, _)| *name == word && ahead.eat("()")).map(|&(_, role)| role)
}

impl<'a, 'o> Parser<'a, 'o> {
    /// If `=_` or `!=_` comes next: the place after it, and which of the two it is.
    pub(super) fn set_relation(&self, mut ahead: Cursor<'a>) -> Option<(Cursor<'a>, bool)> {
        skip_blank(&mut ahead).ok()?;
        let equal = ahead.eat("=_");
        (equal || ahead.eat("!=_") || ahead.eat("≠_")).then_some((ahead, equal))
    }

    /// The `I y` of `x =_I y`.
    pub(super) fn set_equality(&mut self, left: usize, equal: bool) -> Result<Value<'a>> {
        let start = self.cursor.offset();
        let names = self.set()?;
        let offset = self.cursor.offset();
        let right = match self.cursor.take_while(is_variable_char) {
            "" => return Err(self.cursor.expected("a trace variable")),
            variable => self.at(offset, self.builder.trace(variable))?,
        };
        if left == right {
            self.note_same_sides(start);
        }
        let agree = self.builder.agree(names.iter().map(|name| (&name[..], &name[..])), (left, right));
        let agree = self.at(start, agree)?;
        Ok(Value::Term(if equal { agree } else { self.builder.add(Term::Not(agree)) }))
    }

    /// Whether what a `let` defines here is a set.
    pub(super) fn is_set_ahead(&self) -> bool {
        let mut ahead = self.cursor;
        let word = ahead.take_while(is_word_char);
        let stands_alone = !ahead.rest.starts_with(['[', '<', '{', '.', '(']);
        self.cursor.peek() == Some(b'{')
            || role(word, &mut ahead).is_some()
            || stands_alone && self.defined.sets.contains_key(word)
    }

    /// A set where no proposition can stand: outside braces.
    pub(super) fn set(&mut self) -> Result<Vec<String>> {
        self.difference(0)
    }

    /// `a - b - ...`, inside so many braces.
    fn difference(&mut self, depth: usize) -> Result<Vec<String>> {
        let mut kept = self.set_operand(depth)?;
        loop {
            self.skip()?;
            if !self.cursor.eat("-") && !self.cursor.eat("−") && !self.cursor.eat("\\") {
                return Ok(kept);
            }
            self.skip()?;
            let (start, removed) = (self.cursor.offset(), self.set_operand(depth)?);
            self.at(start, self.admit_removal(&kept, &removed))?;
            let (removed, before): (FxHashSet<&str>, _) =
                (removed.iter().map(|name| &name[..]).collect(), kept.len());
            kept.retain(|name| match self.builder.signals {
                Some(signals) => !signals.ways_to_name(name).any(|name| removed.contains(name)),
                None => !name_and_stems(name).any(|name| removed.contains(name)),
            });
            if kept.len() == before && !removed.is_empty() {
                self.note_at(start, Topic::NothingRemoved, || {
                    "a `-` removes nothing from its set".to_owned()
                });
            }
        }
    }

    /// What is removed never reaches the formula, so a misspelt name must be caught here.
    fn admit_removal(&self, kept: &[String], removed: &[String]) -> Result<()> {
        let known = || kept.iter().flat_map(|name| name_and_stems(name));
        let listed: FxHashSet<&str> = known().collect();
        let mut strangers = removed.iter().filter(|name| !listed.contains(&name[..]));
        let fault = match self.builder.signals {
            Some(signals) => strangers.find(|name| !signals.has_bit(name)).map(|name| signals.lack_of(name)),
            None => strangers.next().map(|name| {
                let hint = nearest_name(name, known()).map(|near| format!("; did you mean {}?", shown(near)));
                format!(
                    "{} is not in the set that it is removed from{}",
                    shown(name),
                    hint.unwrap_or_default()
                )
            }),
        };
        fault.map_or(Ok(()), |fault| Err(Error::input(fault)))
    }

    fn set_operand(&mut self, depth: usize) -> Result<Vec<String>> {
        let (start, mut ahead) = (self.cursor.offset(), self.cursor);
        if self.cursor.eat("{") {
            return self.braced_set(depth + 1, start);
        }
        let word = ahead.take_while(is_word_char);
        if let Some(role) = role(word, &mut ahead) {
            self.cursor = ahead;
            return self.at(start, self.with_role(word, role));
        }
        if depth > 0 {
            return self.set_member();
        }
        self.cursor = ahead;
        self.defined.sets.get(word).cloned().ok_or_else(|| match word {
            "" => self.cursor.expected("a set, such as `{a, b}`"),
            _ => self.cursor.error_at(start, self.lack_of_set(word)),
        })
    }

    fn lack_of_set(&self, word: &str) -> String {
        let mut known: Vec<&str> = self.defined.sets.keys().copied().collect();
        known.sort_unstable();
        let roles = || ROLES.iter().map(|(name, _)| *name);
        let hint = match (
            nearest_name(word, known),
            roles().find(|&name| name == word).or(nearest_name(word, roles())),
        ) {
            (Some(near), _) => format!("did you mean {}?", shown(near)),
            (None, Some(role)) => format!("did you mean `{role}()`?"),
            (None, None) => "define it before the quantifiers, as in `let I = {a, b};`".to_owned(),
        };
        format!("there is no set {}; {hint}", shown(word))
    }

    fn braced_set(&mut self, depth: usize, start: usize) -> Result<Vec<String>> {
        if depth > DEEPEST {
            return Err(self.cursor.error_at(start, format!("sets nest at most {DEEPEST} deep")));
        }
        let (mut names, mut bytes) = (Vec::new(), 0);
        loop {
            self.skip()?;
            if self.cursor.eat("}") {
                return Ok(names);
            }
            let members = self.difference(depth)?;
            bytes += members.iter().map(String::len).sum::<usize>();
            names.extend(members);
            self.at(start, self.builder.limits.admit(Limit::Propositions, names.len()))?;
            self.at(start, self.builder.limits.admit(Limit::Memory, bytes))?;
            if !self.cursor.eat(",") && self.cursor.peek() != Some(b'}') {
                return Err(self.cursor.expected("`,` or `}`"));
            }
        }
    }

    fn signals_for(&self, what: &str) -> Result<&'o Signals> {
        self.builder.signals.ok_or_else(|| {
            Error::unsupported(format!(
                "{} ranges over the signals of a design; give it with {}",
                shown(what),
                self.builder.signals_option()
            ))
        })
    }

    fn with_role(&self, word: &str, role: Role) -> Result<Vec<String>> {
        match self.signals_for(&format!("{word}()"))?.with_role(role) {
            None => Err(Error::unsupported(format!(
                "this log does not tell which of its signals are `{word}()`; give the design with {}, \
                 or use a pattern such as `{{in_*}}`",
                self.builder.signals_option()
            ))),
            // A design may well have no state, but agreeing on no ports would say nothing.
            Some([]) if role != Role::State => Err(Error::input(format!("there are no `{word}()`"))),
            Some(names) => Ok(names.to_vec()),
        }
    }

    fn matching(&self, pattern: &str) -> Result<Vec<String>> {
        let signals = self.signals_for(pattern)?;
        Some(signals.matching(pattern)).filter(|names| !names.is_empty()).ok_or_else(|| {
            let hint =
                signals.nearest(&pattern.replace('*', "")).map(|near| format!("; it has {}", shown(near)));
            let (pattern, owner) = (shown(pattern), signals.owner());
            Error::input(format!(
                "the pattern {pattern} matches no signal of the {owner}{}",
                hint.unwrap_or_default()
            ))
        })
    }

    /// A proposition, a bus, a pattern or the name of a set.
    fn set_member(&mut self) -> Result<Vec<String>> {
        let start = self.cursor.offset();
        let (word, bare) = match self.cursor.quoted()? {
            Some(word) => (word, None),
            None => match pattern(&mut self.cursor) {
                "" => return Err(self.cursor.expected("a proposition")),
                word if word.contains('*') => return self.at(start, self.matching(word)),
                word => (word.into(), Some(word)),
            },
        };
        let bits = self.cursor.parse(|input| self.defined.constants.range(input));
        match (bits, bare.and_then(|word| self.defined.sets.get(word))) {
            (Some(bits), _) => self.at(start, self.builder.expand(&word, bits)),
            (None, Some(set)) => Ok(set.clone()),
            (None, None) => {
                self.defined.listed.extend(bare.map(|word| (word, start)));
                Ok(self
                    .builder
                    .signals
                    .and_then(|all| all.bits(&word))
                    .unwrap_or_else(|| vec![word.into_owned()]))
            }
        }
    }
}
