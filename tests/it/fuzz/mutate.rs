//! Damaged copies of good inputs, from a seed, for a bounded time.

use std::{
    panic::{AssertUnwindSafe, catch_unwind},
    time::{Duration, Instant},
};

use proptest::{
    prelude::Rng,
    test_runner::{RngAlgorithm, TestRng},
};

/// Pieces that mean something to at least one of the parsers.
const PIECES: &[&str] = &[
    "/",
    "//",
    ".",
    "..",
    "%",
    "%2e",
    "%2F",
    "%25",
    "%00",
    "?",
    "&",
    "=",
    ";",
    "#",
    "*",
    "{",
    "}",
    "{*x}",
    "{x:int}",
    "{customer}",
    "[]",
    "...",
    "_method",
    " ",
    "\t",
    "\r",
    "\n",
    "\r\n",
    ",",
    "\"",
    "\"\"",
    "\\",
    "\\u0000",
    "\\ud800",
    ":",
    "[",
    "]",
    "null",
    "-1",
    "0",
    "9223372036854775807",
    "-9223372036854775808",
    "1e999",
    "\0",
    "é",
    "ſ",
    "／",
    "請",
    "\u{FEFF}",
    "\u{202E}",
    "sep=;\n",
];

fn setting(name: &str, default: u64) -> u64 {
    std::env::var(name).map_or(default, |value| value.parse().unwrap())
}

/// Gives `check` each input, which it accepts or refuses. A panic or a slow answer is a finding.
pub fn fuzz(name: &str, good: &[Vec<u8>], mut check: impl FnMut(&[u8]) -> bool) {
    assert!(
        good.iter().all(|input| check(input)),
        "{name}: a good input was refused"
    );
    let seed = setting("FUZZ_SEED", 1);
    let mut rng = TestRng::from_seed(
        RngAlgorithm::XorShift,
        &[seed, !seed].map(u64::to_le_bytes).concat(),
    );
    let mut below = |bound: usize| rng.next_u64() as usize % bound.max(1);
    let until = Instant::now() + Duration::from_secs(setting("FUZZ_SECONDS", 60));
    let (mut corpus, mut tried, mut accepted) = (good.to_vec(), 0, 0);
    while Instant::now() < until {
        let mut input = corpus[below(corpus.len())].clone();
        for _ in 0..=below(3) {
            let from = below(input.len() + 1);
            let to = input.len().min(from + below(2) * below(24));
            let donor = &corpus[below(corpus.len())];
            let with: Vec<u8> = match below(8) {
                0 => Vec::new(),
                1 => vec![below(256) as u8],
                2 => donor
                    .iter()
                    .skip(below(donor.len()))
                    .take(below(600))
                    .copied()
                    .collect(),
                3 => PIECES[below(PIECES.len())].repeat(below(200)).into(),
                _ => PIECES[below(PIECES.len())].into(),
            };
            input.splice(from..to, with);
        }
        let began = Instant::now();
        let outcome = catch_unwind(AssertUnwindSafe(|| check(&input)));
        let quick = began.elapsed() < Duration::from_secs(5);
        assert!(
            outcome.is_ok() && quick,
            "{name}, seed {seed}: b\"{}\"",
            input.escape_ascii()
        );
        tried += 1;
        // What was accepted is a good place to go on from.
        if outcome.is_ok_and(|ok| ok) && input.len() < 8192 {
            accepted += 1;
            corpus.push(input);
            if corpus.len() > 200 {
                corpus.swap_remove(good.len() + below(200 - good.len()));
            }
        }
    }
    println!("{name}: {tried} inputs, {accepted} accepted, seed {seed}");
}
