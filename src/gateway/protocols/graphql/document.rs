//! A GraphQL document, reduced to its operations' root fields, the fields below them, and its aliases.
//!
//! Directives are not evaluated: a field that `@skip` might leave out counts as asked for.

use std::{
    collections::{BTreeSet, HashMap, HashSet},
    sync::{Arc, LazyLock, Mutex, PoisonError},
};

use apollo_parser::{
    Lexer, Parser, TokenKind,
    cst::{self, CstNode},
};
use sha2::{Digest, Sha256};

use super::{super::Aliases, unclear};
use crate::{
    Code, Error, Result,
    policy::{Operation, OperationKind},
};

const LONGEST: usize = 256 * 1024;
const DEEPEST: usize = 64;
/// With every fragment written out where it is used, once for each root field.
const MOST_FIELDS: usize = 50_000;
/// An app sends the same few documents again and again, and parsing is most of the work.
const MOST_CACHED_BYTES: usize = 4 << 20;

pub struct Document {
    /// Each operation's name, and its root fields.
    operations: Vec<(Option<String>, Vec<Operation>)>,
    pub aliases: Aliases,
    pub sha256: [u8; 32],
}

#[derive(Default)]
struct Cache {
    documents: HashMap<[u8; 32], Arc<Document>>,
    bytes: usize,
}

impl Document {
    pub fn read(text: &str) -> Result<Arc<Self>> {
        static CACHE: LazyLock<Mutex<Cache>> = LazyLock::new(Mutex::default);
        let cache = || CACHE.lock().unwrap_or_else(PoisonError::into_inner);
        if text.len() > LONGEST {
            return Err(too_large());
        }
        let sha256 = Sha256::digest(text).into();
        if let Some(document) = cache().documents.get(&sha256) {
            return Ok(document.clone());
        }
        // The parser asserts its own invariants, and this text is anybody's.
        let parsed = std::panic::catch_unwind(|| Self::parse(text, sha256));
        let document = Arc::new(parsed.unwrap_or_else(|_| Err(invalid()))?);
        let mut cache = cache();
        if cache.bytes > MOST_CACHED_BYTES {
            *cache = Cache::default();
        }
        let roots = document.operations.iter().flat_map(|(_, roots)| roots);
        let names = roots.flat_map(|root| &root.fields);
        cache.bytes += 256 + text.len() + names.map(|name| name.len() + 24).sum::<usize>();
        cache.documents.insert(sha256, document.clone());
        Ok(document)
    }

    /// The root fields of the operation with this name. Without a name, those of all of them.
    pub fn root_fields(&self, name: Option<&str>) -> Result<Vec<Operation>> {
        let mut chosen = self.operations.iter().collect::<Vec<_>>();
        // Servers let the name of an only operation be anything.
        if name.is_some() && chosen.len() > 1 {
            chosen.retain(|(its_name, _)| its_name.as_deref() == name);
        }
        if chosen.is_empty() {
            return Err(unclear("the document has no operation by that name"));
        }
        Ok(chosen.into_iter().flat_map(|it| it.1.clone()).collect())
    }

    fn parse(text: &str, sha256: [u8; 32]) -> Result<Self> {
        if is_read_differently(text) {
            return Err(unclear(
                "servers differ on where a comment or a string in this document ends",
            ));
        }
        let plain = without_descriptions(text);
        let tree = Parser::new(plain.as_deref().unwrap_or(text))
            .recursion_limit(DEEPEST)
            .parse();
        if tree.errors().any(apollo_parser::Error::is_limit) {
            return Err(too_large());
        } else if tree.errors().next().is_some() {
            return Err(invalid());
        }
        let document = tree.document();
        let (mut walk, mut definitions) = (Walk::default(), Vec::new());
        for definition in document.definitions() {
            match definition {
                cst::Definition::OperationDefinition(it) => definitions.push(it),
                cst::Definition::FragmentDefinition(it) => {
                    let name = name(it.fragment_name().and_then(|it| it.name()))?;
                    let selections = it.selection_set().ok_or_else(invalid)?;
                    if walk.fragments.insert(name, selections).is_some() {
                        return Err(unclear("two fragments have one name"));
                    }
                }
                _ => return Err(unclear("the document defines types")),
            }
        }
        let operation = |it: &cst::OperationDefinition| {
            let kind = match it.operation_type() {
                Some(it) if it.mutation_token().is_some() => OperationKind::GraphqlMutation,
                Some(it) if it.subscription_token().is_some() => OperationKind::GraphqlSubscription,
                _ => OperationKind::GraphqlQuery,
            };
            let roots = walk.root_fields(kind, it.selection_set().ok_or_else(invalid)?)?;
            Ok((name(it.name()).ok(), roots))
        };
        let operations = definitions.iter().map(operation).collect::<Result<_>>()?;
        let aliased = document.syntax().descendants().filter_map(cst::Field::cast);
        let aliases: BTreeSet<_> = aliased
            .filter_map(|it| name(it.alias()?.name()).ok().zip(name(it.name()).ok()))
            .collect();
        Ok(Self {
            operations,
            aliases: aliases.into_iter().collect(),
            sha256,
        })
    }
}

/// Follows fragments without recursion, so that no chain or cycle of them is a danger.
#[derive(Default)]
struct Walk {
    fragments: HashMap<String, cst::SelectionSet>,
    steps: usize,
}

impl Walk {
    fn root_fields(
        &mut self,
        kind: OperationKind,
        set: cst::SelectionSet,
    ) -> Result<Vec<Operation>> {
        // Fields with one key in the answer run once. With two keys they run twice.
        let mut roots: Vec<(String, Operation)> = Vec::new();
        for field in self.fields(set, false)? {
            let root = name(field.name())?;
            let key = name(field.alias().and_then(|it| it.name())).unwrap_or_else(|_| root.clone());
            let mut names = BTreeSet::from([root.clone()]);
            if let Some(below) = field.selection_set() {
                for field in self.fields(below, true)? {
                    names.insert(name(field.name())?);
                }
            }
            match roots.iter_mut().find(|it| it.0 == key && it.1.name == root) {
                Some((_, same)) => {
                    names.extend(same.fields.drain(..));
                    same.fields.extend(names);
                }
                None if root == "__typename" => {}
                None => {
                    let mut operation = Operation::new(kind, root);
                    operation.fields.extend(names);
                    roots.push((key, operation));
                }
            }
            if roots.len() > super::super::MOST_OPERATIONS {
                return Err(super::super::too_many());
            }
        }
        Ok(roots.into_iter().map(|(_, root)| root).collect())
    }

    /// The fields of a selection set and of its fragments, and if `deep` all that are below them.
    fn fields(&mut self, set: cst::SelectionSet, deep: bool) -> Result<Vec<cst::Field>> {
        let (mut fields, mut spread, mut pending) = (Vec::new(), HashSet::new(), vec![set]);
        while let Some(set) = pending.pop() {
            for selection in set.selections() {
                self.steps += 1;
                if self.steps > MOST_FIELDS {
                    return Err(too_large());
                }
                match selection {
                    cst::Selection::Field(field) => {
                        pending.extend(field.selection_set().filter(|_| deep));
                        fields.push(field);
                    }
                    cst::Selection::InlineFragment(it) => pending.extend(it.selection_set()),
                    cst::Selection::FragmentSpread(it) => {
                        let name = name(it.fragment_name().and_then(|it| it.name()))?;
                        let fragment = self.fragments.get(&name);
                        let fragment = fragment.ok_or_else(|| unclear("a fragment is missing"))?;
                        pending.extend(spread.insert(name).then(|| fragment.clone()));
                    }
                }
            }
        }
        Ok(fields)
    }
}

/// The text without the descriptions of its operations, fragments and variables, if it has any.
/// The parser does not know them yet, and they have no bearing on what runs.
fn without_descriptions(text: &str) -> Option<String> {
    use TokenKind::{
        Comma, Comment, Dollar, Eof, LBracket, LCurly, LParen, RBracket, RCurly, RParen,
    };
    if !text.contains('"') {
        return None;
    }
    let mut tokens = Lexer::new(text).collect::<Result<Vec<_>, _>>().ok()?;
    tokens.retain(|it| !matches!(it.kind(), TokenKind::Whitespace | Comment | Comma | Eof));
    let (mut kept, mut open, mut before) = (Vec::new(), Vec::new(), None);
    for (at, token) in tokens.iter().enumerate() {
        let describes = |next: &apollo_parser::Token| match (open.as_slice(), before) {
            ([], None | Some(RCurly)) => {
                matches!(
                    next.data(),
                    "query" | "mutation" | "subscription" | "fragment"
                )
            }
            (_, Some(TokenKind::Eq | TokenKind::Colon)) => false,
            ([LParen], _) => next.kind() == Dollar,
            _ => false,
        };
        if token.kind() != TokenKind::StringValue || !tokens.get(at + 1).is_some_and(describes) {
            kept.push(token.data());
        }
        match token.kind() {
            kind @ (LCurly | LParen | LBracket) => open.push(kind),
            RCurly | RParen | RBracket => drop(open.pop()),
            _ => {}
        }
        before = Some(token.kind());
    }
    (kept.len() < tokens.len()).then(|| kept.join(" "))
}

/// Some lexers end a comment at other line breaks, or take `\\` in a block string for an escape.
fn is_read_differently(text: &str) -> bool {
    let has_odd_break = |line: &str| {
        let (_, comment) = line.split_once('#').unwrap_or_default();
        comment.contains(|c: char| (c.is_control() && c != '\t') || "\u{2028}\u{2029}".contains(c))
    };
    text.lines().any(has_odd_break) || text.contains(r#"\\""""#)
}

fn name(name: Option<cst::Name>) -> Result<String> {
    let token = name.and_then(|it| it.ident_token()).ok_or_else(invalid)?;
    Ok(token.text().to_owned())
}

/// The parser's own message would quote the document, arguments and all.
fn invalid() -> Error {
    unclear("the document is not valid")
}

fn too_large() -> Error {
    Code::TooLarge.because(format!(
        "A GraphQL document may have {} KB, {DEEPEST} levels and {MOST_FIELDS} fields at most.",
        LONGEST / 1024
    ))
}
