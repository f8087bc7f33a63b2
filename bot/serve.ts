// Runs the bot until a signal stops it.
import { once } from "node:events";
import { required } from "../lib/system/errors.ts";
import { openDatabase } from "./database.ts";
import { type Job, runJob } from "./jobs/jobs.ts";
import { projectJob } from "./jobs/project-jobs.ts";
import { repoJob } from "./jobs/repo-jobs.ts";
import { log, logFailure } from "./log.ts";
import { ANNOUNCE_EVERY_MS, announce, forgetProjects, listingFor, loadProjects } from "./projects.ts";
import { protectMemory } from "./protect-memory.ts";
import { nap, type Queue, type Shutdown } from "./queue.ts";
import { forwardFrom, listen } from "./server.ts";
import { openServices } from "./services.ts";
import { readBotSettings } from "./settings.ts";
import type { WebhookDelivery } from "./webhooks/delivery.ts";
import { receiveEvents } from "./webhooks/receive.ts";
import { triage } from "./webhooks/triage.ts";

const REPOS_SIDE_BY_SIDE = 8;
/** Of the repos of one owner. Each repo's jobs run one after the other. */
const JOBS_SIDE_BY_SIDE = 2;
/** A script has 15 s to stop, and the last replies get what is left of this. */
const WIND_UP_MS = 20_000;

/** webhook → inbox → who may, and which project → that project's queue → a script → the reply */
export async function serve(): Promise<void> {
  protectMemory();
  const settings = readBotSettings();
  const projects = loadProjects(settings.configPaths);
  const shutdown = listenForShutdown(settings.drainSeconds);
  const { draining } = shutdown;
  await using database = await openDatabase(settings.database);
  const services = await openServices(settings, database);
  if ("dir" in settings.database) await forgetProjects(database);
  const held = await Promise.all(projects.map((project) => services.queueOf(project)));
  const served = await Promise.all(settings.repos.map((name) => services.queueOf(listingFor(name))));
  await announce(database, projects, settings.repos);
  receiveEvents(services);
  const server = listen(services, draining);
  const { path, proxyUrl } = settings.webhooks ?? {};
  await using _proxy = proxyUrl ? await forwardFrom(proxyUrl, new URL(path ?? "", server.url).href) : undefined;
  log(
    `listening on ${server.url.origin}; projects: ${projects.map(({ name }) => name).join(", ") || "none"}; repos: ${settings.repos.join(", ") || "none"}`,
  );

  const keepHouse = async (): Promise<void> => {
    while (!draining.aborted) {
      await services.replies.dropOld().catch((error) => logFailure("dropping old replies", error));
      await nap(ANNOUNCE_EVERY_MS, draining);
      await announce(database, projects, settings.repos).catch((error) => logFailure("announcing the projects", error));
    }
  };
  const serveJobs = (
    queue: Queue<WebhookDelivery>,
    jobFor: (event: WebhookDelivery) => Job,
    lanes = 1,
  ): Promise<void> =>
    queue.serve(
      (event, claim) => runJob(services, queue, jobFor(event), event, { ...claim, draining }),
      shutdown,
      lanes,
    );
  const work = Promise.all([
    keepHouse(),
    settings.webhooks && services.inbox.serve((event) => triage(services, event), shutdown, REPOS_SIDE_BY_SIDE),
    // `announce` keeps the list of projects current.
    ...held.map((queue, index) => serveJobs(queue, (event) => projectJob(services, required(projects[index]), event))),
    ...served.map((queue) => serveJobs(queue, (event) => repoJob(services, event), JOBS_SIDE_BY_SIDE)),
  ]);
  // Webhooks are stored and replies go out until the last job has ended.
  const idle = new AbortController();
  const replying = services.replies.serve({ ...shutdown, draining: idle.signal });
  const drained = work.then(async () => {
    idle.abort();
    await replying;
    await services.replies.flush(AbortSignal.timeout(WIND_UP_MS));
    await server.stop();
  });
  await Promise.race([drained, once(shutdown.halt, "abort").then(() => Bun.sleep(WIND_UP_MS))]);
  log("stopped");
}

/** The first signal lets running jobs finish, for `seconds` at most. A second one ends that wait. */
function listenForShutdown(seconds: number): Shutdown {
  const [draining, halt] = [new AbortController(), new AbortController()];
  const stop = (): void => {
    log(
      draining.signal.aborted
        ? "stopping running jobs; they go back into the queue"
        : `draining: running jobs have ${seconds} s to finish`,
    );
    setTimeout(() => halt.abort(), draining.signal.aborted ? 0 : seconds * 1000);
    draining.abort();
  };
  process.on("SIGTERM", stop).on("SIGINT", stop);
  return { draining: draining.signal, halt: halt.signal };
}
