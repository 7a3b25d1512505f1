import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import type { Page } from "@playwright/test";
import { checkScreen, expect, test as base, type Understudy } from "../support/index.ts";
import { client, SampleProvider } from "./identity-provider.ts";

const policy = (issuer: string) => `
[server]
listen = "127.0.0.1:3000"
url = "http://localhost:3000"

[sign_in.oidc]
name = "Sample ID"
issuer = "${issuer}"
client_id = "${client.id}"
client_secret = { file = "client-secret" }
scopes = ["email", "profile", "groups"]
roles = { agent = ["support"], supervisor = ["leads"], security = ["security"] }

[apps.shop]
name = "Shop"
url = "http://shop.localhost:3000"
upstream = "${issuer}"
identity = { header = "Remote-User" }

[apps.shop.actions."owner.change"]
title = "Change the owner"
call = "POST /support/{customer}/owner"
break_glass = true
`;

const test = base.extend<{ provider: SampleProvider; understudy: Understudy }>({
  provider: async ({}, use) => {
    const provider = await SampleProvider.listen();
    await use(provider);
    provider.close();
  },
  understudy: async ({ servers, provider }, use) => {
    const understudy = await servers.serve(policy(provider.issuer));
    writeFileSync(join(understudy.folder, "client-secret"), client.secret);
    const customers = join(understudy.folder, "customers.csv");
    writeFileSync(customers, "id,name,email\nalice,Alice Example,alice@example.test\n");
    understudy.cli(["customers", "import", customers, "--app", "shop"]);
    provider.serve(understudy.url);
    await use(understudy);
  },
});

async function logIn(page: Page, user: string): Promise<void> {
  await page.getByLabel("User").fill(user);
  await page.getByRole("button", { name: "Log in" }).click();
}

async function signIn(page: Page, address: string, user: string): Promise<void> {
  await page.goto(address);
  await page.getByRole("link", { name: "Sign in with Sample ID" }).click();
  await logIn(page, user);
  await expect(page.getByRole("button", { name: "Sign out" })).toBeVisible();
  // auth_time counts whole seconds, and a fresh sign-in must be later than this one.
  await sleep(1100);
}

test("a whole login at the provider, with roles that follow the groups", async ({
  provider,
  understudy,
  people,
}) => {
  provider.groups.set("one", ["support", "leads"]);
  const page = await people.visitor();
  await page.goto(understudy.url);
  await checkScreen(page, "sign-in-sso");
  await signIn(page, `${understudy.url}/account`, "one");
  await expect(page).toHaveURL(`${understudy.url}/account`);
  await expect(page.getByRole("main")).toContainText("one@sso.example.test");
  await expect(page.getByRole("main")).toContainText("agent, supervisor");

  // The provider still knows this browser, so it asks nothing and sends the new groups.
  const signInAnew = async () => {
    await page.getByRole("button", { name: "Sign out" }).click();
    await page.getByRole("link", { name: "Sign in with Sample ID" }).click();
  };
  provider.groups.set("one", ["leads"]);
  await signInAnew();
  await expect(page.getByRole("heading", { name: "Approval queue" })).toBeVisible();
  await expect(page.getByRole("link", { name: "New request" })).toHaveCount(0);

  provider.groups.set("one", []);
  await signInAnew();
  await expect(page.getByRole("alert")).toContainText("None of your groups");
});

test("break-glass sends both people back to the provider", async ({
  provider,
  understudy,
  people,
}) => {
  provider.groups.set("one", ["support"]).set("two", ["security"]);
  const form = `${understudy.url}/actions/new?app=shop&action=owner.change&customer=alice&ticket=18422`;
  const again = { name: "First, sign in again with Sample ID" };
  const agent = await people.visitor();
  await signIn(agent, form, "one");
  await checkScreen(agent, "break-glass-sso");

  // Without its demand for a login, the provider answers at once with the old auth_time.
  const redirect = await agent.request.get(`${understudy.url}/sso/again`, { maxRedirects: 0 });
  const softened = new URL(redirect.headers().location ?? "");
  softened.searchParams.delete("prompt");
  softened.searchParams.set("max_age", "3600");
  await agent.goto(softened.href);
  await expect(agent.getByRole("alert")).toContainText("did not confirm that you signed in");

  await agent.goto(form);
  await agent.getByRole("link", again).click();
  await logIn(agent, "one");
  await expect(agent.getByLabel("Ticket")).toHaveValue("18422");
  await agent.getByLabel("Reason").fill("The owner has left the company.");
  await checkScreen(agent, "break-glass-sso-fresh");
  await agent.getByRole("button", { name: "Ask security" }).click();
  await expect(agent.getByText("Waiting for approval")).toBeVisible();

  const security = await people.visitor();
  await signIn(security, `${understudy.url}/queue`, "two");
  await checkScreen(security, "break-glass-sso-queue");
  await security.getByRole("button", { name: "Approve break-glass" }).click();
  await expect(security.getByRole("alert")).toContainText("Sign in again at your provider");
  await security.getByRole("link", again).click();
  await logIn(security, "two");
  await security.getByRole("button", { name: "Approve break-glass" }).click();
  await expect(security.getByRole("button", { name: "Approve break-glass" })).toHaveCount(0);

  await agent.reload();
  await expect(agent.getByText("Ready to run")).toBeVisible();
  await agent.goto(form);
  await expect(agent.getByRole("link", again)).toBeVisible();
});
