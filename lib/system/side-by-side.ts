// Runs the same steps for several branches at once, so that they share their requests, git processes and pushes.
import { AsyncLocalStorage } from "node:async_hooks";
import { askOnce } from "./batch.ts";
import { required } from "./errors.ts";

/** Work that can be done for many callers at once. `run` gives one answer an item, in order. */
type Job<Item, Answer> = {
  /** Calls with the same name are made as one, with the `run` of the first. */
  name: string;
  run: (items: Item[]) => Promise<Answer[]>;
  /** It waits until no task has any other job left. */
  last?: boolean;
};

type Call = { task: Task; job: Job<never, unknown>; items: unknown[] } & PromiseWithResolvers<unknown[]>;
type Team = { running: Set<Task>; calls: Call[] };
type Task = { team: Team };

const current = new AsyncLocalStorage<Task | undefined>();

/** Does `work` for each item at once. Whenever all that are unfinished wait in `shared`, their calls are made. */
export async function sideBySide<Item, Result>(
  items: Item[],
  work: (item: Item) => Promise<Result>,
): Promise<Result[]> {
  const team: Team = { running: new Set(), calls: [] };
  const tasks = items.map((item) => ({ item, team }));
  for (const task of tasks) team.running.add(task);
  const end = (task: Task): void => {
    team.running.delete(task);
    callIfAllWait(team);
  };
  // A failure waits for the others, so that none is still at work when the command ends.
  const endings = await Promise.allSettled(
    tasks.map((task) => current.run(task, async () => work(task.item)).finally(() => end(task))),
  );
  return endings.map((ending) => {
    if (ending.status === "rejected") throw ending.reason;
    return ending.value;
  });
}

/** Outside `sideBySide`, this is just `job.run(items)`. */
export function shared<Item, Answer>(items: Item[], job: Job<Item, Answer>): Promise<Answer[]> {
  const task = current.getStore();
  if (!task || items.length === 0) return job.run(items);
  const call = { task, job, items, ...Promise.withResolvers<unknown[]>() };
  task.team.calls.push(call);
  callIfAllWait(task.team);
  return call.promise as Promise<Answer[]>;
}

/** As `shared`, for items that several callers may have in common: of those with the same `key`, `run` gets one. */
export function sharedDistinct<Item, Answer>(
  items: Item[],
  key: (item: Item) => string,
  { run, ...job }: Job<Item, Answer>,
): Promise<Answer[]> {
  return shared(items, { ...job, run: (all) => askOnce(new Map(), all, key, run) });
}

/** For work that one call does for all: `run` gets what each caller wants, and all get its result. */
export async function sharedOnce<Want, Result>(
  want: Want,
  { run, ...job }: Omit<Job<Want, Result>, "run"> & { run: (wants: Want[]) => Promise<Result> },
): Promise<Result> {
  const forAll = async (wants: Want[]): Promise<Result[]> => new Array(wants.length).fill(await run(wants));
  return (await shared([want], { ...job, run: forAll }))[0] as Result;
}

/**
 * Starts `work` at the same moment for all tasks that come to this name, and outside `sideBySide`. It is for work that
 * gathers its own batches, in which a task could wait for another's call.
 */
export async function together<Result>(name: string, work: () => Promise<Result>): Promise<Result> {
  const run = (all: (typeof work)[]): Promise<Result[]> => Promise.all(all.map((one) => one()));
  return (await shared([work], { name, run }))[0] as Result;
}

function callIfAllWait(team: Team): void {
  if (team.running.difference(new Set(team.calls.map(({ task }) => task))).size > 0) return;
  const { now, later = [] } = Object.groupBy(team.calls, ({ job }) => (job.last ? "later" : "now"));
  team.calls = now ? later : [];
  for (const calls of Map.groupBy(now ?? later, ({ job }) => job.name).values()) void makeCalls(calls);
}

async function makeCalls(calls: Call[]): Promise<void> {
  try {
    const items = calls.flatMap((call) => call.items) as never[];
    const answers = [...(await current.run(undefined, () => required(calls[0]).job.run(items)))];
    for (const call of calls) call.resolve(answers.splice(0, call.items.length));
  } catch (error) {
    for (const call of calls) call.reject(error);
  }
}
