import { existsSync } from "node:fs";
import { delimiter, join } from "node:path";
import type { LaunchOptions } from "@playwright/test";

function findChromium(): string | undefined {
  const folders = (process.env.PATH ?? "").split(delimiter);
  return ["chromium", "chromium-browser", "google-chrome"]
    .flatMap((name) => folders.map((folder) => join(folder, name)))
    .find((path) => existsSync(path));
}

export const launchOptions: LaunchOptions = {
  executablePath: process.env.UNDERSTUDY_TEST_CHROMIUM ?? findChromium(),
  args: [
    "--disable-gpu",
    "--disable-quic",
    // Every request to another host fails at once. Intercepting requests would do that too, but
    // it turns off the browser's cache, and the tests of Back need the cache as users have it.
    "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE localhost, EXCLUDE *.localhost, EXCLUDE 127.0.0.1",
    "--no-proxy-server",
  ],
  ignoreDefaultArgs: ["--disable-back-forward-cache"],
};
