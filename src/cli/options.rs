//! The options that all commands share.

use std::fmt::Display;
use std::path::PathBuf;
use std::str::FromStr;
use std::time::Duration;

use clap::builder::{PossibleValuesParser, TypedValueParser};
use ksafe::{Dialect, Error, Heuristic, HoaWords, Limit, Limits};

#[derive(clap::Args)]
pub struct Options {
    /// Read formulas in this dialect [default: detected from the text]
    #[arg(long, global = true, help_heading = "Input", value_name = "NAME", value_parser = one_of::<Dialect>(Dialect::ALL))]
    pub dialect: Option<Dialect>,
    /// An AIGER or Verilog file, whose signals buses, patterns and macros range over
    #[arg(long = "circuit", global = true, help_heading = "Input", value_name = "FILE")]
    pub signals_from: Option<PathBuf>,
    /// Read the marked states of an HOA automaton as final states
    #[arg(long, global = true, help_heading = "Input")]
    pub hoa_finite: bool,
    /// Which words another tool's HOA automaton accepts [default: good for a monitor, else bad]
    #[arg(long, global = true, help_heading = "Input", value_name = "WORDS", conflicts_with = "hoa_finite", value_parser = one_of::<HoaWords>(HoaWords::ALL))]
    pub hoa_accepts: Option<HoaWords>,

    /// Tell on standard error what was chosen, and what it cost
    #[arg(long, short, global = true, help_heading = "Diagnosis")]
    pub verbose: bool,
    /// Switch off shortcuts, which change only the speed; `ksafe --help` lists them
    #[arg(long, global = true, help_heading = "Diagnosis", hide_short_help = true, value_name = "HEURISTICS", value_delimiter = ',', hide_possible_values = true, value_parser = one_of::<Heuristic>(Heuristic::all()))]
    without: Vec<Heuristic>,

    /// Threads to use; the output is the same for any number [default: all cores]
    #[arg(long, global = true, help_heading = "Limits", value_name = "N", value_parser = clap::value_parser!(u16).range(1..=1024))]
    pub threads: Option<u16>,
    /// Stop after so many seconds
    #[arg(long, global = true, help_heading = "Limits", value_name = "SECONDS", value_parser = seconds)]
    timeout: Option<Duration>,
    /// Working memory, such as 500M or 16G [default: half the machine's, at most 4G]
    #[arg(long, global = true, help_heading = "Limits", value_name = "BYTES", value_parser = bytes)]
    max_memory: Option<u64>,
    /// Decision-diagram nodes [default: memory / 80]
    #[arg(long, global = true, help_heading = "Limits", value_name = "N")]
    max_nodes: Option<u64>,
    /// States of one automaton [default: memory / 1024]
    #[arg(long, global = true, help_heading = "Limits", value_name = "N")]
    max_states: Option<u64>,
    /// Size of a specification, a circuit, or one line of a log [default: 1G]
    #[arg(long, global = true, help_heading = "Limits", hide_short_help = true, value_name = "BYTES", value_parser = bytes)]
    max_file_size: Option<u64>,
    /// Depth of a formula [default: 1000000]
    #[arg(long, global = true, help_heading = "Limits", hide_short_help = true, value_name = "N")]
    max_nesting: Option<u64>,
    /// Quantifiers of a formula, and arity of an automaton [default: 32]
    #[arg(long, global = true, help_heading = "Limits", hide_short_help = true, value_name = "N")]
    max_quantifiers: Option<u64>,
    /// Propositions [default: 1000000]
    #[arg(long, global = true, help_heading = "Limits", hide_short_help = true, value_name = "N")]
    max_propositions: Option<u64>,
    /// The n of X[n], G[m..n] and F[m..n] [default: 100000]
    #[arg(long, global = true, help_heading = "Limits", hide_short_help = true, value_name = "N")]
    max_delay: Option<u64>,
    /// Nodes of one guard's diagram in the stable forms [default: 1000000]
    #[arg(long, global = true, help_heading = "Limits", hide_short_help = true, value_name = "N")]
    max_guard_size: Option<u64>,
    /// Steps of the search for a short formula [default: 100000000]
    #[arg(long, global = true, help_heading = "Limits", hide_short_help = true, value_name = "N")]
    max_effort: Option<u64>,
}

impl Options {
    /// The options for reading a SPEC that are given.
    pub fn for_specs(&self) -> impl Iterator<Item = &'static str> {
        let all = [
            ("--dialect", self.dialect.is_some()),
            ("--circuit", self.signals_from.is_some()),
            ("--hoa-finite", self.hoa_finite),
            ("--hoa-accepts", self.hoa_accepts.is_some()),
        ];
        all.into_iter().filter(|option| option.1).map(|option| option.0)
    }

    pub fn limits(&self) -> Limits {
        let chosen = [
            (Limit::Memory, self.max_memory),
            (Limit::Nodes, self.max_nodes),
            (Limit::States, self.max_states),
            (Limit::FileSize, self.max_file_size),
            (Limit::Nesting, self.max_nesting),
            (Limit::Quantifiers, self.max_quantifiers),
            (Limit::Propositions, self.max_propositions),
            (Limit::Delay, self.max_delay),
            (Limit::GuardSize, self.max_guard_size),
            (Limit::Effort, self.max_effort),
        ];
        let limits =
            Limits::default().with_setting_names(|limit| flag(limit).to_owned()).with_option_names(option);
        let limits = self.without.iter().copied().fold(limits, Limits::without);
        let limits = self.timeout.into_iter().fold(limits, Limits::with_time);
        chosen
            .into_iter()
            .filter_map(|(limit, most)| Some((limit, most?)))
            .fold(limits, |all, (limit, most)| all.with(limit, most))
    }
}

/// The option that sets a limit.
fn flag(limit: Limit) -> &'static str {
    match limit {
        Limit::Nodes => "--max-nodes",
        Limit::States => "--max-states",
        Limit::Time => "--timeout",
        Limit::Memory => "--max-memory",
        Limit::FileSize => "--max-file-size",
        Limit::Nesting => "--max-nesting",
        Limit::Quantifiers => "--max-quantifiers",
        Limit::Propositions => "--max-propositions",
        Limit::Delay => "--max-delay",
        Limit::Queries => "--max-queries",
        Limit::Depth => "--max-depth",
        Limit::GuardSize => "--max-guard-size",
        Limit::Effort => "--max-effort",
        _ => "one of the options under \"Limits\" in --help",
    }
}

/// The option that stands for a method of the library, such as `ParseOptions::with_dialect`.
fn option(method: &str) -> String {
    match method {
        "CompileOptions::with_closure" => "`compile --closure`".to_owned(),
        "ParseOptions::with_signals" => "--circuit".to_owned(),
        "TraceOptions::with_format" => "--trace-format".to_owned(),
        "CheckOptions::with_engine(Engine::Builtin)" => "--engine builtin".to_owned(),
        "ParseOptions::with_finite_hoa" => "--hoa-finite".to_owned(),
        "ParseOptions::with_hoa_words(HoaWords::Good)" => "--hoa-accepts good".to_owned(),
        _ => format!("--{}", method.rsplit("with_").next().unwrap_or(method).replace('_', "-")),
    }
}

/// The end of the long help.
pub fn heuristics() -> String {
    let line = |heuristic: Heuristic| format!("\n  {:<22} {}", heuristic.to_string(), heuristic.purpose());
    Heuristic::all()
        .map(line)
        .fold("Shortcuts that --without switches off:".to_owned(), |all, line| all + &line)
}

/// Parses one of a library enum's values, and lists them in help and completions.
pub fn one_of<T>(all: impl IntoIterator<Item: Display>) -> impl TypedValueParser<Value = T>
where
    T: FromStr<Err = Error> + Clone + Send + Sync + 'static,
{
    PossibleValuesParser::new(all.into_iter().map(|value| value.to_string()))
        .try_map(|name| name.parse::<T>())
}

/// The name in `NAME` or `!NAME`, and the level at which it is active.
pub fn level(text: &str) -> (&str, bool) {
    text.strip_prefix(['!', '~']).map_or((text, true), |name| (name, false))
}

pub fn seconds(text: &str) -> Result<Duration, &'static str> {
    let seconds = text.strip_suffix('s').unwrap_or(text).parse().ok();
    seconds
        .and_then(|seconds| Duration::try_from_secs_f64(seconds).ok())
        .ok_or("expected a number of seconds")
}

fn bytes(text: &str) -> Result<u64, &'static str> {
    let (digits, unit) = text.split_at(text.find(|c: char| !c.is_ascii_digit()).unwrap_or(text.len()));
    let unit = unit.to_ascii_uppercase();
    let power = ["", "K", "M", "G", "T"]
        .iter()
        .position(|&known| known == unit.trim_end_matches('B').trim_end_matches('I'));
    let amount =
        digits.parse::<u64>().ok().zip(power).and_then(|(count, power)| count.checked_mul(1 << (10 * power)));
    amount.ok_or("expected a whole number of bytes, with an optional K, M, G or T")
}
