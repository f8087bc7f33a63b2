// The environment of the agent and the build.
import { untrustedVariables } from "../../project/environment.ts";
import type { Config } from "../../project/schema/config.ts";
import type { Variables } from "../../system/invocation.ts";
import { holdsSecret } from "../../system/secrets.ts";

const VARIABLES = /^(PATH|HOME|USER|LOGNAME|LANG|LC_\w+|TZ|TERM|CI)$/;
export const CERTIFICATES = ["SSL_CERT_FILE", "SSL_CERT_DIR", "NODE_EXTRA_CA_CERTS"];
const FOR_THE_NETWORK = new RegExp(`^((https?|all|no)_proxy|${CERTIFICATES.join("|")})$`, "i");

/** In the sandbox. Without `agent`, they are those of a build. */
export function variablesOf({ sandbox }: Config, agent?: { variables?: RegExp }): Variables {
  const named = [...sandbox.variables, ...(agent ? sandbox.agent_variables : [])];
  const isShown = (name: string): boolean =>
    VARIABLES.test(name) ||
    named.includes(name) ||
    !!agent?.variables?.test(name) ||
    ((!!agent || sandbox.network) && FOR_THE_NETWORK.test(name));
  return Object.fromEntries(Object.entries(withoutSecrets()).filter(([name]) => isShown(name)));
}

/** A token from `gh` or the token command is known by its value only. */
export function withoutSecrets(): Variables {
  return Object.fromEntries(Object.entries(untrustedVariables()).filter(([, value = ""]) => !holdsSecret(value)));
}
