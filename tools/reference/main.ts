// `npm run reference`: writes the pages of docs/reference/ from the definitions in the code.
import { join } from "node:path";
import { ROOT } from "../../lib/system/installation.ts";
import { paragraphs } from "../../lib/system/text.ts";
import { commandsPage } from "./commands.ts";
import { resultsPage } from "./results.ts";
import { settingsPage } from "./settings.ts";

const NOTICE =
  "<!-- Written by `npm run reference` from the definitions in the code. Change those, and not this page. -->";

/** The text of each page, by its path. */
export async function referencePages(): Promise<[string, string][]> {
  const pages = { commands: await commandsPage(), settings: settingsPage(), results: resultsPage() };
  return Object.entries(pages).map(([name, text]) => [`docs/reference/${name}.md`, `${paragraphs(NOTICE, text)}\n`]);
}

if (import.meta.main) for (const [path, text] of await referencePages()) await Bun.write(join(ROOT, path), text);
