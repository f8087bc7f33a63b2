import { describeRecovery } from "./recovery.ts";

describeRecovery("continue");
