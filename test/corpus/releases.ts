// Replays a real repo's releases: `versions` and `cut` at the commit before each, against what that release did.
// usage: bun test/corpus/releases.ts <clone> <tags, as a regular expression> <count> [<settings, as YAML>] [--diff]
import { timedCommand } from "../bench/kit.ts";
import { runGit } from "../support/git.ts";
import { worldOf } from "./history.ts";

const [clone, pattern, count, settings = "{}"] = process.argv.slice(2).filter((word) => word !== "--diff");
if (!count) throw new Error(`usage: bun ${process.argv[1]} <clone> <tags> <count> [<settings>] [--diff]`);
const { world } = worldOf(clone);
const { origin } = world;
const rows = (text) => text.split("\n").filter(Boolean);
const head = runGit(clone, ["rev-parse", "HEAD"]);
world.write("settings.yaml", JSON.stringify({ release: Bun.YAML.parse(settings) }));

// A squash's subject is all that git keeps of its PR, so the PRs have no labels and no bodies.
for (const line of rows(origin.git("log", "--reverse", "--first-parent", "--format=%H%x00%P%x00%cI%x00%s", head))) {
  const [mergeSha, parents, mergedAt, subject] = line.split("\0");
  const [, title, number] = /^(.*) \(#(\d+)\)$/.exec(subject) ?? [];
  const pull = {
    number: Number(number),
    title,
    state: "merged",
    head: "topic",
    mergeSha,
    mergedAt,
    landed: [mergeSha],
  };
  if (title && !origin.pull(number))
    origin.addPull({ ...pull, baseSha: parents.slice(0, 40), headSha: "0".repeat(40) });
}
origin.pulls.sort((one, other) => one.number - other.number);

const tags = rows(
  origin.git("for-each-ref", "--format=%(refname:strip=2) %(objectname) %(*objectname)", "refs/tags"),
).map((line) => {
  const [name, object, commit] = line.split(" ");
  return { name, object, commit: commit || object };
});
const tagsAt = Map.groupBy(
  tags.filter(({ name }) => new RegExp(pattern).test(name)),
  ({ commit }) => commit,
);
const releases = rows(origin.git("rev-list", "--first-parent", head)).filter((sha) => tagsAt.has(sha));
const totals = { releases: 0, alike: 0, tags: 0, sameTags: 0, extraTags: 0, files: 0, sameFiles: 0, extraFiles: 0 };

for (const release of releases.slice(0, Number(count))) {
  const earlier = new Set(rows(origin.git("rev-list", `${release}^`)));
  const updates = tags.map(({ name, object, commit }) =>
    earlier.has(commit) ? `update refs/tags/${name} ${object}\n` : `delete refs/tags/${name}\n`,
  );
  runGit(origin.dir, ["update-ref", "--stdin"], { input: updates.join("") });
  const base = `before-${release.slice(0, 9)}`;
  origin.branch(base, `${release}^`);
  const run = (...args) =>
    timedCommand(world, [...args, "--branch", base, "--config", world.path("settings.yaml"), "--json"], {
      cwd: world.clone,
    });

  const { json: versions, seconds } = await run("versions");
  const cut = (await run("cut", "--execute")).json;
  console.log(`\n${origin.git("log", "-1", "--format=%h %cs %s", release)} (versions: ${seconds.toFixed(1)} s)`);
  for (const text of [...cut.warnings, cut.error?.message ?? []].flat()) console.log(`  said: ${text}`);
  const proposed = cut.packages ?? [];
  const foreseen = versions.packages?.filter(({ next }) => next) ?? [];
  if (!cut.error && foreseen.map(({ next }) => next).join() !== proposed.map(({ version }) => version).join())
    throw new Error("versions and cut disagree");

  const changed = (tip) => (tip ? rows(origin.git("diff", "--name-only", base, tip)) : []);
  const ourTip = origin.tip(`releasy/cut/${base}`);
  const compare = (what, theirs, ours, reason = () => "") => {
    const [same, extra] = [theirs.filter((one) => ours.includes(one)), ours.filter((one) => !theirs.includes(one))];
    console.log(`  ${what}: ${same.length} of ${theirs.length}`);
    for (const one of theirs) if (!ours.includes(one)) console.log(`    only theirs: ${one}`);
    for (const one of extra) console.log(`    only ours:   ${one}${reason(one)}`);
    return { same, extra, all: theirs };
  };
  const reason = (tag) => `  (${foreseen[proposed.findIndex((one) => one.tag === tag)].reason})`;
  const named = compare(
    "tags",
    tagsAt.get(release).map(({ name }) => name),
    proposed.map(({ tag }) => tag),
    reason,
  );
  const files = compare("files", changed(release), changed(ourTip));
  const unlike = files.same.filter(
    (path) => !/change/i.test(path) && origin.file(release, path) !== origin.file(ourTip, path),
  );
  if (unlike.length) console.log(`    other bytes: ${unlike.join(" ")}`);
  if (process.argv.includes("--diff") && ourTip)
    console.log(origin.git("diff", "-U2", release, ourTip, "--", ...files.same));

  const alike = named.same.length === named.all.length && named.extra.length === 0;
  const counts = [
    1,
    alike,
    ...[named, files].flatMap(({ all, same, extra }) => [all.length, same.length, extra.length]),
  ];
  for (const [index, key] of Object.keys(totals).entries()) totals[key] += Number(counts[index]);
}
console.log(totals);
await world[Symbol.asyncDispose]();
