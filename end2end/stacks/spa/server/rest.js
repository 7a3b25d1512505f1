import { randomUUID } from "node:crypto";
import express from "express";
import { change, contact, note } from "../../account.js";
import { chatHash } from "./vendor.js";

/** Whom each bearer token signs in. They never expire. */
export const tokens = new Map();

const write =
  (fields) =>
  ({ who, body }, res) => {
    change(who, fields(body));
    res.json({});
  };

export const api = express
  .Router()
  .use(express.json(), (req, res, next) => (req.who ? next() : res.sendStatus(401)))
  .get("/me", ({ who: { id, name, email } }, res) =>
    res.json({ id, name, email, chatHash: chatHash(id) }),
  )
  .get("/billing", ({ who }, res) => res.json({ phone: who.phone, apiKey: who.apiKey }))
  .post(
    "/profile",
    write(({ name }) => ({ name })),
  )
  .post("/contact", write(contact))
  .post(
    "/password",
    write(({ password }) => ({ password })),
  )
  .post("/session", ({ who }, res) => {
    const accessToken = randomUUID();
    tokens.set(accessToken, who);
    note(`TOKEN ${accessToken}`);
    res.json({ accessToken });
  });
