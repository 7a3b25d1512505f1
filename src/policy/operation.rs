//! What a request does where its address does not say: a GraphQL root field, a tRPC procedure, a
//! Next.js server action or a socket.io event.

use std::{fmt, str::FromStr};

use super::Protocol;
use crate::text::fold;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum OperationKind {
    GraphqlQuery,
    GraphqlMutation,
    GraphqlSubscription,
    /// A field at any depth of any GraphQL operation.
    GraphqlField,
    TrpcQuery,
    TrpcMutation,
    TrpcSubscription,
    NextAction,
    SocketIoEvent,
}

impl OperationKind {
    const ALL: [Self; 9] = [
        Self::GraphqlQuery,
        Self::GraphqlMutation,
        Self::GraphqlSubscription,
        Self::GraphqlField,
        Self::TrpcQuery,
        Self::TrpcMutation,
        Self::TrpcSubscription,
        Self::NextAction,
        Self::SocketIoEvent,
    ];

    /// What comes before the name in a route.
    pub fn words(self) -> &'static str {
        match self {
            Self::GraphqlQuery => "graphql query",
            Self::GraphqlMutation => "graphql mutation",
            Self::GraphqlSubscription => "graphql subscription",
            Self::GraphqlField => "graphql field",
            Self::TrpcQuery => "trpc query",
            Self::TrpcMutation => "trpc mutation",
            Self::TrpcSubscription => "trpc subscription",
            Self::NextAction => "next-action",
            Self::SocketIoEvent => "socket.io",
        }
    }

    pub fn protocol(self) -> Protocol {
        match self {
            Self::TrpcQuery | Self::TrpcMutation | Self::TrpcSubscription => Protocol::Trpc,
            Self::NextAction => Protocol::NextActions,
            Self::SocketIoEvent => Protocol::SocketIo,
            _ => Protocol::Graphql,
        }
    }

    /// `None` where the protocol does not say, so that only the policy can.
    pub fn writes(self) -> Option<bool> {
        match self {
            Self::GraphqlMutation | Self::TrpcMutation => Some(true),
            Self::NextAction | Self::SocketIoEvent => None,
            _ => Some(false),
        }
    }

    /// Whether a route can give this name. A request with any other could match no route.
    pub fn can_name(self, name: &str) -> bool {
        let word = |c: char| c.is_ascii_alphanumeric() || c == '_';
        match self.protocol() {
            Protocol::Graphql => name.chars().all(word),
            Protocol::Trpc => name.chars().all(|c| word(c) || ".-$:".contains(c)),
            Protocol::NextActions | Protocol::SocketIo => !name.contains(char::is_control),
        }
    }
}

/// In a route, the name may end in `*`.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Operation {
    pub kind: OperationKind,
    /// `/namespace#event` outside socket.io's main namespace, and `file#name` for a server action
    /// whose name alone is not unique.
    pub name: String,
    /// A server action's `file#name`, by which a route may always name it.
    pub full_name: Option<String>,
    /// The names of all GraphQL fields at or below this one.
    pub fields: Vec<String>,
}

impl Operation {
    pub fn new(kind: OperationKind, name: impl Into<String>) -> Self {
        Self {
            kind,
            name: name.into(),
            full_name: None,
            fields: Vec::new(),
        }
    }

    /// Whether a route's first word is that of an operation, and not a method.
    pub(super) fn begins(text: &str) -> bool {
        let first = |text: &'static str| text.split(' ').next();
        let mut kinds = OperationKind::ALL.into_iter();
        kinds.any(|kind| first(kind.words()) == text.split(' ').next())
    }

    pub fn has_wildcard(&self) -> bool {
        self.name.ends_with('*')
    }

    /// A file may be given by any end of its path, whose start depends on where the app was built.
    fn names(&self) -> impl Iterator<Item = &str> {
        std::iter::successors(self.full_name.as_deref(), |name| {
            name.split_once('/').map(|it| it.1)
        })
        .chain([self.name.as_str()])
    }

    /// How closely this, as a scope's route, names `asked`. Higher is more specific.
    pub(super) fn fit(&self, asked: &Self) -> Option<usize> {
        if self.kind != asked.kind {
            return None;
        }
        let mut names = asked.names();
        let Some(beginning) = self.name.strip_suffix('*') else {
            return names.any(|name| name == self.name).then_some(usize::MAX);
        };
        // A wildcard stays in its namespace or file, and leaves introspection to be named.
        let fits = |name: &str| {
            name.strip_prefix(beginning)
                .is_some_and(|rest| !rest.contains('#') && !name.starts_with("__"))
        };
        names.any(fits).then_some(beginning.len())
    }

    /// Whether this, as a forbidden route, takes `asked`: in any case, namespace or file.
    pub fn forbids(&self, asked: &Self) -> bool {
        // A tRPC procedure has one name, whichever way it is called.
        let is_trpc = |it: &Self| it.kind.protocol() == Protocol::Trpc;
        let bare = asked.name.split_once('#').map(|(_, bare)| bare);
        (self.kind == asked.kind || (is_trpc(self) && is_trpc(asked)))
            && asked.names().chain(bare).any(|name| self.resembles(name))
    }

    pub(super) fn resembles(&self, name: &str) -> bool {
        let (ours, theirs) = (fold(&self.name), fold(name.trim()));
        match ours.strip_suffix('*') {
            Some(beginning) => theirs.starts_with(beginning),
            None => ours == theirs,
        }
    }
}

impl FromStr for Operation {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let named = |kind: OperationKind| {
            let name = text.strip_prefix(kind.words())?.strip_prefix(' ')?.trim();
            Some(Self::new(kind, name)).filter(|_| !name.is_empty())
        };
        let operation = OperationKind::ALL.into_iter().find_map(named).ok_or(
            "write graphql query, mutation, subscription or field; trpc query, mutation or \
             subscription; next-action; or socket.io, and then a name",
        )?;
        let stem = operation.name.strip_suffix('*').unwrap_or(&operation.name);
        if stem.contains('*') {
            Err("put * only at the end of the name".into())
        } else if operation.kind.can_name(stem) {
            Ok(operation)
        } else if operation.kind.protocol() == Protocol::Graphql {
            Err("name one field, as in \"graphql query me\"".into())
        } else {
            Err(format!("write one name after {}", operation.kind.words()))
        }
    }
}

impl fmt::Display for Operation {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{} {}", self.kind.words(), self.name)
    }
}
