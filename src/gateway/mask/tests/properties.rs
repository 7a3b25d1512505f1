//! Generated pages, JSON and streams, cut into chunks at random.

use proptest::{
    prelude::RngExt,
    test_runner::{RngAlgorithm, TestRng},
};
use serde_json::json;

use super::{ALL, As, in_chunks, masker};

const ROUNDS: usize = 1500;

pub fn seeded(seed: u8) -> TestRng {
    TestRng::from_seed(RngAlgorithm::ChaCha, &[seed; 32])
}

pub fn pick<T: Copy>(rng: &mut TestRng, from: &[T]) -> T {
    from[rng.random_range(0..from.len())]
}

pub struct Generator {
    rng: TestRng,
    plants: bool,
    /// For each secret, the part of it that no escape changes.
    secrets: Vec<String>,
}

impl Generator {
    pub fn new(seed: u8, plants: bool) -> Self {
        Self {
            rng: seeded(seed),
            plants,
            secrets: Vec::new(),
        }
    }

    fn secret(&mut self) -> String {
        let digits = format!("77{:08}", self.rng.random_range(0..100_000_000));
        self.secrets.push(digits.clone());
        digits
    }

    fn words(&mut self) -> String {
        const WORDS: &[&str] = &[
            "Ann",
            "phone",
            "it's",
            "\"so\"",
            "a<b",
            "c>d",
            "&",
            "&amp;",
            "100%",
            "%20",
            "\\",
            "\\n",
            "{",
            "}",
            "[1]",
            "é😀",
            "1.10",
            "\n",
            "IF(a<b, 1, 0)",
            "http://other.test/",
            "data:",
            "4242",
            "$5",
        ];
        let word = |it: &mut Self| match it.rng.random_range(0..12) {
            0 if it.plants => format!("x{}@example.test", it.secret()),
            1 if it.plants => {
                it.secrets.push("55555555".into());
                "no. 5555555555554444 ok".into()
            }
            _ => pick(&mut it.rng, WORDS).to_owned(),
        };
        (0..self.rng.random_range(0..5))
            .map(|_| word(self))
            .collect::<Vec<_>>()
            .join(" ")
    }

    pub fn json(&mut self, depth: usize) -> String {
        let gap = pick(&mut self.rng, &["", "", " ", "\n\t"]);
        let several = |it: &mut Self, item: fn(&mut Self, usize) -> String| {
            (0..it.rng.random_range(0..4))
                .map(|_| item(it, depth - 1))
                .collect::<Vec<_>>()
                .join(&format!(",{gap}"))
        };
        match self.rng.random_range(0..if depth == 0 { 4 } else { 10 }) {
            0 => pick(
                &mut self.rng,
                &[
                    "1.10",
                    "12345678901234567.89",
                    "null",
                    "true",
                    r#""\ud83d""#,
                    "-0e9",
                ],
            )
            .into(),
            1 if self.plants => format!(r#"{{"phone":{gap}"+44 {}"}}"#, self.secret()),
            2 if self.plants => format!(r#"{{"a":"tel:{0}","phone":[{0}]}}"#, self.secret()),
            1..=3 => json!(self.words())
                .to_string()
                .replace('<', pick(&mut self.rng, &["<", "\\u003c"])),
            4 => json!(self.json(depth - 1)).to_string(),
            5 => json!(self.html(depth - 1))
                .to_string()
                .replace("</", "<\\/"),
            6 | 7 => format!("[{gap}{}]", several(self, Self::json)),
            _ => format!(
                "{{{}{gap}}}",
                several(self, |it, depth| format!("\"k\": {}", it.json(depth)))
            ),
        }
    }

    pub fn html(&mut self, depth: usize) -> String {
        let escaped = |text: String| htmlize::escape_all_quotes(text).into_owned();
        let node = |it: &mut Self| match it.rng.random_range(0..if depth == 0 { 7 } else { 13 }) {
            0 if it.plants => format!("<span class='a phone'><b>{}</b></span>", it.secret()),
            1 if it.plants => format!(
                "<a href=\"/?q={0}+A+St\"></a><p class=street>{0} A St</p>",
                it.secret()
            ),
            2 if it.plants => format!(
                "<div class=phone><textarea>{}</textarea></div>",
                it.secret()
            ),
            0..=3 => escaped(it.words()),
            4 => format!("<input name=a value=\"{}\" disabled/>", escaped(it.words())),
            5 => format!("<textarea>{}</textarea><br>", escaped(it.words())),
            6 => format!("<!-- {} -->", escaped(it.words())),
            7 => format!("<div data-a='{}'></div>", escaped(it.json(depth - 1))),
            8 => format!(
                "<script type=application/json>{}</script>",
                it.json(depth - 1).replace('<', "\\u003c")
            ),
            9 => format!(
                "<script>var a = {};</script>",
                it.json(depth - 1).replace('<', "\\u003c")
            ),
            10 => format!(
                "<iframe srcdoc=\"{}\"></iframe>",
                escaped(it.html(depth - 1))
            ),
            _ => format!(
                "<{0} id=a>{1}</{0}>",
                pick(&mut it.rng, &["div", "SPAN", "li", "em"]),
                it.html(depth - 1)
            ),
        };
        // Without a space, two pieces of text could make a longer number than either has.
        (0..self.rng.random_range(0..5))
            .map(|_| node(self))
            .collect::<Vec<_>>()
            .join(" | ")
    }

    fn document(&mut self) -> (As, String) {
        match self.rng.random_range(0..5) {
            0 | 1 => (As::Html, self.html(3)),
            2 => (As::Json, self.json(3)),
            3 => (As::Text, format!("42[\"a\",{}]\u{1e}", self.json(3))),
            _ => (
                As::Events,
                format!(
                    "id: 1\r\ndata: {}\r\n\r\n",
                    self.json(3).replace('\n', "\ndata:")
                ),
            ),
        }
    }

    fn chunks<'t>(&mut self, text: &'t str) -> Vec<&'t [u8]> {
        let mut cuts: Vec<usize> = (0..self.rng.random_range(0..9))
            .map(|_| self.rng.random_range(0..=text.len()))
            .collect();
        cuts.extend([0, text.len()]);
        cuts.sort_unstable();
        cuts.windows(2)
            .map(|it| &text.as_bytes()[it[0]..it[1]])
            .collect()
    }
}

#[test]
fn no_planted_secret_is_in_the_output() {
    let (masker, mut generator, mut planted) = (masker(ALL), Generator::new(2, true), 0);
    for _ in 0..ROUNDS {
        let (format, written) = generator.document();
        let shown = in_chunks(&masker, format, &generator.chunks(&written));
        let shown =
            String::from_utf8(shown.unwrap_or_else(|fault| panic!("{fault}\n{written}"))).unwrap();
        for secret in generator.secrets.drain(..) {
            assert!(
                !shown.contains(&secret),
                "{secret} shows:\n{written}\n{shown}"
            );
            planted += 1;
        }
        // Nothing was dropped to get there, and JSON is still JSON.
        assert_eq!(shown.is_empty(), written.is_empty(), "{written}");
        let is_json = crate::gateway::json::Node::parse(shown.as_bytes()).is_some();
        assert!(is_json || !matches!(format, As::Json), "{written}\n{shown}");
    }
    assert!(planted > ROUNDS, "{planted}");
}

#[test]
fn with_nothing_to_mask_the_output_is_the_input() {
    let (maskers, mut generator) = (
        [masker(ALL), masker(&ALL[2..]), masker(&[])],
        Generator::new(3, false),
    );
    for masker in maskers.iter().cycle().take(ROUNDS) {
        let (format, written) = generator.document();
        let shown = in_chunks(masker, format, &generator.chunks(&written));
        assert_eq!(String::from_utf8(shown.unwrap()).unwrap(), written);
    }
}

#[test]
fn a_page_that_streams_comes_out_as_one_that_arrives_whole() {
    let (masker, mut generator) = (masker(&ALL[2..]), Generator::new(4, true));
    for _ in 0..ROUNDS {
        let written = generator.html(3);
        let whole = in_chunks(&masker, As::Html, &[written.as_bytes()]).unwrap();
        assert_eq!(
            in_chunks(&masker, As::Html, &generator.chunks(&written)).unwrap(),
            whole,
            "{written}"
        );
    }
}
