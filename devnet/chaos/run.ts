import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { Client, Connection } from '@temporalio/client';
import { pause } from '../../src/activities/support';
import { type FaultProxy, startFaultProxy, strictPool } from '../fault-proxy';
import { builtProgram } from '../program';
import { type LogLine, startWorker } from '../worker-process';
import { createUnrulyMiner } from './chain-faults';
import { ANY_ENDPOINT_FAULTS, disturbEndpoint, L1_FAULTS, swallowTransactions } from './endpoint-faults';
import { superviseAndKill } from './process-faults';
import { createRandom } from './random';
import { type Audit, audit } from './report';
import type { Scenario } from './scenario';
import type { Strikes } from './strikes';
import { pooledTransactions } from './transactions';

export type ChaosOptions = {
  seed: number;
  strikes: Strikes;
  /** After this long the run is audited as it stands. */
  patienceMs: number;
  onLog?(line: LogLine): void;
};

const L1_SETTING = 'VALIDATOR_L1_ETH_RPC';
const BLOCK_MS = 1000;
/** Blocks for which nothing may be pending or running before the audit, so that a late duplicate is caught. */
const QUIET_BLOCKS = 4;
const MAX_CLOSING_BLOCKS = 90;

/** Scaled to blocks of one second. Everything else, the fee limits and confirmations too, is the default. */
const QUICK_SETTINGS = {
  VALIDATOR_L1_POLL_INTERVAL: '300ms',
  VALIDATOR_NETWORK_TIMEOUT: '4s',
  PROVER_IDLE_TIMEOUT: '2s',
};

/** The validator rebuilds them and may well win all the same, but each is a defect. */
async function failedWorkflows(address: string): Promise<string[]> {
  const connection = await Connection.connect({ address });
  const failed: string[] = [];
  for await (const { workflowId } of new Client({ connection }).workflow.list({
    query: "ExecutionStatus = 'Failed'",
  })) {
    failed.push(`the workflow ${workflowId} failed`);
  }
  await connection.close();
  return failed;
}

/** Plays a scenario to its end under faults, and audits it. The seed fixes the faults' order, but not their timing. */
export async function runChaos(scenario: Scenario, { seed, strikes, patienceMs, onLog }: ChaosOptions): Promise<Audit> {
  const { anvil, account, temporal, ec2 } = scenario;
  const calm = new AbortController();
  const { signal } = calm;
  const lane = (stream: string) => ({ random: createRandom(seed, stream), strikes, signal });
  const env: Record<string, string> = { ...scenario.env, ...QUICK_SETTINGS };
  const proxies: FaultProxy[] = [];
  const lanes: Promise<void>[] = [];
  builtProgram();

  for (const setting of [L1_SETTING, ...scenario.endpoints]) {
    const proxy = await startFaultProxy(env[setting] ?? '');
    proxies.push(proxy);
    env[setting] = proxy.url;
    lanes.push(disturbEndpoint({ ...lane(setting), proxy }, setting === L1_SETTING ? L1_FAULTS : ANY_ENDPOINT_FAULTS));
    if (setting !== L1_SETTING) continue;
    swallowTransactions({ ...lane('swallowing'), proxy });
    proxy.on('eth_sendRawTransaction', strictPool());
  }
  const folder = mkdtempSync(join(tmpdir(), 'chaos-'));
  const supervisor = superviseAndKill(() => startWorker({ env, folder, onLog }), temporal, lane('kills'));
  const disturbing = Promise.all([...lanes, supervisor.killing]);
  disturbing.catch(() => calm.abort());
  const miner = createUnrulyMiner(anvil.client, account, seed, strikes);

  async function play(): Promise<void> {
    for (const giveUpAt = Date.now() + patienceMs; Date.now() < giveUpAt && !signal.aborted; ) {
      const nextBlock = pause(BLOCK_MS);
      const state = (await miner.reorganiseIfDue()) ? 'playing' : await scenario.advance();
      if (state === 'over') return;
      if (state === 'time skipped') miner.finalize();
      await miner.mine();
      await nextBlock;
    }
  }

  async function windDown(): Promise<void> {
    for (let block = 0, quiet = 0; block < MAX_CLOSING_BLOCKS && quiet < QUIET_BLOCKS; block++) {
      await miner.mineCalmly();
      await pause(BLOCK_MS);
      const isPending = (await pooledTransactions(anvil.client, account)).length > 0;
      quiet = isPending || (ec2 && ec2.state() !== 'stopped') ? 0 : quiet + 1;
    }
  }

  try {
    await play();
    calm.abort();
    await disturbing;
    await windDown();
    await supervisor.stop();
    const result = await audit(scenario);
    return {
      ...result,
      unfinished: [...result.unfinished, ...supervisor.crashes, ...(await failedWorkflows(temporal.address))],
    };
  } finally {
    calm.abort();
    await disturbing.catch(() => undefined);
    await supervisor.stop();
    for (const proxy of proxies) await proxy.stop();
    rmSync(folder, { recursive: true, force: true });
  }
}
