import { expect, test } from "bun:test";
import { boardWorld } from "../board/fixtures.ts";
import { scriptAgent } from "../support/agent.ts";
import { BASE } from "../support/world.ts";

const PR = "https://github.com/acme/widget/pull";
const AGENT =
  "--origin https://github.com/acme/widget --build-command true --claude-command claude --prompt-file prompt.md --timeout 60 --max-iterations 1";

/** Every command and flag of the Python tool's reference, in an order in which each has something to do. */
const WALK = [
  ["--version", 0, /^releasy, version /],
  ["new --name other --target-branch stable-1.0 --project stable --out other/config.yaml", 0, /other\/config.yaml$/m],
  ["adopt", 0, /now belongs/],
  ["--config config.yaml --session-file widget.session.yaml where", 0, /widget.state.yaml/],
  ["feature add --id extras --source-branch main --description Extras", 0, /extras/],
  ["feature disable --id extras", 0, /extras/],
  ["feature enable --id extras", 0, /extras/],
  ["feature list", 0, /Extras/],
  ["feature remove --id extras", 0, /extras/],
  ["setup-project", 0, /Project ready/],
  [
    "discover-deps --onto 1.0 --work-dir ../clone -o report.yaml --no-write --no-ai --max-depth 2 --limit 5 --include-already-merged",
    0,
    /^stable-1.0: 2 units looked at/,
  ],
  ["discover-deps --output report.yaml --deps-file deps.yaml --no-ai", 0, /2 units looked at/],
  ["run --onto 1.0 --work-dir ../clone --resolve-conflicts --retry-failed --merge-target --only pr-1", 0, /pr-1 +p/],
  ["run --no-resolve-conflicts --no-retry-failed --no-merge-target", 1, /pr-2 +conflict/],
  ["status", 0, /conflict \(1\)[\s\S]*needs_review \(1\)/],
  ["list", 0, /1 conflict, 1 needs_review/],
  ["ls", 0, /1 conflict, 1 needs_review/],
  ["refresh --work-dir ../clone --no-resolve-conflicts --no-merge-target", 0, /pr-1 +needs review/],
  [`refresh --resolve-conflicts --merge-target --only ${PR}/3`, 0, /pr-1/],
  [`refresh --stateless --pr ${PR}/3 --dry-run ${AGENT}`, 0, /dry run/],
  ["continue --work-dir ../clone", 1, /pr-2 +conflict/],
  ["continue --branch pr-2", 1, /pr-2/],
  ["analyze-fails --work-dir ../clone --dry-run --no-flaky-check --only pr-1", 0, /pull\/3/],
  [`analyze-fails --pr ${PR}/3 --no-push --no-post-comment`, 0, /pull\/3/],
  [`analyze-fails --stateless --pr ${PR}/3 --push --post-comment --max-prs 1 ${AGENT}`, 0, /pull\/3/],
  [
    `address-review --pr ${PR}/3 --reviewer mia --reviewer kim --since 2026-01-01T00:00:00Z --no-reply --work-dir ../clone --dry-run`,
    0,
    /pull\/3/,
  ],
  [`address-review --stateless --pr ${PR}/3 --reviewer mia --reply --post-summary-comment ${AGENT}`, 0, /pull\/3/],
  ["release --base-tag v1.0.0 --name strict --strict", 1, /pr-2/],
  ["skip --branch pr-2", 0, /pr-2/],
  ["abort", 0, /./],
  ["release --base-tag v1.0.0 --name release-1 --include-skipped --work-dir ../clone", 0, /pr-1 +included/],
  ["project push", 0, /added/],
  ["board-sync", 0, /added/],
  ["project pull", 0, /pr-1|unchanged/],
];

test("every command and flag of the Python tool's reference works", async () => {
  await using world = boardWorld();
  scriptAgent(world, "say DONE");
  world.write("project/prompt.md", "Work on {pr_url}.");
  world.origin.git("tag", "v1.0.0", BASE);
  world.origin.commit(BASE, { "change-2.txt": "in the way" });
  world.portable();
  world.portable();

  for (const [line, code, shows] of WALK) {
    const result = await world.releasy(...line.split(" "));
    expect({ line, code: result.code, output: code ? result.output : result.stdout }).toEqual({
      line,
      code,
      output: expect.stringMatching(shows),
    });
  }
}, 600_000);
