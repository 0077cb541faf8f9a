// npx tsx devnet/record-histories.ts [--rollup NAME] [--replace]
import { existsSync, mkdirSync, mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { Client, Connection } from '@temporalio/client';
import { Command, Option } from 'commander';
import { version } from '../package.json';
import { exportHistory, type RecordedPlay, type Recorder } from './history-recorder';
import { partOf, rollupsWith } from './rollups';
import { until } from './until';
import { startWorker, type WorkerProcess } from './worker-process';

const HISTORIES = join(__dirname, '..', 'test', 'histories');
const PATIENCE_MS = 180_000;

async function record(play: RecordedPlay, replace: boolean): Promise<void> {
  const folder = mkdtempSync(join(tmpdir(), 'histories-'));
  const workers: WorkerProcess[] = [];
  let client: Client | undefined;

  async function findWorkflow(temporal: Client, item: string, ended: boolean) {
    for await (const { workflowId, type, status } of temporal.workflow.list()) {
      if (workflowId.startsWith(item)) return ended && status.name === 'RUNNING' ? undefined : { workflowId, type };
    }
    return undefined;
  }

  const recorder: Recorder = {
    startWorker(env) {
      client = new Client({ connection: Connection.lazy({ address: env.TEMPORAL_ADDRESS }) });
      const worker = startWorker({ folder, env: { VALIDATOR_L1_POLL_INTERVAL: '200ms', ...env } });
      workers.push(worker);
      return worker;
    },
    async save(item, label, { ended = false } = {}) {
      const temporal = client;
      if (!temporal) throw new Error('No worker has been started.');
      const { workflowId, type } = await until(item, () => findWorkflow(temporal, item, ended), PATIENCE_MS);
      const name = `${type}-${label}-${version}.json`;
      const isKept = existsSync(join(HISTORIES, name)) && !replace;
      if (!isKept) writeFileSync(join(HISTORIES, name), await exportHistory(temporal, workflowId));
      console.log(`${isKept ? 'kept ' : 'wrote'} ${name}`);
    },
  };

  try {
    await play(recorder);
  } catch (error) {
    console.error(workers.at(-1)?.output().slice(-4000));
    throw error;
  } finally {
    await Promise.all(workers.map((worker) => worker.kill()));
    rmSync(folder, { recursive: true, force: true });
  }
}

async function main({ rollup, replace = false }: { rollup?: string; replace?: boolean }): Promise<void> {
  mkdirSync(HISTORIES, { recursive: true });
  for (const name of rollup ? [rollup] : rollupsWith('recordedPlay'))
    await record(partOf(name, 'recordedPlay'), replace);
}

const command = new Command('npx tsx devnet/record-histories.ts')
  .description('Records workflow histories into test/histories, where the replay test finds them.')
  .addOption(new Option('--rollup <name>', 'only this rollup').choices(rollupsWith('recordedPlay')))
  .option('--replace', 'overwrite existing files, which gives up the guarantee that their workflows still replay')
  .parse();

main(command.opts()).then(
  () => process.exit(0),
  (error: unknown) => {
    console.error(error);
    process.exit(1);
  },
);
