//! Properties of the matcher, over seeded random policies and addresses.

use percent_encoding::percent_decode_str;
use proptest::{
    collection::vec,
    prelude::*,
    sample::select,
    test_runner::{Config, RngSeed},
};

use super::routes::{policy, verdict};

const WORDS: &[&str] = &["a", "keys", "export", "7"];

fn config() -> Config {
    Config {
        cases: 400,
        rng_seed: RngSeed::Fixed(18422),
        failure_persistence: None,
        ..Config::default()
    }
}

fn route() -> impl Strategy<Value = String> {
    let segment = prop_oneof![3 => select(WORDS), 1 => Just("{x}"), 1 => Just("{n:int}")];
    (vec(segment, 1..4), select(&["", "/", "/{*rest}"][..]))
        .prop_map(|(segments, end)| format!("GET /{}{end}", segments.join("/")))
}

/// A plain path, and a spelling of it that some framework reads as the same.
fn disguised() -> impl Strategy<Value = (String, String)> {
    vec((select(WORDS), 0..14_u8), 1..4).prop_flat_map(|words| {
        let plain: String = words.iter().map(|(word, _)| format!("/{word}")).collect();
        let spelled = words.iter().map(|&(word, trick)| match trick {
            0 => format!("/{}", word.to_uppercase()),
            1 => format!("//{word}"),
            2 => format!("/./{word}"),
            3 => format!("/x/../{word}"),
            4 => format!("/%{:02x}{}", word.as_bytes()[0], &word[1..]),
            5 => format!("/%25{:02x}{}", word.as_bytes()[0], &word[1..]),
            6 => format!("/{word};v=1"),
            7 => format!("/x%2F..%2F{word}"),
            8 => format!("/{word}%20"),
            _ => format!("/{word}"),
        });
        let spelled: String = spelled.collect();
        select(&["", "/", ".json", "."][..])
            .prop_map(move |end| (plain.clone(), format!("{spelled}{end}")))
    })
}

/// How the most forgiving app reads a path.
fn forgiving(path: &str) -> String {
    let once = percent_decode_str(path).decode_utf8_lossy();
    let twice = percent_decode_str(&once).decode_utf8_lossy().to_lowercase();
    let mut kept = Vec::new();
    for segment in twice
        .split('/')
        .map(|segment| segment.split(';').next().unwrap().trim())
    {
        match segment {
            "" | "." => {}
            ".." => drop(kept.pop()),
            word => kept.push(word.split('.').next().unwrap().trim()),
        }
    }
    format!("/{}", kept.join("/"))
}

proptest! {
    #![proptest_config(config())]

    #[test]
    fn no_spelling_of_a_path_gets_past_its_own_rule(
        others in vec(route(), 0..5),
        (plain, spelled) in disguised(),
        owner in select(&["forbidden", "owner"][..]),
    ) {
        prop_assert_eq!(&forgiving(&spelled), &plain);
        let mut lines = vec![format!("{owner}: GET {plain}"), "wide: GET /{*rest}?*".to_owned()];
        let rivals = others.iter().filter(|route| route.trim_end_matches('/') != format!("GET {plain}"));
        lines.extend(rivals.enumerate().map(|(index, route)| format!("s{index}: {route}")));
        let policy = policy(&lines.iter().map(String::as_str).collect::<Vec<_>>()).unwrap();
        let verdict = verdict(&policy.apps[0], &format!("GET {spelled}"));
        prop_assert!([owner, "ambiguous", "unmapped"].contains(&verdict.as_str()), "{spelled} went to {verdict} in {lines:?}");
    }

    #[test]
    fn the_order_of_the_file_does_not_matter(routes in vec(route(), 1..6), (plain, spelled) in disguised()) {
        let lines: Vec<String> = routes.iter().enumerate().map(|(index, route)| format!("s{index}: {route}")).collect();
        let mut lines: Vec<&str> = lines.iter().map(String::as_str).collect();
        let forwards = policy(&lines).unwrap();
        lines.reverse();
        let backwards = policy(&lines).unwrap();
        for path in [plain, spelled] {
            let mut owners = backwards.apps[0].resolve("GET", &path).scopes();
            owners.reverse();
            prop_assert_eq!(forwards.apps[0].resolve("GET", &path).scopes(), owners);
        }
    }

    #[test]
    fn a_lone_route_allows_its_own_example(route in route()) {
        let policy = policy(&[&format!("only: {route}")]).unwrap();
        let (method, address) = policy.apps[0].scopes[0].routes[0].example("alice");
        prop_assert_eq!(verdict(&policy.apps[0], &format!("{method} {address}")), "only");
    }

    #[test]
    fn what_is_allowed_has_nothing_left_to_resolve(path in r"/([a-c./\\;%?&=#é／ ]|%2[eEfF5]|%5[cC]|%00){0,12}") {
        let policy = policy(&["wide: GET /{*rest}?*"]).unwrap();
        if verdict(&policy.apps[0], &format!("GET {path}")) == "wide" {
            let path = path.split('?').next().unwrap();
            let decoded = percent_decode_str(path).decode_utf8().unwrap();
            prop_assert_eq!(decoded.matches('/').count(), path.matches('/').count());
            prop_assert!(!decoded.contains("//") && !decoded.contains(['\\', ';', '\0', '／']));
            prop_assert!(decoded.split('/').all(|segment| segment != "." && segment != ".."));
        }
    }
}
