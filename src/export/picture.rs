//! What a drawing shows, whoever lays it out.

use ksafe_core::{Error, ErrorKind, Limit, Result, StateId};
use ksafe_symbolic::{Label, Listing, Standing};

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
    pub states: Vec<Standing>,
    pub starts: Vec<usize>,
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

fn label(guard: &Label<'_>) -> Vec<String> {
    let Label::When(spelling) = guard else { return vec![guard.line()] };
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
    /// The listing is not made if the states are too many.
    pub fn new(states: usize, listing: impl FnOnce() -> Result<Listing>, capacity: Capacity) -> Result<Self> {
        let admit = |count: usize, most: usize, what: &str| match count <= most {
            true => Ok(()),
            false => Err(Error::new(
                ErrorKind::Limit(Limit::States),
                format!(
                    "the automaton has {count} {what}, and a picture in this format shows at most {most}; use the text format"
                ),
            )),
        };
        admit(states, capacity.states, "states")?;
        let listing = listing()?;
        let mut arrows = Vec::new();
        for state in (0..states).map(StateId::new) {
            arrows.extend(listing.edges(state).map(|(guard, to)| Arrow {
                from: state.index(),
                to: to.index(),
                label: label(&guard),
            }));
        }
        admit(arrows.len(), capacity.edges, "edges")?;

        let states = listing.standings().to_vec();
        let sinks = if states.iter().any(|state| state.is_named_sink()) { ", sinks included" } else { "" };
        let mut legend = vec![format!("arity {}, states {}{sinks}", listing.arity(), states.len())];
        legend.extend(listing.is_monitor().then(|| "a word is accepted when it has no run".to_owned()));
        let definitions = listing.definitions().enumerate().take(LEGEND_LINES);
        legend.extend(
            definitions.map(|(at, text)| shortened(&format!("${} = {}", at + 1, text.line()), LEGEND_WIDTH)),
        );
        if listing.definitions().len() > LEGEND_LINES {
            legend.push(format!("… {} more in the text format", listing.definitions().len() - LEGEND_LINES));
        }
        Ok(Self {
            states,
            starts: listing.initial().iter().map(|state| state.index()).collect(),
            arrows,
            legend,
        })
    }

    pub fn name(&self, state: usize) -> String {
        format!("{state}{}", self.states[state].suffix())
    }

    /// The colours of a state's inside and outline.
    pub fn colours(&self, state: usize) -> (&'static str, &'static str) {
        match self.states[state] {
            Standing::Open => ("#eef2f8", "#33415c"),
            Standing::Accepting | Standing::Violated => ("#fde3e1", "#b3261e"),
            Standing::Safe => ("#e3f4e5", "#1e7b34"),
        }
    }
}
