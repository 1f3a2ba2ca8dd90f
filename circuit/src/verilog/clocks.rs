//! Decides which registers take a step in each cycle.
//!
//! A step is one cycle of one clock, which is an input of the design. That is right for the registers on
//! one of its edges. Registers on the other edge, on another clock or on a gated one are refused.

use ksafe_core::{Error, Limits, Result};

use super::draft::{Draft, Placeholder};
use super::join::{Joiner, Timing};
use crate::aig::{Leaf, Lit};

/// The net of the clock, if there is one, and the timing of each group of registers.
pub(super) fn timings(
    draft: &Draft<'_>,
    chosen: Option<&str>,
    limits: &Limits,
) -> Result<(Option<usize>, Vec<Timing>)> {
    let mut joiner = Joiner::without_registers(draft);
    let mut join =
        |&lit: &Lit| Some((joiner.join(lit), lit)).filter(|(joined, _)| joined.as_constant().is_none());
    let groups: Vec<Vec<(Lit, Lit)>> =
        draft.clocks.iter().map(|group| group.iter().filter_map(&mut join).collect()).collect();
    let port = |lit: Lit| match joiner.aig.as_leaf(lit) {
        Some(Leaf::Input(index)) => joiner.ports.get(index).copied(),
        _ => None,
    };
    let name = |net| draft.module.wire_of(net).bit_name(net);

    let mut edges: Vec<Lit> =
        groups.iter().flatten().map(|&(edge, _)| edge).filter(|&edge| port(edge).is_some()).collect();
    // The rising edge of an input comes before its falling one.
    edges.sort_unstable();
    edges.dedup_by_key(|edge| edge.node());
    let names: Vec<String> = edges.iter().filter_map(|&edge| port(edge).map(name)).collect();
    let step = match chosen {
        None => edges.first().copied().filter(|_| edges.len() == 1),
        Some(chosen) => {
            Some(names.iter().position(|name| name == chosen).map(|at| edges[at]).ok_or_else(|| {
                let known = if names.is_empty() {
                    "it has none".to_owned()
                } else {
                    format!("it has {}", names.join(", "))
                };
                Error::input(format!("the design has no clock {chosen:?} among its inputs; {known}"))
            })?)
        }
    };

    let timing = |group: &Vec<(Lit, Lit)>| {
        let Some(&(edge, written)) = group.iter().find(|&&(edge, _)| Some(edge) != step) else {
            return if group.is_empty() { Timing::Never } else { Timing::EachStep };
        };
        Timing::Refused(match (port(edge).map(name), step.and_then(port).map(name)) {
            (Some(own), Some(main)) if own == main => {
                format!(
                    "is written on the falling edge of the clock {own}, and other registers on its rising edge"
                )
            }
            (Some(own), Some(main)) => format!("is on the clock {own}, but a step is a cycle of {main}"),
            (Some(own), None) => {
                format!(
                    "is on {own}, one of several clocks ({}), and none is chosen with {}",
                    names.join(", "),
                    limits.option_name("VerilogOptions::with_clock")
                )
            }
            (None, _) => {
                let placeholder = draft.aig.as_leaf(written).and_then(|leaf| match leaf {
                    Leaf::Input(index) => Some(draft.placeholders[index]),
                    Leaf::Latch(_) => None,
                });
                match placeholder {
                    Some(Placeholder::Net(net)) if draft.module.wire_of(net).is_declared => {
                        format!("is on the gated or derived clock {}", name(net))
                    }
                    _ => "is on a gated or derived clock".to_owned(),
                }
            }
        })
    };
    Ok((step.and_then(port), groups.iter().map(timing).collect()))
}
