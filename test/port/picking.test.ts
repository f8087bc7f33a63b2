import { describe, expect, test } from "bun:test";
import { lines, runGit } from "../support/git.ts";
import { BASE, branchOf, outcomes, PASSED, World } from "../support/world.ts";

const own = (id) => `${BASE}..${branchOf(id)}`;
const changedBy = (world, id) => world.origin.git("diff", "--name-only", `${BASE}...${branchOf(id)}`).split("\n");
const three = [
  { files: { a: "a" }, message: "A" },
  { files: { b: "b" }, message: "B", author: "bob" },
  { files: { c: "c" }, message: "C" },
];

describe("what is picked", () => {
  test("a merge and a squash give one commit, a rebase and a fast-forward every landed one", async () => {
    await using world = new World();
    for (const method of ["merge", "squash", "rebase", "fast-forward"]) {
      world.origin.commit("main", { [`before-${method}`]: "pushed directly" });
      world.portable({
        method,
        commits: three.map((one, index) => ({ ...one, files: { [`${method}-${index}`]: "x" } })),
      });
    }

    expect((await world.releasy("run")).code).toBe(0);

    expect(world.origin.log(own("pr-1"))).toEqual(["Change 1 (#1)"]);
    expect(world.origin.log(own("pr-2"))).toEqual(["Change 2 (#2)"]);
    for (const id of ["pr-3", "pr-4"])
      expect(world.origin.log(own(id), "%s %an")).toEqual(["A alice", "B bob", "C alice"]);
    expect(changedBy(world, "pr-1")).toEqual(["merge-0", "merge-1", "merge-2"]);
    expect(changedBy(world, "pr-2")).toEqual(["squash-0", "squash-1", "squash-2"]);
  });

  test("a rebase that dropped an empty commit takes nothing of the PR before it, though that commit lists both", async () => {
    await using world = new World();
    const earlier = world.origin.mergedPr({ method: "squash", files: { earlier: "x" } });
    const pull = world.portable({ method: "rebase", commits: [three[0], { files: {} }, three[1]] });
    pull.landed.push(earlier.mergeSha);

    await world.releasy("run");

    expect(changedBy(world, "pr-2")).toEqual(["a", "b"]);
  });

  test.each([
    ["rebase", 0, 3],
    ["rebase", 1, 3],
    ["rebase", 2, 3],
    ["squash", 0, 1],
    ["squash", 1, 1],
  ])("a %s of which GitHub has linked %d commits so far is picked whole", async (method, linked, count) => {
    await using world = new World();
    const pull = world.portable({ method, commits: three, fork: true });
    Object.assign(pull, { mergedAt: new Date().toISOString(), landed: linked ? pull.landed.slice(-linked) : [] });

    await world.releasy("run");

    expect(changedBy(world, "pr-1")).toEqual(three.flatMap(({ files }) => Object.keys(files)));
    expect(world.origin.log(`${BASE}..${branchOf("pr-1")}`)).toHaveLength(count);
  });

  test("asks GitHub again about a recent merge that git cannot tell either", async () => {
    await using world = new World();
    const pull = world.portable({ method: "rebase", commits: three });
    const { landed } = pull;
    Object.assign(pull, { mergedAt: new Date().toISOString(), headSha: "1".repeat(40), landed: landed.slice(-1) });
    let asked = 0;
    world.hub.after.push(
      ({ body }) => body.query?.includes("associatedPullRequests") && ++asked === 3 && Object.assign(pull, { landed }),
    );

    await world.releasy("run");

    expect(world.origin.log(`${BASE}..${branchOf("pr-1")}`)).toHaveLength(3);
  });

  test("stops a unit when neither GitHub nor git can tell its squash from a rebase", async () => {
    await using world = new World();
    Object.assign(world.portable({ method: "rebase", commits: three }), { landed: [], headSha: "1".repeat(40) });
    world.portable();

    const run = await world.releasy("run", "--json");

    expect([run.code, outcomes(run)]).toEqual([1, { "pr-1": "failed", "pr-2": "ported" }]);
    expect(run.json.units[0].detail).toContain("may be a squash or a rebase");
  });

  test.each(["merge", "fast-forward"])(
    "a PR that merged its base (%s) brings its own change and its resolutions alone",
    async (method) => {
      await using world = new World();
      const { origin } = world;
      const pull = origin.openPr({ labels: ["port"], files: { own: "first\n" } });
      origin.commit("main", { foreign: "of the base\n" });
      const merged = origin.commit("refs/scratch/merge", { own: "fixed in the merge\n" }, { from: "main" });
      origin.branch(pull.head, origin.commitTree(`${merged}^{tree}`, [pull.head, "main"], "Merge main"));
      origin.merge(pull, method);

      await world.releasy("run");

      expect(changedBy(world, "pr-1")).toEqual(["own"]);
      expect(origin.file(branchOf("pr-1"), "own")).toBe("fixed in the merge\n");
    },
  );

  test("open PRs are ported with or without a test merge, closed ones only when listed", async () => {
    await using world = new World();
    const { origin } = world;
    origin.openPr({ labels: ["port"], commits: three });
    const conflicting = origin.openPr({ labels: ["port"], files: { "core.txt": lines(30, { 2: "topic" }) } });
    origin.commit("main", { "core.txt": lines(30, { 2: "main" }) });
    origin.updatePullRefs(conflicting);
    origin.close(origin.openPr({ labels: ["port"], files: { unwanted: "x" } }));
    const listed = origin.close(origin.openPr({ files: { wanted: "x" } }));
    origin.deleteBranch(listed.head);
    world.setSession({ pr_sources: { include_prs: [listed.url] } });

    const run = await world.releasy("run", "--json");

    expect(outcomes(run)).toEqual({ "pr-1": "ported", "pr-2": "ported", "pr-4": "ported" });
    expect(changedBy(world, "pr-1")).toEqual(["a", "b", "c"]);
    expect(origin.file(branchOf("pr-2"), "core.txt")).toBe(lines(30, { 2: "topic" }));
    expect(origin.log(own("pr-1"), "%B")[0]).not.toContain("cherry picked from");
    expect(run.stderr).toContain(`${listed.url} was closed without being merged`);
  });

  test("an open PR from a fork needs its URL in the session, and must still be at a pinned head", async () => {
    await using world = new World();
    const pull = world.origin.openPr({ labels: ["port"], fork: true, files: { forked: "x" } });
    const seen = pull.headSha;
    expect(outcomes(await world.releasy("run", "--json"))).toEqual({ "pr-1": "passed_over" });

    world.setSession({ pr_sources: { include_prs: [{ url: pull.url, head: seen }] } });
    expect(outcomes(await world.releasy("run", "--json", "--dry-run"))).toEqual({ "pr-1": "clean" });

    world.origin.commit("refs/pull/1/head", { forked: "changed after the review" });
    const moved = await world.releasy("run");
    expect(moved).toMatchObject({
      code: 1,
      stdout: expect.stringContaining(`since it was approved at ${seen.slice(0, 12)}`),
    });

    world.setSession({});
    world.configure({ pr_policy: { port_open_forks: true } });
    expect(outcomes(await world.releasy("run", "--json"))).toEqual({ "pr-1": "ported" });
    expect(world.origin.file(branchOf("pr-1"), "forked")).toBe("changed after the review");
  });

  test("PRs of another repo are fetched from there, once, and a repo that fails spoils only its own", async () => {
    await using world = new World();
    const [upstream, broken] = ["up/widget", "gone/widget"].map((slug) => world.hub.createRepo(slug));
    for (const repo of [upstream, broken]) repo.git("fetch", "-q", world.origin.dir, "main:main");
    const pulls = [
      upstream.mergedPr({ files: { a: "a" }, body: "Follows #7." }),
      upstream.openPr({ files: { b: "b" } }),
      broken.mergedPr({ files: { c: "c" } }),
    ];
    world.write(
      "home/.gitconfig",
      `${world.read("home/.gitconfig")}[url "file:///nowhere/"]\ninsteadOf = ${broken.url}\n`,
    );
    world.setSession({ pr_sources: { include_prs: pulls.map(({ url }) => url) } });
    world.watchGit();

    const run = await world.releasy("run", "--json");

    expect(outcomes(run)).toEqual({
      "up-widget-pr-1": "ported",
      "up-widget-pr-2": "ported",
      "gone-widget-pr-1": "failed",
    });
    expect(run.json.units.find(({ outcome }) => outcome === "failed").detail).toContain(
      "does not appear to be a git repository",
    );
    expect(world.origin.ports[0].body).toBe(`${PASSED}Cherry-picked from up/widget#1.\n\n---\n\nFollows up/widget#7.`);
    expect(world.gitCalls.filter((name) => name === "fetch")).toHaveLength(3);
    expect(world.git("remote")).toBe("origin");
  });

  test("a PR that was merged into a branch which is gone is still found", async () => {
    await using world = new World();
    world.origin.branch("next");
    const pull = world.portable({ base: "next" });
    for (const branch of ["next", pull.head]) world.origin.deleteBranch(branch);

    expect(outcomes(await world.releasy("run", "--json"))).toEqual({ "pr-1": "ported" });
  });

  test("a static feature gets its own commits, from the default branch or from source_base", async () => {
    await using world = new World();
    const { origin } = world;
    origin.commit("main", { later: "on main" });
    origin.git("tag", "fork-point", origin.commit("extras", { a: "a" }, { message: "A", from: "main" }));
    origin.commit("extras", { b: "b" }, { message: "B" });
    const feature = { description: "The extras", source_branch: "extras" };
    const features = [
      { id: "all", ...feature },
      { id: "tail", ...feature, source_base: "fork-point" },
      { id: "off", ...feature, enabled: false },
    ];
    world.portable();
    world.setSession({ features });

    const run = await world.releasy("run", "--json");

    expect(run.json.units.map(({ id }) => id)).toEqual(["all", "tail", "pr-1"]);
    expect([origin.log(own("all")), origin.log(own("tail"))]).toEqual([["A", "B"], ["B"]]);
    expect(origin.ports[0].title).toBe("Stable 1.0: The extras");
  });
});

describe("applying", () => {
  test("an empty pick is no conflict and no PR, and a series goes on past it", async () => {
    await using world = new World();
    world.origin.commit(BASE, { a: "a", same: "same" });
    world.portable({ files: { same: "same" } });
    world.portable({ method: "rebase", commits: three });

    const run = await world.releasy("run");

    expect(run.code).toBe(0);
    expect(world.entries["pr-1"]).toMatchObject({
      status: "skipped",
      skip_reason: "already in target — empty cherry-pick (#1)",
    });
    expect(world.git("branch", "--list", branchOf("pr-1"))).toBe("");
    expect(world.origin.ports).toHaveLength(1);
    expect(world.origin.log(own("pr-2"))).toEqual(["B", "C"]);
  });

  test.each([["--depth=1"], ["--filter=blob:none"], ["--single-branch"]])(
    "a clone made with %s works",
    async (flag) => {
      await using world = new World();
      world.origin.commit(BASE, { "core.txt": lines(30, { 25: "base" }) });
      world.portable({ files: { "core.txt": lines(30, { 2: "ported" }) } });
      world.origin.commit("main", { "core.txt": "rewritten since" });
      world.makeClone(flag);

      expect((await world.releasy("run")).code).toBe(0);
      expect(world.origin.file(branchOf("pr-1"), "core.txt")).toBe(lines(30, { 2: "ported", 25: "base" }));
    },
  );

  test("follows renamed files and folders, whatever the user's rename limit", async () => {
    const text = (name, changes) => lines(30, changes).replaceAll("line", name);
    await using world = new World({ files: { "old/a": text("a"), "old/b": text("b") } });
    world.git("config", "merge.renameLimit", "1");
    world.origin.commit(BASE, {
      "old/a": null,
      "old/b": null,
      "new/x": text("a", { 30: "base" }),
      "new/y": text("b", { 30: "base" }),
    });
    world.portable({ files: { "old/a": text("a", { 1: "ported" }), "old/c": "added" } });

    expect((await world.releasy("run")).code).toBe(0);
    expect(changedBy(world, "pr-1")).toEqual(["new/c", "new/x"]);
  });

  test("conflicts without markers are conflicts too, named by path, and the other units go on", async () => {
    const pointer = (digit) => ({ mode: "160000", content: digit.repeat(40) });
    await using world = new World({ files: { gone: "x\n", "logo.png": "\0one", vendor: pointer("1") } });
    world.origin.commit(BASE, { gone: null, "logo.png": "\0base", vendor: pointer("2") });
    for (const files of [{ gone: "y\n" }, { "logo.png": "\0main" }]) world.portable({ files });
    world.portable({ files: { vendor: pointer("3") } });
    world.portable();

    const run = await world.releasy("run", "--json");

    expect(run.code).toBe(1);
    expect(run.json.units.map(({ conflict_files }) => conflict_files)).toEqual([
      ["gone"],
      ["logo.png"],
      ["vendor"],
      [],
    ]);
    expect(world.origin.ports.map(({ head }) => head)).toEqual([branchOf("pr-4")]);
  });

  test("bytes, modes and odd paths survive, and a stale submodule or stray file is not committed", async () => {
    await using world = new World({ files: { vendor: { mode: "160000", content: "1".repeat(40) } } });
    runGit(world.path("clone/vendor"), ["init", "-q"]);
    runGit(world.path("clone/vendor"), ["commit", "-q", "--allow-empty", "-m", "stale"]);
    world.write("clone/stray", "x");
    world.git("config", "core.autocrlf", "true");
    const files = {
      "crlf.txt": "a\r\nb\r\n",
      latin: Buffer.from([0xe9, 0xff, 0x0a]),
      "run.sh": { mode: "100755", content: "#!/bin/sh\n" },
      link: { mode: "120000", content: "../outside" },
      "-rf $(x); #+\n'": "odd",
    };
    const pull = world.portable({ files });

    await world.releasy("run");

    expect(world.origin.git("rev-parse", `${branchOf("pr-1")}^{tree}`)).toBe(
      world.origin.git("rev-parse", `${pull.mergeSha}^{tree}`),
    );
  });

  test("a conflict midway keeps the earlier picks in a labelled draft, and the rest pending", async () => {
    await using world = new World();
    world.origin.commit(BASE, { b: "of the base" });
    const pull = world.portable({ method: "rebase", commits: three });

    const run = await world.releasy("run");

    expect(run.code).toBe(1);
    expect(world.origin.log(own("pr-1"))).toEqual(["A"]);
    expect(world.entries["pr-1"]).toMatchObject({
      status: "conflict",
      conflict_files: ["b"],
      failed_commit: pull.landed[1],
    });
    expect(world.origin.ports[0]).toMatchObject({ draft: true, labels: ["releasy", "ai-needs-attention"] });
    expect(world.origin.ports[0].body).toStartWith("> **This PR needs manual intervention.**");
  });

  test("no editor, pager, hook or translation of the user's gets in the way", async () => {
    await using world = new World();
    world.portable();
    const trap = world.program("trap", `touch ${world.path("sprung")}; exit 1`);
    for (const hook of ["pre-push", "reference-transaction"])
      world.write(`clone/.git/hooks/${hook}`, `#!/bin/sh\nexec ${trap}`, { mode: 0o755 });

    const env = { GIT_EDITOR: trap, GIT_PAGER: trap, LANGUAGE: "de", LANG: "de_DE.UTF-8", GIT_DIR: "/nowhere" };
    expect((await world.call(["run"], { env })).code).toBe(0);
    expect(world.read("sprung")).toBeUndefined();
  });
});

describe("commits", () => {
  test("keep the author, the date, # lines and trailers, with ours in the same block", async () => {
    await using world = new World();
    const message = "Fix it\n\n#123 is why\n# and so is this\n\nCo-authored-by: Bob <bob@example.com>\n";
    const first = world.portable({ method: "rebase", commits: [{ files: { a: "a" }, message, author: "Zoë" }] });
    const second = world.portable({
      method: "fast-forward",
      body: null,
      commits: [{ files: { b: "b" }, message: "" }],
    });
    world.setSession({ pr_sources: { groups: [{ id: "both", prs: [first.url, second.url] }] } });

    await world.releasy("run");

    expect(world.origin.log(own("both"), "%B")).toEqual([
      `${message}(cherry picked from commit ${first.mergeSha})\nSource-PR: #1 (${first.url})\n`,
      `(cherry picked from commit ${second.mergeSha})\nSource-PR: #2 (${second.url})\n`,
    ]);
    const [author] = world.origin.log(`${first.mergeSha}^!`, "%an %ae %aI");
    expect(world.origin.log(own("both"), "%an %ae %aI by %cn")[0]).toBe(`${author} by Maintainer`);
    expect(runGit(world.origin.dir, ["fsck", "--strict", "--no-dangling"], { check: false })).toMatchObject({
      code: 0,
      stdout: "",
      stderr: "",
    });
  });

  test("are signed when commit.gpgSign is set", async () => {
    await using world = new World();
    world.portable();
    const signer = world.program(
      "sign",
      'cat >/dev/null; printf "\\n[GNUPG:] SIG_CREATED \\n" >&2; echo "-----BEGIN PGP SIGNATURE-----"',
    );
    world.git("config", "commit.gpgSign", "true");
    world.git("config", "gpg.program", signer);

    await world.releasy("run");

    expect(world.origin.git("cat-file", "commit", branchOf("pr-1"))).toMatch(
      /^author alice .*\ncommitter Maintainer .*\ngpgsig -----BEGIN/m,
    );
  });

  test("can be made on a machine where git has no identity", async () => {
    await using world = new World();
    world.portable();
    world.write(
      "home/.gitconfig",
      world.read("home/.gitconfig").replace(/name = .*\nemail = .*/, "useConfigOnly = true"),
    );

    expect((await world.releasy("run")).code).toBe(0);
    expect(world.origin.log(own("pr-1"), "%an %cn")).toEqual(["alice RelEasy"]);
  });
});

test("a conflict is not remembered once git has got the merge driver that settles it", async () => {
  await using world = new World({ files: { ".gitattributes": "version merge=ours\n", version: "1\n" } });
  world.origin.commit(BASE, { version: "1.1\n" });
  world.portable({ files: { version: "2\n", other: "other\n" } });
  expect(outcomes(await world.releasy("run", "--json"))).toEqual({ "pr-1": "conflict" });

  world.git("config", "merge.ours.driver", "true");

  expect(outcomes(await world.releasy("run", "--json"))).toEqual({ "pr-1": "ported" });
});
