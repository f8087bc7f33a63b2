// What record.ts does with a project. Each source's title says what becomes of it, and the last pass leaves nothing due.
import { rmSync } from "node:fs";
import { scriptAgent } from "../support/agent.ts";
import { pullWebhook, pushWebhook } from "../support/bot.ts";
import { BASE, branchOf } from "../support/world.ts";

const SETTINGS = `push: true
merged_label: ported
port_prs:
  comment_on_source: true
ai_resolve:
  enabled: true
  build_command: test ! -e red || ! grep -q both red
  max_iterations: 1
bot:
  refresh_on_push: true
  port_on_merge: true
`;

const AGENT =
  'for file in solved red; do grep -q "^<<<<<<<" $file && { commit $file both; finish; exit; }; done; say UNRESOLVED';

export async function playProject(world, { releasy, startBot }) {
  const { origin, hub } = world;
  for (const file of ["config.yaml", "widget.session.yaml"]) rmSync(world.path("project", file));
  await releasy("new", "--name", "widget", "--project", "stable", "--target-branch", BASE);
  const written = world
    .read("project/config.yaml")
    .replace(/^(push|work_dir|ai_resolve|sandbox):.*\n( .*\n)*/gm, "")
    .replace(/^( +remote:).*/m, `$1 ${origin.url}.git`);
  world.write("project/config.yaml", `${written}\nwork_dir: ${world.clone}\n${SETTINGS}`);

  const source = (title, fields) => world.portable({ title, method: "squash", ...fields });
  const clash = (title, file) => source(title, { files: { [file]: "main\n" } });
  const pull = (title) => origin.pulls.find((one) => one.title === title);
  const id = (title) => `pr-${pull(title).number}`;
  const port = (title) => origin.pullFrom(branchOf(id(title)));

  const plain = ["Open", "Merged", "Reverted", "Reverted and redone", "Closed", "Skipped", "Redone", "Held"];
  for (const title of [...plain, "Withdrawn", "Superseded"]) source(title);
  clash("In the base", "same");
  clash("Resolved by the agent", "solved");
  clash("Red build", "red");
  clash("Conflict", "hopeless");
  clash("Cleared", "dropped");
  origin.openPr({ title: "Not merged", labels: ["port"], files: { open: "first\n" } });
  const groups = [
    { id: "draft", prs: [source("Draft").url, clash("Draft, part 2", "half").url] },
    { id: "fixed", prs: [source("Fixed by hand").url, clash("Fixed by hand, part 2", "mended").url] },
    { id: "after", prs: [source("Blocked").url], depends_on: [id("Open")] },
  ];
  world.setSession({ pr_sources: { groups } });
  const files = ["solved", "red", "hopeless", "dropped", "half", "mended"];
  origin.commit(BASE, { ...Object.fromEntries(files.map((file) => [file, "base\n"])), same: "main\n" });
  const { number, mergeSha } = pull("Superseded");
  const message = `Port it by hand\n\n(cherry picked from commit ${mergeSha})\n`;
  origin.commit(BASE, { [`change-${number}.txt`]: `change ${number}\n` }, { message, author: "carol" });
  await releasy("hold", pull("Held").url, "--reason", "after the freeze");
  scriptAgent(world, AGENT);
  await releasy("run");

  origin.merge(port("Merged"), "squash");
  for (const title of ["Reverted", "Reverted and redone"]) {
    origin.merge(port(title));
    origin.commit(BASE, { [`change-${pull(title).number}.txt`]: null });
  }
  origin.close(port("Closed"));
  origin.revert(pull("Withdrawn"), { method: "squash" });
  origin.commit(branchOf("fixed"), { mended: "by hand\n" }, { author: "carol" });
  await releasy("continue", "--branch", "fixed");
  for (const title of ["Reverted", "Reverted and redone"])
    await releasy("mark-reverted", "--branch", id(title), "--reason", "crashes");
  for (const title of ["Skipped", "Cleared"]) await releasy("skip", "--branch", id(title));
  await releasy("clear", id("Cleared"));
  for (const title of ["Reverted and redone", "Redone"]) await releasy("run", "--only", id(title), "--redo");

  origin.comment(port("Open"), "Add the notes", "carol");
  scriptAgent(world, "commit notes.txt notes; say DONE");
  await releasy("address-review", "--pr", port("Open").url, "--reviewer", "carol");
  scriptAgent(world, AGENT);

  source("Prerequisite", { files: { chain: "one\n" } });
  source("Dependant", { files: { chain: "two\n" } });
  await releasy("discover-deps", "--no-ai");
  await releasy("run");
  await releasy("graph", "discover", "--no-ai", "--no-as-groups", "--open-issue");

  // GitHub refuses its PR, and the hold keeps later passes from opening one.
  source("Branch without a PR");
  hub.fail(/POST \S+\/pulls /, { status: 422, body: { message: "Validation Failed" } });
  await releasy("run", "--only", id("Branch without a PR"));
  await releasy("hold", pull("Branch without a PR").url);

  await using bot = await startBot();
  await bot.ask(pull("Open"), "/releasy status");
  await bot.deliver(pullWebhook(pull("Open")));
  await bot.deliver(pushWebhook(origin, BASE));
  await bot.until(() => bot.started.length === 2);
  await bot.stop();
  for (const command of ["run", "refresh", "run", "status"]) await releasy(command);
}

/** Leaves a decision in the state file that origin does not have. */
export async function skipWhileRefused({ origin }, { releasy }) {
  origin.hook("update", "case $1 in refs/releasy/*) exit 1 ;; esac");
  await releasy("skip", "--branch", origin.pulls.find(({ title }) => title === "Conflict").url);
}
