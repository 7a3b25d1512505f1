import { ApolloClient, ApolloLink, HttpLink, InMemoryCache, gql } from "@apollo/client";
import { BatchHttpLink } from "@apollo/client/link/batch-http";
import { PersistedQueryLink } from "@apollo/client/link/persisted-queries";
import { GraphQLWsLink } from "@apollo/client/link/subscriptions";
import { print } from "graphql";
import { createClient as createEventClient } from "graphql-sse";
import { createClient as createSocketClient } from "graphql-ws";
import { Observable, firstValueFrom } from "rxjs";
import { show } from "./ui.jsx";

async function sha256(text) {
  const digest = await crypto.subtle.digest("SHA-256", new TextEncoder().encode(text));
  return Array.from(new Uint8Array(digest), (byte) => byte.toString(16).padStart(2, "0")).join("");
}

const socket = new GraphQLWsLink(createSocketClient({ url: `ws://${location.host}/graphql` }));
const eventClient = createEventClient({ url: "/graphql", retryAttempts: 0 });
const events = new ApolloLink(
  ({ query, variables }) =>
    new Observable((sink) => eventClient.subscribe({ query: print(query), variables }, sink)),
);

function requests() {
  if (CONFIG.socket) return socket;
  if (CONFIG.batch) return new BatchHttpLink({ uri: "/graphql" });
  const http = new HttpLink({ uri: "/graphql", useGETForQueries: CONFIG.get });
  return CONFIG.persisted ? new PersistedQueryLink({ sha256 }).concat(http) : http;
}

const link = ApolloLink.split(
  ({ operationType }) => operationType === "subscription",
  CONFIG.live === "sse" ? events : socket,
  requests(),
);
const client = new ApolloClient({ cache: new InMemoryCache(), link });

const query = async (text) =>
  (await client.query({ query: gql(text), fetchPolicy: "network-only" })).data.me;
const mutate = (text, variables) => client.mutate({ mutation: gql(text), variables });
async function firstEvent(text) {
  const { data, error } = await firstValueFrom(client.subscribe({ query: gql(text) }));
  if (error) throw error;
  return data;
}

show({
  me: () => query("query Me { me { id name } }"),
  billing: () => query("query Billing { me { id phone apiKey } }"),
  rename: (name) => mutate("mutation Rename($name: String!) { rename(name: $name) }", { name }),
  saveContact: (draft) =>
    mutate(
      "mutation Save($name: String!, $phone: String!) { saveContact(name: $name, phone: $phone) }",
      draft,
    ),
  changePassword: (password) =>
    mutate("mutation Change($password: String!) { changePassword(password: $password) }", {
      password,
    }),
  more: {
    "Phone by alias": async () => (await query("{ me { id p: phone } }")).p,
    "Recovery codes": async () => (await query("{ me { id recoveryCodes } }")).recoveryCodes,
    "Watch the phone": async () =>
      (await firstEvent("subscription { contactChanged { p: phone } }")).contactChanged.p,
    "Watch sign-ins": async () => (await firstEvent("subscription { signIns }")).signIns,
  },
});
