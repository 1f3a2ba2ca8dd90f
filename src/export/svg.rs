//! A picture that needs no Graphviz.

use std::fmt::Write as _;
use std::io::{self, Write};

use super::layout::{Item, LINE_HEIGHT, LOOP_WIDTH, Layout, text_size};
use super::picture::{Capacity, Picture};

pub(super) const CAPACITY: Capacity = Capacity { states: 24, edges: 64 };

/// Each state's arrows and labels have a colour, which helps to follow them where they cross.
const INKS: [&str; 6] = ["#55607a", "#1e66b3", "#b3561e", "#7a3fa8", "#12857a", "#a8326e"];

fn text(out: &mut dyn Write, lines: &[String], x: f64, middle: f64, anchor: &str) -> io::Result<()> {
    let top = middle - (lines.len() as f64 - 1.0) * LINE_HEIGHT / 2.0 + 4.0;
    for (at, line) in lines.iter().enumerate() {
        let line = line
            .replace('&', "&amp;")
            .replace('<', "&lt;")
            .replace('>', "&gt;")
            .replace(['\u{fffe}', '\u{ffff}'], "\u{fffd}");
        writeln!(
            out,
            r#"<text x="{x:.1}" y="{:.1}" text-anchor="{anchor}">{line}</text>"#,
            top + at as f64 * LINE_HEIGHT
        )?;
    }
    Ok(())
}

fn frame(out: &mut dyn Write, item: Item, inset: f64, (inside, outline): (&str, &str)) -> io::Result<()> {
    let (width, height) = (item.width - 2.0 * inset, item.height - 2.0 * inset);
    let (x, y, corner) = (item.x - width / 2.0, item.y - height / 2.0, 9.0 - inset);
    writeln!(
        out,
        r#"<rect x="{x:.1}" y="{y:.1}" width="{width:.1}" height="{height:.1}" rx="{corner}" fill="{inside}" stroke="{outline}"/>"#
    )
}

fn arrow(out: &mut dyn Write, path: &str, source: usize) -> io::Result<()> {
    let (tip, ink) = (source % INKS.len(), INKS[source % INKS.len()]);
    writeln!(out, r#"<path d="{path}" fill="none" stroke="{ink}" marker-end="url(#tip{tip})"/>"#)
}

/// Crosses each row vertically and curves between rows. It meets a state on the side that it comes from.
fn path(route: &[Item]) -> String {
    if let [state] = route {
        let (x, y) = (state.x + state.width / 2.0, state.y);
        return format!("M{x:.1} {:.1} c{far} -18 {far} 30 0 12", y - 6.0, far = LOOP_WIDTH + 6.0);
    }
    let mut path = String::new();
    for (at, pair) in route.windows(2).enumerate() {
        let (from, to, is_last) = (pair[0], pair[1], at + 2 == route.len());
        let down = (to.y - from.y).signum();
        let port = |state: Item, other: Item| {
            state.x + (state.width / 2.0 - 8.0) * ((other.x - state.x) / 160.0).tanh()
        };
        let (x0, x1) =
            (if at == 0 { port(from, to) } else { from.x }, if is_last { port(to, from) } else { to.x });
        let (y0, y1) = (from.y + down * from.reach, to.y - down * to.reach);
        if at == 0 {
            let _ = write!(path, "M{x0:.1} {:.1} ", from.y + down * from.height / 2.0);
        }
        // An arrow within one row turns round in its label, and so enters and leaves it at two places.
        let turns = route.len() == 3 && route[0].y == route[2].y;
        let aside = if turns { 6.0 * (route[2].x - route[0].x).signum() } else { 0.0 };
        let (x0, x1) = if is_last { (x0 + aside, x1) } else { (x0, x1 - aside) };
        let (end, middle) = (if is_last { to.y - down * to.height / 2.0 } else { to.y }, (y0 + y1) / 2.0);
        let straight = if is_last { 7.0 * down } else { 0.0 };
        let _ = write!(
            path,
            "L{x0:.1} {y0:.1} C{x0:.1} {middle:.1} {x1:.1} {:.1} {x1:.1} {:.1} V{end:.1} ",
            middle - straight,
            y1 - straight
        );
    }
    path.trim_end().to_owned()
}

pub(super) fn write(picture: &Picture, out: &mut dyn Write) -> io::Result<()> {
    let layout = Layout::new(picture);
    let legend = text_size(&picture.legend);
    let (width, height) = (layout.width.max(legend.0 + 24.0), layout.height + legend.1 - 8.0);
    writeln!(
        out,
        r#"<svg xmlns="http://www.w3.org/2000/svg" width="{width:.0}" height="{height:.0}" viewBox="0 0 {width:.0} {height:.0}" font-family="monospace" font-size="12">
<rect width="100%" height="100%" fill="white"/>"#
    )?;
    for (tip, ink) in INKS.iter().enumerate().take(picture.states.len()) {
        let frame = r#"viewBox="0 0 8 8" refX="8" refY="4" markerWidth="8" markerHeight="8" orient="auto""#;
        writeln!(out, r#"<marker id="tip{tip}" {frame}><path d="M0 0L8 4L0 8z" fill="{ink}"/></marker>"#)?;
    }
    for start in picture.starts.iter().map(|&state| layout.items[state]) {
        text(out, &["start".to_owned()], start.x, 14.0, "middle")?;
        arrow(out, &format!("M{:.1} 23 V{:.1}", start.x, start.y - start.height / 2.0), 0)?;
    }
    for route in &layout.routes {
        arrow(out, &path(&route.iter().map(|&at| layout.items[at]).collect::<Vec<_>>()), route[0])?;
    }
    for (route, edge) in layout.routes.iter().zip(&picture.arrows) {
        let state = layout.items[route[0]];
        match route.get(1).map(|&at| layout.items[at]) {
            Some(label) => {
                frame(out, label, 0.0, ("white", INKS[route[0] % INKS.len()]))?;
                text(out, &edge.label, label.x, label.y, "middle")?;
            }
            None => text(out, &edge.label, state.x + state.width / 2.0 + LOOP_WIDTH + 2.0, state.y, "start")?,
        }
    }
    for (state, (&kind, &item)) in picture.states.iter().zip(&layout.items).enumerate() {
        frame(out, item, 0.0, picture.colours(state))?;
        if kind.is_accepting() {
            frame(out, item, 3.0, picture.colours(state))?;
        }
        text(out, &[picture.name(state)], item.x, item.y, "middle")?;
    }
    text(out, &picture.legend, 16.0, layout.height - 16.0 + legend.1 / 2.0, "start")?;
    writeln!(out, "</svg>")
}
