import { expect, test } from "bun:test";
import { shared, sharedDistinct, sharedOnce, sideBySide } from "../../lib/system/side-by-side.ts";

function doubler() {
  const calls = [];
  const run = async (items) => {
    calls.push(items);
    return items.map((item) => item * 2);
  };
  return { calls, double: (items, last) => shared(items, { name: last ? "last" : "double", run, last }) };
}

test("tasks that ask at different times share one call, and each gets its own answers", async () => {
  const { calls, double } = doubler();
  const answers = await sideBySide([[1, 2], [], [3]], async (items) => {
    await Bun.sleep(items.length * 5);
    return double(items);
  });
  expect([answers, calls.filter(({ length }) => length)]).toEqual([[[2, 4], [], [6]], [[3, 1, 2]]]);
});

test("a job that is last waits for a task that has other jobs first", async () => {
  const { calls, double } = doubler();
  await sideBySide([1, 2], async (item) => double(item === 1 ? [item] : await double(await double([item])), true));
  expect(calls).toEqual([[2], [4], [1, 8]]);
});

test("a task that fails holds up no other, and a job that fails reaches all its callers", async () => {
  const { double } = doubler();
  const done = [];
  const failing = sideBySide([0, 1], async (item) =>
    item ? done.push(await double([item])) : Promise.reject(new Error("one")),
  );
  await expect(failing).rejects.toThrow("one");
  const refuse = { name: "refuse", run: (all) => Promise.reject(new Error(all.join())) };
  expect([done, await sideBySide([1, 2], (item) => sharedOnce(item, refuse).catch(({ message }) => message))]).toEqual([
    [[2]],
    ["1,2", "1,2"],
  ]);
});

test("an item that several tasks have in common is worked on once", async () => {
  const asked = [];
  const run = async (items) => {
    asked.push(items);
    return items.map((item) => item * 10);
  };

  const answers = await sideBySide(
    [
      [1, 2],
      [2, 3, 2],
    ],
    (items) => sharedDistinct(items, String, { name: "times ten", run }),
  );

  expect([asked, answers]).toEqual([
    [[1, 2, 3]],
    [
      [10, 20],
      [20, 30, 20],
    ],
  ]);
});
