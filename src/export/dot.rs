//! A graph for Graphviz.

use std::io::{self, Write};

use super::picture::{Capacity, Picture};

pub(super) const CAPACITY: Capacity = Capacity { states: 200, edges: 1000 };

/// Graphviz reads backslash sequences and HTML entities inside strings.
fn quoted(lines: &[String], ending: &str) -> String {
    let escape =
        |line: &String| line.replace('\\', "\\\\").replace('"', "\\\"").replace('&', "&amp;") + ending;
    format!("\"{}\"", lines.iter().map(escape).collect::<String>())
}

pub(super) fn write(picture: &Picture, out: &mut dyn Write) -> io::Result<()> {
    writeln!(out, "digraph ksafe {{")?;
    writeln!(
        out,
        "  graph [rankdir=LR, fontname=monospace, fontsize=11, label={}]",
        quoted(&picture.legend, "\\l")
    )?;
    writeln!(out, "  node [shape=box, style=\"rounded,filled\", fontname=monospace]")?;
    writeln!(out, "  edge [fontname=monospace, fontsize=11]")?;
    writeln!(out, "  start [shape=plaintext, style=\"\"]")?;
    picture.starts.iter().try_for_each(|state| writeln!(out, "  start -> {state}"))?;
    for (state, &kind) in picture.states.iter().enumerate() {
        let ((inside, outline), rings) = (picture.colours(state), if kind.is_accepting() { 2 } else { 1 });
        let name = picture.name(state);
        writeln!(
            out,
            "  {state} [label=\"{name}\", fillcolor=\"{inside}\", color=\"{outline}\", peripheries={rings}]"
        )?;
    }
    for arrow in &picture.arrows {
        writeln!(out, "  {} -> {} [label={}]", arrow.from, arrow.to, quoted(&arrow.label, "\\n"))?;
    }
    writeln!(out, "}}")
}
