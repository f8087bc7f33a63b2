import { describeRecovery } from "./recovery.ts";

describeRecovery("run", { exhaustive: true });
