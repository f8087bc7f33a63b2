import { describeRecovery } from "./recovery.ts";

describeRecovery("refresh");
