//! The tokenizer against lol_html, on markup that is mostly broken.

use std::{cell::RefCell, ops::Range};

use lol_html::{HtmlRewriter, Settings, element};
use proptest::prelude::RngExt;

use super::properties::{pick, seeded};
use crate::gateway::mask::html::{Token, Tokens};

const PIECES: &[&str] = &[
    "<",
    ">",
    "</",
    "/>",
    "<!--",
    "-->",
    "--!>",
    "<!-->",
    "<!",
    "<?",
    "<![CDATA[",
    "]]>",
    "=",
    "\"",
    "'",
    " ",
    "\n",
    "/",
    "-",
    "a",
    "é",
    "<p",
    "<a href=",
    " b='c>' ",
    " d=e",
    "<DIV>",
    "</div>",
    "<script>",
    "<script ",
    "</script>",
    "</SCRIPT ",
    "</scripts>",
    "<style>",
    "</style>",
    "<textarea>",
    "</textarea>",
    "<title>",
    "</title>",
    "<noscript>",
    "</noscript>",
    "<xmp>",
    "</xmp>",
    "<iframe>",
    "</iframe>",
    "<!doctype html>",
    "<input/>",
];

type Tags = Vec<(Range<usize>, Vec<String>)>;

fn ours(page: &str) -> Tags {
    let (mut tokens, mut attributes, mut tags) =
        (Tokens::new(page.as_bytes()), Vec::new(), Vec::new());
    while let Some(token) = tokens.next(&mut attributes) {
        if let Token::Start(tag) = token {
            let pairs = attributes.iter().map(|it| {
                format!(
                    "{}={}",
                    &page[it.name.clone()],
                    &page[it.value.clone().unwrap_or_default()]
                )
            });
            tags.push((tag.span, pairs.collect()));
        }
    }
    tags
}

fn theirs(page: &str) -> Tags {
    let tags = RefCell::new(Vec::new());
    let handler = element!("*", |element| {
        let pairs = element
            .attributes()
            .iter()
            .map(|it| format!("{}={}", it.name_preserve_case(), it.value()));
        tags.borrow_mut()
            .push((element.source_location().bytes(), pairs.collect()));
        Ok(())
    });
    let mut rewriter = HtmlRewriter::new(
        Settings::new().append_element_content_handler(handler),
        |_: &[u8]| (),
    );
    rewriter.write(page.as_bytes()).unwrap();
    rewriter.end().unwrap();
    tags.into_inner()
}

#[test]
fn tags_and_attributes_are_where_lol_html_finds_them() {
    let (mut rng, mut tags) = (seeded(1), 0);
    for _ in 0..20_000 {
        let page: String = (0..rng.random_range(1..25))
            .map(|_| pick(&mut rng, PIECES))
            .collect();
        let expected = theirs(&page);
        assert_eq!(ours(&page), expected, "{page}");
        tags += expected.len();
    }
    assert!(tags > 15_000, "{tags}");
}
