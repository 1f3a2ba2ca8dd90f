//! Each dialect's operators: their spellings and their precedence.

use crate::dialect::Dialect;
use Grouping::{Alone, Left, Right, Single};
use Infix::*;
use Prefix::*;

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Infix {
    And,
    Or,
    Xor,
    Implies,
    Iff,
    Equal,
    Unequal,
    Less,
    AtMost,
    Greater,
    AtLeast,
    Plus,
    Minus,
    Times,
    Until,
    WeakUntil,
    Release,
    StrongRelease,
    Since,
    Trigger,
}

impl Infix {
    pub fn compares(self) -> bool {
        matches!(self, Equal | Unequal | Less | AtMost | Greater | AtLeast)
    }

    pub fn calculates(self) -> bool {
        matches!(self, Plus | Minus | Times)
    }

    pub fn waits(self) -> bool {
        matches!(self, Until | WeakUntil | Release | StrongRelease | Since | Trigger)
    }
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Prefix {
    Not,
    Next,
    Finally,
    Globally,
    Previous,
    WeakPrevious,
    Once,
    Historically,
}

impl Prefix {
    /// The letters of our own dialect, which has the past too.
    pub fn of_any_letter(letter: u8) -> Option<Self> {
        match letter {
            b'Y' => Some(Previous),
            b'Z' => Some(WeakPrevious),
            b'O' => Some(Once),
            b'H' => Some(Historically),
            _ => Self::of_letter(letter),
        }
    }

    /// The letters that all dialects have.
    pub fn of_letter(letter: u8) -> Option<Self> {
        match letter {
            b'X' => Some(Next),
            b'F' => Some(Finally),
            b'G' => Some(Globally),
            _ => None,
        }
    }
}

/// What is written as `name(operand)`.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Function {
    Prev,
    Next,
    Stable,
    Rose,
    Fell,
    Signed,
}

pub(super) const FUNCTIONS: &[(&str, Function)] = &[
    ("prev", Function::Prev),
    ("next", Function::Next),
    ("stable", Function::Stable),
    ("rose", Function::Rose),
    ("fell", Function::Fell),
    ("signed", Function::Signed),
];

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Grouping {
    Left,
    Right,
    /// A chain at this level is an error.
    Single,
    /// Any other infix operator beside it is an error.
    Alone,
}

/// The level of all prefix operators. Only comparisons and arithmetic can bind tighter.
pub(super) const PREFIX_LEVEL: u8 = 8;

/// An infix operator of one dialect. A higher level binds tighter.
pub(super) struct Operator {
    pub infix: Infix,
    pub level: u8,
    grouping: Grouping,
    spellings: &'static [&'static str],
}

/// What becomes of `a op1 b op2 c`.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Meeting {
    FirstBinds,
    SecondBinds,
    /// One conjunction or disjunction of three.
    Chain,
    Ambiguous,
}

impl Operator {
    #[inline]
    pub fn meets(&self, second: &Self) -> Meeting {
        match (self.grouping, second.grouping) {
            _ if self.infix == second.infix && matches!(self.infix, And | Or) => Meeting::Chain,
            (Alone, _) | (_, Alone) => Meeting::Ambiguous,
            _ if self.level > second.level => Meeting::FirstBinds,
            _ if self.level < second.level => Meeting::SecondBinds,
            (Left, _) => Meeting::FirstBinds,
            (Right, _) => Meeting::SecondBinds,
            (Single, _) => Meeting::Ambiguous,
        }
    }

    pub fn name(&self) -> &'static str {
        self.spellings[0]
    }
}

pub(super) struct Grammar {
    /// The prefix operators that are not letters.
    pub prefixes: &'static [(&'static str, Prefix)],
    /// An operator whose spelling begins that of another comes after it.
    infixes: &'static [Operator],
    pub constants: &'static [(&'static str, bool)],
}

impl Grammar {
    pub fn of(dialect: Dialect) -> &'static Self {
        match dialect {
            Dialect::Native | Dialect::RvHyper | Dialect::McHyper => &NATIVE,
            Dialect::EaHyper => &EAHYPER,
            Dialect::AutoHyper => &AUTOHYPER,
            Dialect::AutoHyperOld => &AUTOHYPER_OLD,
            Dialect::HyperQb1 => &HYPERQB1,
            Dialect::HyperQb2 => &HYPERQB2,
            Dialect::BosyHyper => &BOSYHYPER,
        }
    }

    pub fn in_braces(dialect: Dialect) -> &'static Self {
        if dialect == Dialect::AutoHyperOld { &BRACED_OLD } else { &BRACED }
    }

    /// The infix operator that `text` starts with, in its longest spelling.
    #[inline]
    pub fn infix_at(&self, text: &str) -> Option<(&'static Operator, &'static str)> {
        let first = *text.as_bytes().first()?;
        self.infixes.iter().find_map(|operator| {
            let fits = |spelling: &&&str| spelling.as_bytes()[0] == first && text.starts_with(**spelling);
            let longest = operator.spellings.iter().filter(fits).max_by_key(|spelling| spelling.len())?;
            Some((operator, *longest))
        })
    }

    pub fn operator(&self, infix: Infix) -> Option<&'static Operator> {
        self.infixes.iter().find(|operator| operator.infix == infix)
    }

    pub fn constant(&self, word: &str) -> Option<bool> {
        self.constants.iter().find(|(spelling, _)| *spelling == word).map(|&(_, value)| value)
    }
}

const fn op(infix: Infix, level: u8, grouping: Grouping, spellings: &'static [&'static str]) -> Operator {
    Operator { infix, level, grouping, spellings }
}

/// `1` and `0` are missing because they are read as numbers.
const ANY_CASE: &[(&str, bool)] =
    &[("true", true), ("false", false), ("True", true), ("False", false), ("TRUE", true), ("FALSE", false)];

static NATIVE: Grammar = Grammar {
    prefixes: &[
        ("!", Not),
        ("~", Not),
        ("¬", Not),
        ("<>", Finally),
        ("◇", Finally),
        ("◊", Finally),
        ("♢", Finally),
        ("⋄", Finally),
        ("[]", Globally),
        ("□", Globally),
        ("◻", Globally),
        ("☐", Globally),
        ("○", Next),
        ("◯", Next),
    ],
    infixes: &[
        op(And, 4, Left, &["&", "&&", "/\\", "∧"]),
        op(Iff, 1, Right, &["<->", "<=>", "<-->", "↔", "⇔", "⟷", "⟺"]),
        op(Or, 2, Left, &["|", "||", "\\/", "∨"]),
        op(Implies, 1, Right, &["->", "=>", "-->", "→", "⇒", "⟶", "⟹"]),
        op(Xor, 3, Left, &["xor", "^", "⊕"]),
        op(Until, 5, Right, &["U", "𝒰"]),
        op(WeakUntil, 5, Right, &["W", "𝒲"]),
        op(Release, 5, Right, &["R", "V", "ℛ"]),
        op(StrongRelease, 5, Right, &["M"]),
        op(Equal, 9, Single, &["=", "=="]),
        op(Unequal, 9, Single, &["!=", "≠"]),
        op(AtMost, 9, Single, &["<=", "≤"]),
        op(AtLeast, 9, Single, &[">=", "≥"]),
        op(Less, 9, Single, &["<"]),
        op(Greater, 9, Single, &[">"]),
        op(Plus, 10, Left, &["+"]),
        op(Minus, 10, Left, &["-", "−"]),
        op(Since, 5, Right, &["S"]),
        op(Trigger, 5, Right, &["T"]),
    ],
    constants: ANY_CASE,
};

static EAHYPER: Grammar = Grammar {
    prefixes: &[("!", Not), ("~", Not)],
    infixes: &[
        op(And, 3, Left, &["&"]),
        op(Or, 3, Left, &["|"]),
        op(Iff, 2, Left, &["<->", "<=>"]),
        op(Implies, 2, Left, &["->", "=>"]),
        op(Until, 1, Right, &["U"]),
        op(WeakUntil, 1, Right, &["W"]),
        op(Release, 1, Right, &["R"]),
    ],
    constants: &[("True", true), ("False", false)],
};

const AUTOHYPER_INFIXES: &[Operator] = &[
    op(Equal, 9, Single, &["="]),
    op(Until, 5, Left, &["U"]),
    op(WeakUntil, 5, Left, &["W"]),
    op(Release, 5, Left, &["R"]),
    op(StrongRelease, 5, Left, &["M"]),
    op(And, 4, Left, &["&"]),
    op(Or, 3, Left, &["|"]),
    op(Implies, 2, Left, &["->"]),
    op(Iff, 1, Single, &["<->"]),
    op(Xor, 1, Single, &["xor"]),
];

static AUTOHYPER_OLD: Grammar =
    Grammar { prefixes: &[("!", Not)], infixes: AUTOHYPER_INFIXES, constants: ANY_CASE };

/// The same without `=`, which has moved into the braces.
static AUTOHYPER: Grammar =
    Grammar { prefixes: &[("!", Not)], infixes: AUTOHYPER_INFIXES.split_at(1).1, constants: ANY_CASE };

/// Between AutoHyper's braces, where `+` binds at this level.
const fn braced(plus: u8) -> [Operator; 14] {
    [
        op(And, 4, Left, &["&"]),
        op(Or, 3, Left, &["|"]),
        op(Xor, 3, Left, &["xor"]),
        op(Iff, 2, Left, &["<->"]),
        op(Implies, 1, Right, &["->"]),
        op(Equal, 9, Left, &["="]),
        op(Unequal, 9, Left, &["!="]),
        op(AtMost, 9, Left, &["<="]),
        op(AtLeast, 9, Left, &[">="]),
        op(Less, 9, Left, &["<"]),
        op(Greater, 9, Left, &[">"]),
        op(Minus, 10, Left, &["-"]),
        op(Plus, plus, Left, &["+"]),
        op(Times, 12, Left, &["*"]),
    ]
}

/// AutoHyper's own expressions, in which `a - b + c` is `a - (b + c)`.
static BRACED: Grammar = Grammar { prefixes: &[("!", Not)], infixes: &braced(11), constants: ANY_CASE };

/// NuSMV's, which the old AutoHyper has.
static BRACED_OLD: Grammar = Grammar { prefixes: &[("!", Not)], infixes: &braced(10), constants: ANY_CASE };

static HYPERQB1: Grammar = Grammar {
    prefixes: &[("~", Not), ("!", Not)],
    infixes: &[
        op(Iff, 5, Alone, &["<->"]),
        op(Implies, 4, Right, &["->"]),
        op(Or, 3, Right, &["\\/"]),
        op(And, 2, Right, &["/\\"]),
        op(Until, 1, Single, &["U"]),
        op(Release, 1, Single, &["R"]),
    ],
    constants: ANY_CASE,
};

static HYPERQB2: Grammar = Grammar {
    prefixes: &[("~", Not)],
    infixes: &[
        op(Release, 6, Right, &["R"]),
        op(Until, 5, Right, &["U"]),
        op(And, 4, Right, &["&"]),
        op(Or, 3, Right, &["|"]),
        op(Implies, 2, Right, &["->"]),
        op(Equal, 1, Right, &["="]),
    ],
    constants: ANY_CASE,
};

static BOSYHYPER: Grammar = Grammar {
    prefixes: &[("!", Not), ("~", Not), ("¬", Not), ("<>", Finally), ("[]", Globally)],
    infixes: &[
        op(Until, 5, Left, &["U"]),
        op(WeakUntil, 5, Left, &["W"]),
        op(Release, 5, Left, &["R", "V"]),
        op(And, 4, Left, &["&&", "&", "*", "/\\", "∧"]),
        op(Or, 3, Left, &["||", "|", "+", "\\/", "∨"]),
        op(Implies, 2, Left, &["->", "-->", "=>"]),
        op(Iff, 1, Left, &["<->", "<-->", "<=>"]),
    ],
    constants: ANY_CASE,
};
