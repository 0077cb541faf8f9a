#!/usr/bin/env node
import { workerSources } from './config/flags';

async function main(argv: string[]): Promise<void> {
  const sources = workerSources(argv);
  if (sources) await (await import('./runtime/main')).runWorkerProcess(sources);
  else await (await import('./commands/program')).runProgram(argv);
}

void main(process.argv.slice(2));
