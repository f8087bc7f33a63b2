import { existsSync, readdirSync } from "node:fs";

/**
 * Puts a scripted `claude` on the world's PATH. Call number N runs `scripts[N]`, or the last one, as shell code in the
 * folder that the agent was started in. A script can use:
 *
 *   say TEXT…           one assistant message for each argument
 *   commit FILE TEXT    writes a line of TEXT to FILE and commits it
 *   finish [COST]       the closing result event; sent for it, at $0.25, unless the script exits by itself
 *   $PROMPT             the path of the prompt that it was given
 */
export function scriptAgent(world, ...scripts) {
  const folder = world.path("agent");
  const names = () => (existsSync(folder) ? readdirSync(folder) : []).filter((name) => name.endsWith(".prompt"));
  const earlier = names().length;
  for (const [index, script] of scripts.entries()) world.write(`agent/${index}.sh`, `${script}\n`);
  world.program(
    "claude",
    String.raw`call=$(ls ${folder} | grep -c '\.prompt$')
PROMPT=${folder}/$call.prompt
cat > "$PROMPT"
printf '%s\0' "$@" > ${folder}/$call.args
env -0 > ${folder}/$call.env
pwd > ${folder}/$call.cwd
say() {
  for text in "$@"; do
    text=$(printf '%s\n' "$text" | sed 's/[\\"]/\\&/g; s/\t/\\t/g; s/$/\\n/' | tr -d '\n')
    printf '{"type":"assistant","message":{"content":[{"type":"text","text":"%s"}]}}\n' "$text"
  done
}
commit() { printf '%s\n' "$2" > "$1" && git add -- "$1" && git commit -qm "Change $1"; }
finish() { printf '{"type":"result","subtype":"success","total_cost_usd":%s}\n' "$(echo "$1" | grep . || echo 0.25)"; }
echo '{"type":"system","subtype":"init","model":"scripted"}'
step=$((call - ${earlier}))
[ $step -lt ${scripts.length} ] || step=${scripts.length - 1}
. ${folder}/$step.sh
finish`,
  );
  const words = (call, kind) => (world.read(`agent/${call}.${kind}`) ?? "").split("\0").slice(0, -1);
  return {
    /** `{ prompt, args, env, cwd }` of each call since these scripts were set. */
    get calls() {
      return [...names().keys()].slice(earlier).map((call) => ({
        prompt: world.read(`agent/${call}.prompt`),
        args: words(call, "args"),
        env: Object.fromEntries(words(call, "env").map((pair) => pair.split(/=(.*)/s).slice(0, 2))),
        cwd: world.read(`agent/${call}.cwd`)?.trim(),
      }));
    },
  };
}

/** The text of every transcript and build log that the world's commands have kept. */
export function transcripts(world) {
  const folder = world.path("home/.local/state/releasy/transcripts");
  const files = existsSync(folder) ? readdirSync(folder, { recursive: true }) : [];
  return files
    .filter((name) => /\.(jsonl|log)$/.test(name))
    .sort()
    .map((name) => world.read(`${folder}/${name}`));
}
