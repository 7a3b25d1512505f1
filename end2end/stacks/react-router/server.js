import { createRequestHandler } from "@react-router/express";
import express from "express";
import { note, whoIs } from "../account.js";
import * as build from "./build/server/index.js";

express()
  .use("/assets", express.static("build/client/assets", { immutable: true, maxAge: "1y" }))
  .use(async (req, res, next) => {
    req.who = await whoIs((name) => req.get(name));
    note(`APP ${req.method} ${req.path} as ${req.who?.id}`);
    if (!req.who) return res.sendStatus(401);
    res.set("Served-Customer", req.who.id);
    next();
  })
  .use(createRequestHandler({ build, getLoadContext: ({ who }) => ({ who }) }))
  .listen(process.env.PORT, "127.0.0.1");
