import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { styleText } from 'node:util';
import { startWorker, type WorkerProcess } from './worker-process';

const startedAt = Date.now();
const paint = (style: Parameters<typeof styleText>[0], text: string) =>
  process.stdout.isTTY ? styleText(style, text) : text;

export function chapter(title: string): void {
  console.log(`\n${paint('bold', title)}`);
}

export function say(line: string): void {
  console.log(`${paint('dim', `${((Date.now() - startedAt) / 1000).toFixed(1).padStart(6)} s`)}  ${line}`);
}

/** Says what was found, and ends the demo if it is not what was promised. */
export function verify(claim: string, holds: boolean): void {
  if (!holds) throw new Error(`Not so: ${claim}`);
  say(`${paint('green', '✓')} ${claim}`);
}

export interface DemoStage {
  /** Runs `src/worker.ts` as a process of its own. */
  startWorker(env: Record<string, string>): Promise<WorkerProcess>;
  /** Stops the part when the demo ends. */
  own<Part extends { stop(): Promise<void> }>(part: Part): Part;
}

/** Plays a story and cleans up. With `keep` it first waits for Ctrl-C, so that one can look around. */
export async function runDemo(story: (stage: DemoStage) => Promise<void>, keep: boolean): Promise<void> {
  const folder = mkdtempSync(join(tmpdir(), 'rollup-validator-demo-'));
  const parts: { stop(): Promise<unknown> }[] = [];
  let worker: WorkerProcess | undefined;
  try {
    await story({
      own(part) {
        parts.push(part);
        return part;
      },
      async startWorker(env) {
        const started = startWorker({ env, folder, from: 'source' });
        worker = started;
        parts.push({ stop: started.kill });
        await started.started();
        return started;
      },
    });
    if (keep && worker) {
      chapter('Everything is still running. Ctrl-C stops it.');
      console.log(`  Temporal UI  ${(await worker.started()).temporalUi}\n  Status page  ${await worker.url()}`);
      await new Promise((resolve) => process.once('SIGINT', resolve).once('SIGTERM', resolve));
    }
  } catch (error) {
    console.error(`\nThe demo failed: ${error instanceof Error ? error.message : error}\n\n${worker?.output() ?? ''}`);
    process.exitCode = 1;
  } finally {
    for (const part of parts.reverse()) await part.stop();
    rmSync(folder, { recursive: true, force: true });
  }
}
