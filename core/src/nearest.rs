//! The name that a misspelt one was probably meant to be.

use crate::{Error, printable};

/// Comparing is quadratic, and nobody types longer names.
const LONGEST: usize = 200;

fn folded(name: &str) -> Vec<char> {
    name.chars().flat_map(char::to_lowercase).take(LONGEST).collect()
}

/// The least number of letters to add, drop, change or swap with their neighbour.
fn distance(a: &[char], b: &[char]) -> usize {
    let mut rows = [vec![0; b.len() + 1], (0..=b.len()).collect(), vec![0; b.len() + 1]];
    for i in 0..a.len() {
        let [older, old, new] = &mut rows;
        new[0] = i + 1;
        for j in 0..b.len() {
            new[j + 1] = (old[j] + usize::from(a[i] != b[j])).min(old[j + 1] + 1).min(new[j] + 1);
            if i > 0 && j > 0 && a[i] == b[j - 1] && a[i - 1] == b[j] {
                new[j + 1] = new[j + 1].min(older[j - 1] + 1);
            }
        }
        rows.rotate_left(1);
    }
    rows[1][b.len()]
}

/// The first of the candidates that are nearest to `missing`, if any is near: it differs in letter case,
/// by a scope in front, or by a slip in at most a third of the letters.
pub fn nearest_name<'a>(missing: &str, candidates: impl IntoIterator<Item = &'a str>) -> Option<&'a str> {
    let wanted = folded(missing);
    let most = wanted.len() / 3;
    let in_scope = |long: &[char], short: &[char]| {
        long.strip_suffix(short).is_some_and(|scope| matches!(scope.last(), Some('.' | '/')))
    };
    let score = |candidate: &'a str| {
        let name = folded(candidate);
        let slips = match () {
            () if in_scope(&name, &wanted) || in_scope(&wanted, &name) => return Some((1, candidate)),
            () if name.len().abs_diff(wanted.len()) > most => return None,
            () => distance(&wanted, &name),
        };
        (slips <= most).then_some((2 * slips, candidate))
    };
    let others = candidates.into_iter().filter(|&candidate| candidate != missing);
    others.filter_map(score).min_by_key(|&(score, _)| score).map(|(_, name)| name)
}

/// Adds the [nearest name](nearest_name) to an error about a missing one.
pub fn with_nearest<'a>(error: Error, missing: &str, candidates: impl IntoIterator<Item = &'a str>) -> Error {
    match nearest_name(missing, candidates) {
        Some(near) => error.with_remark(format_args!("the nearest is `{}`", printable(near))),
        None => error,
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_a_near_name_is_offered() {
        let names = ["valid", "top.cpu.ready", "temp", "A", "b"];
        let offers =
            ["vaild", "VALID", "ready", "tmp", "a", "c", "reset"].map(|name| nearest_name(name, names));
        let wanted =
            [Some("valid"), Some("valid"), Some("top.cpu.ready"), Some("temp"), Some("A"), None, None];
        assert_eq!(offers, wanted);
    }
}
