use ksafe_core::{ErrorKind, Limit, Limits};
use ksafe_parser::{Lines, decode, read_bytes};

use crate::{Trickle, saved_forms};

const TEXT: &str = "first line\n\ngröße 温度 𝒰\nlast";

#[test]
fn every_saved_form_decodes_to_the_same_text() {
    for bytes in saved_forms(TEXT) {
        assert_eq!(decode(bytes).unwrap(), TEXT);
    }
}

#[test]
fn a_stream_gives_the_same_lines_however_it_is_cut() {
    for (bytes, piece) in saved_forms(TEXT).iter().flat_map(|bytes| [1, 3, 1000].map(|piece| (bytes, piece)))
    {
        let mut lines = Lines::new(Trickle(bytes, piece), &Limits::default());
        for (number, line) in (1..).zip(TEXT.lines()) {
            assert_eq!(lines.next_line().unwrap(), Some((number, line)));
        }
        assert_eq!(lines.next_line().unwrap(), None);
    }
}

#[test]
fn accents_are_composed() {
    assert_eq!(decode("e\u{301}tat".into()).unwrap(), "\u{e9}tat");
}

#[test]
fn a_legacy_code_page_is_refused_with_its_line() {
    let bytes = b"one\r\ntwo\r\ngr\xF6sse\r\n";
    let error = decode(bytes.to_vec()).unwrap_err();
    assert!(error.to_string().starts_with("line 3: the text is not valid UTF-8"), "{error}");

    let mut lines = Lines::new(&bytes[..], &Limits::default());
    assert_eq!(lines.next_line().unwrap(), Some((1, "one")));
    assert_eq!(lines.next_line().unwrap(), Some((2, "two")));
    assert_eq!(lines.next_line().unwrap_err().to_string(), error.to_string());
}

#[test]
fn binary_files_and_broken_utf16_are_refused() {
    assert!(
        decode(b"\x7fELF\x02\x01\x01\0 and so on".to_vec())
            .unwrap_err()
            .message()
            .contains("not a text file")
    );
    assert!(decode(b"\xFF\xFEa\0\x00\xD8b\0".to_vec()).is_err());
    assert!(decode(b"\xFF\xFEa\0b".to_vec()).is_err());
    let first_of_two = decode(b"some text \x89\nand more\0".to_vec()).unwrap_err();
    assert_eq!(first_of_two.location().unwrap().line, 1);
}

#[test]
fn the_size_limit_bounds_a_file_and_a_line() {
    let limits = Limits::default().with(Limit::FileSize, 100);
    let error = read_bytes(concat!(env!("CARGO_MANIFEST_DIR"), "/Cargo.toml").as_ref(), &limits).unwrap_err();
    assert_eq!(error.kind(), ErrorKind::Limit(Limit::FileSize));
    let error = Lines::new(std::io::repeat(b'a'), &limits).next_line().unwrap_err();
    assert_eq!(error.kind(), ErrorKind::Limit(Limit::FileSize));
}

#[test]
fn a_missing_file_is_named() {
    let error = read_bytes("no/such.hltl".as_ref(), &Limits::default()).unwrap_err();
    assert_eq!(error.kind(), ErrorKind::Io);
    assert!(error.message().contains("no/such.hltl"));
}
