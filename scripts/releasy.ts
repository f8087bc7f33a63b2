#!/usr/bin/env bun
import { mainOfProcess } from "../lib/cli/main.ts";

await mainOfProcess(process.argv.slice(2));
