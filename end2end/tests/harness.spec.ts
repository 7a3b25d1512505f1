// The other tests pass when these guards stay silent, so each is shown here to speak up.
import { once } from "node:events";
import { createServer } from "node:http";
import type { AddressInfo } from "node:net";
import { expect, test } from "../support/index.ts";

test("the browser reaches localhost names and no others", async ({ people }) => {
  const server = createServer((_, response) => response.end("here")).listen(0, "127.0.0.1");
  await once(server, "listening");
  const { port } = server.address() as AddressInfo;
  const page = await people.visitor();

  await page.goto(`http://app.localhost:${port}/`);
  await expect(page.getByText("here")).toBeVisible();
  // The same server under an address that is off the list.
  await expect(page.goto(`http://[::ffff:127.0.0.1]:${port}/`)).rejects.toThrow(
    /NAME_NOT_RESOLVED/,
  );
  server.close().closeAllConnections();
});

test("a broken Content Security Policy is noticed", async ({ people }) => {
  const page = await people.visitor();
  await page.setContent(
    `<meta http-equiv="Content-Security-Policy" content="default-src 'none'"><script>1</script>`,
  );
  await expect.poll(() => people.cspViolations).toHaveLength(1);
  people.cspViolations.length = 0;
});
