import { readFileSync } from "node:fs";
import { join } from "node:path";
import { manual, policyFor } from "./stacks/manual.ts";
import { spa } from "./stacks/spa.ts";
import { expect, stacksFolder, test } from "./stacks/stack.ts";

test("the manual's table gives the versions that are installed", () => {
  const installed = readFileSync(join(stacksFolder, "package.json"), "utf8");
  const table = manual.slice(0, manual.indexOf("\n## "));
  const named = [...table.matchAll(/([@\w./-]+) (\d+\.\d+\.\d+)\b/g)];
  expect(named.length).toBeGreaterThan(10);
  for (const [, name = "", version = ""] of named)
    expect(installed).toContain(`"${name}": "${version}"`);
});

const setups = {
  "Next.js": (policy: string) => ({ app: "next", policy }),
  SvelteKit: (policy: string) => ({ app: "sveltekit", policy }),
  "React Router": (policy: string) => ({ app: "react-router", policy }),
  GraphQL: (policy: string) => spa(policy, { scripts: ["graphql"] }),
  tRPC: (policy: string) => spa(policy, { scripts: ["trpc"] }),
  "socket.io": (policy: string) => spa(policy, { scripts: ["socket"] }),
  REST: (policy: string) => spa(policy, {}),
  "Turbo and htmx": (policy: string) => ({ app: "turbo", policy }),
};

for (const [name, setup] of Object.entries(setups)) {
  test(`the manual's policy for ${name} passes \`check\``, async ({ launch }) => {
    const stack = await launch(setup(policyFor(name)));
    // The manual's policies leave out what is not about the app: mail, staff and TLS.
    const findings = await stack.understudy.check("alice");
    expect(
      findings.filter((it) => it.status === "fail" || (it.app && it.check !== "plain_http")),
    ).toEqual([]);
    expect(stack.writes()).toEqual([]);
  });
}

for (const name of ["SvelteKit", "React Router"] as const) {
  test(`\`check\` warns that a selector alone does not hold on ${name}`, async ({ launch }) => {
    const stack = await launch(setups[name](policyFor(name, "selector")));
    const findings = await stack.understudy.check("alice");
    expect(findings.map((it) => `${it.status}: ${it.title} ${it.detail}`).join("\n")).toMatch(
      /^warn: .*selector/m,
    );
  });
}

const undeclared = [
  { name: "Next.js", key: "next_actions", route: "POST /settings" },
  { name: "GraphQL", key: "graphql", route: "POST /graphql" },
] as const;

for (const { name, key, route } of undeclared) {
  test(`\`check\` fails \`${route}\` on ${name}, and names the key to add`, async ({ launch }) => {
    const byPath = policyFor(name)
      .replace(/\[apps\.myapp\.protocols\]\n.*\n/, "")
      .replace(/"(next-action|graphql mutation) (saveProfile|rename)"/, `"${route}"`)
      .replace(/"(next-action|graphql) [\w ]+",?/g, "")
      .replace("routes = [ ]", 'routes = ["* /security"]');
    const stack = await launch(setups[name](byPath));
    const failures = (await stack.understudy.check("alice")).filter((it) => it.status === "fail");
    expect(failures.map((it) => it.detail).join()).toContain(`${key} = `);
  });
}
