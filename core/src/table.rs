use std::fmt;

use crate::{Bus, Trace, TraceSet, has_bit, printable};

/// With more signals than this, a step lists only those that are not 0 on every trace.
const CROWDED: usize = 12;

/// Traces side by side: a row for each step and signal, a column for each trace.
///
/// Buses show as numbers, `*` marks the rows where traces differ, and `?` a step past a trace's end.
#[derive(Clone, Debug)]
pub struct Table<'a> {
    set: &'a TraceSet,
    headings: Vec<String>,
    /// The steps that are shown, rising.
    steps: Vec<usize>,
    /// For each of those, a remark on each trace.
    places: Vec<Vec<String>>,
    unknown: Option<&'a TraceSet>,
}

impl TraceSet {
    /// The traces side by side.
    pub fn table(&self) -> Table<'_> {
        Table::new(self)
    }
}

impl fmt::Display for TraceSet {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.table().fmt(f)
    }
}

impl<'a> Table<'a> {
    fn new(set: &'a TraceSet) -> Self {
        let headings = (1..=set.traces().len()).map(|number| format!("trace {number}")).collect();
        Self { set, headings, steps: (0..set.step_count()).collect(), places: Vec::new(), unknown: None }
    }

    /// Names the columns. The default is "trace 1", "trace 2" and so on.
    #[must_use]
    pub fn with_headings(mut self, headings: impl IntoIterator<Item: Into<String>>) -> Self {
        self.headings.iter_mut().zip(headings).for_each(|(old, new)| *old = new.into());
        self
    }

    /// Shows only the last `steps` steps.
    #[must_use]
    pub fn last_steps(mut self, steps: usize) -> Self {
        self.steps = (self.set.step_count().saturating_sub(steps)..self.set.step_count()).collect();
        self
    }

    /// Shows only these rising steps, each with a row that says where it is in each trace's log.
    #[must_use]
    #[doc(hidden)]
    pub fn with_steps(self, steps: Vec<usize>, place: impl Fn(usize, usize) -> Option<String>) -> Self {
        let row = |&step: &usize| {
            (0..self.headings.len()).map(|trace| place(trace, step).unwrap_or_default()).collect()
        };
        Self { places: steps.iter().map(row).collect(), steps, ..self }
    }

    /// Shows `x` where a bit holds in `unknown`, which has the same traces and propositions.
    #[must_use]
    #[doc(hidden)]
    pub fn with_unknown(self, unknown: &'a TraceSet) -> Self {
        Self { unknown: Some(unknown), ..self }
    }

    /// The same table in HTML, with all text escaped.
    pub fn to_html(&self) -> String {
        self.cells().to_html()
    }

    /// What it shows.
    #[doc(hidden)]
    pub fn cells(&self) -> Cells {
        let (steps, buses, mut cells) =
            (self.set.step_count(), self.set.propositions().buses(), Cells::default());
        if steps == 0 {
            return Cells { after: "(no steps)\n".to_owned(), ..cells };
        }
        let header = ["step", "signal"].into_iter().chain(self.headings.iter().map(String::as_str));
        cells.rows.push(header.map(printable).collect());
        cells.rows.extend((0..self.steps.len()).flat_map(|shown| self.rows_of_step(shown, &buses)));
        if let first @ 1.. = self.steps.first().copied().unwrap_or(steps) {
            cells.before = format!("(the steps before {} are not shown)\n", first + 1);
        }
        if buses.len() > CROWDED {
            cells.after += "(signals that are not shown are 0)\n";
        }
        cells.after += &match self.set.loop_start().map(|start| start + 1) {
            Some(start) if start == steps => format!("step {start} repeats for ever\n"),
            Some(start) => format!("steps {start} to {steps} repeat for ever\n"),
            None => String::new(),
        };
        cells
    }

    fn rows_of_step(&self, shown: usize, buses: &[Bus<'_>]) -> Vec<Vec<String>> {
        let (mut rows, step) = (Vec::new(), self.steps[shown]);
        for bus in buses {
            let is_unknown = |trace: usize| {
                self.unknown
                    .is_some_and(|set| bus.bits().iter().any(|&bit| set.traces()[trace].holds(step, bit)))
            };
            let cell =
                |(number, trace)| if is_unknown(number) { "x".to_owned() } else { value(trace, step, bus) };
            let values: Vec<String> = self.set.traces().iter().enumerate().map(cell).collect();
            let known = || values.iter().filter(|value| *value != "?");
            if buses.len() > CROWDED && known().all(|value| value == "0") {
                continue;
            }
            let mark = if known().min() == known().max() { "" } else { "*" };
            rows.push(
                [vec![String::new(), printable(&bus.to_string())], values, vec![mark.to_owned()]].concat(),
            );
        }
        if rows.is_empty() {
            rows.push(vec![String::new(), "(all 0)".to_owned()]);
        }
        if let Some(places) =
            self.places.get(shown).filter(|places| places.iter().any(|place| !place.is_empty()))
        {
            rows.insert(0, [vec![String::new(); 2], places.clone()].concat());
        }
        rows[0][0] = (step + 1).to_string();
        if shown > 0 && self.steps[shown - 1] + 1 < step {
            rows.insert(0, vec!["...".to_owned()]);
        }
        rows
    }
}

fn value(trace: &Trace, step: usize, bus: &Bus<'_>) -> String {
    let Some(step) = trace.step(step) else { return "?".to_owned() };
    number_text(bus.bits().iter().map(|&bit| has_bit(step, bit)))
}

/// A number, given from its least significant bit on, as tables show it.
pub fn number_text(bits: impl Iterator<Item = bool>) -> String {
    let ones: Vec<usize> = bits.enumerate().filter(|&(_, bit)| bit).map(|(place, _)| place).collect();
    match ones.last() {
        None => "0".to_owned(),
        Some(..16) => ones.iter().map(|bit| 1_u32 << bit).sum::<u32>().to_string(),
        Some(64..) if ones.len() <= 4 => {
            ones.iter().rev().map(|bit| format!("2^{bit}")).collect::<Vec<_>>().join("+")
        }
        Some(highest) => {
            let mut digits = vec![0_u8; highest / 4 + 1];
            ones.iter().for_each(|bit| digits[bit / 4] |= 1 << (bit % 4));
            digits.iter().rev().fold("0x".to_owned(), |text, digit| text + &format!("{digit:x}"))
        }
    }
}

/// Rows as lines, with their cells in columns.
pub fn aligned(rows: &[Vec<String>]) -> String {
    let mut widths = vec![0; rows.iter().map(Vec::len).max().unwrap_or(0)];
    for row in rows {
        widths.iter_mut().zip(row).for_each(|(width, cell)| *width = cell.chars().count().max(*width));
    }
    let pad =
        |(cell, width): (&String, &usize)| format!("{cell}{}", " ".repeat(width - cell.chars().count()));
    let line = |row: &Vec<String>| {
        row.iter().zip(&widths).map(pad).collect::<Vec<_>>().join("  ").trim_end().to_owned() + "\n"
    };
    rows.iter().map(line).collect()
}

/// A table as cells, with the lines that go before and after it.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[allow(missing_docs)]
pub struct Cells {
    pub before: String,
    /// The headings come first.
    pub rows: Vec<Vec<String>>,
    pub after: String,
}

impl Cells {
    /// With all text escaped.
    pub fn to_html(&self) -> String {
        let escaped = |text: &str| text.replace('&', "&amp;").replace('<', "&lt;").replace('>', "&gt;");
        let lines =
            |text: &str| text.lines().map(|line| format!("<p>{}</p>\n", escaped(line))).collect::<String>();
        let row = |(number, cells): (usize, &Vec<String>)| {
            let tag = if number == 0 { "th" } else { "td" };
            format!(
                "<tr>{}</tr>\n",
                cells.iter().map(|cell| format!("<{tag}>{}</{tag}>", escaped(cell))).collect::<String>()
            )
        };
        let rows: String = self.rows.iter().enumerate().map(row).collect();
        format!("{}<table>\n{rows}</table>\n{}", lines(&self.before), lines(&self.after))
    }
}

impl fmt::Display for Cells {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}{}{}", self.before, aligned(&self.rows), self.after)
    }
}

impl fmt::Display for Table<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.cells().fmt(f)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn buses_are_numbers_and_differences_are_marked() {
        let set = TraceSet::from_names([vec![vec!["i0", "i1", "o"], vec!["i1"]], vec![vec!["i0", "i1"]]]);
        let expected = "\
step  signal   trace 1  trace 2
1     i{0..1}  3        3
      o        1        0        *
2     i{0..1}  2        ?
      o        0        ?
";
        assert_eq!(set.to_string(), expected);
    }

    #[test]
    fn names_stay_text_in_html() {
        let html = TraceSet::from_names([[["<b>&"]]]).table().with_headings(["</th>"]).to_html();
        assert!(
            html.contains("<th>&lt;/th&gt;</th></tr>\n<tr><td>1</td><td>&lt;b&gt;&amp;</td><td>1</td>"),
            "{html}"
        );
    }
}
