//! Operations as routes: GraphQL, tRPC, server actions and socket.io, and WebDAV's second address.

mod aliases;
mod graphql;
mod next;
mod recorded;
mod sockets;
mod trpc;
mod webdav;

use serde_json::Value;

use super::{Answer, JSON, Rig, Upstream};
use crate::{core::effects::scope, support::Reply};

const PROTOCOLS: &str = r#"
[apps.shop.forbidden.identity]
title = "Change the password"
routes = [
  "graphql mutation changePassword", "graphql field recoveryCodes", "trpc mutation user.changePassword",
  "trpc query security.*", "socket.io changePassword", "next-action changePassword", "* /app/security",
]

[[apps.shop.masks]]
name = "phone"
json = "$..phone"

[apps.shop.protocols]
graphql = "/graphql"
persisted_queries = "queries.json"
trpc = "/trpc"
socket_io = "/socket.io/"
next_actions = "actions.json"
"#;

const READS: &str = r#""GET /app/", "graphql query me", "graphql subscription updates",
    "trpc query user.me", "trpc query billing.*", "socket.io me", "socket.io /shop#me",
    "next-action older""#;
const WRITES: &str = r#""graphql mutation rename", "trpc mutation user.rename", "socket.io rename",
    "next-action rename", "next-action settings/actions.js#save", "graphql field salary""#;

/// The scope `read` has the reads, `write` those and the writes, and `broad` every path.
fn policy(policy: String) -> String {
    policy.replace("[limits]", "[limits]\nfailures_before_cooldown = 1000")
        + &scope("read", "view", READS)
        + &scope("write", "act", &format!("{READS}, {WRITES}"))
        + &scope("broad", "act", r#""* /{*rest}?*""#)
        + PROTOCOLS
}

async fn rig(scope: &str) -> Rig {
    rig_with(scope, |policy| policy).await
}

async fn rig_with(scope: &str, edit: impl FnOnce(String) -> String) -> Rig {
    let rig = Rig::with(Upstream::start(None).await, scope, |it| edit(policy(it))).await;
    rig.upstream.answers(Answer::new(JSON, "{}"));
    rig.write("queries.json", "{}");
    rig
}

impl Rig {
    fn write(&self, file: &str, text: &str) {
        std::fs::write(self.app.config().with_file_name(file), text).unwrap();
    }

    /// A script's request.
    async fn script(&self, line: &str, headers: &[(&str, &str)], body: &str) -> Reply {
        let (method, path) = line.split_once(' ').unwrap();
        let request = self.session.request(method, path);
        let request = headers.iter().fold(request, |it, (k, v)| it.header(*k, *v));
        let request = request.header("sec-fetch-dest", "empty");
        self.session.send(request, body.to_owned()).await
    }

    /// The object and the effect or the reason of each access, from the `skip`th on.
    async fn accesses(&self, skip: usize) -> Vec<String> {
        let mut events = self.app.events("access").await;
        events.retain(|event| event["kind"] == "access");
        let line = |event: &Value| {
            let how = event.get("why").unwrap_or(&event["effect"]);
            let [object, how] = [&event["object"], how].map(|it| it.as_str().unwrap());
            format!("{object}: {how}")
        };
        events.iter().skip(skip).map(line).collect()
    }

    async fn last_access(&self) -> String {
        self.accesses(0).await.pop().unwrap()
    }
}

const MULTIPART: (&str, &str) = ("content-type", "multipart/form-data; boundary=b");

/// A name that begins with `@` is a file's.
fn multipart(fields: &[(&str, &str)]) -> String {
    let part = |(name, value): &(&str, &str)| {
        let name = match name.strip_prefix('@') {
            Some(name) => format!("{name}\"; filename=\"a.txt"),
            None => (*name).to_owned(),
        };
        format!("--b\r\nContent-Disposition: form-data; name=\"{name}\"\r\n\r\n{value}\r\n")
    };
    fields.iter().map(part).collect::<String>() + "--b--\r\n"
}
