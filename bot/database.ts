// Opens the database that holds the bot's queues, projects and replies.
import { existsSync, renameSync, rmSync } from "node:fs";
import { join } from "node:path";
import { type ConstructorOptions, fromPglite, PgBoss } from "pg-boss";
import type { z } from "zod";
import { fail, messageOf } from "../lib/system/errors.ts";
import { acquireLock } from "../lib/system/lock.ts";
import { logFailure } from "./log.ts";
import type { BotSettings } from "./settings.ts";

export type Database = AsyncDisposable & {
  boss: PgBoss;
  rows: <T>(sql: string, values: unknown[], row: z.ZodType<T>) => Promise<T[]>;
  execute: (sql: string, values?: unknown[]) => Promise<unknown>;
};

const OPTIONS: ConstructorOptions = {
  schema: "releasy_queue",
  schedule: false,
  // These bound how long a dead worker's job goes unnoticed.
  superviseIntervalSeconds: 5,
  monitorIntervalSeconds: 5,
};

const TRUST_THE_SERVER =
  "sslmode=require checks the server's certificate. Add sslrootcert=<your provider's CA file> to DATABASE_URL.";

// The lock keeps processes that start together from creating the same table.
const TABLES = `
  BEGIN;
  SELECT pg_advisory_xact_lock(hashtext('releasy_bot'));
  CREATE SCHEMA IF NOT EXISTS releasy_bot;
  CREATE TABLE IF NOT EXISTS releasy_bot.projects (queue text PRIMARY KEY, listing jsonb NOT NULL, at timestamptz NOT NULL);
  CREATE TABLE IF NOT EXISTS releasy_bot.reply_parts (
    reply text, part text, body text NOT NULL, at timestamptz NOT NULL, PRIMARY KEY (reply, part)
  );
  COMMIT`;

/** pg-boss and the bot's two tables, on PostgreSQL or on PGlite in a folder. */
export async function openDatabase(place: BotSettings["database"]): Promise<Database> {
  await using held = new AsyncDisposableStack();
  const backend = "url" in place ? { connectionString: place.url } : await embedded(place.dir, held);
  const boss = new PgBoss({ ...OPTIONS, ...backend });
  boss.on("error", (error) => logFailure("the queue", error));
  held.defer(() => boss.stop({ graceful: false }));
  await boss.start().catch((error) =>
    fail("config", `cannot open the queue: ${messageOf(error)}`, {
      remedy:
        "dir" in place
          ? `Check ${place.dir}.`
          : /certificate/i.test(messageOf(error))
            ? TRUST_THE_SERVER
            : "Check DATABASE_URL and that the server is up.",
    }),
  );
  const db = boss.getDb();
  await db.executeSql(TABLES);
  if ("dir" in place) {
    // Nobody else can have this queue open, so a job that seems to be running died with the last process.
    const { rows } = await db.executeSql(`SELECT name, id FROM ${OPTIONS.schema}.job WHERE state = 'active'`);
    for (const { name, id } of rows) await boss.fail(name, id);
  }
  const owned = held.move();
  return {
    boss,
    rows: async (sql, values, row) => (await db.executeSql(sql, values)).rows.map((one) => row.parse(one)),
    execute: (sql, values) => db.executeSql(sql, values),
    [Symbol.asyncDispose]: () => owned.disposeAsync(),
  };
}

async function embedded(dir: string, held: AsyncDisposableStack): Promise<ConstructorOptions> {
  held.use(acquireLock(join(dir, "queue.lock"), "the bot's queue"));
  const { PGlite } = await import("@electric-sql/pglite");
  const data = join(dir, "queue");
  if (!existsSync(data)) {
    // Made aside, as a database whose creation was cut short would never open.
    rmSync(`${data}.new`, { recursive: true, force: true });
    await (await PGlite.create(`${data}.new`)).close();
    renameSync(`${data}.new`, data);
  }
  const pglite = await PGlite.create(data);
  held.defer(() => pglite.close());
  // PGlite has no background processes: left alone, its tables and its log would only grow.
  const tidy = async (): Promise<void> => {
    for (const statement of ["VACUUM ANALYZE", "CHECKPOINT"]) await pglite.exec(statement);
  };
  const timer = setInterval(() => tidy().catch((error) => logFailure("tidying the queue", error)), 10 * 60_000);
  held.defer(() => clearInterval(timer));
  return { db: fromPglite(pglite), backend: "pglite", monitorVacuum: false, reindex: false };
}
