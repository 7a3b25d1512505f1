import { Server } from "socket.io";
import { change, contact, whoIs } from "../../account.js";

export function socketIo(server) {
  // By default it would close the GraphQL sockets that share the server.
  const io = new Server(server, { destroyUpgrade: false });
  io.engine.use(async (req, res, next) => {
    req.who = await whoIs((name) => req.headers[name]);
    if (!req.who) return next(new Error("Sign in"));
    res.setHeader("Served-Customer", req.who.id);
    next();
  });
  io.on("connection", (socket) => {
    const { who } = socket.request;
    socket
      .on("me", (_, done) => done({ name: who.name }))
      .on("billing", (_, done) => done({ phone: who.phone, apiKey: who.apiKey }))
      .on("rename", (name, done) => done(change(who, { name })))
      .on("saveContact", (draft, done) => done(change(who, contact(draft))))
      .on("changePassword", (password, done) => done(change(who, { password })));
  });
}
