//! `[apps.NAME.protocols]`: where an app speaks something whose operations are not in the address.

use std::{fmt, path::Path};

use serde::{
    Deserialize, Deserializer,
    de::{self, SeqAccess, Visitor, value::SeqAccessDeserializer},
};

use super::{
    Target,
    manifest::{Actions, Manifest, PersistedQueries},
    route::loosely,
};

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Protocol {
    Graphql,
    Trpc,
    SocketIo,
    NextActions,
}

impl Protocol {
    /// Its key in `[apps.NAME.protocols]`.
    pub fn key(self) -> &'static str {
        match self {
            Self::Graphql => "graphql",
            Self::Trpc => "trpc",
            Self::SocketIo => "socket_io",
            Self::NextActions => "next_actions",
        }
    }

    pub fn title(self) -> &'static str {
        match self {
            Self::Graphql => "GraphQL",
            Self::Trpc => "tRPC",
            Self::SocketIo => "socket.io",
            Self::NextActions => "Next.js server actions",
        }
    }

    /// The value that most apps need.
    pub fn usual_value(self) -> &'static str {
        match self {
            Self::Graphql => "/graphql",
            Self::Trpc => "/trpc",
            Self::SocketIo => "/socket.io/",
            Self::NextActions => ".next/server/server-reference-manifest.json",
        }
    }
}

#[derive(Clone, Debug, Default, Deserialize)]
#[serde(deny_unknown_fields, default)]
pub struct Protocols {
    #[serde(deserialize_with = "one_or_more")]
    pub graphql: Vec<Endpoint>,
    pub persisted_queries: Option<Manifest<PersistedQueries>>,
    #[serde(deserialize_with = "one_or_more")]
    pub trpc: Vec<Endpoint>,
    #[serde(deserialize_with = "one_or_more")]
    pub socket_io: Vec<Endpoint>,
    pub next_actions: Option<Manifest<Actions>>,
}

impl Protocols {
    pub fn declares(&self, protocol: Protocol) -> bool {
        match protocol {
            Protocol::NextActions => self.next_actions.is_some(),
            _ => self.endpoints().any(|(spoken, _)| spoken == protocol),
        }
    }

    pub fn endpoints(&self) -> impl Iterator<Item = (Protocol, &Endpoint)> {
        let all = [
            (Protocol::Graphql, &self.graphql),
            (Protocol::Trpc, &self.trpc),
            (Protocol::SocketIo, &self.socket_io),
        ];
        all.into_iter()
            .flat_map(|(protocol, endpoints)| endpoints.iter().map(move |it| (protocol, it)))
    }

    /// Makes the manifests' paths start at the policy's folder.
    pub(super) fn anchor(&mut self, folder: &Path) {
        if let Some(manifest) = &mut self.persisted_queries {
            manifest.path = folder.join(&manifest.path);
        }
        if let Some(manifest) = &mut self.next_actions {
            manifest.path = folder.join(&manifest.path);
        }
    }
}

/// The path at which a protocol is spoken.
#[derive(Clone, Debug, Deserialize)]
#[serde(try_from = "String")]
pub struct Endpoint {
    pub path: String,
    /// Without a trailing slash.
    segments: Vec<String>,
    loose: Vec<String>,
}

impl Endpoint {
    /// The segments that follow the endpoint's own, if the path begins with exactly those.
    pub fn rest<'t>(&self, target: &'t Target) -> Option<&'t [String]> {
        let rest = target.segments.strip_prefix(self.segments.as_slice())?;
        Some(rest.strip_suffix(&[String::new()]).unwrap_or(rest))
    }

    /// Whether a forgiving router could hand this path to the endpoint. Many mount it as a prefix.
    pub fn could_receive(&self, target: &Target) -> bool {
        let given = loosely(target);
        let resembles = |(ours, given): (&String, &String)| {
            let rest = given.strip_prefix(ours);
            rest.is_some_and(|rest| rest.is_empty() || rest.trim_start().starts_with('.'))
        };
        given.len() >= self.loose.len() && self.loose.iter().zip(&given).all(resembles)
    }
}

impl TryFrom<String> for Endpoint {
    type Error = String;

    fn try_from(path: String) -> Result<Self, String> {
        let target = Target::parse(&path)
            .ok()
            .filter(|_| !path.contains(['?', '{', '}', '*']) && !path.starts_with("/_understudy"))
            .ok_or_else(|| {
                format!("\"{path}\" is not a plain path. Write one like \"/graphql\"")
            })?;
        Ok(Self {
            path,
            loose: loosely(&target),
            segments: Vec::from_iter(target.segments.into_iter().filter(|it| !it.is_empty())),
        })
    }
}

fn one_or_more<'de, D: Deserializer<'de>>(deserializer: D) -> Result<Vec<Endpoint>, D::Error> {
    struct Paths;

    impl<'de> Visitor<'de> for Paths {
        type Value = Vec<Endpoint>;

        fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
            f.write_str("a path such as \"/graphql\", or a list of paths")
        }

        fn visit_str<E: de::Error>(self, path: &str) -> Result<Self::Value, E> {
            Ok(vec![path.to_owned().try_into().map_err(E::custom)?])
        }

        fn visit_seq<A: SeqAccess<'de>>(self, paths: A) -> Result<Self::Value, A::Error> {
            Vec::deserialize(SeqAccessDeserializer::new(paths))
        }
    }

    deserializer.deserialize_any(Paths)
}
