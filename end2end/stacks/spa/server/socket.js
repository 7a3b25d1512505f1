import { Server } from "socket.io";
import { change, contact, whoIs } from "../../account.js";

export function socketIo(server) {
  // By default it would close the GraphQL sockets that share the server.
  new Server(server, { destroyUpgrade: false })
    .use(async (socket, next) => {
      socket.who = await whoIs((name) => socket.handshake.headers[name]);
      next(socket.who ? undefined : new Error("Sign in"));
    })
    .on("connection", (socket) => {
      const { who } = socket;
      socket
        .on("me", (_, done) => done({ name: who.name }))
        .on("billing", (_, done) => done({ phone: who.phone, apiKey: who.apiKey }))
        .on("rename", (name, done) => done(change(who, { name })))
        .on("saveContact", (draft, done) => done(change(who, contact(draft))))
        .on("changePassword", (password, done) => done(change(who, { password })));
    });
}
