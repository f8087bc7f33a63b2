import { expect } from "bun:test";
import { statSync } from "node:fs";
import { join } from "node:path";
import { PRIVATE_KEY, SECRET, until } from "../support/bot.ts";
import { ROOT } from "../support/world.ts";

/** For `Bot.start`, so that the bot goes by the file that `bot setup` has written. */
export const WITHOUT_APP = {
  APP_ID: undefined,
  PRIVATE_KEY: undefined,
  WEBHOOK_SECRET: undefined,
  RELEASY_BOT_PROJECTS: undefined,
};

/** Runs `bot setup` for the organisation acme and https://bot.example.com, and plays the browser's and GitHub's parts. */
export async function registerApp(world, args) {
  const child = Bun.spawn([join(ROOT, "bin/releasy"), ...args], {
    cwd: world.home,
    env: world.env,
    stdout: "pipe",
    stderr: Bun.file(world.write("setup.log", "")),
  });
  const address = new URL(await until(() => /http:\S+/.exec(world.read("setup.log"))?.[0]));

  const form = {};
  const note = (key) => ({
    element: (element) => {
      form[key] = element.getAttribute(key).replaceAll("&quot;", '"');
    },
  });
  await new HTMLRewriter()
    .on("form", note("action"))
    .on("input", note("value"))
    .transform(await fetch(address))
    .text();
  const manifest = JSON.parse(form.value);
  expect(form.action).toBe(`https://github.com/organizations/acme/settings/apps/new${address.search}`);
  expect(manifest).toMatchObject({
    hook_attributes: { url: "https://bot.example.com/api/github/webhooks" },
    default_permissions: { contents: "write" },
  });
  world.hub.manifests.set("c0de", {
    id: 7,
    slug: "acme-ports",
    html_url: "https://github.com/apps/acme-ports",
    pem: PRIVATE_KEY,
    webhook_secret: SECRET,
  });
  expect((await fetch(`${manifest.redirect_url}?code=c0de&state=guessed`)).status).toBe(403);
  expect(await (await fetch(`${manifest.redirect_url}${address.search}&code=c0de`)).text()).toContain(
    "acme-ports/installations/new",
  );

  const path = world.path("home/.config/releasy/bot.env");
  expect([await child.exited, statSync(path).mode & 0o777]).toEqual([0, 0o600]);
  expect((await child.stdout.text()) + world.read("setup.log")).not.toContain(SECRET);
}
