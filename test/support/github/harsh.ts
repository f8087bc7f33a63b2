import { invalid, refusal } from "./http.ts";

const GAVE_UP = [
  () =>
    new Response("<html><body>502 Bad Gateway</body></html>", {
      status: 502,
      headers: { "content-type": "text/html" },
    }),
  () =>
    Response.json({
      data: { repository: null },
      errors: [
        { type: "RESOURCE_LIMITS_EXCEEDED", path: ["repository"], message: "Resource limits for this query exceeded." },
      ],
    }),
  () => Response.json({ message: "We couldn't respond to your request in time." }, { status: 504 }),
  () => Response.json({ data: null, errors: [{ message: "Something went wrong while executing your query." }] }),
];

/** A query that loads more than `most` PRs, commits and cards fails, in each of GitHub's ways in turn. */
export function limitQueries(hub, most, ways = GAVE_UP.keys().toArray()) {
  hub.gaveUp = 0;
  hub.giveUp = ({ weight }) => weight > most && GAVE_UP[ways[hub.gaveUp++ % ways.length]]();
}

/**
 * GitHub on a bad day. Each trouble goes by a count and not by the clock, so a test needs no pauses and cannot flake.
 * `hub.harsh.met` counts how often each has come up.
 */
export function makeHarsh(hub) {
  const met = { lag: 0, limits: 0, unknown: 0, forbidden: 0 };
  const asked = new Map();
  let creations = 0;
  limitQueries(hub, 4);
  for (const repo of hub.repos.values()) repo.limitPushes(5);
  hub.harsh = {
    met,
    tokenRefusals: 2,
    /** Whether the answer is still being worked out, as it is the first time that someone asks. */
    isLate(kind, key) {
      asked.set(key, (asked.get(key) ?? 0) + 1);
      return asked.get(key) === 1 && ++met[kind] > 0;
    },
    countCreation() {
      if (++creations % 3) return;
      throw ++met.limits % 2
        ? invalid("was submitted too quickly")
        : refusal(
            403,
            "You have exceeded a secondary rate limit and have been temporarily blocked from content creation.",
          );
    },
  };
}
