// One single-page app over several transports. CONFIG, a JSON object, picks the variant:
//   scripts     which of graphql, trpc, socket, rest and vendors the page loads
//   get, batch, persisted, socket   how Apollo sends queries; live: "ws" or "sse", to subscribe
//   stream, superjson               tRPC's link and transformer
//   transports  socket.io's
//   api         the origin by which the page calls the API on API_PORT; cors: who may call it
//   bearer      the API wants a token from POST /api/session, which the page keeps in localStorage
//   tenants     each customer is sent to TENANT.saas.localhost
//   csp         the app's own Content Security Policy
import http from "node:http";
import express from "express";
import { note, whoIs } from "../account.js";
import { graphql, graphqlSockets } from "./server/graphql.js";
import { api, tokens } from "./server/rest.js";
import { socketIo } from "./server/socket.js";
import { trpc } from "./server/trpc.js";
import { vendor } from "./server/vendor.js";

const { PORT, API_PORT, VENDOR_PORT, CONFIG = "{}" } = process.env;
const config = {
  scripts: ["rest"],
  vendor: `http://vendor.localhost:${VENDOR_PORT}`,
  ...JSON.parse(CONFIG),
};
const listen = (handler, port) => http.createServer(handler).listen(port, "127.0.0.1");

async function signIn(req, res, next) {
  const needsBearer = config.bearer && /^\/api\/(?!session$)/.test(req.path);
  req.who = needsBearer
    ? tokens.get(req.get("authorization")?.replace("Bearer ", ""))
    : await whoIs((name) => req.get(name));
  if (req.who) res.set("Served-Customer", req.who.id);
  const server = String(req.socket.localPort) === PORT ? "APP" : "API";
  note(`${server} ${req.method} ${req.path} as ${req.who?.id}`);
  next();
}

function toTenantsHost(req, res, next) {
  const home = `${req.who?.tenant}.saas.localhost`;
  if (!req.who || req.hostname === home) next();
  else res.redirect(`http://${home}:${PORT}${req.url}`);
}

function cors(req, res, next) {
  if (config.cors?.includes(req.get("origin"))) {
    res.set({
      "Access-Control-Allow-Origin": req.get("origin"),
      "Access-Control-Allow-Credentials": "true",
      "Access-Control-Allow-Headers": "authorization, content-type",
    });
  }
  if (req.method === "OPTIONS") res.sendStatus(204);
  else next();
}

function page(req, res) {
  if (config.csp) res.set("Content-Security-Policy", config.csp);
  const scripts = config.scripts.map((name) => `<script defer src="/assets/${name}.js"></script>`);
  res.send(`<!doctype html><html lang="en"><head><meta charset="utf-8"><title>Acme</title>
<script>CONFIG = ${JSON.stringify(config)}</script>${scripts.join("")}
</head><body><div id="root"></div></body></html>`);
}

const app = express().use("/assets", express.static("dist")).use(signIn);
if (config.tenants) app.use(toTenantsHost);
if (!config.api) app.use("/api", api);
app.use("/graphql", graphql).use("/trpc", trpc(config)).get(["/", "/billing", "/settings"], page);

if (API_PORT) listen(express().use(cors, signIn).use("/api", api), API_PORT);
if (VENDOR_PORT) listen(vendor, VENDOR_PORT);
const server = listen(app, PORT);
graphqlSockets(server);
socketIo(server);
