//! What a drawing shows, whoever lays it out.

use ksafe_core::{Error, ErrorKind, Limit, Limits, Result};
use ksafe_parser::StateKind;

use crate::Automaton;
use crate::stable::{Guard, Listing};

const LABEL_WIDTH: usize = 16;
const PIECE_WIDTH: usize = 72;
const LABEL_LINES: usize = 4;
const LEGEND_WIDTH: usize = 100;
const LEGEND_LINES: usize = 12;

/// The most that can be drawn and still be read.
#[derive(Clone, Copy)]
pub(super) struct Capacity {
    pub states: usize,
    pub edges: usize,
}

pub(super) struct Arrow {
    pub from: usize,
    pub to: usize,
    pub label: Vec<String>,
}

pub(super) struct Picture {
    /// State 0 is the start.
    pub states: Vec<StateKind>,
    pub arrows: Vec<Arrow>,
    /// Lines below the drawing.
    pub legend: Vec<String>,
}

fn shortened(text: &str, width: usize) -> String {
    if text.chars().count() <= width {
        text.to_owned()
    } else {
        text.chars().take(width - 1).chain(['…']).collect()
    }
}

fn label(guard: &Guard<'_>) -> Vec<String> {
    let Guard::When(spelling) = guard else { return vec![guard.line()] };
    let mut lines: Vec<String> = Vec::new();
    for (at, piece) in spelling.pieces().enumerate() {
        let piece = if at == 0 { piece.to_owned() } else { format!("{} {piece}", spelling.operator()) };
        let has_room = lines.len() < LABEL_LINES;
        match lines.last_mut() {
            Some(line) if line.len() + piece.len() < LABEL_WIDTH => line.extend([" ", &piece]),
            _ if has_room => lines.push(shortened(&piece, PIECE_WIDTH)),
            _ => {
                lines.push(format!("{} … {} more", spelling.operator(), spelling.pieces().len() - at));
                break;
            }
        }
    }
    lines
}

impl Picture {
    pub fn new(automaton: &Automaton, capacity: Capacity, limits: &Limits) -> Result<Self> {
        let admit = |count: usize, most: usize, what: &str| match count <= most {
            true => Ok(()),
            false => Err(Error::new(
                ErrorKind::Limit(Limit::States),
                format!(
                    "the automaton has {count} {what}, and a picture in this format shows at most {most}; use the text format"
                ),
            )),
        };
        admit(automaton.state_count(), capacity.states, "states")?;
        let listing = Listing::new(automaton, limits)?;
        let mut arrows = Vec::new();
        for state in listing.dfa.states() {
            arrows.extend(listing.edges(state).map(|(guard, to)| Arrow {
                from: state.index(),
                to: to.index(),
                label: label(&guard),
            }));
        }
        admit(arrows.len(), capacity.edges, "edges")?;

        let states: Vec<StateKind> = listing.dfa.states().map(|state| listing.kind(state)).collect();
        let sinks = if states.iter().any(|&kind| kind != StateKind::Open) { ", sinks included" } else { "" };
        let mut legend = vec![format!("arity {}, states {}{sinks}", automaton.arity(), states.len())];
        let definitions = listing.definitions().enumerate().take(LEGEND_LINES);
        legend.extend(
            definitions.map(|(at, text)| shortened(&format!("${} = {}", at + 1, text.line()), LEGEND_WIDTH)),
        );
        if listing.definitions().len() > LEGEND_LINES {
            legend.push(format!("… {} more in the text format", listing.definitions().len() - LEGEND_LINES));
        }
        Ok(Self { states, arrows, legend })
    }

    pub fn name(&self, state: usize) -> String {
        match self.states[state] {
            StateKind::Open => state.to_string(),
            StateKind::Violated => format!("{state} violated"),
            StateKind::Safe => format!("{state} safe"),
        }
    }

    /// The colours of a state's inside and outline.
    pub fn colours(&self, state: usize) -> (&'static str, &'static str) {
        match self.states[state] {
            StateKind::Open => ("#eef2f8", "#33415c"),
            StateKind::Violated => ("#fde3e1", "#b3261e"),
            StateKind::Safe => ("#e3f4e5", "#1e7b34"),
        }
    }
}
