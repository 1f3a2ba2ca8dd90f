//! The rows of a witness that matter.
//!
//! What drives the runs is shown whenever it changes, so that the table is enough to repeat them: inputs,
//! undefined values, and start values. Of the rest there are the signals on the path, where the difference
//! arrives, and the signals of triggers and guarantees.

use ksafe_circuit::{Kind, Netlist};
use ksafe_core::{Cells, TraceSet, number_text, printable};
use ksafe_parser::Signals;
use rustc_hash::FxHashMap;

use super::path::LeakPath;

/// Of start values that are equal in all runs, and so only set the scene, at most so many are shown.
const MOST_SCENERY: usize = 6;

/// When a signal gets a row.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Shown {
    OnPath,
    AtStart,
    AtEnd,
    OnChange,
}

struct Word<'a> {
    name: &'a str,
    bits: Vec<&'a str>,
    shown: Vec<Shown>,
    /// The steps at which the path arrives here.
    arrivals: Vec<usize>,
}

/// The witness and what is known about it.
pub(super) struct Scene<'a> {
    pub circuit: &'a Netlist,
    pub signals: &'a Signals,
    pub runs: &'a TraceSet,
    pub headings: &'a [String],
    pub path: Option<&'a LeakPath>,
    /// The bits of triggers and guarantees.
    pub demanded: &'a [&'a str],
}

impl<'a> Scene<'a> {
    /// The table, without a word on how the runs go on.
    pub fn table(&self) -> Cells {
        let header = ["step", "signal"].into_iter().chain(self.headings.iter().map(String::as_str));
        let mut rows: Vec<Vec<String>> = vec![header.map(printable).collect()];
        let (words, steps) = (self.words(), self.runs.step_count());
        let (mut before, mut scenery) = (vec![vec!["0".to_owned(); self.headings.len()]; words.len()], 0);
        for step in 0..steps {
            let first_row = rows.len();
            for (word, before) in words.iter().zip(&mut before) {
                let value = |run| number_text(word.bits.iter().map(|bit| self.runs.holds(run, step, bit)));
                let values: Vec<String> = (0..self.headings.len()).map(value).collect();
                let differs = values.iter().any(|value| *value != values[0]);
                let wants = |shown: &Shown| match shown {
                    Shown::OnPath => word.arrivals.contains(&step),
                    Shown::AtEnd => {
                        step + 1 == steps
                            && (differs || values[0] != "0" || self.demanded.len() <= MOST_SCENERY)
                    }
                    Shown::OnChange => values != *before,
                    Shown::AtStart if step > 0 || values == *before => false,
                    Shown::AtStart => {
                        scenery += usize::from(!differs);
                        differs || scenery <= MOST_SCENERY
                    }
                };
                if word.shown.iter().any(wants) {
                    let mark = if differs { "*" } else { "" }.to_owned();
                    rows.push([vec![String::new(), self.label(word)], values.clone(), vec![mark]].concat());
                }
                *before = values;
            }
            rows.get_mut(first_row).into_iter().for_each(|row| row[0] = (step + 1).to_string());
        }
        let hidden = match scenery.saturating_sub(MOST_SCENERY) {
            0 => String::new(),
            more => format!("; {more} more start values are not 0"),
        };
        let plural = if steps == 1 { "" } else { "s" };
        let after = format!(
            "({steps} step{plural}; an input is 0 until it has a row, and then keeps its value{hidden})\n"
        );
        Cells { before: String::new(), rows, after }
    }

    /// The name, and which bits it has if they do not make up its value.
    fn label(&self, word: &Word<'_>) -> String {
        let index = |bit: &str| bit[word.name.len()..].trim_matches(['[', ']', '<', '>']).to_owned();
        printable(&match self.signals.fault_as_number(word.name) {
            Some(_) => {
                format!("{}[{}:{}]", word.name, index(word.bits[word.bits.len() - 1]), index(word.bits[0]))
            }
            None => word.name.to_owned(),
        })
    }

    fn words(&self) -> Vec<Word<'a>> {
        let (circuit, signals) = (self.circuit, self.signals);
        let (mut words, mut places) = (Vec::<Word<'a>>::new(), FxHashMap::default());
        let mut want = |bit: &'a str, shown, arrival: Option<usize>| {
            if !places.contains_key(bit) {
                let (name, bits) = signals.bus_of(bit);
                places.extend(bits.iter().map(|&bit| (bit, words.len())));
                words.push(Word { name, bits, shown: Vec::new(), arrivals: Vec::new() });
            }
            let word = &mut words[places[bit]];
            word.shown.extend((!word.shown.contains(&shown)).then_some(shown));
            word.arrivals.extend(arrival);
        };
        let driving = circuit.signals.iter().filter(|signal| matches!(signal.kind, Kind::Input | Kind::Free));
        driving.for_each(|signal| want(&signal.name, Shown::OnChange, None));
        let starts = circuit.latch_names.iter().zip(&circuit.resets);
        starts.filter(|(_, start)| start.is_none()).for_each(|(name, _)| want(name, Shown::AtStart, None));
        self.path
            .into_iter()
            .flat_map(LeakPath::bits)
            .for_each(|(bit, step)| want(bit, Shown::OnPath, Some(step)));

        let shown = if self.path.is_some() { Shown::AtEnd } else { Shown::OnChange };
        for &bit in self.demanded {
            want(circuit.short_name(bit), shown, None);
            want(circuit.short_name(bit), Shown::AtEnd, None);
        }
        words
    }
}
