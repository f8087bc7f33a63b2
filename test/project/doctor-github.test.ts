import { describe, expect, test } from "bun:test";
import { boardWorld } from "../board/fixtures.ts";
import { Repo, written } from "../standalone/kit.ts";
import { TOKEN } from "../support/github/server.ts";
import { BASE, World } from "../support/world.ts";

/** Each problem as `status check: detail | remedy`. */
async function problems(world, token) {
  const env = token && { RELEASY_GITHUB_TOKEN: token };
  const { code, json } = await world.call(["doctor", "--json"], {
    env,
    cwd: world instanceof Repo ? world.clone : world.project,
  });
  const found = json.checks.filter(({ status }) => status === "failed" || status === "warning");
  expect(code).toBe(found.some(({ status }) => status === "failed") ? 1 : 0);
  return found.map(({ status, check, detail, remedy }) => `${status} ${check}: ${detail} | ${remedy}`);
}

const like = (...patterns) => patterns.map((pattern) => expect.stringMatching(pattern));
const APP = { login: "releasy[bot]", role: null };
const ACTIONS = { login: "github-actions[bot]", role: null };

function labelled(options) {
  const world = new Repo(options);
  world.merged({ labels: ["backport 2.0"] });
  return world;
}

describe("without a project", () => {
  test("a sound repo passes, and nothing is fetched or written", async () => {
    await using world = labelled();
    const before = [written(world), world.git("for-each-ref")];

    const { code, stdout, stderr } = await world.releasy("doctor");
    expect([code, stderr]).toEqual([0, ""]);
    expect(stdout).toMatch(/^ok +labels +labels name 2\.0$/m);
    expect(stdout).toMatch(/^ok +rules +no rule is in the way of backport\/\{base\}\/\{id\} into 2\.0$/m);
    expect([written(world), world.git("for-each-ref")]).toEqual(before);
    expect((await world.call(["doctor", "--origin", world.origin.url], { cwd: world.home })).code).toBe(0);
  });

  test("outside a clone it says where to run it", async () => {
    await using world = new Repo();
    const { code, stdout } = await world.call(["doctor"], { cwd: world.home });
    expect([code, stdout]).toEqual([1, expect.stringMatching(/FAILED +config .*\n +Run this in your clone/)]);
  });

  test("labels, the repo's name, LFS and the identity each get their remedy", async () => {
    await using world = new Repo();
    world.merged({ labels: ["backport 3.0"], files: { ".gitattributes": "*.bin filter=lfs diff=lfs -text\n" } });
    world.origin.rename("acme/gadget");
    world.write(
      "home/.gitconfig",
      world.read("home/.gitconfig").replace(/\[user\][^[]*/, "[user]\nuseConfigOnly = true\n"),
    );
    world.program("git-lfs", "exit 1");

    expect(await problems(world)).toEqual(
      like(
        /^warning name: acme\/widget is now called acme\/gadget.* \| Run `git remote set-url origin https:\/\/github.com\/acme\/gadget.git`/,
        /^warning labels: no label names a branch.* \| Create a label such as "backport 2.0"/,
        /^warning labels: origin has no single branch for "backport 3.0"/,
        /^warning lfs: .* \| Install git-lfs/,
        /^warning identity: .* \| Set user.name/,
      ),
    );
  });

  test("a fault in the settings is named with its line", async () => {
    await using world = labelled({ settings: "max_new: 3\non_conflict: panic\n" });
    expect(await problems(world)).toEqual(like(/^failed settings: main:.github\/releasy.yml:2: on_conflict/));
  });

  test("where a run would fail on the rules it says so, and its remedies make the run pass", async () => {
    await using world = labelled();
    world.hub.tokens.set(TOKEN, APP);
    world.origin.addRule("creation", /^(backport|feature)\//);
    world.origin.addRule("required_signatures", /pr-/);
    const found = await problems(world);
    expect(found).toEqual(
      like(
        /^failed rules: the ruleset "About creation" forbids creating backport\/\{base\}\/\{id\} \| Set port_prs.branch_template to "releasy\//,
        /^failed rules: .* asks for signed commits on port branches.* \| Set port_prs.verified_commits: true/,
      ),
    );
    expect((await world.releasy("port", "--all")).code).toBe(1);

    world.settings(`port_prs: { branch_template: ${/to (".*")/.exec(found[0])[1]}, verified_commits: true }\n`);
    expect([await problems(world), (await world.releasy("port", "--all")).code]).toEqual([[], 0]);
  });
});

describe("rules", () => {
  const pattern = (operator, text, negate) => ({ parameters: { operator, pattern: text, negate } });

  test.each([
    [
      "branch_name_pattern",
      /./,
      pattern("starts_with", "ports/"),
      {},
      /^failed .*starts with "ports\/".* to "ports\/\{base\}\/\{id\}"/,
    ],
    ["branch_name_pattern", /./, pattern("regex", "^(fix|main)"), {}, /^failed .* to "fix\/\{base\}\/\{id\}"/],
    [
      "branch_name_pattern",
      /./,
      pattern("contains", "pr-", true),
      {},
      /^failed .*never contains .* bypass that ruleset/,
    ],
    ["branch_name_pattern", /./, pattern("regex", "^feature/"), {}, undefined],
    ["creation", /./, { bypass: "always" }, {}, undefined],
    ["creation", /^stable/, {}, {}, undefined],
    ["required_signatures", /^stable/, {}, {}, /^warning .*signed commits on stable-1.0.* commit.gpgSign/],
    [
      "commit_message_pattern",
      /^feature/,
      pattern("contains", "Signed-off-by:"),
      {},
      /^failed .* Set port_prs.sign_off: true/,
    ],
    ["commit_message_pattern", /^feature/, pattern("contains", "Signed-off-by:"), { sign_off: true }, undefined],
    [
      "committer_email_pattern",
      /^feature/,
      pattern("ends_with", "@acme.test"),
      {},
      /^failed .*maintainer@example.com does not/,
    ],
    ["non_fast_forward", /./, {}, {}, /^warning .*cannot be rebuilt/],
    ["pull_request", /./, {}, {}, /^warning .*no port can be kept current/],
    ["required_linear_history", /^stable/, {}, { auto_merge: "merge" }, /^warning .* to squash or rebase/],
    [
      "pull_request",
      /^stable/,
      { parameters: { allowed_merge_methods: ["squash"] } },
      { auto_merge: "squash" },
      undefined,
    ],
    ["deletion", /./, {}, { verified_commits: true }, /^warning .*only for an App's token/],
  ])("%s on %s with %j and %j", async (type, branches, rule, port_prs, expected) => {
    await using world = new World({ config: { port_prs }, session: { pr_sources: { by_labels: [] } } });
    world.origin.addRule(type, branches, rule);
    expect(await problems(world)).toEqual(expected ? like(expected) : []);
  });

  test("a push limit is no problem; a key of git's own meets a classic protection; a repo may have no rulesets", async () => {
    await using world = new World();
    world.portable();
    world.origin.addRule("max_ref_updates", /./, { parameters: { max_ref_updates: 5 } });
    expect((await world.releasy("doctor")).stdout).toContain("a push may hold 5 refs, so larger ones are split");

    world.origin.signedBranches = [BASE];
    world.hub.fail(/rules\/branches/, { status: 403, body: { message: "Upgrade to GitHub Pro" }, times: 9 });
    expect(await problems(world)).toEqual(like(/its branch protection asks for signed commits on stable-1.0/));
    world.git("config", "commit.gpgSign", "true");
    expect(await problems(world)).toEqual([]);
  });
});

describe("the token", () => {
  const classic = (...scopes) => ({ login: "maintainer", scopes });

  test.each([
    ["ghp_all", classic("repo", "workflow", "read:org", "project"), "a classic token", []],
    [
      "ghp_none",
      classic(),
      "a classic token",
      [/^failed rights: .*scope `repo`/, /scope `workflow`/, /scope `read:org`/, /scope `project`/],
    ],
    ["gho_public", classic("public_repo", "workflow", "admin:org", "project"), "a classic token", []],
    ["github_pat_1", { login: "maintainer" }, "a fine-grained token", []],
    ["ghs_app", APP, "an App's token", []],
    [
      "ghs_actions",
      ACTIONS,
      "the Actions token",
      [/workflows of stable-1.0 differ/, /cannot ask acme\/team/, /cannot write to the board/],
    ],
    [
      "github_pat_2",
      { login: "maintainer", noBoards: true },
      "a fine-grained token",
      [/^warning rights: .*required scopes/],
    ],
  ])("%s", async (token, user, kind, expected) => {
    await using world = boardWorld({ config: { port_prs: { reviewers: ["acme/team"] } } });
    world.portable();
    world.origin.commit(BASE, { ".github/workflows/old.yml": "on: push\n" });
    world.hub.tokens.set(token, user);

    expect(await problems(world, token)).toEqual(like(...expected));
    expect((await world.call(["doctor"], { env: { RELEASY_GITHUB_TOKEN: token } })).stdout).toContain(
      `${kind} of ${user.login}`,
    );
  });

  test("a user's own board is out of a fine-grained token's reach, and an expiry is announced", async () => {
    await using world = new World({
      config: { notifications: { github_project: "https://github.com/users/alice/projects/1" } },
    });
    world.portable();
    const expires = `${new Date(Date.now() + 86_400_000).toISOString().slice(0, 19).replace("T", " ")} UTC`;
    world.hub.tokens.set("github_pat_1", { login: "maintainer", expires });

    expect(await problems(world, "github_pat_1")).toEqual(
      like(/^warning token: .* expires on/, /cannot write to the board .* Use a classic token/),
    );
  });
});
