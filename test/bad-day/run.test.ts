import { describeRecovery } from "./recovery.ts";

describeRecovery("run", "sample");
