import type { Page } from "@playwright/test";
import { TOTP } from "otpauth";
import { checkScreen, expect, test } from "../support/index.ts";

const policy = `
[server]
listen = "127.0.0.1:3000"
url = "http://localhost:3000"
`;

const press = (page: Page, name: string) => page.getByRole("button", { name, exact: true }).click();
const follow = (page: Page, name: string) => page.getByRole("link", { name, exact: true }).click();
const shownOnce = (page: Page) => page.locator(".shown-once").innerText();

/** Answers the offered key with a code from an independent implementation. */
async function scan(page: Page): Promise<TOTP> {
  const app = new TOTP({ secret: await shownOnce(page) });
  await page.getByLabel("Code for this key").fill(app.generate());
  return app;
}

test("an invitation takes an admin's link and security's code", async ({ servers, people }) => {
  const understudy = await servers.serve(policy);
  const admin = await people.signIn(understudy, "admin");
  const security = await people.signIn(understudy, "security");
  const invitee = { email: "invitee@staff.example.test", password: "a password of my own" };

  await follow(admin, "Staff");
  await follow(admin, "Invite someone");
  await admin.getByLabel("Name", { exact: true }).fill("Sample Invitee");
  await admin.getByLabel("Email").fill(invitee.email);
  await admin.getByRole("checkbox", { name: /^supervisor/ }).check();
  await admin.getByLabel("Reason").fill("Joins the support leads on Monday.");
  await checkScreen(admin, "staff-invite");
  await press(admin, "Ask security and get the link");
  const link = await shownOnce(admin);
  await checkScreen(admin, "staff-link");

  await follow(security, "Staff changes");
  await checkScreen(security, "staff-changes");
  await press(security, "Approve");
  const code = await shownOnce(security);

  const page = await people.visitor();
  await page.goto(link);
  await page.getByLabel("Code from security").fill(code);
  await page.getByLabel("New password").fill(invitee.password);
  await page.getByLabel("The same once more").fill(invitee.password);
  await checkScreen(page, "staff-welcome");
  await press(page, "Set the password");
  await expect(page.getByRole("heading", { name: "Your password is set" })).toBeVisible();
  const supervisor = await people.signIn(understudy, invitee);
  await expect(supervisor.getByRole("heading", { name: "Approval queue" })).toBeVisible();

  await follow(admin, "Staff");
  await checkScreen(admin, "staff-list");
  await follow(admin, "Sample Invitee");
  await admin.getByRole("checkbox", { name: /^auditor/ }).check();
  await admin.getByLabel("Reason for a new role").fill("Covers the quarterly review.");
  await press(admin, "Save roles");
  await expect(admin.getByText("Waiting for security")).toBeVisible();
  await checkScreen(admin, "staff-changes-admin");
  await follow(admin, "Staff");
  await follow(admin, "Sample Invitee");
  await checkScreen(admin, "staff-member");
  await press(admin, "Disable");
  await expect(admin.getByRole("status")).toContainText("The account is disabled");
  await supervisor.reload();
  await expect(supervisor.getByRole("heading", { name: "Sign in to Understudy" })).toBeVisible();
});

test("one's own account: a new password, then an authenticator", async ({ servers, people }) => {
  const understudy = await servers.serve(policy);
  const elsewhere = await people.signIn(understudy, "auditor", { javaScriptEnabled: false });
  const page = await people.signIn(understudy, "auditor");
  const password = "a password of my own";
  await follow(page, "My account");
  await page.locator("summary", { hasText: "Change password" }).click();
  await checkScreen(page, "account");
  await page.getByLabel("Your password").fill(understudy.account("auditor").password);
  await page.getByLabel("New password").fill(password);
  await page.getByLabel("The same once more").fill(password);
  await press(page, "Change password");
  await expect(page.getByRole("status")).toContainText("Your password is changed");
  await elsewhere.reload();
  await expect(elsewhere.getByRole("heading", { name: "Sign in to Understudy" })).toBeVisible();

  await follow(page, "Set up an authenticator");
  await checkScreen(page, "authenticator");
  await scan(page);
  await page.getByLabel("Your password").fill(password);
  await press(page, "Turn it on");
  await checkScreen(page, "recovery-codes");
  await follow(page, "I have saved them");
  await expect(page.getByText("You have 10 recovery codes left.")).toBeVisible();
  await checkScreen(page, "account-enrolled");
});

test("a required authenticator is set up at sign-in and asked for after", async ({
  servers,
  people,
}) => {
  const understudy = await servers.serve(`${policy}\n[sign_in]\nrequire_totp = true`);
  const { email, password } = understudy.account("supervisor");
  const page = await people.visitor();
  const givePassword = async () => {
    await page.goto(`${understudy.url}/live`);
    await page.getByLabel("Email").fill(email);
    await page.getByLabel("Password").fill(password);
    await press(page, "Sign in");
  };

  await givePassword();
  await expect(page.getByRole("img", { name: "QR code of the key" })).toBeVisible();
  await checkScreen(page, "sign-in-enrol");
  const app = await scan(page);
  await press(page, "Finish and sign in");
  await expect(page.getByRole("heading", { name: "Save your recovery codes" })).toBeVisible();
  const [recoveryCode = ""] = (await shownOnce(page)).split("\n");
  await follow(page, "I have saved them");
  await expect(page).toHaveURL(`${understudy.url}/live`);

  // The next step's code, since this step's was spent on setting up.
  for (const code of [() => app.generate({ timestamp: Date.now() + 30_000 }), () => recoveryCode]) {
    await press(page, "Sign out");
    await givePassword();
    await page.getByLabel("Authenticator code").fill("wrong");
    await press(page, "Sign in");
    await expect(page.getByRole("alert")).toContainText("That code is wrong");
    await page.getByLabel("Authenticator code").fill(code());
    await press(page, "Sign in");
    await expect(page).toHaveURL(`${understudy.url}/live`);
  }
});
