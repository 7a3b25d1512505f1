import { initTRPC } from "@trpc/server";
import { createExpressMiddleware } from "@trpc/server/adapters/express";
import superjson from "superjson";
import { change, recoveryCodes } from "../../account.js";

export function trpc(config) {
  const { router, procedure } = initTRPC.create(config.superjson ? { transformer: superjson } : {});
  const read = (answer) => procedure.query(({ ctx }) => answer(ctx.who));
  const write = procedure
    .input((input) => input)
    .mutation(({ ctx, input }) => change(ctx.who, input));
  return createExpressMiddleware({
    createContext: ({ req }) => ({ who: req.who }),
    router: router({
      user: {
        me: read(({ name }) => ({ name })),
        rename: write,
        saveContact: write,
        changePassword: write,
      },
      // The date makes superjson add its `meta`.
      billing: { get: read(({ phone, apiKey }) => ({ phone, apiKey, since: new Date(0) })) },
      security: { recoveryCodes: read(recoveryCodes) },
    }),
  });
}
