// What record.ts does with a repo that has no project. Each source's title says what becomes of it on 1.0, and the last
// pass leaves nothing due.
import { core } from "../standalone/kit.ts";
import { pullWebhook } from "../support/bot.ts";

export const WITHOUT_PROJECT = { RELEASY_BOT_PROJECTS: undefined, RELEASY_BOT_REPOS: "acme/widget" };

const SETTINGS = "labels: [backport]\nport_prs:\n  assign_author: true\n  auto_merge: squash\n";

export async function playRepo(world, { releasy, startBot }) {
  const { origin, hub } = world;
  const [one, both] = [["backport 1.0"], ["backport 1.0", "backport 2.0"]];
  const source = (title, labels, fields) => world.portable({ title, labels, method: "squash", ...fields });
  const clash = (title, labels, file) => {
    origin.commit("1.0", { [file]: "base\n" });
    return source(title, labels, { files: { [file]: "main\n" } });
  };
  const pull = (title) => origin.pulls.find((found) => found.title === title);
  const number = (title) => pull(title).number;
  const port = (title, base = "1.0") => world.port(number(title), base);

  world.settings(SETTINGS);
  origin.commit("2.0", { VERSION: "2.0.0\n" });
  origin.git("tag", "v2.0.0", "2.0");
  for (const title of ["Open", "fix: Merged", "Closed", "Skipped", "Reverted"]) source(title, both);
  for (const title of ["Redone", "Withdrawn"]) source(title, one);
  source("Requested", []);
  clash("Conflict", both, "hopeless");
  clash("Fixed by hand", one, "mended");
  await releasy("skip", number("Skipped"), "1.0");
  await releasy("port", "--all");
  await releasy("port", number("Requested"), "1.0");

  origin.merge(port("fix: Merged"), "squash");
  origin.merge(port("fix: Merged", "2.0"), "merge");
  origin.merge(port("Reverted"), "squash");
  for (const title of ["Closed", "Redone"]) origin.close(port(title));
  origin.revert(pull("Withdrawn"), { method: "squash" });
  await releasy("port", "--all");
  origin.revert(port("Reverted"), { method: "squash" });
  await releasy("port", number("Redone"), "1.0", "--redo");
  await releasy("resolve", number("Fixed by hand"), "1.0");
  world.write("clone/mended", "by hand\n");
  await releasy("continue");

  // Only this port is made while the setting is on, so the earlier conflict keeps its comment and gets no draft.
  world.settings(`${SETTINGS}on_conflict: draft\n`);
  await releasy("port", clash("Draft", both, "half").number);
  world.settings(SETTINGS);

  // A token that cannot write check runs puts the forecast into the PR's comment.
  const asked = origin.openPr({ title: "Not merged", labels: one, files: core({ 5: "new" }) });
  await releasy("port", asked.number, "2.0");
  await releasy("check", asked.number, "--post");
  hub.writesChecks = true;
  const checked = origin.openPr({ title: "Checked", labels: both, files: { checked: "checked\n" } });

  await using bot = await startBot(WITHOUT_PROJECT);
  await bot.ask(pull("Open"), "/releasy audit");
  await bot.deliver(pullWebhook(pull("Open")));
  await bot.deliver(pullWebhook(checked, "opened"));
  await bot.until(() => origin.checkRuns?.length);
  await bot.stop();

  await releasy("cut", "--branch", "2.0", "--execute");
  for (const args of ["port --all", "port --all", "audit --all"]) await releasy(...args.split(" "));
}
