//! What a driven system was given and has answered, round after round.

use ksafe_core::{Error, Prop, Propositions, Result, Trace, TraceSet};

#[derive(Default)]
pub(super) struct Record {
    rounds: Vec<[TraceSet; 2]>,
}

impl Record {
    pub fn add(&mut self, stimuli: TraceSet, answers: TraceSet) -> Result<()> {
        let (given, answered) = (stimuli.traces().len(), answers.traces().len());
        if given != answered {
            return Err(Error::input(format!("the system got {given} runs, but answered with {answered}")));
        } else if answers.step_count() > stimuli.step_count() || answers.loop_start().is_some() {
            return Err(Error::input("the system answered with more steps than it got"));
        }
        self.rounds.push([stimuli, answers]);
        Ok(())
    }

    /// The inputs of each run.
    pub fn stimuli(&self) -> Vec<&Trace> {
        self.rounds.iter().flat_map(|[stimuli, _]| stimuli.traces()).collect()
    }

    /// All runs, with their inputs and outputs, and the names of the outputs' bits.
    pub fn log(&self) -> (TraceSet, Vec<String>) {
        let names = |side: usize| {
            self.rounds.iter().flat_map(move |round| round[side].propositions().iter().map(|(_, name)| name))
        };
        let (mut propositions, answered): (Propositions, Propositions) =
            (names(0).collect(), names(1).collect());
        let inputs = propositions.len();
        let mut place = |name: &str| {
            // A column whose values were all 0 or 1 in some round is a bus there too.
            let lowest = format!("{name}[0]");
            let is_bus = answered.get(&lowest).is_some() || propositions.get(&lowest).is_some();
            // An input that the system repeats is no output.
            Some(propositions.add(if is_bus { &lowest } else { name })).filter(|prop| prop.index() >= inputs)
        };
        let moves = |[_, answers]: &[TraceSet; 2]| {
            answers.propositions().iter().filter_map(|(own, name)| Some((own, place(name)?))).collect()
        };
        let moves: Vec<Vec<(Prop, Prop)>> = self.rounds.iter().map(moves).collect();
        let mut traces = Vec::new();
        for ([stimuli, answers], moves) in self.rounds.iter().zip(&moves) {
            for (given, answer) in stimuli.traces().iter().zip(answers.traces()) {
                let mut trace = Trace::new(propositions.len());
                for (step, letter) in given.steps().take(answer.len()).enumerate() {
                    trace.push(letter);
                    moves.iter().for_each(|&(own, prop)| trace.set(step, prop, answer.holds(step, own)));
                }
                traces.push(trace);
            }
        }
        let outputs = propositions.iter().skip(inputs).map(|(_, name)| name.to_owned()).collect();
        (TraceSet::new(propositions, traces), outputs)
    }
}
