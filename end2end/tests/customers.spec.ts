import type { Page } from "@playwright/test";
import { checkScreen, expect, test } from "../support/index.ts";

const policy = `
[server]
listen = "127.0.0.1:3000"
url = "http://localhost:3000"

[apps.shop]
name = "Shop"
url = "http://shop.localhost:3000"
upstream = "http://127.0.0.1:8000"
identity = { header = "Remote-User" }
`;

/** As Excel saves a sheet in much of Europe. */
const saved = (rows: string[]) => Buffer.from(rows.join("\r\n"), "latin1");

const header = "Customer ID;Full name;E-Mail;Plan;Protected";
const zoe = "0042;Zoë Müller;zoe@example.test;Pro;";
const jose = "0107;José Example;jose@example.test;Free;yes";

async function preview(page: Page, buffer: Buffer) {
  const file = { name: "customers.csv", mimeType: "text/csv", buffer };
  await page.getByLabel("Customer file").setInputFiles(file);
  await page.getByRole("button", { name: "Preview" }).click();
}

test("an admin mends a file, imports it and protects a customer", async ({ servers, people }) => {
  const understudy = await servers.serve(policy);
  const page = await people.signIn(understudy, "admin");
  await page.getByRole("link", { name: "Customers" }).click();
  await expect(page.getByText("No customers yet")).toBeVisible();
  await checkScreen(page, "customers-empty");

  await page.getByRole("link", { name: "Import a file" }).click();
  await preview(page, saved(["Our customers", header, zoe, "7;Ann;;Pro;", "8;Bo;bo;Pro;"]));
  await expect(page.getByRole("alert")).toContainText('line 5: "bo" is not an email address');
  await checkScreen(page, "customers-refused");

  await preview(page, saved(["Our customers", header, zoe, jose]));
  await expect(page.getByRole("status")).toContainText("Nothing has changed yet");
  await expect(page.getByRole("row", { name: /0042/ })).toContainText("Zoë Müller");
  await checkScreen(page, "customers-preview");
  await page.getByRole("button", { name: "Import 2 customers" }).click();
  await expect(page.getByRole("status")).toContainText("Imported: 2 new");

  await page.getByRole("link", { name: "See the customers" }).click();
  await expect(page.getByRole("row", { name: /José/ })).toContainText("Protected");
  await checkScreen(page, "customers");
  await page.getByRole("searchbox").fill("MÜL");
  await page.keyboard.press("Enter");
  await expect(page.getByRole("row")).toHaveCount(2);
  await page.getByRole("button", { name: "Protect Zoë Müller" }).click();
  await expect(page.getByRole("button", { name: "Unprotect Zoë Müller" })).toBeVisible();
  await expect(page.getByRole("searchbox")).toHaveValue("MÜL");
});

test("an import needs no scripts", async ({ servers, people }) => {
  const understudy = await servers.serve(policy);
  const page = await people.signIn(understudy, "admin", { javaScriptEnabled: false });
  await page.goto(`${understudy.url}/customers/import`);
  await preview(page, saved([header, zoe]));
  await page.getByRole("button", { name: "Import 1 customer" }).click();
  await expect(page.getByRole("status")).toContainText("Imported: 1 new");
  expect(understudy.cli(["customers", "list", "--app", "shop"])).toContain("0042\tZoë Müller");
});
