#!/usr/bin/env bun
import { existsSync, mkdirSync, writeFileSync } from "node:fs";
import { dirname } from "node:path";
import { defaultSettingsPath, listedRepos, withSettingsFile } from "../bot/settings.ts";
import { commandGroup, subcommand } from "../lib/cli/command.ts";
import { dryRun, flag } from "../lib/cli/flags.ts";
import { whenCalled } from "../lib/cli/scripts.ts";
import { expandPath } from "../lib/project/environment.ts";
import { toYaml } from "../lib/project/yaml/file.ts";
import { fail } from "../lib/system/errors.ts";
import { requireWritable } from "../lib/system/files.ts";
import { invocation, runWithin, stopCatchingSignals } from "../lib/system/invocation.ts";
import { shellWord } from "../lib/system/text.ts";

const settings = flag.text("<path>", "The file with the bot's variables (default: ~/.config/releasy/bot.env)");

// The bot's libraries are large, and help loads every script.
const serve = whenCalled(async () => (await import("../bot/serve.ts")).serve);

const start = subcommand(
  { summary: "Start the bot; this is what `releasy bot` does", flags: { settings }, isDefault: true },
  async (options) => {
    const path = options.settings ? expandPath(options.settings) : defaultSettingsPath();
    const env = options.settings || existsSync(path) ? withSettingsFile(path) : invocation().env;
    // The bot answers a signal by letting its jobs finish.
    stopCatchingSignals();
    await runWithin({ ...invocation(), env }, serve);
    return { data: {}, text: "" };
  },
);

const setupFlags = {
  url: flag.required("<url>", "Where GitHub reaches the bot: its public address, or a smee.io channel"),
  repos: {
    ...flag.required("<list>", "The owners or repos to serve without a project, as acme,other/widget; may be empty"),
    mayBeEmpty: true,
  },
  org: flag.text("<name>", "The organisation that is to own the App (default: your own account)"),
  name: flag.text("<name>", "The App's name, which must be free on GitHub"),
  host: flag.text("<host>", "The GitHub host (default: github.com)"),
  port: flag.integer("<n>", "The port on 127.0.0.1 that your browser comes back to (default: a free one)"),
  settings,
  dryRun,
};

const setup = subcommand(
  { summary: "Register the GitHub App, and write the bot's settings", flags: setupFlags },
  async (options) => {
    const { org, name, host = "github.com", port = 0 } = options;
    const url = URL.parse(options.url);
    if (!url || !/^https?:$/.test(url.protocol)) fail("usage", `--url: ${options.url} is not an http(s) URL`);
    if (!/^[\w.:-]+$/.test(host) || !/^[\w-]+$/.test(org ?? "-") || port > 65_535)
      fail("usage", "--host, --org or --port is not valid");
    if (url.pathname === "/") url.pathname = "/api/github/webhooks";
    const repos = listedRepos(options.repos, "--repos");
    const path = options.settings ? expandPath(options.settings) : defaultSettingsPath();
    if (existsSync(path))
      fail("refused", `${path} exists already, and may hold an App's only key`, {
        remedy: "Name another file with --settings.",
      });

    const { manifestFor, register, settingsFor } = await import("../bot/setup.ts");
    const wanted = { name, webhookUrl: url.href, host, org, port };
    if (options.dryRun) {
      const manifest = manifestFor(wanted);
      return {
        data: { dry_run: true, settings: path, manifest },
        text: `Would register this App and write ${path}:\n${toYaml(manifest)}`,
      };
    }

    requireWritable(dirname(path), "Name another file with --settings.");
    const app = await register(wanted, (made) => {
      mkdirSync(dirname(path), { recursive: true, mode: 0o700 });
      writeFileSync(path, settingsFor(made, wanted, repos), { mode: 0o600, flag: "wx" });
    });
    const install_url = `${app.html_url}/installations/new`;
    const next = `releasy bot${options.settings ? ` --settings ${shellWord(path)}` : ""}`;
    return {
      data: { dry_run: false, settings: path, app_id: app.id, install_url },
      text: `Registered ${app.slug}, and wrote ${path}.\nInstall it on your repositories: ${install_url}\nThen start the bot: ${next}`,
    };
  },
);

export default commandGroup(import.meta, { summary: "Start the bot, or register its GitHub App" }, { start, setup });
