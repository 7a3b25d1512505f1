//! Telling a file's encoding, or saying that it cannot be told.

use std::io::{BufRead, BufReader, Read, Seek};

use chardetng::{EncodingDetector, Iso2022JpDetection, Utf8Detection};
use encoding_rs::{Encoding, SHIFT_JIS, UTF_8, UTF_16BE, UTF_16LE, WINDOWS_1252};

use crate::{Error, Result, text::cut};

const LARGEST_SAMPLE: usize = 256 * 1024;

pub fn detect(source: &mut (impl Read + Seek), named: Option<&str>) -> Result<&'static Encoding> {
    let mut start = Vec::new();
    source.by_ref().take(4096).read_to_end(&mut start)?;
    let other_kinds: [(&[u8], &str); 6] = [
        (b"PK\x03\x04", "a workbook or a zip archive"),
        (b"\xD0\xCF\x11\xE0", "a workbook"),
        (b"\x1F\x8B", "compressed"),
        (b"%PDF-", "a PDF document"),
        (b"\xFF\xFE\0\0", "UTF-32"),
        (b"\0\0\xFE\xFF", "UTF-32"),
    ];
    if let Some((_, kind)) = other_kinds.iter().find(|(mark, _)| start.starts_with(mark)) {
        return Err(Error::invalid(format!(
            "This file is {kind}. Save it as CSV in UTF-8."
        )));
    }
    let named = named.map(by_name).transpose()?;
    if let Some(encoding) = of_unicode(&start).or(named) {
        return Ok(encoding);
    }
    source.rewind()?;
    let sample = lines_that_are_not_utf8(source)?;
    if sample.is_empty() {
        return Ok(UTF_8);
    }
    legacy(&sample)
}

/// The encoding that a byte-order mark names, or UTF-16 without one.
pub fn of_unicode(start: &[u8]) -> Option<&'static Encoding> {
    if let Some((marked, _)) = Encoding::for_bom(start) {
        return Some(marked);
    }
    let zeros = |from| {
        let bytes = start.iter().take(4096).skip(from).step_by(2);
        bytes.filter(|&&byte| byte == 0).count()
    };
    let (even, odd) = (zeros(0), zeros(1));
    let is_utf16 = even.max(odd) * 16 > start.len().min(4096);
    is_utf16.then_some(if odd > even { UTF_16LE } else { UTF_16BE })
}

fn by_name(name: &str) -> Result<&'static Encoding> {
    let label = match name.to_ascii_lowercase().as_str() {
        "cp932" | "shiftjis" => "shift_jis".to_owned(),
        "latin-1" => "latin1".to_owned(),
        label => label.to_owned(),
    };
    Encoding::for_label_no_replacement(label.as_bytes()).ok_or_else(|| {
        Error::invalid(format!(
            "There is no encoding \"{}\". Try utf-8, utf-16le, shift_jis or windows-1252.",
            cut(name, 40)
        ))
    })
}

/// Empty if the file is UTF-8, or mostly so: then decoding names the damaged line.
fn lines_that_are_not_utf8(source: impl Read) -> Result<Vec<u8>> {
    let (mut source, mut line, mut sample) = (BufReader::new(source), Vec::new(), Vec::new());
    let (mut valid, mut invalid) = (0_u64, 0_u64);
    while sample.len() < LARGEST_SAMPLE {
        line.clear();
        let mut bounded = source.by_ref().take(LARGEST_SAMPLE as u64);
        if bounded.read_until(b'\n', &mut line)? == 0 {
            break;
        }
        if line.is_ascii() {
            continue;
        }
        for part in line.split(|&byte| byte == b'\r' || byte == b'\n') {
            match str::from_utf8(part) {
                Ok(text) => valid += u64::from(!text.is_ascii()),
                Err(_) => {
                    invalid += 1;
                    sample.extend(part.iter().chain(b"\n"));
                }
            }
        }
    }
    // Other encodings are valid UTF-8 only by rare chance.
    Ok(if valid * 10 >= invalid {
        Vec::new()
    } else {
        sample
    })
}

/// Shift_JIS or Windows-1252, where the text makes sense in just one and the detector agrees.
fn legacy(sample: &[u8]) -> Result<&'static Encoding> {
    let read = |encoding: &'static Encoding| encoding.decode_without_bom_handling(sample).0;
    let mut detector = EncodingDetector::new(Iso2022JpDetection::Deny);
    detector.feed(sample, true);
    let guess = detector.guess(None, Utf8Detection::Deny);
    // A few names are too little for the detector, unless it is told what to expect.
    let if_japanese = detector.guess(Some(b"jp"), Utf8Detection::Deny);
    let (japanese, western) = (read(SHIFT_JIS), read(WINDOWS_1252));
    match (looks_japanese(&japanese), looks_western(&western)) {
        (true, false) if if_japanese == SHIFT_JIS => return Ok(SHIFT_JIS),
        (false, true) if read(guess) == western => return Ok(WINDOWS_1252),
        _ => {}
    }
    let mut candidates = vec![WINDOWS_1252, SHIFT_JIS];
    if !candidates.contains(&guess) {
        candidates.insert(0, guess);
    }
    let readings = candidates.into_iter().map(|encoding| {
        let text = read(encoding);
        let line = cut(text.lines().next().unwrap_or_default(), 60);
        let name = encoding.name().to_lowercase();
        format!(
            "\n--encoding {name}: {}",
            line.replace(char::is_control, " ")
        )
    });
    Err(Error::invalid(format!(
        "The file is not UTF-8, and its encoding cannot be told for sure. Save it as UTF-8, or \
         name the encoding that reads rightly:{}",
        readings.collect::<String>()
    )))
}

/// Accented letters misread as Shift_JIS become lone characters inside Latin words, and Chinese or
/// Korean becomes half-width kana mixed with kanji.
fn looks_japanese(text: &str) -> bool {
    let half_width = |c: char| matches!(c, '\u{FF61}'..='\u{FF9F}');
    let runs = || text.split(|c: char| c.is_ascii()).filter(|r| !r.is_empty());
    let mixed = runs().filter(|run| run.contains(half_width) && !run.chars().all(half_width));
    let mut pairs = text.chars().zip(text.chars().skip(1));
    let inside_word = |a: char, b: char| a.is_ascii_alphabetic() && !b.is_ascii();
    let stands_apart = !pairs.any(|(a, b)| inside_word(a, b) || inside_word(b, a));
    !text.contains(|c| matches!(c, '\u{FFFD}' | '\u{80}' | '\u{E000}'..='\u{F8FF}'))
        && (stands_apart || runs().any(|run| run.chars().count() > 1))
        && mixed.count() * 4 <= runs().count()
}

/// Letters and ordinary punctuation, a few at a time, with no capital in the middle of a word.
fn looks_western(text: &str) -> bool {
    let ordinary = |c: char| {
        c.is_ascii()
            || (c.is_alphabetic() && !"ƒˆŸµ".contains(c))
            || "\u{A0}‘’“”„–—…€«»°·´®©™£§".contains(c)
    };
    let mut pairs = text.chars().zip(text.chars().skip(1));
    let odd_pair = |(a, b): (char, char)| {
        (a.is_lowercase() && b.is_uppercase() && !b.is_ascii())
            || (a == '£' && b.is_alphabetic())
            || (a.is_alphabetic() && "‘“„".contains(b))
    };
    let mut runs = text.split(|c: char| c.is_ascii());
    text.chars().all(ordinary) && !pairs.any(odd_pair) && runs.all(|run| run.chars().count() < 4)
}
