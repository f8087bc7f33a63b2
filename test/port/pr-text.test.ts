import { expect, test } from "bun:test";
import { afterChecks, branchOf, World } from "../support/world.ts";

const BREAK = "\u200b";

const templated = (category, entry) => `Intro.

### Changelog category (leave one):
<!-- pick one -->
- ${category}

### Changelog entry (short):
${entry}

### CI/CD Options
#### Exclude
- [x] <!---ci_exclude_fast--> Fast test

### Details
More.`;

test("titles get one prefix, also for the port of a port", async () => {
  await using world = new World();
  const titles = ["[releasy x] Stable 0.9: A", "v0.9.1 stable - B", "2.0: C", "1.0: ", "D 1.0: stays", "y".repeat(300)];
  for (const title of titles) world.portable({ title });
  const [one, two, three] = [world.portable({ title: "0.9: E" }), world.portable(), world.portable()];
  const groups = [
    { id: "one", prs: [one.url] },
    { id: "two", prs: [two.url, three.url], description: "The pair" },
  ];
  world.setSession({ pr_sources: { by_labels: [{ labels: "port", description: "[bp] " }], groups } });

  await world.releasy("run");

  const subjects = [
    "[bp] A",
    "[bp] B",
    "[bp] C",
    "[bp] 1.0:",
    "[bp] D 1.0: stays",
    `[bp] ${"y".repeat(238)}…`,
    "E",
    "The pair",
  ];
  expect(world.origin.ports.map(({ title }) => title)).toEqual(subjects.map((subject) => `Stable 1.0: ${subject}`));
});

test("a body carries the changelog with credits, the CI options and the rest of the source's", async () => {
  await using world = new World();
  const single = world.portable({ body: templated("Bug Fix", "Fix the cache.").replaceAll("\n", "\r\n") });
  const bare = world.portable({ title: "A | `b` <c>", body: templated("(none)", "N/A"), author: "renovate[bot]" });
  const described = world.portable({ body: "## changelog entry\nAdd a flag", author: null });
  world.setSession({ pr_sources: { groups: [{ id: "g", prs: [bare.url, described.url] }] } });

  await world.releasy("run");

  const entryHeading =
    "### Changelog entry (a user-readable short description of the changes that goes to CHANGELOG.md):";
  const ci = "### CI/CD Options\n#### Exclude\n- [x] <!---ci_exclude_fast--> Fast test";
  expect(world.origin.ports.map(({ body }) => afterChecks(body))).toEqual([
    [
      "### Changelog category (leave one):\n\n- Bug Fix",
      `${entryHeading}\n\nFix the cache (${single.url} by @alice).`,
      ci,
      "Cherry-picked from #1.\n\n---\n\nIntro.\n\n### Details\nMore.",
    ].join("\n\n"),
    [
      `${entryHeading}\n\nAdd a flag (${bare.url} by renovate[bot], ${described.url}).`,
      ci,
      "Combined port of 2 PR(s) (group `g`). Cherry-picked from #2, #3.",
      "- #2 — A \\| \\`b\\` \\<c>\n- #3 — Change 3",
    ].join("\n\n"),
  ]);
});

test("copied text mentions nobody, closes nothing, forges nothing and moves no cursor", async () => {
  await using world = new World();
  const forged = "<!-- releasy:stopped 0 abc -->";
  const body = `cc @team/all, a@b.c\nFixes #4, closes: acme/x#5, resolved https://x/6\n{{title}} $& ${forged}\n\`\`\`\n@decorator`;
  world.portable({ title: "Fixes #3 \x1b[2J\x1b]0;x\x07for @bob", body });

  const run = await world.releasy("run");

  const [port] = world.origin.ports;
  expect(port.title.replaceAll(BREAK, "·")).toBe("Stable 1.0: Fi·xes #3 [2J]0;xfor @·bob");
  expect(afterChecks(port.body).replaceAll(BREAK, "·").split("\n").slice(4)).toEqual([
    "cc @·team/all, a@b.c",
    "Fi·xes #4, clos·es: acme/x#5, resolv·ed https://x/6",
    "{{title}} $& &lt;!-- releasy:stopped 0 abc -->",
    "```",
    "@decorator",
    "```",
  ]);
  expect(run.output + (await world.releasy("status")).output).not.toContain("\x1b");
});

test("an overlong body or label is shortened, and the link to the source survives", async () => {
  await using world = new World({ session: { pr_labels: ["l".repeat(60)] } });
  world.portable({ body: `\`\`\`\n${"@x \n".repeat(16_380)}` });

  expect((await world.releasy("run")).code).toBe(0);

  const [{ body, labels }] = world.origin.ports;
  expect(afterChecks(body)).toStartWith("Cherry-picked from #1.");
  expect(body).toEndWith("```\n\n… (shortened; the source PR has the rest)");
  expect(labels).toEqual(["releasy", `${"l".repeat(49)}…`]);
});

test("labels are created in our colour and follow the session, and the selecting label is not copied", async () => {
  await using world = new World({
    session: { pr_labels: "lts", pr_labels_by_mode: { forward_port: "forward", backport: "back" } },
  });
  world.origin.labels.push({ name: "LTS", color: "000000" });
  world.portable();

  await world.releasy("run");

  expect(world.origin.ports[0].labels).toEqual(["releasy", "LTS", "forward"]);
  expect(world.origin.labels.map(({ color }) => color)).toEqual(["000000", "1F6FEB", "1F6FEB"]);
});

test.each([
  [false, "By hand"],
  [true, "Stable 1.0: Change 1"],
])(
  "a PR that exists is reused, and with update_existing_prs %p its title is %p",
  async (update_existing_prs, title) => {
    await using world = new World({ config: { update_existing_prs, pr_policy: { auto_pr: false } } });
    world.portable();
    await world.releasy("run");
    expect(world.entries["pr-1"].status).toBe("branch_created");
    const pull = world.origin.addPull({ head: branchOf("pr-1"), base: "stable-1.0", title: "By hand" });

    await world.releasy("run");

    expect(pull).toMatchObject({ title, labels: ["releasy"] });
    expect(world.entries["pr-1"]).toMatchObject({ status: "needs_review", rebase_pr_url: pull.url });
  },
);
