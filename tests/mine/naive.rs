//! Mined rules against comparing every pair of traces at every step, and against the monitor.

use fastrand::Rng;
use ksafe::{Limits, Monitor};
use serde_json::Value;

use crate::devices::{Ports, Values, as_set, mine, random_inputs};

const PORTS: &Ports = &[("a", 2), ("p", 1), ("q", 1), ("r", 1), ("o", 1)];
const OUTPUT: usize = 4;

/// Runs of different lengths of a random function of a few recent values, with noise under some condition.
fn random_log(rng: &mut Rng) -> Values {
    let mut tap = || {
        Some((rng.usize(..=OUTPUT), rng.usize(..3))).filter(|&tap| tap != (OUTPUT, 0)).unwrap_or((OUTPUT, 1))
    };
    let (taps, noisy) = ([tap(), tap(), tap()], tap());
    let (table, has_noise) = (rng.u64(..), rng.bool());
    let run = |_| {
        let mut rows = random_inputs(PORTS, rng.usize(..14), rng);
        for step in 0..rows.len() {
            let value = |(signal, delay): (usize, usize)| {
                step.checked_sub(delay).map_or(0, |step| rows[step][signal])
            };
            let entry = taps.iter().fold(0, |entry, &tap| 4 * entry + value(tap));
            let output = if has_noise && value(noisy) == 1 { rng.u64(..2) } else { table >> entry & 1 };
            rows[step].push(output);
        }
        rows
    };
    (0..80).map(run).collect()
}

fn number(value: &Value) -> usize {
    value.as_u64().unwrap() as usize
}

fn signal(part: &Value) -> usize {
    PORTS.iter().position(|port| part["signal"].as_str().unwrap().starts_with(port.0)).unwrap()
}

/// Each two runs that meet the premise at a step from `from` on, cut after it.
fn meeting<'v>(
    log: &'v Values,
    causes: &[Value],
    condition: &Value,
    from: usize,
) -> Vec<[&'v [Vec<u64>]; 2]> {
    let mut found = Vec::new();
    for (x, y) in (0..log.len()).flat_map(|x| (0..x).map(move |y| (&log[x], &log[y]))) {
        for step in from..x.len().min(y.len()) {
            let at = |part: &Value| step.checked_sub(number(&part["delay"]));
            let agrees = |cause: &Value| {
                let (signal, is_history) = (signal(cause), cause["history"] == true);
                at(cause).is_none_or(|last| {
                    (if is_history { 0 } else { last }..=last).all(|step| x[step][signal] == y[step][signal])
                })
            };
            let is_met =
                |step: usize| [x, y].iter().all(|run| run[step][signal(condition)] == condition["value"]);
            if causes.iter().all(agrees) && (condition.is_null() || at(condition).is_none_or(is_met)) {
                found.push([&x[..=step], &y[..=step]]);
            }
        }
    }
    found
}

#[test]
fn each_rule_holds_needs_all_its_causes_and_has_the_evidence_that_it_claims() {
    let (limits, mut seen) = (Limits::default(), [0; 3]);
    for seed in 0..25 {
        let log = random_log(&mut Rng::with_seed(seed));
        let policy = mine(PORTS, &log);
        for rule in serde_json::to_value(&policy).unwrap()["rules"].as_array().unwrap() {
            let (causes, condition, from) =
                (rule["causes"].as_array().unwrap(), &rule["condition"], number(&rule["from_step"]) - 1);
            let holds = |causes: &[Value]| {
                meeting(&log, causes, condition, from)
                    .iter()
                    .all(|[x, y]| x[x.len() - 1][OUTPUT] == y[y.len() - 1][OUTPUT])
            };
            assert!(holds(causes), "{seed}: {rule}");
            for left_out in 0..causes.len() {
                assert!(!holds(&[&causes[..left_out], &causes[left_out + 1..]].concat()), "{seed}: {rule}");
            }
            let reach =
                causes.iter().chain([condition]).filter_map(|part| part["delay"].as_u64()).max().unwrap_or(0);
            let pairs = meeting(&log, causes, condition, from.max(reach as usize));
            let differ =
                |[x, y]: &&[&[Vec<u64>]; 2]| x.iter().zip(*y).any(|(x, y)| x[..OUTPUT] != y[..OUTPUT]);
            let evidence =
                Some(pairs.iter().filter(differ).count()).filter(|&count| count > 0).unwrap_or(pairs.len());
            assert_eq!(number(&rule["evidence"]), evidence, "{seed}: {rule}");
            seen[usize::from(!condition.is_null()) + usize::from(from > 0 && !condition.is_null())] += 1;
        }
        let mut monitor =
            Monitor::new(&policy.spec(&limits).unwrap().compile(&limits).unwrap(), &limits).unwrap();
        assert!(monitor.add_traces(&as_set(PORTS, &log)).unwrap().is_none(), "{seed}: {policy}");
    }
    assert!(seen.iter().all(|&count| count > 0), "{seen:?}");
}
