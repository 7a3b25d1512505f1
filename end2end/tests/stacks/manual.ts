// The tests take their policies from the manual, so that what it prints is known to work.
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { projectRoot } from "../../support/index.ts";

export const manual = readFileSync(join(projectRoot, "docs/stacks.md"), "utf8");

/** The first TOML block under this heading. */
export function block(heading: string): string {
  const section = manual.split(/^#{2,3} /m).find((it) => it.startsWith(`${heading}\n`));
  const toml = /```toml\n(.*?)```/s.exec(section ?? "")?.[1];
  if (!toml) throw new Error(`docs/stacks.md has no policy under "${heading}"`);
  return toml;
}

export type MaskKind = "json" | "selector" | "pattern";

/** The policy for one stack, with all the manual's masks or those of one kind. */
export function policyFor(heading: string, only?: MaskKind): string {
  const masks = block("Masks")
    .split("\n\n")
    .filter((mask) => !only || mask.includes(`\n${only} = `));
  return [block("The common part"), block(heading), ...masks, ""].join("\n");
}
