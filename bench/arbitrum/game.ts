import { mkdtempSync, readdirSync, readFileSync, rmSync, statSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { ARBITRUM_ONE_HEIGHTS } from '../../devnet/arbitrum/devnet';
import { startLiveArbitrum } from '../../devnet/arbitrum/live';
import { until } from '../../devnet/until';
import { startWorker } from '../../devnet/worker-process';
import { duration, type Findings, memoryOf, now } from '../measure';

/** An hour of Arbitrum One, which is about what one of its assertions covers. */
const BATCHES = 36;
const BLOCKS_PER_BATCH = 400;
/** Not Arbitrum One's 45,818: waiting takes no work, but anvil would have to mine every block. */
const PERIOD_BLOCKS = 500;
const PATIENCE_MS = 30 * 60_000;

/** One whole challenge at Arbitrum One's heights against the packaged worker. The disputed block takes `machineSteps`. */
export async function playAtRealHeights(label: string, machineSteps: number): Promise<Findings> {
  const devnet = await startLiveArbitrum({ heights: ARBITRUM_ONE_HEIGHTS, machineSteps, periodBlocks: PERIOD_BLOCKS });
  const folder = mkdtempSync(join(tmpdir(), 'bench-arbitrum-'));
  for (let batch = 0; batch < BATCHES; batch++) await devnet.postBatch(BLOCKS_PER_BATCH);
  const tokens = await devnet.tokenBalance();
  const parent = await (await devnet.newStaker()).assert(devnet.genesis);
  const liar = await (await devnet.newStaker()).assert(parent.hash, { block: 9001, step: 1 });

  const worker = startWorker({ env: devnet.env, folder });
  const count = async (method: string) => (await devnet.ourCalls()).filter((call) => call.method === method).length;
  const timeUntil = async (what: string, check: () => Promise<boolean>) => until(what, check, PATIENCE_MS).then(now);
  let smallStepsAskedAt = 0;
  devnet.validation.faults.beforeHashes = (stepSize) => {
    if (stepSize === 1n) smallStepsAskedAt ||= now();
    return undefined;
  };

  try {
    const startedAt = now();
    const postedAt = await timeUntil('our rival', async () => (await count('newStakeOnNewAssertion')) > 0);
    devnet.keepPlaying(liar, 50);
    await timeUntil('the small steps', async () => smallStepsAskedAt > 0);

    // The health route shares the event loop with the heartbeats, so its slowest answer bounds the longest stall.
    let slowestMs = 0;
    for (const url = await worker.url(); (await count('createLayerZeroEdge')) < 3; await sleep(50)) {
      const askedAt = now();
      await (await fetch(`${url}/healthz`)).text();
      slowestMs = Math.max(slowestMs, now() - askedAt);
      if (now() - smallStepsAskedAt > PATIENCE_MS) throw new Error('The small steps were never opened.');
    }
    const hashedAt = now();
    const provenAt = await timeUntil('our proof', async () => (await count('confirmEdgeByOneStepProof')) > 0);
    const files = readdirSync(folder, { recursive: true, encoding: 'utf8' }).filter((name) => name.endsWith('.bin'));
    const diskBytes = files.reduce((sum, name) => sum + statSync(join(folder, name)).size, 0);

    await devnet.anvil.client.mine({ blocks: PERIOD_BLOCKS });
    devnet.mineEvery(500);
    await timeUntil('every stake', async () => (await devnet.tokenBalance()) === tokens);
    const calls = await devnet.ourCalls();
    const gas = calls.reduce((sum, { gasUsed }) => sum + gasUsed, 0n);
    const reverted = calls.filter(({ succeeded }) => !succeeded).length;
    const takeovers = worker.logs.filter(({ msg }) => msg === 'this worker dispatches the duties').length - 1;
    return {
      [`${label}: process start to our rival, ${BATCHES * BLOCKS_PER_BATCH} blocks checked`]: duration(
        postedAt - startedAt,
      ),
      [`${label}: from there to the accepted proof, both sides' moves`]: duration(provenAt - postedAt),
      [`${label}: of that, fetching and committing to the small steps`]: duration(hashedAt - smallStepsAskedAt),
      [`${label}: slowest health answer meanwhile`]: `${duration(slowestMs)}; ${takeovers} heartbeat timeouts`,
      [`${label}: our transactions`]: `${calls.length}, with ${await count('bisectEdge')} bisections; ${reverted} reverted; ${(Number(gas) / 1e6).toFixed(1)}M gas`,
      [`${label}: worker's CPU time, whole game`]: duration(cpuMsOf(worker.pid)),
      [`${label}: peak worker memory (RSS); hashes on disk`]: `${memoryOf(worker.pid).peak} MB; ${(diskBytes / 1e6).toFixed(1)} MB`,
    };
  } finally {
    await worker.kill();
    await devnet.stop();
    rmSync(folder, { recursive: true, force: true });
  }
}

/** User and system time, which Linux counts in hundredths of a second. Unlike the times above, a busy machine barely moves it. */
function cpuMsOf(pid: number): number {
  const [user, system] = readFileSync(`/proc/${pid}/stat`, 'utf8').replace(/.*\) /s, '').split(' ').slice(11);
  return (Number(user) + Number(system)) * 10;
}

export const arbitrumGames = [
  () => playAtRealHeights('Arbitrum, a 53-step block', 53),
  () => playAtRealHeights('Arbitrum, 2^23 real leaves', 2 ** 23 + 1000),
];
