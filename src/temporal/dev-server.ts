import { rmSync } from 'node:fs';
import { Connection } from '@temporalio/client';
import { isPortOpen, LOOPBACK } from './ports';

/** Without `uiPort` there is no UI, and without `dbFile` the database is in memory. */
export type DevServer = { port: number; uiPort?: number; dbFile?: string };

export function devServerArgs({ port, uiPort, dbFile }: DevServer): string[] {
  return [
    ...['server', 'start-dev', '--ip', LOOPBACK, '--port', String(port), '--log-level', 'error'],
    ...(uiPort === undefined ? ['--headless'] : ['--ui-port', String(uiPort)]),
    ...(dbFile === undefined ? [] : databaseArgs(dbFile)),
  ];
}

export function databaseArgs(dbFile: string): string[] {
  return ['--sqlite-pragma', 'journal_mode=WAL', '--db-filename', dbFile];
}

export function deleteDatabase(dbFile: string): void {
  for (const suffix of ['', '-wal', '-shm', '-journal']) rmSync(dbFile + suffix, { force: true });
}

/** The port opens before the server can answer, so this asks about the namespace. */
export async function isServing({ port, uiPort }: DevServer): Promise<boolean> {
  if (!(await isPortOpen(port)) || (uiPort !== undefined && !(await isPortOpen(uiPort)))) return false;
  const connection = Connection.lazy({ address: `${LOOPBACK}:${port}`, interceptors: [] });
  try {
    await connection.withDeadline(Date.now() + 2000, () =>
      connection.workflowService.describeNamespace({ namespace: 'default' }),
    );
    return true;
  } catch {
    return false;
  } finally {
    await connection.close();
  }
}
