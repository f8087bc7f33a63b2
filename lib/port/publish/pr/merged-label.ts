// Once for each merged port, moves `merged_label` from its source PRs on origin to the port PR.
import { parsePrUrl, sameRepo } from "../../../github/address.ts";
import { addLabels, ensureLabels, removeLabel } from "../../../github/labels.ts";
import type { Context } from "../../../project/workspace.ts";
import { warnOnFailure } from "../../../system/output/output.ts";
import { sourceUrls } from "../../../unit/entry.ts";

export async function labelMergedPorts({ config, state, github, origin, dryRun }: Context): Promise<void> {
  const { merged_label: name, merged_label_color: color } = config;
  const due = [...state.entries].filter(([, entry]) => entry.status === "merged" && !entry.merged_label_applied);
  if (dryRun || !config.push || !name || !origin || due.length === 0) return;
  const apply = async (): Promise<void> => {
    await ensureLabels(github, origin, [{ name, color }]);
    for (const [id, entry] of due) {
      await warnOnFailure(`apply merged_label for ${id}`, async () => {
        const port = parsePrUrl(entry.rebase_pr_url ?? "");
        if (port && sameRepo(port, origin)) await addLabels(github, port, [name]);
        for (const source of sourceUrls(entry).map(parsePrUrl)) {
          if (source && sameRepo(source, origin)) await removeLabel(github, source, name);
        }
        state.update(id, { merged_label_applied: true });
      });
    }
  };
  await warnOnFailure("apply merged_label", apply, "rate_limit");
}
