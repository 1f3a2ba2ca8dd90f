//! Finds programs. Paths come back absolute, because a child may run in another folder.

use std::env;
use std::path::{Path, PathBuf};

fn is_program(path: &Path) -> bool {
    let Ok(metadata) = path.metadata() else { return false };
    #[cfg(unix)]
    if std::os::unix::fs::PermissionsExt::mode(&metadata.permissions()) & 0o111 == 0 {
        return false;
    }
    metadata.is_file()
}

/// The name with the platform's ending for programs, which it may have already.
fn with_ending(name: &Path, ending: &str) -> PathBuf {
    let has_it = name.extension().is_some_and(|own| own.eq_ignore_ascii_case(ending));
    if has_it || ending.is_empty() { name.to_owned() } else { name.with_added_extension(ending) }
}

/// All programs of this name on the `PATH`, in its order.
pub fn on_the_path(name: impl AsRef<Path>) -> Vec<PathBuf> {
    let name = with_ending(name.as_ref(), env::consts::EXE_EXTENSION);
    let Some(folders) = env::var_os("PATH") else { return Vec::new() };
    let found = env::split_paths(&folders).map(|folder| folder.join(&name)).filter(|path| is_program(path));
    found.filter_map(|path| std::path::absolute(path).ok()).collect()
}

/// The program that a user means by a path, or by a name on the `PATH`.
pub fn find_program(given: &Path) -> Option<PathBuf> {
    let spellings = [given.to_owned(), with_ending(given, env::consts::EXE_EXTENSION)];
    match spellings.iter().find(|path| is_program(path)) {
        Some(path) => std::path::absolute(path).ok(),
        None => on_the_path(given).into_iter().next(),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_ending_is_added_once() {
        let names = ["abc", "abc.exe", "ABC.EXE", "abc-1.01"].map(|name| with_ending(name.as_ref(), "exe"));
        assert_eq!(names, ["abc.exe", "abc.exe", "ABC.EXE", "abc-1.01.exe"].map(PathBuf::from));
        assert_eq!(with_ending("abc-1.01".as_ref(), ""), Path::new("abc-1.01"));
    }
}
