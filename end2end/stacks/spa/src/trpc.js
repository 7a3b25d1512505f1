import { createTRPCClient, httpBatchLink, httpBatchStreamLink } from "@trpc/client";
import superjson from "superjson";
import { show } from "./ui.jsx";

const link = CONFIG.stream ? httpBatchStreamLink : httpBatchLink;
const trpc = createTRPCClient({
  links: [link({ url: "/trpc", transformer: CONFIG.superjson ? superjson : undefined })],
});

show({
  me: () => trpc.user.me.query(),
  billing: () => trpc.billing.get.query(),
  rename: (name) => trpc.user.rename.mutate({ name }),
  saveContact: (draft) => trpc.user.saveContact.mutate(draft),
  changePassword: (password) => trpc.user.changePassword.mutate({ password }),
  more: {
    // In one batch with a call that is allowed.
    "Recovery codes": async () =>
      (await Promise.all([trpc.user.me.query(), trpc.security.recoveryCodes.query()]))[1],
  },
});
