//! The things that can be bounded.

/// One thing that [`Limits`](crate::Limits) bounds.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Limit {
    /// Decision-diagram nodes in one table. By default, one for each 80 bytes of [`Limit::Memory`].
    Nodes,
    /// States of one automaton. By default, one for each KiB of [`Limit::Memory`].
    States,
    /// Milliseconds for one call. Unlimited by default.
    Time,
    /// Bytes of working memory. By default half of the machine's, and at most 4 GiB.
    Memory,
    /// Bytes of an input that is read whole, and of one line of a stream.
    FileSize,
    /// Depth of a formula.
    Nesting,
    /// Quantifiers of a formula, and the arity of an automaton.
    Quantifiers,
    /// Propositions of a formula or an automaton.
    Propositions,
    /// The `n` of `X[n]`, `F[m..n]` and the other bounded operators.
    Delay,
    /// Membership queries of one learning run. Unlimited by default.
    Queries,
    /// Steps that a bounded search unrolls. Unlimited by default.
    Depth,
    /// Nodes of one guard's shared diagram in the stable text and JSON.
    GuardSize,
    /// Steps of the search for a short formula. The default takes a few seconds.
    Effort,
}

impl Limit {
    pub(crate) const COUNT: usize = Self::Effort as usize + 1;

    /// The most that any setting allows. States and nodes have 32-bit numbers, which must also hold a flag,
    /// both kinds together, and what one batch of work adds between two looks at the limit.
    pub(crate) fn ceiling(self) -> u64 {
        if matches!(self, Self::Nodes | Self::States) { 1 << 29 } else { u64::MAX }
    }

    pub(crate) fn unit(self) -> &'static str {
        match self {
            Self::Nodes => "diagram nodes",
            Self::States => "states",
            Self::Time => "ms",
            Self::Memory => "bytes of memory",
            Self::FileSize => "bytes of input",
            Self::Nesting => "levels of nesting",
            Self::Quantifiers => "quantifiers",
            Self::Propositions => "propositions",
            Self::Delay => "steps of delay",
            Self::Queries => "membership queries",
            Self::Depth => "steps of search depth",
            Self::GuardSize => "nodes in one printed guard",
            Self::Effort => "steps of search",
        }
    }
}
