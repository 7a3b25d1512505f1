// The single-page app over each protocol whose operations the policy names.
import { policyFor } from "./stacks/manual.ts";
import { openSettings, outcomeOf, spa } from "./stacks/spa.ts";
import { exit, expect, phone, test } from "./stacks/stack.ts";

interface Protocol {
  /** Its heading in the manual. */
  name: string;
  script: string;
  /** How the log names a read, and what it puts before a write's name. */
  read: string;
  write: string;
  variants: Record<string, object>;
}

const protocols: Protocol[] = [
  {
    name: "GraphQL",
    script: "graphql",
    read: "graphql query me",
    write: "graphql mutation ",
    variants: {
      POST: {},
      GET: { get: true },
      batches: { batch: true },
      "persisted queries": { persisted: true },
      WebSocket: { socket: true },
    },
  },
  {
    name: "tRPC",
    script: "trpc",
    read: "trpc query billing.get",
    write: "trpc mutation user.",
    variants: {
      batches: {},
      "streamed batches": { stream: true },
      superjson: { superjson: true },
      "streamed superjson": { stream: true, superjson: true },
    },
  },
  {
    name: "socket.io",
    script: "socket",
    read: "socket.io billing",
    write: "socket.io ",
    variants: {
      polling: { transports: ["polling"] },
      WebSocket: { transports: ["websocket"] },
      "an upgrade": {},
    },
  },
];

for (const { name, script, read, write, variants } of protocols) {
  for (const [variant, config] of Object.entries(variants)) {
    test(`${name} by ${variant}: each session does what its scope names, and no more`, async ({
      launch,
    }) => {
      const stack = await launch(spa(policyFor(name), { scripts: [script], ...config }));
      const viewing = await stack.view();
      await openSettings(viewing);
      await expect(await outcomeOf(viewing, "Correct the name")).toContainText("Failed");
      await expect(await outcomeOf(viewing, "Change password")).toContainText("Failed");
      expect(stack.writes()).toEqual([]);
      expect(stack.logged("allowed")).toContain(read);
      expect(stack.logged("refused")).toEqual(
        expect.arrayContaining([`${write}rename`, `${write}changePassword`]),
      );
      await exit(viewing);

      const acting = await stack.act();
      await openSettings(acting);
      await expect(await outcomeOf(acting, "Correct the name")).toHaveText("Saved");
      await expect(await outcomeOf(acting, "Change password")).toContainText("Failed");
      expect(stack.writes()).toEqual([{ name: "Alice Corrected" }]);

      // In a request a masked value is put back. In a socket's message it is refused.
      const restored = script !== "socket" && variant !== "WebSocket";
      await expect(await outcomeOf(acting, "Save the contact")).toContainText(
        restored ? "Saved" : "Failed",
      );
      expect(stack.writes().slice(1)).toEqual(
        restored ? [{ name: "Alice Corrected", phone: phone.real }] : [],
      );
      expect(stack.logged("allowed")).toContain(`${write}rename`);
      expect(stack.understudy.cli(["audit", "export"])).not.toContain("Alice Corrected");
      stack.expectClean();
    });
  }
}

for (const [live, transport] of Object.entries({ ws: "WebSocket", sse: "event stream" })) {
  test(`GraphQL: aliases, nested fields, and subscriptions by ${transport}`, async ({ launch }) => {
    const stack = await launch(spa(policyFor("GraphQL"), { scripts: ["graphql"], live }));
    const tab = await stack.view();
    await openSettings(tab);
    await expect(await outcomeOf(tab, "Phone by alias")).toHaveText(phone.masked);
    await expect(await outcomeOf(tab, "Recovery codes")).toContainText("Failed");
    await expect(await outcomeOf(tab, "Watch the phone")).toHaveText(phone.masked);
    await expect(await outcomeOf(tab, "Watch sign-ins")).toContainText("Failed");
    expect(stack.seen("SUBSCRIBE")).toEqual(["SUBSCRIBE alice contactChanged"]);
    expect(stack.seen("READ")).toEqual([]);
    stack.expectClean();
  });
}

test("tRPC: one forbidden call stops its whole batch", async ({ launch }) => {
  const stack = await launch(spa(policyFor("tRPC"), { scripts: ["trpc"] }));
  const tab = await stack.view();
  await openSettings(tab);
  const calls = stack.seen("APP GET /trpc");
  await expect(await outcomeOf(tab, "Recovery codes")).toContainText("Failed");
  expect(stack.seen("APP GET /trpc")).toEqual(calls);
  expect(stack.logged("refused")).toContain("trpc query security.recoveryCodes");
});
