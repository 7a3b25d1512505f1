// The same pages under Turbo Drive, frames and streams, or with LIBRARY=htmx under hx-boost.
import { fileURLToPath } from "node:url";
import express from "express";
import { change, contact, note, whoIs } from "../account.js";

const turbo = process.env.LIBRARY !== "htmx";
const library = fileURLToPath(
  import.meta.resolve(
    turbo ? "@hotwired/turbo/dist/turbo.es2017-umd.js" : "htmx.org/dist/htmx.min.js",
  ),
);

const page = (title, main = "") => `<!doctype html><html lang="en">
<head><meta charset="utf-8"><title>${title}</title><script defer src="/assets/library.js"></script></head>
<body hx-boost="true"><nav>
  <a href="/">Home</a> <a href="/billing">Billing</a> <a href="/settings">Settings</a> <a href="/security">Security</a>
</nav><main><h1>${title}</h1>${main}</main></body></html>`;

const phone = (who) => `<span class="phone">${who.phone}</span>`;

const billing = (who) => `Phone ${phone(who)} API key <code>${who.apiKey}</code>
<turbo-frame id="contact" src="/contact" hx-get="/contact" hx-trigger="load"></turbo-frame>`;

const settings = (who) => `<form method="post" action="/settings" hx-target="#result">
  <input aria-label="Name" name="name" value="${who.name}">
  <input aria-label="Phone" name="phone" value="${who.phone}">
  <button>Save</button>
</form>
<form method="post" action="/password">
  <input name="password" type="hidden" value="clicked"><button>Change password</button>
</form>
<output id="result"></output>`;

express()
  .get("/assets/library.js", (req, res) => res.sendFile(library, { dotfiles: "allow" }))
  .use(express.urlencoded(), async (req, res, next) => {
    req.who = await whoIs((name) => req.get(name));
    note(`APP ${req.method} ${req.path} as ${req.who?.id}`);
    if (!req.who) return res.sendStatus(401);
    res.set("Served-Customer", req.who.id);
    next();
  })
  .get("/", ({ who }, res) => res.send(page(`Hello, ${who.name}`)))
  .get("/billing", ({ who }, res) => res.send(page(`Billing for ${who.name}`, billing(who))))
  .get("/contact", ({ who }, res) =>
    res.send(`<turbo-frame id="contact">Contact ${phone(who)}</turbo-frame>`),
  )
  .get("/settings", ({ who }, res) => res.send(page(`Settings for ${who.name}`, settings(who))))
  .get("/security", (req, res) => res.send(page("Security")))
  .post("/settings", ({ who, body }, res) => {
    change(who, contact(body));
    const saved = `Saved ${phone(who)}`;
    if (!turbo) return res.send(saved);
    res
      .type("text/vnd.turbo-stream.html")
      .send(
        `<turbo-stream action="update" target="result"><template>${saved}</template></turbo-stream>`,
      );
  })
  .post("/password", ({ who, body }, res) => {
    change(who, { password: body.password });
    res.redirect(303, "/settings");
  })
  .listen(process.env.PORT, "127.0.0.1");
