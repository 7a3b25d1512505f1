//! GraphQL at an address that the policy does not declare. It passes by its route as any request
//! does, but what is plainly a mutation needs an act scope, and masks still follow aliases.

use super::{
    super::{
        Aliases, Content, Incoming, Reading, Shape,
        json::{self, Object},
    },
    Asked, Calls,
    document::Document,
};
use crate::{
    Code,
    policy::{Access, App, Effect, Protocols, Resolution, Rule, Target},
};

/// What can be told of a request or message that need not be GraphQL at all.
#[derive(Default)]
pub struct Glimpse {
    pub has_document: bool,
    pub has_mutation: bool,
    pub aliases: Aliases,
}

impl Glimpse {
    fn of(request: &Incoming) -> Self {
        let mut glimpse = Self::default();
        for (name, value) in request.parameters() {
            glimpse.field(&name, Some(&value));
        }
        let is_bare = request.is_type("application/graphql");
        match &request.content {
            Content::Parts(parts) => parts.iter().for_each(|it| glimpse.field(it.0, it.1)),
            Content::Unread(_) => glimpse.has_mutation |= is_bare,
            Content::Bytes(bytes) => {
                let text = String::from_utf8_lossy(bytes);
                glimpse.json(&text);
                if is_bare {
                    glimpse.document(&text);
                } else if request.is_form() {
                    for (name, value) in url::form_urlencoded::parse(bytes) {
                        glimpse.field(&name, Some(&value));
                    }
                }
            }
        }
        glimpse
    }

    /// One call, or a batch.
    pub fn json(&mut self, text: &str) {
        let calls = match text.trim_start().bytes().next() {
            Some(b'{') => vec![text],
            Some(b'[') => json::array(text).unwrap_or_default(),
            _ => return,
        };
        let calls = calls.into_iter().filter_map(Object::parse);
        for query in calls.flat_map(|call| call.resembling("query")) {
            match json::text(query) {
                Some(text) => self.document(&text),
                None => self.has_mutation |= query.starts_with('"') && may_be_mutation(query),
            }
        }
    }

    fn field(&mut self, name: &str, value: Option<&str>) {
        match (Target::loose_name(name).as_str(), value) {
            ("query", Some(text)) => self.document(text),
            ("operations", Some(text)) => self.json(text),
            ("query" | "operations", None) => self.has_mutation = true,
            _ => {}
        }
    }

    fn document(&mut self, text: &str) {
        if !text.contains('{') {
            return;
        }
        let Ok(document) = Document::read(text) else {
            self.has_mutation |= may_be_mutation(text);
            return;
        };
        let asked = Asked {
            operations: document.root_fields(None).unwrap_or_default(),
            ..Asked::default()
        };
        self.has_document = true;
        self.has_mutation |= asked.has_mutation();
        self.aliases.extend(document.aliases.iter().cloned());
    }
}

/// For a text that cannot be parsed here, though the app's parser might manage.
fn may_be_mutation(text: &str) -> bool {
    let after = text.split_once("mutation").map(|(_, after)| after);
    after.is_some_and(|after| after.contains('{'))
}

pub fn undeclared(app: &App, request: &Incoming, mut by_path: Resolution) -> Reading {
    if by_path.rules.is_err() {
        return Reading::new(by_path, None);
    }
    let glimpse = Glimpse::of(request);
    let mut shape = None;
    if glimpse.has_mutation {
        let calls = Calls::of(request).ok();
        // A document may hold a mutation beside the query that `operationName` picks.
        let asked = |calls: &Calls| Asked::by(&calls.all, &Protocols::default()).ok();
        let asked = calls.as_ref().and_then(asked);
        if asked.is_none_or(|it| it.has_mutation()) {
            leave_to_act_scopes(app, &mut by_path);
            let batch = calls.filter(|it| it.is_batch).map(|it| it.all.len());
            shape = Some(Shape::Graphql { batch });
        }
    }
    let mut reading = Reading::new(by_path, shape);
    reading.speech.is_undeclared = glimpse.has_document;
    reading.speech.aliases = glimpse.aliases;
    reading
}

/// Makes a request that holds a mutation a write.
pub fn leave_to_act_scopes(app: &App, resolution: &mut Resolution) {
    resolution.only_reads = false;
    let Ok(rules) = &mut resolution.rules else {
        return;
    };
    let acts = |rule: &Rule| {
        let scope = rule.scope.as_deref().and_then(|id| app.scope(id));
        scope.is_some_and(|scope| scope.access == Access::Act)
    };
    rules.retain(acts);
    rules.iter_mut().for_each(|it| it.effect = Effect::Write);
    if rules.is_empty() {
        resolution.rules = Err(Code::Unmapped.because(
            "This is a GraphQL mutation, and the policy allows this address only for reading.",
        ));
    }
}
