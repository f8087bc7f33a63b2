// An Octokit that paces its requests with plugin-throttling. It is for writes only, as the plugin would also pace GraphQL queries.
import { Octokit, type OctokitOptions } from "@octokit/core";
import { throttling } from "@octokit/plugin-throttling";
import Bottleneck from "bottleneck";

/** A creation is a write that notifies people, such as a new PR or comment. The plugin knows them by their routes. */
const INTERVALS_BETWEEN_CREATIONS = 3;

export function pacedOctokit(options: OctokitOptions, intervalMs: number): Octokit {
  const apart = (minTime: number): Bottleneck.Group => new Bottleneck.Group({ maxConcurrent: 1, minTime });
  const throttle = {
    write: apart(intervalMs),
    notifications: apart(INTERVALS_BETWEEN_CREATIONS * intervalMs),
    // The last group that a request passes. Without it, a label would follow at once on a PR that `notifications` held back.
    global: apart(intervalMs),
    // The client waits out rate limits, as reads meet them too and the plugin misses the 422 "submitted too quickly".
    onRateLimit: () => false,
    onSecondaryRateLimit: () => false,
  };
  return new (Octokit.plugin(throttling))({ ...options, throttle });
}
