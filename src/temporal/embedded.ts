import { randomUUID } from 'node:crypto';
import { existsSync, mkdirSync, realpathSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { downloadCli, findInstalledCli } from './cli';
import { launchServer, serverFiles, waitUntilServing } from './launch';
import { isPortFreeSoon, LOOPBACK, pickFreePort } from './ports';
import { endProcessGroup, identifyProcess, isAlive } from './processes';
import { readRecord, replaceRecord, type ServerRecord } from './server-record';

const WATCH_INTERVAL_MS = 500;
const STOP_GRACE_MS = 3000;

export type EmbeddedTemporalOptions = {
  dataDir: string;
  /** `TEMPORAL_CLI`. Without it: `PATH`, then the SDK's download. */
  cli: string | undefined;
  /** 0 picks a free port, and the same one next time. */
  port: number;
  uiPort: number;
  /** Hears that the server has died, and of each failure to start it again. */
  onTrouble?: (message: string) => void;
};

export type TemporalLocation = { address: string; uiUrl: string };

export type EmbeddedTemporal = TemporalLocation & {
  /** Whether `stop` ends the server: true unless another living process keeps it. */
  readonly owned: boolean;
  stop: () => Promise<void>;
};

type Wanted = EmbeddedTemporalOptions & { keeper: ServerRecord['keeper'] };

/**
 * Runs a Temporal server, with the `default` namespace, on the database in `dataDir`, or joins the one that already
 * does. The server outlives a killed worker so that the next one finds it at once, and is started again if it dies.
 */
export async function startEmbeddedTemporal(options: EmbeddedTemporalOptions): Promise<EmbeddedTemporal> {
  const self = identifyProcess(process.pid);
  if (!self) throw new Error('The embedded Temporal server needs Linux or macOS. Set TEMPORAL_ADDRESS to use another.');
  const keeper = { ...self, token: randomUUID() };
  let record = await ensureServer({ ...options, keeper });
  const { port, uiPort } = record;
  const stopping = new AbortController();

  async function watch() {
    while (await sleep(WATCH_INTERVAL_MS, true, { signal: stopping.signal, ref: false }).catch(() => false)) {
      if (isAlive(record.server) && isAlive(record.keeper)) continue;
      if (!isAlive(record.server)) options.onTrouble?.('The embedded Temporal server is down; starting it again.');
      try {
        record = await ensureServer({ ...options, keeper, port, uiPort });
      } catch (error) {
        options.onTrouble?.(error instanceof Error ? error.message : String(error));
        await sleep(10 * WATCH_INTERVAL_MS, true, { signal: stopping.signal, ref: false }).catch(() => {});
      }
    }
  }
  const watching = watch();

  return {
    ...locate(record),
    get owned() {
      return record.keeper.token === keeper.token;
    },
    async stop() {
      stopping.abort();
      await watching;
      const latest = findRunning(options.dataDir) ?? record;
      if (latest.keeper.token === keeper.token || !isAlive(latest.keeper)) {
        await endProcessGroup(latest.server, STOP_GRACE_MS);
      }
    },
  };
}

/** Where the server of this data folder listens, if one is running. */
export function findEmbeddedTemporal(dataDir: string): TemporalLocation | undefined {
  const record = findRunning(dataDir);
  return record && !existsSync(serverFiles(folderOf(dataDir)).unfinishedMark) ? locate(record) : undefined;
}

/** Ends the server of this data folder, such as one that a killed worker left. A living worker starts it again. */
export async function stopEmbeddedTemporal(dataDir: string): Promise<void> {
  const record = findRunning(dataDir);
  if (record) await endProcessGroup(record.server, STOP_GRACE_MS);
}

async function ensureServer(wanted: Wanted): Promise<ServerRecord> {
  mkdirSync(join(wanted.dataDir, 'temporal'), { recursive: true, mode: 0o700 });
  const folder = folderOf(wanted.dataDir);
  // A pass comes back empty only when another process has changed something, so the next one sees a new state.
  for (;;) {
    const { generation, record } = readRecord(folder);
    const server =
      record && isRunning(folder, record)
        ? await adopt(folder, generation, record, wanted)
        : await launchServer({
            folder,
            generation,
            keeper: wanted.keeper,
            cli: findInstalledCli(wanted.cli) ?? (await downloadCli(folder)),
            port: wanted.port || (await reuseOrPickPort(record?.port)),
            uiPort: wanted.uiPort || (await reuseOrPickPort(record?.uiPort)),
          });
    if (server) return server;
  }
}

async function adopt(folder: string, generation: number, record: ServerRecord, wanted: Wanted) {
  if (!(await waitUntilServing(folder, record))) return undefined;
  if (isAlive(record.keeper)) return record;

  const adopted = { ...record, keeper: wanted.keeper };
  if (!replaceRecord(folder, generation, adopted)) return undefined;
  const onWantedPorts = [0, record.port].includes(wanted.port) && [0, record.uiPort].includes(wanted.uiPort);
  // A server whose database was deleted under it would forget everything at its next start.
  if (onWantedPorts && existsSync(record.dbFile)) return adopted;
  await endProcessGroup(record.server, STOP_GRACE_MS);
  return undefined;
}

async function reuseOrPickPort(remembered: number | undefined): Promise<number> {
  return remembered !== undefined && (await isPortFreeSoon(remembered)) ? remembered : pickFreePort();
}

function findRunning(dataDir: string): ServerRecord | undefined {
  if (!existsSync(dataDir)) return undefined;
  const folder = folderOf(dataDir);
  const { record } = readRecord(folder);
  return record && isRunning(folder, record) ? record : undefined;
}

function isRunning(folder: string, record: ServerRecord): boolean {
  return record.dbFile === serverFiles(folder).dbFile && isAlive(record.server);
}

function folderOf(dataDir: string): string {
  return join(realpathSync(dataDir), 'temporal');
}

function locate({ port, uiPort }: ServerRecord): TemporalLocation {
  return { address: `${LOOPBACK}:${port}`, uiUrl: `http://${LOOPBACK}:${uiPort}` };
}
