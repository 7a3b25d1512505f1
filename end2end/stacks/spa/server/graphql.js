import { useAPQ } from "@graphql-yoga/plugin-apq";
import { useServer } from "graphql-ws/use/ws";
import { createSchema, createYoga } from "graphql-yoga";
import { WebSocketServer } from "ws";
import { change, note, recoveryCodes, whoIs } from "../../account.js";

const typeDefs = `
  type Me { id: ID!, name: String!, phone: String!, apiKey: String!, recoveryCodes: [String!]! }
  type Query { me: Me! }
  type Mutation {
    rename(name: String!): Boolean
    saveContact(name: String!, phone: String!): Boolean
    changePassword(password: String!): Boolean
  }
  type Subscription { contactChanged: Me!, signIns: String! }`;

const write = (_, fields, { who }) => change(who, fields);

/** Sends one event, and then stays open as a real subscription does. */
const subscription = (name, event) => ({
  async *subscribe(_, __, { who }) {
    note(`SUBSCRIBE ${who.id} ${name}`);
    yield { [name]: event(who) };
    await new Promise(() => {});
  },
});

const schema = createSchema({
  typeDefs,
  resolvers: {
    Query: { me: (_, __, { who }) => who },
    Me: { recoveryCodes },
    Mutation: { rename: write, saveContact: write, changePassword: write },
    Subscription: {
      contactChanged: subscription("contactChanged", (who) => who),
      signIns: subscription("signIns", () => "From a new device"),
    },
  },
});

export const graphql = createYoga({
  schema,
  context: ({ req }) => ({ who: req.who }),
  plugins: [useAPQ()],
  batching: true,
  graphiql: false,
  logging: false,
});

export function graphqlSockets(server) {
  const sockets = new WebSocketServer({ noServer: true });
  sockets.on("headers", (headers, { who }) => headers.push(`Served-Customer: ${who.id}`));
  useServer({ schema, context: ({ extra }) => ({ who: extra.request.who }) }, sockets);
  server.on("upgrade", async (req, socket, head) => {
    if (!req.url.startsWith("/graphql")) return;
    req.who = await whoIs((name) => req.headers[name]);
    if (!req.who) return socket.destroy();
    sockets.handleUpgrade(req, socket, head, (client) => sockets.emit("connection", client, req));
  });
}
