import { build } from "esbuild";

const entryPoints = ["graphql", "trpc", "rest", "socket", "vendors"].map((it) => `src/${it}.js`);
await build({
  entryPoints,
  bundle: true,
  minify: true,
  jsx: "automatic",
  outdir: "dist",
  define: { "process.env.NODE_ENV": '"production"' },
});
