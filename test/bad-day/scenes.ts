import { boardWorld } from "../board/fixtures.ts";
import { lines, runGit } from "../support/git.ts";
import { BASE, branchOf } from "../support/world.ts";

/** A clean PR, and a group whose second PR conflicts, in a project with a board. */
function project() {
  const world = boardWorld();
  world.configure({ merged_label: "ported" });
  world.origin.git("tag", "v1.0.0", BASE);
  world.origin.commit(BASE, { "core.txt": lines(30, { 5: "base" }) });
  world.portable({ labels: ["port", "ported"] });
  const group = [
    world.portable(),
    world.portable({ files: { "core.txt": lines(30, { 5: "main" }) } }),
    world.portable(),
  ];
  world.setSession({ pr_sources: { groups: [{ id: "trio", prs: group.map(({ url }) => url) }] } });
  return world;
}

async function ported() {
  const world = project();
  await world.releasy("run");
  return world;
}

/** Each gives a world in which its command has real work to do. */
export const SCENES = {
  run: { args: ["run"], prepare: project },
  refresh: {
    args: ["refresh", "--merge-target"],
    prepare: async () => {
      const world = await ported();
      world.origin.merge(world.origin.pullFrom(branchOf("pr-1")));
      return world;
    },
  },
  continue: {
    args: ["continue"],
    prepare: async () => {
      const world = await ported();
      await world.releasy("resolve", "--branch", "trio");
      world.write("clone/core.txt", lines(30, { 5: "resolved" }));
      return world;
    },
  },
  release: {
    args: ["release", "--base-tag", "v1.0.0", "--name", "release-1"],
    prepare: async () => {
      const world = await ported();
      await world.releasy(...SCENES.release.args);
      world.portable();
      await world.releasy("run");
      return world;
    },
  },
};

/** All that a user can see at the end, without the names of commits, which differ from world to world. */
export function ending(world) {
  const { origin } = world;
  const history = (dir) => {
    const branches = runGit(dir, ["for-each-ref", "--format=%(refname)", "refs/heads"]).split("\n");
    return Object.fromEntries(
      branches.map((ref) => [ref, runGit(dir, ["log", "--first-parent", "--format=%T %an %s", ref])]),
    );
  };
  const anonymous = (value) => JSON.parse(JSON.stringify(value).replace(/\b[0-9a-f]{16,40}\b/g, "<hash>"));
  const inPlace = ({ earlier_tips: _, ...entry }) => entry;
  return {
    origin: history(origin.dir),
    clone: history(world.clone),
    ...anonymous({
      checkout: world.checkout(),
      pulls: origin.pulls.map(({ head, state, draft, title, body, labels }) => ({
        head,
        state,
        draft,
        title,
        body,
        labels,
      })),
      comments: origin.comments.map(({ number, body }) => ({ number, body })),
      cards: world.board.view.toSorted((one, other) => one.card.localeCompare(other.card)),
      entries: Object.fromEntries(Object.entries(world.entries).map(([id, entry]) => [id, inPlace(entry)])),
    }),
  };
}
