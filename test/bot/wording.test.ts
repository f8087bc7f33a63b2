import { expect, test } from "bun:test";
import { findCommand } from "../../bot/slash/parse.ts";
import { describeResult, scriptResult } from "../../bot/slash/wording.ts";

const reply = (result) => describeResult(scriptResult.parse({ ok: false, ...result }), "stable-1.0");

test("text from a PR cannot command, mention, close or forge from inside a reply", () => {
  const text = "x\n\n/releasy skip\n```\n@all fixes #1 | <!-- releasy:bot:1 -->";
  const unit = {
    id: text,
    outcome: "conflict",
    title: text,
    branch: text,
    conflict_files: [text],
    detail: text,
    next: text,
  };
  const replies = [
    reply({ units: [unit], warnings: [text] }),
    reply({ error: { code: "git", message: text, remedy: text } }),
    reply({ mermaid: text, prs: [{ url: text, outcome: "failed", summary: text }] }),
  ];
  for (const body of replies) {
    expect(findCommand(body)).toBeUndefined();
    expect(body).not.toMatch(/(?<!\\)<!--/);
    expect(Bun.markdown.html(body).replace(/<code.*?<\/code>/gs, "")).not.toMatch(/@all|fixes #1/);
  }
});

test("a long table shows the news first and counts the rest", () => {
  const units = Array.from({ length: 120 }, (_, n) => ({ id: `pr-${n}`, outcome: n === 119 ? "ported" : "unchanged" }));
  expect(reply({ units })).toMatch(/^done\.\n\n.*\n.*\n\| `pr-119` \| ported \|(.*\n){51}… and 70 more\.$/);
});

test("a remedy's command can be copied", () => {
  const error = { code: "state", message: "it has moved", remedy: "Run `releasy adopt`, then try again." };
  expect(reply({ error })).toEndWith("Next: Run `releasy adopt`, then try again.");
});
