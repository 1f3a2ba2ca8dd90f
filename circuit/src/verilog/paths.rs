//! Paths that are one plain word in a Yosys script.
//!
//! Yosys splits words at blanks, expands `*` and `[...]`, and its versions differ in how they quote. So a
//! path with such characters is reached through a link with a plain name. All paths are relative, because
//! the WebAssembly build has a `/tmp` of its own.

use std::io;
use std::path::{Component, Path, PathBuf};

use ksafe_core::{Error, Result};

pub(super) struct Paths {
    /// The working folder, which Yosys shares, since `$readmemh` looks there.
    here: PathBuf,
    /// A private folder for the links.
    links: PathBuf,
    /// Each word that was handed out, with the user's spelling.
    spellings: Vec<(String, String)>,
}

/// The way from a folder to a path, both canonical. Unless it stays inside, it goes through the root.
fn way(from: &Path, to: &Path) -> PathBuf {
    let names = |path| Path::components(path).filter(|part| matches!(part, Component::Normal(_)));
    match to.strip_prefix(from) {
        Ok(inside) => Path::new(".").join(inside),
        Err(_) => names(from).map(|_| Component::ParentDir).chain(names(to)).collect(),
    }
}

fn as_word(path: &Path) -> Option<String> {
    let text = path.to_str()?.replace(std::path::MAIN_SEPARATOR, "/");
    text.bytes().all(|byte| byte.is_ascii_alphanumeric() || b"_-./+,=@%~".contains(&byte)).then_some(text)
}

impl Paths {
    pub fn new(links: &Path) -> Result<Self> {
        let canonical = |path: &Path| {
            path.canonicalize().map_err(|cause| Error::io("cannot find the working folder", &cause))
        };
        Ok(Self { here: canonical(Path::new("."))?, links: canonical(links)?, spellings: Vec::new() })
    }

    /// The word for a file or a folder.
    pub fn word(&mut self, given: &Path) -> Result<String> {
        let failure = |cause: io::Error| Error::io("cannot read", &cause).in_file(given.display());
        let path = given.canonicalize().map_err(failure)?;
        let word = match as_word(&way(&self.here, &path)) {
            Some(word) => word,
            None => {
                // A link to the folder keeps the file beside those that it includes.
                let name =
                    path.file_name().and_then(|name| as_word(name.as_ref())).filter(|_| path.is_file());
                let target = path.parent().filter(|_| name.is_some()).unwrap_or(&path);
                let link = self.links.join(format!("link{}_", self.spellings.len()));
                make_link(&way(&self.links, target), &link).map_err(failure)?;
                as_word(&way(&self.here, &name.into_iter().fold(link, |link, name| link.join(name)))).ok_or_else(|| {
                    let message = "Yosys cannot read this path, nor that of the temporary folder; rename one of them";
                    Error::unsupported(message).in_file(given.display())
                })?
            }
        };
        self.spellings.push((word.clone(), ksafe_core::printable(&given.display().to_string())));
        Ok(word)
    }

    /// The user's spelling of a word, or of a file in a folder that a word stands for.
    pub fn spelling(&self, word: &str) -> String {
        let spelt = |(known, spelling): &(String, String)| {
            let rest =
                word.strip_prefix(known.as_str()).filter(|rest| rest.is_empty() || rest.starts_with('/'))?;
            Some(format!("{spelling}{rest}"))
        };
        self.spellings.iter().filter_map(spelt).min_by_key(String::len).unwrap_or_else(|| word.to_owned())
    }
}

#[cfg(unix)]
fn make_link(target: &Path, link: &Path) -> io::Result<()> {
    std::os::unix::fs::symlink(target, link)
}

#[cfg(not(unix))]
fn make_link(_: &Path, _: &Path) -> io::Result<()> {
    Err(io::Error::other("Yosys needs a path without blanks or punctuation"))
}
