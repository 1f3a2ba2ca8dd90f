//! `ksafe learn`.

use std::io::{Write, stderr, stdin};
use std::path::{Path, PathBuf};
use std::time::Duration;

use ksafe::learn::{
    Algorithm, Learned, Learner, PersonTeacher, ProgramTeacher, Round, Sampling, SpecTeacher, Teacher,
};
use ksafe::{Error, ErrorKind, Limit, Limits, Result};

use crate::compile::Destination;
use crate::options::{one_of, seconds};
use crate::session::Session;
use crate::{Exit, console, output};

const PATIENCE: Duration = Duration::from_secs(60);

const AFTER_HELP: &str = "\
Examples:
  ksafe learn 'forall x, y. a_x & G(a_x <-> a_y)' --algorithm table --explain
  ksafe learn --teacher 'python3 checker.py' --journal answers.jsonl -o policy.ksafe";

/// Learn a property by asking a teacher, and print its canonical automaton
#[derive(clap::Args)]
#[command(after_help = AFTER_HELP)]
pub struct Args {
    #[command(flatten)]
    source: Source,
    #[command(flatten)]
    destination: Destination,
    /// `table` is the paper's L*_Hyper, for few propositions only
    #[arg(long, value_name = "NAME", default_value_t, value_parser = one_of::<Algorithm>(Algorithm::ALL))]
    algorithm: Algorithm,
    /// Print each round's table, hypothesis and counterexample on standard error
    #[arg(long)]
    explain: bool,
    /// Record each answer in this file, and resume from those that are in it
    #[arg(long, value_name = "FILE")]
    journal: Option<PathBuf>,
    /// Repeat each question until one answer leads by N, for a teacher that is sometimes wrong
    #[arg(long, value_name = "N", default_value_t = 1, value_parser = clap::value_parser!(u32).range(1..))]
    votes: u32,
    /// Write the numbers of queries to this file, as JSON
    #[arg(long, value_name = "FILE")]
    stats: Option<PathBuf>,

    /// Seed of the samples that stand in for equivalence queries
    #[arg(long, help_heading = "Sampling", value_name = "N", default_value_t = 0)]
    seed: u64,
    /// Samples that a hypothesis must pass [default: 4000, and 60 for each literal or node]
    #[arg(long, help_heading = "Sampling", value_name = "N")]
    samples: Option<usize>,
    /// Most traces in a sample [default: 4]
    #[arg(long, help_heading = "Sampling", value_name = "N")]
    sample_traces: Option<usize>,
    /// Most steps of a sample beyond the known states [default: 16]
    #[arg(long, help_heading = "Sampling", value_name = "N")]
    sample_steps: Option<usize>,

    /// Membership queries to the teacher
    #[arg(long, help_heading = "Limits", value_name = "N")]
    max_queries: Option<u64>,
    /// Seconds that the teacher's program may take for one reply [default: 60]
    #[arg(long, help_heading = "Limits", value_name = "SECONDS", value_parser = seconds)]
    teacher_timeout: Option<Duration>,
}

#[derive(clap::Args)]
#[group(required = true, multiple = false)]
struct Source {
    /// The teacher's specification: a file, `-`, or the formula itself
    spec: Option<String>,
    /// Ask this shell command, in JSON lines on its standard input and output
    #[arg(long, value_name = "COMMAND")]
    teacher: Option<String>,
    /// Ask the person at the terminal about these propositions, given with commas between them
    #[arg(long, value_name = "NAMES", value_delimiter = ',')]
    interactive: Vec<String>,
}

impl Args {
    /// A specification judges each hypothesis itself, and only a program can be late.
    fn idle_options(&self) -> impl Iterator<Item = &'static str> {
        let is_exact = self.source.spec.is_some();
        let all = [
            ("--seed", is_exact && self.seed != 0),
            ("--samples", is_exact && self.samples.is_some()),
            ("--sample-traces", is_exact && self.sample_traces.is_some()),
            ("--sample-steps", is_exact && self.sample_steps.is_some()),
            ("--teacher-timeout", self.source.teacher.is_none() && self.teacher_timeout.is_some()),
        ];
        all.into_iter().filter(|option| option.1).map(|option| option.0)
    }

    fn learner(&self) -> Learner {
        let sampling = Sampling::default().with_seed(self.seed);
        let sampling = self.samples.into_iter().fold(sampling, Sampling::with_samples);
        let sampling = self.sample_traces.into_iter().fold(sampling, Sampling::with_traces);
        let sampling = self.sample_steps.into_iter().fold(sampling, Sampling::with_steps);
        let learner =
            Learner::default().with_algorithm(self.algorithm).with_sampling(sampling).with_votes(self.votes);
        self.journal.iter().fold(learner, Learner::with_journal)
    }

    fn teacher(&self, session: &Session, limits: &Limits) -> Result<Box<dyn Teacher>> {
        Ok(if let Some(spec) = &self.source.spec {
            Box::new(SpecTeacher::new(&session.spec(spec)?, limits)?)
        } else if let Some(line) = &self.source.teacher {
            Box::new(ProgramTeacher::start_in_shell(line, self.teacher_timeout.unwrap_or(PATIENCE), limits)?)
        } else {
            let names =
                self.source.interactive.iter().map(|name| name.trim()).filter(|name| !name.is_empty());
            Box::new(PersonTeacher::new(names, stdin(), stderr())?)
        })
    }

    fn learn(&self, session: &Session) -> Result<Learned> {
        let mut limits = session.limits.clone().with(Limit::Queries, self.max_queries.unwrap_or(u64::MAX));
        if !self.source.interactive.is_empty() {
            // A spinner would write over the questions.
            limits = limits.with_progress(|_| ());
        }
        let explain = |round: &Round<'_>| {
            if self.explain {
                let text = round.to_text(&limits)?;
                console::clear_progress();
                let _ = writeln!(stderr(), "{text}");
            }
            Ok(())
        };
        self.learner().learn_explained(&mut *self.teacher(session, &limits)?, &limits, explain)
    }
}

/// Adds the flags that help, which the library does not know.
fn with_hints(mut error: Error, args: &Args, session: &Session) -> Error {
    if error.kind() == ErrorKind::Limit(Limit::Time) && session.limits.check().is_ok() {
        error = error.with_remark("--teacher-timeout allows more time");
    }
    match (error.kind(), &args.journal) {
        (ErrorKind::Limit(_) | ErrorKind::Cancelled, Some(path)) => {
            error.with_remark(format_args!("the same command resumes from {}", path.display()))
        }
        _ => error,
    }
}

pub fn run(args: &Args, session: &Session) -> Result<Exit> {
    output::spare("-o", args.destination.file(), &args.journal)?;
    output::spare(
        "--stats",
        args.stats.as_deref(),
        args.journal.iter().map(PathBuf::as_path).chain(args.source.spec.iter().map(Path::new)),
    )?;
    args.idle_options()
        .for_each(|flag| console::note(format_args!("{flag} has no effect with this teacher")));
    let learned = args.learn(session).map_err(|error| with_hints(error, args, session))?;
    learned.notes().iter().for_each(console::note);
    let summary = learned.summary();
    if summary.sampled {
        console::warning("the result was sampled, not proved: a rare letter or a long delay may be missed");
    }
    if let Some(path) = &args.stats {
        session.write(Some(path), |out| {
            let written = serde_json::to_writer(&mut *out, &summary).map_err(Into::into);
            written.and_then(|()| writeln!(out)).map_err(|cause| Error::io("cannot write", &cause))
        })?;
    }
    args.destination.write(learned.automaton(), session).map(|()| Exit::Yes)
}
