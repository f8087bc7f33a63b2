import fc from "fast-check";
import { checkedPass, drain } from "./checks.ts";
import { ACTIONS, Life } from "./life.ts";
import { WAYS } from "./ways.ts";

/** How much more often than the others these happen. */
const WEIGHTS = { "merge a new source": 3, "open a source": 2, "merge a port": 4, "push to a source": 2, regroup: 2 };

const action = fc.constantFrom(...Object.keys(ACTIONS).flatMap((name) => Array(WEIGHTS[name] ?? 1).fill(name)));
const number = fc.noBias(fc.nat(59));
const step = fc.record({ action: fc.noBias(action), a: number, b: number, pass: number });

/** Each seed with each way, for `test.each`. */
export const bothWays = (seeds) => seeds.flatMap((seed) => Object.keys(WAYS).map((way) => [seed, way]));

/** Plays the seed's random life against the real commands. Its events are the same each way. A failure tells its story. */
export async function playLife(seed, way, steps = 20) {
  const life = fc.array(step, { minLength: steps, maxLength: steps });
  await fc.assert(
    fc.asyncProperty(life, (events) => play(WAYS[way], events)),
    { seed, numRuns: 1, endOnFailure: true },
  );
}

async function play(Way, steps) {
  const life = new Life(Way);
  await using _world = life.world;
  try {
    life.story.push(
      `merge a new source: ${await life.add({ method: "merge" })}`,
      `open a source: ${await life.add({ open: true })}`,
    );
    await checkedPass(life);
    for (const { action, a, b, pass } of steps) {
      const done = await ACTIONS[action](life, a, b);
      if (!done) continue;
      life.story.push(`${action}: ${done}`);
      if (pass % 2 === 0) await checkedPass(life, { forget: pass % 6 === 0, refresh: pass % 10 === 0 });
    }
    await drain(life);
  } catch (error) {
    throw new Error(`${life.story.join("\n")}\n\n${error.message}`, { cause: error });
  }
}
