export const TOKEN = "actions-token-0123456789";

/** Runs the Action's step with a runner's variables, in an empty workspace and with no git identity. */
export async function job(world, { event = "schedule", payload = {}, args, env } = {}) {
  world.hub.tokens.set(TOKEN, { login: "github-actions[bot]" });
  world.write("home/.gitconfig", world.read("home/.gitconfig").replace(/\[user\][^[]*/, ""));
  const variables = {
    RELEASY_GITHUB_TOKEN: TOKEN,
    RELEASY_GITHUB_API_URL: undefined,
    RELEASY_ACTION_ARGS: args,
    GITHUB_API_URL: world.hub.url,
    GITHUB_SERVER_URL: `https://${world.hub.host}`,
    GITHUB_REPOSITORY: "acme/widget",
    GITHUB_EVENT_NAME: event,
    GITHUB_EVENT_PATH: world.write("event.json", JSON.stringify(payload)),
    GITHUB_OUTPUT: world.write("output", ""),
    GITHUB_STEP_SUMMARY: world.write("summary", ""),
    ...env,
  };
  const result = await world.call(["action"], { cwd: world.home, env: variables });
  // What the runner acts on: the lines outside the part where commands are stopped.
  const commands = result.stdout
    .replace(/^::stop-commands::(\S+)\n.*?^::\1::\n/ms, "")
    .split("\n")
    .filter(Boolean);
  return { ...result, commands, outputs: world.read("output"), summary: world.read("summary") };
}
