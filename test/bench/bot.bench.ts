import { acquireLock } from "../../lib/system/lock.ts";
import { Bot, commentWebhook } from "../support/bot.ts";
import { World } from "../support/world.ts";
import { binary } from "./binary.ts";
import { figure, median, timed } from "./kit.ts";

const DELIVERIES = 1000;
const AT_ONCE = 50;
const QUEUE_LIMIT = 100;

/** A flood of commands from someone who may give them, while cron holds the project, so that the queue fills. */
export default async function () {
  await using world = new World();
  const { origin, hub } = world;
  hub.creationsLeft = Number.POSITIVE_INFINITY;
  const pulls = Array.from({ length: AT_ONCE }, () => world.portable());
  const comments = Array.from({ length: DELIVERIES }, (_, n) =>
    origin.comment(pulls[n % AT_ONCE], "/releasy run", "maintainer"),
  );
  const webhooks = comments.map((comment) => commentWebhook(origin.pull(comment.number), comment));
  using _cron = acquireLock(world.path("home/.local/state/releasy/widget.lock"), "widget");
  await using bot = await Bot.start(world, {}, [], [binary(), "bot", "start"]);

  const answers = [];
  const sender = async () => {
    for (let next = webhooks.shift(); next; next = webhooks.shift()) answers.push(await timed(() => bot.deliver(next)));
  };
  const flood = await timed(() => Promise.all(Array.from({ length: AT_ONCE }, sender)));
  const replies = () => origin.comments.filter(({ body }) => body.includes("<!-- releasy:bot:"));
  const triage = await timed(() => bot.until(() => replies().length >= DELIVERIES, 900));

  const times = answers.map(({ seconds }) => seconds * 1000).sort((one, other) => one - other);
  const p99 = times[Math.ceil(times.length * 0.99) - 1];
  const accepted = answers.filter(({ value }) => value === 200).length;
  const answered = new Set(replies().map(({ body }) => /releasy:bot:(\d+)/.exec(body)[1])).size;
  const refused = replies().filter(({ body }) => body.includes("the queue is at its limit")).length;
  const kept = (await bot.metric('queue_waiting{queue="project/acme/widget/widget"}')) + bot.started.length;
  figure(`${DELIVERIES} deliveries, ${AT_ONCE} at a time: answered with 200`, accepted, [
    "all",
    accepted === DELIVERIES,
  ]);
  figure("deliveries a second", Math.round(DELIVERIES / flood.seconds));
  figure("median time to answer, ms", Math.round(median(times)));
  figure("p99 time to answer, ms", Math.round(p99), ["under 1000", p99 < 1000]);
  figure("commands with exactly one reply", answered, [
    "all",
    answered === DELIVERIES && replies().length === DELIVERIES,
  ]);
  figure("running or queued", kept, [`1 + the limit of ${QUEUE_LIMIT}`, kept === QUEUE_LIMIT + 1]);
  figure("refused with a reply", refused, ["all the rest", refused + kept === DELIVERIES]);
  figure("seconds from then to the last reply (writes unpaced)", triage.seconds.toFixed(1));
  figure("resident memory, MB", Math.round((await bot.metric("resident_memory_bytes")) / 2 ** 20));
}
