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

/// All programs of this name on the `PATH`, in its order.
pub fn on_the_path(name: impl AsRef<Path>) -> Vec<PathBuf> {
    let mut name = name.as_ref().as_os_str().to_owned();
    name.push(env::consts::EXE_SUFFIX);
    let Some(folders) = env::var_os("PATH") else { return Vec::new() };
    let found = env::split_paths(&folders).map(|folder| folder.join(&name)).filter(|path| is_program(path));
    found.filter_map(|path| std::path::absolute(path).ok()).collect()
}

/// The program that a user means by a path, or by a name on the `PATH`.
pub fn find_program(given: &Path) -> Option<PathBuf> {
    if is_program(given) { std::path::absolute(given).ok() } else { on_the_path(given).into_iter().next() }
}
