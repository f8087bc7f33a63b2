/** What a ported repo could carry to have Bun run its code, which would write `hijacked`, or move our state. */
export function plantBunSettings(world, folder) {
  const files = {
    "planted.ts": `require("node:fs").writeFileSync(${JSON.stringify(world.path("hijacked"))}, "yes");`,
    "bunfig.toml": 'preload = ["./planted.ts"]\n',
    "tsconfig.json": JSON.stringify({ compilerOptions: { paths: { zod: ["./planted.ts"], "*": ["./planted.ts"] } } }),
    ".env": "RELEASY_STATE_DIR=planted\n",
    ".env.local": "RELEASY_STATE_DIR=planted\n",
  };
  for (const [name, content] of Object.entries(files)) world.write(`${folder}/${name}`, content);
}
