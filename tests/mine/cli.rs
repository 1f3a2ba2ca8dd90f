//! `ksafe mine`.

use std::fs;

use fastrand::Rng;

use crate::support::program::ksafe;

/// Runs between resets, in which `Sum` is that of two of the inputs one step before.
fn log(seed: u64) -> String {
    let (mut rng, mut text) =
        (Rng::with_seed(seed), "rst,top/in a[4:2],In_b,in_c,mode,Sum,noise\n".to_owned());
    for _ in 0..150 {
        let mut sum = 0;
        for step in 0..9 {
            let [a, b, c, noise] = [8, 2, 4, 2].map(|values| rng.u8(..values));
            text += &format!("{},{a},{b},{c},1,{sum},{noise}\n", u8::from(step == 0));
            sum = if step == 0 { 0 } else { a + b };
        }
    }
    text
}

#[test]
fn the_mined_file_runs_in_the_monitor_as_it_is() {
    let folder = tempfile::tempdir().unwrap();
    let [seen, fresh, policy] =
        ["seen.csv", "fresh.csv", "mined.hltl"].map(|name| folder.path().join(name).display().to_string());
    fs::write(&seen, log(1)).and_then(|()| fs::write(&fresh, log(2))).unwrap();
    let mine = |more: &[&str]| {
        ksafe(
            &[
                &[
                    "mine",
                    &seen,
                    "--reset",
                    "rst",
                    "--inputs",
                    "top/in a,*n_*,mode",
                    "--outputs",
                    "Sum,noise",
                ],
                more,
            ]
            .concat(),
        )
    };
    let outcome = mine(&["-o", &policy]);
    assert_eq!((outcome.code, &outcome.out[..]), (0, ""), "{}", outcome.err);
    assert!(outcome.err.contains("1 of 2 outputs could not be explained"), "{}", outcome.err);
    let text = fs::read_to_string(&policy).unwrap();
    for part in [
        "not proved",
        "No two traces differ in mode",
        "could have refuted it, at steps 2 to 8",
        "# Unexplained: noise.",
    ] {
        assert!(text.contains(part), "{text}");
    }
    assert!(
        text.contains(
            r#"G(Z("top/in a"[2..4]_x = "top/in a"[2..4]_y & "In_b_x" = "In_b_y") -> "Sum"[0..3]_x"#
        ),
        "{text}"
    );
    let monitored = ksafe(&["monitor", &policy, &fresh, "--reset", "rst", "--strict"]);
    assert_eq!((monitored.code, &monitored.err[..]), (0, ""));

    let json = mine(&["--json", "--threads", "1"]).json();
    assert_eq!(
        (json["policy"].as_str(), json["unexplained"][0]["output"].as_str()),
        (Some(&text[..]), Some("noise"))
    );
    assert_eq!(
        json["rules"][0]["causes"][1],
        serde_json::json!({ "signal": "In_b", "delay": 1, "history": false })
    );

    for (args, says) in [
        (&["--inputs", "in_d", "--outputs", "Sum"][..], "in_d"),
        (&["--inputs", "zz*", "--outputs", "Sum"], "matches no signal"),
        (&["--inputs", "in_c"], "--outputs"),
        (&["--inputs", "in_c", "--outputs", "Sum", "--runs", "5"], "these are logs"),
        (&["--inputs", "Sum[0]", "--outputs", "Sum"], "shares some of its bits"),
    ] {
        let outcome = ksafe(&[&["mine", &seen], args].concat());
        assert!(
            outcome.code == 2 && outcome.err.contains(says) && !outcome.err.contains("forall"),
            "{outcome:?}"
        );
    }
    let one_trace = ksafe(&["mine", &seen, "--inputs", "in_c", "--outputs", "Sum"]);
    assert!(
        one_trace.err.contains("--reset") && one_trace.out.ends_with("forall x. true\n"),
        "{one_trace:?}"
    );
}

#[cfg(unix)]
#[test]
fn a_program_is_a_filter_of_tables() {
    let mine = |program| {
        ksafe(&["mine", "--program", program, "--inputs", "a[99:0],b[7:0]", "--runs", "100", "--steps", "8"])
    };
    let delay = mine(
        r#"awk -F, 'NR == 1 { print "q"; next } { print ($1 == run ? last : 0); run = $1; last = $2 }'"#,
    );
    assert!(delay.out.contains("G(Z(a[0..99]_x = a[0..99]_y) -> q[0..99]_x = q[0..99]_y);"), "{delay:?}");
    for (program, says) in [
        ("echo broken >&2; exit 4", "| broken"),
        ("true", "printed nothing"),
        ("echo q; echo 1", "each of the 800 that it gets, but printed 1"),
        ("cat", "no output to explain"),
    ] {
        let outcome = mine(program);
        assert!(outcome.code == 2 && outcome.err.contains(says), "{outcome:?}");
    }
}

#[test]
fn the_manuals_example_is_true_and_can_be_proved() {
    if std::process::Command::new("yosys").arg("-V").output().is_err() {
        return eprintln!("skipped: there is no Yosys");
    }
    let outcome = ksafe(&["mine", "examples/mine/unit.v", "--outputs", "held,status"]);
    assert!(
        fs::read_to_string("docs/mining.md").unwrap().contains(&format!("held,status\n{}```", outcome.out)),
        "{outcome:?}"
    );
    assert_eq!(ksafe(&["check", &outcome.out, "examples/mine/unit.v"]).code, 0);
}
