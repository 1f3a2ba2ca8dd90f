//! The rules of the architecture that the compiler does not see to.

use std::collections::{BTreeMap, BTreeSet};
use std::fs;
use std::path::{Path, PathBuf};

const CRATES: [&str; 7] =
    ["core/src", "sat/src", "parser/src", "symbolic/src", "circuit/src", "src", "src/cli"];

/// Each module's path within its crate, and its code without comments and tests.
fn modules(root: &Path, folder: &Path, found: &mut Vec<(Vec<String>, String)>) {
    for path in fs::read_dir(folder).unwrap().map(|entry| entry.unwrap().path()) {
        if path.is_dir() && !CRATES.map(PathBuf::from).contains(&path) {
            modules(root, &path, found);
        } else if path.extension().is_some_and(|extension| extension == "rs") {
            let parts = path.strip_prefix(root).unwrap().with_extension("");
            let names = parts.iter().map(|part| part.to_str().unwrap().to_owned());
            let text = fs::read_to_string(&path).unwrap();
            let lines = text.lines().take_while(|line| *line != "#[cfg(test)]");
            let code =
                lines.filter(|line| !line.trim_start().starts_with("//")).collect::<Vec<_>>().join("\n");
            found.push((names.filter(|name| !["mod", "lib", "main"].contains(&&name[..])).collect(), code));
        }
    }
}

fn modules_of(root: &str) -> Vec<(Vec<String>, String)> {
    let mut found = Vec::new();
    modules(root.as_ref(), root.as_ref(), &mut found);
    found
}

/// The names that follow `prefix`, as in `crate::name` or `super::{name, other}`.
fn mentioned<'a>(code: &'a str, prefix: &'a str) -> impl Iterator<Item = &'a str> {
    let is_part = |c: char| c.is_alphanumeric() || c == '_';
    code.split(prefix)
        .skip(1)
        .flat_map(move |rest| match rest.strip_prefix('{') {
            Some(list) => list.split('}').next().unwrap().split(',').map(str::trim).collect(),
            None => vec![rest],
        })
        .filter_map(move |item| item.split(|c| !is_part(c)).next())
}

/// The child of `parent` that is called `name`, or that `parent` takes `name` from.
fn child<'a>(all: &'a [(Vec<String>, String)], parent: &[String], name: &str) -> Option<&'a str> {
    let code = &all.iter().find(|(path, _)| path == parent)?.1;
    let mut children =
        all.iter().filter_map(|(path, _)| path.split_last()).filter(|(_, above)| *above == parent);
    let gives = |child: &str| {
        [format!("use {child}::"), format!("use self::{child}::")]
            .iter()
            .any(|line| mentioned(code, line).any(|item| item == name))
    };
    children.find(|(child, _)| *child == name || gives(child)).map(|(child, _)| &child[..])
}

#[test]
fn no_two_modules_import_each_other() {
    let mut cycles = Vec::new();
    for root in CRATES {
        let all = modules_of(root);
        // By parent: which of its children uses which.
        let mut uses: BTreeMap<&[String], BTreeSet<(&str, &str)>> = BTreeMap::new();
        for (path, code) in all.iter().filter(|(path, _)| !path.is_empty()) {
            for (prefix, depth) in [("crate::", 0), ("super::", path.len() - 1)] {
                let used = mentioned(code, prefix).filter_map(|name| child(&all, &path[..depth], name));
                uses.entry(&path[..depth]).or_default().extend(used.map(|used| (&path[depth][..], used)));
            }
        }
        assert!(uses.values().any(|arrows| !arrows.is_empty()), "{root}");
        for (parent, mut arrows) in uses {
            arrows.retain(|(user, used)| user != used);
            // An arrow that none leads to or none goes on from lies on no cycle.
            let is_loose = |arrows: &BTreeSet<(&str, &str)>, (user, used): (&str, &str)| {
                arrows.iter().all(|arrow| arrow.0 != used) || arrows.iter().all(|arrow| arrow.1 != user)
            };
            while let Some(&arrow) = arrows.iter().find(|&&arrow| is_loose(&arrows, arrow)) {
                arrows.remove(&arrow);
            }
            cycles.extend((!arrows.is_empty()).then(|| format!("{root} {parent:?}: {arrows:?}")));
        }
    }
    assert_eq!(cycles, [""; 0]);
}

#[test]
fn the_program_uses_the_public_library_alone() {
    for (path, code) in modules_of("src/cli") {
        assert!(!code.contains("ksafe_"), "{path:?}");
    }
}

#[test]
fn each_crate_knows_only_what_it_may() {
    let forbidden = [
        ("core", &["ksafe-", "oxidd", "biodivine", "batsat"][..]),
        ("parser", &["ksafe-sat", "ksafe-symbolic", "ksafe-circuit", "oxidd", "batsat"]),
        ("symbolic", &["ksafe-parser", "ksafe-circuit", "batsat"]),
        ("circuit", &["ksafe-symbolic", "batsat"]),
    ];
    for (name, dependencies) in forbidden {
        let manifest = fs::read_to_string(format!("{name}/Cargo.toml")).unwrap();
        assert!(
            !manifest.lines().any(|line| dependencies.iter().any(|name| line.starts_with(name))),
            "{name}"
        );
    }
    for (path, code) in modules_of("circuit/src") {
        assert!(!code.contains("Formula") && !code.contains("TermId"), "{path:?}");
    }
    for (path, code) in modules_of("core/src") {
        assert!(!code.contains("\"--"), "{path:?}");
    }
}
