import { resolve } from "node:path";

export default {
  experimental: { cpus: 1 },
  // Where node_modules is, beside the builds of all the apps.
  turbopack: { root: resolve(import.meta.dirname, "../..") },
};
