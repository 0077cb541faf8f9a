import { randomUUID } from 'node:crypto';
import { existsSync, linkSync, readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { z } from 'zod';

const processId = z.object({ pid: z.int().min(1), started: z.string() });

const serverRecord = z.object({
  server: processId,
  /** Whoever will stop the server. The token tells apart two users in one process. */
  keeper: processId.extend({ token: z.string() }),
  port: z.int(),
  uiPort: z.int(),
  /** A copied data folder carries a record of the original's server, and this gives it away. */
  dbFile: z.string(),
});

export type ServerRecord = z.infer<typeof serverRecord>;

/**
 * Records are numbered files, and the highest counts. Only one process can create the next number, which settles
 * a race between starters without a lock that a killed process could leave behind.
 */
export function readRecord(folder: string): { generation: number; record: ServerRecord | undefined } {
  const generation = Math.max(0, ...listGenerations(folder));
  try {
    return { generation, record: serverRecord.parse(JSON.parse(readFileSync(recordPath(folder, generation), 'utf8'))) };
  } catch {
    return { generation, record: undefined };
  }
}

/** Replaces the record of this generation. False if someone else did so first. */
export function replaceRecord(folder: string, generation: number, record: ServerRecord): boolean {
  const next = generation + 1;
  const draft = join(folder, `draft-${randomUUID()}`);
  writeFileSync(draft, JSON.stringify(record));
  try {
    linkSync(draft, recordPath(folder, next));
  } catch (error) {
    if ((error as NodeJS.ErrnoException).code === 'EEXIST') return false;
    throw error;
  } finally {
    rmSync(draft);
  }
  const generations = listGenerations(folder);
  if (generations.some((other) => other > next)) return false;
  for (const older of generations.filter((other) => other < next)) rmSync(recordPath(folder, older), { force: true });
  return true;
}

function listGenerations(folder: string): number[] {
  const names = existsSync(folder) ? readdirSync(folder) : [];
  return names.flatMap((name) => /^server-(\d+)\.json$/.exec(name)?.[1] ?? []).map(Number);
}

function recordPath(folder: string, generation: number): string {
  return join(folder, `server-${generation}.json`);
}
