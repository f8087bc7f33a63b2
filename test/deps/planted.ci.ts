import { expect, test } from "bun:test";
import fc from "fast-check";
import { World } from "../support/world.ts";
import { discover } from "./support.ts";

const PRS = 14;
const FILES = 3;

/** Ways for one PR to build on another: a spot's lines at the start, after the prerequisite, and after the dependent. */
const LINKS = {
  overwrite: [["old"], ["first"], ["second"]],
  neighbour: [
    ["a", "b"],
    ["first", "b"],
    ["first", "second"],
  ],
  editInserted: [[], ["x", "y", "z"], ["x", "second", "z"]],
  append: [[], ["first"], ["first", "second"]],
  besideDeleted: [["a", "b"], ["b"], ["second"]],
  deleteChanged: [["old"], ["first"], []],
  newFile: [undefined, ["first"], ["second"]],
};

const below = (count) => fc.noBias(fc.nat(count - 1));
const pr = fc.record({
  method: fc.constantFrom("merge", "squash", "rebase"),
  selected: below(4).map(Boolean),
  renames: below(4 * FILES),
  file: below(FILES),
  links: fc.array(fc.record({ to: below(1000), kind: fc.constantFrom(...Object.keys(LINKS)), file: below(FILES) }), {
    maxLength: 3,
  }),
});

/** Merges the PRs. All of them edit the same few files, which some rename, but only linked PRs edit the same spot. */
function plant(prs) {
  const spots = prs.flatMap(({ file, links }, index) => [
    { file, editors: [index], versions: [["old"], ["own"]] },
    ...(index ? links : []).map(({ to, kind, file }) => ({
      file: kind === "newFile" ? undefined : file,
      editors: [to % index, index],
      versions: LINKS[kind],
    })),
  ]);
  const textOf = ({ editors, versions }, place, merged) =>
    versions[editors.filter((editor) => editor < merged).length]?.map((word) => `${word} ${place}\n`).join("");
  const treeAfter = (merged) => {
    const tree = {};
    for (const [place, spot] of spots.entries()) {
      const text = textOf(spot, place, merged);
      const renamed = prs.slice(0, merged).some(({ renames }) => renames === spot.file);
      const path = spot.file === undefined ? `new-${place}` : `${renamed ? "renamed" : "file"}-${spot.file}`;
      const gap =
        spot.file === undefined ? "" : [1, 2, 3].map((line) => `unchanged line ${line} after ${place}\n`).join("");
      if (text !== undefined) tree[path] = (tree[path] ?? "") + text + gap;
    }
    return tree;
  };

  const world = new World({ files: treeAfter(0) });
  for (const [index, { method, selected }] of prs.entries()) {
    const gone = Object.fromEntries(Object.keys(treeAfter(index)).map((path) => [path, null]));
    world.portable({ method, labels: selected ? ["port"] : [], files: { ...gone, ...treeAfter(index + 1) } });
  }
  const planted = {};
  for (const { editors } of spots.filter((spot) => spot.editors.length === 2)) {
    const [prerequisite, dependent] = editors.map((index) => `pr-${index + 1}`);
    planted[dependent] = [...(planted[dependent] ?? []), prerequisite];
  }
  return { world, planted };
}

function closure(edges, id) {
  const all = new Set(edges[id]);
  for (const need of all) for (const further of edges[need] ?? []) all.add(further);
  return [...all].sort();
}

test("every planted dependency is found, directly or through others, and none is invented", async () => {
  let checked = 0;
  const property = fc.asyncProperty(fc.array(pr, { minLength: PRS, maxLength: PRS }), async (prs) => {
    const setting = plant(prs);
    await using world = setting.world;

    const { deps, json } = await discover(world, "--no-ai", "--no-write", "--max-depth", String(PRS));

    const selected = prs.flatMap((one, index) => (one.selected ? `pr-${index + 1}` : []));
    expect(json.nodes.filter((node) => node.selected).map(({ unit_id }) => unit_id)).toEqual(selected);
    for (const { unit_id: id, deps: found, verified_deps } of json.nodes) {
      expect({ id, needs: closure(deps, id) }).toEqual({ id, needs: closure(setting.planted, id) });
      expect(setting.planted[id] ?? []).toEqual(expect.arrayContaining(found));
      expect(verified_deps).toEqual(found);
      checked += found.length;
    }
  });
  await fc.assert(property, { seed: 6, numRuns: 6, endOnFailure: true });
  expect(checked).toBeGreaterThan(50);
});
