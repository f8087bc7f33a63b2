import { describeRecovery } from "./recovery.ts";

describeRecovery("release");
