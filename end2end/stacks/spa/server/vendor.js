// A mock of an analytics and chat vendor, which notes all that it hears.
import { createHmac } from "node:crypto";
import express from "express";
import { customers, note } from "../../account.js";

export const chatHash = (id) =>
  createHmac("sha256", "sample").update(id).digest("hex").slice(0, 16);

export const vendor = express().use(
  express.text({ type: () => true, limit: "5mb" }),
  (req, res) => {
    note(`VENDOR ${req.method} ${req.url}`);
    res.set({
      "Access-Control-Allow-Origin": req.get("origin") ?? "*",
      "Access-Control-Allow-Credentials": "true",
      "Access-Control-Allow-Headers": "content-type",
    });
    if (req.path !== "/chat") return res.json({});
    const { user = "", hash } = req.query;
    const who = hash === chatHash(user) && customers[user];
    res.send(who ? `<p>${who.name} wrote: call me on ${who.phone}</p>` : "Unknown visitor");
  },
);
